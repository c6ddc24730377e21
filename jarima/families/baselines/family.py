"""The part of the model protocol that the baselines share. None has anything to search for."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from jarima.protocol.capabilities import Capability
from jarima.protocol.model import Family
from jarima.protocol.records import Filtered, Prepared, Steps
from jarima.protocol.series import Series
from jarima.protocol.state import State, StateRecord
from jarima.protocol.status import Status


class BaselineState(StateRecord):
    sigma2: Array  # () the variance of the past errors

    def with_spread_of(self, other: Self) -> Self:
        return self.replace(sigma2=other.sigma2)


@dataclass(frozen=True)
class Baseline(Family):
    """Its errors are normal, with the variance of its past ones."""

    capabilities: ClassVar[frozenset[Capability]] = frozenset({Capability.LINEAR_PATHS})

    @abstractmethod
    def started(self, values: Array, length: Array) -> tuple[State, Steps]:
        """The state after a whole series, and its predictions if `sigma2` were 1."""

    @property
    def keeps_structure(self) -> bool:
        return False  # A refit has nothing to start from.

    def terms(self, exog_names: tuple[str, ...]) -> list[str]:
        return []

    def prepare(self, series: Series, settings: np.ndarray) -> Prepared:
        return Prepared((series.values, series.length), series.observed.sum(0), np.ones(len(series)))

    def starts(self, prepared: Prepared) -> np.ndarray:
        return np.zeros((1, 0, len(prepared.observations)))

    def loss(self, free: Array, data: Any) -> Array:
        return -self.filter(free, data).loglik

    def filter(self, free: Array, data: Any) -> Filtered:
        values, length = data
        state, (mean, spread) = self.started(values, length)
        is_scored = ~jnp.isnan(values - mean)
        count = is_scored.sum()
        sigma2 = jnp.where(is_scored, ((values - mean) / spread) ** 2, 0).sum() / jnp.maximum(count, 1)
        loglik = (
            -count * (jnp.log(2 * np.pi * sigma2) + 1) / 2 - jnp.where(is_scored, jnp.log(spread), 0).sum()
        )
        return Filtered(
            state.replace(sigma2=sigma2),
            Steps(mean, spread * jnp.sqrt(sigma2)),
            loglik,
            sigma2,
            jnp.zeros(0),
            jnp.zeros(0),
            observations=count,
            status=jnp.where(count == 0, int(Status.TOO_SHORT), int(Status.EXACT) * (sigma2 == 0))
            | self.status_of(values),
        )

    def refilter(self, state: State, free: Array, data: Any) -> tuple[State, Steps]:
        after, (mean, spread) = self.started(*data)
        return after.with_spread_of(state), Steps(mean, spread * jnp.sqrt(state.sigma2))

    def status_of(self, values: Array) -> Array | int:
        return 0
