"""Power series in the backshift operator B, with the power on the first axis."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax


def delay(x: Array, steps: int) -> Array:
    """B^steps x(B), cut to the length of x. Negative steps drop the lowest powers."""
    if abs(steps) >= len(x):
        return jnp.zeros_like(x)
    return lax.pad(x, jnp.zeros((), x.dtype), [(steps, -steps, 0)] + [(0, 0, 0)] * (x.ndim - 1))


def advance(x: Array) -> Array:
    return delay(x, -1)


def resize(x: Array, size: int) -> Array:
    """Cut x, or pad it with zeros."""
    return lax.pad(x, jnp.zeros((), x.dtype), [(0, size - len(x), 0)] + [(0, 0, 0)] * (x.ndim - 1))


def one(size: int, like: Array) -> Array:
    """The polynomial 1, with the trailing axes and the type of `like`."""
    return resize(jnp.ones((1, *like.shape[1:]), like.dtype), size)


class Factored(NamedTuple):
    """(1 + short[0] B + short[1] B^2 + ...) (1 + seasonal[0] B^season + ...), kept sparse."""

    short: Array
    seasonal: Array
    season: int

    @property
    def degree(self) -> int:
        return len(self.short) + self.season * len(self.seasonal)

    def times(self, x: Array, direction: int = 1) -> Array:
        """The product with x, cut to its length. Direction -1 puts 1 / B in the place of B."""
        for coefficients, stride in ((self.short, direction), (self.seasonal, direction * self.season)):
            x = sum((c * delay(x, (j + 1) * stride) for j, c in enumerate(coefficients)), x)
        return x

    def expanded(self, size: int) -> Array:
        return self.times(one(size, self.short))


def quotient(numerators: Array, denominator: Array, terms: int) -> Array:
    """The first terms of each column of `numerators`, (power, column), over a monic polynomial."""

    def step(rest: Array, _: None) -> tuple[Array, Array]:
        return advance(rest - denominator[:, None] * rest[0]), rest[0]

    return lax.scan(step, numerators, length=terms)[1]
