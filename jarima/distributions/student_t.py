"""Student's t, and the normal as its limit."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr

from jarima.core import student
from jarima.distributions.base import Distribution, Probabilities

NEARLY_INFINITE = 1e12  # degrees of freedom that stand for a normal where a finite number is needed


@dataclass(frozen=True)
class StudentT(Distribution):
    centre: np.ndarray
    scale: np.ndarray  # zero for a value that is certain
    degrees: np.ndarray  # infinite for a normal

    def from_normal(self, z: Any) -> np.ndarray:
        is_normal = np.isinf(self.degrees)
        t = student.from_normal(np, z, np.where(is_normal, 1, self.degrees))
        return self.centre + self.scale * np.where(is_normal, z, t)

    @np.errstate(all="ignore")
    def at(self, x: np.ndarray) -> Probabilities:
        scale = np.maximum(self.scale, 1e-300)
        t = np.clip((x - self.centre) / scale, -1e100, 1e100)
        z, slope = student.to_normal(np, t, np.minimum(self.degrees, NEARLY_INFINITE))
        cdf, density = ndtr(z), np.exp(-0.5 * z * z) * slope / (np.sqrt(2 * np.pi) * scale)
        if self.scale.all():
            return Probabilities(cdf, density)
        is_certain = (self.scale == 0) & (x == self.centre)
        return Probabilities(np.where(is_certain, 1, cdf), np.where(is_certain, 0, density), 1.0 * is_certain)

    def nearest_atom(self, x: np.ndarray) -> np.ndarray | None:
        return None if self.scale.all() else np.where(self.scale == 0, self.centre, np.nan)

    def mean(self) -> np.ndarray:
        return self.centre
