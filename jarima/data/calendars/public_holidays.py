"""The public holidays of a country or a region, from the `holidays` package, as named days."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from datetime import date
from functools import lru_cache
from typing import Any, NamedTuple

from jarima.data.phrases import listed, quoted
from jarima.errors import InputError

# Too rare to estimate one by one, these are shared by all holidays.
DAY_OFF = "substitute or one-off holiday"
ON_WEEKEND = "holiday on a weekend"

_EPOCH = date(1970, 1, 1).toordinal()


class Mark(NamedTuple):
    day: int  # since 1970
    name: str
    rank: int  # 0 for a holiday itself, 1 for a shared name, 2 for a day beside a holiday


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


def marks(code: str, years: Sequence[int], with_neighbours: bool) -> Iterator[Mark]:
    """The holidays of these years; `with_neighbours` adds the days around them and the days off in lieu."""
    for year in years:
        near = [_year(code, other) for other in (year - 1, year, year + 1)]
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


class _Year(NamedTuple):
    named: tuple[tuple[int, str], ...]  # each holiday on its own date
    free: frozenset[int]  # those days, and the weekdays that stand in for them
    weekend: frozenset[int]  # Monday is 0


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
    return _Year(tuple(named), free, frozenset(own.weekend))
