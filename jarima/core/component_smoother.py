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


class Blocks(NamedTuple):
    """Independent ARIMA processes side by side. The series is the sum of the blocks' first elements."""

    heads: Array  # (r, blocks) marks each block's first element
    feedback: Array  # (r, blocks) the block's AR coefficients, differences included
    noise: Array  # (r, r) the covariance that a step adds
    start: Array  # (r, r) the covariance at the first step, given the unknowns
    unknowns: Array  # (r, unknowns) how each moves the first state
    readouts: Array  # (outputs, r)

    def moved(self, x: Array) -> Array:
        return advance(self._tails() * x) + self.feedback @ (self.heads.T @ x)

    def moved_back(self, x: Array) -> Array:
        """By the transpose of the transition."""
        return self._tails() * delay(x, 1) + self.heads @ (self.feedback.T @ x)

    def _tails(self) -> Array:
        return 1 - self.heads.sum(1, keepdims=True)


def smoothed(blocks: Blocks, values: Array) -> tuple[Array, Array]:
    """(time, outputs) means and variances of the readouts. NaN in `values` is a gap."""
    observe, readouts, count = blocks.heads.sum(1), blocks.readouts, blocks.unknowns.shape[1]
    first = jnp.eye(1, 1 + count, dtype=values.dtype)[0]

    def forward(carry: tuple[Array, Array], y: Array) -> tuple[tuple[Array, Array], tuple]:
        mean, covariance = carry
        column = covariance @ observe
        weight = jnp.where(jnp.isnan(y), 0, 1 / (observe @ column))
        error, gain = jnp.nan_to_num(y) * first - observe @ mean, column * weight
        kept = error, weight, gain, readouts @ mean, readouts @ covariance
        covariance = blocks.moved(blocks.moved(covariance - jnp.outer(gain, column)).T) + blocks.noise
        return (blocks.moved(mean + jnp.outer(gain, error)), (covariance + covariance.T) / 2), kept

    def backward(carry: tuple[Array, Array], kept: tuple) -> tuple[tuple[Array, Array], tuple]:
        error, weight, gain, mean, spread = kept
        score, information = blocks.moved_back(carry[0]), blocks.moved_back(blocks.moved_back(carry[1]).T)
        score += jnp.outer(observe, weight * error - gain @ score)
        information -= jnp.outer(observe, gain @ information)
        information += jnp.outer(weight * observe - information @ gain, observe)
        variance = ((readouts - spread @ information) * spread).sum(1)
        return (score, information), (mean + spread @ score, variance)

    mean = jnp.concatenate([jnp.zeros_like(observe)[:, None], blocks.unknowns], 1)
    _, kept = lax.scan(forward, (mean, blocks.start), values)
    _, (means, variances) = lax.scan(backward, (0 * mean, 0 * blocks.start), kept, reverse=True)
    products = (kept[0].T * kept[1]) @ kept[0] + RIDGE * jnp.diag(1 - first)
    start, loadings = regress(products, jnp.ones(count, bool)), means[..., 1:]
    variances += ((loadings @ start.covariance) * loadings).sum(2)
    return means[..., 0] - loadings @ start.coefficients, variances
