"""The moments of a differenced series with gaps, with a gradient that stops at the longest lane.

The covariance enters a step only linearly and through its first column, so that column is all that
the backward pass needs to be given.
"""

import jax
import jax.numpy as jnp
from jax import Array, lax

from jarima.core.gapped import next_excess
from jarima.core.polynomials import advance, one
from jarima.core.regression import Moments
from jarima.core.sums import Sums, lengthened, row, with_row


@jax.custom_vjp
def moments(excess: Array, shocks: Array, columns: Array, absorbing: Array, scored: Array) -> Moments:
    """`columns` and the absorbed directions, `absorbing`, are already multiplied by the AR polynomial."""
    return _forward(excess, shocks, columns, absorbing, scored)[0]


def _forward(
    excess: Array, shocks: Array, columns: Array, absorbing: Array, scored: Array
) -> tuple[Moments, tuple]:
    def step(t: Array, carry: tuple) -> tuple:
        excess, state, sums, last, errors, firsts = carry
        column, counts, error = excess[0] + shocks, row(scored, t), row(columns, t) - state[0]
        weight = jnp.where(counts, 1 / column[0], 0)
        gain = jnp.where(counts, column * weight, row(absorbing, t))
        return (
            next_excess(excess, column, gain),
            advance(state + gain[:, None] * error),
            sums.plus(error, column[0], weight),
            jnp.where(counts, column[0], last),
            with_row(errors, t, error),
            with_row(firsts, t, column),
        )

    state = jnp.zeros_like(shocks[:, None] * columns[0])
    start = (
        excess,
        state,
        Sums.empty(columns[0]),
        shocks[0],
        jnp.zeros_like(columns),
        jnp.zeros_like(absorbing),
    )
    steps = (scored * jnp.arange(1, len(scored) + 1).reshape(-1, *[1] * (scored.ndim - 1))).max()
    _, _, sums, last, errors, firsts = lax.fori_loop(0, steps, step, start)
    return sums.moments(last), (errors, firsts, absorbing, scored, steps)


def _backward(kept: tuple, cotangent: Moments) -> tuple[Array, Array, Array, Array, None]:
    errors, firsts, absorbing, scored, steps = kept
    symmetric = cotangent.products + cotangent.products.swapaxes(0, 1)
    first = one(firsts.shape[1], firsts[0])

    def step(i: Array, carry: tuple) -> tuple:
        d_excess, d_state, d_shocks, d_columns, d_absorbing = carry
        t = steps - 1 - i
        column, counts, error = row(firsts, t), row(scored, t), row(errors, t)
        weight = jnp.where(counts, 1 / column[0], 0)
        gain = jnp.where(counts, column * weight, row(absorbing, t))
        d_excess, d_state = d_excess[:-1, :-1], d_state[:-1]

        on_gain, on_column = (d_excess * gain[:, None]).sum(0), (d_excess * column[:, None]).sum(0)
        d_gain = 2 * (column[0] * on_gain - on_column) + (d_state * error).sum(1)
        pull = (symmetric * error[:, None]).sum(0)
        d_error = (d_state * gain[:, None]).sum(0) + pull * weight
        d_variance = (gain * (on_gain - d_gain * weight)).sum(0)
        d_variance += (cotangent.log_determinant - (pull * error).sum(0) / 2 * weight) * weight
        d_column = d_gain * weight - 2 * on_gain + first * d_variance
        return (
            lengthened(d_excess + (first[:, None] * d_column + d_column[:, None] * first) / 2, axes=2),
            lengthened(d_state - first[:, None] * d_error),
            d_shocks + d_column,
            with_row(d_columns, t, d_error),
            with_row(d_absorbing, t, jnp.where(counts, 0, d_gain)),
        )

    zero, d_columns = jnp.zeros_like(first), jnp.zeros_like(errors)
    matrix, state = lengthened(zero[:, None] * zero, axes=2), lengthened(zero[:, None] * d_columns[0])
    start = matrix, state, zero, d_columns, jnp.zeros_like(absorbing)
    d_excess, _, d_shocks, d_columns, d_absorbing = lax.fori_loop(0, steps, step, start)
    return d_excess[1:, 1:], d_shocks, d_columns, d_absorbing, None


moments.defvjp(_forward, _backward)
