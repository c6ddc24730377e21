"""Least squares from sums of products, for many lanes in NumPy, each with its own choice of regressors."""

from collections.abc import Iterable

import numpy as np

COLLINEAR = 1e-10  # of a column's sum of squares, left after the columns before it


def products_of(columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """(columns, columns, lanes) from (time, columns, lanes), over the `rows`, (time, lanes)."""
    by_lane = np.ascontiguousarray(np.where(rows[:, None], columns, 0).T)
    return np.ascontiguousarray((by_lane @ by_lane.mT).T)


def swept(
    products: np.ndarray, regressors: Iterable[int], wanted: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The products with these columns swept out, and (columns, lanes) which of them were independent.

    Between a swept column and another stands a coefficient; between two others, the product of their
    residuals; and between two swept ones, minus the inverse of their products.
    """
    matrix, used = products.copy(), np.zeros(products.shape[1:], bool)
    for j in regressors:
        used[j] = (matrix[j, j] > COLLINEAR * products[j, j]) & (True if wanted is None else wanted[j])
        column = matrix[j].copy()
        inverse = used[j] / np.where(used[j], column[j], 1)
        matrix -= column[:, None] * (column * inverse)
        matrix[j] = matrix[:, j] = np.where(used[j], column * inverse, column)
        matrix[j, j] = np.where(used[j], -inverse, column[j])
    return matrix, used


def lagged(values: np.ndarray, lags: Iterable[int]) -> np.ndarray:
    """(time, lags, ...), with NaN before the start."""
    lags = list(lags)
    result = np.full((len(values), len(lags), *values.shape[1:]), np.nan)
    for j, lag in enumerate(lags):
        result[lag:, j] = values[: max(len(values) - lag, 0)]
    return result
