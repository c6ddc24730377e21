"""Least squares from sums of products, for many lanes in NumPy, each with its own choice of regressors."""

from collections.abc import Iterable

import numpy as np

from jarima.engine.arrays import assigned, namespace

COLLINEAR = 1e-10  # the least share of a column's sum of squares that the columns before it must leave


def cross_products(columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The products of (time, columns, lanes) over the `rows`, (time, lanes), as (columns, columns, lanes)."""
    by_lane = np.ascontiguousarray(np.where(rows[:, None], columns, 0).T)
    return np.ascontiguousarray((by_lane @ by_lane.mT).T)


def sweep(
    products: np.ndarray, regressors: Iterable[int], wanted: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Sweep out these columns. Returns the products, and which columns were independent, (columns, lanes).

    Between a swept column and another stands a coefficient; between two others, the product of their
    residuals; and between two swept ones, minus the inverse of their products.
    """
    xp = namespace(products)
    matrix, used = products.copy(), xp.zeros(products.shape[1:], bool)
    for j in regressors:
        use = (matrix[j, j] > COLLINEAR * products[j, j]) & (True if wanted is None else wanted[j])
        column = matrix[j].copy()
        inverse = use / xp.where(use, column[j], 1)
        matrix -= column[:, None] * (column * inverse)
        border = assigned(xp.where(use, column * inverse, column), j, xp.where(use, -inverse, column[j]))
        matrix, used = assigned(assigned(matrix, j, border), np.s_[:, j], border), assigned(used, j, use)
    return matrix, used


def lagged(values: np.ndarray, lags: Iterable[int]) -> np.ndarray:
    """The values at these lags, as (time, lags, ...), with NaN before the start."""
    lags = list(lags)
    result = np.full((len(values), len(lags), *values.shape[1:]), np.nan)
    for j, lag in enumerate(lags):
        result[lag:, j] = values[: max(len(values) - lag, 0)]
    return result
