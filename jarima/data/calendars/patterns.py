"""Steps of unequal length that repeat every week, month or year.

A pattern numbers its steps from 1970. `index` gives the step that holds a time on the wall clock, and `start`
the beginning of a step's `slot`. Both work elementwise, with each element's `Origins.rule`.
"""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from itertools import groupby
from typing import ClassVar

import numpy as np

from jarima.data.calendars.days import (
    LAST_DAY,
    LAST_DAYS_OF_WEEKS,
    NTH_WEEKDAY,
    WEEK,
    WEEKDAY_NAMES,
    YEAR,
    day_in,
    first_of,
    month_of,
    on_or_before,
)
from jarima.data.calendars.zones import DAY, MINUTE

Seasons = tuple[int, tuple[float, ...]]  # the main one, and the longer ones
WEEKDAYS = "1111100"
_MONDAY = -3 * DAY


@dataclass(frozen=True)
class OpeningHours:
    """The open slots of the week, as a "1" or a "0" for each from Monday 00:00. A slot may be a whole day.

    The first of `weeks` is the table's, and a series' rule says which one is its own.
    """

    slot: int
    weeks: tuple[str, ...]

    @cached_property
    def open(self) -> np.ndarray:
        """(weeks, slots in a week) bool."""
        return np.frombuffer("".join(self.weeks).encode(), np.uint8).reshape(len(self.weeks), -1) == ord("1")

    @cached_property
    def sizes(self) -> np.ndarray:
        return self.open.sum(1)

    @cached_property
    def _open_before(self) -> np.ndarray:
        return self.open.cumsum(1, dtype=np.int16) - self.open

    @cached_property
    def _open_first(self) -> np.ndarray:
        return np.argsort(~self.open, 1, kind="stable").astype(np.int16)

    def index(self, wall: np.ndarray, rule: np.ndarray) -> np.ndarray:
        """A closed time belongs to the next open one."""
        week, within = np.divmod(slots_of(wall, self.slot), self.open.shape[1])
        return week * self.sizes[rule] + self._open_before[rule, within]

    def start(self, index: np.ndarray, rule: np.ndarray) -> np.ndarray:
        week, nth = np.divmod(index, self.sizes[rule])
        return _MONDAY + week * WEEK + self._open_first[rule, nth].astype(np.int64) * self.slot

    @property
    def duration(self) -> float:
        return WEEK / int(self.sizes[0])

    def seasons(self, rule: int = 0) -> Seasons:
        in_week, by_day = int(self.sizes[rule]), self.open[rule].reshape(7, -1).sum(1)
        if self.slot == DAY:
            return in_week, () if self.weeks[rule] == WEEKDAYS else (in_week * 365.25 / 7,)
        in_day = int(by_day.max())
        days_are_alike = in_day < in_week and np.isin(by_day, (0, in_day)).all()
        return (in_day, (float(in_week),)) if days_are_alike else (in_week, ())

    def text(self, rule: int = 0) -> str:
        hours = [self._hours(day) for day in self.open[rule].reshape(7, -1)]
        runs = [(text, list(days)) for text, days in groupby(range(7), hours.__getitem__)]
        return ", ".join(
            " to ".join(WEEKDAY_NAMES[day] for day in dict.fromkeys((days[0], days[-1]))) + text
            for text, days in runs
            if text is not None
        )

    def _hours(self, day: np.ndarray) -> str | None:
        if day.all() or not day.any():
            return "" if day.all() else None
        edges = np.flatnonzero(np.diff(day, prepend=False, append=False)) * self.slot // MINUTE
        times = [f"{minutes // 60:02}:{minutes % 60:02}" for minutes in edges]
        if len(times) > 6:
            return f" at {day.sum()} times from {times[0]}"
        return " " + " and ".join(map("-".join, zip(times[::2], times[1::2], strict=True)))


def slots_of(wall: np.ndarray, slot: int) -> np.ndarray:
    """Counted from a Monday."""
    return (wall - _MONDAY) // slot


@dataclass(frozen=True)
class DaysOfMonth:
    days: tuple[int, ...]  # ascending; each is a number or one of the rules in `days`
    slot: ClassVar[int] = DAY

    def index(self, wall: np.ndarray, rule: np.ndarray) -> np.ndarray:
        months = month_of(wall // DAY)
        passed = sum(day_in(months, np.array([day])) <= wall // DAY for day in self.days)
        return months * len(self.days) + passed - 1

    def start(self, index: np.ndarray, rule: np.ndarray) -> np.ndarray:
        months, nth = np.divmod(index, len(self.days))
        return day_in(months, np.array(self.days)[nth]) * DAY

    @property
    def duration(self) -> float:
        return YEAR / 12 / len(self.days)

    def seasons(self) -> Seasons:
        return 12 * len(self.days), ()

    def text(self) -> str:
        if self.days[0] >= NTH_WEEKDAY:
            nth, weekday = divmod(self.days[0] - NTH_WEEKDAY, 7)
            ordinal = ("first", "second", "third", "fourth", "last")[nth]
            return f"the {ordinal} {WEEKDAY_NAMES[weekday]} of each month"
        *early, last = ("the last" if day == LAST_DAY else str(day) for day in self.days)
        return f"days {', '.join(early)} and {last} of each month"


@dataclass(frozen=True)
class DaysOfYear:
    """So many periods of one length from each 1 January. The last one takes what is left of the year."""

    length: int
    periods: int
    slot: ClassVar[int] = DAY

    def index(self, wall: np.ndarray, rule: np.ndarray) -> np.ndarray:
        years = month_of(wall // DAY) // 12
        nth = (wall // DAY - first_of(12 * years)) // self.length
        return years * self.periods + np.minimum(nth, self.periods - 1)

    def start(self, index: np.ndarray, rule: np.ndarray) -> np.ndarray:
        years, nth = np.divmod(index, self.periods)
        return (first_of(12 * years) + nth * self.length) * DAY

    @property
    def duration(self) -> float:
        return YEAR / self.periods

    def seasons(self) -> Seasons:
        return self.periods, ()

    def text(self) -> str:
        return f"{self.periods} periods of {self.length} days from each 1 January"


@dataclass(frozen=True)
class FiscalPeriods:
    """Periods of whole weeks, in years of 52. The last period takes a 53rd week when one is due.

    A year turns on the `weekday` on or before the day that is `shift` days after the first of `month`. With
    month 0 there is never a 53rd week, and a year turned on day `shift`.
    """

    weeks: tuple[int, ...]
    weekday: int
    month: int
    shift: int
    slot: ClassVar[int] = DAY

    def _turn(self, years: np.ndarray) -> np.ndarray:
        if not self.month:
            return self.shift + 364 * years
        return on_or_before(first_of(12 * years + self.month - 1) + self.shift, self.weekday)

    @property
    def _days_before(self) -> np.ndarray:
        return 7 * np.cumsum((0, *self.weeks[:-1]))

    def index(self, wall: np.ndarray, rule: np.ndarray) -> np.ndarray:
        # A stamp that ends its period holds the days before it.
        ends = self.weekday in LAST_DAYS_OF_WEEKS
        days = wall // DAY - ends
        years = (month_of(days) - self.month + 1) // 12 if self.month else (days - self.shift) // 364
        years = years + (self._turn(years + 1) <= days) - (self._turn(years) > days)
        nth = np.searchsorted(self._days_before, days - self._turn(years), "right") - 1
        return years * len(self.weeks) + nth + ends

    def start(self, index: np.ndarray, rule: np.ndarray) -> np.ndarray:
        years, nth = np.divmod(index, len(self.weeks))
        return (self._turn(years) + self._days_before[nth]) * DAY

    @property
    def duration(self) -> float:
        return YEAR / len(self.weeks)

    def seasons(self) -> Seasons:
        return len(self.weeks), ()

    def text(self) -> str:
        periods = (
            f"fiscal periods of {'-'.join(map(str, self.weeks[: 3 if len(self.weeks) == 12 else 1]))} weeks"
        )
        if not self.month:
            return f"{periods}, without a 53rd week"
        last = date(2001, self.month, 1) + timedelta(self.shift)
        turn = f"the last {WEEKDAY_NAMES[self.weekday]} up to {last.day} {last:%B}"
        return f"{periods}, with a 53rd week where the year would otherwise turn before {turn}"


Pattern = OpeningHours | DaysOfMonth | DaysOfYear | FiscalPeriods
