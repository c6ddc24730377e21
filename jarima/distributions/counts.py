"""The negative binomial, given by its mean and variance."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import betainc, gammaln, ndtr, xlogy

from jarima.distributions.base import Distribution, Probabilities

LEAST_EXCESS = 1e-6  # of the variance over the mean, as a share of the mean; a Poisson is its limit
SUMMED = 24  # counts whose probabilities are added up, before a quantile is sought by bisection


@dataclass(frozen=True)
class NegativeBinomial(Distribution):
    expected: np.ndarray  # zero for a count that is certainly zero
    variance: np.ndarray

    def from_normal(self, z: Any) -> np.ndarray:
        size, success = self._parameters()
        shape = np.broadcast_shapes(size.shape, np.shape(z))
        probability = np.minimum(ndtr(z), 1 - 1e-12)
        size, success, probability = (np.broadcast_to(a, shape).ravel() for a in (size, success, probability))
        result = np.where(np.isnan(size), np.nan, 0)
        mass = success**size
        cell = np.flatnonzero(mass < probability)
        mass, missing = mass[cell], probability[cell] - mass[cell]
        for count in range(1, SUMMED + 1):
            if not len(cell):
                break
            result[cell], mass = count, mass * (size[cell] + count - 1) / count * (1 - success[cell])
            is_short = (missing := missing - mass) > 0
            cell, mass, missing = cell[is_short], mass[is_short], missing[is_short]
        result[cell] = _bisected(size[cell], success[cell], probability[cell])
        return result.reshape(shape)

    @np.errstate(all="ignore")
    def at(self, x: np.ndarray) -> Probabilities:
        (size, success), count = self._parameters(), np.floor(np.maximum(x, 0))
        cdf = np.where(x < 0, 0, betainc(size, count + 1, success))
        log_mass = gammaln(count + size) - gammaln(size) - gammaln(count + 1)
        mass = np.exp(log_mass + size * np.log(success) + xlogy(count, 1 - success))
        return Probabilities(cdf, np.zeros_like(cdf), np.where(x == count, mass, 0))

    def nearest_atom(self, x: np.ndarray) -> np.ndarray | None:
        return np.maximum(np.rint(x), 0)

    def mean(self) -> np.ndarray:
        return self.expected

    def _parameters(self) -> tuple[np.ndarray, np.ndarray]:
        mean = np.maximum(self.expected, 1e-100)
        excess = np.maximum(self.variance / mean - 1, LEAST_EXCESS)
        return mean / excess, 1 / (1 + excess)


def _bisected(size: np.ndarray, success: np.ndarray, probability: np.ndarray) -> np.ndarray:
    """For quantiles above `SUMMED - 1`. Cantelli's inequality gives the bracket."""
    mean = size * (1 - success) / success
    sd, odds = np.sqrt(mean / success), np.sqrt(probability / (1 - probability))
    low, high = np.maximum(np.floor(mean - sd / odds) - 1, SUMMED), np.ceil(mean + sd * odds)
    while len(cell := np.flatnonzero(high - low > np.maximum(1, 1e-12 * high))):
        middle = np.floor((low[cell] + high[cell]) / 2)
        is_enough = betainc(size[cell], middle + 1, success[cell]) >= probability[cell]
        low[cell], high[cell] = (
            np.where(is_enough, low[cell], middle),
            np.where(is_enough, middle, high[cell]),
        )
    return np.maximum(high, SUMMED + 1)
