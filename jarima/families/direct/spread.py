"""How far off a forecast may be: recent errors at its lead, at its phase, and in the last few steps."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from jarima.core.reductions import sums
from jarima.core.running_means import kept, totals
from jarima.families.direct.leads import LEADS, blended
from jarima.families.direct.state import DirectState
from jarima.families.direct.tuning import DIRECT
from jarima.families.drivers.calendar import DriverCalendar


def phase_factors(calendar: DriverCalendar, sizes: Array, seen: Array) -> Array:
    """(main cycle,) the size of an error at each phase, over the usual one. The last row is step -1."""
    cycle = (*calendar.cycles, 1)[0]
    weight = seen * kept(2 * DIRECT.error_half_life * calendar.cycle) ** np.arange(len(seen))[::-1]
    rows = [jnp.pad(each, (-len(seen) % cycle, 0)).reshape(-1, cycle) for each in (sizes * weight, weight)]
    total, count = sums(*rows, axis=0)
    all_total, all_count = sums(total, count)
    usual = all_total / (all_count + 1e-100) + 1e-100
    return (total / usual + DIRECT.phase_prior_errors) / (count + DIRECT.phase_prior_errors)


def volatilities(
    calendar: DriverCalendar, state: DirectState, sizes: Array, seen: Array, length: Array | int
) -> tuple[Array, Array]:
    """(1 + steps,) the factor on the spread before and after each step, and `error_totals` after `length`."""
    rows = jnp.stack([sizes * seen / _at_phases(state, len(seen)), seen])
    keeps = kept(np.array([DIRECT.volatility_half_life, DIRECT.error_half_life]) * calendar.cycle)
    both = totals(rows, keeps[:, None], state.error_totals)
    return volatility(state, both), both[..., length]


def volatility(state: DirectState, error_totals: Array) -> Array:
    """Between a quick and a slow mean of the errors' sizes, over the size that they had in the fit."""
    quick, slow = (error_totals[:, 0] / (state.errors[0] + 1e-100) + 1) / (error_totals[:, 1] + 1)
    return jnp.sqrt(quick * slow)


def scales(state: DirectState, lead: Array, volatility: Array) -> Array:
    """For the next steps, at these leads. Beyond the longest lead, errors grow as they did up to it."""
    errors, leads = jnp.log(state.errors + 1e-100), state.leads
    # No lead is easier than a shorter one.
    errors = jnp.where(np.tri(len(errors), dtype=bool), errors, -jnp.inf).max(1)
    growth = jnp.clip((errors[-1] - errors[0]) / jnp.log(leads[-1] + 1), 0, 1)
    beyond = growth * jnp.log(jnp.maximum(lead / leads[-1], 1))
    size = jnp.exp(blended(leads, errors, lead) + beyond)
    return DIRECT.t_scale * state.widening * size * volatility * _at_phases(state, len(lead))


def one_step_scales(state: DirectState, volatility: Array) -> Array:
    """As `scales`, where each step is forecast from the one before it."""
    size = state.errors[0] + 1e-100
    return DIRECT.t_scale * state.widening * size * volatility * _at_phases(state, len(volatility))


def growth(state: DirectState) -> np.ndarray:
    """The size of an error a dozen steps ahead, or as far as the history allows, over that of the next."""
    errors = np.asarray(state.errors)
    return errors[np.searchsorted(LEADS, 12)] / (errors[0] + 1e-100)


def persistence(errors: Array, leads: Array) -> Array:
    """The share of a shock that stays in the level, were that why errors grow with the lead."""
    middle = len(LEADS) // 2 + 1
    growth = (errors[middle] / (errors[0] + 1e-100)) ** 2 - 1
    return jnp.sqrt(jnp.clip(growth / jnp.maximum(leads[middle] - 1, 1), 0, 4))


def _at_phases(state: DirectState, steps: int) -> Array:
    factors = state.phase_factors
    return factors[(state.time.astype(int) + np.arange(steps)) % len(factors)]
