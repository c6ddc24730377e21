"""The numbers of a fit: every series' members, and the stretch of each series that they have seen."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from jarima.distributions.transform import Transform
from jarima.protocol.capabilities import Capability
from jarima.protocol.members import Members, lowest_of_each, merged
from jarima.protocol.status import PROVISIONAL, Status


@dataclass(frozen=True, eq=False)
class Fitted:
    groups: list[Members]  # each in the order of the series; a series without observations is in none
    first: np.ndarray  # (series,) the step of the first observation
    estimated: np.ndarray  # (series,) the steps that there were when the coefficients were estimated
    observed: np.ndarray  # (series,) how many observations there are

    def __len__(self) -> int:
        return len(self.first)

    @cached_property
    def leading_masks(self) -> list[np.ndarray]:
        """For each group, which members are the heaviest of their series."""
        return self._heaviest([group.weight for group in self.groups])

    @cached_property
    def leaders(self) -> list[Members]:
        """The heaviest member of each series, which the summary and the analyses describe."""
        return self._chosen(self.leading_masks)

    def preferring(self, *capabilities: Capability) -> "Fitted":
        """One member a series: the heaviest that has any of these capabilities, or else the leader."""
        priorities = [group.weight + 2 * any(map(group.has, capabilities)) for group in self.groups]
        return replace(self, groups=self._chosen(self._heaviest(priorities)))

    def leaders_with(self, *capabilities: Capability) -> list[Members]:
        """The heaviest member that has any of these capabilities, for each series that has one."""
        return [g for g in self.preferring(*capabilities).groups if any(map(g.has, capabilities))]

    def _heaviest(self, weights: list[np.ndarray]) -> list[np.ndarray]:
        series = np.concatenate([np.zeros(0, int), *(group.series for group in self.groups)])
        if np.bincount(series).max(initial=0) <= 1:
            return [np.ones(len(group), bool) for group in self.groups]
        heaviest = np.zeros(len(series), bool)
        heaviest[lowest_of_each(series, -np.concatenate(weights))] = True
        return np.split(heaviest, np.cumsum([len(group) for group in self.groups])[:-1])

    def _chosen(self, masks: list[np.ndarray]) -> list[Members]:
        pairs = zip(self.groups, masks, strict=True)
        return [group if mask.all() else group.take(mask) for group, mask in pairs if mask.any()]

    @property
    def width(self) -> int:
        """How many neighbouring series are modelled together."""
        return max((len(getattr(g.family, "variables", ())) for g in self.groups if g.joint), default=1)

    def leading(self, value: Callable[[Members], np.ndarray], absent: float = np.nan) -> np.ndarray:
        """A number for each series, from its leader."""
        values = np.full(len(self), absent)
        for group in self.leaders:
            values[group.series] = value(group)
        return values

    @cached_property
    def status(self) -> np.ndarray:
        """The `Status` flags of each series."""
        return self.leading(lambda group: group.status, int(Status.EMPTY))

    @property
    def provisional(self) -> np.ndarray:
        """Which series have a model that stands in for want of data, and is replaced when more arrive."""
        return self.status & PROVISIONAL > 0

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
        parts = [
            group.take(np.arange(*np.searchsorted(group.series, [start, stop]))) for group in self.groups
        ]
        return [part.replace(series=part.series - start) for part in parts if len(part)]

    def take(self, series: np.ndarray) -> "Fitted":
        """The fit of these series, which ascend."""
        parts = [group.take(np.isin(group.series, series)) for group in self.groups]
        groups = [part.replace(series=np.searchsorted(series, part.series)) for part in parts if len(part)]
        return Fitted(groups, self.first[series], self.estimated[series], self.observed[series])

    @property
    def served(self) -> np.ndarray:
        """Which series have a member."""
        return self.leading(lambda group: np.ones(len(group)), 0.0) > 0

    def only(self, kept: np.ndarray) -> "Fitted":
        """With no members for the other series."""
        groups = [
            group if kept[group.series].all() else group.take(kept[group.series]) for group in self.groups
        ]
        return replace(self, groups=[group for group in groups if len(group)])

    def replacing(self, series: np.ndarray, other: "Fitted") -> "Fitted":
        """With `other` as the fit of these series."""
        stays = np.ones(len(self), bool)
        stays[series] = False
        kept = self.only(stays).groups
        arrays = [self.first.copy(), self.estimated.copy(), self.observed.copy()]
        for array, new in zip(arrays, (other.first, other.estimated, other.observed), strict=True):
            array[series] = new
        return Fitted(
            merged(kept + [group.replace(series=series[group.series]) for group in other.groups]), *arrays
        )
