"""The network's shape for a calendar, and its inputs from the regressors and the dates. In NumPy or JAX."""

from typing import Any, NamedTuple

import numpy as np

from jarima.core.lag_features import Cycle, NetworkShape
from jarima.data.panel import Panel
from jarima.engine.arrays import namespace, running_maximum
from jarima.families.drivers import lent_effects
from jarima.families.drivers.calendar import FEWEST_CYCLES, SIGNS, WEEKLY_SEASONS, YEAR, DriverCalendar

MOST_DETAILED, MOST_PAST = 8, 64  # regressors
LONGEST_CONTEXT = 2048  # steps, unless two cycles are more
LONGEST_INPUT_CYCLE = 336
LARGEST_INPUT = 8.0  # in standard deviations
LARGEST_LOG_FACTOR = 3.0  # of the regressors whose signs are given
REPEAT = 28 * YEAR  # days after which all the waves repeat, so that float32 can hold a time of day


class RegressorPositions(NamedTuple):
    """Positions among the regressors, which are followed by one for any holiday."""

    detailed: np.ndarray
    past: np.ndarray
    others: np.ndarray

    @staticmethod
    def of(kinds: tuple[str, ...]) -> "RegressorPositions":
        """Those whose signs are given are in none, since the network could not be held to a sign."""
        every = np.array(kinds + ("number",) * ("holiday" in kinds), str)
        numbers, categories = (np.flatnonzero(every == kind) for kind in ("number", "category"))
        detailed = np.concatenate([numbers[::-1], categories])[:MOST_DETAILED]
        known = np.flatnonzero(~np.isin(every, ("past", *SIGNS)))
        return RegressorPositions(
            detailed, np.flatnonzero(every == "past")[:MOST_PAST], np.setdiff1d(known, detailed)
        )


def shape_of(sample: Panel, found_cycle: int) -> NetworkShape:
    """`found_cycle` is one that the seasons leave out, or zero."""
    calendar, columns = DriverCalendar.of_panel(sample), RegressorPositions.of(sample.kinds)
    periods = calendar.cycles or (found_cycle,) * (found_cycle > 1)
    cycles = [
        _cycle(period, 4 if position or period in WEEKLY_SEASONS else 7)
        for position, period in enumerate(periods)
    ]
    cycles += [Cycle(52 * calendar.week, 2, 0)] * calendar.has_days
    main = periods[0] if periods else 8
    lead = (
        26
        if calendar.season in WEEKLY_SEASONS
        else int(np.clip((8 if calendar.is_fine else 2) * main, 12, 168))
    )
    waves: list[float] = []
    if (year := steps_in_year(sample)) and sample.lengths.max() > FEWEST_CYCLES * year:
        waves += [YEAR, YEAR / 2, YEAR / 3]
    waves += [7, 7 / 2, 7 / 3] * (calendar.week > 1) + [1, 1 / 2, 1 / 3] * (calendar.week > 7)
    waves += [YEAR / 12] * calendar.has_dates
    lead = max(min(lead, int(np.median(sample.lengths)) // 2), 2)
    return NetworkShape(
        tuple(cycles), lead, tuple(map(float, waves)), len(columns.detailed), len(columns.past)
    )


def _cycle(steps: int, repeats: int) -> Cycle:
    repeats = int(np.clip(LONGEST_CONTEXT // steps - 1, 1, repeats))
    return Cycle(steps, repeats, min(repeats, max(168 // steps, 1)) * (steps <= LONGEST_INPUT_CYCLE))


def steps_in_year(panel: Panel) -> float:
    """Zero without dates."""
    return 12.0 if panel.first_month is not None else DriverCalendar.of_panel(panel).week * YEAR / 7


def chosen(kinds: tuple[str, ...], exog: Any) -> Any:
    """(steps, inputs) in the order of `RegressorPositions`, from (steps, regressors)."""
    if "holiday" in kinds:
        holidays = np.flatnonzero([kind == "holiday" for kind in kinds])
        exog = namespace(exog).concatenate([exog, exog[:, holidays].max(1, keepdims=True)], 1)
    return exog[:, np.concatenate(RegressorPositions.of(kinds))]


def scaling_of(sample: Panel) -> np.ndarray:
    """(3, inputs) the least value of each, its centre and its scale. An input that is positive is logged."""
    is_seen = ~np.isnan(sample.values)
    raw, owner = (
        chosen(sample.kinds, sample.exog[is_seen]),
        np.repeat(np.arange(len(sample)), sample.lengths)[is_seen],
    )
    least = raw.min(0)
    logged = _logged(raw, least)
    # The scale is that of the changes within a series, unless the series differ by far more.
    within = np.sqrt((np.diff(logged, axis=0)[np.diff(owner) == 0] ** 2).sum(0) / (2 * len(raw)))
    scale = np.maximum(within, logged.std(0) / 2)
    return np.stack([least, logged.mean(0), np.where(np.ptp(raw, axis=0) > 1e-6 * abs(least), scale, 0)])


def standardised(scaling: Any, raw: Any) -> Any:
    """`raw`, (steps, inputs), may have only the first inputs. One that never varied becomes zero."""
    xp, (least, centre, scale) = namespace(raw), scaling[:, : raw.shape[1]]
    found = (_logged(raw, least) - centre) / xp.where(scale > 0, scale, np.inf)
    return xp.clip(found, -LARGEST_INPUT, LARGEST_INPUT)


def _logged(raw: Any, least: Any) -> Any:
    xp = namespace(raw)
    return xp.where(least > 0, xp.log(xp.maximum(raw, xp.where(least > 0, least / 2, 1))), raw)


def signed_factor(exog: Any, effects: Any, usual: Any, is_relative: Any) -> Any:
    """(steps,) by which the regressors whose signs are given, (steps, those), multiply a series."""
    xp = namespace(exog)
    logs = effects * lent_effects.changes(exog, usual, is_relative)
    return xp.exp(xp.clip(logs.sum(-1), -LARGEST_LOG_FACTOR, LARGEST_LOG_FACTOR))


def times_of(week: Any, month: Any) -> Any:
    """(steps, ...) the day, with its fraction, of each step of a week or of a year of months.

    `week` is (steps in a week, ...), and `month` that of the first step; each may be None.
    """
    if week is None:
        return (month + np.arange(12).reshape(-1, *[1] * month.ndim)) * (YEAR / 12)
    xp, step = namespace(week), np.arange(2 * len(week)).reshape(-1, *[1] * (week.ndim - 1))
    days = xp.concatenate([week[-1:] - 14, week - 7, week])
    within = (step - running_maximum(xp.where(days[1:] != days[:-1], step, 0)))[len(week) :]
    return week + within / (within.max(0) + 1)


def days_at(times: Any, period: float, steps: Any, lanes: tuple = ()) -> Any:
    """Of these steps, where `times` repeat after `period` days."""
    return (times[steps % len(times), *lanes] + steps // len(times) * period) % REPEAT
