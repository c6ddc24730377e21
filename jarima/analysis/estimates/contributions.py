"""What a mean forecast is made of: a level, seasons, and the effects of holidays and regressors.

No model is asked for its own parts, since a mixture has none. The forecast is made with the regressors at
rest, and again as each is given its future. Moving averages then take the seasons out of the first forecast.
"""

import numpy as np

from jarima.analysis.description.trends import in_groups
from jarima.data.tables.layout import Layout
from jarima.distributions.transform import Transform
from jarima.fitting.record import FitRecord
from jarima.predict import forecasts, steps
from jarima.protocol.members import Members

LEVEL, HOLIDAYS, OTHERS, RECONCILIATION = "level", "holidays", "other regressors", "reconciliation"
LONGEST_SEASON = 400  # steps; the forecast is carried on for twice so many
USUAL_STEPS = 400  # the last of a series, whose median is a regressor's value at rest
LEAST_RECURRENCE = 0.25  # the share of a swing that must come back a cycle later, for it to be a season
BLOCK_NUMBERS = 2**21  # of the regressors at rest


def contributions(
    fit: FitRecord, layout: Layout, future: np.ndarray, most: int | None = None
) -> dict[str, np.ndarray]:
    """Arrays (series, horizon) by name, which add up to the mean forecast.

    `layout` tells which regressors belong together, and may be that of a larger fit. Each of them costs a
    forecast, so those beyond the `most` can be taken together.
    """
    at_rest = _at_rest(fit, layout, future)
    current = at_rest[:, None].repeat(future.shape[1], 1)
    (before,) = forecasts.quantiles(fit.fitted, current, [None])
    seasons = _seasons(fit, _periods(layout), at_rest, future.shape[1])
    found = {LEVEL: before - sum(seasons.values())} | seasons
    for name, columns in _groups(layout, most).items():
        current[..., columns] = future[..., columns]
        (after,) = forecasts.quantiles(fit.fitted, current, [None])
        found[name], before = after - before, after
    return found


def count(layout: Layout, most: int | None = None) -> int:
    return 1 + len(_periods(layout)) + len(_groups(layout, most))


def _periods(layout: Layout) -> list[int]:
    rounded = {round(period) for period in (layout.season, *layout.longer_seasons)}
    return sorted(period for period in rounded if 1 < period <= LONGEST_SEASON)


def _groups(layout: Layout, most: int | None) -> dict[str, list[int]]:
    """The columns of each regressor that was given, of the holidays, and of each intervention."""
    category: dict[str, str] = {}
    if roles := layout.form and layout.form.roles:
        category = {column: name for name in roles.exog for column in roles.indicators(name)}
    holidays = [k for k, kind in enumerate(layout.exog_kinds) if kind == "holiday"]
    taken = {
        LEVEL,
        OTHERS,
        RECONCILIATION,
        *map(_season_name, _periods(layout)),
        *[HOLIDAYS] * bool(holidays),
    }
    groups: dict[str, list[int]] = {}
    for k, column in enumerate(layout.exog_names):
        if k not in holidays:
            name = category.get(column, column)
            name += " (regressor)" * (name in taken)
            is_shown = most is None or name in groups or len(groups) < most
            groups.setdefault(name if is_shown else OTHERS, []).append(k)
    return ({HOLIDAYS: holidays} if holidays else {}) | groups


def _season_name(period: int) -> str:
    return f"season {period}"


def _at_rest(fit: FitRecord, layout: Layout, future: np.ndarray) -> np.ndarray:
    """(series, regressors): no holiday or intervention, and the others at their recent medians.

    Without the history, those are the medians of the future.
    """
    is_given = ~np.isin(layout.exog_kinds, ("holiday", "intervention"))
    usual = np.where(is_given, np.quantile(future, 0.5, 1, method="lower"), 0)
    if is_given.any():
        panel = fit.history.panel()
        recent = panel.windows(np.arange(len(panel)), (panel.lengths - USUAL_STEPS).clip(0), panel.lengths)
        owner = np.repeat(np.arange(len(panel)), recent.lengths)[is_seen := ~np.isnan(recent.values)]
        seen = np.bincount(owner, minlength=len(panel))
        middle = (seen.cumsum() - seen + (seen - 1) // 2)[seen > 0]
        for k in np.flatnonzero(is_given):
            values = recent.exog[is_seen, k]
            usual[seen > 0, k] = values[np.lexsort((values, owner))[middle]]
    usual[:, np.isin(layout.exog_names, layout.forecast_inputs)] = np.nan  # The model forecasts these.
    return usual


def _seasons(fit: FitRecord, periods: list[int], at_rest: np.ndarray, horizon: int) -> dict[str, np.ndarray]:
    """The weighted sums of the members' own."""
    found = np.zeros((len(periods), len(at_rest), horizon))
    far = max(horizon + max(periods, default=0), 2 * max(periods, default=0)) + 1
    size = max(BLOCK_NUMBERS // (far * (1 + at_rest.shape[1])), 1)
    for group in fit.fitted.groups if periods else ():
        for start in range(0, len(group), size):
            members = group.take(np.arange(start, min(start + size, len(group))))
            future = np.broadcast_to(at_rest[:, None], (len(at_rest), far, at_rest.shape[1]))
            own = _of_members(members, future, periods, fit.layout.lengths[members.series], horizon)
            np.add.at(found.swapaxes(0, 1), members.series, (members.weight[:, None] * own).swapaxes(0, 1))
    return {_season_name(period): values for period, values in zip(periods, found, strict=True)}


def _of_members(
    members: Members, future: np.ndarray, periods: list[int], lengths: np.ndarray, horizon: int
) -> np.ndarray:
    """(periods, members, horizon) in the data's units.

    They are found on each member's own scale, from the centre of its forecast. A year ahead, the mean of a
    member in logarithms may be many times any value that its series has had.
    """
    centre = np.asarray(steps.moments(members, future).mean)
    layers = without_seasons(centre, periods, lengths)[..., :horizon]
    transform = Transform(*(each[:, None] for each in members.transform))
    with np.errstate(all="ignore"):
        values = np.clip(
            transform.backward(layers), members.spread.floor[:, None], members.spread.cap[:, None]
        )
    return np.nan_to_num(-np.diff(values, axis=0))


def without_seasons(values: np.ndarray, periods: list[int], lengths: np.ndarray) -> np.ndarray:
    """(1 + periods, series, steps): the values, and what is left as each season is taken out in turn.

    A season counts only for a series that has been through it twice, and only if it comes back. The shorter
    seasons repeat exactly, so that what happens on one date is left to the longest.
    """
    layers = [values]
    for period in periods:
        season = layers[-1] - _centred_average(layers[-1], period)
        half = (period + 1) // 2
        first, later = season[:, :half], season[:, period : period + half]
        comes_back = (first * later).sum(1) >= LEAST_RECURRENCE * (first**2).sum(1)
        if period < periods[-1]:
            phase = np.arange(values.shape[1]) % period
            season = np.nanmean(in_groups(season.T, period), 0)[phase].T
        layers.append(layers[-1] - season * (comes_back & (lengths >= 2 * period))[:, None])
    return np.array(layers)


def _centred_average(values: np.ndarray, period: int) -> np.ndarray:
    """Before its first whole window, the average goes back along the slope from one cycle to the next."""
    sums = np.pad(values.cumsum(1), ((0, 0), (1, 0)))
    means = (sums[:, period:] - sums[:, :-period]) / period
    position = np.arange(values.shape[1]) - (period - 1) / 2
    left = np.clip(np.floor(position).astype(int), 0, means.shape[1] - 2)
    slope = (means[:, period, None] - means[:, :1]) / period
    between = means[:, left] + (position - left) * (means[:, left + 1] - means[:, left])
    return np.where(position < 0, means[:, :1] + position * slope, between)
