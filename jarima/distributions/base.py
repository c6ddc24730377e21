"""The one type of predictive distribution."""

from abc import ABC, abstractmethod
from dataclasses import fields, replace
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import ndtri

QUADRATURE_NODES = 40


class Probabilities(NamedTuple):
    """A distribution at some values."""

    cdf: np.ndarray  # of that value or less
    density: np.ndarray  # of the continuous part
    mass: np.ndarray | float = 0.0  # of exactly that value


class Distribution(ABC):
    """A batch of distributions of one variable, usually (members, horizon), in NumPy.

    A subclass is a frozen dataclass. Its fields are other distributions, and arrays whose first two axes
    are those of the batch; the second may have length 1.
    """

    @abstractmethod
    def from_normal(self, z: Any) -> np.ndarray:
        """The quantiles at the probabilities of the standard normal values `z`."""

    @abstractmethod
    def at(self, x: np.ndarray) -> Probabilities:
        """The distribution function, the density and the mass at `x`, which the mixture needs together."""

    def nearest_atom(self, x: np.ndarray) -> np.ndarray | None:
        """The value nearest to `x` that may have a mass, or None if the whole batch is continuous."""
        return None

    def quantile(self, probability: float) -> np.ndarray:
        return self.from_normal(ndtri(probability))

    def cdf(self, x: np.ndarray) -> np.ndarray:
        return self.at(x).cdf

    def log_prob(self, x: np.ndarray) -> np.ndarray:
        """The log of the mass where `x` has one, and of the density elsewhere."""
        _, density, mass = self.at(x)
        with np.errstate(divide="ignore"):
            return np.log(np.where(np.greater(mass, 0), mass, density))

    def mean(self) -> np.ndarray:
        """By Gauss-Hermite quadrature over the quantiles, unless a subclass knows it exactly."""
        nodes, weights = np.polynomial.hermite_e.hermegauss(QUADRATURE_NODES)
        terms = (
            weight * self.from_normal(z) for z, weight in zip(nodes, weights / weights.sum(), strict=True)
        )
        return sum(terms, np.zeros(()))

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """(count, *batch) independent draws. Paths, whose steps are dependent, come from `predict.paths`."""
        shape = self.from_normal(0.0).shape
        return np.stack([self.from_normal(rng.standard_normal(shape)) for _ in range(count)])

    def cells(self, rows: np.ndarray, columns: np.ndarray) -> Self:
        """These cells of the batch, as a batch (cells, 1)."""

        def picked(value: Any) -> Any:
            if isinstance(value, Distribution):
                return value.cells(rows, columns)
            width, flat = value.shape[1], value.reshape(-1, 1, *value.shape[2:])
            return flat.take(rows if width == 1 else rows * width + columns, 0)

        own: Any = self
        return replace(own, **{field.name: picked(getattr(own, field.name)) for field in fields(own)})
