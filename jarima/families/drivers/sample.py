"""From a series as it lies in its block to what `direct` and `counts` regress on, inside their programs."""

from collections.abc import Callable
from typing import Any, NamedTuple, NotRequired, TypedDict

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jarima.core.reductions import summed
from jarima.families.drivers import closures, design
from jarima.families.drivers.calendar import DriverCalendar
from jarima.families.drivers.dates import days_of
from jarima.protocol.records import State
from jarima.protocol.series import Series


class DriverState(TypedDict):
    """The keys that the states of `direct` and `counts` share, with their axes in one lane.

    The protocol passes a state as a plain dict. A test holds these keys to those of fitted states.
    """

    time: Array  # () the next step, counted from the end of the fit
    week: Array  # (steps in a week,) their days, from time 0
    seen_phases: Array  # (phases of all periods,)
    period: NotRequired[Array]  # () of the cycle that was found
    loglik: Array  # () so far

    # Closed steps, as in `closures`.
    closed_switch: Array  # (regressors,)
    closing_value: Array  # (regressors,)
    closed_phase: Array  # (longest cycle,)
    closed_date: Array  # (dates of a year,)
    closed_for_good: Array  # (1,)

    # The regression, as in `design`.
    input_centre: Array  # (inputs,)
    input_scale: Array  # (inputs,)
    input_low: Array  # (inputs,)
    input_high: Array  # (inputs,)
    input_bends: Array  # (inputs,) whether each took a value between its lowest and its highest
    input_totals: Array  # (half-lives, detailed inputs) for their running means
    coefficients: Array  # (columns,)
    effects: Array  # (regressors,)

    leads: Array  # (leads,) in steps, cut to what the history allows
    persistence: Array  # () the share of a shock that stays in the level


class DriverLane(NamedTuple):
    """One lane of a `Series`."""

    values: Any  # (steps,) from the first observation on
    exog: Any  # (steps, regressors)
    length: Any
    power: Any
    first_week: Any  # (steps in a week,) None without dates
    prior: Any  # (columns,) the coefficients that the fit is shrunk towards
    period: Any = None  # of the cycle that was found

    @staticmethod
    def of(series: Series) -> "DriverLane":
        return DriverLane(
            series.values, series.exog, series.length, series.power, series.first_week, series.known
        )


class DriverSample(NamedTuple):
    """A series whose last row is step -1."""

    values: Array  # (steps,) zero unless the step is open and observed
    exog: Array  # (regressors, steps)
    length: Array
    seen: Array  # (steps,) 1 where there is a value, and otherwise 0
    observations: Array
    is_later: Array  # (steps,) whether the step comes after the first value
    span: Array  # the steps from the first value on
    is_fitted: Array  # (columns,) whether the history is long enough for the column
    has_unseen_phase: Array  # whether a part of a season was never observed, whether open or closed
    prior: Array
    state: State  # before the first step


def at_end(calendar: DriverCalendar, rows: DriverLane) -> tuple[Array, Array, Array]:
    """The values and the regressors moved up against the last row, and the days of the week after it."""
    steps, both = len(rows.values), jnp.concatenate([rows.values[None], rows.exog.T])
    both = jnp.pad(both, ((0, 0), (steps, 0)), constant_values=np.nan)
    both = lax.dynamic_slice_in_dim(both, rows.length, steps, 1, allow_negative_indices=False)
    if not calendar.week:
        return both[0], both[1:], jnp.zeros(0, int)
    return both[0], both[1:], days_of(rows.first_week, rows.length + np.arange(calendar.week))


def sample_of(
    calendar: DriverCalendar, rows: DriverLane, scaling: Callable[[Array, Array, Array], State]
) -> DriverSample:
    """`scaling` is the family's, and takes the sample's `values` and `seen`, and the power."""
    (values, exog, week), steps = at_end(calendar, rows), len(rows.values)
    rules, is_open = closures.detect(jnp, calendar, values, exog, week)
    observed_phases, open_phases = design.seen_phases(calendar, ~jnp.isnan(values), is_open)
    seen, first = 1.0 * is_open, is_open.argmax()
    values, count = jnp.where(is_open, values, 0), summed(seen)
    exog = design.without_rounding(calendar, exog, is_open)
    state = rules | design.scaled_inputs(calendar, exog, is_open, count) | scaling(values, seen, rows.power)
    state |= {"period": rows.period} if calendar.finds_cycle else {}
    # A time that is known while tracing spares the program all arithmetic on phases.
    return DriverSample(
        values,
        exog,
        rows.length,
        seen,
        count,
        is_later=(jnp.arange(steps) > first) & (count > 0),
        span=steps - first,
        is_fitted=design.layout(calendar).shortest <= steps - first,
        has_unseen_phase=summed(~observed_phases) > 0,
        prior=rows.prior,
        state=state | {"week": week, "time": np.float64(-steps), "seen_phases": open_phases},
    )


def dropped(calendar: DriverCalendar, sample: DriverSample) -> Array:
    """(regressors,) which never varied, and have no effect from a pool either."""
    state, own = sample.state, slice(len(calendar.kinds))
    # A holiday may well lie outside the history, and a switch that closes steps has done its work.
    is_given = np.array([kind in ("number", "intervention") for kind in calendar.kinds], bool)
    is_constant = (state["input_low"] == state["input_high"])[own]
    has_prior = sample.prior[design.layout(calendar).is_line][own] != 0
    return is_constant & is_given & (state["closed_switch"] == 0) & ~has_prior
