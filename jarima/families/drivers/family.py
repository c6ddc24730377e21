"""The part of the model protocol that `direct` and `counts` share.

Both estimate everything in closed form within `filter`, so they leave the optimiser nothing to search.
Their series are moved to the end of the block, which makes the last row step -1 in every lane.
"""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jarima.families.drivers import closures, design
from jarima.families.drivers.calendar import Calendar
from jarima.protocol import status
from jarima.protocol.capabilities import Capability
from jarima.protocol.model import Family
from jarima.protocol.records import RUNNING_LOGLIK, Prepared, State, Steps
from jarima.protocol.series import Series
from jarima.protocol.status import Status


class Sample(NamedTuple):
    values: Any  # (steps,) NaN unless the step is open and observed
    exog: Any  # (regressors, steps)
    length: Any
    is_fitted: Any  # (columns,) whether the history is long enough for the column
    prior: Any  # (columns,) the coefficients that the fit is shrunk towards
    state: State  # before the first step


class Aligned(NamedTuple):
    """A block whose series all end at its last row."""

    values: np.ndarray  # (steps, lanes)
    exog: np.ndarray  # (steps, regressors, lanes)
    week: np.ndarray  # (steps in a week, lanes) the days of the steps after the last row
    closures: closures.Closures


def aligned(series: Series) -> Aligned:
    calendar, steps, lane = Calendar.of(series), len(series.values), np.arange(len(series))
    rows = (np.arange(steps)[:, None] + series.length) % steps
    values = series.values[rows, lane]
    exog = np.where((rows < series.length)[:, None], series.exog[rows, :, lane].swapaxes(1, 2), np.nan)
    week = np.zeros((0, len(series)), int)
    if series.first_week is not None:
        weeks, within = np.divmod(series.length + np.arange(calendar.week)[:, None], calendar.week)
        week = series.first_week[within, lane] + 7 * weeks
    return Aligned(values, exog, week, closures.found(calendar, values, exog, week))


@dataclass(frozen=True)
class DriverFamily(Family):
    calendar: Calendar

    fewest_observations: ClassVar[int] = 6
    capabilities: ClassVar[frozenset[Capability]] = frozenset({Capability.MARGINALS, Capability.DRIVERS})

    @abstractmethod
    def scaling(self, values: np.ndarray, power: np.ndarray) -> State:
        """The part of the state that gives each lane's units. `values` are NaN except at open steps."""

    @abstractmethod
    def typical(self, state: State) -> tuple[np.ndarray, np.ndarray]:
        """The usual level, or 0 without a natural zero, and what a unit of the regression adds to it."""

    def terms(self, exog_names: tuple[str, ...]) -> list[str]:
        return ["level", *exog_names]

    def prepare(self, series: Series, settings: np.ndarray) -> Prepared:
        values, exog, week, (rules, is_open) = aligned(series)
        steps, count, exog = len(values), is_open.sum(0), exog.swapaxes(0, 1)
        unseen = ~design.seen_phases(self.calendar, ~np.isnan(values)).all(0)
        values, span = np.where(is_open, values, np.nan), steps - is_open.argmax(0)
        state = (
            rules | design.scaled_inputs(self.calendar, exog, is_open) | self.scaling(values, series.power)
        )
        state |= {"week": week, "time": np.full(len(series), -float(steps))}
        state["seen_phases"] = design.seen_phases(self.calendar, is_open)
        is_fitted = design.layout(self.calendar).shortest[:, None] <= span
        prior = series.known
        # A holiday may well lie outside the history, and a switch that closes steps has done its work.
        own = slice(len(self.calendar.kinds))
        is_given = np.array([kind in ("number", "intervention") for kind in self.calendar.kinds], bool)[
            :, None
        ]
        dropped = (state["input_low"] == state["input_high"])[own] & is_given & (rules["closed_switch"] == 0)
        dropped &= prior[design.layout(self.calendar).is_line][own] == 0
        flags = (
            status.where(count < self.fewest_observations, Status.TOO_SHORT)
            | status.where(dropped.any(0), Status.DROPPED)
            | status.where(unseen, Status.UNIDENTIFIED)
        )
        return Prepared(
            Sample(values, exog, series.length, is_fitted, prior, state),
            observations=count,
            parameters=np.ones(len(series)),
            status=flags,
            dropped=np.concatenate([np.zeros((1, len(series)), bool), dropped]),
        )

    def starts(self, prepared: Prepared) -> np.ndarray:
        return np.zeros((1, 0, len(prepared.observations)))

    def loss(self, free: Array, data: Any) -> Array:
        return -self.filter(free, data).loglik

    def simulate(self, state: State, future: Array, normals: Array) -> Array:
        """Normal scores whose correlation is that of a level which takes in a share of every shock."""
        shocks, gain = normals[: len(future)], state["persistence"]
        earlier = jnp.cumsum(shocks) - shocks
        return (shocks + gain * earlier) / jnp.sqrt(1 + gain**2 * jnp.arange(len(future)))

    def scratch(self, steps: int) -> int:
        return 8 * steps * (len(design.layout(self.calendar).block) + 128)


def rewound(state: State, data: Sample) -> State:
    """The coefficients and units of `state`, before the first step of `data` and under its closures."""
    moving = [name for name in data.state if name.startswith("clos")] + ["week", "time", "input_totals"]
    return state | {name: data.state[name] for name in moving} | {RUNNING_LOGLIK: jnp.zeros(())}


def from_start(steps: Steps, length: Array) -> Steps:
    """One-step predictions moved back from the end of the block to its start."""
    return Steps._make(jnp.roll(part, length) for part in steps)
