"""Arithmetic on days and months, both counted from 1970."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from jarima.data.calendars.zones import DAY

WEEK = 7 * DAY
YEAR = 365.25 * DAY
WEEKDAY_NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
LAST_DAYS_OF_WEEKS = (4, 5)  # No week begins on a Friday or a Saturday, so such a stamp ends its period.

# Days of the month that are rules. Any lower one is a number, cut to the month's length.
LAST_DAY, LAST_WEEKDAY, FIRST_WEEKDAY = 31, 32, 33
NTH_WEEKDAY = 35  # plus 7 n + weekday, where n is 0 to 3 for the first to the fourth, and 4 for the last


def _tabulated(function: Callable[[np.ndarray], np.ndarray], values: np.ndarray) -> np.ndarray:
    """NumPy's date arithmetic is slow, and many rows share few dates."""
    if values.size == 0 or np.ptp(values) >= values.size:
        return function(values)
    low = values.min()
    return function(np.arange(low, values.max() + 1))[values - low]


def month_of(days: np.ndarray) -> np.ndarray:
    return _tabulated(lambda d: d.astype("M8[D]").astype("M8[M]").view(np.int64), days)


def first_of(months: np.ndarray) -> np.ndarray:
    return _tabulated(lambda m: m.astype("M8[M]").astype("M8[D]").view(np.int64), months)


def weekday_of(days: np.ndarray) -> np.ndarray:
    """Monday is 0; day 0 was a Thursday."""
    return (days + 3) % 7


def on_or_before(days: np.ndarray, weekday: np.ndarray | int) -> np.ndarray:
    return days - (weekday_of(days) - weekday) % 7


def weekdays_before(days: np.ndarray) -> np.ndarray:
    return 5 * ((days + 3) // 7) + np.minimum(weekday_of(days), 5)


def day_in(months: np.ndarray, day: np.ndarray) -> np.ndarray:
    first, last = first_of(months), first_of(months + 1) - 1
    days = np.minimum(first + day - 1, last)
    if (day > LAST_DAY).any():
        days = np.where(day == LAST_WEEKDAY, last - np.maximum(weekday_of(last) - 4, 0), days)
        weekday = weekday_of(first)
        days = np.where(day == FIRST_WEEKDAY, first + np.where(weekday > 4, 7 - weekday, 0), days)
    if (day >= NTH_WEEKDAY).any():
        nth, weekday = np.divmod(day - NTH_WEEKDAY, 7)
        days = np.where(nth >= 0, on_or_before(np.minimum(first + 7 * nth + 6, last), weekday), days)
    return days


def day_of_month(days: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """For each series, the day of the month that all its dates follow, if there is one."""
    months = month_of(days)
    numbers = days - first_of(months) + 1
    latest = np.maximum.reduceat(numbers, starts).astype(np.int16)
    varies = np.minimum.reduceat(numbers, starts) != latest

    def follows(rule: int) -> np.ndarray:
        return np.logical_and.reduceat(day_in(months, np.array([rule])) == days, starts)

    if varies.any():
        latest[varies & follows(FIRST_WEEKDAY)] = FIRST_WEEKDAY
        latest[varies & follows(LAST_WEEKDAY)] = LAST_WEEKDAY
    if (latest >= 28).any():
        latest[follows(LAST_DAY)] = LAST_DAY
    return latest
