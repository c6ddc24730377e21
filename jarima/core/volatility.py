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

MEAN_SIZE = math.sqrt(2 / math.pi)  # of a standard normal
LARGEST_LOG = 30.0  # of a variance, in units of the series' own
GROUP = 4  # factors that are multiplied before a logarithm is taken


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Equation:
    """The coefficients of lag 1 and on have the same length."""

    omega: Array
    alpha: Array
    gamma: Array
    beta: Array
    exponential: bool = field(metadata={"static": True})

    @property
    def persistence(self) -> Array:
        """By lag: how much of a left-hand side is expected in a later one."""
        return self.beta if self.exponential else self.alpha + self.gamma / 2 + self.beta

    def begun(self, variance: Array) -> Array:
        """The state after a past in which every squared shock and every variance was `variance`."""
        later = sum(delay(self.persistence, -j) for j in range(len(self.beta)))
        return later * (jnp.log(variance) if self.exponential else variance)

    def variance(self, pending: Array) -> Array:
        return jnp.exp(self._left(pending)) if self.exponential else self._left(pending)

    def after(self, pending: Array, shock: Array, seen: Array | bool) -> Array:
        """A shock that is not `seen` has its expected effect."""
        left = self._left(pending)
        if self.exponential:
            z = shock * jnp.exp(-left / 2)
            news = self.alpha * (abs(z) - MEAN_SIZE) + self.gamma * z
        else:
            news = (self.alpha + self.gamma * (shock < 0)) * shock**2
        return advance(pending) + jnp.where(seen, news + self.beta * left, self.persistence * left)

    def _left(self, pending: Array) -> Array:
        left = self.omega + pending[0]
        return jnp.clip(left, -LARGEST_LOG, LARGEST_LOG) if self.exponential else left


def filtered(
    equation: Equation, pending: Array, shocks: Array, seen: Array, live: Array
) -> tuple[Array, Array]:
    """The last state, and each shock's variance given those before it."""

    def step(pending: Array, now: tuple[Array, ...]) -> tuple[Array, Array]:
        return jnp.where(now[2], equation.after(pending, *now[:2]), pending), equation.variance(pending)

    return lax.scan(step, pending, (shocks, seen, live))


def expected(equation: Equation, pending: Array, horizon: int) -> Array:
    """The variances of the next shocks. The exponential form takes them to be normal."""
    zeros = jnp.zeros((horizon, *pending.shape[1:]), pending.dtype)
    _, variances = filtered(equation, pending, zeros, zeros > 0, zeros == 0)
    if not equation.exponential:
        return variances
    # A later shock multiplies a variance by exp(a (|z| - sqrt(2 / pi)) + g z), whose mean is known.
    operator = one(len(pending) + 1, pending) - jnp.concatenate([zeros[:1], equation.beta])
    news = jnp.concatenate([jnp.stack([zeros[:1]] * 2, 1), jnp.stack([equation.alpha, equation.gamma], 1)])
    size, sign = quotient(news, operator, horizon).swapaxes(0, 1)
    halves = sum(jnp.exp(slope**2 / 2) * ndtr(slope) for slope in (size + sign, size - sign))
    return variances * jnp.exp(running_sum(jnp.log(halves) - MEAN_SIZE * size))


def simulated(equation: Equation, pending: Array, standard: Array) -> Array:
    """Shocks from `standard` ones of variance 1."""

    def step(pending: Array, z: Array) -> tuple[Array, Array]:
        shock = jnp.sqrt(equation.variance(pending)) * z
        return equation.after(pending, shock, True), shock

    return lax.scan(step, pending, standard)[1]


def log_product(factors: Array) -> Array:
    """A logarithm costs more than a step of the recursion, so there is one for every few factors."""
    padded = jnp.concatenate([factors, jnp.ones_like(factors[:1]).repeat(-len(factors) % GROUP, 0)])
    return jnp.log(math.prod(jnp.split(padded, GROUP))).sum(0)
