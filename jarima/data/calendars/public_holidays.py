"""The public holidays of a country or a region, from the `holidays` package, as named days."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from jarima.data.phrases import listed, quoted
from jarima.errors import InputError, SeriesWarning

# Too rare to estimate one by one, these are shared by all holidays.
DAY_OFF = "substitute or one-off holiday"
ON_WEEKEND = "holiday on a weekend"
# These begin the names of spans of days, whose effects are of other sizes than a single day's.
BREAK, RUN_UP = "break around ", "week before "
WEEKDAY_OFF = "weekday off"  # for steps within a day, on which its effect follows the hour
MAKE_UP_DAY = "make-up working day"  # on a weekend, in return for a day off
WORKING_DAYS = "working days"  # of a month or a quarter
SEASONAL_MOVE = 6  # days from year to year, as of a holiday that keeps its weekday and its month
LONG_BREAK = 3  # weekdays off, or one fewer for a holiday that moves

_EPOCH = date(1970, 1, 1).toordinal()
Aliases = Mapping[tuple[str, str], str]  # from a code and a holiday's present name to its name in a fit


class Mark(NamedTuple):
    day: int  # since 1970
    name: str
    rank: int  # 0 for a holiday itself, 1 for a shared name, 2 for a day beside a holiday, 3 for a span


def is_code(text: str) -> bool:
    """Whether the text begins with a country's code, in capitals."""
    import holidays

    country = text.partition("-")[0]
    return country.isupper() and country in holidays.list_supported_countries()


def checked_code(text: str) -> str:
    """A code such as US or DE-BY, as the package spells it."""
    import holidays

    country, _, region = text.strip().replace("_", "-").partition("-")
    regions = holidays.list_supported_countries().get(country.upper())
    if regions is None:
        raise InputError(
            f"There are no holidays for {quoted(text)}. Give a country's ISO code, such as 'US', one with "
            "a region, such as 'DE-BY', or the name of a column of such codes."
        )
    spelt = {name.upper(): name for name in regions}
    if region and region.upper() not in spelt:
        known = f"Its regions are {listed(regions, 60)}." if regions else "It has none."
        raise InputError(f"{quoted(country)} has no region {quoted(region)} with holidays. {known}")
    return f"{country.upper()}-{spelt[region.upper()]}" if region else country.upper()


def named_days(code: str, year: int, aliases: Aliases) -> tuple[tuple[int, str], ...]:
    """Each holiday of the year on its own date, under the name that a fit knows it by."""
    return tuple((day, aliases.get((code, name), name)) for day, name in _year(code, year).named)


def warn_of_uncovered(code: str, years: Sequence[int]) -> None:
    """The package lists nothing outside a country's years, and no lunar holiday beyond its tables."""
    usual = len(_year(code, date.today().year).named)
    if lacking := [year for year in years if 2 * len(_year(code, year).named) <= usual]:
        when = f"{len(lacking):,} years from {lacking[0]} to {lacking[-1]}" if lacking[1:] else lacking[0]
        text = f"The holidays package lists few or none for {code} in {when}, so they count as ordinary days."
        warnings.warn(f"{text} Give those that matter as interventions.", SeriesWarning, stacklevel=2)


def marks(code: str, years: Sequence[int], with_neighbours: bool, aliases: Aliases) -> Iterator[Mark]:
    """The holidays of these years; `with_neighbours` adds the days around them and the days off in lieu."""
    for year in years:
        near = [
            _year(code, y)._replace(named=named_days(code, y, aliases)) for y in range(year - 1, year + 2)
        ]
        before, this, after = near
        recurring = {name for other in (before, after) for _, name in other.named}
        free = frozenset().union(*(other.free for other in near))
        named = [(day, name) for day, name in this.named if name in recurring]
        yield from (Mark(day, name, 0) for day, name in named)
        if not with_neighbours:
            continue
        yield from (Mark(day, DAY_OFF, 1) for day in this.free - {day for day, _ in named})
        for day, name in named:
            if (day + 3) % 7 in this.weekend:
                yield Mark(day, ON_WEEKEND, 1)
            for neighbour, side in ((day - 1, "before"), (day + 1, "after")):
                if neighbour not in free:
                    yield Mark(neighbour, f"day {side} {name}", 2)
        yield from (Mark(day, WEEKDAY_OFF, 1) for day in this.free if not this.is_weekend(day))
        yield from (Mark(day, MAKE_UP_DAY, 1) for day in this.worked)
        yield from _spans(named, near, free)


def kind_of(name: str) -> str:
    """The kind of a holidays' regressor, as in `Panel`."""
    if name == WEEKDAY_OFF:
        return "number"
    return "span" if name.startswith((BREAK, RUN_UP, WORKING_DAYS, MAKE_UP_DAY)) else "holiday"


def working_days(code: str, first: int, stop: int) -> np.ndarray:
    """(days,) whether each of these is neither a day off nor on a weekend. The empty code has no holidays."""
    days = np.arange(first, stop)
    result = (days + 3) % 7 < 5
    years = days.astype("M8[D]").astype("M8[Y]").astype(int) + 1970
    for year in np.unique(years).tolist() if code else ():
        own, known = years == year, _year(code, year)
        result[own] = [not known.is_weekend(day) and day not in known.free for day in days[own].tolist()]
    return result


def _spans(named: list[tuple[int, str]], near: list[_Year], free: frozenset[int]) -> Iterator[Mark]:
    """Each long break, and the week before a holiday that moves too far for a yearly season to follow it.

    Both are named after the first holiday of their days off.
    """
    before, this, _ = near

    def edge(day: int, direction: int) -> int:
        while day + direction in free or this.is_weekend(day + direction):
            day += direction
        return day

    last = None
    for day, name in sorted(named):
        if last is not None and day <= last:
            continue
        first, last = edge(day, -1), edge(day, 1)
        shift = min((abs(day - each - 365) for each, other in before.named if other == name), default=0)
        moves, days = shift > SEASONAL_MOVE, range(first, last + 1)
        if sum(not this.is_weekend(each) for each in days) >= LONG_BREAK - moves:
            yield from (Mark(each, BREAK + name, 3) for each in days)
        if moves:
            yield from (Mark(each, RUN_UP + name, 3) for each in range(day - 7, day) if each not in free)


class _Year(NamedTuple):
    named: tuple[tuple[int, str], ...]  # each holiday on its own date
    free: frozenset[int]  # those days, and the weekdays that stand in for them
    weekend: frozenset[int]  # Monday is 0
    worked: frozenset[int] = frozenset()  # days of a weekend that make up for a day off

    def is_weekend(self, day: int) -> bool:
        return (day + 3) % 7 in self.weekend and day not in self.worked


@lru_cache(maxsize=4096)
def _year(code: str, year: int) -> _Year:
    import holidays

    if not date.min.year < year < date.max.year:
        return _Year((), frozenset(), frozenset())
    country, _, region = code.partition("-")

    def listing(observed: bool) -> Any:
        # A fixed language keeps the names, which are saved, apart from the user's locale.
        return holidays.country_holidays(country, region or None, year, observed=observed, language="en_US")

    own = listing(observed=False)
    named = [
        (day.toordinal() - _EPOCH, re.sub(r" \(estimated\)$", "", name))
        for day in own
        for name in own.get_list(day)
    ]
    free = frozenset(day.toordinal() - _EPOCH for day in listing(observed=True))
    worked = frozenset(day.toordinal() - _EPOCH for day in own.weekend_workdays if day.year == year)
    # Some countries have moved their weekend, which only later versions of the package can tell by date.
    is_weekend = getattr(own, "is_weekend", lambda day: day.weekday() in own.weekend)
    weekend = frozenset(day.weekday() for k in range(1, 8) if is_weekend(day := date(year, 7, k)))
    return _Year(tuple(named), free, weekend, worked)
