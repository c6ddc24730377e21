"""Where the search for the ARMA coefficients begins."""

from typing import Any

import numpy as np

from jarima.core.constraints import stepped_down, stepped_up
from jarima.engine import lanes, resident
from jarima.engine.arrays import assigned, namespace
from jarima.families.arima.correlations import durbin_levinson
from jarima.families.arima.preparation import GRID
from jarima.families.arima.shape import ArimaShape
from jarima.protocol.records import Prepared

START_GRID = GRID**0.5  # so that rounding in the data does not move a start
LONG_ORDER = 6  # of the autoregression whose errors stand for the shocks
LARGEST_PARTIAL = 0.95
# With both parts the likelihood has further peaks, where AR and MA roots nearly cancel. These (ar, ma)
# starts lie at a real root near 1, and with two terms each, at cycles of 12 and 6 steps and at short ones.
REAL_ROOT = [([0.9], [-0.8])]
ROOT_PAIRS = [([1.47, -0.72], [-1.47, 0.72]), ([0.85, -0.72], [-0.85, 0.72]), ([-1.0, -0.4], [0.4, -0.2])]


def starts(shape: ArimaShape, prepared: Prepared, pairs: np.ndarray | None = None) -> Any:
    """`pairs` is how many roots could cancel in each lane; by default, as many as the shape has room for.

    For lanes that stay on the device, the result is a list of each start's points there.
    """
    kind = np.broadcast_to(
        np.minimum(min(shape.p, shape.q) if pairs is None else pairs, 2), len(prepared.observations)
    )
    kinds, stays = tuple(k for k in (1, 2) if (kind == k).any()), resident.is_here(prepared.movable)
    found = lanes.computed(
        _starts, (shape, kinds), prepared.loss_data.columns, prepared.movable, kind, keep=stays
    )
    return found if stays else np.stack(found)


def _starts(shape: ArimaShape, kinds: tuple[int, ...], columns: Any, movable: Any, kind: Any) -> list[Any]:
    xp, points = namespace(columns), [_regression_start(shape, columns, movable)]
    for own, (ar, ma) in [(k, start) for k in kinds for start in ([], REAL_ROOT, ROOT_PAIRS)[k]]:
        short = np.zeros((shape.p + shape.q, 1))
        short[: len(ar), 0], short[shape.p : shape.p + len(ma), 0] = (
            np.arctanh(stepped_down(np, np.array(ar))),
            ma,
        )
        point = assigned(points[0].copy(), np.s_[: len(short)], short)
        points.append(xp.where(kind == own, point * movable, np.nan))
    return points


def regression_start(shape: ArimaShape, prepared: Prepared) -> np.ndarray:
    """Hannan and Rissanen's (1982) two regressions, solved from autocovariances.

    The short and the seasonal part are each fitted as if the other were absent.
    """
    columns, movable = prepared.loss_data.columns, prepared.movable
    return lanes.computed(_regression_start, (shape,), columns, movable, keep=resident.is_here(movable))


def _regression_start(shape: ArimaShape, columns: np.ndarray, movable: np.ndarray) -> np.ndarray:
    xp, w, (ar, ma, sar, sma) = namespace(columns), columns[:, 0], shape.parts(movable)
    free = xp.concatenate([*_one_part(w, 1, ar, ma), *_one_part(w, shape.season, sar, sma)])
    return xp.rint(free / START_GRID) * START_GRID * movable


def _one_part(w: np.ndarray, stride: int, ar: np.ndarray, ma: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    xp, p, q = namespace(w), len(ar), len(ma)
    if not p + q:
        return w[:0], w[:0]
    order, one = max(p, q) + (LONG_ORDER if stride == 1 else 2), xp.ones_like(w[0])
    lags = np.minimum(stride * np.arange(order + 1), len(w))
    covariances = xp.stack([xp.einsum("tl,tl->l", w[lag:], w[: len(w) - lag]) for lag in lags])
    correlations = xp.concatenate([one[None], covariances[1:] / xp.maximum(covariances[0], 1e-300)])
    long, _, variances = durbin_levinson(correlations, 0.999)
    psi = [one]
    for j in range(max(p, q)):
        psi.append((long[: j + 1] * xp.stack(psi[::-1])).sum(0))

    # Covariances among the lagged values and lagged shocks, and in the last column with the present value.
    variance, of_shock = variances[-1], [variances[-1] * weight for weight in psi]
    among_values = [[correlations[abs(i - j)] for j in range(p)] for i in range(p)]
    across = [[of_shock[j - i] if j >= i else 0 * one for j in range(q)] for i in range(p)]
    rows = [[*among_values[i], *across[i], correlations[i + 1]] for i in range(p)] + [
        [*(row[j] for row in across), *(variance * (i == j) for i in range(q)), of_shock[j + 1]]
        for j in range(q)
    ]
    use = xp.concatenate([ar, ma, one[None] > 0])
    # The ridge settles a direction in which the two parts cancel.
    matrix = xp.array(rows) * use[:-1, None] * use + 0.01 * variance * np.eye(p + q, p + q + 1)[..., None]
    for j in range(p + q):
        row = matrix[j] / matrix[j, j]
        matrix = assigned(matrix - matrix[:, j, None] * row, j, row)
    ma_partials = stepped_down(xp, -matrix[p:, -1], LARGEST_PARTIAL)
    return xp.arctanh(stepped_down(xp, matrix[:p, -1], LARGEST_PARTIAL)), -stepped_up(xp, ma_partials)
