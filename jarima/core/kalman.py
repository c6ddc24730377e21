"""The exact filter for a series with gaps: a Kalman filter in O(r^2) a step.

The state is that of `chandrasekhar`. The covariance is held as its excess over the covariance of the
moving average alone, which removes the shock term from every step.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jarima.core.chandrasekhar import Errors, Generator, next_state
from jarima.core.diffuse import Schedule
from jarima.core.loops import scan
from jarima.core.polynomials import Factored, advance, resize


def advance_both(matrix: Array) -> Array:
    edges = [(-1, 1, 0)] * 2 + [(0, 0, 0)] * (matrix.ndim - 2)
    return lax.pad(matrix, jnp.zeros((), matrix.dtype), edges)


def excess_of(generator: Generator) -> Array:
    """The (r, r) excess covariance that a generator stands for."""
    later, change = advance(generator.column), generator.change
    displacement = (change[:, None] * change - later[:, None] * later) / generator.column[0]
    return lax.scan(lambda below, own: (own + advance(below),) * 2, 0 * change, displacement, reverse=True)[1]


def next_excess(excess: Array, column: Array, gain: Array) -> Array:
    """Joseph's form of the update, which holds for any gain, the optimal one or not."""
    half = column[0] / 2 * gain - column
    return advance_both(excess + gain[:, None] * half + half[:, None] * gain)


class _Carry(NamedTuple):
    """The excess is updated a step late, or XLA would compute the update's vectors for every element."""

    state: Array  # (r, columns)
    excess: Array  # (r, r) before the last step's update
    gain: Array  # (r,) the two vectors of that update
    half: Array  # (r,)
    moved: Array  # whether there was a last step

    def updated(self) -> Array:
        change = self.gain[:, None] * self.half + self.half[:, None] * self.gain
        return jnp.where(self.moved, advance_both(self.excess + change), self.excess)


def run(
    ar: Factored,
    operator: Array,
    shocks: Array,
    start: tuple[Array, Array],
    columns: Array,
    plan: Schedule,
    live: Array,
    steps: Array | None = None,
) -> tuple[tuple[Array, Array], Errors]:
    """Filter `columns`, (time, columns), from a state and an excess. `shocks` is `ma_covariances`."""

    def step(carry: _Carry, now: tuple[Array, ...]) -> tuple[_Carry, Errors]:
        state, (value, direction, scored, moves) = carry.state, now
        excess = carry.updated()
        column = excess[0] + shocks
        error = value - state[0]
        gain = jnp.where(scored, column * (1 / column[0]), ar.times(resize(direction, len(column))))
        state = jnp.where(moves, next_state(state, operator, gain, value, error), state)
        half = column[0] / 2 * gain - column
        return _Carry(state, excess, gain, half, moves), Errors(error, column[0], scored)

    zero, inputs = jnp.zeros_like(shocks), (columns, plan.direction, plan.scored, live)
    end, errors = scan(step, _Carry(*start, zero, zero, jnp.zeros_like(live[0])), inputs, steps)
    return (end.state, end.updated()), errors


def forecast_variance(operator: Array, shocks: Array, excess: Array, horizon: int) -> Array:
    def step(excess: Array, _: None) -> tuple[Array, Array]:
        column = excess[0] + shocks
        return next_excess(excess, column, operator), column[0]

    return lax.scan(step, excess, length=horizon)[1]


def simulate(operator: Array, shocks: Array, state: Array, excess: Array, normals: Array) -> Array:
    """Future paths from a one-column state and standard normals, (horizon, paths)."""

    def step(carry: tuple[Array, Array], normal: Array) -> tuple[tuple[Array, Array], Array]:
        state, excess = carry
        column = excess[0] + shocks
        error, gain = jnp.sqrt(column[0]) * normal, column / column[0]
        value = state[0] + error
        return (next_state(state, operator, gain, value, error), next_excess(excess, column, gain)), value

    return lax.scan(step, (state + jnp.zeros_like(normals[0]), excess), normals)[1]
