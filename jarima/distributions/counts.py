"""The negative binomial, given by its mean and variance."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import betainc, gammaln, ndtr, ndtri, xlogy

from jarima.distributions.base import Distribution, Probabilities

LEAST_EXCESS = 1e-6  # of the variance over the mean, as a share of the mean; a Poisson is its limit
SUMMED = 24  # counts whose probabilities are added up, before a quantile is searched for


@dataclass(frozen=True)
class NegativeBinomial(Distribution):
    expected: np.ndarray  # zero for a count that is certainly zero
    variance: np.ndarray

    def from_normal(self, z: Any) -> np.ndarray:
        probability = np.minimum(ndtr(z), 1 - 1e-12)
        arrays = np.broadcast_arrays(*self._parameters, self._mass_of_zero, probability)
        size, success, mass, probability = (array.reshape(-1) for array in arrays)
        result, cell = np.where(np.isnan(size), np.nan, 0), np.flatnonzero(mass < probability)
        mass, own_size, failure = mass.take(cell), size.take(cell), 1 - success.take(cell)
        missing = probability[cell] - mass
        for count in range(1, SUMMED + 1):
            if not len(cell):
                break
            result[cell], mass = count, mass * (own_size + (count - 1)) / count * failure
            short = np.flatnonzero((missing := missing - mass) > 0)
            if len(short) < len(cell):
                cell, mass, missing, own_size, failure = (
                    array.take(short) for array in (cell, mass, missing, own_size, failure)
                )
        result[cell] = _searched(size[cell], success[cell], probability[cell])
        return result.reshape(arrays[0].shape)

    @np.errstate(all="ignore")
    def at(self, x: np.ndarray) -> Probabilities:
        (size, success), count = self._parameters, np.floor(np.maximum(x, 0))
        cdf = np.where(x < 0, 0, betainc(size, count + 1, success))
        log_mass = gammaln(count + size) - gammaln(size) - gammaln(count + 1)
        mass = np.exp(log_mass + size * np.log(success) + xlogy(count, 1 - success))
        return Probabilities(cdf, np.zeros_like(cdf), np.where(x == count, mass, 0))

    def nearest_atom(self, x: np.ndarray) -> np.ndarray | None:
        return np.maximum(np.rint(x), 0)

    def mean(self) -> np.ndarray:
        return self.expected

    @cached_property
    def _parameters(self) -> tuple[np.ndarray, np.ndarray]:
        mean = np.maximum(self.expected, 1e-100)
        excess = np.maximum(self.variance / mean - 1, LEAST_EXCESS)
        return mean / excess, 1 / (1 + excess)

    @cached_property
    def _mass_of_zero(self) -> np.ndarray:
        size, success = self._parameters
        return np.asarray(success**size)


def _searched(size: np.ndarray, success: np.ndarray, probability: np.ndarray) -> np.ndarray:
    """For quantiles above `SUMMED`. Cantelli's inequality gives the bracket.

    The search strides away from Wilson and Hilferty's approximation, which is seldom off by more than one,
    and bisects once it has passed the quantile.
    """
    mean = size * (1 - success) / success
    sd, odds = np.sqrt(mean / success), np.sqrt(probability / (1 - probability))
    low, high = np.maximum(np.floor(mean - sd / odds) - 1, SUMMED), np.ceil(mean + sd * odds)
    skew = (2 - success) / (success * sd)
    root = 1 + skew * (ndtri(probability) - skew / 6) / 6
    guess, stride = np.rint(mean + 2 * sd / skew * (root * root * root - 1)), 1.0
    while len(cell := np.flatnonzero(high - low > np.maximum(1, 1e-12 * high))):
        below, above = low[cell], high[cell]
        tried = np.clip(guess[cell], below + 1, above - 1)
        is_enough = betainc(size[cell], tried + 1, success[cell]) >= probability[cell]
        below, above = np.where(is_enough, below, tried), np.where(is_enough, tried, above)
        middle = np.floor((below + above) / 2)
        guess[cell] = np.where(is_enough, np.fmax(above - stride, middle), np.fmin(below + stride, middle))
        low[cell], high[cell], stride = below, above, 2 * stride
    return np.maximum(high, SUMMED + 1)
