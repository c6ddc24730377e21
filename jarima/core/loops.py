"""Loops over time that may stop early, so that padding costs nothing."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

# Up to JAX 0.11.0 a CPU unrolls a short sum by itself, and drops a barrier before it fuses operations.
UNROLLS_SUMS = jax.version.__version_info__ < (0, 11, 1)
WRITTEN_OUT = 32  # terms of a sum; more would take long to compile


def scan(
    step: Callable[[Any, Any], tuple[Any, Any]],
    carry: Any,
    inputs: Any,
    steps: Array | None,
    reverse: bool = False,
) -> tuple[Any, Any]:
    """`lax.scan` over the first `steps` rows, with zeros for the outputs after the last one taken.

    None takes all rows, and is the only form that reverse-mode differentiation accepts.
    """
    if steps is None:
        return lax.scan(step, carry, inputs, reverse=reverse)
    steps = jnp.minimum(steps, len(jax.tree.leaves(inputs)[0]))

    def body(t: Array, both: tuple[Any, Any]) -> tuple[Any, Any]:
        t = steps - 1 - t if reverse else t
        carry, output = step(both[0], jax.tree.map(lambda x: row(x, t), inputs))
        return carry, jax.tree.map(lambda rows, new: with_row(rows, t, new), both[1], output)

    shapes = jax.eval_shape(lambda: lax.scan(step, carry, inputs)[1])
    return lax.fori_loop(0, steps, body, (carry, jax.tree.map(lambda s: jnp.zeros(s.shape, s.dtype), shapes)))


def row(x: Array, t: Array) -> Array:
    return lax.dynamic_index_in_dim(x, t, keepdims=False, allow_negative_indices=False)


def with_row(x: Array, t: Array, new: Array) -> Array:
    return lax.dynamic_update_index_in_dim(x, new, t, 0, allow_negative_indices=False)


def with_border(matrix: Array, at: Array, new: Array) -> Array:
    """The matrix with `new` as both its row and its column `at`."""
    return lax.dynamic_update_index_in_dim(
        with_row(matrix, at, new), new, at, 1, allow_negative_indices=False
    )


def rotated(x: Array, by: Array) -> Array:
    """The rows of x from row `by` on, and round to the start."""
    rows = (jnp.arange(len(x)) + by) % len(x)
    return x.at[rows].get(mode="promise_in_bounds", unique_indices=True, wrap_negative_indices=False)


def lengthened(x: Array) -> Array:
    """The transpose of a shift: a zero goes in front on the first axis, and nothing is dropped."""
    return lax.pad(x, jnp.zeros((), x.dtype), [(1, 0, 0)] + [(0, 0, 0)] * (x.ndim - 1))


def total(x: Array, axis: int = 0) -> Array:
    """`x.sum(axis)`, for the inside of a time loop.

    A CPU runs a sum as a loop over its terms inside the loop over the lanes, and can vectorise the lanes
    only if the terms are written out. The barrier keeps XLA from adding them up again for each use.
    """
    if UNROLLS_SUMS or x.shape[axis] <= 1:
        return x.sum(axis)
    terms = jnp.moveaxis(x, axis, 0)
    if len(terms) > WRITTEN_OUT:
        rows = -(-len(terms) // WRITTEN_OUT)
        terms = jnp.pad(terms, [(0, -len(terms) % rows)] + [(0, 0)] * (x.ndim - 1))
        return total(total(terms.reshape(-1, rows, *terms.shape[1:])))
    return lax.optimization_barrier(reduce(lax.add, jnp.unstack(terms)))


def row_index(values: Array) -> Array:
    """0, 1, 2, ... for the rows of (time, ...) values, to compare with a number for each lane."""
    return jnp.arange(len(values)).reshape(-1, *[1] * (values.ndim - 1))
