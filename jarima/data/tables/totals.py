"""Which series of a layout are sums of which others."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class Totals:
    """A level sums the parts that agree in some columns. The first level has none: it is the grand total.

    All series end on one step. Positions are those in the layout, which holds both totals and parts.
    """

    levels: tuple[str, ...]  # their names, and last that of the parts
    columns: tuple[str, ...]  # one for each of the ids' parts
    parts: np.ndarray  # (parts,) ascending positions
    parents: np.ndarray  # (levels, parts) the position of the total that holds each part
    last: np.ndarray  # (parts,) the latest observation, which stands in for a gap in a sum; NaN before any
    negative_from: np.ndarray  # (series,) the step of the first negative value, or `NEVER`
    # (parts,) the steps since the latest observation of a part that has one, and otherwise `NEVER`
    silence: np.ndarray
    patience: int  # A part that is silent for more steps than this, while others go on, has ended.

    def __len__(self) -> int:
        return self.negative_from.size

    @cached_property
    def level(self) -> np.ndarray:
        """(series,) into `levels`."""
        level = np.full(len(self), len(self.parents))
        level[self.parents] = np.arange(len(self.parents))[:, None]
        return level

    @cached_property
    def sums(self) -> np.ndarray:
        """(totals,) ascending positions."""
        return np.flatnonzero(self.level < len(self.parents))

    @cached_property
    def matrix(self) -> Any:
        """Sparse (totals, parts), with a 1 where a total holds a part."""
        return summing_matrix(np.searchsorted(self.sums, self.parents), self.sums.size).tocsr()

    def ended(self, back: np.ndarray | int = 0) -> np.ndarray:
        """(series, origins) whether each had ended `back` steps ago. A total ends with its last part."""
        is_over = has_ended(self.silence[:, None], self.patience, np.maximum(back, self.silence.min()))
        goes_on = ~is_over & (self.silence[:, None] != NEVER)
        return (self.summed(is_over) > 0) & (self.summed(goes_on) == 0)

    def summed(self, of_parts: np.ndarray) -> np.ndarray:
        """(series, ...) from (parts, ...). A part that is NaN stays so, and adds nothing."""
        flat = of_parts.reshape(len(of_parts), -1)
        result = np.empty((len(self), flat.shape[1]))
        result[self.parts], result[self.sums] = flat, self.matrix @ np.where(np.isnan(flat), 0, flat)
        return result.reshape(len(self), *of_parts.shape[1:])


NEVER = np.iinfo(np.int32).max


def has_ended(silence: np.ndarray, patience: int, shared: np.ndarray | int) -> np.ndarray:
    """The last `shared` steps do not count, since no part was observed in them."""
    return (silence != NEVER) & (silence - shared > patience)


def summing_matrix(rows: np.ndarray, totals: int) -> Any:
    """From (levels, parts) the row of each part's totals."""
    from scipy import sparse

    levels, parts = rows.shape
    starts = np.arange(parts + 1) * levels
    return sparse.csc_array((np.ones(rows.size), rows.T.ravel(), starts), shape=(totals, parts))
