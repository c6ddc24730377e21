"""The two stages of `direct` behind the model protocol."""

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jarima.core import root_scale, student
from jarima.core.reductions import extremes, summed, sums
from jarima.distributions.base import Distribution
from jarima.distributions.student_t import StudentT
from jarima.distributions.transformed import FromRoots
from jarima.engine.arrays import namespace
from jarima.families.direct import date_effects, indicators, leads, regression, spread
from jarima.families.direct.state import DirectState, RootUnits
from jarima.families.direct.tuning import DIRECT
from jarima.families.drivers import closures, design, effects
from jarima.families.drivers.family import DriverFamily
from jarima.families.drivers.sample import DriverSample
from jarima.families.drivers.state import DriverFrame
from jarima.protocol.records import Filtered, Steps


class Drivers(NamedTuple):
    """The first stage's part of some steps, in standard units."""

    total: Array
    driven: Array  # by the regressors alone


@dataclass(frozen=True)
class DirectFamily(DriverFamily):
    """Its `Steps` hold the median, and the distance from there to one scale above, in the data's units."""

    state_type: ClassVar = DirectState

    def spec(self) -> str:
        return "direct"

    def units_of(self, values: Array, seen: Array, power: Array) -> RootUnits:
        count = jnp.maximum(summed(seen), 1)
        unit, negatives = sums(abs(values) / count, values < 0)
        unit = jnp.where(unit > 0, unit, 1)
        bend = DIRECT.root_bend * (negatives <= DIRECT.most_negative_share * count) * jnp.isnan(power)
        rooted = root_scale.forward(jnp, values / unit, bend)
        centre = summed(rooted) / count
        scale = jnp.maximum(jnp.sqrt(summed(seen * (rooted - centre) ** 2) / count), 1e-13)
        return RootUnits(unit=unit, bend=bend, centre=centre, scale=scale)

    def gain(self, fitted: DirectState | DriverSample) -> Any:
        level = fitted.units.restored(0.0) * (fitted.units.bend > 0)
        return namespace(level).maximum(level, 0) / fitted.units.slope(0.0)

    def fitted(self, data: DriverSample) -> Filtered:
        calendar, steps, frame, units = self.calendar, len(data.values), data.state, data.units
        seen, z = data.seen, data.seen * units.standardised(data.values)
        columns, input_totals = design.columns(calendar, frame, data.exog, steps)
        first = regression.fitted(calendar, data, z, columns, self._date_keys(frame, steps))
        drivers = self._drivers(frame, first.ridge.coefficients, first.dates, columns)

        left, noise = z - drivers.total, jnp.sqrt(first.ridge.noise) if len(columns) else jnp.ones(())
        start = leads.no_totals(calendar, noise, indicators.fitted(calendar, frame, data.exog, left, seen))
        means, totals = leads.smoothed(calendar, frame, start, left, drivers.driven, data.exog, seen, steps)
        absorbed = regression.absorbed(calendar, first.ridge, data.span) if len(columns) else 0.0
        second = leads.fitted(calendar, means, left, drivers.driven, data, units.slope(z), absorbed)
        centre, is_scored = self._one_step(second.coefficients, means, drivers), seen * data.is_later

        weight, parameters = seen * regression.recency(calendar, data), summed(first.ridge.used)
        rows, driven_total, z_total = sums(weight, weight * drivers.total, weight * z)
        level, usual = means.centre[-1] + driven_total / (rows + 1e-100), z_total / (rows + 1e-100)
        found = effects.averaged(
            calendar, data, first.ridge, columns, weight, lambda by: units.slope(usual + by)
        )
        state = DirectState(
            **vars(frame.replace(input_totals=input_totals)),
            coefficients=first.ridge.coefficients,
            effects=found.standard,
            leads=second.steps,
            persistence=spread.persistence(second.errors, second.steps),
            loglik=jnp.zeros(()),
            units=units,
            date_effects=first.dates,
            totals=totals,
            lead_coefficients=second.coefficients,
            since=jnp.zeros(()),
            errors=second.errors,
            error_totals=jnp.zeros((2, 2)),
            phase_factors=spread.phase_factors(calendar, abs(z - centre), is_scored),
            # An error left out of the fit is larger by one over one less its leverage.
            widening=1 / (1 - jnp.minimum(parameters / (rows + 1), 0.5)),
        )
        is_closed = closures.was_closed(calendar, state, data.exog)
        state, predictions = self._scored(state, z, centre, is_scored, is_closed, steps)
        return Filtered(
            state,
            predictions,
            state.loglik,
            (regression.SD_OVER_MEAN_ERROR * state.errors[0] * units.slope(usual)) ** 2,
            jnp.concatenate([units.restored(level)[None], found.estimates]),
            jnp.concatenate([jnp.zeros(1), found.variances]),
            more_parameters=parameters + 2,
            origin_error=second.origin_error * state.widening,
        )

    def replayed(self, state: DirectState, data: DriverSample) -> tuple[DirectState, Steps]:
        calendar, steps = self.calendar, len(data.values)
        start = leads.no_totals(calendar, state.totals.usual, state.totals.indicators)
        state = state.replace(error_totals=jnp.zeros((2, 2)), since=jnp.zeros(()))
        seen, z = data.seen, data.seen * state.units.standardised(data.values)
        columns, input_totals = design.columns(calendar, state, data.exog, steps)
        drivers = self._drivers(state, state.coefficients, state.date_effects, columns)
        means, totals = leads.smoothed(
            calendar, state, start, z - drivers.total, drivers.driven, data.exog, seen, steps
        )
        is_closed = closures.was_closed(calendar, state, data.exog)
        centre = self._one_step(state.lead_coefficients, means, drivers)
        state, predictions = self._scored(state, z, centre, seen * data.is_later, is_closed, steps)
        return state.replace(totals=totals, input_totals=input_totals), predictions

    def extend(
        self, state: DirectState, values: Array, exog: Array, length: Array
    ) -> tuple[DirectState, Steps]:
        calendar = self.calendar
        (rules, is_open), is_closed = closures.through(calendar, state, values, exog.T, length)
        seen = 1.0 * is_open
        columns, input_totals = design.columns(calendar, state, exog.T, length)
        z, drivers = (
            state.units.standardised(values),
            self._drivers(state, state.coefficients, state.date_effects, columns),
        )
        means, totals = leads.smoothed(
            calendar, state, state.totals, z - drivers.total, drivers.driven, exog.T, seen, length
        )
        state, predictions = self._scored(
            state, z, self._one_step(state.lead_coefficients, means, drivers), seen, is_closed, length
        )
        return state.replace(totals=totals, rules=rules, input_totals=input_totals), predictions

    def forecast(self, state: DirectState, future: Array) -> Steps:
        calendar, lead = self.calendar, jnp.arange(1, len(future) + 1)
        drivers = self._drivers(
            state, state.coefficients, state.date_effects, design.columns(calendar, state, future.T, 0)[0]
        )
        means = leads.at_end(state.totals)
        x = leads.features_ahead(calendar, means, drivers.driven)
        # After a gap at the end, the first step is already some leads from the last observation.
        distance = lead + state.since
        coefficients = leads.blended(state.leads, state.lead_coefficients, distance)
        centre = drivers.total + means.centre[0] + (coefficients * x.T).sum(1)
        volatility = spread.volatility(state, state.error_totals)
        variance = design.widened(
            calendar, state, future.T, spread.scales(state, distance, volatility) ** 2, 1.0
        )
        return _as_steps(state, centre, jnp.sqrt(variance), closures.is_closed(calendar, state, future.T))

    @property
    def marginals_in_jax(self) -> bool:
        return True

    def marginals(self, state: DirectState, steps: Steps) -> Distribution:
        xp = namespace(steps.mean)
        bend = (xp.asarray(state.units.bend) / xp.asarray(state.units.unit))[:, None]
        centre, above = (root_scale.forward(xp, part, bend) for part in (steps.mean, steps.mean + steps.sd))
        return FromRoots(
            StudentT(centre, xp.maximum(above - centre, 0), xp.full_like(bend, DIRECT.t_degrees)), bend
        )

    def as_normals(self, state: DirectState, shocks: np.ndarray) -> np.ndarray:
        return student.to_normal(np, shocks, DIRECT.t_degrees)[0]

    def _date_keys(self, state: DriverFrame, steps: int) -> Array:
        return date_effects.keys(state, steps) if self.calendar.has_days else jnp.zeros((0, steps), int)

    def _drivers(self, state: DriverFrame, coefficients: Array, dates: Array, columns: Array) -> Drivers:
        is_driven = design.layout(self.calendar).source >= 0
        # The second stage could turn the sign of an effect.
        is_driven &= design.signs(self.calendar) == 0
        total, driven = jnp.stack([coefficients, coefficients * is_driven]) @ columns
        return Drivers(total + dates[self._date_keys(state, len(total))].sum(0), driven)

    def _one_step(self, lead_coefficients: Array, means: leads.Means, drivers: Drivers) -> Array:
        x = leads.features(self.calendar, means, 1, drivers.driven)
        return drivers.total + means.centre[:-1] + lead_coefficients[0] @ x

    def _scored(
        self, state: DirectState, z: Array, centre: Array, seen: Array, is_closed: Array, length: Array | int
    ) -> tuple[DirectState, Steps]:
        """The state with these one-step errors taken in, and the predictions that they are errors of."""
        volatility, error_totals = spread.volatilities(self.calendar, state, abs(z - centre), seen, length)
        scale, nu = spread.one_step_scales(state, volatility[:-1]), DIRECT.t_degrees
        densities = (
            student.log_peak(jnp.asarray(nu))
            - (nu + 1) / 2 * jnp.log1p(((z - centre) / scale) ** 2 / nu)
            - jnp.log(scale * state.units.slope(z) * (nu / (nu - 2)) ** 0.5)
        )
        step = jnp.arange(len(z))
        last = jnp.maximum(extremes(step, (seen > 0) | (is_closed & (step < length)))[1], -1 - state.since)
        return state.replace(
            error_totals=error_totals,
            loglik=state.loglik + summed(jnp.where(seen > 0, densities, 0)),
            since=length - 1.0 - last,
            time=state.time + length,
        ), _as_steps(state, centre, scale, is_closed)


def _as_steps(state: DirectState, centre: Array, scale: Array, is_closed: Array) -> Steps:
    median = state.units.restored(centre)
    return Steps._make(
        jnp.where(is_closed, 0, part) for part in (median, state.units.restored(centre + scale) - median)
    )
