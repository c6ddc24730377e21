"""Sums and extremes over many steps, in forms that are quick to compile.

For a CPU, XLA writes out a long reduction as a tree, which takes as long to compile as several other
operations. It leaves a matrix product to a library, and a reduction with two results as one short loop.
NumPy's arrays are reduced by NumPy.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

SHORT = 32  # terms, up to which a sum is not made a tree
COPIES = 8  # of a sum, since XLA would compile the product with a single column itself


def sums(*arrays: Any, axis: int = -1) -> Sequence[Any]:
    """The sum of each array, in floating point. The arrays broadcast."""
    if all(isinstance(array, np.ndarray) for array in arrays):
        return [array.sum(axis, dtype=float) for array in np.broadcast_arrays(*arrays)]
    return _sums(axis, arrays)


def summed(array: Any, axis: int = -1) -> Any:
    return sums(array, axis=axis)[0]


def extremes(values: Any, chosen: Any, axis: int = -1) -> tuple[Any, Any]:
    """The lowest and the highest of the chosen values. They are infinite, and reversed, without any."""
    if isinstance(values, np.ndarray) and isinstance(chosen, np.ndarray):
        return np.where(chosen, values, np.inf).min(axis), np.where(chosen, values, -np.inf).max(axis)
    both = jnp.where(chosen, 1.0 * values, np.inf), jnp.where(chosen, 1.0 * values, -np.inf)
    starts = tuple(np.array([np.inf, -np.inf], both[0].dtype))
    found = lax.reduce(both, starts, _outer, [axis % both[0].ndim])
    # Without the barrier, XLA would drop a result that is not used, and make a tree of the other.
    return lax.optimization_barrier(found)


@partial(jax.jit, static_argnums=0)
def _sums(axis: int, arrays: Sequence[Any]) -> list[Array]:
    rows = jnp.stack([jnp.moveaxis(each, axis, -1) for each in jnp.broadcast_arrays(*arrays)], dtype=float)
    if (terms := rows.shape[-1]) <= SHORT:
        return list(rows.sum(-1))

    def as_product(rows: Array) -> Array:
        return (rows @ np.ones((terms, COPIES)))[..., 0]

    # A GPU's compiler fails on some products with a constant, and makes no trees.
    return list(lax.platform_dependent(rows, cpu=as_product, default=partial(jnp.sum, axis=-1)))


def _outer(one: tuple[Array, Array], other: tuple[Array, Array]) -> tuple[Array, Array]:
    return lax.min(one[0], other[0]), lax.max(one[1], other[1])
