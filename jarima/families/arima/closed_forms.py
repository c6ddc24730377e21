"""Estimates that need no search, from a differenced series less its regression, with NaN in the gaps.

The short and the seasonal part are each estimated as if the other were absent.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jarima.families.arima import correlations, least_squares, roots
from jarima.families.arima.correlations import autocovariances, durbin_levinson, lagged
from jarima.families.arima.operators import monic, moving_average, over, resized, sensitivities, solved, times
from jarima.families.arima.shape import ArimaShape, Orders


class ArmaEstimate(NamedTuple):
    ar: np.ndarray
    ma: np.ndarray
    variance: np.ndarray | float = np.nan  # of the shocks, if the method has an estimate of its own


def estimated(method: str, shape: ArimaShape, orders: Orders, w: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Coefficients, which are NaN unless stationary and invertible, and the shock variance.

    All lanes have the same orders.
    """
    parts, total = [], np.nanmean(w**2, 0)
    for p, q, stride in ((orders.p[0], orders.q[0], 1), (orders.P[0], orders.Q[0], shape.season)):
        parts.append(
            METHODS[method](w, int(p), int(q), stride) if p + q else ArmaEstimate(w[:0], w[:0], total)
        )
    short, seasonal = parts
    coefficients = np.concatenate(list(map(resized, (*short[:2], *seasonal[:2]), shape.slots)))
    admissible = _admissible(short) & _admissible(seasonal)
    return np.where(admissible, coefficients, np.nan), short.variance * seasonal.variance / total


def _admissible(part: ArmaEstimate) -> np.ndarray:
    return roots.outside(-part.ar) & roots.outside(part.ma)


def _moments(w: np.ndarray, p: int, q: int, stride: int) -> ArmaEstimate:
    """Box, Jenkins and Reinsel's appendix A6.2. Without an MA part these are the Yule-Walker equations."""
    c = autocovariances(w, p + q, stride)
    ar = solved(c[np.abs(_lags_of_equations(p, q))], c[q + 1 :])
    poly = monic(-ar)
    both_ways = times(times(poly, poly[::-1]), np.concatenate([c[:0:-1], c]))
    ma, variance = moving_average(both_ways[2 * p + q : 2 * p + 2 * q + 1])
    return ArmaEstimate(ar, ma[1:], variance)


def _lags_of_equations(p: int, q: int) -> np.ndarray:
    return q + np.arange(p)[:, None] - np.arange(p)


def _burg(w: np.ndarray, p: int, q: int, stride: int) -> ArmaEstimate:
    found = correlations.burg(w, p, stride)
    return ArmaEstimate(found.ar, w[:0], found.variances[-1])


def _innovations(w: np.ndarray, p: int, q: int, stride: int) -> ArmaEstimate:
    """The ARMA whose first psi weights are those of a long run of the innovations algorithm."""
    depth = np.maximum(np.ceil(3 * np.cbrt(_cycles(w, stride))) if stride == 1 else 0, p + q + 1)
    weights = _at_depth(w, depth, stride, lambda c: correlations.innovations(c)[0])
    psi = resized(monic(weights[: p + q]), 2 * p + q + 1)  # a negative lag reads the zeros at the end
    ar = solved(psi[_lags_of_equations(p, q)], psi[q + 1 : q + p + 1])
    return ArmaEstimate(ar, times(monic(-ar), psi)[1 : q + 1])


def _hannan_rissanen(w: np.ndarray, p: int, q: int, stride: int) -> ArmaEstimate:
    """A long autoregression, a regression on its errors, and one Gauss-Newton step from there."""
    past = [lagged(w, stride * (j + 1)) for j in range(p)]
    if not q:
        return ArmaEstimate(least_squares.solve(w, past).coefficients, w[:0])
    usual = np.floor(np.log(_cycles(w, stride)) ** 2) if stride == 1 else 2
    depth, filled = np.maximum(usual, 2 * max(p, q)), np.nan_to_num(w)
    long = _at_depth(w, depth, stride, lambda c: durbin_levinson(c, 0.999).ar)
    known = ~np.isnan(w) & (np.arange(len(w))[:, None] >= stride * depth)
    shocks = np.where(known, times(monic(-long, stride), filled)[: len(w)], np.nan)
    past_shocks = [lagged(shocks, stride * (j + 1)) for j in range(q)]
    first = ArmaEstimate(*np.split(least_squares.solve(w, past + past_shocks).coefficients, [p]))

    moving = w - sum(a * column for a, column in zip(first.ar, past, strict=True))
    moving[: stride * max(p, q)] = np.nan
    shocks = over(np.nan_to_num(moving), monic(first.ma, stride))
    slopes = sensitivities([w[:0], w[:0], first.ar, first.ma], stride, shocks)
    step = least_squares.solve(shocks + 0 * moving, slopes).coefficients
    second = ArmaEstimate(first.ar + step[:p], first.ma + step[p:])
    better = _admissible(first) & _admissible(second)
    return ArmaEstimate(np.where(better, second.ar, first.ar), np.where(better, second.ma, first.ma))


def _cycles(w: np.ndarray, stride: int) -> np.ndarray:
    return np.maximum((~np.isnan(w)).sum(0) / stride, 1)


def _at_depth(
    w: np.ndarray, depth: np.ndarray, stride: int, recursion: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """The recursion's coefficients, run to each lane's own depth and padded with zeros."""
    depth = np.broadcast_to(depth, w.shape[1]).astype(int)
    covariances, result = autocovariances(w, depth.max(), stride), np.zeros((depth.max(), len(depth)))
    for steps in np.unique(depth):
        result[:steps, depth == steps] = recursion(covariances[: steps + 1, depth == steps])
    return result


METHODS = {
    "yule_walker": _moments,
    "burg": _burg,
    "moments": _moments,
    "innovations": _innovations,
    "hannan_rissanen": _hannan_rissanen,
}
AUTOREGRESSIVE = ("yule_walker", "burg")
