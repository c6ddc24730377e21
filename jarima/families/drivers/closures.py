"""Closed steps: where a switch, a phase or a fixed date has always meant zero, or the series has ended.

A rule is kept as the number of values other than zero that it takes to lift it, so zero is no rule.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jarima.families.drivers.calendar import Calendar
from jarima.families.drivers.dates import DATES, date_of
from jarima.protocol.records import State

BY_CHANCE = 1e-3  # how often a series with scattered zeros may get a rule of one kind
ALWAYS = 0.95  # the share of zeros that a rule needs, since a shop may open once for an event
EXCEPTIONS = 2  # one open Sunday does not make every Sunday an open day
ENDED_AFTER = 3  # times the longest earlier run of zeros, or of the longest cycle
MOSTLY_OPEN = 0.3  # a series with a larger share of zeros is sparse, and may always sell again


class Closures(NamedTuple):
    rules: State
    is_open: np.ndarray  # (steps, lanes) observed, after the launch, and under no rule but the end


def found(calendar: Calendar, values: np.ndarray, exog: np.ndarray, week: np.ndarray) -> Closures:
    """For series whose last row is step -1. Each kind of rule is sought among the rows that are left."""
    (steps, count), is_zero = values.shape, values == 0
    time, lane = np.arange(-steps, 0)[:, None], np.arange(count)
    is_open = ~np.isnan(values) & (np.maximum.accumulate(values > 0) | (values < 0).any(0))
    sizes = _sizes(calendar)
    rules: State = {name: np.zeros((size, count), np.int8) for name, size in sizes.items()}
    rules["closing_value"] = np.zeros(exog.shape[1:])
    if not (is_zero & is_open).any():
        return Closures(rules, is_open)

    def closed(key: np.ndarray, size: int, fewest: int) -> np.ndarray:
        groups = _all_zero(np.broadcast_to(key, values.shape), size, is_open, is_zero, fewest)
        is_open[groups[key, lane]] = False
        return groups

    for j, column in enumerate(exog.swapaxes(0, 1)):
        seen = np.where(is_open, column, np.nan)
        low, high = np.fmin.reduce(seen), np.fmax.reduce(seen)
        at_low, at_high, _ = closed(np.where(column == low, 0, np.where(column == high, 1, 2)), 3, 2) & [
            [1],
            [1],
            [0],
        ]
        rules["closing_value"][j] = np.nan_to_num(np.where(at_low, low, high))
        rules["closed_switch"][j] = EXCEPTIONS * (at_low | at_high)
    for cycle in calendar.cycles:
        if (size := sizes["closed_phase"]) % cycle == 0:
            groups = closed(time % cycle, cycle, 2)
            rules["closed_phase"][np.tile(groups, (size // cycle, 1))] = EXCEPTIONS
    if sizes["closed_date"]:
        groups = closed(date_of(np, week, time[:, 0]).of_year, DATES, 2 * -(-calendar.week // 7))
        rules["closed_date"][groups] = 1
    rules["closed_for_good"][0] = _has_ended(is_zero & is_open, is_open, calendar.cycle)
    return Closures(rules, is_open)


def is_closed(calendar: Calendar, state: State, exog: Array) -> Array:
    """(steps,) for the next steps, whose regressors are (regressors, steps)."""
    switches = (exog == state["closing_value"][:, None]) & (state["closed_switch"][:, None] > 0)
    keys = _keys(calendar, state, exog.shape[1])
    return switches.any(0) | jnp.stack([state[name][key] > 0 for name, key in keys.items()]).any(0)


def after(calendar: Calendar, state: State, exog: Array, is_nonzero: Array) -> State:
    """The rules once they have met these steps."""
    against = {
        name: jnp.zeros(len(state[name]), int).at[key].add(is_nonzero.astype(int))
        for name, key in _keys(calendar, state, exog.shape[1]).items()
    }
    against["closed_switch"] = ((exog == state["closing_value"][:, None]) & is_nonzero).sum(1)
    return {name: jnp.maximum(state[name] - n, 0).astype(jnp.int8) for name, n in against.items()}


def any_rule(rules: State) -> np.ndarray:
    """(lanes,)."""
    return np.asarray(np.concatenate([rules[name] for name in _sizes(Calendar())]).any(0))


def _sizes(calendar: Calendar) -> dict[str, int]:
    return {
        "closed_switch": len(calendar.kinds),
        "closed_phase": max(calendar.cycles, default=0),
        "closed_date": DATES * (calendar.week > 1),
        "closed_for_good": 1,
    }


def _keys(calendar: Calendar, state: State, steps: int) -> dict[str, Array]:
    """The place of each step in each table of rules."""
    time, sizes = state["time"].astype(int) + jnp.arange(steps), _sizes(calendar)
    keys = {"closed_for_good": 0 * time}
    if sizes["closed_phase"]:
        keys["closed_phase"] = time % sizes["closed_phase"]
    if sizes["closed_date"]:
        keys["closed_date"] = date_of(jnp, state["week"], time).of_year
    return keys


def _all_zero(key: np.ndarray, size: int, rows: np.ndarray, is_zero: np.ndarray, fewest: int) -> np.ndarray:
    """(size, lanes) the groups of rows with more zeros than the share elsewhere could explain."""
    count = key.shape[1]
    place = key * count + np.arange(count)
    total, zeros = (
        np.bincount(place[chosen], minlength=size * count).reshape(size, count)
        for chosen in (rows, rows & is_zero)
    )
    is_candidate = (total >= fewest) & (zeros >= ALWAYS * total)
    elsewhere = ((zeros * ~is_candidate).sum(0) + 0.1) / ((total * ~is_candidate).sum(0) + 0.1)
    return is_candidate & (elsewhere < 1) & (zeros * np.log(elsewhere) < np.log(BY_CHANCE / size))


def _has_ended(is_zero: np.ndarray, is_open: np.ndarray, cycle: int) -> np.ndarray:
    zeros, is_other = np.cumsum(is_zero, 0), is_open & ~is_zero
    before = np.maximum.accumulate(zeros * is_other)
    longest = (np.diff(before, axis=0, prepend=0)).max(0)
    was_busy = before[-1] < MOSTLY_OPEN * (before[-1] + is_other.sum(0))
    return was_busy & (zeros[-1] - before[-1] >= ENDED_AFTER * np.maximum(longest, cycle))
