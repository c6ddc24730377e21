"""Generalised least squares from filtered columns: the series first, then its regressors."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jarima.core.chandrasekhar import Errors
from jarima.core.loops import scan

# Variances are multiplied up, since a logarithm a step would cost as much as the step.
RESCALE = 2.0**40


class Moments(NamedTuple):
    products: Array  # (columns, columns) sums of products of the standardised one-step errors
    log_determinant: Array


class Regression(NamedTuple):
    coefficients: Array  # (regressors,) zero where not used
    covariance: Array  # (regressors, regressors) in units of the shock variance
    squares: Array  # the residual sum of squares


class RegressionSums(NamedTuple):
    products: Array
    determinant: Array
    rescaled: Array

    @staticmethod
    def empty(errors: Array) -> "RegressionSums":
        return RegressionSums(
            jnp.zeros_like(errors[:, None] * errors), jnp.ones_like(errors[0]), jnp.zeros_like(errors[0])
        )

    def plus(self, errors: Array, variance: Array, weight: Array) -> "RegressionSums":
        """`weight` is 1 / variance, or zero for a step that is not scored."""
        large, scored = self.determinant > RESCALE, weight != 0
        factor = jnp.where(scored, jnp.where(large, variance / RESCALE, variance), 1)
        products = self.products + errors[:, None] * (errors * weight)
        return RegressionSums(products, self.determinant * factor, self.rescaled + (scored & large))

    def moments(self, last_variance: Array | float = 1.0) -> Moments:
        """No exact one-step variance is below 1; a filter that ends there has lost its precision."""
        determinant = jnp.where(last_variance > 0.999, self.determinant, jnp.nan)
        return Moments(self.products, jnp.log(determinant) + self.rescaled * jnp.log(RESCALE))


def moments(errors: Errors, steps: Array | None = None) -> Moments:
    def add(sums: RegressionSums, now: Errors) -> tuple[RegressionSums, None]:
        variance = jnp.where(now.scored, now.variance, 1)
        return sums.plus(now.values, variance, now.scored / variance), None

    return scan(add, RegressionSums.empty(errors.values[0]), errors, steps)[0].moments()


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


def log_volume(products: Array, used: Array) -> Array:
    """The log-determinant of the products among the `used` regressors."""

    def eliminate(matrix: Array, now: tuple[Array, Array]) -> tuple[Array, Array]:
        j, use = now
        pivot = jnp.where(use, matrix[j, j], 1)
        return matrix - use * matrix[j][:, None] * (matrix[j] / pivot), jnp.log(pivot)

    return lax.scan(eliminate, products, (jnp.arange(1, len(products)), used))[1].sum(0)


def profile_loglik(squares: Array, log_determinant: Array, count: Array) -> Array:
    """The Gaussian log-likelihood at the best shock variance, `squares / count`."""
    return -0.5 * (count * (jnp.log(2 * jnp.pi * squares / count) + 1) + log_determinant)
