"""`naive` and `seasonal_naive`: the latest observation at the same point of a cycle, as in a random walk."""

from dataclasses import dataclass, replace

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jarima.engine.minimise import Optimiser
from jarima.families.baselines.family import Baseline
from jarima.protocol.members import Members
from jarima.protocol.records import State, Steps
from jarima.protocol.series import Series
from jarima.protocol.status import Status
from jarima.validation import limits
from jarima.validation.checks import whole_number


@dataclass(frozen=True)
class SeasonalNaive(Baseline):
    """The state has, for each of the next `season` steps, its `last` value and the cycles `missed` since."""

    season: int | None = None  # by default the data's

    def __post_init__(self) -> None:
        if self.season is not None:
            whole_number("The season", self.season, 1, limits.MAX_LENGTH)

    def spec(self) -> str:
        return {None: "seasonal_naive", 1: "naive"}.get(self.season, f"seasonal_naive({self.season})")

    def fallbacks(self) -> tuple["SeasonalNaive", ...]:
        return (SeasonalNaive(1),)

    def fit(self, series: Series, optimiser: Optimiser) -> list[Members]:
        if self.season is None:
            return replace(self, season=series.season).fit(series, optimiser)
        return super().fit(series, optimiser)

    def started(self, values: Array, length: Array) -> tuple[State, Steps]:
        cycle = self.season or 1
        unknown = {"last": jnp.full(cycle, np.nan), "missed": jnp.zeros(cycle), "sigma2": jnp.ones(())}
        state, steps = self.extend(unknown, values, jnp.zeros(0), length)
        # A point of the cycle that was never observed takes the latest observation of all.
        latest = values[jnp.where(jnp.isnan(values), 0, jnp.arange(len(values))).max()]
        is_unseen = jnp.isnan(state["last"])
        filled = {"last": jnp.where(is_unseen, latest, state["last"]), "missed": state["missed"] * ~is_unseen}
        return state | filled, steps

    def status_of(self, values: Array) -> Array:
        seen = _in_cycles(~jnp.isnan(values), self.season or 1, False)
        return int(Status.UNIDENTIFIED) * ~seen.any(0).all()

    def extend(self, state: State, values: Array, exog: Array, length: Array) -> tuple[State, Steps]:
        cycle, steps = len(state["last"]), len(values)
        whole = jnp.concatenate([state["last"], jnp.where(jnp.arange(steps) < length, values, np.nan)])
        table = _in_cycles(whole, cycle, np.nan)
        row = np.arange(len(table))[:, None]
        source = lax.cummax(jnp.where(jnp.isnan(table), 0, row), 0)
        last = jnp.take_along_axis(table, source, 0).ravel()
        missed = (row - source + jnp.where(source == 0, state["missed"], 0)).ravel()
        ahead = length + np.arange(cycle)
        after = state | {"last": last[ahead], "missed": missed[ahead]}
        return after, Steps(last[:steps], jnp.sqrt(state["sigma2"] * (1 + missed[:steps])))

    def forecast(self, state: State, future: Array) -> Steps:
        cycles, phase = np.divmod(np.arange(len(future)), len(state["last"]))
        return Steps(state["last"][phase], jnp.sqrt(state["sigma2"] * (1 + cycles + state["missed"][phase])))

    def simulate(self, state: State, future: Array, normals: Array) -> Array:
        shocks = _in_cycles(normals[: len(future)], len(state["last"]), 0.0)
        is_first = np.arange(len(shocks))[:, None] == 0
        walks = (shocks * jnp.sqrt(state["sigma2"] * (1 + is_first * state["missed"]))).cumsum(0)
        return (state["last"] + walks).ravel()[: len(future)]


def _in_cycles(values: Array, cycle: int, padding: float) -> Array:
    """(cycles, steps in each)."""
    return jnp.pad(values, (0, -len(values) % cycle), constant_values=padding).reshape(-1, cycle)
