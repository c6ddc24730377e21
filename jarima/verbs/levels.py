"""A backtest of series that may have totals: its forecasts reconciled, and its scores by level."""

from typing import Any

import numpy as np

from jarima.data.panel import Panel
from jarima.data.tables.layout import Labels
from jarima.data.tables.totals import Totals
from jarima.reconcile import forecasts
from jarima.reconcile.forecasts import Forecasts
from jarima.verbs.scores import mean_by


def reconciled(
    totals: Totals, panel: Panel, base: Forecasts, stops: np.ndarray, done: np.ndarray
) -> np.ndarray:
    """(forecasts, series, windows, horizon), in the order of `base`."""
    shape, idle = base[None].shape, np.zeros(len(totals), np.int64)
    idle[totals.parts] = totals.silence * totals.ended()[totals.parts, 0]
    is_over = totals.ended(panel.lengths.max() - stops[panel.lengths.argmax()])
    known = {p: np.where(is_over[..., None], 0, values) for p, values in base.items()}
    lacks = np.isnan(known[None]) & (totals.level == len(totals.parents))[:, None, None]
    filled = with_stand_ins(known, lacks & done[..., None], panel, stops, idle)
    flat = {p: values.reshape(len(totals), -1) for p, values in filled.items()}
    found = forecasts.reconciled(totals, flat, forecasts.never_negative(totals, stops.repeat(shape[2], 1)))
    return np.stack([np.where(lacks, np.nan, values.reshape(shape)) for values in found.values()])


def with_stand_ins(
    base: Forecasts, lacks: np.ndarray, panel: Panel, stops: np.ndarray, idle: np.ndarray
) -> Forecasts:
    """A part has no forecast where its regressors are unknown. It then counts as it does in the outcome."""
    if not lacks.any():
        return base
    series, window, lead = np.nonzero(lacks)
    latest = np.maximum.accumulate(np.where(np.isnan(panel.values), 0, np.arange(len(panel.values))))
    steps, stand_ins = stops[series, window] + lead, np.zeros(lacks.shape)
    is_idle = steps >= (panel.lengths - idle)[series]
    stand_ins[lacks] = np.where(is_idle, 0, panel.values[latest[panel.offsets[series] + steps]])
    return {p: np.where(lacks, stand_ins, values) for p, values in base.items()}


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
