"""The moving average that has given autocovariances, by Newton's method (Tunnicliffe Wilson 1969)."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jarima.core.covariance import causal_part
from jarima.core.polynomials import advance, one

# With roots on the unit circle each step only quarters the error.
NEWTON_STEPS = 36


class _ExpandedPolynomial(NamedTuple):
    """Stands for a `Factored` in `causal_part`: a polynomial already multiplied out, or covariances."""

    values: Array

    @property
    def degree(self) -> int:
        return len(self.values) - 1

    def expanded(self, size: int) -> Array:
        return self.values

    def times(self, x: Array, direction: int) -> Array:
        return x


class _NewtonState(NamedTuple):
    factor: Array  # (lags,) the MA polynomial times the shocks' standard deviation
    best: Array  # (lags,) the factor with the least error so far
    least_error: Array


def autocovariances(polynomial: Array) -> Array:
    """The autocovariances, from lag 0, of the polynomial applied to white noise of variance 1."""

    def step(shifted: Array, _: None) -> tuple[Array, Array]:
        return advance(shifted), (shifted * polynomial).sum(0)

    return lax.scan(step, polynomial, length=len(polynomial))[1]


def spectral_factor(covariances: Array) -> tuple[Array, Array]:
    """The invertible MA coefficients, from lag 1, and the variance of their shocks."""
    # A trace of white noise keeps the roots off the unit circle, where a step would divide by zero.
    unit, noise = one(len(covariances), covariances), 16 * jnp.finfo(covariances.dtype).eps
    target = covariances / covariances[0] + noise * unit
    right: Any = _ExpandedPolynomial(target)

    def step(_: Array, carry: _NewtonState) -> _NewtonState:
        factor, best, least = carry
        monic: Any = _ExpandedPolynomial(factor / factor[0])
        factor = factor / 2 + causal_part(monic, right) / factor[0]
        error = abs(autocovariances(factor) - target).sum(0)
        return _NewtonState(
            factor, jnp.where(error < least, factor, best), jnp.where(error < least, error, least)
        )

    factor = lax.fori_loop(
        0, NEWTON_STEPS, step, _NewtonState(unit, unit, jnp.full_like(unit[0], jnp.inf))
    ).best
    return factor[1:] / factor[0], factor[0] ** 2 * covariances[0]
