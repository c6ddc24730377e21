"""What a mean forecast is made of: a trend, seasons, and the effects of holidays and regressors.

No model is asked for its own parts, since a mixture has none. The forecast is made with the regressors at
rest, and again as each is given its future. Moving averages then take the seasons out of the first forecast.
"""

import numpy as np

from jarima.analysis.description.trends import in_groups
from jarima.data.tables.layout import Layout
from jarima.fitting.record import FitRecord
from jarima.predict import forecasts

MOST_REGRESSORS = 6  # that are shown alone, since each costs a forecast
LONGEST_SEASON = 400  # steps; the forecast is carried on for so many more
USUAL_STEPS = 400  # the last of a series, whose mean is a regressor's value at rest


def contributions(fit: FitRecord, layout: Layout, future: np.ndarray) -> dict[str, np.ndarray]:
    """Arrays (series, horizon) by name, which add up to the mean forecast.

    `layout` tells which regressors belong together, and may be that of a larger fit.
    """
    horizon, periods = future.shape[1], _periods(layout)
    at_rest = _at_rest(fit, layout, future)[:, None].repeat(horizon + max(periods, default=0) + 1, 1)
    (before,) = forecasts.quantiles(fit.fitted, at_rest, [None])
    found, current = _trend_and_seasons(before, periods, fit.layout.lengths), at_rest[:, :horizon].copy()
    found, before = {name: values[:, :horizon] for name, values in found.items()}, before[:, :horizon]
    for name, columns in _groups(layout).items():
        current[..., columns] = future[..., columns]
        (after,) = forecasts.quantiles(fit.fitted, current, [None])
        found[name], before = after - before, after
    return found


def count(layout: Layout) -> int:
    return 1 + len(_periods(layout)) + len(_groups(layout))


def _periods(layout: Layout) -> list[int]:
    rounded = {round(period) for period in (layout.season, *layout.longer_seasons)}
    return sorted(period for period in rounded if 1 < period <= LONGEST_SEASON)


def _groups(layout: Layout) -> dict[str, list[int]]:
    """The columns of each regressor that was given, of the holidays, and of each intervention."""
    category: dict[str, str] = {}
    if roles := layout.form and layout.form.roles:
        category = {column: name for name in roles.exog for column in roles.indicators(name)}
    groups: dict[str, list[int]] = {}
    holidays = [k for k, kind in enumerate(layout.exog_kinds) if kind == "holiday"]
    for k, column in enumerate(layout.exog_names):
        if k not in holidays:
            name = f"Effect of {category.get(column, column)}"
            is_shown = name in groups or len(groups) < MOST_REGRESSORS
            groups.setdefault(name if is_shown else "Other regressors", []).append(k)
    return ({"Holidays": holidays} if holidays else {}) | groups


def _at_rest(fit: FitRecord, layout: Layout, future: np.ndarray) -> np.ndarray:
    """(series, regressors): no holiday or intervention, and the others at their recent means."""
    panel = fit.history.panel()
    recent = panel.windows(np.arange(len(panel)), (panel.lengths - USUAL_STEPS).clip(0), panel.lengths)
    owner = np.repeat(np.arange(len(panel)), recent.lengths)[is_seen := ~np.isnan(recent.values)]
    sums, seen = np.zeros((len(panel), future.shape[2])), np.bincount(owner, minlength=len(panel))[:, None]
    np.add.at(sums, owner, recent.exog[is_seen])
    usual = np.where(seen > 0, sums / seen.clip(1), future.mean(1))
    usual[:, np.isin(layout.exog_names, layout.forecast_inputs)] = np.nan  # The model forecasts these.
    return np.where(np.isin(layout.exog_kinds, ("holiday", "intervention")), 0, usual)


def _trend_and_seasons(values: np.ndarray, periods: list[int], lengths: np.ndarray) -> dict[str, np.ndarray]:
    """A season counts only for a series that has been through it twice.

    The shorter seasons repeat exactly, so that what happens on one date is left to the longest.
    """
    rest, seasons = values, {}
    for period in periods:
        season = rest - _centred_average(rest, period)
        if period < periods[-1]:
            phase = np.arange(values.shape[1]) % period
            season = np.nanmean(in_groups(season.T, period), 0)[phase].T
        seasons[f"Season of {period:,} steps"] = season = np.where(lengths[:, None] >= 2 * period, season, 0)
        rest = rest - season
    return {"Trend": rest} | seasons


def _centred_average(values: np.ndarray, period: int) -> np.ndarray:
    """Before its first whole window, the average goes back along the slope from one cycle to the next."""
    sums = np.pad(values.cumsum(1), ((0, 0), (1, 0)))
    means = (sums[:, period:] - sums[:, :-period]) / period
    position = np.arange(values.shape[1]) - (period - 1) / 2
    left = np.clip(np.floor(position).astype(int), 0, means.shape[1] - 2)
    slope = (means[:, -1:] - means[:, :1]) / (means.shape[1] - 1)
    between = means[:, left] + (position - left) * (means[:, left + 1] - means[:, left])
    return np.where(position < 0, means[:, :1] + position * slope, between)
