"""Pieces shared by the loops that sum a likelihood's moments and run only as far as the longest lane."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jarima.core.regression import Moments

# Variances are multiplied up, since a logarithm a step would cost as much as the step.
RESCALE = 2.0**40


class Sums(NamedTuple):
    products: Array
    determinant: Array
    rescaled: Array

    @staticmethod
    def empty(errors: Array) -> "Sums":
        return Sums(
            jnp.zeros_like(errors[:, None] * errors), jnp.ones_like(errors[0]), jnp.zeros_like(errors[0])
        )

    def plus(self, errors: Array, variance: Array, weight: Array) -> "Sums":
        """`weight` is 1 / variance, or zero for a step that is not scored."""
        large, scored = self.determinant > RESCALE, weight != 0
        factor = jnp.where(scored, jnp.where(large, variance / RESCALE, variance), 1)
        products = self.products + errors[:, None] * (errors * weight)
        return Sums(products, self.determinant * factor, self.rescaled + (scored & large))

    def moments(self, last_variance: Array) -> Moments:
        """No exact one-step variance is below the shocks'; a filter that ends there has lost its precision."""
        determinant = jnp.where(last_variance > 0.999, self.determinant, jnp.nan)
        return Moments(self.products, jnp.log(determinant) + self.rescaled * jnp.log(RESCALE))


def row(x: Array, t: Array) -> Array:
    return lax.dynamic_index_in_dim(x, t, keepdims=False, allow_negative_indices=False)


def with_row(x: Array, t: Array, new: Array) -> Array:
    return lax.dynamic_update_index_in_dim(x, new, t, 0, allow_negative_indices=False)


def lengthened(x: Array, axes: int = 1) -> Array:
    """The transpose of a shift: a zero goes in front on the first axes, and nothing is dropped."""
    return lax.pad(x, jnp.zeros((), x.dtype), [(1, 0, 0)] * axes + [(0, 0, 0)] * (x.ndim - axes))
