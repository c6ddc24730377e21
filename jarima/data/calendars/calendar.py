"""Regular grids of time.

Time is counted in int64 *ticks*: microseconds since 1970, or the integers themselves for integer time.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from jarima.data.calendars.zones import DAY, HOUR, MINUTE, SECOND, from_wall, to_wall
from jarima.limits import MAX_SEASON

WEEK = 7 * DAY
YEAR = 365.25 * DAY

# Days of the month that are rules. Any other is a number, cut to the month's length.
LAST_DAY, LAST_WEEKDAY, FIRST_WEEKDAY = 31, 32, 33


class Origins(NamedTuple):
    """Where each series' grid begins, so that each keeps its own weekday, day of the month and hour."""

    first: np.ndarray  # (series,) int64 ticks on the calendar's wall clock
    day: np.ndarray  # (series,) int8 day of the month; 0 unless the calendar counts months

    def take(self, series: np.ndarray | slice) -> Origins:
        return Origins(self.first[series], self.day[series])

    def repeat(self, counts: np.ndarray) -> Origins:
        return Origins(np.repeat(self.first, counts), np.repeat(self.day, counts))

    def followed_by(self, other: Origins) -> Origins:
        return Origins(np.concatenate([self.first, other.first]), np.concatenate([self.day, other.day]))


@dataclass(frozen=True)
class Calendar:
    """A step of time. `ticks` and `locate` work elementwise, with one origin for each element."""

    unit: Literal["integer", "microsecond", "weekday", "month"]
    step: int = 1
    zone: str | None = None  # steps follow this zone's wall clock; None for elapsed time

    def origins(self, ticks: np.ndarray, offsets: np.ndarray) -> Origins:
        """The origins of series whose ascending stamps lie end to end in `ticks`."""
        starts = offsets[:-1]
        if self.unit != "month":
            return Origins(to_wall(ticks[starts], self.zone), np.zeros(starts.size, np.int8))
        wall = to_wall(ticks, self.zone)
        return Origins(wall[starts], _day_of_month(wall // DAY, starts))

    def ticks(self, origins: Origins, steps: np.ndarray) -> np.ndarray:
        moves = steps.astype(np.int64) * self.step
        if self.unit in ("integer", "microsecond"):
            return from_wall(origins.first + moves, self.zone)
        days = origins.first // DAY
        if self.unit == "month":
            later = _day_in(_month_of(days) + moves, origins.day)
        else:
            weeks, weekday = np.divmod(_weekdays_before(days) + moves, 5)
            later = 7 * weeks + weekday - 3
        return from_wall(origins.first + (later - days) * DAY, self.zone)

    def locate(self, origins: Origins, ticks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each stamp's step on its grid, and whether it lies exactly there."""
        steps = self.steps(origins, ticks)
        return steps, self.ticks(origins, steps) == ticks

    def steps(self, origins: Origins, ticks: np.ndarray) -> np.ndarray:
        """The step that holds each instant."""
        return (self.count(to_wall(ticks, self.zone)) - self.count(origins.first)) // self.step

    def count(self, wall: np.ndarray) -> np.ndarray:
        """Whole units since 1970."""
        if self.unit == "month":
            return _month_of(wall // DAY)
        return _weekdays_before(wall // DAY) if self.unit == "weekday" else wall

    @property
    def duration(self) -> float:
        """The mean length of a step, in ticks."""
        return self.step * {"month": YEAR / 12, "weekday": WEEK / 5}.get(self.unit, 1)

    @property
    def steps_in_week(self) -> int | None:
        """None unless the steps repeat every seven days."""
        cycle = {"microsecond": WEEK, "weekday": 5}.get(self.unit)
        return None if cycle is None or cycle % self.step else cycle // self.step

    def seasons(self) -> tuple[int, tuple[float, ...]]:
        """The main season, and the longer ones."""
        if self.unit == "integer":
            return 1, ()
        if self.unit != "microsecond":
            cycle = 12 if self.unit == "month" else 5
            return (1 if cycle % self.step else cycle // self.step), ()
        if self.step == DAY:
            return 7, (365.25,)
        if self.step > DAY:
            return {WEEK: 52, 2 * WEEK: 26, 4 * WEEK: 13}.get(self.step, 1), ()
        for cycle, longer in ((DAY, WEEK), (HOUR, DAY), (MINUTE, HOUR), (SECOND, MINUTE)):
            if cycle % self.step == 0 and cycle // self.step <= MAX_SEASON:
                return cycle // self.step, (float(longer // self.step),)
        return 1, ()

    def __str__(self) -> str:
        if self.unit == "integer":
            return f"steps of {self.step}"
        names = {
            "month": {"year": 12, "quarter": 3, "month": 1},
            "weekday": {"business day": 1},
            "microsecond": {
                **{"week": WEEK, "day": DAY, "hour": HOUR, "minute": MINUTE},
                **{"second": SECOND, "millisecond": 1000, "microsecond": 1},
            },
        }[self.unit]
        name, count = next((name, self.step // size) for name, size in names.items() if self.step % size == 0)
        return f"steps of {count} {name}{'s' if count > 1 else ''}"


def _tabulated(function: Callable[[np.ndarray], np.ndarray], values: np.ndarray) -> np.ndarray:
    """NumPy's date arithmetic is slow, and many rows share few dates."""
    if values.size == 0 or np.ptp(values) >= values.size:
        return function(values)
    low = values.min()
    return function(np.arange(low, values.max() + 1))[values - low]


def _month_of(days: np.ndarray) -> np.ndarray:
    return _tabulated(lambda d: d.astype("M8[D]").astype("M8[M]").view(np.int64), days)


def _first_of(months: np.ndarray) -> np.ndarray:
    return _tabulated(lambda m: m.astype("M8[M]").astype("M8[D]").view(np.int64), months)


def weekday_of(days: np.ndarray) -> np.ndarray:
    """Monday is 0; day 0 was a Thursday."""
    return (days + 3) % 7


def _weekdays_before(days: np.ndarray) -> np.ndarray:
    return 5 * ((days + 3) // 7) + np.minimum(weekday_of(days), 5)


def _day_in(months: np.ndarray, day: np.ndarray) -> np.ndarray:
    first, last = _first_of(months), _first_of(months + 1) - 1
    days = np.minimum(first + day - 1, last)
    if (day > LAST_DAY).any():
        days = np.where(day == LAST_WEEKDAY, last - np.maximum(weekday_of(last) - 4, 0), days)
        weekday = weekday_of(first)
        days = np.where(day == FIRST_WEEKDAY, first + np.where(weekday > 4, 7 - weekday, 0), days)
    return days


def _day_of_month(days: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """For each series, the day of the month that all its dates follow, if there is one."""
    months = _month_of(days)
    numbers = days - _first_of(months) + 1
    latest = np.maximum.reduceat(numbers, starts).astype(np.int8)
    varies = np.minimum.reduceat(numbers, starts) != latest

    def follows(rule: int) -> np.ndarray:
        return np.logical_and.reduceat(_day_in(months, np.array([rule])) == days, starts)

    if varies.any():
        latest[varies & follows(FIRST_WEEKDAY)] = FIRST_WEEKDAY
        latest[varies & follows(LAST_WEEKDAY)] = LAST_WEEKDAY
    if (latest >= 28).any():
        latest[follows(LAST_DAY)] = LAST_DAY
    return latest
