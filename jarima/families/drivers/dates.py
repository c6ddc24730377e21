"""From a step to its date, in arithmetic that NumPy and JAX both have."""

from typing import Any, NamedTuple

import numpy as np

DATES = 12 * 31  # places in a table with one for each day of each month
_FOUR_YEARS = np.arange("1970-01-01", "1974-01-01", dtype="datetime64[D]")
_MONTHS = _FOUR_YEARS.astype("datetime64[M]")
_LAST_DAYS = _MONTHS + np.timedelta64(1, "M") - np.timedelta64(1, "D")
_TABLE = np.stack(
    [_MONTHS.astype(int) % 12, _FOUR_YEARS - _MONTHS, _LAST_DAYS - _FOUR_YEARS],
    dtype=int,
    casting="unsafe",
)
# 1 March 1900 and 1 March 2100. Between them every fourth year is a leap year, and beyond them one is not.
_LEAP_RULE = -25508, 47541


class Date(NamedTuple):
    """Each field counts from zero."""

    month: Any
    day: Any
    days_left: Any  # in the month, after this one
    weekday: Any

    @property
    def of_year(self) -> Any:
        return 31 * self.month + self.day


def days_of(week: Any, steps: Any) -> Any:
    """`week` holds the days, counted from 1970, of the steps from 0 to the end of that week."""
    weeks = (steps // len(week)).reshape(-1, *[1] * (week.ndim - 1))
    return week[steps % len(week)].astype(int) + 7 * weeks


def date_of(xp: Any, week: Any, steps: Any) -> Date:
    """For a `week` as in `days_of`. `xp` is NumPy or jax.numpy."""
    days = days_of(week, steps)
    shifted = days - (days < _LEAP_RULE[0]) + (days >= _LEAP_RULE[1])
    month, day, days_left = xp.asarray(_TABLE)[:, shifted % len(_FOUR_YEARS)]
    return Date(month, day, days_left, days % 7)


def week_after(first_week: Any, length: np.ndarray) -> np.ndarray:
    """(steps in a week, series) the days of the steps after the last; no rows without dates."""
    if first_week is None:
        return np.zeros((0, len(length)), int)
    weeks, within = np.divmod(length + np.arange(len(first_week))[:, None], len(first_week))
    return np.take_along_axis(np.asarray(first_week), within, 0) + 7 * weeks
