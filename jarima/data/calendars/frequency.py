"""The calendar and the season that a caller names."""

from __future__ import annotations

import re
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from jarima.data.calendars.calendar import Calendar
from jarima.data.calendars.days import WEEK, YEAR
from jarima.data.calendars.zones import DAY, HOUR, MINUTE, SECOND
from jarima.data.phrases import option, quoted
from jarima.errors import InputError
from jarima.validation.limits import MAX_SEASON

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
