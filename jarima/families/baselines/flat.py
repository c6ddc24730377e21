"""`average` and `croston`, which forecast one level for every step ahead.

Neither method has a distribution of its own. The errors are taken to be those of a level that takes in the
share `gain` of each shock, so that their variance h steps ahead is sigma2 (1 + (h - 1) gain^2).
"""

from abc import abstractmethod
from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np
from jax import Array

from jarima.core import loops
from jarima.families.baselines.family import Baseline
from jarima.protocol.records import State, Steps
from jarima.validation import limits
from jarima.validation.checks import whole_number

SMOOTHING = 0.1  # Croston's, as in statsforecast's `CrostonClassic`
FURTHER = 12  # The gain is measured from the errors so many steps beyond the first.


@dataclass(frozen=True)
class Flat(Baseline):
    @abstractmethod
    def empty(self) -> State:
        """The method's own part of the state, before any observation."""

    @abstractmethod
    def levels(self, state: State, values: Array) -> tuple[State, Array]:
        """That part after the values, and the level before each of them. It skips a gap."""

    @abstractmethod
    def level(self, state: State) -> Array: ...

    @abstractmethod
    def least_gain(self, state: State) -> Array:
        """One over the steps of a plain mean that is as precise as the level, whose error all leads share."""

    def started(self, values: Array, length: Array) -> tuple[State, Steps]:
        state, levels = self.levels(self.empty(), values)
        levels = jnp.where(np.arange(len(values)) == 0, np.nan, levels)
        near, far = ((values[FURTHER:] - own) ** 2 for own in (levels[FURTHER:], levels[:-FURTHER]))
        near, extra = (jnp.where(jnp.isnan(far), 0, squares) for squares in (near, far - near))
        extra = jnp.where(near.sum() > 0, extra / near.sum(), 0)
        # A standard error is taken off, since the root of a noisy growth would be too large on average.
        growth = jnp.maximum(extra.sum() - jnp.linalg.norm(extra), 0) / FURTHER
        gain = jnp.clip(jnp.sqrt(growth), self.least_gain(state), 1)
        return state | {"gain": gain}, Steps(levels, jnp.ones(len(values)))

    def extend(self, state: State, values: Array, exog: Array, length: Array) -> tuple[State, Steps]:
        own, levels = self.levels(state, jnp.where(np.arange(len(values)) < length, values, np.nan))
        return state | own, Steps(levels, jnp.full(len(values), jnp.sqrt(state["sigma2"])))

    def forecast(self, state: State, future: Array) -> Steps:
        variance = state["sigma2"] * (1 + np.arange(len(future)) * state["gain"] ** 2)
        return Steps(jnp.full(len(future), self.level(state)), jnp.sqrt(variance))

    def simulate(self, state: State, future: Array, normals: Array) -> Array:
        shocks = jnp.sqrt(state["sigma2"]) * normals[: len(future)]
        return self.level(state) + shocks + state["gain"] * (jnp.cumsum(shocks) - shocks)


@dataclass(frozen=True)
class Average(Flat):
    """The mean of the last `steps` observations, or of all if there are fewer."""

    steps: int = 28

    def __post_init__(self) -> None:
        whole_number("The steps of an average", self.steps, 1, limits.MAX_LENGTH)

    def spec(self) -> str:
        return f"average({self.steps})"

    def empty(self) -> State:
        return {"window": jnp.zeros(self.steps), "count": jnp.zeros(())}

    def levels(self, state: State, values: Array) -> tuple[State, Array]:
        is_seen = ~jnp.isnan(values)
        before = jnp.cumsum(is_seen) - is_seen
        # The observations follow the window without their gaps, each of which adds zero to the next.
        packed = (
            jnp.pad(state["window"], (0, len(values))).at[self.steps + before].add(jnp.nan_to_num(values))
        )
        totals = jnp.pad(jnp.cumsum(packed), (1, 0))
        levels = (totals[before + self.steps] - totals[before]) / jnp.clip(
            state["count"] + before, 1, self.steps
        )
        window = packed[is_seen.sum() + np.arange(self.steps)]
        return {"window": window, "count": state["count"] + is_seen.sum()}, levels

    def level(self, state: State) -> Array:
        return state["window"].sum() / jnp.clip(state["count"], 1, self.steps)

    def least_gain(self, state: State) -> Array:
        return 1 / jnp.clip(state["count"], 1, self.steps)


@dataclass(frozen=True)
class Croston(Flat):
    """The smoothed `size` of a sale over the smoothed `interval` between sales (Croston 1972)."""

    def spec(self) -> str:
        return "croston"

    def empty(self) -> State:
        return {name: jnp.zeros(()) for name in ("size", "interval", "waited")}

    def levels(self, state: State, values: Array) -> tuple[State, Array]:
        def step(old: State, value: Array) -> tuple[State, Array]:
            is_sale, waited = value > 0, old["waited"] + ~jnp.isnan(value)
            gain = jnp.where(old["interval"] == 0, 1, SMOOTHING) * is_sale
            new = {
                "size": old["size"] + gain * (jnp.nan_to_num(value) - old["size"]),
                "interval": old["interval"] + gain * (waited - old["interval"]),
                "waited": waited * ~is_sale,
            }
            return new, self.level(old)

        return loops.scan(step, {name: state[name] for name in self.empty()}, values, None)

    def level(self, state: State) -> Array:
        return state["size"] / jnp.maximum(state["interval"], 1)

    def least_gain(self, state: State) -> Array:
        return SMOOTHING / (2 - SMOOTHING) / jnp.maximum(state["interval"], 1)
