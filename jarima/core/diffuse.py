"""Which steps of a differenced series with gaps carry information, whatever the ARMA coefficients.

An unknown starting value, or the unknown error of whatever number stands in a gap, adds a known
polynomial to the differenced series. Gaussian elimination gives each unknown one step that it absorbs;
the other steps are scored. The result is the exact diffuse likelihood (Ansley and Kohn 1985),
conditional on the first observations that fix the starting values, as in R's `arima`.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jarima.core.loops import scan
from jarima.core.polynomials import advance

# Loadings are ratios of small integers, so anything below this is rounding.
NEGLIGIBLE = 1e-5


class Schedule(NamedTuple):
    direction: Array  # (time, k + 1) the monic polynomial of the unknown that a step absorbs
    scored: Array  # (time,)
    predictable: Array  # (time,) whether the past determines a forecast of this step


def starting_unknowns(differences: Array, degree: Array | int) -> Array:
    """(k + 1, k + 1), a column an unknown: one pulse for each of the first `degree` steps."""
    size = len(differences)
    index = jnp.arange(size).reshape(size, *[1] * (differences.ndim - 1))
    return ((index[:, None] == index) & (index < degree)) * jnp.ones_like(differences)


def schedule(
    differences: Array, unknowns: Array, observed: Array, live: Array, steps: Array | None = None
) -> tuple[Array, Schedule]:
    """The schedule, and the unknowns that no observation has fixed by the end."""
    index = jnp.arange(len(differences)).reshape(-1, *[1] * (differences.ndim - 1))

    def step(unknowns: Array, now: tuple[Array, Array]) -> tuple[Array, Schedule]:
        seen, moves = now
        loadings = unknowns[0]
        largest = abs(loadings).max(0)
        loaded = largest > NEGLIGIBLE
        pivot = loaded & (index == jnp.where(abs(loadings) == largest, index, len(index)).min(0))
        column = jnp.where(pivot, unknowns, 0).sum(1)
        direction = jnp.where(loaded, column / jnp.where(loaded, column[0], 1), differences)
        # In a gap the new unknown takes the pivot's place, so that an unknown which is never
        # fixed stays near the numbers that stand in the gaps.
        newcomer = jnp.where(seen, 0, differences - direction)
        reduced = jnp.where(pivot, newcomer[:, None], unknowns - direction[:, None] * loadings)
        unknowns = jnp.where(moves, advance(reduced), unknowns)
        return unknowns, Schedule(direction, moves & seen & ~loaded, moves & ~loaded)

    return scan(step, unknowns, (observed, live), steps)


def differenced(differences: Array, plan: Schedule, columns: Array) -> Array:
    """Differences of `columns`, (time, columns), carried across gaps: zero at every absorbed step.

    For d = 1 the first scored step after a gap holds the whole change across it.
    """

    def step(state: Array, now: tuple[Array, ...]) -> tuple[Array, Array]:
        value, direction, scored = now
        error = value - state[0]
        absorbed = jnp.where(scored, 0, error)
        state = advance(state + direction[:, None] * absorbed - differences[:, None] * value)
        return state, error - absorbed

    start = jnp.zeros((len(differences), *columns.shape[1:]), columns.dtype)
    return lax.scan(step, start, (columns, plan.direction, plan.scored))[1]
