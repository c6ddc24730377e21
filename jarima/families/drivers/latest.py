"""The last steps of some series of a panel, side by side, and which of those are closed."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from jarima.data.panel import Panel
from jarima.families.drivers import closures
from jarima.families.drivers.calendar import DriverCalendar
from jarima.families.drivers.state import ClosureRules


def latest(column: np.ndarray, stops: np.ndarray, length: np.ndarray) -> np.ndarray:
    """(series, ..., steps) the `length` rows before each stop, with NaN in front of them."""
    steps = length.max()
    rows = sliding_window_view(column, steps, 0)[np.maximum(stops - steps, 0)]
    if (length == steps).all():
        return rows
    # The panel's first rows have no whole window behind them.
    early = np.flatnonzero(stops < steps)
    rows[early] = np.moveaxis(column.take(stops[early, None] + np.arange(-steps, 0), 0, mode="clip"), 1, -1)
    np.moveaxis(rows, -1, 1)[np.arange(steps) < steps - length[:, None]] = np.nan
    return rows


def latest_closures(
    panel: Panel, index: np.ndarray, length: np.ndarray
) -> tuple[np.ndarray, ClosureRules, np.ndarray]:
    """The last values as (steps, series), their rules, and which of them are open."""
    stops = panel.offsets[index + 1]
    values, exog = (np.moveaxis(latest(rows, stops, length), 0, -1) for rows in (panel.values, panel.exog))
    week = panel.week_from(index, stops - panel.offsets[index])
    week = np.zeros((0, len(index)), int) if week is None else week.T
    calendar = replace(DriverCalendar.of_panel(panel), week=len(week), kinds=panel.kinds)
    return values, *closures.detect(np, calendar, values, exog, week)
