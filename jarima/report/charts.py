"""The numbers behind the page's charts, as few digits as a screen can show."""

from typing import Any

import numpy as np

from jarima.analysis.estimates import contributions
from jarima.data.tables.layout import Layout
from jarima.fitting.record import FitRecord
from jarima.report.excerpts import Excerpt, outlier_steps

PROBABILITIES = (0.025, 0.1, 0.5, 0.9, 0.975)
MOST_PAST, MOST_AHEAD = 400, 200  # the most steps that a chart shows
MOST_NUMBERS = 900_000  # the most numbers in all charts together, at about three bytes each
NEGLIGIBLE = 1e-3  # of the largest driver of a forecast
MOST_REGRESSORS = 6  # that are shown alone
PAST_PER_AHEAD, FEWEST_AHEAD = 3, 4  # A chart opens on so much past that the forecast fills a quarter of it.
LEVELS = 999  # the number of steps from the bottom of a chart to its top


def series_that_fit(fit: FitRecord, order: np.ndarray, horizon: int) -> np.ndarray:
    """The first of these series, as many as the page has room for."""
    lines = len(PROBABILITIES) + 1 + contributions.count(fit.layout, MOST_REGRESSORS)
    sizes = np.minimum(fit.layout.lengths[order], MOST_PAST) + lines * min(horizon, MOST_AHEAD) + 50
    return order[np.cumsum(sizes) <= MOST_NUMBERS]


def charts(
    fit: FitRecord, series: np.ndarray, ahead: np.ndarray | None, held_out: np.ndarray | None
) -> dict[int, dict[str, Any]]:
    """The data of each series' chart. `held_out`, (series, steps), has a backtest's last forecasts."""
    excerpt, layout = Excerpt.of(fit, series), fit.layout
    past = fit.history.original(excerpt.series)
    wanted = [None if layout.totals and p == 0.5 else p for p in PROBABILITIES]
    fans = np.zeros((5, len(past), 0)) if ahead is None else excerpt.forecasts(ahead[:, :MOST_AHEAD], wanted)
    drivers = {} if ahead is None else _drivers(excerpt, ahead[:, :MOST_AHEAD], fans[2])
    result = {}
    for i, place in zip(series.tolist(), excerpt.position(series), strict=True):
        y = past.values[past.offsets[place] : past.offsets[place + 1]][-MOST_PAST:]
        fan, end = fans[:, place], int(layout.lengths[i])
        backtest = np.zeros(0) if held_out is None or not len(y) else held_out[i, -len(y) :]
        shown = np.concatenate([y, fan.ravel(), backtest])
        if not len(shown := shown[np.isfinite(shown)]):
            continue
        low, high, start = shown.min(), shown.max(), end - len(y)
        pad = (high == low) * (abs(low) / 10 or 1)
        low, high = float(low - pad), float(high + pad)
        marks = outlier_steps(fit.history, i) - start
        result[i] = {
            "range": [low, high],
            "past": _levels(y, low, high),
            "fan": _levels(fan, low, high),
            "backtest": _levels(backtest, low, high),
            "drivers": _on_one_scale({name: values[place] for name, values in drivers.items()}),
            "marks": marks[marks >= 0].tolist(),
            "views": _views(layout, i, len(y), fan.shape[1]),
        }
    return result


def _views(layout: Layout, series: int, past: int, ahead: int) -> list[list[tuple[int, str]]]:
    """The dates to label, each with its step in the chart: for the recent past, and for all if that is more.

    A view runs from its first date to its last.
    """
    start, recent = layout.lengths[series] - past, PAST_PER_AHEAD * max(ahead, FEWEST_AHEAD)
    views = []
    for first in dict.fromkeys([max(past - 1 - recent, 0) if ahead else 0, 0]):
        marks = {*np.linspace(first, max(past - 1, 0), 4).round().astype(int).tolist(), past - 1 + ahead}
        views.append([(step, layout.stamp(series, start + step)) for step in sorted(marks)])
    return views


def _drivers(excerpt: Excerpt, ahead: np.ndarray, shown: np.ndarray) -> dict[str, np.ndarray]:
    """A stand-in model has none, since its forecast says little of the series."""
    layout = excerpt.whole.layout
    found = contributions.contributions(excerpt.record, layout, ahead[excerpt.series], MOST_REGRESSORS)
    is_left_out = excerpt.record.fitted.provisional
    if layout.totals:
        found[contributions.RECONCILIATION] = shown - sum(found.values())
        is_left_out = is_left_out | layout.totals.silences.has_ended[excerpt.series]
    return {name: np.where(is_left_out[:, None], np.nan, values) for name, values in found.items()}


def _on_one_scale(drivers: dict[str, np.ndarray]) -> list[dict[str, Any]]:
    """Each is centred on its own range. All span as much as the widest, so their swings compare."""
    if not drivers or not all(np.isfinite(values).all() for values in drivers.values()):
        return []
    size = max(abs(values).max() for values in drivers.values())
    half = max(np.ptp(values / 2) for values in drivers.values()) or size or 1.0
    digits = 2 - int(np.floor(np.log10(half)))
    return [
        {
            "name": name,
            "range": [round(float(end), digits) + 0.0 for end in (values.min(), values.max())],
            "levels": _levels(values - (values.min() / 2 + values.max() / 2), -half, half),
        }
        for name, values in drivers.items()
        if abs(values).max() > NEGLIGIBLE * size
    ]


def _levels(values: np.ndarray, low: float, high: float) -> list:
    """The values as whole numbers from 0 to `LEVELS`, with -1 for a gap."""
    share = (values / 2 - low / 2) / (high / 2 - low / 2)  # Halves cannot overflow.
    return np.where(np.isfinite(share), np.rint(LEVELS * share), -1).astype(int).tolist()
