"""Grids of time: a regular step, or a repeating pattern of steps.

Time is counted in int64 *ticks*: microseconds since 1970, or the integers themselves for integer time.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from jarima.data.calendars.days import WEEK, YEAR, day_in, day_of_month, month_of, weekdays_before
from jarima.data.calendars.patterns import OpeningHours, Pattern, Seasons
from jarima.data.calendars.zones import DAY, HOUR, MINUTE, SECOND, from_wall, to_wall
from jarima.validation.limits import MAX_SEASON


class Origins(NamedTuple):
    """Where each series' grid begins, so that each keeps its own weekday, day of the month and hour."""

    first: np.ndarray  # (series,) int64 ticks on the calendar's wall clock
    rule: np.ndarray  # (series,) int16 day of the month, or which of the opening hours; otherwise 0

    def take(self, series: np.ndarray | slice) -> Origins:
        return Origins(self.first[series], self.rule[series])

    def repeat(self, counts: np.ndarray) -> Origins:
        return Origins(np.repeat(self.first, counts), np.repeat(self.rule, counts))

    def followed_by(self, other: Origins) -> Origins:
        return Origins(np.concatenate([self.first, other.first]), np.concatenate([self.rule, other.rule]))


@dataclass(frozen=True)
class Calendar:
    """A step of time. `ticks` and `locate` work elementwise, with one origin for each element."""

    unit: Literal["integer", "microsecond", "weekday", "month", "pattern"]
    step: int = 1
    zone: str | None = None  # steps follow this zone's wall clock; None for elapsed time
    pattern: Pattern | None = None

    @classmethod
    def of(cls, pattern: Pattern, zone: str | None) -> Calendar:
        return cls("pattern", 1, zone, pattern)

    @property
    def hours(self) -> OpeningHours | None:
        return self.pattern if isinstance(self.pattern, OpeningHours) else None

    def origins(self, ticks: np.ndarray, offsets: np.ndarray) -> Origins:
        """The origins of series whose ascending stamps lie end to end in `ticks`."""
        starts = offsets[:-1]
        if self.unit != "month":
            return Origins(to_wall(ticks[starts], self.zone), np.zeros(starts.size, np.int16))
        wall = to_wall(ticks, self.zone)
        return Origins(wall[starts], day_of_month(wall // DAY, starts))

    def ticks(self, origins: Origins, steps: np.ndarray) -> np.ndarray:
        moves = steps.astype(np.int64) * self.step
        if pattern := self.pattern:
            starts = pattern.start(pattern.index(origins.first, origins.rule) + moves, origins.rule)
            return from_wall(starts + origins.first % pattern.slot, self.zone)
        if self.unit in ("integer", "microsecond"):
            return from_wall(origins.first + moves, self.zone)
        days = origins.first // DAY
        if self.unit == "month":
            later = day_in(month_of(days) + moves, origins.rule)
        else:
            weeks, weekday = np.divmod(weekdays_before(days) + moves, 5)
            later = 7 * weeks + weekday - 3
        return from_wall(origins.first + (later - days) * DAY, self.zone)

    def locate(self, origins: Origins, ticks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each stamp's step on its grid, and whether it lies exactly there."""
        steps = self.steps(origins, ticks)
        return steps, self.ticks(origins, steps) == ticks

    def is_unbroken(self, ticks: np.ndarray, offsets: np.ndarray) -> bool:
        """Whether the steps are of one length, and the series that lie end to end in `ticks` skip none."""
        if self.unit not in ("integer", "microsecond") or self.zone is not None:
            return False
        is_next = np.diff(ticks) == self.step
        is_next[offsets[1:-1] - 1] = True
        return bool(is_next.all())

    def steps(self, origins: Origins, ticks: np.ndarray) -> np.ndarray:
        """The step that holds each instant."""
        wall = to_wall(ticks, self.zone)
        if pattern := self.pattern:
            return pattern.index(wall, origins.rule) - pattern.index(origins.first, origins.rule)
        return (self.count(wall) - self.count(origins.first)) // self.step

    def count(self, wall: np.ndarray) -> np.ndarray:
        """Whole units since 1970, for a calendar without a pattern."""
        if self.unit == "month":
            return month_of(wall // DAY)
        return weekdays_before(wall // DAY) if self.unit == "weekday" else wall

    @property
    def duration(self) -> float:
        """The mean length of a step, in ticks."""
        if self.pattern:
            return self.pattern.duration
        return self.step * {"month": YEAR / 12, "weekday": WEEK / 5}.get(self.unit, 1)

    @property
    def steps_in_week(self) -> int | None:
        """None unless the steps repeat every seven days."""
        if self.hours:
            return int(self.hours.sizes[0])
        cycle = {"microsecond": WEEK, "weekday": 5}.get(self.unit)
        return None if cycle is None or cycle % self.step else cycle // self.step

    def seasons(self) -> Seasons:
        if self.pattern:
            return self.pattern.seasons()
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
        if self.hours and self.hours.slot < DAY:
            return f"{Calendar('microsecond', self.hours.slot)} on {self.hours.text()}"
        if self.pattern:
            return f"steps on {self.pattern.text()}"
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
