"""Differences of many lanes, each by its own orders, with or without gaps."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jarima.core import diffuse
from jarima.core.polynomials import delay, one
from jarima.engine import lanes
from jarima.engine.arrays import assigned, namespace, surely
from jarima.engine.lanes import Kernel
from jarima.families.arima.shape import ArimaShape
from jarima.protocol.series import Series


class Differenced(NamedTuple):
    columns: np.ndarray  # (time, columns, lanes); zero where not scored
    scored: np.ndarray  # (time, lanes); without gaps, the first steps
    direction: Any = None  # of the `Schedule`, with gaps
    unidentified: Any = False


def polynomial(shape: ArimaShape, d: Array, seasonal_d: Array) -> Array:
    poly = one(shape.degree + 1, 1.0 * d[None])
    for order, room, lag in ((d, shape.d, 1), (seasonal_d, shape.D, shape.season)):
        for j in range(room):
            poly = poly - (order > j) * delay(poly, lag)
    return poly


def plain(columns: np.ndarray, d: np.ndarray, seasonal_d: np.ndarray, shape: ArimaShape) -> np.ndarray:
    """Differences moved up to the first row. The rows left over at the end are zero."""
    xp = namespace(columns)
    for order, room, lag in ((d, shape.d, 1), (seasonal_d, shape.D, shape.season)):
        for j in range(room):
            if not surely(order <= j):
                changes = assigned(xp.zeros_like(columns), np.s_[:-lag], columns[lag:] - columns[:-lag])
                columns = changes if surely(order > j) else xp.where(order > j, changes, columns)
    return columns


def difference(
    shape: ArimaShape, series: Series, columns: np.ndarray, d: Any, seasonal_d: Any
) -> Differenced:
    """`columns` may hold any finite numbers in the gaps and after the end."""
    time = np.arange(len(columns))[:, None]
    if shape.gaps:
        kernel = Kernel(_across_gaps, (shape,), True, len(columns) * shape.degree + shape.degree**2)
        return lanes.run(kernel, columns, series.observed, time < series.length, 1.0 * d, 1.0 * seasonal_d)
    scored = time < series.length - d - shape.season * seasonal_d.astype(int)
    return Differenced(plain(columns, d, seasonal_d, shape) * scored[:, None], scored)


def _across_gaps(
    shape: ArimaShape, columns: Array, observed: Array, live: Array, d: Array, seasonal_d: Array
) -> Any:
    differences = polynomial(shape, d, seasonal_d)
    unknowns = diffuse.starting_unknowns(differences, d + shape.season * seasonal_d)
    left, plan = diffuse.schedule(differences, unknowns, observed, live, live.sum(0).max())
    unidentified = jnp.max(abs(left), (0, 1)) > diffuse.NEGLIGIBLE
    results: Any = diffuse.differenced(differences, plan, columns), plan.scored, plan.direction, unidentified
    return Differenced(*results)
