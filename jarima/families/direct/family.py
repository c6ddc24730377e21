"""The two stages of `direct` behind the model protocol."""

from dataclasses import dataclass
from typing import Any, NamedTuple, NotRequired

import jax.numpy as jnp
import numpy as np
from jax import Array

from jarima.core import root_scale, student
from jarima.core.reductions import extremes, summed, sums
from jarima.distributions.base import Distribution
from jarima.distributions.root import FromRoots
from jarima.distributions.student_t import StudentT
from jarima.engine.arrays import namespace
from jarima.families.direct import date_effects, indicators, leads, regression, spread
from jarima.families.direct.tuning import DIRECT
from jarima.families.drivers import closures, design, effects
from jarima.families.drivers.family import DriverFamily
from jarima.families.drivers.sample import DriverSample, DriverState
from jarima.protocol.records import RUNNING_LOGLIK, Filtered, State, Steps


class DirectState(DriverState):
    # Standard units are (root_scale.forward(y / unit, bend) - centre) / scale.
    unit: Array  # ()
    bend: Array  # ()
    centre: Array  # ()
    scale: Array  # ()

    # The first stage.
    date_effects: Array  # (keys of dates,)
    usual: Array  # () the standard deviation of its errors

    # The second stage, as in `leads`.
    level_totals: Array  # (half-lives, 3) of what the first leaves, the regressors' effect, and the weights
    phase_totals0: NotRequired[Array]  # (half-lives, 2, main cycle)
    phase_totals1: NotRequired[Array]  # (half-lives, 2, longer cycle)
    lead_coefficients: Array  # (leads, features)
    since: Array  # () the steps since the last observation

    # The spread, as in `spread`.
    errors: Array  # (leads,) mean absolute errors
    error_totals: Array  # (2, 2) a quick and a slow total, of the errors' sizes and of their weights
    phase_factors: Array  # (main cycle,)
    widening: Array  # () from errors in the sample to those out of it

    # With past regressors, as in `indicators`.
    indicator_weights: NotRequired[Array]  # (channels, past regressors)
    indicator_lags: NotRequired[Array]  # (channels,)
    indicator_seasons: NotRequired[Array]  # (channels, main cycle)
    indicator_totals: NotRequired[Array]  # (channels + 1,)
    indicator_recent: NotRequired[Array]  # (channels, longest lag + 1)


class Drivers(NamedTuple):
    """The first stage's part of some steps, in standard units."""

    total: Array
    driven: Array  # by the regressors alone


@dataclass(frozen=True)
class DirectFamily(DriverFamily):
    """Its `Steps` hold the median, and the distance from there to one scale above, in the data's units."""

    def spec(self) -> str:
        return "direct"

    def scaling(self, values: Array, seen: Array, power: Array) -> State:
        count = jnp.maximum(summed(seen), 1)
        unit, negatives = sums(abs(values) / count, values < 0)
        unit = jnp.where(unit > 0, unit, 1)
        bend = DIRECT.root_bend * (negatives <= DIRECT.most_negative_share * count) * jnp.isnan(power)
        rooted = root_scale.forward(jnp, values / unit, bend)
        centre = summed(rooted) / count
        scale = jnp.maximum(jnp.sqrt(summed(seen * (rooted - centre) ** 2) / count), 1e-13)
        return {"unit": unit, "bend": bend, "centre": centre, "scale": scale}

    def gain(self, state: State) -> Any:
        centre: Any = 0.0
        level = _in_units(state, centre) * (state["bend"] > 0)
        return namespace(level).maximum(level, 0) / _slope(state, centre)

    def fitted(self, data: DriverSample) -> Filtered:
        calendar, steps, state = self.calendar, len(data.values), dict(data.state)
        seen, z = data.seen, data.seen * _standardised(state, data.values)
        columns, input_totals = design.columns(calendar, state, data.exog, steps)
        first = regression.fitted(calendar, data, z, columns, self._date_keys(state, steps))
        state |= {"coefficients": first.ridge.coefficients, "date_effects": first.dates}
        drivers = self._drivers(state, columns)
        left = z - drivers.total
        state["usual"] = jnp.sqrt(first.ridge.noise) if len(columns) else jnp.ones(())
        state |= indicators.fitted(calendar, state, data.exog, left, seen)
        means, totals = leads.smoothed(
            calendar, state | leads.no_totals(calendar), left, drivers.driven, data.exog, seen, steps
        )
        absorbed = regression.absorbed(calendar, first.ridge, data.span) if len(columns) else 0.0
        second = leads.fitted(calendar, means, left, drivers.driven, data, _slope(state, z), absorbed)
        state |= {"leads": second.steps, "lead_coefficients": second.coefficients, "errors": second.errors}
        state["persistence"] = spread.persistence(state["errors"], state["leads"])
        weight = seen * regression.recency(calendar, data)
        rows, driven_total, z_total = sums(weight, weight * drivers.total, weight * z)
        parameters = summed(first.ridge.used)
        # An error left out of the fit is larger by one over one less its leverage.
        state["widening"] = 1 / (1 - jnp.minimum(parameters / (rows + 1), 0.5))
        centre = self._one_step(state, means, drivers)
        is_scored = seen * data.is_later
        state["phase_factors"] = spread.phase_factors(calendar, abs(z - centre), is_scored)
        state |= {"error_totals": jnp.zeros((2, 2)), RUNNING_LOGLIK: jnp.zeros(()), "since": jnp.zeros(())}
        is_closed = closures.is_closed(calendar, state | {"closed_for_good": jnp.zeros(1)}, data.exog)
        state, predictions = self._scored(state, z, centre, is_scored, is_closed, steps)
        state |= totals | {"input_totals": input_totals}

        level = means.centre[-1] + driven_total / (rows + 1e-100)
        usual = z_total / (rows + 1e-100)
        found = effects.averaged(
            calendar, data, first.ridge, columns, weight, lambda by: _slope(state, usual + by)
        )
        state["effects"], slope = found.standard, _slope(state, usual)
        return Filtered(
            state,
            predictions,
            state[RUNNING_LOGLIK],
            (regression.SD_OVER_MEAN_ERROR * state["errors"][0] * slope) ** 2,
            jnp.concatenate([_in_units(state, level)[None], found.estimates]),
            jnp.concatenate([jnp.zeros(1), found.variances]),
            more_parameters=parameters + 2,
            origin_error=second.origin_error * state["widening"],
        )

    def replayed(self, state: State, data: DriverSample) -> tuple[State, Steps]:
        calendar, steps = self.calendar, len(data.values)
        state = state | leads.no_totals(calendar)
        state |= {"error_totals": jnp.zeros((2, 2)), "since": jnp.zeros(())}
        seen, z = data.seen, data.seen * _standardised(state, data.values)
        columns, input_totals = design.columns(calendar, state, data.exog, steps)
        drivers = self._drivers(state, columns)
        means, totals = leads.smoothed(
            calendar, state, z - drivers.total, drivers.driven, data.exog, seen, steps
        )
        is_closed = closures.is_closed(calendar, state | {"closed_for_good": jnp.zeros(1)}, data.exog)
        centre = self._one_step(state, means, drivers)
        state, predictions = self._scored(state, z, centre, seen * data.is_later, is_closed, steps)
        return state | totals | {"input_totals": input_totals}, predictions

    def extend(self, state: State, values: Array, exog: Array, length: Array) -> tuple[State, Steps]:
        calendar, live = self.calendar, jnp.arange(len(values)) < length
        is_closed, is_nonzero = closures.is_closed(calendar, state, exog.T), live & (abs(values) > 0)
        rules = closures.update_rules(calendar, state, exog.T, is_nonzero)
        seen = 1.0 * (live & ~jnp.isnan(values) & (~is_closed | is_nonzero))
        columns, input_totals = design.columns(calendar, state, exog.T, length)
        z, drivers = _standardised(state, values), self._drivers(state, columns)
        means, totals = leads.smoothed(
            calendar, state, z - drivers.total, drivers.driven, exog.T, seen, length
        )
        state, predictions = self._scored(
            state, z, self._one_step(state, means, drivers), seen, is_closed, length
        )
        return state | totals | rules | {"input_totals": input_totals}, predictions

    def forecast(self, state: State, future: Array) -> Steps:
        calendar, lead = self.calendar, jnp.arange(1, len(future) + 1)
        drivers = self._drivers(state, design.columns(calendar, state, future.T, 0)[0])
        means = leads.at_end(calendar, state)
        x = leads.features_ahead(calendar, means, drivers.driven)
        # After a gap at the end, the first step is already some leads from the last observation.
        distance = lead + state["since"]
        coefficients = leads.blended(state["leads"], state["lead_coefficients"], distance)
        centre = drivers.total + means.centre[0] + (coefficients * x.T).sum(1)
        volatility = spread.volatility(state, state["error_totals"])
        variance = design.widened(
            calendar, state, future.T, spread.scales(state, distance, volatility) ** 2, 1.0
        )
        return _as_steps(state, centre, jnp.sqrt(variance), closures.is_closed(calendar, state, future.T))

    @property
    def marginals_in_jax(self) -> bool:
        return True

    def marginals(self, state: State, steps: Steps) -> Distribution:
        xp = namespace(steps.mean)
        bend = (xp.asarray(state["bend"]) / xp.asarray(state["unit"]))[:, None]
        centre, above = (root_scale.forward(xp, part, bend) for part in (steps.mean, steps.mean + steps.sd))
        return FromRoots(
            StudentT(centre, xp.maximum(above - centre, 0), xp.full_like(bend, DIRECT.t_degrees)), bend
        )

    def as_normals(self, state: State, shocks: np.ndarray) -> np.ndarray:
        return student.to_normal(np, shocks, DIRECT.t_degrees)[0]

    def _date_keys(self, state: State, steps: int) -> Array:
        return date_effects.keys(state, steps) if self.calendar.has_days else jnp.zeros((0, steps), int)

    def _drivers(self, state: State, columns: Array) -> Drivers:
        coefficients, is_driven = state["coefficients"], design.layout(self.calendar).source >= 0
        # The second stage could turn the sign of an effect.
        is_driven &= design.signs(self.calendar) == 0
        total, driven = jnp.stack([coefficients, coefficients * is_driven]) @ columns
        return Drivers(total + state["date_effects"][self._date_keys(state, len(total))].sum(0), driven)

    def _one_step(self, state: State, means: leads.Means, drivers: Drivers) -> Array:
        x = leads.features(self.calendar, means, 1, drivers.driven)
        return drivers.total + means.centre[:-1] + state["lead_coefficients"][0] @ x

    def _scored(
        self, state: State, z: Array, centre: Array, seen: Array, is_closed: Array, length: Array | int
    ) -> tuple[State, Steps]:
        """The state with these one-step errors taken in, and the predictions that they are errors of."""
        volatility, error_totals = spread.volatilities(self.calendar, state, abs(z - centre), seen, length)
        scale, nu = spread.one_step_scales(state, volatility[:-1]), DIRECT.t_degrees
        densities = (
            student.log_peak(jnp.asarray(nu))
            - (nu + 1) / 2 * jnp.log1p(((z - centre) / scale) ** 2 / nu)
            - jnp.log(scale * _slope(state, z) * (nu / (nu - 2)) ** 0.5)
        )
        step = jnp.arange(len(z))
        last = jnp.maximum(extremes(step, (seen > 0) | (is_closed & (step < length)))[1], -1 - state["since"])
        return state | {
            "error_totals": error_totals,
            RUNNING_LOGLIK: state[RUNNING_LOGLIK] + summed(jnp.where(seen > 0, densities, 0)),
            "since": length - 1.0 - last,
            "time": state["time"] + length,
        }, _as_steps(state, centre, scale, is_closed)


def _standardised(state: State, values: Array) -> Array:
    """Zero in a gap."""
    z = (root_scale.forward(jnp, values / state["unit"], state["bend"]) - state["centre"]) / state["scale"]
    return jnp.where(jnp.isnan(values), 0, z)


def _in_units(state: State, z: Array) -> Array:
    return state["unit"] * root_scale.backward(state["centre"] + state["scale"] * z, state["bend"])


def _slope(state: State, z: Array) -> Array:
    """The derivative of `_in_units`."""
    return (
        state["unit"]
        * state["scale"]
        * root_scale.steepness(state["centre"] + state["scale"] * z, state["bend"])
    )


def _as_steps(state: State, centre: Array, scale: Array, is_closed: Array) -> Steps:
    median = _in_units(state, centre)
    return Steps._make(
        jnp.where(is_closed, 0, part) for part in (median, _in_units(state, centre + scale) - median)
    )
