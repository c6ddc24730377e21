"""The part of the model protocol that `direct` and `counts` share.

Both estimate everything in closed form within `filter`, so they leave the optimiser nothing to search.
They prepare their series there too, so a block goes to the device as it is.
"""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array

from jarima.engine import devices
from jarima.families import extrapolation
from jarima.families.drivers import design, lead_times
from jarima.families.drivers.calendar import DriverCalendar, signs_of
from jarima.families.drivers.sample import DriverLane, DriverSample, dropped, sample_of
from jarima.families.drivers.state import DriverState
from jarima.protocol.capabilities import Capability
from jarima.protocol.model import Family
from jarima.protocol.records import Filtered, Prepared, Steps
from jarima.protocol.series import Series
from jarima.protocol.state import State
from jarima.protocol.status import Status

PERIOD_PARTS = 10_000  # of a step
LEAST_EFFECT = 0.1  # in standard deviations of an error


def settings_of(periods: np.ndarray) -> np.ndarray:
    """(2, lanes) the whole steps and the parts of a step, since settings are small integers."""
    return np.array(np.divmod(np.rint(periods * PERIOD_PARTS), PERIOD_PARTS), np.int16)


@dataclass(frozen=True)
class DriverFamily(Family):
    calendar: DriverCalendar

    fewest_observations: ClassVar[int] = 6
    loops_over_time: ClassVar[bool] = False
    capabilities: ClassVar[frozenset[Capability]] = frozenset({Capability.MARGINALS, Capability.DRIVERS})

    def units_of(self, values: Array, seen: Array, power: Array) -> Any:
        """The units in which it regresses, if not the data's. `values` are zero where `seen` is."""
        return None

    @abstractmethod
    def fitted(self, sample: DriverSample) -> Filtered:
        """As `filter`, with a prediction for every row of the sample."""

    @abstractmethod
    def replayed(self, state: State, sample: DriverSample) -> tuple[State, Steps]:
        """As `refilter`, from a state before the first step, with a prediction for every row."""

    @abstractmethod
    def gain(self, fitted: Any) -> Any:
        """What the regression must add for the level to grow by its own size; 0 without a natural zero.

        `fitted` is a state or a `DriverSample`.
        """

    def terms(self, exog_names: tuple[str, ...]) -> list[str]:
        return ["level", *exog_names] + ["period"] * self.calendar.finds_cycle

    @property
    def prepares_in_jax(self) -> bool:
        return True

    def prepare(self, series: Series, settings: np.ndarray) -> Prepared:
        rows = DriverLane.of(series)
        if self.calendar.finds_cycle:
            rows = rows._replace(period=settings[0] + settings[1].astype(float) / PERIOD_PARTS)
        # Only `filter` knows how many of the steps are open observations.
        return Prepared(rows, series.length, np.ones(len(series)), status=np.zeros(len(series), int))

    def filter(self, free: Array, data: DriverLane) -> Filtered:
        sample = sample_of(self.calendar, data, self.units_of)
        sample = sample if self.calendar.relative is None else self._with_absolute_prior(sample)
        found, count, is_dropped = self.fitted(sample), sample.observations, dropped(self.calendar, sample)
        is_unknown = _without_effect(self.calendar, found)
        if self.calendar.finds_cycle:
            found = found._replace(
                estimates=jnp.append(found.estimates, data.period),
                conditional_variance=jnp.append(found.conditional_variance, 0),
            )
        return found._replace(
            steps=_from_start(found.steps, sample),
            observations=count,
            status=int(Status.TOO_SHORT) * (count < self.fewest_observations)
            | int(Status.DROPPED) * is_dropped.any()
            | int(Status.UNKNOWN_EFFECT) * is_unknown.any()
            | int(Status.UNIDENTIFIED) * sample.has_unseen_phase,
            dropped=jnp.pad(is_dropped | is_unknown, (1, int(self.calendar.finds_cycle))),
        )

    def refilter(self, state: DriverState, free: Array, data: DriverLane) -> tuple[DriverState, Steps]:
        """The likelihood is NaN, which asks for a new fit, if the coefficients cannot serve these data."""
        sample = sample_of(self.calendar, data, self.units_of)
        has_same_phases = (sample.state.seen_phases == state.seen_phases).all()
        serves = has_same_phases & (sample.observations >= self.fewest_observations)
        new = sample.state
        start = state.replace(
            time=new.time,
            week=new.week,
            rules=new.rules,
            input_totals=new.input_totals,
            loglik=jnp.where(serves, 0, np.nan),
        )
        state, steps = self.replayed(start, sample)
        return state, _from_start(steps, sample)

    def starts(self, prepared: Prepared) -> np.ndarray:
        return np.zeros((1, 0, len(prepared.observations)))

    def loss(self, free: Array, data: Any) -> Array:
        return -self.filter(free, data).loglik

    def simulate(self, state: DriverState, future: Array, normals: Array) -> Array:
        """Normal scores whose correlation is that of a level which takes in a share of every shock."""
        shocks, gain = normals[: len(future)], state.persistence
        earlier = jnp.cumsum(shocks) - shocks
        return (shocks + gain * earlier) / jnp.sqrt(1 + gain**2 * jnp.arange(len(future)))

    def scratch(self, steps: int) -> int:
        # A CPU is quickest with so few lanes that they stay in its cache. An accelerator needs many.
        copies = 2 if devices.current().memory else 8
        return copies * steps * (len(design.layout(self.calendar).block) + 128)

    def _with_absolute_prior(self, sample: DriverSample) -> DriverSample:
        """From the pool's, in which a wave or a change of a regressor adds a share of the level."""
        count = len(self.calendar.kinds)
        centre, scale = sample.state.inputs.centre[:count], sample.state.inputs.scale[:count]
        per_unit = jnp.where(np.array(self.calendar.relative, bool), jnp.where(centre > 0, 1 / centre, 0), 1)
        lines = np.flatnonzero(design.layout(self.calendar).is_line)[:count]
        return sample._replace(prior=sample.prior.at[lines].multiply(per_unit * scale) * self.gain(sample))


def _without_effect(calendar: DriverCalendar, found: Filtered) -> Any:
    """(regressors,) whose sign is given, and whose effect over their whole range is as good as none."""
    if not (is_signed := signs_of(calendar.kinds) != 0).any():
        return is_signed
    low, high = extrapolation.signed_limits(*(end[: len(is_signed)] for end in found.state.input_range))
    size = abs(found.estimates[1 : 1 + len(is_signed)]) * (high - low)
    return is_signed & ~(size > LEAST_EFFECT * jnp.sqrt(found.sigma2))


def _from_start(steps: Steps, sample: DriverSample) -> Steps:
    """One-step predictions moved back from the end of the block to its start."""
    count = len(sample.values)
    later = (jnp.where(sample.is_later, part, np.nan) for part in steps)
    padded = (jnp.pad(part, (0, count), constant_values=np.nan) for part in later)
    return Steps._make(lead_times.window(part, count - sample.length, count) for part in padded)
