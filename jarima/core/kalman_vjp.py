"""The moments of a differenced series with gaps, with a gradient that stops at the longest lane.

The covariance enters a step only linearly and through its first column, so that column is all that
the backward pass needs to be given. Both passes keep their matrix as a circular buffer, in which step t has
the row and column t mod r. A step then works in place, where shifting the matrix would copy it.
They put off that work to the start of the next step: XLA would otherwise compute its vectors again for
every element.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jarima.core.loops import lengthened, rotated, row, total, with_border, with_row
from jarima.core.polynomials import Factored, advance, one, resize
from jarima.core.regression import Moments, RegressionSums


class KalmanCarry(NamedTuple):
    """The filter after some steps. Lanes follow the axes that are shown."""

    excess: Array  # (r, r) circular, before the last step's update
    gain: Array  # (r,) circular; the two vectors of that update
    half: Array  # (r,)
    state: Array  # (r, columns)
    sums: RegressionSums
    last_variance: Array
    errors: Array  # (time, columns) kept for the backward pass
    first_columns: Array  # (time, r) of the covariance, likewise


class KalmanAdjoint(NamedTuple):
    """The derivatives of the result by what each field names."""

    d_excess: Array  # (r, r) circular, without the part that came through its first column
    d_column: Array  # (r,) that part
    d_state: Array  # (r + 1, columns)
    d_shocks: Array  # (r,)
    d_columns: Array  # (time, columns)
    d_ar: tuple[Array, Array]


def moments(
    ar: Factored, excess: Array, shocks: Array, columns: Array, direction: Array, scored: Array
) -> Moments:
    """Moments of `columns`, (time, columns). `direction` and `scored` are those of a `diffuse.Schedule`."""
    return _moments(ar.season, (ar.short, ar.seasonal), excess, shocks, ar.times(columns), direction, scored)


@partial(jax.custom_vjp, nondiff_argnums=(0,))
def _moments(
    season: int,
    ar: tuple[Array, Array],
    excess: Array,
    shocks: Array,
    columns: Array,
    direction: Array,
    scored: Array,
) -> Moments:
    return _forward(season, ar, excess, shocks, columns, direction, scored)[0]


def _forward(
    season: int,
    ar: tuple[Array, Array],
    excess: Array,
    shocks: Array,
    columns: Array,
    direction: Array,
    scored: Array,
) -> tuple[Moments, tuple]:
    size = len(shocks)

    def step(t: Array, now: KalmanCarry) -> KalmanCarry:
        excess, gain, half, state, sums, last, errors, firsts = now
        excess = excess + gain[:, None] * half + half[:, None] * gain
        excess = with_border(excess, lax.rem(t + size - 1, size), jnp.zeros_like(gain))
        column = rotated(row(excess, lax.rem(t, size)), t) + shocks
        counts, error = row(scored, t), row(columns, t) - state[0]
        weight = jnp.where(counts, 1 / column[0], 0)
        gain = jnp.where(counts, column * weight, _absorbing(season, ar, row(direction, t), size))
        return KalmanCarry(
            excess,
            rotated(gain, -t),
            rotated(column[0] / 2 * gain - column, -t),
            advance(state + gain[:, None] * error),
            sums.plus(error, column[0], weight),
            jnp.where(counts, column[0], last),
            with_row(errors, t, error),
            with_row(firsts, t, column),
        )

    zero, state = jnp.zeros_like(shocks), jnp.zeros_like(shocks[:, None] * columns[0])
    firsts = jnp.zeros((len(columns), *shocks.shape), shocks.dtype)
    start = KalmanCarry(
        excess,
        zero,
        zero,
        state,
        RegressionSums.empty(columns[0]),
        shocks[0],
        jnp.zeros_like(columns),
        firsts,
    )
    steps = (scored * jnp.arange(1, len(scored) + 1).reshape(-1, *[1] * (scored.ndim - 1))).max()
    end = lax.fori_loop(0, steps, step, start)
    return end.sums.moments(end.last_variance), (ar, end.errors, end.first_columns, direction, scored, steps)


def _absorbing(season: int, ar: tuple[Array, Array], direction: Array, size: int) -> Array:
    """The gain of a step that absorbs an unknown."""
    return Factored(ar[0], ar[1], season).times(resize(direction, size))


def _backward(season: int, kept: tuple, cotangent: Moments) -> tuple:
    ar, errors, firsts, direction, scored, steps = kept
    symmetric = cotangent.products + cotangent.products.swapaxes(0, 1)
    size = firsts.shape[1]
    first = one(size, firsts[0])

    def with_column(d_excess: Array, d_column: Array, t: Array) -> Array:
        return with_border(d_excess, lax.rem(t, size), rotated(d_column * (1 + first) / 2, -t))

    def step(i: Array, now: KalmanAdjoint) -> KalmanAdjoint:
        d_excess, d_column, d_state, d_shocks, d_columns, d_ar = now
        t = steps - 1 - i
        column, counts, error = row(firsts, t), row(scored, t), row(errors, t)
        weight = jnp.where(counts, 1 / column[0], 0)
        absorbing, pullback = jax.vjp(lambda ar: _absorbing(season, ar, row(direction, t), size), ar)
        gain = jnp.where(counts, column * weight, absorbing)
        d_excess = with_border(
            with_column(d_excess, d_column, t + 1), lax.rem(t, size), jnp.zeros_like(first)
        )
        d_state = d_state[:-1]

        on_gain, on_column = (rotated(total(d_excess * rotated(x, -t)[:, None]), t) for x in (gain, column))
        through_state, pull = total(d_state * error, 1), total(symmetric * error[:, None])
        d_error = total(d_state * gain[:, None]) + pull * weight
        d_variance = total(gain * (on_gain - through_state * weight))
        d_variance += (cotangent.log_determinant - total(pull * error) / 2 * weight) * weight
        d_column = through_state * weight - 2 * on_gain + first * d_variance
        d_absorbing = jnp.where(counts, 0, 2 * (column[0] * on_gain - on_column) + through_state)
        return KalmanAdjoint(
            d_excess,
            d_column,
            lengthened(d_state - first[:, None] * d_error),
            d_shocks + d_column,
            with_row(d_columns, t, d_error),
            jax.tree.map(jnp.add, d_ar, pullback(d_absorbing)[0]),
        )

    zero, d_columns, d_ar = jax.tree.map(jnp.zeros_like, (first, errors, ar))
    start = KalmanAdjoint(
        zero[:, None] * zero, zero, lengthened(zero[:, None] * d_columns[0]), zero, d_columns, d_ar
    )
    end = lax.fori_loop(0, steps, step, start)
    return (
        end.d_ar,
        with_column(end.d_excess, end.d_column, 0 * steps),
        end.d_shocks,
        end.d_columns,
        None,
        None,
    )


_moments.defvjp(_forward, _backward)
