"""Exact filtered and smoothed states of one ARIMA series, with or without gaps. Shocks have variance 1.

The state is Box, Jenkins and Reinsel's (section 5.5): the value, then the forecasts from it given the
whole past. The values that start the differences are unknown constants. Each gets a column beside the
series, and least squares takes them out at the end (de Jong 1991).
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jarima.core import chandrasekhar, kalman
from jarima.core.arima import Normal
from jarima.core.polynomials import Factored, advance, delay, one, quotient, resize


class Operators(NamedTuple):
    ar: Factored
    ma: Factored
    differences: Array
    degree: Array  # of `differences`, whose highest powers may be zero
    size: int  # of the state: above the degrees of `ma`, and of `ar` times `differences`


class _Step(NamedTuple):
    mean: Array  # (components, columns) given the earlier steps
    covariance: Array  # (components, size) with the filter's own state
    variance: Array  # (components,)
    errors: Array  # (columns,)
    weight: Array  # 1 / their variance; zero in a gap
    gain: Array  # (size,)


def smoothed(operators: Operators, values: Array, components: int = 1) -> Normal:
    """(time, components) given every value. NaN marks a gap, and component 0 is the series itself.

    What the data do not identify has no mean and an infinite variance.
    """
    steps, first = _forward(operators, values, components), one(operators.size, values)

    def back(carry: tuple[Array, Array], step: _Step) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        def earlier(x: Array) -> Array:
            return delay(x, 1) - first[:, None] * (step.gain @ delay(x, 1))

        score = earlier(carry[0]) + first[:, None] * step.errors * step.weight
        information = earlier(earlier(carry[1]).T) + first[:, None] * first * step.weight
        learnt = ((step.covariance @ information) * step.covariance).sum(1)
        return (score, information), (step.mean + step.covariance @ score, step.variance - learnt)

    nothing = tuple(
        jnp.zeros((operators.size, n), values.dtype) for n in (steps.errors.shape[1], operators.size)
    )
    mean, variance = lax.scan(back, (nothing[0], nothing[1]), steps, reverse=True)[1]
    return _less_starting_values(mean, variance, (steps.errors.T * steps.weight) @ steps.errors)


def filtered(operators: Operators, values: Array, components: int = 1) -> Normal:
    """The same, given the values up to each step."""

    def one_step(products: Array, step: _Step) -> tuple[Array, Normal]:
        products += step.errors[:, None] * step.errors * step.weight
        gain = step.covariance[:, 0] * step.weight
        mean, variance = step.mean + gain[:, None] * step.errors, step.variance - gain * step.covariance[:, 0]
        return products, _less_starting_values(mean, variance, products)

    columns = len(operators.differences)
    return lax.scan(
        one_step, jnp.zeros((columns, columns), values.dtype), _forward(operators, values, components)
    )[1]


def _forward(operators: Operators, values: Array, components: int) -> _Step:
    ar, ma, differences, degree, size = operators
    operator, shocks = ar.times(resize(differences, size)), ma.expanded(size)
    reading = quotient(jnp.eye(size, dtype=values.dtype), operator, components)
    later = jax.vmap(lambda k: jnp.where(jnp.arange(size) + k < size, jnp.roll(shocks, -k), 0))(
        jnp.arange(size)
    )
    covariance = kalman.excess_of(chandrasekhar.stationary_generator(ar, ma, size)) + later @ later
    column = jnp.arange(len(differences))
    pulses = jnp.eye(size, len(column), 1, values.dtype) * (column <= degree)

    def step(carry: tuple[Array, Array], value: Array) -> tuple[tuple[Array, Array], _Step]:
        (state, covariance), seen = carry, ~jnp.isnan(value)
        data = jnp.where(seen & (column == 0), value, 0)
        errors, weight = data - state[0], seen / covariance[0, 0]
        gain, shown = jnp.where(seen, covariance[0] * weight, operator), reading @ covariance
        following = (
            advance(state + gain[:, None] * errors - operator[:, None] * data),
            kalman.next_excess(covariance, covariance[0], gain) + shocks[:, None] * shocks,
        )
        return following, _Step(reading @ state, shown, (shown * reading).sum(1), errors, weight, gain)

    return lax.scan(step, (ar.times(pulses), covariance), values)[1]


def _less_starting_values(mean: Array, variance: Array, products: Array) -> Normal:
    if len(products) == 1:
        return Normal(mean[..., 0], jnp.maximum(variance, 0))
    information, axes = jnp.linalg.eigh(products[1:, 1:])
    precision = jnp.finfo(mean.dtype).eps
    known = information > precision**0.75 * information[-1]
    inverse, loadings = known / jnp.where(known, information, 1), mean[..., 1:] @ axes
    unknown = (~known * loadings**2).sum(-1) > precision**0.5
    return Normal(
        jnp.where(unknown, jnp.nan, mean[..., 0] - loadings @ (inverse * (products[0, 1:] @ axes))),
        jnp.where(unknown, jnp.inf, jnp.maximum(variance + loadings**2 @ inverse, 0)),
    )
