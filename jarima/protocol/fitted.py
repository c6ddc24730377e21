"""The numbers of a fit: every series' members, and the stretch of each series that they have seen."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from jarima.distributions.transform import Transform
from jarima.engine import resident
from jarima.protocol.capabilities import Capability
from jarima.protocol.members import Members, lowest_of_each, merged
from jarima.protocol.status import PROVISIONAL, Status


class Unmerged(Sequence[Members]):
    """Members as their blocks left them, perhaps on a device, which is all that a forecast needs.

    Reading the sequence fetches them, and gives one group for each family.
    """

    def __init__(self, blocks: Iterable[Members]) -> None:
        blocks = [block.in_order() for block in blocks if len(block)]
        families = list(dict.fromkeys(block.family for block in blocks))
        # In the order of the merged groups, ties between members fall the same way in both forms.
        self.blocks, self._is_merged = sorted(blocks, key=lambda b: families.index(b.family)), False

    def __getitem__(self, index: Any) -> Any:
        return self._groups()[index]

    def __len__(self) -> int:
        return len(self._groups())

    def __reduce__(self) -> tuple:
        return list, (self._groups(),)

    def _groups(self) -> list[Members]:
        if not self._is_merged:
            self.blocks, self._is_merged = merged(resident.fetched(self.blocks)), True
        return self.blocks


@dataclass(frozen=True, eq=False)
class Fitted:
    groups: Sequence[Members]  # each in the order of the series; a series without observations is in none
    first: np.ndarray  # (series,) the step of the first observation
    estimated: np.ndarray  # (series,) the steps that there were when the coefficients were estimated
    observed: np.ndarray  # (series,) how many observations there are

    def __len__(self) -> int:
        return len(self.first)

    @property
    def blocks(self) -> Sequence[Members]:
        """The members wherever they lie, for the steps of a forecast. All else reads `groups`."""
        return self.groups.blocks if isinstance(self.groups, Unmerged) else self.groups

    @cached_property
    def leading_masks(self) -> list[np.ndarray]:
        """For each group, which members are the heaviest of their series."""
        return _heaviest(self.groups, [group.weight for group in self.groups])

    @cached_property
    def leaders(self) -> list[Members]:
        """The heaviest member of each series, which the summary and the analyses describe."""
        return self._chosen(self.leading_masks)

    def preferring(self, *capabilities: Capability) -> "Fitted":
        """One member a series: the heaviest that has any of these capabilities, or else the leader."""
        priorities = [group.weight + 2 * any(map(group.has, capabilities)) for group in self.groups]
        return replace(self, groups=self._chosen(_heaviest(self.groups, priorities)))

    def leaders_with(self, *capabilities: Capability) -> list[Members]:
        """The heaviest member that has any of these capabilities, for each series that has one."""
        return [g for g in self.preferring(*capabilities).groups if any(map(g.has, capabilities))]

    def _chosen(self, masks: list[np.ndarray]) -> list[Members]:
        pairs = zip(self.groups, masks, strict=True)
        return [group if mask.all() else group.take(mask) for group, mask in pairs if mask.any()]

    @property
    def width(self) -> int:
        """How many neighbouring series are modelled together."""
        return max((len(getattr(g.family, "variables", ())) for g in self.blocks if g.joint), default=1)

    def leading(self, value: Callable[[Members], np.ndarray], absent: float = np.nan) -> np.ndarray:
        """A number for each series, from its leader."""
        values = np.full(len(self), absent)
        for group in self.leaders:
            values[group.series] = value(group)
        return values

    @cached_property
    def status(self) -> np.ndarray:
        """The `Status` flags of each series."""
        flags, blocks = np.full(len(self), int(Status.EMPTY)), self.blocks
        for block, leads in zip(blocks, _heaviest(blocks, [block.weight for block in blocks]), strict=True):
            flags[block.series[leads]] = block.status[leads]
        return flags

    @property
    def provisional(self) -> np.ndarray:
        """Which series have a model that stands in for want of data, and is replaced when more arrive."""
        return self.status & PROVISIONAL > 0

    @property
    def unsettled(self) -> np.ndarray:
        """Which series are fitted afresh when more data arrive: provisional ones, and those in doubt."""
        return self.status & (PROVISIONAL | Status.RECENT_CHANGE) > 0

    @property
    def leading_transform(self) -> Transform:
        return Transform(
            self.leading(lambda g: g.transform.power), self.leading(lambda g: g.transform.ceiling)
        )

    def component_weights(self, components: int) -> np.ndarray:
        """(components, series) the total weight of the members that each component proposed."""
        totals = np.zeros((components, len(self)))
        for group in self.groups:
            np.add.at(totals, (group.component, group.series), group.weight)
        return totals

    def between(self, start: int, stop: int) -> list[Members]:
        """The members of these series, which are numbered from zero again."""
        spans = ((x, range(*np.searchsorted(x.series, [start, stop]))) for x in self.blocks)
        parts = (x if len(r) == len(x) else x.take(np.arange(r.start, r.stop)) for x, r in spans if r)
        return [part.replace(series=part.series - start) for part in parts]

    def take(self, series: np.ndarray) -> "Fitted":
        """The fit of these series, which ascend."""
        parts = [group.take(np.isin(group.series, series)) for group in self.groups]
        groups = [part.replace(series=np.searchsorted(series, part.series)) for part in parts if len(part)]
        return Fitted(groups, self.first[series], self.estimated[series], self.observed[series])

    @property
    def served(self) -> np.ndarray:
        """Which series have a member."""
        served = np.zeros(len(self), bool)
        for block in self.blocks:
            served[block.series] = True
        return served

    def only(self, kept: np.ndarray) -> "Fitted":
        """With no members for the other series."""
        blocks = (x if kept[x.series].all() else x.take(kept[x.series]) for x in self.blocks)
        filled = [block for block in blocks if len(block)]
        return replace(self, groups=Unmerged(filled) if isinstance(self.groups, Unmerged) else filled)

    def replacing(self, series: np.ndarray, other: "Fitted") -> "Fitted":
        """With `other` as the fit of these series."""
        stays = np.ones(len(self), bool)
        stays[series] = False
        arrays = [self.first.copy(), self.estimated.copy(), self.observed.copy()]
        for array, new in zip(arrays, (other.first, other.estimated, other.observed), strict=True):
            array[series] = new
        new_blocks = (block.replace(series=series[block.series]) for block in other.blocks)
        return Fitted(Unmerged([*self.only(stays).blocks, *new_blocks]), *arrays)


def _heaviest(groups: Sequence[Members], weights: list[np.ndarray]) -> list[np.ndarray]:
    series = np.concatenate([np.zeros(0, int), *(group.series for group in groups)])
    if np.bincount(series).max(initial=0) <= 1:
        return [np.ones(len(group), bool) for group in groups]
    heaviest = np.zeros(len(series), bool)
    heaviest[lowest_of_each(series, -np.concatenate(weights))] = True
    return np.split(heaviest, np.cumsum([len(group) for group in groups])[:-1])
