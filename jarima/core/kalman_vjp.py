"""The moments of a differenced series with gaps, with a gradient that stops at the longest lane.

The covariance enters a step only linearly and through its first column, so that column is all that
the backward pass needs to be given. Both passes put off their matrix update to the start of the next step:
XLA would otherwise compute its vectors again for every element.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jarima.core.kalman import advance_both
from jarima.core.loops import lengthened, row, total, with_row
from jarima.core.polynomials import advance, one
from jarima.core.regression import Moments, Sums


class Forward(NamedTuple):
    """The filter after some steps. Lanes follow the axes that are shown."""

    excess: Array  # (r, r) before the last step's update
    gain: Array  # (r,) the two vectors of that update
    half: Array  # (r,)
    state: Array  # (r, columns)
    sums: Sums
    last_variance: Array
    errors: Array  # (time, columns) kept for the backward pass
    first_columns: Array  # (time, r) of the covariance, likewise


class Backward(NamedTuple):
    """The derivatives of the result by what each field names."""

    d_excess: Array  # (r, r) without the part that came through its first column
    d_column: Array  # (r,) that part
    d_state: Array  # (r + 1, columns)
    d_shocks: Array  # (r,)
    d_columns: Array  # (time, columns)
    d_absorbing: Array  # (time, r)


@jax.custom_vjp
def moments(excess: Array, shocks: Array, columns: Array, absorbing: Array, scored: Array) -> Moments:
    """`columns` and the absorbed directions, `absorbing`, are already multiplied by the AR polynomial."""
    return _forward(excess, shocks, columns, absorbing, scored)[0]


def _forward(
    excess: Array, shocks: Array, columns: Array, absorbing: Array, scored: Array
) -> tuple[Moments, tuple]:
    def step(t: Array, now: Forward) -> Forward:
        excess, gain, half, state, sums, last, errors, firsts = now
        column = advance(excess[1] + gain[1] * half + half[1] * gain) + shocks
        excess = advance_both(excess + gain[:, None] * half + half[:, None] * gain)
        counts, error = row(scored, t), row(columns, t) - state[0]
        weight = jnp.where(counts, 1 / column[0], 0)
        gain = jnp.where(counts, column * weight, row(absorbing, t))
        return Forward(
            excess,
            gain,
            column[0] / 2 * gain - column,
            advance(state + gain[:, None] * error),
            sums.plus(error, column[0], weight),
            jnp.where(counts, column[0], last),
            with_row(errors, t, error),
            with_row(firsts, t, column),
        )

    zero, state = jnp.zeros_like(shocks), jnp.zeros_like(shocks[:, None] * columns[0])
    earlier = lengthened(excess[:-1, :-1], axes=2)  # The last row and column of an excess are zero.
    start = Forward(
        earlier,
        zero,
        zero,
        state,
        Sums.empty(columns[0]),
        shocks[0],
        jnp.zeros_like(columns),
        jnp.zeros_like(absorbing),
    )
    steps = (scored * jnp.arange(1, len(scored) + 1).reshape(-1, *[1] * (scored.ndim - 1))).max()
    end = lax.fori_loop(0, steps, step, start)
    return end.sums.moments(end.last_variance), (end.errors, end.first_columns, absorbing, scored, steps)


def _backward(kept: tuple, cotangent: Moments) -> tuple[Array, Array, Array, Array, None]:
    errors, firsts, absorbing, scored, steps = kept
    symmetric = cotangent.products + cotangent.products.swapaxes(0, 1)
    first = one(firsts.shape[1], firsts[0])

    def with_border(d_excess: Array, d_column: Array) -> Array:
        return d_excess + (first[:, None] * d_column + d_column[:, None] * first) / 2

    def step(i: Array, now: Backward) -> Backward:
        d_excess, d_column, d_state, d_shocks, d_columns, d_absorbing = now
        t = steps - 1 - i
        column, counts, error = row(firsts, t), row(scored, t), row(errors, t)
        weight = jnp.where(counts, 1 / column[0], 0)
        gain = jnp.where(counts, column * weight, row(absorbing, t))
        d_excess, d_state = lengthened(with_border(d_excess, d_column)[:-1, :-1], axes=2), d_state[:-1]

        on_gain, on_column = total(d_excess * gain[:, None]), total(d_excess * column[:, None])
        d_gain = 2 * (column[0] * on_gain - on_column) + total(d_state * error, 1)
        pull = total(symmetric * error[:, None])
        d_error = total(d_state * gain[:, None]) + pull * weight
        d_variance = total(gain * (on_gain - d_gain * weight))
        d_variance += (cotangent.log_determinant - total(pull * error) / 2 * weight) * weight
        d_column = d_gain * weight - 2 * on_gain + first * d_variance
        return Backward(
            d_excess,
            d_column,
            lengthened(d_state - first[:, None] * d_error),
            d_shocks + d_column,
            with_row(d_columns, t, d_error),
            with_row(d_absorbing, t, jnp.where(counts, 0, d_gain)),
        )

    zero, d_columns = jnp.zeros_like(first), jnp.zeros_like(errors)
    start = Backward(
        zero[:, None] * zero,
        zero,
        lengthened(zero[:, None] * d_columns[0]),
        zero,
        d_columns,
        jnp.zeros_like(absorbing),
    )
    end = lax.fori_loop(0, steps, step, start)
    return with_border(end.d_excess, end.d_column), end.d_shocks, end.d_columns, end.d_absorbing, None


moments.defvjp(_forward, _backward)
