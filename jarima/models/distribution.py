"""The predictive distribution: for each series and step, a mixture of transformed Student t's."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from jarima.models import transform

PRECISION = 1e-7  # in probability; the Newton step taken after reaching it squares the error
QUADRATURE = 40


class Mixture(NamedTuple):
    """Members of consecutive series, in their order. Arrays are (members,) or (members, horizon)."""

    series: np.ndarray
    weight: np.ndarray
    centre: np.ndarray
    scale: np.ndarray
    degrees: np.ndarray  # infinite for a normal
    power: np.ndarray
    ceiling: np.ndarray
    floor: np.ndarray

    def member_values(self, z: float) -> np.ndarray:
        """Each member's quantile at the probability of the standard normal value z."""
        transformed = self.centre + self.scale * student(z, self.degrees)[:, None]
        return transform.backward(transformed, self.power[:, None], self.ceiling[:, None])

    def starts(self) -> np.ndarray:
        return np.flatnonzero(np.diff(self.series, prepend=-1))

    def quantile(self, probability: float) -> np.ndarray:
        """(series with members, horizon)."""
        values, starts = self.member_values(ndtri(probability)), self.starts()
        if len(starts) < len(values):
            values = _solve(self, values, probability)
        return np.maximum(values, self.floor[starts, None])

    def mean(self) -> np.ndarray:
        means = self.centre
        if not (np.isnan(self.power) & (self.floor == -np.inf)).all():
            nodes, weights = np.polynomial.hermite_e.hermegauss(QUADRATURE)
            values = (np.maximum(self.member_values(z), self.floor[:, None]) for z in nodes)
            curved = sum(w * v for w, v in zip(weights / weights.sum(), values, strict=True))
            means = np.where((np.isnan(self.power) & (self.floor == -np.inf))[:, None], means, curved)
        return np.add.reduceat(self.weight[:, None] * means, self.starts())


def student(z: np.ndarray | float, degrees: np.ndarray) -> np.ndarray:
    """Student's t from a standard normal, by Wallace's (1959) closed form, which `_normal` inverts.

    At 97.5% it is within 0.3% from 5 degrees of freedom. The exact function costs ten times as much.
    """
    nu = np.where(np.isinf(degrees), 1, degrees)
    spread = np.sqrt(nu * np.expm1(np.minimum((z * (8 * nu + 3) / (8 * nu + 1)) ** 2 / nu, 40)))
    return np.where(np.isinf(degrees), z, np.sign(z) * spread)


def _normal(t: np.ndarray, degrees: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The standard normal value of the same probability, and its derivative."""
    factor, ratio = (8 * degrees + 1) / (8 * degrees + 3), np.maximum(t * t / degrees, 1e-30)
    shrink = np.sqrt(np.log1p(ratio) / ratio)
    return factor * t * shrink, factor / (shrink * (1 + ratio))


def _solve(mixture: Mixture, values: np.ndarray, probability: float) -> np.ndarray:
    """Newton's method on the probit scale, kept inside the members' own quantiles."""
    starts, horizon = mixture.starts(), values.shape[1]
    sizes = np.diff(starts, append=len(values))
    low, high = np.minimum.reduceat(values, starts).ravel(), np.maximum.reduceat(values, starts).ravel()
    x = np.clip(np.add.reduceat(mixture.weight[:, None] * values, starts).ravel(), low, high)
    degrees, target = np.minimum(mixture.degrees, 1e12), ndtri(probability)
    active = np.flatnonzero(low < high)
    for _ in range(100):
        if not len(active):
            break
        series, step = np.divmod(active, horizon)
        size = sizes[series]
        firsts = np.cumsum(size) - size
        member = np.repeat(starts[series] - firsts, size) + np.arange(size.sum())
        cell = member * horizon + np.repeat(step, size)
        at, slope = transform.onto(np.repeat(x[active], size), mixture.power[member], mixture.ceiling[member])
        with np.errstate(all="ignore"):
            scale, weight = np.maximum(mixture.scale.take(cell), 1e-300), mixture.weight[member]
            z, stretch = _normal(
                np.clip((at - mixture.centre.take(cell)) / scale, -1e100, 1e100), degrees[member]
            )
            below = np.add.reduceat(weight * ndtr(z), firsts)
            density = np.add.reduceat(weight * np.exp(-z * z / 2) * stretch * slope / scale, firsts)
            probit, here = ndtri(np.minimum(below, 1)), x[active]
            newton = here + (target - probit) * np.exp(-(probit**2) / 2) / density
        lo = low[active] = np.where(below < probability, here, low[active])
        hi = high[active] = np.where(below < probability, high[active], here)
        close = abs(below - probability) < PRECISION * min(probability, 1 - probability)
        x[active] = np.where((newton >= lo) & (newton <= hi), newton, np.where(close, here, (lo + hi) / 2))
        active = active[~close & (hi - lo > 1e-15 * abs(hi))]
    return x.reshape(-1, horizon)
