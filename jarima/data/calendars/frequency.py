"""Finding the calendar and the season: from what the caller says, or else from the stamps."""

from __future__ import annotations

import re
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from jarima.data.calendars.calendar import WEEK, YEAR, Calendar, weekday_of
from jarima.data.calendars.zones import DAY, HOUR, MINUTE, SECOND, to_wall
from jarima.data.phrases import option, quoted
from jarima.errors import InputError
from jarima.limits import MAX_SEASON

Frequency = str | int | Calendar | None  # a Calendar was found from more data than these
Season = int | Sequence[float] | None

_SPELLINGS: dict[tuple[Any, int], str] = {
    ("month", 12): "y ys ye a as by bys bye ba bas year yearly annual",
    ("month", 3): "q qs qe bq bqs bqe quarter quarterly",
    ("month", 1): "m ms me mo bm bms bme month monthly",
    ("weekday", 1): "b bd business weekday",
    ("microsecond", WEEK): "w week weekly",
    ("microsecond", DAY): "d day daily",
    ("microsecond", HOUR): "h hour hourly",
    ("microsecond", MINUTE): "t min minute",
    ("microsecond", SECOND): "s sec second",
    ("microsecond", 1000): "l millisecond",
    ("microsecond", 1): "us",
    ("integer", 1): "i",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_CASE_MATTERS = {"m": "min", "ms": "millisecond"}  # as against pandas' M and MS


def parse_frequency(freq: Any, zone: str | None = None) -> Calendar:
    """Read a pandas or Polars spelling. An anchor such as `-WED` is left to each series' own stamps."""
    text = str(getattr(freq, "freqstr", freq)).strip()
    match = re.fullmatch(r"(\d{0,15})\s*([A-Za-z]*)(-[A-Za-z]{3})?", text)
    word = _CASE_MATTERS.get(match[2], match[2].lower() or "i") if match and text else ""
    found = _UNITS.get(word) or _UNITS.get(word.removesuffix("s"))
    if match and found:
        calendar = Calendar(found[0], found[1] * int(match[1] or 1))
        if 0 < calendar.duration <= 100 * YEAR:
            by_wall_clock = calendar.unit != "microsecond" or found[1] >= DAY
            return Calendar(calendar.unit, calendar.step, zone if by_wall_clock else None)
    raise InputError(
        f"The frequency {quoted(text)} is not known. Use one such as 'Y', 'Q', 'M', 'W', 'B', 'D', 'h' or "
        "'15min', or a whole number for integer time."
    )


def choose_seasons(season: Season, calendar: Calendar) -> tuple[int, tuple[float, ...]]:
    if season is None:
        return calendar.seasons()
    given: list[Any] = np.ravel(np.array(season, dtype=object)).tolist()
    valid = all(isinstance(s, Real) and not isinstance(s, bool) and 1 <= float(s) < np.inf for s in given)
    if not given or not valid or not (isinstance(min(given), Integral) or float(min(given)).is_integer()):
        raise InputError(
            f"The season must be a whole number of steps, 1 for none, or several such as [24, 168]; "
            f"got {season!r}."
        )
    main, *longer = sorted(set(given))
    if main > MAX_SEASON:
        raise InputError(
            f"A season of {int(main):,} steps is past the limit of {MAX_SEASON:,}. "
            f"Choose a shorter {option('season')}, or aggregate the data to a coarser step."
        )
    return int(main), tuple(float(s) for s in longer)


def infer_calendar(ticks: np.ndarray, offsets: np.ndarray, dated: bool, zone: str | None) -> Calendar | None:
    """The calendar of series with ascending stamps; None if no series has two.

    Nearly any stamps fit some fine grid with enough gaps. Where that is not believable the result is
    the usual step instead, so that the stamps that stray from it can be refused by name.
    """
    within = np.ones(ticks.size - 1, bool)
    within[offsets[1:-1] - 1] = False
    if not within.any():
        return None

    def moves(calendar: Calendar) -> np.ndarray:
        return np.diff(calendar.count(to_wall(ticks, calendar.zone)))[within]

    def coarsest(unit: Any, zone: str | None = None) -> Calendar:
        return Calendar(unit, max(int(np.gcd.reduce(moves(Calendar(unit, 1, zone)))), 1), zone)

    def fits(calendar: Calendar) -> bool:
        return bool(
            calendar.locate(calendar.origins(ticks, offsets).repeat(np.diff(offsets)), ticks)[1].all()
        )

    if not dated:
        finest = coarsest("integer")
    elif fits(monthly := coarsest("month", zone)):
        return monthly
    else:
        finest, by_wall = coarsest("microsecond"), coarsest("microsecond", zone)
        daily = Calendar("microsecond", DAY, zone)
        if by_wall.step >= max(finest.step + 1, 2 * HOUR) or by_wall.step % DAY == 0:
            finest = by_wall if fits(by_wall) else finest
        elif zone and finest.step < DAY and fits(daily):  # a midnight that the clocks skipped
            finest = daily

    steps = moves(finest) // finest.step
    usual = _usual_calendar(moves(finest), finest, zone)
    if not _believable(steps, moves(usual) == usual.step, finest):
        return usual
    if finest.unit == "microsecond" and finest.step == DAY:
        weekdays = weekday_of(to_wall(ticks, finest.zone) // DAY)
        if (weekdays < 5).all() and (np.diff(weekdays)[within] < 0).any():
            return Calendar("weekday", 1, finest.zone)
    return finest


def _usual_calendar(moves: np.ndarray, finest: Calendar, zone: str | None) -> Calendar:
    if finest.unit == "microsecond":
        months = np.round(moves / (YEAR / 12))
        monthly = (months > 0) & (np.abs(moves - months * YEAR / 12) < 2.5 * DAY)
        if monthly.mean() >= 0.5 and (moves % WEEK != 0).mean() > 0.2:
            return Calendar("month", _commonest(months[monthly]), zone)
    return Calendar(finest.unit, max(_commonest(moves), 1), finest.zone)


def _commonest(values: np.ndarray) -> int:
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()])


def _believable(steps: np.ndarray, usual: np.ndarray, finest: Calendar) -> bool:
    """Whether moves of so many `steps` are a fine grid with absent rows, rather than strays."""
    single = steps == 1
    if single.mean() >= 0.5 or (finest.unit == "microsecond" and finest.step % WEEK == 0):
        return True
    if usual.mean() >= 0.75 and usual.sum() >= 8:
        return False
    return bool(np.median(steps) <= 3 or (single.sum() >= 2 and single.mean() >= 0.02))
