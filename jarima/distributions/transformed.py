"""Distributions made from others: through the inverse of a transform, held within limits, or rounded."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from jarima.core.root_scale import backward, forward, steepness
from jarima.distributions import transform
from jarima.distributions.base import Distribution, Probabilities
from jarima.engine.arrays import namespace, surely

LOWEST = -1e150  # stands for minus infinity, the logarithm of zero, whose root would be NaN


@dataclass(frozen=True)
class Transformed(Distribution):
    """The data's distribution, where `base` is that of their power transform."""

    base: Distribution
    power: np.ndarray  # NaN for none
    ceiling: np.ndarray

    def from_normal(self, z: Any) -> np.ndarray:
        return transform.backward(self.base.from_normal(z), self.power, self.ceiling)

    def at(self, x: np.ndarray) -> Probabilities:
        transformed, slope = transform.forward_with_slope(x, self.power, self.ceiling)
        cdf, density, mass = self.base.at(transformed)
        return Probabilities(cdf, density * slope, mass)

    def mean(self) -> np.ndarray:
        return np.where(np.isnan(self.power), self.base.mean(), super().mean())


@dataclass(frozen=True)
class Censored(Distribution):
    """What `base` puts beyond a limit lies on that limit."""

    base: Distribution
    floor: np.ndarray
    cap: np.ndarray

    def from_normal(self, z: Any) -> np.ndarray:
        xp = namespace(self.floor)
        return xp.minimum(xp.maximum(self.base.from_normal(z), self.floor), self.cap)

    def at(self, x: np.ndarray) -> Probabilities:
        cdf, density, mass = found = self.base.at(x)
        xp, inside = namespace(x), (x > self.floor) & (x < self.cap)
        if surely(inside):
            return found
        before = xp.where(x <= self.floor, 0, xp.where(x > self.cap, 1, cdf - mass))
        cdf = xp.where(x < self.floor, 0, xp.where(x >= self.cap, 1, cdf))
        return Probabilities(cdf, density * inside, cdf - before)

    def nearest_atom(self, x: np.ndarray) -> np.ndarray | None:
        limit, own = self.floor, self.base.nearest_atom(x)
        if not np.isinf(self.cap).all():
            limit = np.where(x - self.floor < self.cap - x, self.floor, self.cap)
        return limit if own is None else np.where(abs(own - x) < abs(limit - x), own, limit)

    def mean(self) -> np.ndarray:
        is_free = np.isinf(self.floor) & np.isinf(self.cap)
        return np.where(is_free, self.base.mean(), super().mean()) if is_free.any() else super().mean()


@dataclass(frozen=True)
class Rounded(Distribution):
    """What `base` gives, to the nearest whole number."""

    base: Distribution

    def from_normal(self, z: Any) -> np.ndarray:
        return np.ceil(self.base.from_normal(z) - 0.5) + 0.0

    def at(self, x: np.ndarray) -> Probabilities:
        cdf, before = (self.base.cdf(np.floor(x) + edge) for edge in (0.5, -0.5))
        return Probabilities(cdf, np.zeros_like(cdf), np.where(x == np.floor(x), cdf - before, 0))

    def nearest_atom(self, x: np.ndarray) -> np.ndarray | None:
        return np.rint(x)


@dataclass(frozen=True)
class FromRoots(Distribution):
    """The data's distribution, where `base` is that of their roots."""

    base: Distribution
    bend: np.ndarray

    def from_normal(self, z: Any) -> np.ndarray:
        return backward(self.base.from_normal(z), self.bend)

    def at(self, x: np.ndarray) -> Probabilities:
        xp = namespace(x)
        roots = forward(xp, xp.maximum(x, LOWEST), self.bend)
        cdf, density, mass = self.base.at(roots)
        return Probabilities(cdf, density / steepness(roots, self.bend), mass)

    def nearest_atom(self, x: np.ndarray) -> np.ndarray | None:
        atom = self.base.nearest_atom(forward(np, x, self.bend))
        return None if atom is None else backward(atom, self.bend)
