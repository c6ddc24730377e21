"""Sums and extremes over many steps, taken several at a time.

For a CPU, XLA writes out a lone long reduction as a tree, which takes as long to compile as several other
operations. A reduction with more than one result stays one short loop, and on a GPU it is one launch.
NumPy's arrays are reduced by NumPy.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax


def sums(*arrays: Any, axis: int = -1) -> Sequence[Any]:
    """The sum of each array, in floating point. The arrays broadcast."""
    if all(isinstance(array, np.ndarray) for array in arrays):
        return [array.sum(axis, dtype=float) for array in np.broadcast_arrays(*arrays)]
    return _reduced(lax.add, 0.0, axis, arrays)


def summed(array: Any, axis: int = -1) -> Any:
    return sums(array, array, axis=axis)[0]


def extremes(values: Any, chosen: Any, axis: int = -1) -> tuple[Any, Any]:
    """The lowest and the highest of the chosen values. They are infinite, and reversed, without any."""
    if isinstance(values, np.ndarray) and isinstance(chosen, np.ndarray):
        return np.where(chosen, values, np.inf).min(axis), np.where(chosen, values, -np.inf).max(axis)
    both = jnp.where(chosen, values, np.inf), jnp.where(chosen, -values, np.inf)
    lowest, negated = _reduced(lax.min, np.inf, axis, both)
    return lowest, -negated


@partial(jax.jit, static_argnums=(0, 1, 2))
def _reduced(join: Callable[..., Array], start: float, axis: int, arrays: Sequence[Any]) -> Sequence[Array]:
    floats = [array.astype(float) for array in jnp.broadcast_arrays(*arrays)]
    starts = [np.array(start, floats[0].dtype)] * len(floats)
    found = lax.reduce(floats, starts, lambda a, b: list(map(join, a, b)), [axis % floats[0].ndim])
    # Without the barrier, XLA would drop a result that is not used, and leave the other one alone.
    return lax.optimization_barrier(found)
