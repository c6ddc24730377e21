"""Which steps of a differenced series with gaps carry information, whatever the ARMA coefficients.

An unknown starting value, or the unknown error of whatever number stands in a gap, adds a known
polynomial to the differenced series. Gaussian elimination gives each unknown one step that it absorbs;
the other steps are scored. The result is the exact diffuse likelihood (Ansley and Kohn 1985),
conditional on the first observations that fix the starting values, as in R's `arima`.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jarima.core.loops import row, with_row
from jarima.core.polynomials import advance

# Loadings are ratios of small integers, so anything below this is rounding.
NEGLIGIBLE = 1e-5


class Schedule(NamedTuple):
    direction: Array  # (time, k + 1) the monic polynomial of the unknown that a step absorbs
    scored: Array  # (time,)
    predictable: Array  # (time,) whether the past determines a forecast of this step


class _Elimination(NamedTuple):
    time: Array
    unknowns: Array  # (k + 1, k + 1)
    left: Array  # how many of them the observations to come may still fix
    plan: Schedule


def starting_unknowns(differences: Array, degree: Array | int) -> Array:
    """(k + 1, k + 1), a column an unknown: one pulse for each of the first `degree` steps."""
    size = len(differences)
    index = jnp.arange(size).reshape(size, *[1] * (differences.ndim - 1))
    return ((index[:, None] == index) & (index < degree)) * jnp.ones_like(differences)


def schedule(
    differences: Array, unknowns: Array, observed: Array, live: Array, steps: Array | None = None
) -> tuple[Array, Schedule]:
    """The unknowns that no observation has fixed by the end, and the schedule.

    With `steps`, the elimination stops once no lane has an unknown left, usually within a few seasons.
    """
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

    if steps is None:
        return lax.scan(step, unknowns, (observed, live))

    def eliminate(now: _Elimination) -> _Elimination:
        seen, moves = row(observed, now.time), row(live, now.time)
        unknowns, rows = step(now.unknowns, (seen, moves))
        plan = jax.tree.map(lambda old, new: with_row(old, now.time, new), now.plan, rows)
        left = jnp.where(moves, now.left - (seen & ~rows.predictable), 0)
        return _Elimination(now.time + 1, unknowns, left, plan)

    without_unknowns = Schedule(
        jnp.broadcast_to(differences, (len(live), *differences.shape)), live & observed, live
    )
    start = _Elimination(0 * steps, unknowns, _is_unknown(unknowns).sum(0), without_unknowns)
    end = lax.while_loop(lambda now: (now.time < steps) & (now.left > 0).any(), eliminate, start)
    # What rounding leaves of a fixed unknown would depend on when the other lanes let the loop end.
    return jnp.where(_is_unknown(end.unknowns), end.unknowns, 0), end.plan


def _is_unknown(unknowns: Array) -> Array:
    return abs(unknowns).max(0) > NEGLIGIBLE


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
