"""The last check on a search: a member whose forecasts leave all that its series supports is dropped."""

from typing import Any

import numpy as np

from jarima.distributions.transform import Transform
from jarima.engine import arrays, lanes
from jarima.engine.arrays import namespace
from jarima.predict import steps
from jarima.protocol import status
from jarima.protocol.members import Members, Spread
from jarima.protocol.series import Series
from jarima.protocol.status import Status

RANGES = 2.0  # of the series, by which a forecast may pass its highest or lowest value
SLOPES = 5.0  # times the series' steepest recent trend, which may be added at every step
UPPER_MARGINS = 3.0  # times that whole margin, by which an upper bound may pass the highest value


def plausible(groups: list[Members], series: Series, horizon: int) -> tuple[list[Members], np.ndarray]:
    """The members that pass, with their weights scaled up, and which series lost most of their weight."""
    support = lanes.computed(
        _support, (series.season, horizon), series.values, series.exog, series.length, keep=True
    )
    verdicts = []
    for group in groups:
        limits, future = lanes.take(support, group.series)
        moments = steps.moments_by_lane(group, future, keep=True)
        given = moments, group.transform, group.spread, group.statistics.loglik, *limits
        verdicts.append(lanes.computed(_passes, (), *given, keep=True))
    passes, lost = list(map(np.asarray, verdicts)), np.zeros(len(series))
    for group, mask in zip(groups, passes, strict=True):
        lost += np.bincount(group.series, group.weight * ~mask, len(series))
    if not lost.any():
        return groups, lost > 0
    flags = status.where(lost > 0.5, Status.IMPLAUSIBLE)
    kept = [group.take(mask) for group, mask in zip(groups, passes, strict=True)]
    return [
        group.replace(
            weight=group.weight / (1 - lost[group.series]), status=group.status | flags[group.series]
        )
        for group in kept
        if len(group)
    ], lost > 0.5


def _passes(
    moments: Any, transform: Transform, spread: Spread, loglik: Any, low: Any, high: Any, ceiling: Any
) -> Any:
    """A bound on the upper quantile also holds the mean, which a long tail would carry off."""
    xp, (mean, sd) = namespace(*moments), (part[: len(low)] for part in moments[:2])
    median, upper = (xp.clip(transform.backward(x), spread.floor, spread.cap) for x in (mean, mean + 2 * sd))
    return ((median >= low) & (median <= high) & (upper <= ceiling)).all(0) | xp.isnan(loglik)


def _support(season: int, horizon: int, values: Any, exog: Any, length: Any) -> tuple[tuple[Any, ...], Any]:
    """The limits, each (horizon, lanes), and the regressors to forecast with."""
    xp, lowest, highest = namespace(values), arrays.lowest(values), arrays.highest(values)

    def at(array: Any, rows: Any) -> Any:
        return xp.take_along_axis(array, xp.expand_dims(rows, tuple(range(array.ndim - 1))), 0)

    slope, last = (highest - lowest) / length, at(values, length - 1)
    for back in (max(season, 2), 4 * max(season, 2)):
        span = xp.minimum(back, length - 1)
        slope = xp.fmax(slope, abs(last - at(values, length - 1 - span)) / span)
    margin = RANGES * (highest - lowest) + SLOPES * slope * np.arange(1, horizon + 1)[:, None]
    # The regressors' future is not known yet, so they keep the values of the last observation.
    latest = at(exog, len(values) - 1 - xp.isnan(values)[::-1].argmin(0))
    limits = lowest - margin, highest + margin, highest + UPPER_MARGINS * margin
    return limits, xp.repeat(latest, steps.padded_horizon(horizon), 0)
