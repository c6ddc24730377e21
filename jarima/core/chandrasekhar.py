"""The exact filter for a series without gaps, in O(r) a step.

This is the Chandrasekhar recursion (Morf, Sidhu and Kailath 1974). The state is the polynomial whose
quotient by the full AR operator lists the forecasts. In that form the recursion has no inner
products, and the coefficients enter the covariance only through its start.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jarima.core.covariance import causal_part
from jarima.core.loops import scan
from jarima.core.polynomials import Factored, advance, quotient, resize


class Generator(NamedTuple):
    """Two vectors that stand for the state's covariance P, in units of the shock variance."""

    column: Array  # (r,) P[:, 0]; its first element is the next innovation's variance
    change: Array  # (r,) the next P is this one less outer(change, change) / column[0]

    def rotated(self, reflection: Array) -> "Generator":
        column, change = self
        return Generator(column - reflection * change, advance(change - reflection * column))

    def observed(self) -> "Generator":
        return self.rotated(self.change[0] / self.column[0])


class Errors(NamedTuple):
    values: Array  # (time, columns) one-step errors
    variance: Array  # (time,) in units of the shock variance
    scored: Array  # (time,) whether the step counts in the likelihood


def stationary_generator(ar: Factored, ma: Factored, size: int) -> Generator:
    half = resize(causal_part(ar, ma), size)
    centre = half[0] * ar.expanded(size)
    return Generator(half + centre, advance(half - centre))


def next_state(state: Array, operator: Array, gain: Array, value: Array, error: Array) -> Array:
    """The state, (r, columns), after a value. `operator` is the AR polynomial times the differences."""
    return advance(state + gain[:, None] * error - operator[:, None] * value)


def run(
    ar: Array,
    operator: Array,
    start: tuple[Array, Generator],
    columns: Array,
    scored: Array,
    live: Array,
    steps: Array | None = None,
) -> tuple[tuple[Array, Generator], Errors]:
    """Filter `columns`, (time, columns). Live steps that are not scored only start the differences."""

    def step(carry: tuple[Array, Generator], now: tuple[Array, ...]) -> tuple[tuple, Errors]:
        (state, generator), (value, counts, moves) = carry, now
        error, variance = value - state[0], generator.column[0]
        gain = jnp.where(counts, generator.column / variance, ar)
        state = jnp.where(moves, next_state(state, operator, gain, value, error), state)
        pairs = zip(generator.observed(), generator, strict=True)
        generator = Generator(*(jnp.where(counts, new, old) for new, old in pairs))
        return (state, generator), Errors(error, variance, counts)

    return scan(step, start, (columns, scored, live), steps)


def forecast_variance(operator: Array, generator: Generator, horizon: int) -> Array:
    """Exact for the finite past: each lead adds what one more observation would have taught."""
    responses = quotient(jnp.stack([generator.column, generator.change], 1), operator, horizon)
    column, change = responses[:, 0], responses[:, 1]
    earlier_change = jnp.concatenate([jnp.zeros_like(change[:1]), change[:-1]])
    return running_sum(column**2 - earlier_change**2) / generator.column[0]


def running_sum(x: Array) -> Array:
    # jnp.cumsum lowers to a windowed reduction, which is quadratic on a CPU.
    return lax.scan(lambda total, term: (total + term,) * 2, jnp.zeros_like(x[0]), x)[1]


def simulate(operator: Array, state: Array, generator: Generator, normals: Array) -> Array:
    """Future paths from a one-column state and standard normals, (horizon, paths)."""

    def step(carry: tuple[Array, Generator], normal: Array) -> tuple[tuple, Array]:
        state, generator = carry
        variance = generator.column[0]
        error = jnp.sqrt(variance) * normal
        value = state[0] + error
        state = next_state(state, operator, generator.column / variance, value, error)
        return (state, generator.observed()), value

    return lax.scan(step, (state + jnp.zeros_like(normals[0]), generator), normals)[1]
