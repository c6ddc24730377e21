"""Weeks that are numbered within their year."""

from __future__ import annotations

import numpy as np

from jarima.data.calendars.days import first_of, month_of, on_or_before

# In the order in which they are tried. They differ in which years have a 53rd week.
NUMBERINGS = {
    "iso": "ISO weeks, which begin on Mondays",
    "epi": "epidemiological weeks, which begin on Sundays",
    "january": "weeks counted from 1 January",
}


def _first_day(years: np.ndarray, numbering: str) -> np.ndarray:
    new_year = first_of(12 * (years - 1970))
    return new_year if numbering == "january" else on_or_before(new_year + 3, 0 if numbering == "iso" else 6)


def first_days(years: np.ndarray, weeks: np.ndarray, known: str | None) -> tuple[np.ndarray, str] | None:
    """Under the `known` numbering, or else the first that has all these weeks; None if none has."""
    for numbering in [known] if known in NUMBERINGS else NUMBERINGS:
        days = _first_day(years, numbering) + 7 * (weeks - 1)
        if (weeks >= 1).all() and (days < _first_day(years + 1, numbering)).all():
            return days, numbering
    return None


def as_digits(days: np.ndarray, numbering: str) -> np.ndarray:
    """Such as 202213."""
    years = month_of(days) // 12 + 1970
    years = years + (_first_day(years + 1, numbering) <= days) - (_first_day(years, numbering) > days)
    return 100 * years + (days - _first_day(years, numbering)) // 7 + 1
