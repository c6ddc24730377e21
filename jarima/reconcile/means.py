"""Minimum-trace reconciliation with a diagonal covariance (Wickramasuriya, Athanasopoulos and Hyndman 2019).

The parts b minimise the squared distances of b and of their sums A b from the base forecasts, each over its
variance. With V and W for the variances of the parts and of the totals, b = base + V A' m, where
(W + A V A') m is how far the totals' base forecasts exceed the sums of their parts'. That system has a row
for each total, and conjugate gradients solve it with nothing but products with the sparse A.
"""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from jarima.data.tables.totals import Hierarchy
from jarima.errors import SeriesWarning

TOLERANCE = 1e-11
MOST_ITERATIONS = 2000
MOST_ROUNDS = 30  # of choosing the parts that are held at their floors
KEPT = 0.25  # of its own forecast, below which no part that was never negative is pushed
LEAST_VARIANCE_SHARE = (
    1e-6  # A total's variance is at least this share of its parts', which keeps the system regular.
)
BLOCK_NUMBERS = 2**21  # series times forecasts


def reconciled_means(
    totals: Hierarchy, means: np.ndarray, variances: np.ndarray, is_floored: np.ndarray
) -> np.ndarray:
    """All are (series, forecasts), and each column is reconciled alone.

    What is floored stays at or above 0, and such a part keeps a share of its own mean.
    A part whose mean is NaN adds nothing and stays NaN, and such a total is the sum of its parts.
    """
    result, width = np.empty(means.shape), max(BLOCK_NUMBERS // len(means), 1)
    is_floored = np.broadcast_to(is_floored, means.shape)
    for start in range(0, means.shape[1], width):
        own = np.s_[:, start : start + width]
        parts = _parts(totals, means[own], variances[own], is_floored[own][totals.parts])
        result[own] = summed_above_floors(totals, parts, variances[own][totals.parts], is_floored[own])
    return result


def summed_above_floors(
    totals: Hierarchy, parts: np.ndarray, variances: np.ndarray, is_floored: np.ndarray
) -> np.ndarray:
    """All series, from parts that are raised where a total that was never negative would be so.

    That takes parts that may be negative, such as returns beside sales. Raising a part lowers no other total.
    """
    result = totals.summed(parts)
    for parents in totals.parents[::-1]:
        deficit = np.where(is_floored[parents], np.maximum(-result[parents], 0), 0)
        if deficit.any():
            share = np.where(np.isnan(parts), 0, np.nan_to_num(variances) + np.finfo(float).tiny)
            whole = totals.summed(share)[parents]
            parts = parts + deficit * np.divide(share, whole, out=np.zeros(whole.shape), where=whole > 0)
            result = totals.summed(parts)
    return np.where(is_floored, np.maximum(result, 0), result)  # Rounding may leave a trace below zero.


def _parts(totals: Hierarchy, means: np.ndarray, variances: np.ndarray, is_floored: np.ndarray) -> np.ndarray:
    matrix, is_known = totals.matrix, np.isfinite(means) & np.isfinite(variances)
    base, variance = (np.where(is_known, array, 0)[totals.parts] for array in (means, variances))
    wanted, is_wanted = np.where(is_known, means, 0)[totals.sums], is_known[totals.sums]
    # Nothing can move under a total whose parts are all certain, or that has no forecast of its own.
    is_wanted &= (spread := matrix @ variance) > 0
    doubt = np.where(is_wanted, np.maximum(variances[totals.sums], LEAST_VARIANCE_SHARE * spread), 1)

    floor = KEPT * totals.limits_parts * base.clip(0)
    multipliers, is_held = np.zeros(wanted.shape), is_floored & (base < 0)
    for _ in range(MOST_ROUNDS):
        free = np.where(is_held, 0, variance)
        excess = np.where(is_wanted, wanted - matrix @ np.where(is_held, floor, base), 0)
        multipliers = _solved(
            _product(matrix, free, doubt, is_wanted), doubt + matrix @ free, excess, multipliers
        )
        parts = base + variance * (matrix.T @ multipliers)
        # A held part is released once it would rise, so this ends at the constrained minimum.
        was_held, is_held = is_held, is_floored & (parts < floor)
        if (is_held == was_held).all():
            break
    else:
        _warn(f"{MOST_ROUNDS} rounds")
    return np.where(np.isnan(means[totals.parts]), np.nan, np.where(is_held, floor, parts))


def _product(
    matrix: Any, free: np.ndarray, doubt: np.ndarray, is_wanted: np.ndarray
) -> Callable[[np.ndarray], np.ndarray]:
    return lambda x: is_wanted * (doubt * x + matrix @ (free * (matrix.T @ x)))


def _solved(
    product: Callable[[np.ndarray], np.ndarray], diagonal: np.ndarray, right: np.ndarray, start: np.ndarray
) -> np.ndarray:
    """Conjugate gradients for every column at once, where SciPy's takes one system at a time."""
    x, residual = start, right - product(start)
    direction = scaled = residual / diagonal
    size, enough = (residual * scaled).sum(0), TOLERANCE**2 * (right**2 / diagonal).sum(0)
    for _ in range(MOST_ITERATIONS):
        if not (is_open := size > enough).any():
            return x
        image = product(direction)
        step = np.divide(size, (direction * image).sum(0), out=0 * size, where=is_open)
        x, residual = x + step * direction, residual - step * image
        scaled = residual / diagonal
        before, size = size, (residual * scaled).sum(0)
        direction = scaled + np.divide(size, before, out=0 * size, where=is_open) * direction
    _warn(f"{MOST_ITERATIONS:,} iterations")
    return x


def _warn(budget: str) -> None:
    text = f"Reconciliation stopped after {budget}. The forecasts add up, but better ones may do so too."
    warnings.warn(text, SeriesWarning, stacklevel=2)
