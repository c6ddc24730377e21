"""The exact filter for ARFIMA, at a cost that is linear in the length of the series.

From lag 1, the autocovariance of fractional noise is a beta integral,

    gamma(h) = sin(pi d) / pi * integral from 0 to 1 of x^(h + d - 1) (1 - x)^(-2 d) dx,

so a quadrature makes it a sum of geometric sequences. The trapezoidal rule in log(-log x) converges
exponentially: 48 nodes give nine digits of the variance. A Kalman filter needs only the recurrence of the
covariances, not a model for a state (Anderson and Moore 1979, chapter 9), so weights may be negative.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jarima.core.chandrasekhar import Errors
from jarima.core.covariance import causal_part
from jarima.core.loops import scan
from jarima.core.polynomials import Factored, resize

NODES, SPACING, SLOWEST_LOG_RATE = 48, 0.44, -16.0  # logs of the rates of decay


class CovarianceRecurrence(NamedTuple):
    """The autocovariances as a linear recurrence, for shocks of variance 1.

    gamma(h) is what `observe` reads from `first` after h - 1 transitions. The vector holds the next few
    autocovariances, then the geometric sequences that drive them. For a series that is the running sum of the
    process, the last value follows.
    """

    variance: Array
    first: Array
    ar: Array  # (lags,) the coefficient of the oldest autocovariance first
    ratios: Array  # (NODES,) the geometric sequences' ratios

    @property
    def is_integrated(self) -> bool:
        return len(self.first) > len(self.ar) + NODES

    def observe(self, x: Array) -> Array:
        return x[0] + x[-1] if self.is_integrated else x[0]

    def transition(self, x: Array) -> Array:
        """The transition matrix times `x`, which is (r, columns)."""
        lags, modes = x[: len(self.ar)], x[len(self.ar) : len(self.ar) + NODES]
        newest = (self.ar[:, None] * lags).sum(0) + modes.sum(0)
        level = [self.observe(x)[None]] * self.is_integrated
        return jnp.concatenate([lags[1:], newest[None], self.ratios[:, None] * modes, *level])

    def integrated(self) -> "CovarianceRecurrence":
        return self._replace(first=jnp.concatenate([self.first, self.variance[None]]))


class _ChandrasekharState(NamedTuple):
    vectors: Array  # (r, 1 + columns) the factor of the covariance's change, then each column's state
    column: Array  # (r,) the next state's covariance with the one-step error
    variance: Array  # of the one-step error


def covariances(d: Array, ar: Array, ma: Array) -> CovarianceRecurrence:
    """The autocovariances of (1 - ar(B)) (1 - B)^d y = (1 + ma(B)) e, for |d| < 1/2."""
    order, (weights, ratios) = max(len(ar), len(ma), 1), _quadrature(d)
    polynomials = Factored(-ar, ar[:0], 1), Factored(ma, ma[:0], 1)
    phi, theta = (polynomial.expanded(order + 1) for polynomial in polynomials)
    weights = weights / _polyval(phi, ratios)

    # These are the noise's covariances with its own past, after 1 / phi. Below lag 1 they are recursive.
    filtered = {h: (weights * ratios ** (h - 1)).sum(0) for h in range(1, 2 * order + 1)}
    noise = jnp.exp(lax.lgamma(1 - 2 * d) - 2 * lax.lgamma(1 - d))
    for h in range(order + 1):
        filtered[-h] = noise + sum(a * filtered[j + 1 - h] for j, a in enumerate(ar))
        noise = noise * (h + d) / (h + 1 - d)
    half = resize(causal_part(*polynomials), order + 1)
    gamma = [
        sum(c * (filtered[j + h] + filtered[j - h]) for j, c in enumerate(half)) for h in range(order + 1)
    ]
    modes = weights * _polyval(theta, ratios) * _polyval(theta[::-1], ratios)
    lags = jnp.asarray(gamma)
    return CovarianceRecurrence(lags[0], jnp.concatenate([lags[1:], modes]), -phi[:0:-1], ratios)


def chandrasekhar_errors(model: CovarianceRecurrence, columns: Array, length: Array) -> Errors:
    """The one-step errors of `columns`, (time, columns), which have no gaps. A step costs O(r)."""

    def step(carry: _ChandrasekharState, value: Array) -> tuple[_ChandrasekharState, Any]:
        vectors, column, variance = carry
        error, head = value - vectors[0, 1:], vectors[0, 0]
        moved, weight = model.transition(vectors), 1 / variance
        vectors = moved + column[:, None] * (jnp.concatenate([-head[None], error]) * weight)
        column = column - moved[:, 0] * (head * weight)
        return _ChandrasekharState(vectors, column, variance - head**2 * weight), (error, variance)

    start = resize(model.first[None], 1 + columns.shape[1]).swapaxes(0, 1)
    _, (errors, variances) = lax.scan(step, _ChandrasekharState(start, model.first, model.variance), columns)
    return Errors(errors, variances, jnp.arange(len(columns)).reshape(-1, *[1] * length.ndim) < length)


def kalman_step(
    model: CovarianceRecurrence, mean: Array, excess: Array, error: Array, observed: Array
) -> tuple[Array, Array]:
    """One step of Kalman's filter. `excess` is the state's covariance less the stationary one."""
    moved = model.transition(excess)
    column = model.first + model.observe(moved.swapaxes(0, 1))
    weight = observed / one_step_variance(model, excess)
    excess = model.transition(moved.swapaxes(0, 1)) - column[:, None] * column * weight
    if model.is_integrated:
        last = resize(jnp.ones_like(column[:1]), len(column))[::-1]
        border = model.first - last * model.variance / 2
        excess += last[:, None] * border + border[:, None] * last
    return model.transition(mean) + column[:, None] * (error * weight), excess


def one_step_variance(model: CovarianceRecurrence, excess: Array) -> Array:
    return model.variance + model.observe(model.observe(excess))


def kalman_filter(
    model: CovarianceRecurrence,
    start: tuple[Array, Array],
    columns: Array,
    observed: Array,
    live: Array,
    steps: Array | None,
) -> tuple[tuple[Array, Array], Errors]:
    def step(carry: tuple[Array, Array], inputs: tuple[Array, ...]) -> tuple[tuple, Errors]:
        (mean, excess), (value, is_scored, is_live) = carry, inputs
        error = value - model.observe(mean)
        pairs = zip(kalman_step(model, mean, excess, error, is_scored), carry, strict=True)
        carry_after = tuple(jnp.where(is_live, new, old) for new, old in pairs)
        return carry_after, Errors(error, one_step_variance(model, excess), is_scored)

    return scan(step, start, (columns, observed & live, live), steps)


def _quadrature(d: Array) -> tuple[Array, Array]:
    """The sequences' weights and ratios. One node stands for all that are slower than the slowest."""
    logs = SLOWEST_LOG_RATE + SPACING * np.arange(NODES - 1)
    rates = jnp.asarray(np.exp(logs), d.dtype).reshape(-1, *[1] * d.ndim)
    weights = rates * jnp.exp(-rates * (1 + d) - 2 * d * jnp.log(-jnp.expm1(-rates)))
    power = 1 - 2 * d
    rest = jnp.exp(power * SLOWEST_LOG_RATE) / jnp.expm1(power * SPACING)
    rest_rate = jnp.exp((power + 1) * SLOWEST_LOG_RATE) / jnp.expm1((power + 1) * SPACING) / rest
    ratios = jnp.exp(-jnp.concatenate([rest_rate[None], rates + 0 * d]))
    return jnp.sin(jnp.pi * d) / jnp.pi * SPACING * jnp.concatenate([rest[None], weights]), ratios


def _polyval(polynomial: Array, x: Array) -> Array:
    total = jnp.zeros_like(x)
    for coefficient in polynomial[::-1]:
        total = total * x + coefficient
    return total
