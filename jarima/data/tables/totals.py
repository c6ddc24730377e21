"""Which series of a layout are sums of which others."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

NEVER = np.iinfo(np.int32).max


@dataclass(frozen=True, eq=False)
class Hierarchy:
    """A level sums the parts that agree in some columns. The first level has none: it is the grand total.

    Positions are those among all the series, both totals and parts.
    """

    parts: np.ndarray  # (parts,) ascending positions
    parents: np.ndarray  # (levels, parts) the position of the total that holds each part
    # Whether parts keep a share of their means, and bounds within their totals'. Older saved fits do not.
    limits_parts: bool = field(default=True, kw_only=True)

    def __len__(self) -> int:
        return int(self.parts[-1]) + 1  # A total always comes before the part that brought it.

    @cached_property
    def level(self) -> np.ndarray:
        """(series,) the row of `parents` that has each total, and for a part the number of those rows."""
        level = np.full(len(self), len(self.parents))
        level[self.parents] = np.arange(len(self.parents))[:, None]
        return level

    @cached_property
    def is_part(self) -> np.ndarray:
        return self.level == len(self.parents)

    @cached_property
    def sums(self) -> np.ndarray:
        """(totals,) ascending positions."""
        return np.flatnonzero(~self.is_part)

    @cached_property
    def rows(self) -> np.ndarray:
        """As `parents`, but into `sums`."""
        return np.searchsorted(self.sums, self.parents)

    @cached_property
    def matrix(self) -> Any:
        """Sparse (totals, parts), with a 1 where a total holds a part."""
        return summing_matrix(self.rows, self.sums.size).tocsr()

    def summed(self, of_parts: np.ndarray) -> np.ndarray:
        """(series, ...) from (parts, ...). A part that is NaN stays so, and adds nothing."""
        flat = of_parts.reshape(len(of_parts), -1)
        result = np.empty((len(self), flat.shape[1]))
        result[self.parts], result[self.sums] = flat, self.matrix @ np.where(np.isnan(flat), 0, flat)
        return result.reshape(len(self), *of_parts.shape[1:])

    def least(self, of_parts: np.ndarray) -> np.ndarray:
        """(series,) from (parts,), where a total has the least of its parts."""
        result = np.full(len(self), of_parts.max())
        result[self.parts] = of_parts
        np.minimum.at(result, self.parents, np.broadcast_to(of_parts, self.parents.shape))
        return result

    def longest(self, lengths: np.ndarray) -> np.ndarray:
        """(series,) into the parts, which have these lengths: the one with which each series begins."""
        order = np.argsort(-lengths, kind="stable")
        return order[self.least(np.argsort(order))]


class Silence(NamedTuple):
    """A series has ended once it has been silent for too long, while others went on."""

    steps: np.ndarray  # (series,) since the latest observation; `NEVER` if there was none
    patience: int  # the most steps for which it is only late
    shared: int  # the last steps in which no series of the table was observed, which do not count

    def ended(self, back: np.ndarray | int = 0) -> np.ndarray:
        """(series, origins) whether each had ended so many steps before the last."""
        steps = self.steps[:, None]
        return (steps != NEVER) & (steps - np.maximum(back, self.shared) > self.patience)

    @property
    def has_ended(self) -> np.ndarray:
        return self.ended()[:, 0]

    @property
    def goes_on(self) -> np.ndarray:
        return ~self.has_ended & (self.steps != NEVER)

    @property
    def idle(self) -> np.ndarray:
        """The last steps in which each adds nothing to its totals."""
        return self.steps * self.has_ended

    def take(self, series: np.ndarray) -> Silence:
        return self._replace(steps=self.steps[series])


@dataclass(frozen=True, eq=False)
class Totals(Hierarchy):
    """Those of a layout, all of whose series run to one step."""

    levels: tuple[str, ...]  # their names, and last that of the parts
    columns: tuple[str, ...]  # one for each of the ids' parts
    last: np.ndarray  # (parts,) the latest observation, which stands in for a gap in a sum; NaN before any
    negative_from: np.ndarray  # (series,) the step of the first negative value, or `NEVER`
    silence: np.ndarray  # (parts,) as `Silence.steps`
    patience: int

    @cached_property
    def silences(self) -> Silence:
        """Of all the series. A total ends with the last of its parts."""
        return Silence(self.least(self.silence), self.patience, int(self.silence.min()))


def summing_matrix(rows: np.ndarray, totals: int) -> Any:
    """From (levels, parts) the row of each part's totals."""
    from scipy import sparse

    levels, parts = rows.shape
    starts = np.arange(parts + 1) * levels
    return sparse.csc_array((np.ones(rows.size), rows.T.ravel(), starts), shape=(totals, parts))
