"""Finding the days of the month or of the year, or the fiscal periods, that some dates follow."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from jarima.data.calendars.days import LAST_DAY, NTH_WEEKDAY, first_of, month_of, weekday_of
from jarima.data.calendars.opening_hours import WELL_FILLED
from jarima.data.calendars.patterns import DaysOfMonth, DaysOfYear, FiscalPeriods, Pattern
from jarima.data.calendars.zones import DAY

_FISCAL_YEARS = ((4, 4, 5) * 4, (4, 5, 4) * 4, (5, 4, 4) * 4, (4,) * 13, (13,) * 4, (52,))
# The months in which most fiscal years begin, the commonest first, and then the others.
_USUAL_MONTHS, _OTHER_MONTHS = (1, 2, 10, 7, 4), (9, 3, 5, 6, 8, 11, 12)
# A year ends on the weekday nearest to a month's end or on the last one, and the next begins a day later.
_USUAL_SHIFTS = (2, -1, 3, 0)
_FEWEST_DATES = 4


def find_pattern(days: np.ndarray) -> Pattern | None:
    """`days` are distinct and ascending, and have no one step."""
    if days.size < _FEWEST_DATES or np.median(np.diff(days)) < 4:
        return None
    return next((pattern for pattern in _candidates(days) if _follows(days, pattern)), None)


def _index(days: np.ndarray, pattern: Pattern) -> np.ndarray:
    return pattern.index(days * DAY, 0 * days)


def _follows(days: np.ndarray, pattern: Pattern) -> bool:
    index = _index(days, pattern)
    is_filled = days.size >= WELL_FILLED * (index[-1] - index[0] + 1)
    return bool(is_filled and (pattern.start(index, 0 * index) == days * DAY).all())


def _candidates(days: np.ndarray) -> Iterator[Pattern]:
    moves, months = np.diff(days), month_of(days)
    if not (moves % 7).any():
        if moves.min() >= 28 and np.median(moves) in (28, 31.5, 35, 91, 364):
            weekday = int(weekday_of(days[0]))
            yield from (DaysOfMonth((NTH_WEEKDAY + 7 * nth + weekday,)) for nth in range(5))
            yield from _fiscal(days, weekday)
        return
    numbers = days - first_of(months) + 1
    for chosen in (np.where(days + 1 == first_of(months + 1), LAST_DAY, numbers), numbers):
        distinct, counts = np.unique(chosen, return_counts=True)
        if 2 <= distinct.size <= 6 and counts.min() >= 2 and distinct[-2] < 28:
            yield DaysOfMonth(tuple(distinct.tolist()))
    if numbers.max() == 30:  # The 30th becomes the last day in February.
        early = np.unique(numbers[numbers < 28])
        if 1 <= early.size <= 5 and days.size >= 2 * early.size + 2:
            yield DaysOfMonth((*early.tolist(), 30))
    length, in_year = int(np.median(moves)), days - first_of(months // 12 * 12)
    if length <= 28:
        yield DaysOfYear(length, max(364 // length, int(in_year.max()) // length + 1))


def _fiscal(days: np.ndarray, weekday: int) -> Iterator[FiscalPeriods]:
    """Until a 53rd week has been seen, several fit. The likeliest come first."""
    mean = np.diff(days).clip(max=np.median(np.diff(days)) + 7).mean() / 7
    years = [weeks for weeks in _FISCAL_YEARS if abs(52 / len(weeks) - mean) < 0.2 * mean]

    def turning_in(months: tuple[int, ...], shifts: tuple[int, ...] | range) -> Iterator[FiscalPeriods]:
        return (
            FiscalPeriods(weeks, weekday, m, shift) for m in months for shift in shifts for weeks in years
        )

    def begins_late(pattern: FiscalPeriods) -> bool:
        # The first period of a year is stamped with its turn if that begins it, and otherwise with the next.
        return bool(_index(days[:1], pattern)[0] % len(pattern.weeks) != (pattern.shift in (2, -1)))

    yield from sorted(turning_in(_USUAL_MONTHS, _USUAL_SHIFTS), key=begins_late)
    yield from turning_in(_OTHER_MONTHS, _USUAL_SHIFTS)
    yield from (FiscalPeriods(weeks, weekday, 0, int(day)) for day in days[:3] for weeks in years)
    yield from turning_in(_USUAL_MONTHS + _OTHER_MONTHS, range(31))
