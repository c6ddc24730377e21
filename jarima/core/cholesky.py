"""Cholesky's factor, in a form that several threads can run on batches at once.

On a CPU, JAX shares a batch of large factorisations among the threads that also run the programs, and waits
for them. With as many programs running as there are threads, all wait for ever. So there, a batch is a loop.
"""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array, custom_batching, lax
from jax.scipy.linalg import solve_triangular


def factor(matrix: Array) -> Array:
    """The lower triangle L with L @ L.T = matrix."""
    return _in_turn_on_a_cpu(jnp.linalg.cholesky, matrix)


def inverse_factor(matrix: Array) -> Array:
    """The lower triangle R with R.T @ R = the inverse of the matrix."""

    def inverted(matrix: Array) -> Array:
        identity = jnp.eye(len(matrix), dtype=matrix.dtype)
        return solve_triangular(jnp.linalg.cholesky(matrix, symmetrize_input=False), identity, lower=True)

    return _in_turn_on_a_cpu(inverted, matrix)


def _in_turn_on_a_cpu(function: Callable[[Array], Array], matrix: Array) -> Array:
    return lax.platform_dependent(matrix, cpu=custom_batching.sequential_vmap(function), default=function)
