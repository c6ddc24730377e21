"""A scale that is straight near zero and like a square root far from it. It takes values of any sign."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from jarima.distributions.base import Distribution, Probabilities
from jarima.engine.arrays import namespace

LOWEST = -1e150  # stands for minus infinity, the logarithm of zero, whose root would be NaN


def forward(xp: Any, values: Any, bend: Any) -> Any:
    """With `bend` zero it changes nothing. `xp` is NumPy or jax.numpy."""
    return 2 * values / (1 + xp.sqrt(1 + bend * abs(values)))


def backward(roots: Any, bend: Any) -> Any:
    return roots * (1 + bend * abs(roots) / 4)


def steepness(roots: Any, bend: Any) -> Any:
    """The derivative of `backward`."""
    return 1 + bend * abs(roots) / 2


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
