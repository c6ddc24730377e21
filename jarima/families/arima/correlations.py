"""Sample autocovariances and the recursions on them, in NumPy, with time or lag first and lanes last."""

from typing import NamedTuple

import numpy as np

from jarima.engine.arrays import added, assigned, namespace


class Levinson(NamedTuple):
    ar: np.ndarray  # (lags, lanes) of the highest order
    partials: np.ndarray  # (lags, lanes)
    variances: np.ndarray  # (lags + 1, lanes) of the prediction error at each order


def lagged(values: np.ndarray, lag: int, fill: float = np.nan) -> np.ndarray:
    moved = np.full_like(values, fill)
    moved[lag:] = values[: max(len(values) - lag, 0)]
    return moved


def lagged_products(values: np.ndarray, lags: int, stride: int = 1, first: int = 0) -> np.ndarray:
    """Sums of x[t] x[t - k stride] for k from `first` to `lags`. Gaps must be zero."""
    shifts = np.minimum(stride * np.arange(first, lags + 1), len(values))
    return np.array([np.vecdot(values[k:].T, values[: len(values) - k].T) for k in shifts])


def autocovariances(deviations: np.ndarray, lags: int, stride: int = 1) -> np.ndarray:
    """Sums over the observed pairs, divided by their number plus the lag: by n, if there is no NaN."""
    seen = ~np.isnan(deviations)
    pairs = lagged_products(1.0 * seen, lags, stride) + stride * np.arange(lags + 1)[:, None]
    return lagged_products(np.where(seen, deviations, 0), lags, stride) / pairs


def durbin_levinson(covariances: np.ndarray, largest: float = np.inf) -> Levinson:
    """The Yule-Walker equations of every order. Partial correlations are clipped to `largest`."""
    xp = namespace(covariances)
    ar, partials, variances = (xp.zeros_like(a) for a in (covariances[1:], covariances[1:], covariances))
    variances = assigned(variances, 0, covariances[0])
    for j in range(len(ar)):
        explained = (ar[:j] * covariances[j:0:-1]).sum(0)
        partial = xp.clip((covariances[j + 1] - explained) / variances[j], -largest, largest)
        ar = added(assigned(ar, j, partial), np.s_[:j], -partial * ar[:j][::-1])
        partials = assigned(partials, j, partial)
        variances = assigned(variances, j + 1, variances[j] * (1 - partial**2))
    return Levinson(ar, partials, variances)


def innovations(covariances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The weights of the last m one-step errors in the next prediction, and the errors' variances.

    This is the innovations algorithm, by Schur's rotations in O(m^2): column k of the Cholesky factor of
    the covariance matrix comes out of step k, and only its last row is kept.
    """
    column, change = covariances, covariances[1:]
    weights, variances = [], [covariances[0]]
    while len(change):
        weights.append(column[-1] / column[0])
        reflection = change[0] / column[0]
        column, change = column[:-1] - reflection * change, (change - reflection * column[:-1])[1:]
        variances.append(column[0])
    return np.reshape(weights[::-1], covariances[1:].shape), np.array(variances)


def burg(deviations: np.ndarray, order: int, stride: int = 1) -> Levinson:
    """Each partial correlation minimises the forward and backward errors of the stretches without NaN."""
    forward = backward = deviations
    ar, partials, variances = deviations[:0], [], [np.nanmean(deviations**2, 0)]
    for _ in range(order):
        backward = lagged(backward, stride)
        partial = 2 * np.nansum(forward * backward, 0) / np.nansum(forward**2 + backward**2, 0)
        forward, backward = forward - partial * backward, backward - partial * forward
        ar = np.concatenate([ar - partial * ar[::-1], partial[None]])
        partials.append(partial)
        variances.append(np.nansum(forward**2 + backward**2, 0) / (2 * np.isfinite(forward).sum(0)))
    return Levinson(ar, np.reshape(partials, ar.shape), np.array(variances))
