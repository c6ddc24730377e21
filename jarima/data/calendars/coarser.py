"""The periods of a coarser step, which rows are rolled up to."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np

from jarima.data.calendars.calendar import Calendar, Origins
from jarima.data.calendars.days import WEEK, WEEKDAY_NAMES, first_of, month_of
from jarima.data.calendars.zones import DAY, HOUR, from_wall, to_wall

_MONDAY = -3  # as a day
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905


@dataclass(frozen=True)
class Rollup:
    """How a table's rows were rolled up, so that later ones are treated alike."""

    freq: str  # as the caller wrote it
    fine: Calendar | None  # of the rows themselves; None if their stamps are irregular
    first: int  # the ticks of the table's first and last rows
    last: int
    unfinished: int | None = None  # the tick of the first row in a last period that was left out


def period_calendar(named: Calendar, zone: str | None) -> Calendar:
    """Periods of more than an hour begin at times of the wall clock."""
    return replace(named, zone=zone if named.unit != "microsecond" or named.step > HOUR else None)


def period_stamps(ticks: np.ndarray, freq: str, calendar: Calendar, zone: str | None) -> np.ndarray:
    """The stamp of the period that holds each tick: its start, unless `freq` is like ME or W-SUN."""
    if calendar.unit == "integer":
        return ticks // calendar.step * calendar.step
    word, _, anchor = re.sub(r"[\d\s]", "", freq.lower()).partition("-")
    wall, step = to_wall(ticks, zone), calendar.step
    if calendar.unit == "weekday":
        monday = Origins(np.array([_MONDAY * DAY]), np.zeros(1, np.int16))
        return calendar.ticks(monday, calendar.steps(monday, ticks))
    if calendar.unit == "month":
        # As in pandas, QS-APR names a period's first month, and Q-MAR its last.
        first = _MONTHS.index(anchor) + (not word.endswith("s")) if anchor in _MONTHS else 0
        months = (month_of(wall // DAY) - first) // step * step + first
        at_end = word.removeprefix("b") in ("me", "qe", "ye")
        return from_wall((first_of(months + step) - 1 if at_end else first_of(months)) * DAY, zone)
    if step <= HOUR:
        return ticks - wall % step
    weekdays = [name[:3].lower() for name in WEEKDAY_NAMES]
    ends = step % WEEK == 0 and anchor in weekdays
    origin = (_MONDAY + (weekdays.index(anchor) + 1 if ends else 0)) * DAY
    return from_wall((wall - origin) // step * step + origin + (step - DAY) * ends, zone)
