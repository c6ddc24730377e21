"""`naive` and `seasonal_naive`: the latest observation at the same point of a cycle, as in a random walk."""

from dataclasses import dataclass, replace
from typing import ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jarima.engine.minimise import Optimiser
from jarima.families.baselines.family import Baseline, BaselineState
from jarima.protocol.members import Members
from jarima.protocol.records import Steps
from jarima.protocol.series import Series
from jarima.protocol.status import Status
from jarima.validation import limits
from jarima.validation.checks import whole_number


class NaiveState(BaselineState):
    last: Array  # (season,) for each of the next steps, the latest value at its point of the cycle
    missed: Array  # (season,) the cycles without a value since


@dataclass(frozen=True)
class SeasonalNaive(Baseline):
    season: int | None = None  # by default the data's

    state_type: ClassVar = NaiveState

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

    def started(self, values: Array, length: Array) -> tuple[NaiveState, Steps]:
        cycle = self.season or 1
        unknown = NaiveState(last=jnp.full(cycle, np.nan), missed=jnp.zeros(cycle), sigma2=jnp.ones(()))
        state, steps = self.extend(unknown, values, jnp.zeros(0), length)
        # A point of the cycle that was never observed takes the latest observation of all.
        latest = values[jnp.where(jnp.isnan(values), 0, jnp.arange(len(values))).max()]
        is_unseen = jnp.isnan(state.last)
        return state.replace(
            last=jnp.where(is_unseen, latest, state.last), missed=state.missed * ~is_unseen
        ), steps

    def status_of(self, values: Array) -> Array:
        seen = _in_cycles(~jnp.isnan(values), self.season or 1, False)
        return int(Status.UNIDENTIFIED) * ~seen.any(0).all()

    def extend(
        self, state: NaiveState, values: Array, exog: Array, length: Array
    ) -> tuple[NaiveState, Steps]:
        cycle, steps = len(state.last), len(values)
        whole = jnp.concatenate([state.last, jnp.where(jnp.arange(steps) < length, values, np.nan)])
        table = _in_cycles(whole, cycle, np.nan)
        row = np.arange(len(table))[:, None]
        source = lax.cummax(jnp.where(jnp.isnan(table), 0, row), 0)
        last = jnp.take_along_axis(table, source, 0).ravel()
        missed = (row - source + jnp.where(source == 0, state.missed, 0)).ravel()
        ahead = length + np.arange(cycle)
        after = state.replace(last=last[ahead], missed=missed[ahead])
        return after, Steps(last[:steps], jnp.sqrt(state.sigma2 * (1 + missed[:steps])))

    def forecast(self, state: NaiveState, future: Array) -> Steps:
        cycles, phase = np.divmod(np.arange(len(future)), len(state.last))
        return Steps(state.last[phase], jnp.sqrt(state.sigma2 * (1 + cycles + state.missed[phase])))

    def simulate(self, state: NaiveState, future: Array, normals: Array) -> Array:
        shocks = _in_cycles(normals[: len(future)], len(state.last), 0.0)
        is_first = np.arange(len(shocks))[:, None] == 0
        walks = (shocks * jnp.sqrt(state.sigma2 * (1 + is_first * state.missed))).cumsum(0)
        return (state.last + walks).ravel()[: len(future)]


def _in_cycles(values: Array, cycle: int, padding: float) -> Array:
    """(cycles, steps in each)."""
    return jnp.pad(values, (0, -len(values) % cycle), constant_values=padding).reshape(-1, cycle)
