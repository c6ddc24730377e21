"""Multivariate least squares and small matrix algebra, with lanes last. An accelerator regresses."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from jarima.engine import buckets, devices, lanes
from jarima.engine.arrays import namespace
from jarima.families.least_squares import COLLINEAR, sweep

ColumnGroups = Sequence[np.ndarray]  # groups of columns, each (time, columns, lanes)


class MultivariateFit(NamedTuple):
    coefficients: np.ndarray  # (targets, columns, lanes); zero where not used
    inverse: np.ndarray  # (columns, columns, lanes) the inverse of the products of the columns used
    squares: np.ndarray  # (targets, targets, lanes) products of the residuals
    used: np.ndarray  # (columns, lanes)
    rows: np.ndarray
    singular: np.ndarray  # whether a mixture of the targets is fitted exactly


def cross_products(blocks: ColumnGroups, rows: np.ndarray) -> np.ndarray:
    """The products of the columns over the `rows`, (time, lanes), as (columns, columns, lanes).

    Other missing values count as zero.
    """
    # The rows are padded, since every length would be compiled.
    spare = int(buckets.bucket(len(rows))) - len(rows) if devices.current().keeps_arrays else 0
    if spare:
        blocks = [np.pad(block, ((0, spare), (0, 0), (0, 0))) for block in blocks]
        rows = np.pad(rows, ((0, spare), (0, 0)))
    return lanes.computed(_cross_products, (), list(blocks), rows)


def _cross_products(blocks: ColumnGroups, rows: np.ndarray) -> np.ndarray:
    xp = namespace(rows)
    columns = xp.concatenate(blocks, 1)
    if xp is not np:
        columns = xp.where(xp.isnan(columns) | ~rows[:, None], 0, columns)
        return xp.einsum("til,tjl->ijl", columns, columns)
    np.copyto(columns, 0, where=np.isnan(columns) | ~rows[:, None])
    result = np.empty((columns.shape[1], *columns.shape[1:]))
    for j in range(len(result)):
        result[j, j:] = result[j:, j] = np.einsum("tl,tcl->cl", columns[:, j], columns[:, j:])
    return result


def regress(moments: np.ndarray, k: int, count: np.ndarray, wanted: Any = None) -> MultivariateFit:
    """Regress the first `k` columns on the `wanted` of the rest. Later collinear columns are left out."""
    wanted = np.ones(moments[k:, 0].shape, bool) if wanted is None else wanted
    wanted = np.concatenate([np.zeros((k, len(count)), bool), wanted])
    return lanes.computed(_regressed, (k,), moments, count, wanted)


def _regressed(k: int, moments: np.ndarray, count: np.ndarray, wanted: np.ndarray) -> MultivariateFit:
    matrix, used = sweep(moments, range(k, len(moments)), wanted)
    used, squares = used[k:], matrix[:k, :k]
    singular = ~(pivots(squares) > COLLINEAR * moments[np.arange(k), np.arange(k)]).all(0)
    return MultivariateFit(
        matrix[:k, k:] * used, -matrix[k:, k:] * (used[:, None] & used), squares, used, count, singular
    )


def pivots(matrix: np.ndarray) -> np.ndarray:
    """Each variable's variance given those before it, as (k, lanes). Their product is the determinant."""
    variances = []
    for _ in range(len(matrix)):
        variances.append(matrix[0, 0])
        matrix = matrix[1:, 1:] - matrix[1:, :1] * (matrix[:1, 1:] / matrix[0, 0])
    return namespace(matrix).array(variances).reshape(len(variances), *matrix.shape[2:])


def log_determinant(matrix: np.ndarray) -> np.ndarray:
    return np.log(pivots(matrix)).sum(0)


def cholesky(matrix: np.ndarray) -> np.ndarray:
    """The lower Cholesky factor, with zero columns where the matrix is singular, and never an error."""
    result, left = np.zeros_like(matrix), matrix
    for j in range(len(matrix)):
        result[j:, j] = np.where(left[0, 0] > 0, left[:, 0] / np.sqrt(abs(left[0, 0])), 0)
        left = left[1:, 1:] - result[j + 1 :, j, None] * result[j + 1 :, j]
    return result


def matmul(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("ij...,jk...->ik...", a, b)


def lanes_first(matrices: np.ndarray, usable: Any = True) -> np.ndarray:
    """The matrices as `np.linalg` takes them, with the identity for those not `usable` or not finite."""
    usable = usable & np.isfinite(matrices).all((0, 1))
    return np.where(usable[:, None, None], np.moveaxis(matrices, -1, 0), np.eye(*matrices.shape[:2]))
