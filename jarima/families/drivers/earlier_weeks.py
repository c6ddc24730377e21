"""Weeks of earlier years that teach what the last few months cannot: a holiday, a heat wave, a frost.

Hourly and finer series are fitted to a few months. Such weeks take the places of the oldest of those months'
own, so the fit costs no more, and every step keeps its hour and weekday.
"""

from dataclasses import replace

import numpy as np

from jarima.data.panel import Panel
from jarima.families.drivers.calendar import YEAR
from jarima.families.drivers.tuning import DRIVERS


def with_earlier_weeks(panel: Panel, history: int) -> Panel:
    """`history` is how many of the last steps are fitted."""
    week = 7 * panel.season
    # An intervention says that earlier years were not like this one.
    has_regressors = panel.exog.shape[1] and "intervention" not in panel.exog_kinds
    has_room = DRIVERS.earlier_week_share * history >= 2 * week
    if panel.longer_seasons != (week,) or not has_regressors or not has_room:
        return panel
    fitted, weeks = history // week, panel.lengths // week
    result = panel
    # Series of as many weeks go together, and the weeks are counted back from each one's end.
    for count in np.unique(weeks[weeks > fitted]).tolist():
        stops = panel.offsets[1:][weeks == count, None]
        rows = (stops - 1 - np.arange(count * week)).reshape(len(stops), count, week)
        if not len(rows := rows[_is_steady(panel, rows)]):
            continue
        series, place, chosen = _choices(panel, rows, fitted)
        if len(series):
            if result is panel:
                result = replace(panel, values=panel.values.copy(), exog=panel.exog.copy())
            source, target = rows[series, chosen], rows[series, place]
            result.values[target], result.exog[target] = panel.values[source], panel.exog[source]
    return result


@np.errstate(all="ignore")
def _is_steady(panel: Panel, rows: np.ndarray) -> np.ndarray:
    """(series,) whose earlier years are like this one. Where the level wanders, they mislead."""
    numbers = panel.columns_of("number")
    columns = np.concatenate([panel.values[rows[..., None]], panel.exog[rows[..., None], numbers]], 3)
    is_seen = ~np.isnan(columns[..., :1])
    count = is_seen.sum(2)
    columns = np.where(is_seen, columns, 0)
    columns = is_seen * (columns - (columns.sum((1, 2)) / count.sum(1))[:, None, None])
    columns /= abs(columns).max((1, 2), keepdims=True)
    # Each week counts by its observations, and a regressor's effect may bend.
    means, squares = (np.nan_to_num(each.sum(2) / count) for each in (columns, columns**2))
    weight = np.sqrt(count)
    x, y = (
        weight * np.concatenate([0 * weight + 1, means[..., 1:], squares[..., 1:]], 2),
        weight * means[..., :1],
    )
    between = ((y - x @ (np.linalg.pinv(x, 1e-8) @ y)) ** 2).sum((1, 2))
    return between < DRIVERS.steady_level_spread**2 * (count * (squares - means**2))[..., 0].sum(1)


def _choices(panel: Panel, rows: np.ndarray, fitted: int) -> np.ndarray:
    """(3, choices) a series, the week that gives way, and the earlier week that takes its place.

    Each choice is the week that most extends the regressors' ranges, allowing for its time of year.
    """
    exog = panel.exog[rows]
    exog[np.isnan(panel.values[rows])] = np.nan
    highs = np.concatenate([np.fmax.reduce(exog, 2), -np.fmin.reduce(exog, 2)], 2)
    widths = np.tile(np.add(*np.split(np.fmax.reduce(highs, 1), 2, 1)), 2)[:, None]
    slots, year = int(DRIVERS.earlier_week_share * fitted), YEAR / 7
    reached, lanes = np.fmax.reduce(highs[:, : fitted - slots], 1), np.arange(len(rows))
    back = np.arange(rows.shape[1]) + 1.0
    nearness = (back > fitted) / (1 + (((back + year / 2) % year - year / 2) / DRIVERS.half_worth_weeks) ** 2)
    found = []
    for slot in range(slots):
        gains = np.fmax((highs - reached[:, None]) / np.where(widths > 0, widths, 1), 0)
        worth = gains.sum(2) * nearness
        best = worth.argmax(1)
        reached = np.fmax(reached, highs[lanes, best])
        is_worth = worth.max(1) > DRIVERS.least_week_worth
        found.append(np.stack([lanes, 0 * lanes + fitted - 1 - slot, best])[:, is_worth])
    return np.hstack([np.zeros((3, 0), int), *found])
