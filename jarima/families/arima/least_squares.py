"""One small regression in every lane, in NumPy. A row with a NaN is left out."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

COLLINEAR = 1e-11  # of a regressor's sum of squares, left after the ones before it


class Solved(NamedTuple):
    coefficients: np.ndarray  # (regressors, lanes); zero for one that the earlier ones explain
    inverse: np.ndarray  # (regressors, regressors, lanes) of their products
    squares: np.ndarray  # (regressors + 1, lanes) of the residuals, after none, one, ... all of them
    used: np.ndarray  # (regressors, lanes)
    rows: np.ndarray  # (lanes,)


def products(columns: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Sums of products (columns, columns, lanes) of (time, lanes) columns, and the rows in them."""
    stacked = np.stack([column.T for column in np.broadcast_arrays(*columns)], 1)
    complete = ~np.isnan(stacked.sum(1))
    np.copyto(stacked, 0, where=~complete[:, None])
    return np.ascontiguousarray((stacked @ stacked.mT).T), complete.sum(1)


def solve(target: np.ndarray, regressors: Sequence[np.ndarray]) -> Solved:
    matrix, rows = products([target, *regressors])
    floor, squares = COLLINEAR * np.einsum("jjl->jl", matrix), [matrix[0, 0].copy()]
    used = np.zeros((len(regressors), len(rows)), bool)
    for j in range(1, len(matrix)):
        used[j - 1] = matrix[j, j] > floor[j]
        inverse = used[j - 1] / np.where(used[j - 1], matrix[j, j], 1)
        row = matrix[j].copy()
        row[j], matrix[j], matrix[:, j] = -1, 0, 0
        matrix -= row[:, None] * (row * inverse)
        squares.append(matrix[0, 0].copy())
    return Solved(matrix[0, 1:], -matrix[1:, 1:], np.array(squares), used, rows)


def residuals(target: np.ndarray, regressors: Sequence[np.ndarray]) -> np.ndarray:
    fitted = zip(solve(target, regressors).coefficients, regressors, strict=True)
    return target - sum(coefficient * regressor for coefficient, regressor in fitted)
