"""The free coordinates of a variance equation, on a series whose variance is about 1.

The coefficients come from stick-breaking: each takes a share, a squared sine, of what the others have left
of 1. That keeps them positive with a sum of at most 1, and both bounds are ordinary minima of the loss.
"""

from dataclasses import dataclass
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jarima.core.constraints import stepped_down, stepped_up
from jarima.core.polynomials import resize
from jarima.core.volatility import VarianceEquation

LEAST_OMEGA = 1e-8
FEWEST_DEGREES, MOST_DEGREES, START_DEGREES = 2.1, 500.0, 8.0
DEGREE_SPAN = 1 / FEWEST_DEGREES - 1 / MOST_DEGREES
STARTS = (0.1, 0.82), (0.2, 0.2)  # sums of the alphas and of the betas
BOUND_MARGIN = 0.1  # The bounds are stationary points, so a warm start lies this far inside them.


@dataclass(frozen=True)
class VarianceCoordinates:
    """The coordinates stand in the order omega, alphas, gammas, betas, and the degrees of freedom."""

    p: int
    q: int
    form: str
    t: bool

    def __len__(self) -> int:
        return len(self.names())

    @property
    def exponential(self) -> bool:
        return self.form == "egarch"

    @property
    def gammas(self) -> int:
        return self.p * (self.form != "garch")

    def names(self) -> list[str]:
        counts = {"alpha": self.p, "gamma": self.gammas, "beta": self.q}
        return [
            "omega",
            *(f"{name}{j + 1}" for name, n in counts.items() for j in range(n)),
            *["nu"] * self.t,
        ]

    def coefficients(self, free: Array) -> Array:
        omega, lags, nu = self._split(free)
        if self.exponential:
            news = 2 * self.p
            lags = jnp.concatenate([lags[:news], stepped_up(jnp, jnp.sin(lags[news:]))])
        else:
            omega, left, pieces = omega**2 + LEAST_OMEGA, jnp.ones_like(free[0]), []
            for share in jnp.sin(lags) ** 2:
                pieces.append(left * share)
                left = left - pieces[-1]
            lags = jnp.stack(pieces)
            if self.gammas:  # The pieces are half the effects of a rise and of a fall.
                rise, fall = 2 * lags[: self.p], 2 * lags[self.p : 2 * self.p]
                lags = jnp.concatenate([rise, fall - rise, lags[2 * self.p :]])
        return jnp.concatenate([omega, lags, 1 / (1 / MOST_DEGREES + DEGREE_SPAN * jnp.sin(nu) ** 2)])

    def equation(self, coefficients: Array) -> VarianceEquation:
        omega, lags, _ = self._split(coefficients)
        parts = jnp.split(lags, [self.p, self.p + self.gammas])
        alpha, gamma, beta = (resize(part, max(self.p, self.q)) for part in parts)
        return VarianceEquation(omega[0], alpha, gamma, beta, self.exponential)

    def in_units(self, coefficients: Array, scale: Array) -> Array:
        omega = coefficients[0] * scale**2
        if self.exponential:
            omega = coefficients[0] + 2 * jnp.log(scale) * (1 - self.equation(coefficients).beta.sum(0))
        return jnp.concatenate([omega[None], coefficients[1:]])

    def starts(self) -> np.ndarray:
        """The points at which searches begin, as (starts, coordinates)."""
        return np.array(
            [self._start(alpha, beta * bool(self.q)) for alpha, beta in STARTS[: 1 + bool(self.q)]]
        )

    def warm(self, free: np.ndarray) -> np.ndarray:
        omega, lags, nu = self._split(free)
        if self.exponential:
            return np.concatenate([omega, lags, _inside_bounds(nu)])
        return np.concatenate(
            [np.maximum(abs(omega), BOUND_MARGIN), _inside_bounds(lags), _inside_bounds(nu)]
        )

    def _split(self, values: Any) -> tuple[Any, Any, Any]:
        end = len(values) - self.t
        return values[:1], values[1:end], values[end:]

    def _start(self, alpha: float, beta: float) -> np.ndarray:
        nu = [np.arcsin(np.sqrt((1 / START_DEGREES - 1 / MOST_DEGREES) / DEGREE_SPAN))] * self.t
        betas = np.full(self.q, beta / max(self.q, 1))
        if self.exponential:
            partials = np.arcsin(stepped_down(np, betas * (1 + alpha)))
            return np.concatenate([[0], np.full(self.p, 2 * alpha / self.p), np.zeros(self.p), partials, nu])
        pieces = np.concatenate([np.full(self.p + self.gammas, alpha / (self.p + self.gammas)), betas])
        angles = np.arcsin(np.sqrt(pieces / (1 - pieces.cumsum() + pieces)))
        return np.concatenate([[np.sqrt(1 - alpha - beta)], angles, nu])


def _inside_bounds(angles: np.ndarray) -> np.ndarray:
    return np.clip(np.arcsin(abs(np.sin(angles))), BOUND_MARGIN, np.pi / 2 - BOUND_MARGIN)
