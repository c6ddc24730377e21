"""A distribution that is given on the scale of `core.root_scale`."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from jarima.core.root_scale import backward, forward, steepness
from jarima.distributions.base import Distribution, Probabilities
from jarima.engine.arrays import namespace

LOWEST = -1e150  # stands for minus infinity, the logarithm of zero, whose root would be NaN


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
