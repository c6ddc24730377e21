"""The moments of a complete stationary series, with a gradient that needs O(n + r) memory.

Reverse-mode differentiation of the filter would keep O(n r) numbers. A step of it is a hyperbolic
rotation, so the backward pass undoes the steps instead. That also lets both passes stop at the
longest series of a chunk, so that one compiled program serves many lengths at no cost.
"""

import jax
import jax.numpy as jnp
from jax import Array, lax

from jarima.core.complete import Generator
from jarima.core.polynomials import advance, delay, one
from jarima.core.regression import Moments

# Variances are multiplied up, since a logarithm a step would cost as much as the step.
RESCALE = 2.0**40


@jax.custom_vjp
def moments(generator: Generator, columns: Array, length: Array) -> Moments:
    """Moments of `columns`, (time, columns), already multiplied by the AR polynomial, and of a constant.

    The constant is the last column of the result. It needs no state: its one-step error is the
    running product of 1 minus the reflection coefficients.
    """
    return _forward(generator, columns, length)[0]


def _forward(generator: Generator, columns: Array, length: Array) -> tuple[Moments, tuple]:
    def step(t: Array, carry: tuple) -> tuple:
        generator, state, constant, products, determinant, rescaled, errors, reflections = carry
        live = t < length
        variance = generator.column[0]
        weight = jnp.where(live, 1 / variance, 0)
        error = _row(columns, t) - state[0]
        reflection = generator.change[0] * weight
        both = jnp.concatenate([error, constant[None]])
        column, change = generator.rotated(reflection)
        large = determinant > RESCALE
        return (
            # A finished lane stands still, or its rounding would depend on the other lanes' lengths.
            Generator(column, jnp.where(live, change, generator.change)),
            advance(state + generator.column[:, None] * (error * weight)),
            constant * (1 - reflection),
            products + both[:, None] * (both * weight),
            determinant * jnp.where(live, jnp.where(large, variance / RESCALE, variance), 1),
            rescaled + (live & large),
            _with_row(errors, t, both),
            _with_row(reflections, t, reflection),
        )

    steps, width, *lanes = columns.shape
    ones = jnp.ones(lanes, columns.dtype)
    start = (
        generator,
        jnp.zeros((len(generator.column), width, *lanes), columns.dtype),
        ones,
        jnp.zeros((width + 1, width + 1, *lanes), columns.dtype),
        ones,
        0 * ones,
        jnp.zeros((steps, width + 1, *lanes), columns.dtype),
        jnp.zeros((steps, *lanes), columns.dtype),
    )
    last, _, _, products, determinant, rescaled, *kept = lax.fori_loop(0, length.max(), step, start)
    # No exact one-step variance is below the shocks'; one that is has lost its precision.
    determinant = jnp.where(last.column[0] > 0.999, determinant, jnp.nan)
    return Moments(products, jnp.log(determinant) + rescaled * jnp.log(RESCALE)), (last, *kept, length)


def _backward(kept: tuple, cotangent: Moments) -> tuple[Generator, Array, None]:
    last, errors, reflections, length = kept
    symmetric = cotangent.products + cotangent.products.swapaxes(0, 1)
    steps, first = length.max(), one(len(last.column), last.column)

    def step(i: Array, carry: tuple) -> tuple:
        after, (d_column, d_change), d_state, d_constant, d_columns = carry
        t = steps - 1 - i
        live, both, reflection = t < length, _row(errors, t), _row(reflections, t)
        error, constant = both[:-1], both[-1]

        undo, shifted = 1 / (1 - reflection**2), delay(after.change, 1)
        column = (after.column + reflection * shifted) * undo
        change = jnp.where(live, (shifted + reflection * after.column) * undo, after.change)
        weight = jnp.where(live, 1 / column[0], 0)

        d_change, d_state = delay(d_change, 1), delay(d_state, 1)
        d_reflection = -(d_column * change + d_change * column).sum(0) - d_constant * constant
        d_scaled = (d_state * column[:, None]).sum(0)
        pull = (symmetric * both[:, None]).sum(0)
        d_error = (d_scaled + pull[:-1]) * weight
        d_weight = (d_scaled * error).sum(0) + (pull * both).sum(0) / 2
        d_variance = (cotangent.log_determinant - d_weight * weight - d_reflection * reflection) * weight
        through_state = (d_state * (error * weight)).sum(1)
        return (
            Generator(column, change),
            Generator(
                d_column - reflection * d_change + through_state + first * d_variance,
                d_change - reflection * d_column + first * (d_reflection * weight),
            ),
            d_state - first[:, None] * d_error,
            d_constant * (1 - reflection) + pull[-1] * weight,
            _with_row(d_columns, t, d_error),
        )

    zero, d_columns = jnp.zeros_like(last.column), jnp.zeros_like(errors[:, :-1])
    start = last, Generator(zero, zero), zero[:, None] + d_columns[0], zero[0], d_columns
    _, d_generator, _, _, d_columns = lax.fori_loop(0, steps, step, start)
    return d_generator, d_columns, None


def _row(x: Array, t: Array) -> Array:
    return lax.dynamic_index_in_dim(x, t, keepdims=False, allow_negative_indices=False)


def _with_row(x: Array, t: Array, row: Array) -> Array:
    return lax.dynamic_update_index_in_dim(x, row, t, 0, allow_negative_indices=False)


moments.defvjp(_forward, _backward)
