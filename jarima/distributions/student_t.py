"""Student's t, and the normal as its limit."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from jarima.core import student
from jarima.distributions.base import Distribution, Probabilities
from jarima.engine.arrays import namespace, special, surely

NEARLY_INFINITE = 1e12  # degrees of freedom that stand for a normal where a finite number is needed


@dataclass(frozen=True)
class StudentT(Distribution):
    centre: np.ndarray
    scale: np.ndarray  # zero for a value that is certain
    degrees: np.ndarray  # infinite for a normal

    def from_normal(self, z: Any) -> np.ndarray:
        xp = namespace(self.centre)
        is_normal = xp.isinf(self.degrees)
        t = student.from_normal(xp, z, xp.where(is_normal, 1, self.degrees))
        return self.centre + self.scale * xp.where(is_normal, z, t)

    @np.errstate(all="ignore")
    def at(self, x: np.ndarray) -> Probabilities:
        xp = namespace(self.centre)
        scale = xp.maximum(self.scale, 1e-300)
        t = xp.clip((x - self.centre) / scale, -1e100, 1e100)
        z, slope = student.to_normal(xp, t, xp.minimum(self.degrees, NEARLY_INFINITE))
        cdf, density = special(z).ndtr(z), xp.exp(-0.5 * z * z) * slope / (xp.sqrt(2 * np.pi) * scale)
        if surely(self.scale):
            return Probabilities(cdf, density)
        is_certain = (self.scale == 0) & (x == self.centre)
        return Probabilities(xp.where(is_certain, 1, cdf), xp.where(is_certain, 0, density), 1.0 * is_certain)

    def nearest_atom(self, x: np.ndarray) -> np.ndarray | None:
        return None if self.scale.all() else np.where(self.scale == 0, self.centre, np.nan)

    def mean(self) -> np.ndarray:
        return self.centre


@dataclass(frozen=True)
class TwoPieceT(StudentT):
    """The centre is the median, and `scale` is that of the values above it."""

    lower: np.ndarray  # the scale of those below, over that one

    def from_normal(self, z: Any) -> np.ndarray:
        return self._of_side(z < 0).from_normal(z)

    def at(self, x: np.ndarray) -> Probabilities:
        return self._of_side(x < self.centre).at(x)

    def mean(self) -> np.ndarray:
        return Distribution.mean(self)

    def _of_side(self, is_below: Any) -> StudentT:
        scale = self.scale * namespace(self.centre).where(is_below, self.lower, 1)
        return StudentT(self.centre, scale, self.degrees)
