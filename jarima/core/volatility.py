"""Conditional variances. With shocks a of variance h, and z = a / sqrt(h):

    GARCH and GJR   h     = omega + alpha(B) a² + gamma(B) a² [a < 0] + beta(B) h
    exponential     log h = omega + alpha(B) (|z| - sqrt(2 / pi)) + gamma(B) z + beta(B) log h

The state, `pending`, holds what the past has already added to each of the next right-hand sides.
"""

import math
from dataclasses import dataclass, field

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.scipy.special import ndtr

from jarima.core.chandrasekhar import running_sum
from jarima.core.polynomials import advance, delay, one, quotient

MEAN_ABS_NORMAL = math.sqrt(2 / math.pi)  # the mean of |z| for a standard normal z
LARGEST_LOG_VARIANCE = 30.0  # the largest log variance, in units of the series' own variance
FACTORS_PER_LOG = 4  # how many factors are multiplied before a logarithm is taken


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class VarianceEquation:
    """One of the equations above. `alpha`, `gamma` and `beta` start at lag 1, and have the same length."""

    omega: Array
    alpha: Array
    gamma: Array
    beta: Array
    exponential: bool = field(metadata={"static": True})

    @property
    def persistence(self) -> Array:
        """The share of a left-hand side that is expected in a later one, by lag."""
        return self.beta if self.exponential else self.alpha + self.gamma / 2 + self.beta

    def initial_state(self, variance: Array) -> Array:
        """The state after a past in which every squared shock and every variance was `variance`."""
        later = sum(delay(self.persistence, -j) for j in range(len(self.beta)))
        return later * (jnp.log(variance) if self.exponential else variance)

    def variance(self, pending: Array) -> Array:
        return jnp.exp(self._left_side(pending)) if self.exponential else self._left_side(pending)

    def next_state(self, pending: Array, shock: Array, observed: Array | bool) -> Array:
        """The state one step later. A shock that is not `observed` has its expected effect."""
        left = self._left_side(pending)
        if self.exponential:
            z = shock * jnp.exp(-left / 2)
            news = self.alpha * (abs(z) - MEAN_ABS_NORMAL) + self.gamma * z
        else:
            news = (self.alpha + self.gamma * (shock < 0)) * shock**2
        return advance(pending) + jnp.where(observed, news + self.beta * left, self.persistence * left)

    def _left_side(self, pending: Array) -> Array:
        left = self.omega + pending[0]
        return jnp.clip(left, -LARGEST_LOG_VARIANCE, LARGEST_LOG_VARIANCE) if self.exponential else left


def filter_variances(
    equation: VarianceEquation, pending: Array, shocks: Array, observed: Array, live: Array
) -> tuple[Array, Array]:
    """The last state, and each shock's variance given those before it."""

    def step(pending: Array, inputs: tuple[Array, ...]) -> tuple[Array, Array]:
        shock, is_observed, is_live = inputs
        following = jnp.where(is_live, equation.next_state(pending, shock, is_observed), pending)
        return following, equation.variance(pending)

    return lax.scan(step, pending, (shocks, observed, live))


def forecast_variances(equation: VarianceEquation, pending: Array, horizon: int) -> Array:
    """The variances of the next shocks. The exponential form takes them to be normal."""
    zeros = jnp.zeros((horizon, *pending.shape[1:]), pending.dtype)
    _, variances = filter_variances(equation, pending, zeros, zeros > 0, zeros == 0)
    if not equation.exponential:
        return variances
    # A later shock multiplies a variance by exp(a (|z| - sqrt(2 / pi)) + g z), whose mean is known.
    operator = one(len(pending) + 1, pending) - jnp.concatenate([zeros[:1], equation.beta])
    news = jnp.concatenate([jnp.stack([zeros[:1]] * 2, 1), jnp.stack([equation.alpha, equation.gamma], 1)])
    size, sign = quotient(news, operator, horizon).swapaxes(0, 1)
    halves = sum(jnp.exp(slope**2 / 2) * ndtr(slope) for slope in (size + sign, size - sign))
    return variances * jnp.exp(running_sum(jnp.log(halves) - MEAN_ABS_NORMAL * size))


def simulate_shocks(equation: VarianceEquation, pending: Array, standard: Array) -> Array:
    """The shocks that follow from `standard` ones of variance 1."""

    def step(pending: Array, z: Array) -> tuple[Array, Array]:
        shock = jnp.sqrt(equation.variance(pending)) * z
        return equation.next_state(pending, shock, True), shock

    return lax.scan(step, pending, standard)[1]


def log_product(factors: Array) -> Array:
    """The sum of the factors' logarithms. One costs more than a step of the recursion, so few are taken."""
    padded = jnp.concatenate([factors, jnp.ones_like(factors[:1]).repeat(-len(factors) % FACTORS_PER_LOG, 0)])
    return jnp.log(math.prod(jnp.split(padded, FACTORS_PER_LOG))).sum(0)
