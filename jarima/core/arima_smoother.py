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
    degree: Array  # the degree of `differences`, whose highest powers may be zero
    size: int  # the state's length: above the degrees of `ma`, and of `ar` times `differences`


class _ArimaFilterStep(NamedTuple):
    mean: Array  # (components, columns) given the earlier steps
    covariance: Array  # (components, size) with the filter's own state
    variance: Array  # (components,)
    errors: Array  # (columns,) the one-step errors
    weight: Array  # 1 / the errors' variance; zero in a gap
    gain: Array  # (size,)


def smoothed(operators: Operators, values: Array, components: int = 1) -> Normal:
    """The states' moments given every value, as (time, components). Component 0 is the series itself.

    NaN marks a gap. A state that the data do not identify has no mean and an infinite variance.
    """
    steps, first = _forward_pass(operators, values, components), one(operators.size, values)

    def backward_step(
        carry: tuple[Array, Array], step: _ArimaFilterStep
    ) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        def propagate_back(x: Array) -> Array:
            return delay(x, 1) - first[:, None] * (step.gain @ delay(x, 1))

        score = propagate_back(carry[0]) + first[:, None] * step.errors * step.weight
        information = propagate_back(propagate_back(carry[1]).T) + first[:, None] * first * step.weight
        variance_reduction = ((step.covariance @ information) * step.covariance).sum(1)
        return (score, information), (step.mean + step.covariance @ score, step.variance - variance_reduction)

    no_score = jnp.zeros((operators.size, steps.errors.shape[1]), values.dtype)
    no_information = jnp.zeros((operators.size, operators.size), values.dtype)
    mean, variance = lax.scan(backward_step, (no_score, no_information), steps, reverse=True)[1]
    return _concentrate_starting_values(mean, variance, (steps.errors.T * steps.weight) @ steps.errors)


def filtered(operators: Operators, values: Array, components: int = 1) -> Normal:
    """The states' moments given the values up to each step, in the form that `smoothed` returns."""

    def one_step(products: Array, step: _ArimaFilterStep) -> tuple[Array, Normal]:
        products += step.errors[:, None] * step.errors * step.weight
        gain = step.covariance[:, 0] * step.weight
        mean, variance = step.mean + gain[:, None] * step.errors, step.variance - gain * step.covariance[:, 0]
        return products, _concentrate_starting_values(mean, variance, products)

    columns = len(operators.differences)
    return lax.scan(
        one_step, jnp.zeros((columns, columns), values.dtype), _forward_pass(operators, values, components)
    )[1]


def _forward_pass(operators: Operators, values: Array, components: int) -> _ArimaFilterStep:
    ar, ma, differences, degree, size = operators
    operator, shocks = ar.times(resize(differences, size)), ma.expanded(size)
    readout = quotient(jnp.eye(size, dtype=values.dtype), operator, components)
    shifted_shocks = jax.vmap(lambda k: jnp.where(jnp.arange(size) + k < size, jnp.roll(shocks, -k), 0))(
        jnp.arange(size)
    )
    covariance = (
        kalman.excess_of(chandrasekhar.stationary_generator(ar, ma, size)) + shifted_shocks @ shifted_shocks
    )
    column = jnp.arange(len(differences))
    pulses = jnp.eye(size, len(column), 1, values.dtype) * (column <= degree)

    def step(carry: tuple[Array, Array], value: Array) -> tuple[tuple[Array, Array], _ArimaFilterStep]:
        (state, covariance), observed = carry, ~jnp.isnan(value)
        data = jnp.where(observed & (column == 0), value, 0)
        errors, weight = data - state[0], observed / covariance[0, 0]
        gain, cross_covariance = jnp.where(observed, covariance[0] * weight, operator), readout @ covariance
        next_carry = (
            advance(state + gain[:, None] * errors - operator[:, None] * data),
            kalman.next_excess(covariance, covariance[0], gain) + shocks[:, None] * shocks,
        )
        return next_carry, _ArimaFilterStep(
            readout @ state, cross_covariance, (cross_covariance * readout).sum(1), errors, weight, gain
        )

    return lax.scan(step, (ar.times(pulses), covariance), values)[1]


def _concentrate_starting_values(mean: Array, variance: Array, products: Array) -> Normal:
    """Estimate the unknown starting values by least squares, and allow for them in the moments."""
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
