"""A backtest of series that may have totals: its forecasts reconciled, and its scores by level."""

from typing import Any

import numpy as np

from jarima.data.panel import Panel
from jarima.data.tables.layout import Labels
from jarima.data.tables.totals import Totals
from jarima.reconcile.forecasts import Forecasts, of_windows
from jarima.verbs.scores import mean_by


def reconciled(
    totals: Totals, panel: Panel, base: Forecasts, stops: np.ndarray, done: np.ndarray
) -> np.ndarray:
    """(forecasts, series, windows, horizon), in the order of `base`."""
    stand_ins = np.zeros(base[None].shape)
    if (lacks := np.isnan(base[None]) & done[..., None]).any():
        series, window, lead = np.nonzero(lacks)
        latest = np.maximum.accumulate(np.where(np.isnan(panel.values), 0, np.arange(len(panel.values))))
        stand_ins[lacks] = panel.values[latest[panel.offsets[series] + stops[series, window] + lead]]
    return np.stack(list(of_windows(totals, base, stops, stand_ins).values()))


def score_columns(
    totals: Totals | None, series: np.ndarray, models: list[str], scores: dict[str, np.ndarray]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The columns for each series and model, and for their means. Each score is (series, models)."""
    level, count = (totals.level[series], len(totals.levels)) if totals else (0 * series, 1)
    group, groups = level[:, None] * len(models) + np.arange(len(models)), count * len(models)

    def keys(rows: np.ndarray) -> dict[str, Any]:
        model = {"model": Labels(rows % len(models), models)}
        return {"level": Labels(rows // len(models), list(totals.levels))} | model if totals else model

    each = keys(group.ravel()) | {name: values.ravel() for name, values in scores.items()}
    return each, keys(np.arange(groups)) | {
        name: mean_by(group, values, groups) for name, values in scores.items()
    }
