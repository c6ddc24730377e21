"""Where the search for the ARMA coefficients begins."""

import numpy as np

from jarima.core.constraints import stepped_down, stepped_up
from jarima.families.arima.correlations import durbin_levinson
from jarima.families.arima.preparation import GRID
from jarima.families.arima.shape import Shape
from jarima.protocol.records import Prepared

START_GRID = GRID**0.5  # so that rounding in the data does not move a start
LONG_ORDER = 6  # of the autoregression whose errors stand for the shocks
LARGEST_PARTIAL = 0.95
# With both parts the likelihood has further peaks, where AR and MA roots nearly cancel. These (ar, ma)
# starts lie at a real root near 1, and with two terms each, at cycles of 12 and 6 steps and at short ones.
REAL_ROOT = [([0.9], [-0.8])]
ROOT_PAIRS = [([1.47, -0.72], [-1.47, 0.72]), ([0.85, -0.72], [-0.85, 0.72]), ([-1.0, -0.4], [0.4, -0.2])]


def starts(shape: Shape, prepared: Prepared, pairs: np.ndarray | None = None) -> np.ndarray:
    """`pairs` is how many roots could cancel in each lane; by default, as many as the shape has room for."""
    points = [regression_start(shape, prepared)]
    kind = np.minimum(min(shape.p, shape.q) if pairs is None else pairs, 2)
    for own, (ar, ma) in [(k, start) for k in np.unique(kind) for start in ([], REAL_ROOT, ROOT_PAIRS)[k]]:
        point = points[0].copy()
        point[: shape.p + shape.q] = 0
        point[: len(ar)] = np.arctanh(stepped_down(np, np.array(ar)))[:, None]
        point[shape.p : shape.p + len(ma)] = np.array(ma)[:, None]
        points.append(np.where(kind == own, point * prepared.movable, np.nan))
    return np.stack(points)


def regression_start(shape: Shape, prepared: Prepared) -> np.ndarray:
    """Hannan and Rissanen's (1982) two regressions, solved from autocovariances.

    The short and the seasonal part are each fitted as if the other were absent.
    """
    w, movable = prepared.loss_data.columns[:, 0], np.asarray(prepared.movable)
    ar, ma, sar, sma = shape.parts(movable)
    free = np.concatenate([*_one_part(w, 1, ar, ma), *_one_part(w, shape.season, sar, sma)])
    return np.rint(free / START_GRID) * START_GRID * movable


def _one_part(w: np.ndarray, stride: int, ar: np.ndarray, ma: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    p, q, lanes = len(ar), len(ma), w.shape[1]
    if not p + q:
        return np.zeros((0, lanes)), np.zeros((0, lanes))
    order = max(p, q) + (LONG_ORDER if stride == 1 else 2)
    lags = np.minimum(stride * np.arange(order + 1), len(w))
    covariances = np.array([np.einsum("tl,tl->l", w[lag:], w[: len(w) - lag]) for lag in lags])
    correlations = np.concatenate([np.ones((1, lanes)), covariances[1:] / np.maximum(covariances[0], 1e-300)])
    long, _, variances = durbin_levinson(correlations, 0.999)
    psi, variance = [np.ones(lanes)], variances[-1]
    for j in range(max(p, q)):
        psi.append((long[: j + 1] * psi[::-1]).sum(0))

    # Covariances among the lagged values and lagged shocks, and theirs with the present value.
    matrix = np.zeros((lanes, p + q, p + q))
    for i in range(p):
        matrix[:, i, :p] = correlations[abs(i - np.arange(p))].T
        for j in range(i, q):
            matrix[:, i, p + j] = matrix[:, p + j, i] = variance * psi[j - i]
    matrix[:, range(p, p + q), range(p, p + q)] = variance[:, None]
    target = np.concatenate([correlations[1 : p + 1], variance * np.array(psi[: q + 1])[1:]]).T
    use = np.concatenate([ar, ma]).T
    # The ridge settles a direction in which the two parts cancel.
    matrix = matrix * use[:, None] * use[:, :, None] + 0.01 * variance[:, None, None] * np.eye(p + q)
    solution = np.linalg.solve(matrix, (target * use)[:, :, None])[:, :, 0].T
    ma_partials = stepped_down(np, -solution[p:], LARGEST_PARTIAL)
    return np.arctanh(stepped_down(np, solution[:p], LARGEST_PARTIAL)), -stepped_up(np, ma_partials)
