"""`average` and `croston`, which forecast one level for every step ahead.

Neither method has a distribution of its own. The errors are taken to be those of a level that takes in the
share `gain` of each shock, so that their variance h steps ahead is sigma2 (1 + (h - 1) gain^2).
"""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from jarima.core import loops
from jarima.families.baselines.family import Baseline, BaselineState
from jarima.protocol.records import Steps
from jarima.protocol.state import State
from jarima.validation import limits
from jarima.validation.checks import whole_number

SMOOTHING = 0.1  # Croston's, as in statsforecast's `CrostonClassic`
FURTHER = 12  # The gain is measured from the errors so many steps beyond the first.


class FlatState(BaselineState):
    gain: Array  # ()

    def with_spread_of(self, other: Self) -> Self:
        return self.replace(sigma2=other.sigma2, gain=other.gain)


class AverageState(FlatState):
    window: Array  # (steps,) the last observations
    count: Array  # () of all the observations


class CrostonState(FlatState):
    size: Array  # () of a sale, smoothed
    interval: Array  # () between sales, smoothed
    waited: Array  # () the steps since the last sale


@dataclass(frozen=True)
class Flat(Baseline):
    @abstractmethod
    def empty(self) -> State:
        """The state before any observation."""

    @abstractmethod
    def levels(self, state: State, values: Array) -> tuple[State, Array]:
        """The state after the values, and the level before each of them. It skips a gap."""

    @abstractmethod
    def level(self, state: State) -> Array: ...

    @abstractmethod
    def least_gain(self, state: State) -> Array:
        """One over the steps of a plain mean that is as precise as the level, whose error all leads share."""

    def started(self, values: Array, length: Array) -> tuple[FlatState, Steps]:
        state, levels = self.levels(self.empty(), values)
        levels = jnp.where(np.arange(len(values)) == 0, np.nan, levels)
        near, far = ((values[FURTHER:] - own) ** 2 for own in (levels[FURTHER:], levels[:-FURTHER]))
        near, extra = (jnp.where(jnp.isnan(far), 0, squares) for squares in (near, far - near))
        extra = jnp.where(near.sum() > 0, extra / near.sum(), 0)
        # A standard error is taken off, since the root of a noisy growth would be too large on average.
        growth = jnp.maximum(extra.sum() - jnp.linalg.norm(extra), 0) / FURTHER
        gain = jnp.clip(jnp.sqrt(growth), self.least_gain(state), 1)
        return state.replace(gain=gain), Steps(levels, jnp.ones(len(values)))

    def extend(self, state: FlatState, values: Array, exog: Array, length: Array) -> tuple[FlatState, Steps]:
        after, levels = self.levels(state, jnp.where(np.arange(len(values)) < length, values, np.nan))
        return after, Steps(levels, jnp.full(len(values), jnp.sqrt(state.sigma2)))

    def forecast(self, state: FlatState, future: Array) -> Steps:
        variance = state.sigma2 * (1 + np.arange(len(future)) * state.gain**2)
        return Steps(jnp.full(len(future), self.level(state)), jnp.sqrt(variance))

    def simulate(self, state: FlatState, future: Array, normals: Array) -> Array:
        shocks = jnp.sqrt(state.sigma2) * normals[: len(future)]
        return self.level(state) + shocks + state.gain * (jnp.cumsum(shocks) - shocks)


@dataclass(frozen=True)
class Average(Flat):
    """The mean of the last `steps` observations, or of all if there are fewer."""

    steps: int = 28

    state_type: ClassVar = AverageState

    def __post_init__(self) -> None:
        whole_number("The steps of an average", self.steps, 1, limits.MAX_LENGTH)

    def spec(self) -> str:
        return f"average({self.steps})"

    def empty(self) -> AverageState:
        zero = jnp.zeros(())
        return AverageState(sigma2=1 + zero, gain=zero, window=jnp.zeros(self.steps), count=zero)

    def levels(self, state: AverageState, values: Array) -> tuple[AverageState, Array]:
        is_seen = ~jnp.isnan(values)
        before = jnp.cumsum(is_seen) - is_seen
        # The observations follow the window without their gaps, each of which adds zero to the next.
        packed = jnp.pad(state.window, (0, len(values))).at[self.steps + before].add(jnp.nan_to_num(values))
        totals = jnp.pad(jnp.cumsum(packed), (1, 0))
        levels = (totals[before + self.steps] - totals[before]) / jnp.clip(
            state.count + before, 1, self.steps
        )
        window = packed[is_seen.sum() + np.arange(self.steps)]
        return state.replace(window=window, count=state.count + is_seen.sum()), levels

    def level(self, state: AverageState) -> Array:
        return state.window.sum() / jnp.clip(state.count, 1, self.steps)

    def least_gain(self, state: AverageState) -> Array:
        return 1 / jnp.clip(state.count, 1, self.steps)


@dataclass(frozen=True)
class Croston(Flat):
    """The smoothed `size` of a sale over the smoothed `interval` between sales (Croston 1972)."""

    state_type: ClassVar = CrostonState

    def spec(self) -> str:
        return "croston"

    def empty(self) -> CrostonState:
        zero = jnp.zeros(())
        return CrostonState(sigma2=1 + zero, gain=zero, size=zero, interval=zero, waited=zero)

    def levels(self, state: CrostonState, values: Array) -> tuple[CrostonState, Array]:
        def step(old: CrostonState, value: Array) -> tuple[CrostonState, Array]:
            is_sale, waited = value > 0, old.waited + ~jnp.isnan(value)
            gain = jnp.where(old.interval == 0, 1, SMOOTHING) * is_sale
            new = old.replace(
                size=old.size + gain * (jnp.nan_to_num(value) - old.size),
                interval=old.interval + gain * (waited - old.interval),
                waited=waited * ~is_sale,
            )
            return new, self.level(old)

        return loops.scan(step, state, values, None)

    def level(self, state: CrostonState) -> Array:
        return state.size / jnp.maximum(state.interval, 1)

    def least_gain(self, state: CrostonState) -> Array:
        return SMOOTHING / (2 - SMOOTHING) / jnp.maximum(state.interval, 1)
