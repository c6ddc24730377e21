"""Headings that are times, as in a table with a row for each series or for each year."""

import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from jarima.data.text.dates import MONTHS, looks_dated

_YEAR = re.compile(r"(?:[xyf]|fy|yr)?\s*((?:1[5-9]|2[01])\d\d)(?:\.0|\s*\[yr\d{4}\])?", re.IGNORECASE)
_TIME_OF_DAY = re.compile(r"(?i)(\d\d?:\d\d)(?::00)?\s*([ap]m|)(?:\s*[-\u2013]\s*\d\d?:\d\d.*)?")
_FEWEST = 3


def dated(names: Sequence[str]) -> dict[str, str]:
    """The headings that are years or dates, each with its stamp; none if there are only a few."""
    with_digits = [name for name in names if re.search(r"\d.*\d", name)]
    if len(with_digits) < _FEWEST:
        return {}
    years = {name: match[1] for name in with_digits if (match := _YEAR.fullmatch(name.strip()))}
    others = [name for name in with_digits if name not in years]
    if len(others) >= _FEWEST and looks_dated(pl.Series(others)):
        # A label such as "ISO 3166" may come first.
        first = next(
            k for k, name in enumerate(with_digits) if name in years or looks_dated(pl.Series([name]))
        )
        return {name: years.get(name, name) for name in with_digits[first:]}
    # Numbers of shops may look like years, but they seldom go up in even steps.
    moves = np.diff([int(year) for year in years.values()])
    if len(years) < _FEWEST or not ((moves > 0).all() or (moves < 0).all()):
        return {}
    return years if np.median(abs(moves)) == 1 or (np.ptp(moves) == 0 and abs(moves[0]) <= 10) else {}


def within_year(names: Sequence[str]) -> dict[str, str]:
    """The headings that are the twelve months or the four quarters, each as it follows a year."""
    plain = {name: name.strip().lower().rstrip(".") for name in names}
    read = {name: MONTHS.get(text, MONTHS.get(text.removeprefix("m"))) for name, text in plain.items()}
    months = {name: month for name, month in read.items() if month}
    found = list(months.values())
    # A year that runs from April to March does not say which calendar year a month is in.
    if found == list(range(1, 13)) or (
        len(found) >= 10 and min(months).isalpha() and sorted(set(found)) in (found, found[::-1])
    ):
        return {name: f"{month:02}" for name, month in months.items()}
    quarters = {
        name: match[2] for name, text in plain.items() if (match := re.fullmatch(r"(q|qtr) ?([1-4])", text))
    }
    return {name: f"Q{quarter}" for name, quarter in quarters.items()} if len(quarters) == 4 else {}


def within_day(names: Sequence[str]) -> dict[str, str]:
    """The headings that are the times of a day, each with its time. Those that are numbered begin at 0:00."""
    found = {name: match[1] + match[2] for name in names if (match := _TIME_OF_DAY.fullmatch(name))}
    if len(found) >= _FEWEST:
        last = next(reversed(found))  # A midnight that comes last ends the day.
        return found | ({last: "24:00"} if found[last].lower() in ("0:00", "00:00", "12:00am") else {})
    steps = [name for name in names if re.fullmatch(r"(?i)(h|hh|hr|he|hour|column)[\s_]*\d+", name)]
    if len(steps) not in (24, 48, 96, 144, 288):
        return {}
    return {name: "{:02}:{:02}".format(*divmod(k * 1440 // len(steps), 60)) for k, name in enumerate(steps)}


def numbered(names: Sequence[str]) -> dict[str, str]:
    """The last run of headings that are one word with numbers that count up, such as V1 to V12."""
    found: dict[str, str] = {}
    expected = None
    for name in reversed(names):
        match = re.fullmatch(r"(\D*)(\d{1,6})", name.strip())
        if not match and not found:
            continue
        if not match or match[1] == "column_" or (expected and (match[1], int(match[2])) != expected):
            break
        found[name], expected = match[2], (match[1], int(match[2]) - 1)
    return dict(reversed(found.items())) if len(found) > _FEWEST else {}
