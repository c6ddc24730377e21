"""From a series as it lies in its block to what `direct` and `counts` regress on, inside their programs."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jarima.core.reductions import summed
from jarima.families.drivers import closures, design
from jarima.families.drivers.calendar import DriverCalendar
from jarima.families.drivers.dates import days_of
from jarima.families.drivers.state import DriverFrame
from jarima.protocol.series import Series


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
    units: Any  # as from the family's `units_of`
    state: DriverFrame  # before the first step


def at_end(calendar: DriverCalendar, rows: DriverLane) -> tuple[Array, Array, Array]:
    """The values and the regressors moved up against the last row, and the days of the week after it."""
    steps, both = len(rows.values), jnp.concatenate([rows.values[None], rows.exog.T])
    both = jnp.pad(both, ((0, 0), (steps, 0)), constant_values=np.nan)
    both = lax.dynamic_slice_in_dim(both, rows.length, steps, 1, allow_negative_indices=False)
    if not calendar.week:
        return both[0], both[1:], jnp.zeros(0, int)
    return both[0], both[1:], days_of(rows.first_week, rows.length + np.arange(calendar.week))


def sample_of(
    calendar: DriverCalendar, rows: DriverLane, units_of: Callable[[Array, Array, Array], Any]
) -> DriverSample:
    """`units_of` is the family's, and takes the sample's `values` and `seen`, and the power."""
    (values, exog, week), steps = at_end(calendar, rows), len(rows.values)
    rules, is_open = closures.detect(jnp, calendar, values, exog, week)
    observed_phases, open_phases = design.seen_phases(calendar, ~jnp.isnan(values), is_open)
    seen, first = 1.0 * is_open, is_open.argmax()
    values, count = jnp.where(is_open, values, 0), summed(seen)
    exog = design.without_rounding(calendar, exog, is_open)
    state = DriverFrame(
        # A time that is known while tracing spares the program all arithmetic on phases.
        time=np.float64(-steps),
        week=week,
        rules=rules,
        seen_phases=open_phases,
        period=rows.period,
        inputs=design.scaled_inputs(calendar, exog, is_open, count),
        input_totals=design.no_totals(calendar),
    )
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
        units=units_of(values, seen, rows.power),
        state=state,
    )


def dropped(calendar: DriverCalendar, sample: DriverSample) -> Array:
    """(regressors,) which never varied, and have no effect from a pool either."""
    state, own = sample.state, slice(len(calendar.kinds))
    # A holiday may well lie outside the history, and a switch that closes steps has done its work.
    is_given = np.array([kind in ("number", "intervention") for kind in calendar.kinds], bool)
    is_constant = (state.inputs.low == state.inputs.high)[own]
    has_prior = sample.prior[design.layout(calendar).is_line][own] != 0
    return is_constant & is_given & (state.rules.closed_switch == 0) & ~has_prior
