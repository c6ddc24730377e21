"""The last check on a search: a member whose forecasts leave all that its series supports is dropped."""

import numpy as np

from jarima.predict.steps import moments
from jarima.protocol import status
from jarima.protocol.members import Members
from jarima.protocol.series import Series
from jarima.protocol.status import Status

RANGES = 2.0  # of the series, by which a forecast may pass its highest or lowest value
SLOPES = 5.0  # times the series' steepest recent trend, which may be added at every step


def plausible(groups: list[Members], series: Series, horizon: int) -> tuple[list[Members], np.ndarray]:
    """The members that pass, with their weights scaled up, and which series lost most of their weight."""
    low, high = _limits(series, horizon)
    # The regressors' future is not known yet, so they keep the values of the last observation.
    last = len(series.values) - 1 - series.observed[::-1].argmax(0)
    future = np.repeat(series.exog[last, :, np.arange(len(series))][:, None], horizon, 1)
    passes, lost = [], np.zeros(len(series))
    for group in groups:
        median = group.transform.backward(np.asarray(moments(group, future).mean).T)
        median = np.clip(median, group.spread.floor, group.spread.cap)
        is_inside = ((median >= low[:, group.series]) & (median <= high[:, group.series])).all(0)
        passes.append(is_inside | np.isnan(group.statistics.loglik))
        lost += np.bincount(group.series, group.weight * ~passes[-1], len(series))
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


def _limits(series: Series, horizon: int) -> tuple[np.ndarray, np.ndarray]:
    """Each is (horizon, lanes)."""
    lowest, highest, lane = (
        np.fmin.reduce(series.values),
        np.fmax.reduce(series.values),
        np.arange(len(series)),
    )
    slope, last = (highest - lowest) / series.length, series.values[series.length - 1, lane]
    for back in (max(series.season, 2), 4 * max(series.season, 2)):
        steps = np.minimum(back, series.length - 1)
        slope = np.fmax(slope, abs(last - series.values[series.length - 1 - steps, lane]) / steps)
    margin = RANGES * (highest - lowest) + SLOPES * slope * np.arange(1, horizon + 1)[:, None]
    return lowest - margin, highest + margin
