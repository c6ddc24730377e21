"""The values and regressors of the totals, from those of their parts."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from jarima.data.calendars.calendar import Calendar
from jarima.data.calendars.days import WEEK
from jarima.data.panel import Panel
from jarima.data.tables.totals import NEVER, Hierarchy, Silence, summing_matrix

_BLOCK_NUMBERS = 1 << 20
_MOST_CARRIED = 0.1  # Where more of a sum would be values that stand in for gaps, the sum is a gap too.
_FEWEST_SILENT_STEPS, _SHORTEST_SILENCE = 3, 2 * WEEK  # A part that has ended is silent for more than both.


class TotalSums(NamedTuple):
    """(totals, steps) on the last steps, which all series share. Those of two sets of parts can be added."""

    values: np.ndarray
    size: np.ndarray  # of the absolute values
    carried: np.ndarray  # of those of them that stand in for gaps
    seen: np.ndarray  # the count of the parts that were observed
    exog: np.ndarray  # (totals, steps, regressors) of the parts that were observed

    @classmethod
    def zeros(cls, totals: int, steps: int, regressors: int) -> TotalSums:
        return cls(*(np.zeros((totals, steps, *tail)) for tail in ((), (), (), (), (regressors,))))

    def rows(self, lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The values and the mean regressors of so many last steps of each total, as in a panel."""
        is_live = _last_steps(self.values.shape[1], lengths)
        values, size, carried, seen, exog = (array[is_live] for array in self)
        values[(seen == 0) | (carried > _MOST_CARRIED * size)] = np.nan
        return values, exog / np.maximum(seen, 1)[:, None]


def patience_of(calendar: Calendar) -> int:
    steps = 0 if calendar.unit == "integer" else round(_SHORTEST_SILENCE / calendar.duration)
    return max(steps, _FEWEST_SILENT_STEPS)


def latest_observations(panel: Panel, last: np.ndarray, silence: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`Totals.last` and `Totals.silence` after the steps of `panel`, from those before them."""
    seen = np.append(-1, np.flatnonzero(~np.isnan(panel.values)))
    row = seen[np.searchsorted(seen, panel.offsets[1:]) - 1]
    is_new, last = row >= panel.offsets[:-1], last.copy()
    last[is_new] = panel.values[row[is_new]]
    longer = np.minimum(silence.astype(np.int64) + panel.lengths, NEVER)
    return last, np.where(is_new, panel.offsets[1:] - 1 - row, longer)


def sums_of(panel: Panel, hierarchy: Hierarchy, before: np.ndarray, idle: np.ndarray) -> TotalSums:
    """`panel` has the parts' last steps.

    A part adds nothing before its first observation, nor in its last `idle` steps. In a gap it adds its
    latest observation, which may be the one `before` the panel.
    """
    steps, rows, totals = int(panel.lengths.max()), hierarchy.rows, hierarchy.sums.size
    sums, block = TotalSums.zeros(totals, steps, panel.exog.shape[1]), max(_BLOCK_NUMBERS // max(steps, 1), 1)
    for start in range(0, len(panel) * bool(steps), block):
        some = slice(start, min(start + block, len(panel)))
        own = slice(panel.offsets[some.start], panel.offsets[some.stop])
        is_live = _last_steps(steps, panel.lengths[some])
        given = np.full(is_live.shape, np.nan)
        given[is_live] = panel.values[own]
        is_seen, filled = ~np.isnan(given), _carried_forward(given, before[some])
        filled[np.isnan(filled) | _last_steps(steps, idle[some])] = 0

        touched, local = np.unique(rows[:, some], return_inverse=True)
        matrix = summing_matrix(local.reshape(len(rows), -1), touched.size)
        for total, addends in zip(sums, (filled, abs(filled), abs(filled) * ~is_seen, is_seen), strict=False):
            total[touched] += matrix @ addends
        for k, column in enumerate(panel.exog[own].T):
            given[is_live] = column
            sums.exog[touched, :, k] += matrix @ np.where(is_seen, given, 0)
    return sums


def future_sums(hierarchy: Hierarchy, future: np.ndarray, silence: Silence) -> tuple[np.ndarray, np.ndarray]:
    """The sums of the regressors, (parts, horizon, regressors), over the parts that go on, and counts."""
    own = np.where(silence.goes_on[:, None], future.reshape(len(future), -1), 0)
    sums = (hierarchy.matrix @ own).reshape(hierarchy.sums.size, *future.shape[1:])
    return sums, hierarchy.matrix @ silence.goes_on


def _last_steps(steps: int, counts: np.ndarray) -> np.ndarray:
    return np.arange(steps, 0, -1) <= counts[:, None]


def _carried_forward(values: np.ndarray, before: np.ndarray) -> np.ndarray:
    """(series, steps) with the latest observation in each gap; `before` is the one before the first step."""
    values = np.column_stack([before, values])
    latest = np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(values.shape[1])), 1)
    return np.take_along_axis(values, latest[:, 1:], 1)
