"""The filter of a vector ARMA model, y = inputs + ar(B) y + e + ma(B) e, in k variables.

Its state is what the past adds to each of the next r values, so it has m = r k rows, as have the
coefficients, which are stacked by lag. A step takes in one variable at a time, so any may be missing.
Products are written as sums, which lets every array have trailing axes of lanes.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jarima.core.loops import scan
from jarima.core.polynomials import resize

SQUARINGS = 18  # These reach a power at which the largest root allowed has died out.
LARGEST_ROOT = 0.9999
TINY = 1e-20  # This keeps the gradient finite where a power is zero.


class VarmaMatrices(NamedTuple):
    ar: Array  # (m, k)
    ma: Array  # (m, k)
    sigma: Array  # (k, k)


class StateMoments(NamedTuple):
    mean: Array  # (m,)
    covariance: Any  # (m, m); None while the state is known exactly


class FilterStep(NamedTuple):
    mean: Array  # (k,) given the steps before
    covariance: Array  # (k, k)
    errors: Array  # (k,) given the earlier steps and variables; zero where there is no value
    variances: Array  # (k,) of the errors; 1 where there is no value
    values: Array  # (k,) as observed or drawn


class _DoublingState(NamedTuple):
    """The stationary moments as series in the transition matrix, summed to 2^n terms."""

    power: Array  # (m, m) the transition matrix to the power 2^n
    mean: Array  # (m,)
    covariance: Array  # (m, m)


def matmul(a: Array, b: Array) -> Array:
    return (a[:, :, None] * b).sum(1)


def transpose(a: Array) -> Array:
    return a.swapaxes(0, 1)


def identity(rows: int, columns: int, like: Array) -> Array:
    """An identity matrix with the lanes of the matrix `like`."""
    eye = jnp.eye(rows, columns, dtype=like.dtype).reshape(rows, columns, *[1] * (like.ndim - 2))
    return jnp.broadcast_to(eye, (rows, columns, *like.shape[2:]))


def companion(stacked: Array) -> Array:
    m, k = stacked.shape[:2]
    return jnp.concatenate([stacked, identity(m, m - k, stacked)], 1)


def root_bound(stacked: Array) -> Array:
    """A bound just above the largest inverse root, by Gelfand's formula with a power of 2^n."""

    def square(power: Array, weight: Array) -> tuple[Array, Array]:
        size = (power**2).sum((0, 1)) + TINY
        return matmul(power, power) / size, weight * jnp.log(size)

    weights = 0.5 ** jnp.arange(1, SQUARINGS + 1, dtype=stacked.dtype)
    return jnp.exp(lax.scan(square, companion(stacked), weights)[1].sum(0))


def stationary_moments(model: VarmaMatrices, level: Array) -> StateMoments:
    """The state's stationary distribution if the inputs stay at `level`, by the doubling algorithm."""
    gain = model.ar + model.ma

    def double(carry: _DoublingState, _: None) -> tuple[_DoublingState, None]:
        power, mean, covariance = carry
        later = matmul(matmul(power, covariance), transpose(power))
        return _DoublingState(matmul(power, power), mean + (power * mean).sum(1), covariance + later), None

    first = _DoublingState(
        companion(model.ar), (model.ar * level).sum(1), matmul(matmul(gain, model.sigma), transpose(gain))
    )
    last, _ = lax.scan(double, first, length=SQUARINGS)
    return StateMoments(last.mean, last.covariance)


def kalman_filter(
    model: VarmaMatrices,
    start: StateMoments,
    values: Array,
    inputs: Array,
    live: Array,
    steps: Array | None = None,
    draw: bool = False,
) -> tuple[StateMoments, FilterStep]:
    """Filter the `live` rows of `values` and `inputs`, (time, k).

    With `draw`, the values are standard normals, from which a path is simulated.
    """
    (m, k), observed = model.ar.shape[:2], ~jnp.isnan(values) & live[:, None]
    # The next value and the next state are one vector, in which the shocks have these loadings.
    loadings = jnp.concatenate([identity(k, k, model.ar), model.ar + model.ma])
    noise = matmul(matmul(loadings, model.sigma), transpose(loadings))
    lags = jnp.concatenate([jnp.zeros_like(model.sigma), model.ar])

    def transition(x: Array) -> Array:
        return resize(x, k + m) + matmul(lags, x[:k])

    def step(before: StateMoments, inputs_now: tuple[Array, ...]) -> tuple[StateMoments, FilterStep]:
        value, is_observed, effect, is_live = inputs_now
        mean = transition(resize(effect, m)[:, None] + before.mean[:, None])[:, 0]
        joint = (
            noise
            if before.covariance is None
            else noise + transition(transpose(transition(before.covariance)))
        )
        predicted, errors, variances = (mean[:k], joint[:k, :k]), [], []
        for i in range(k):
            variances.append(jnp.where(is_observed[i], joint[i, i], 1))
            error = value[i] * jnp.sqrt(variances[i]) if draw else value[i] - mean[i]
            errors.append(jnp.where(is_observed[i], error, 0))
            gain = jnp.where(is_observed[i], joint[i] / variances[i], 0)
            mean, joint = mean + gain * errors[i], joint - gain[:, None] * joint[i]
        covariance = before.covariance
        if covariance is not None:
            covariance = jnp.where(is_live, (joint[k:, k:] + transpose(joint[k:, k:])) / 2, covariance)
        after = StateMoments(jnp.where(is_live, mean[k:], before.mean), covariance)
        return after, FilterStep(*predicted, jnp.stack(errors), jnp.stack(variances), mean[:k])

    return scan(step, start, (jnp.where(observed, values, 0), observed, inputs, live), steps)
