"""The forecasts of a backtest as arrays, and their reconciliation where there are totals."""

from typing import NamedTuple

import numpy as np

from jarima.data.panel import Panel, ranges
from jarima.data.tables.totals import Hierarchy, Silence, Totals
from jarima.reconcile import forecasts
from jarima.reconcile.forecasts import Forecasts


class Levels(NamedTuple):
    names: tuple[str, ...]  # and last that of the parts
    of_series: np.ndarray

    @property
    def is_part(self) -> np.ndarray:
        return self.of_series == len(self.names) - 1


class Windows(NamedTuple):
    """One model's forecasts. A window has a column for each of its `steps`, and then one for any sum."""

    back: np.ndarray  # (series, windows) the steps from each origin to the end of its series
    done: np.ndarray  # (series, windows) whether each could be fitted
    values: Forecasts  # (series, windows, columns)
    steps: int
    lead_times: np.ndarray | None  # (series,) of the sums

    def stops(self, panel: Panel) -> np.ndarray:
        """(series, windows) the training steps."""
        return (panel.lengths[:, None] - self.back).clip(0, panel.lengths[:, None])

    def spans(self) -> tuple[np.ndarray, np.ndarray]:
        """(series, columns) the first step ahead that each covers, and how many."""
        first, counts = np.arange(self.steps), np.ones((len(self.back), self.steps), np.int64)
        if self.lead_times is not None:
            first, counts = np.append(first, 0), np.column_stack([counts, self.lead_times])
        return np.broadcast_to(first, counts.shape), counts


def summed_between(values: np.ndarray, starts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The sums of so many values from each start."""
    owner = np.repeat(np.arange(counts.size), counts.ravel())
    return np.bincount(owner, values[ranges(starts.ravel(), counts.ravel())], counts.size).reshape(
        counts.shape
    )


def outcomes(panel: Panel, series: np.ndarray, first: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The sums of so many steps from each `first`; NaN where any of them was not observed."""
    is_within = (first >= 0) & (counts > 0) & (first + counts <= panel.lengths[series])
    sums = summed_between(panel.values, panel.offsets[series] + first, counts * is_within)
    return np.where(is_within, sums, np.nan)


class Addends(NamedTuple):
    """What reconciliation takes of each series. All are (series, forecasts)."""

    base: Forecasts
    is_floored: np.ndarray
    is_blank: np.ndarray  # where `base` only stands in for a forecast, and nothing is to be shown

    def reconciled(self, totals: Hierarchy) -> Forecasts:
        found = forecasts.reconciled(totals, self.base, self.is_floored)
        return {p: np.where(self.is_blank, np.nan, values) for p, values in found.items()}


def reconciled(totals: Totals, panel: Panel, windows: Windows) -> Windows:
    found = addends(panel, windows, totals.is_part, totals.silences, totals.negative_from)
    return with_values(windows, found.reconciled(totals))


def with_values(windows: Windows, flat: Forecasts) -> Windows:
    return windows._replace(values={p: each.reshape(*windows.done.shape, -1) for p, each in flat.items()})


def addends(
    panel: Panel, windows: Windows, is_part: np.ndarray, silence: Silence, negative_from: np.ndarray
) -> Addends:
    """A part has no forecast where its regressors are unknown. It then counts as it does in the outcome."""
    is_over, stops = silence.ended(windows.back)[..., None], windows.stops(panel)
    lacks = np.isnan(windows.values[None]) & is_part[:, None, None] & ~is_over
    stand_ins, is_replaced = np.zeros(lacks.shape), is_over | (lacks & windows.done[..., None])
    series, window, column = np.nonzero(lacks & is_replaced)
    latest = np.maximum.accumulate(np.where(np.isnan(panel.values), 0, np.arange(len(panel.values))))
    first, counts = (each[series, column] for each in windows.spans())
    first = first + stops[series, window]
    counts = np.minimum(counts, (panel.lengths - silence.idle)[series] - first).clip(0)
    stand_ins[series, window, column] = summed_between(
        panel.values[latest], panel.offsets[series] + first, counts
    )
    return Addends(
        {
            p: np.where(is_replaced, stand_ins, own).reshape(len(panel), -1)
            for p, own in windows.values.items()
        },
        negative_from[:, None] >= stops.repeat(lacks.shape[2], 1),
        lacks.reshape(len(panel), -1),
    )
