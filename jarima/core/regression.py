"""Generalised least squares from filtered columns: the series first, then its regressors."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jarima.core.complete import Errors


class Moments(NamedTuple):
    products: Array  # (columns, columns) sums of products of the standardised one-step errors
    log_determinant: Array


class Regression(NamedTuple):
    coefficients: Array  # (regressors,) zero where not used
    covariance: Array  # (regressors, regressors) in units of the shock variance
    squares: Array  # the residual sum of squares


def moments(errors: Errors) -> Moments:
    variance = jnp.where(errors.scored, errors.variance, 1)

    def add(total: Array, now: tuple[Array, Array]) -> tuple[Array, None]:
        values, weight = now
        return total + values[:, None] * (values * weight), None

    start = jnp.zeros_like(errors.values[0][:, None] * errors.values[0])
    products, _ = lax.scan(add, start, (errors.values, errors.scored / variance))
    return Moments(products, jnp.log(variance).sum(0))


def regress(products: Array, used: Array) -> Regression:
    """Sweep the `used` regressors out of the products (Goodnight 1979)."""
    index = jnp.arange(len(products)).reshape(-1, *[1] * (products.ndim - 2))

    def sweep(matrix: Array, now: tuple[Array, Array]) -> tuple[Array, None]:
        j, use = now
        inverse = 1 / jnp.where(use, matrix[j, j], 1)
        row, at = jnp.where(index == j, -1, matrix[j]), index == j
        others = jnp.where(at[:, None] | at, 0, matrix)
        return jnp.where(use, others - row[:, None] * (row * inverse), others), None

    swept, _ = lax.scan(sweep, products, (jnp.arange(1, len(products)), used))
    return Regression(swept[0, 1:], -swept[1:, 1:], swept[0, 0])


def profile_loglik(squares: Array, log_determinant: Array, count: Array) -> Array:
    """The Gaussian log-likelihood at the best shock variance, `squares / count`."""
    return -0.5 * (count * (jnp.log(2 * jnp.pi * squares / count) + 1) + log_determinant)
