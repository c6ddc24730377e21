"""Means and variances of unobserved components, given the whole series (de Jong 1989, 1991).

The unknown start of a differenced component is filtered as a regressor, so the diffuse start is exact.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jarima.core.polynomials import advance, delay
from jarima.core.regression import regress

# Gives a start that no observation fixes a huge variance, rather than an infinite one.
RIDGE = 1e-12


class StateSpace(NamedTuple):
    """Independent ARIMA processes side by side. The series is the sum of the blocks' first elements."""

    heads: Array  # (r, blocks) marks each block's first element
    feedback: Array  # (r, blocks) the block's AR coefficients, differences included
    noise: Array  # (r, r) the covariance that a step adds
    start: Array  # (r, r) the covariance at the first step, given the unknowns
    unknowns: Array  # (r, unknowns) how each moves the first state
    readouts: Array  # (outputs, r)

    def transition(self, x: Array) -> Array:
        """The transition matrix times `x`."""
        return advance(self._tails() * x) + self.feedback @ (self.heads.T @ x)

    def transition_transposed(self, x: Array) -> Array:
        """The transpose of the transition matrix times `x`."""
        return self._tails() * delay(x, 1) + self.heads @ (self.feedback.T @ x)

    def _tails(self) -> Array:
        return 1 - self.heads.sum(1, keepdims=True)


class _ComponentFilterStep(NamedTuple):
    """What the backward pass needs of a forward step. The columns are the series and the unknowns."""

    error: Array  # (columns,)
    weight: Array  # 1 / the errors' variance; zero in a gap
    gain: Array  # (r,)
    mean: Array  # (outputs, columns) of the readouts, given the earlier steps
    covariance: Array  # (outputs, r) of the readouts with the state


def smoothed(model: StateSpace, values: Array) -> tuple[Array, Array]:
    """The means and variances of the readouts, as (time, outputs). NaN in `values` is a gap."""
    observation, readouts, count = model.heads.sum(1), model.readouts, model.unknowns.shape[1]
    first = jnp.eye(1, 1 + count, dtype=values.dtype)[0]

    def forward(carry: tuple[Array, Array], y: Array) -> tuple[tuple[Array, Array], _ComponentFilterStep]:
        mean, covariance = carry
        column = covariance @ observation
        weight = jnp.where(jnp.isnan(y), 0, 1 / (observation @ column))
        error, gain = jnp.nan_to_num(y) * first - observation @ mean, column * weight
        step = _ComponentFilterStep(error, weight, gain, readouts @ mean, readouts @ covariance)
        covariance = model.transition(model.transition(covariance - jnp.outer(gain, column)).T) + model.noise
        return (model.transition(mean + jnp.outer(gain, error)), (covariance + covariance.T) / 2), step

    def backward(carry: tuple[Array, Array], step: _ComponentFilterStep) -> tuple[tuple[Array, Array], tuple]:
        error, weight, gain, mean, cross_covariance = step
        score, information = (
            model.transition_transposed(carry[0]),
            model.transition_transposed(model.transition_transposed(carry[1]).T),
        )
        score += jnp.outer(observation, weight * error - gain @ score)
        information -= jnp.outer(observation, gain @ information)
        information += jnp.outer(weight * observation - information @ gain, observation)
        variance = ((readouts - cross_covariance @ information) * cross_covariance).sum(1)
        return (score, information), (mean + cross_covariance @ score, variance)

    mean = jnp.concatenate([jnp.zeros_like(observation)[:, None], model.unknowns], 1)
    _, steps = lax.scan(forward, (mean, model.start), values)
    _, (means, variances) = lax.scan(backward, (0 * mean, 0 * model.start), steps, reverse=True)
    products = (steps.error.T * steps.weight) @ steps.error + RIDGE * jnp.diag(1 - first)
    start, loadings = regress(products, jnp.ones(count, bool)), means[..., 1:]
    variances += ((loadings @ start.covariance) * loadings).sum(2)
    return means[..., 0] - loadings @ start.coefficients, variances
