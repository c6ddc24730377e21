"""Gaps filled by interpolation, so that a search can use the filter for complete series.

A filled series only proposes coefficients. No likelihood, state or forecast is ever taken from it.
"""

from dataclasses import replace

import numpy as np

from jarima.engine import lanes
from jarima.engine.arrays import added, assigned, namespace, running_maximum
from jarima.families.arima.shape import ArimaShape
from jarima.protocol.series import Series

CYCLE_DECAY = 0.75  # of the weight of a value at the same phase, for each cycle further away
LOWEST_CORRELATION = -0.49  # of successive changes; at -0.5 the level would never move
DOUBLINGS = 5  # a weighted mean reaches 2 ** DOUBLINGS terms to each side


def filled(shape: ArimaShape, series: Series, drawn: bool) -> Series:
    """The series up to its last observation, without gaps and without known waves.

    The regressors are interpolated at the same steps with the same weights, so a regression keeps its
    coefficients. Expected values put the likelihood's peaks nearest to the exact ones, but are too smooth,
    and pass for persistence. So where no exact search follows, the values should be `drawn` around them.
    """
    xp, values = namespace(series.values), shape.less_known_waves(series.values, series.known)
    columns = xp.concatenate([values[:, None], series.exog], 1)
    if xp is np:  # The candidates of one series lie side by side, and share the work.
        bits = columns.view(np.int64)
        is_new = np.append(True, (bits[..., 1:] != bits[..., :-1]).any((0, 1)))
        found = lanes.take(_completed(columns[..., is_new], shape.season, drawn), is_new.cumsum() - 1)
    else:
        found = _completed(columns, shape.season, drawn)
    values, exog, length = found
    return replace(series, values=values, exog=exog, length=length, known=0 * series.known, gaps=False)


def _completed(columns: np.ndarray, season: int, drawn: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The values, the regressors and the length."""
    xp = namespace(columns)
    observed = xp.isfinite(columns[:, :1])
    length = len(observed) - observed[::-1, 0].argmax(0)
    live = np.arange(len(observed))[:, None, None] < length
    complete = xp.where(live, _interpolated(columns, observed, season, drawn), 0)
    return xp.where(live, complete, np.nan)[:, 0], complete[:, 1:], length


def _interpolated(columns: np.ndarray, observed: np.ndarray, season: int, drawn: bool) -> np.ndarray:
    """A line, a seasonal profile and a local level, for `columns` of (time, columns, lanes)."""
    xp = namespace(columns)
    unit = 2.0 ** xp.frexp(xp.where(observed, abs(columns), 0).max(0))[1]
    scaled, count = xp.where(observed, columns / unit, 0), xp.maximum(observed.sum(0), 1)
    time = np.arange(len(columns))[:, None, None]
    time = time - (time * observed).sum(0) / count
    mean = scaled.sum(0) / count
    smooth = mean + time * _slope(time * observed, (scaled - mean) * observed)
    if season > 1:
        smooth += _profile((scaled - smooth) * observed, observed, season)
    return xp.where(
        observed, columns, unit * (smooth + _level((scaled - smooth) * observed, observed, drawn))
    )


def _profile(rest: np.ndarray, observed: np.ndarray, season: int) -> np.ndarray:
    """The mean of the other cycles at each phase, shrunk by how well it predicts the observed values."""
    rough = (rest - _nearby_mean(rest, observed, max(1 - 2 / season, 0.5), 1)) * observed
    profile = _nearby_mean(rough, observed, CYCLE_DECAY, season)
    return profile * _slope(profile[:, :1] * observed, rough[:, :1]).clip(0, 1)


def _level(rest: np.ndarray, observed: np.ndarray, drawn: bool) -> np.ndarray:
    """The interpolation of the IMA(1,1) model that matches the changes.

    A draw adds the interpolation error of a simulated series (Durbin and Koopman 2002), whose shocks are the
    same for every series.
    """
    xp, is_change = namespace(rest), observed[1:] & observed[:-1]
    changes = xp.diff(rest[:, :1], axis=0) * is_change
    correlation = _slope(changes[:-1] * is_change[1:], changes[1:]).clip(LOWEST_CORRELATION, 0)
    decay = -2 * correlation / (1 + xp.sqrt(1 - 4 * correlation**2))
    if not drawn:
        return _across_gaps(rest, observed, decay)
    variance = (changes**2).sum(0) / xp.maximum(is_change.sum(0), 1) / (1 + decay**2)
    shocks = np.random.default_rng(0).standard_normal((len(rest), 1, 1))
    path = xp.sqrt(variance) * (shocks.cumsum(0) * (1 - decay) + decay * shocks)
    simulated = assigned(xp.zeros_like(rest), np.s_[:, :1], path)
    return simulated + _across_gaps((rest - simulated) * observed, observed, decay)


def _across_gaps(x: np.ndarray, observed: np.ndarray, decay: np.ndarray) -> np.ndarray:
    """A line across each gap, between the levels that exponential smoothing finds on its two sides."""
    xp, time, sides = namespace(x), np.arange(len(x))[:, None, None], []
    for order in (slice(None), slice(None, None, -1)):
        seen = observed[order]
        nearest = running_maximum(xp.where(seen, time, 0))
        level = _sums_so_far(x[order], decay, 1) / xp.maximum(_sums_so_far(1.0 * seen, decay, 1), 1)
        sides.append((xp.take_along_axis(level, nearest, 0)[order], (time - nearest)[order]))
    (before, since), (after, until) = sides
    return before + (after - before) * since / xp.maximum(since + until, 1)


def _nearby_mean(x: np.ndarray, observed: np.ndarray, decay: float, stride: int) -> np.ndarray:
    """Of the observed values a multiple of `stride` away, without the step's own. `x` is zero in gaps."""
    total, weight = (
        _sums_so_far(terms, decay, stride) + _sums_so_far(terms[::-1], decay, stride)[::-1] - 2 * terms
        for terms in (x, 1.0 * observed)
    )
    return total / namespace(x).maximum(weight, 0.1)


def _sums_so_far(x: np.ndarray, decay: np.ndarray | float, stride: int) -> np.ndarray:
    """x[t] + decay x[t - stride] + decay² x[t - 2 stride] + ..., by doubling the number of terms."""
    x = x.copy()
    for terms in (2**doubling for doubling in range(DOUBLINGS)):
        x = added(x, np.s_[terms * stride :], decay**terms * x[: -terms * stride])
    return x


def _slope(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return (x * y).sum(0) / namespace(x).maximum((x * x).sum(0), 1e-300)
