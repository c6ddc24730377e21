"""The moments of a complete stationary series, with a gradient that needs O(n + r) memory.

Reverse-mode differentiation of the filter would keep O(n r) numbers. A step of it is a hyperbolic
rotation, so the backward pass undoes the steps instead. That also lets both passes stop at the
longest series of a chunk, so that one compiled program serves many lengths at no cost.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jarima.core.chandrasekhar import Generator
from jarima.core.loops import lengthened, row, total, with_row
from jarima.core.polynomials import advance, delay, one
from jarima.core.regression import Moments, RegressionSums


class ChandrasekharCarry(NamedTuple):
    """The filter after some steps. Lanes follow the axes that are shown."""

    generator: Generator
    state: Array  # (r, columns)
    constant: Array  # the constant's next one-step error
    sums: RegressionSums
    errors: Array  # (time, columns + 1) kept for the backward pass
    reflections: Array  # (time,) likewise


class ChandrasekharAdjoint(NamedTuple):
    """The generator as the steps are undone, and the derivatives of the result by what each field names.

    A vector that a step shifted is carried with that shift already undone, which XLA fuses into its producer.
    """

    column: Array  # (r,)
    shifted_change: Array  # (r,)
    d_column: Array  # (r,)
    d_change: Array  # (r + 1,)
    d_state: Array  # (r + 1, columns)
    d_constant: Array
    d_columns: Array  # (time, columns)


@jax.custom_vjp
def moments(generator: Generator, columns: Array, length: Array) -> Moments:
    """Moments of `columns`, (time, columns), already multiplied by the AR polynomial, and of a constant.

    The constant is the last column of the result. It needs no state: its one-step error is the
    running product of 1 minus the reflection coefficients.
    """
    return _forward(generator, columns, length)[0]


def _forward(generator: Generator, columns: Array, length: Array) -> tuple[Moments, tuple]:
    def step(t: Array, now: ChandrasekharCarry) -> ChandrasekharCarry:
        generator, state, constant, sums, errors, reflections = now
        live = t < length
        weight = jnp.where(live, 1 / generator.column[0], 0)
        error = row(columns, t) - state[0]
        reflection = generator.change[0] * weight
        both = jnp.concatenate([error, constant[None]])
        column, change = generator.rotated(reflection)
        return ChandrasekharCarry(
            # A finished lane stands still, or its rounding would depend on the other lanes' lengths.
            Generator(column, jnp.where(live, change, generator.change)),
            advance(state + generator.column[:, None] * (error * weight)),
            constant * (1 - reflection),
            sums.plus(both, generator.column[0], weight),
            with_row(errors, t, both),
            with_row(reflections, t, reflection),
        )

    steps, width, *lanes = columns.shape
    errors = jnp.zeros((steps, width + 1, *lanes), columns.dtype)
    state = jnp.zeros((len(generator.column), width, *lanes), columns.dtype)
    start = ChandrasekharCarry(
        generator,
        state,
        jnp.ones(lanes, columns.dtype),
        RegressionSums.empty(errors[0]),
        errors,
        errors[:, 0],
    )
    end = lax.fori_loop(0, jnp.minimum(length.max(), steps), step, start)
    return end.sums.moments(end.generator.column[0]), (end.generator, end.errors, end.reflections, length)


def _backward(kept: tuple, cotangent: Moments) -> tuple[Generator, Array, None]:
    last, errors, reflections, length = kept
    symmetric = cotangent.products + cotangent.products.swapaxes(0, 1)
    steps, first = jnp.minimum(length.max(), len(errors)), one(len(last.column) + 1, last.column)

    def step(i: Array, now: ChandrasekharAdjoint) -> ChandrasekharAdjoint:
        after, shifted, d_column, d_change, d_state, d_constant, d_columns = now
        t = steps - 1 - i
        live, both, reflection = t < length, row(errors, t), row(reflections, t)
        error, constant = both[:-1], both[-1]
        d_change, d_state = d_change[:-1], d_state[:-1]

        undo = 1 / (1 - reflection**2)
        column = (after + reflection * shifted) * undo
        change = shifted + reflection * column
        weight = jnp.where(live, 1 / column[0], 0)

        d_reflection = -total(d_column * change + d_change * column) - d_constant * constant
        d_scaled = total(d_state * column[:, None])
        pull = total(symmetric * both[:, None])
        d_error = (d_scaled + pull[:-1]) * weight
        d_weight = total(d_scaled * error) + total(pull * both) / 2
        d_variance = (cotangent.log_determinant - d_weight * weight - d_reflection * reflection) * weight
        through_state = total(d_state * (error * weight), 1)
        return ChandrasekharAdjoint(
            column,
            jnp.where(live, delay(change, 1), shifted),
            d_column - reflection * d_change + through_state + first[:-1] * d_variance,
            lengthened(d_change - reflection * d_column + first[:-1] * (d_reflection * weight)),
            lengthened(d_state - first[:-1, None] * d_error),
            d_constant * (1 - reflection) + pull[-1] * weight,
            with_row(d_columns, t, d_error),
        )

    zero, d_columns = jnp.zeros_like(first), jnp.zeros_like(errors[:, :-1])
    start = ChandrasekharAdjoint(
        last.column,
        delay(last.change, 1),
        zero[1:],
        zero,
        zero[:, None] + d_columns[0],
        zero[0],
        d_columns,
    )
    end = lax.fori_loop(0, steps, step, start)
    return Generator(end.d_column, end.d_change[1:]), end.d_columns, None


moments.defvjp(_forward, _backward)
