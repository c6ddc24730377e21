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

NODES, SPACING, SLOWEST = 48, 0.44, -16.0  # logs of the rates of decay


class Covariances(NamedTuple):
    """gamma(h) is what `observed` reads from `first` after h - 1 `moved` steps. Shocks have variance 1.

    The vector holds the next few autocovariances, then the geometric sequences that drive them. For a
    series that is the running sum of the process, the last value follows.
    """

    variance: Array
    first: Array
    ar: Array  # (lags,) of the oldest autocovariance first
    ratios: Array  # (NODES,)

    @property
    def is_summed(self) -> bool:
        return len(self.first) > len(self.ar) + NODES

    def observed(self, x: Array) -> Array:
        return x[0] + x[-1] if self.is_summed else x[0]

    def moved(self, x: Array) -> Array:
        """`x` is (r, columns)."""
        lags, modes = x[: len(self.ar)], x[len(self.ar) : len(self.ar) + NODES]
        newest = (self.ar[:, None] * lags).sum(0) + modes.sum(0)
        level = [self.observed(x)[None]] * self.is_summed
        return jnp.concatenate([lags[1:], newest[None], self.ratios[:, None] * modes, *level])

    def summed(self) -> "Covariances":
        return self._replace(first=jnp.concatenate([self.first, self.variance[None]]))


def covariances(d: Array, ar: Array, ma: Array) -> Covariances:
    """Of (1 - ar(B)) (1 - B)^d y = (1 + ma(B)) e, for |d| < 1/2."""
    reach, (weights, ratios) = max(len(ar), len(ma), 1), _quadrature(d)
    polynomials = Factored(-ar, ar[:0], 1), Factored(ma, ma[:0], 1)
    phi, theta = (polynomial.expanded(reach + 1) for polynomial in polynomials)
    weights = weights / _value(phi, ratios)

    # The covariances of the noise with its own past, after 1 / phi; below lag 1 they follow by recursion.
    filtered = {h: (weights * ratios ** (h - 1)).sum(0) for h in range(1, 2 * reach + 1)}
    noise = jnp.exp(lax.lgamma(1 - 2 * d) - 2 * lax.lgamma(1 - d))
    for h in range(reach + 1):
        filtered[-h] = noise + sum(a * filtered[j + 1 - h] for j, a in enumerate(ar))
        noise = noise * (h + d) / (h + 1 - d)
    half = resize(causal_part(*polynomials), reach + 1)
    gamma = [
        sum(c * (filtered[j + h] + filtered[j - h]) for j, c in enumerate(half)) for h in range(reach + 1)
    ]
    modes = weights * _value(theta, ratios) * _value(theta[::-1], ratios)
    lags = jnp.asarray(gamma)
    return Covariances(lags[0], jnp.concatenate([lags[1:], modes]), -phi[:0:-1], ratios)


def complete_errors(model: Covariances, columns: Array, length: Array) -> Errors:
    """For `columns`, (time, columns), without gaps: Chandrasekhar's recursion, in O(r) a step."""

    def step(carry: tuple, value: Array) -> tuple[Any, Any]:
        vectors, column, variance = carry  # the change of the covariance, then the columns' states
        error, head = value - vectors[0, 1:], vectors[0, 0]
        moved, weight = model.moved(vectors), 1 / variance
        vectors = moved + column[:, None] * (jnp.concatenate([-head[None], error]) * weight)
        return (vectors, column - moved[:, 0] * (head * weight), variance - head**2 * weight), (
            error,
            variance,
        )

    start = resize(model.first[None], 1 + columns.shape[1]).swapaxes(0, 1)
    _, (errors, variances) = lax.scan(step, (start, model.first, model.variance), columns)
    return Errors(errors, variances, jnp.arange(len(columns)).reshape(-1, *[1] * length.ndim) < length)


def advanced(
    model: Covariances, mean: Array, excess: Array, error: Array, seen: Array
) -> tuple[Array, Array]:
    """One step of Kalman's filter. `excess` is the state's covariance less the stationary one."""
    moved = model.moved(excess)
    column, weight = (
        model.first + model.observed(moved.swapaxes(0, 1)),
        seen / one_step_variance(model, excess),
    )
    excess = model.moved(moved.swapaxes(0, 1)) - column[:, None] * column * weight
    if model.is_summed:
        last = resize(jnp.ones_like(column[:1]), len(column))[::-1]
        border = model.first - last * model.variance / 2
        excess += last[:, None] * border + border[:, None] * last
    return model.moved(mean) + column[:, None] * (error * weight), excess


def one_step_variance(model: Covariances, excess: Array) -> Array:
    return model.variance + model.observed(model.observed(excess))


def run(
    model: Covariances,
    start: tuple[Array, Array],
    columns: Array,
    seen: Array,
    live: Array,
    steps: Array | None,
) -> tuple[tuple[Array, Array], Errors]:
    def step(carry: tuple[Array, Array], now: tuple[Array, ...]) -> tuple[tuple, Errors]:
        (mean, excess), (value, counts, moves) = carry, now
        error = value - model.observed(mean)
        pairs = zip(advanced(model, mean, excess, error, counts), carry, strict=True)
        return tuple(jnp.where(moves, new, old) for new, old in pairs), Errors(
            error, one_step_variance(model, excess), counts
        )

    return scan(step, start, (columns, seen & live, live), steps)


def _quadrature(d: Array) -> tuple[Array, Array]:
    """Weights and ratios. One node stands for all that are slower than `SLOWEST`, a geometric series."""
    logs = SLOWEST + SPACING * np.arange(NODES - 1)
    rates = jnp.asarray(np.exp(logs), d.dtype).reshape(-1, *[1] * d.ndim)
    weights = rates * jnp.exp(-rates * (1 + d) - 2 * d * jnp.log(-jnp.expm1(-rates)))
    power = 1 - 2 * d
    rest = jnp.exp(power * SLOWEST) / jnp.expm1(power * SPACING)
    rest_rate = jnp.exp((power + 1) * SLOWEST) / jnp.expm1((power + 1) * SPACING) / rest
    ratios = jnp.exp(-jnp.concatenate([rest_rate[None], rates + 0 * d]))
    return jnp.sin(jnp.pi * d) / jnp.pi * SPACING * jnp.concatenate([rest[None], weights]), ratios


def _value(polynomial: Array, x: Array) -> Array:
    total = jnp.zeros_like(x)
    for coefficient in polynomial[::-1]:
        total = total * x + coefficient
    return total
