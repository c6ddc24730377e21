"""A backtest of series that may have totals: its forecasts reconciled, and its scores by level."""

from typing import Any, NamedTuple

import numpy as np

from jarima.backtesting.scores import mean_by
from jarima.data.panel import Panel
from jarima.data.tables.layout import Labels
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
    """The forecasts of a backtest, as arrays."""

    back: np.ndarray  # (windows,) the steps from each origin to the end of its series
    done: np.ndarray  # (series, windows) whether each could be fitted
    values: Forecasts  # (series, windows, horizon)

    def stops(self, panel: Panel) -> np.ndarray:
        """(series, windows) the training steps."""
        return np.maximum(panel.lengths[:, None] - self.back, 0)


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
    series, window, lead = np.nonzero(lacks & is_replaced)
    latest = np.maximum.accumulate(np.where(np.isnan(panel.values), 0, np.arange(len(panel.values))))
    steps = stops[series, window] + lead
    carried = panel.values[latest[panel.offsets[series] + steps]]
    stand_ins[series, window, lead] = np.where(steps < (panel.lengths - silence.idle)[series], carried, 0)
    return Addends(
        {
            p: np.where(is_replaced, stand_ins, own).reshape(len(panel), -1)
            for p, own in windows.values.items()
        },
        negative_from[:, None] >= stops.repeat(lacks.shape[2], 1),
        lacks.reshape(len(panel), -1),
    )


def score_columns(
    levels: Levels | None, series: np.ndarray, models: list[str], scores: dict[str, np.ndarray]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The columns for each series and model, and for their means. Each score is (series, models)."""
    level, count = (levels.of_series[series], len(levels.names)) if levels else (0 * series, 1)
    group, groups = level[:, None] * len(models) + np.arange(len(models)), count * len(models)

    def keys(rows: np.ndarray) -> dict[str, Any]:
        model = {"model": Labels(rows % len(models), models)}
        return {"level": Labels(rows // len(models), list(levels.names))} | model if levels else model

    each = keys(group.ravel()) | {name: values.ravel() for name, values in scores.items()}
    return each, keys(np.arange(groups)) | {
        name: mean_by(group, values, groups) for name, values in scores.items()
    }
