"""Closed steps: where a switch, a phase or a fixed date has always meant zero, or the series has ended."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jarima.core.reductions import extremes, sums
from jarima.core.running_means import totals
from jarima.families.drivers.calendar import DriverCalendar
from jarima.families.drivers.dates import DATES, date_of
from jarima.families.drivers.state import CalendarState, ClosureRules
from jarima.families.drivers.tuning import DRIVERS

# One open Sunday does not make every Sunday an open day.
LIFTED_BY = {"closed_switch": 2, "closed_phase": 2, "closed_date": 1, "closed_for_good": 1}


class Closures(NamedTuple):
    rules: ClosureRules
    is_open: Any  # (steps, ...) observed, after the launch, and under no rule but the end


def detect(xp: Any, calendar: DriverCalendar, values: Any, exog: Any, week: Any) -> Closures:
    """For a series whose last row is step -1. Each kind of rule is sought among the rows that are left.

    `exog` is (regressors, steps). `xp` is jax.numpy in a fit. It is NumPy, with lanes on a further axis, for
    the few series that `auto` cannot route without their closures, which are not worth compiling for.
    """
    steps, lanes, sizes = len(values), values.shape[1:], _sizes(calendar)
    is_zero, step = values == 0, np.arange(steps).reshape(-1, *[1] * len(lanes))
    # A series with a negative value has no launch.
    launch, _ = extremes(step * (values > 0), abs(values) > 0, 0)
    is_open = ~xp.isnan(values) & (step >= launch)
    rules = {name: xp.zeros((size, *lanes), bool) for name, size in sizes.items()}
    rules["closing_value"] = xp.zeros((0, *lanes))

    def by_switch(is_open: Any, column: Any) -> tuple[Any, tuple[Any, ...]]:
        low, high = extremes(column, is_open, 0)
        group = xp.where(column == low, 0, xp.where(column == high, 1, 2))
        rows = is_open & (group == np.arange(3).reshape(3, *[1] * values.ndim))
        # Zeros on one occasion may be an outage that met the switch by chance.
        first, last = extremes(xp.broadcast_to(step, rows.shape), rows, 1)
        is_between = is_open & ~rows & (step > first[:, None]) & (step < last[:, None])
        *counts, between = sums(rows, rows & is_zero, is_between, axis=1)
        all_zero = _all_zero(xp, counts, fewest=2)
        closed = all_zero & (between > 0)
        is_pause = (
            all_zero & ~closed & (last == extremes(xp.broadcast_to(step, values.shape), is_open, 0)[1])
        )[:2].any(0)
        value = xp.where(low <= high, xp.where(closed[0], low, high), 0)
        return is_open & ~(rows & closed[:, None]).any(0), (closed[0] | closed[1], value, is_pause)

    pauses = rules["closed_switch"]
    if "past" in calendar.kinds:  # A switch whose future is not known could close no forecast.
        exog = exog * np.reshape([kind != "past" for kind in calendar.kinds], (-1, *[1] * values.ndim))
    if len(exog):
        is_open, (rules["closed_switch"], rules["closing_value"], pauses) = _scan(
            xp, by_switch, is_open, exog
        )
    for cycle in calendar.cycles:
        if sizes["closed_phase"] % cycle == 0:
            padding = [(-steps % cycle, 0), *[(0, 0)] * len(lanes)]
            rows = [xp.pad(each, padding).reshape(-1, cycle, *lanes) for each in (is_open, is_open & is_zero)]
            closed = _all_zero(xp, sums(*rows, axis=0), fewest=2)
            is_open = (rows[0] & ~closed).reshape(-1, *lanes)[-steps:]
            rules["closed_phase"] |= xp.concatenate([closed] * (sizes["closed_phase"] // cycle))
    if sizes["closed_date"]:
        date = date_of(xp, week, np.arange(-steps, 0)).of_year
        counts = _tally(xp, date, DATES, is_open, is_open & is_zero)
        rules["closed_date"] = _all_zero(xp, counts, fewest=2 * -(-calendar.week // 7))
        is_open &= ~xp.take_along_axis(rules["closed_date"], date, 0)
    # Sales that stopped with a switch may return with it, so the regression is left to forecast them.
    has_ended = _has_ended(xp, is_open & is_zero, is_open & ~is_zero, calendar.cycle)
    rules["closed_for_good"] = (has_ended & ~pauses.any(0))[None]
    rules |= {name: n * rules[name].astype(np.int8) for name, n in LIFTED_BY.items()}
    return Closures(ClosureRules(**rules), is_open)


def is_closed(calendar: DriverCalendar, state: CalendarState, exog: Array) -> Array:
    """(steps,) for the next steps, whose regressors are (regressors, steps)."""
    rules, keys = state.rules, _keys(calendar, state, exog.shape[1])
    switches = (exog == rules.closing_value[:, None]) & (rules.closed_switch[:, None] > 0)
    return switches.any(0) | jnp.stack([getattr(rules, name)[key] > 0 for name, key in keys.items()]).any(0)


def was_closed(calendar: DriverCalendar, state: CalendarState, exog: Array) -> Array:
    """As `is_closed`, for the steps from which the rules were found. A series' end closes none of those."""
    return is_closed(calendar, state.replace(rules=state.rules.replace(closed_for_good=jnp.zeros(1))), exog)


def update_rules(
    calendar: DriverCalendar, state: CalendarState, exog: Array, is_nonzero: Array
) -> ClosureRules:
    """The rules after these steps, each brought nearer to being lifted by the sales that break it."""
    rules = state.rules
    against = {
        name: jnp.zeros(len(getattr(rules, name)), int).at[key].add(is_nonzero.astype(int))
        for name, key in _keys(calendar, state, exog.shape[1]).items()
    }
    against["closed_switch"] = ((exog == rules.closing_value[:, None]) & is_nonzero).sum(1)
    return rules.replace(
        **{name: jnp.maximum(getattr(rules, name) - n, 0).astype(jnp.int8) for name, n in against.items()}
    )


def through(
    calendar: DriverCalendar, state: CalendarState, values: Array, exog: Array, length: Array
) -> tuple[Closures, Array]:
    """For the `length` steps of an update, and which of them were expected to be closed.

    A sale makes its step open, whatever the rules say.
    """
    is_live, expected = jnp.arange(len(values)) < length, is_closed(calendar, state, exog)
    is_nonzero = is_live & (abs(values) > 0)
    is_open = is_live & ~jnp.isnan(values) & (~expected | is_nonzero)
    return Closures(update_rules(calendar, state, exog, is_nonzero), is_open), expected


def with_lent(
    calendar: DriverCalendar, state: CalendarState, lent: ClosureRules, exog: Array, is_nonzero: Array
) -> ClosureRules:
    """The rules, with the switches and phases that other series lend, unless one of these steps sold."""
    own, theirs = state.rules, update_rules(calendar, state.replace(rules=lent), exog, is_nonzero)
    return own.replace(
        closed_switch=jnp.maximum(own.closed_switch, theirs.closed_switch),
        closing_value=jnp.where(own.closed_switch > 0, own.closing_value, lent.closing_value),
        closed_phase=jnp.maximum(own.closed_phase, theirs.closed_phase),
    )


def any_rule(rules: ClosureRules) -> np.ndarray:
    """(lanes,)."""
    return np.asarray(np.any([np.asarray(getattr(rules, name)).any(0) for name in LIFTED_BY], 0))


def _sizes(calendar: DriverCalendar) -> dict[str, int]:
    return {
        "closed_switch": len(calendar.kinds),
        "closed_phase": max(calendar.cycles, default=0),
        "closed_date": DATES * (calendar.week > 1),
        "closed_for_good": 1,
    }


def _keys(calendar: DriverCalendar, state: CalendarState, steps: int) -> dict[str, Array]:
    """The place of each step in each table of rules."""
    time, sizes = state.time.astype(int) + np.arange(steps), _sizes(calendar)
    keys = {"closed_for_good": 0 * time}
    if sizes["closed_phase"]:
        keys["closed_phase"] = time % sizes["closed_phase"]
    if sizes["closed_date"]:
        keys["closed_date"] = date_of(jnp, state.week, time).of_year
    return keys


def _all_zero(xp: Any, counts: Sequence[Any], fewest: int) -> Any:
    """(groups, ...) which have more zeros among their open steps than the share elsewhere could explain."""
    total, zeros = counts
    is_candidate = (total >= fewest) & (zeros >= DRIVERS.closure_zero_share * total)
    other_steps, other_zeros = sums(total * ~is_candidate, zeros * ~is_candidate, axis=0)
    elsewhere = (other_zeros + 0.1) / (other_steps + 0.1)
    is_unlikely = zeros * xp.log(elsewhere) < np.log(DRIVERS.closure_chance / len(total))
    return is_candidate & (elsewhere < 1) & is_unlikely


def _has_ended(xp: Any, is_zero: Any, is_other: Any, cycle: int) -> Any:
    """A run of zeros is numbered by the other values before it, so closed steps do not break it."""
    run = (np.cumsum(is_other, 0) if xp is np else totals(1.0 * is_other, 1.0)[1:]).astype(int)
    (lengths,), others = _tally(xp, run, len(run), is_zero), run[-1]
    is_earlier = np.arange(len(run)).reshape(-1, *[1] * others.ndim) < others
    earlier, last = sums(lengths * is_earlier, lengths * ~is_earlier, axis=0)
    longest = xp.maximum(extremes(lengths, is_earlier, 0)[1], cycle)
    was_selling = earlier < DRIVERS.sparse_zero_share * (earlier + others)
    return was_selling & (last >= DRIVERS.ended_run_factor * longest)


def _tally(xp: Any, key: Any, size: int, *masks: Any) -> Any:
    """(masks, size, ...) how many steps each mask has at each key."""
    if xp is not np:
        rows = jnp.stack(masks, 1).astype(float)
        places = jnp.zeros((size, len(masks))).at[key]
        return places.add(rows, mode="promise_in_bounds", wrap_negative_indices=False).T
    lanes = key.shape[1]
    place = key * lanes + np.arange(lanes)
    return [np.bincount(place[mask], minlength=size * lanes).reshape(size, lanes) for mask in masks]


def _scan(xp: Any, step: Callable[[Any, Any], tuple[Any, Any]], carry: Any, columns: Any) -> tuple[Any, Any]:
    """A program holds one copy of `step`, however many regressors there are."""
    if xp is not np:
        return lax.scan(step, carry, columns)
    results = []
    for column in columns:
        carry, result = step(carry, column)
        results.append(result)
    return carry, [np.stack(each) for each in zip(*results, strict=True)]
