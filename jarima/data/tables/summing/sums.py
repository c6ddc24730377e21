"""The values and regressors of the totals, from those of their parts."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from jarima.data.panel import Panel
from jarima.data.tables.totals import summing_matrix

_BLOCK_NUMBERS = 1 << 20
_MOST_CARRIED = 0.1  # Where more of a sum would be values that stand in for gaps, the sum is a gap too.


class Sums(NamedTuple):
    """On the last steps, which all series share."""

    values: np.ndarray  # (totals, steps)
    exog: np.ndarray  # (totals, steps, regressors)
    last: np.ndarray  # (parts,) as in `Totals`


def sums_of(panel: Panel, rows: np.ndarray, totals: int, last: np.ndarray) -> Sums:
    """`panel` has the parts' last steps, and `rows`, (levels, parts), the rows of their totals.

    A part adds nothing before its first observation, and its latest one in a gap. A regressor is the mean
    over the parts that were observed.
    """
    steps, regressors = int(panel.lengths.max()), panel.exog.shape[1]
    values, size, carried, seen, *exog = sums = np.zeros((4 + regressors, totals, steps))
    last, block = last.copy(), max(_BLOCK_NUMBERS // max(steps, 1), 1)
    for start in range(0, len(panel) * bool(steps), block):
        some = slice(start, min(start + block, len(panel)))
        own = slice(panel.offsets[some.start], panel.offsets[some.stop])
        is_live = np.arange(steps, 0, -1) <= panel.lengths[some, None]
        given = np.full(is_live.shape, np.nan)
        given[is_live] = panel.values[own]
        is_seen, filled = ~np.isnan(given), carried_forward(given, last[some])
        last[some], filled = filled[:, -1], np.where(np.isnan(filled), 0, filled)

        touched, local = np.unique(rows[:, some], return_inverse=True)
        matrix = summing_matrix(local.reshape(len(rows), -1), touched.size)
        for total, addends in zip(sums, (filled, abs(filled), abs(filled) * ~is_seen, is_seen), strict=False):
            total[touched] += matrix @ addends
        for total, column in zip(exog, panel.exog[own].T, strict=True):
            given[is_live] = column
            total[touched] += matrix @ np.where(is_seen, given, 0)
    values[(seen == 0) | (carried > _MOST_CARRIED * size)] = np.nan
    return Sums(values, np.moveaxis(sums[4:] / np.maximum(seen, 1), 0, 2), last)


def carried_forward(values: np.ndarray, before: np.ndarray) -> np.ndarray:
    """(series, steps) with the latest observation in each gap; `before` is the one before the first step."""
    values = np.column_stack([before, values])
    latest = np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(values.shape[1])), 1)
    return np.take_along_axis(values, latest[:, 1:], 1)
