"""The distribution of a sample, such as simulated paths."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from jarima.distributions.base import Distribution, Probabilities


def strata(count: int) -> np.ndarray:
    """The standard normal values at the middles of `count` equally likely intervals."""
    return ndtri((np.arange(count) + 0.5) / count)


@dataclass(frozen=True)
class Empirical(Distribution):
    """Quantiles are interpolated on the normal scale, on which the outermost two values also lead beyond."""

    ordered: np.ndarray  # (members, horizon, values) ascending on the last axis

    def from_normal(self, z: Any) -> np.ndarray:
        scores = strata(self.ordered.shape[-1])
        upper = np.clip(np.searchsorted(scores, z), 1, len(scores) - 1)
        low, high = self._values(upper - 1), self._values(upper)
        return low + (z - scores[upper - 1]) / (scores[upper] - scores[upper - 1]) * (high - low)

    @np.errstate(all="ignore")
    def at(self, x: np.ndarray) -> Probabilities:
        z, slope = self._to_normal(x, np.less_equal)
        density = np.where(np.isfinite(z), np.exp(-z * z / 2) * slope / np.sqrt(2 * np.pi), 0)
        mass = ndtr(z) - ndtr(self._to_normal(x, np.less)[0])
        return Probabilities(ndtr(z), density, np.where(mass > 1e-12, mass, 0))

    def mean(self) -> np.ndarray:
        return self.ordered.mean(-1)

    def _values(self, positions: np.ndarray) -> np.ndarray:
        if np.ndim(positions) == 0:
            return self.ordered[..., positions]
        return np.take_along_axis(self.ordered, positions[..., None], -1)[..., 0]

    def _to_normal(self, x: np.ndarray, precedes: np.ufunc) -> tuple[np.ndarray, np.ndarray]:
        """The inverse of `from_normal` and its derivative. `precedes` decides on which side ties count."""
        scores = strata(self.ordered.shape[-1])
        lower = np.zeros(self.ordered.shape[:-1], int)
        for bit in reversed(range(len(scores).bit_length())):
            tried = np.minimum(lower + 2**bit, len(scores) - 2)
            lower = np.where(precedes(self._values(tried), x), tried, lower)
        low, high = self._values(lower), self._values(lower + 1)
        slope = (scores[lower + 1] - scores[lower]) / (high - low)
        beyond_ties = np.where(precedes(low, x), np.inf, -np.inf)
        return np.where(high > low, scores[lower] + (x - low) * slope, beyond_ties), slope
