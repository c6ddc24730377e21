"""Recognising a saved model's holidays by their dates, since the `holidays` package often renames them."""

from __future__ import annotations

import warnings
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from difflib import SequenceMatcher

import numpy as np

from jarima.data.calendars import public_holidays
from jarima.data.calendars.public_holidays import DAY_OFF, ON_WEEKEND, Aliases, kind_of
from jarima.data.panel import Panel, ranges
from jarima.data.phrases import listed, quoted
from jarima.data.tables.holiday_regressors import Coverage, days_covered, years_of
from jarima.data.tables.holidays import Holidays
from jarima.data.tables.layout import Layout
from jarima.errors import SeriesWarning

Dates = dict[str, set[int]]  # the days of each holiday, counted from 1970
SavedDates = dict[str, dict[str, list[int]]]  # the same, for each code
_FEWEST_YEARS = 10  # enough to tell a holiday that moves from one that it sometimes meets
_LEAST_SHARE = 1 / 3  # of a holiday's dates that must agree, since estimated lunar dates are often corrected
_LEAST_LIKENESS = 0.5  # of two names, where no dates are known


def dates_to_save(layout: Layout, holidays: Holidays) -> SavedDates:
    """Their dates, under the names of the fit."""
    if not _own_names(holidays):
        return {}
    years = _years(layout, holidays)
    return {
        code: {name: sorted(days) for name, days in _dates(code, years, holidays.aliases).items()}
        for code in filter(None, holidays.codes)
    }


def with_aliases(layout: Layout, holidays: Holidays, saved: SavedDates | None, history: Panel) -> Layout:
    """Files of earlier formats have no dates. Their history shows them, or else the names must do."""
    if not (own := _own_names(holidays)):
        return layout
    years = _years(layout, holidays)
    present = {code: _dates(code, years, {}) for code in filter(None, holidays.codes)}
    aliases: dict[tuple[str, str], str] = {}
    gone, kept = set(), set()
    for code, dates in present.items():
        if saved is None:
            known, days = _in_history(layout, holidays, code, history)
        else:
            known = {name: set(each) for name, each in saved.get(code, {}).items()}
            days = _days_of_years(years)
        aliases |= {(code, name): old for name, old in _matched(dates, known, days).items()}
        names = {aliases.get((code, name), name) for name in dates}
        gone |= {name for name in known if known[name]} - names
        kept |= names

    lost = [name for name in own if name in gone or name not in kept]
    if saved is None and lost:
        new = [(code, name) for code, dates in present.items() for name in dates if name not in own]
        guessed = _guessed([each for each in new if each not in aliases], lost)
        aliases, lost = aliases | guessed, [name for name in lost if name not in guessed.values()]
        if pairs := sorted({f"{quoted(old)} as {quoted(name)}" for (_, name), old in guessed.items()}):
            _warn(f"has renamed some holidays, which were recognised by name alone: {', '.join(pairs)}")
    if lost:
        _warn(f"no longer lists {listed(lost)}, so the forecasts lack their own effects")
    return replace(layout, holidays=replace(holidays, aliases=aliases))


def _own_names(holidays: Holidays) -> list[str]:
    """The regressors that are single holidays. The names of the others follow from theirs."""
    return [
        name
        for name in holidays.names
        if kind_of(name) == "holiday"
        and name not in (DAY_OFF, ON_WEEKEND)
        and not name.startswith(("day before ", "day after "))
    ]


def _years(layout: Layout, holidays: Holidays) -> range:
    """Those of the data and the one after them, with earlier ones if those are few."""
    span = Coverage.of(holidays, layout)
    return years_of(min(span.first, span.last - 366 * _FEWEST_YEARS), span.last + 366)


def _days_of_years(years: range) -> set[int]:
    ends = (np.array([years.start, years.stop]) - 1970).astype("M8[Y]").astype("M8[D]").astype(int)
    return set(range(*ends.tolist()))


def _dates(code: str, years: Iterable[int], aliases: Aliases) -> Dates:
    found = defaultdict(set)
    for year in years:
        for day, name in public_holidays.named_days(code, year, aliases):
            found[name].add(day)
    return dict(found)


def _in_history(layout: Layout, holidays: Holidays, code: str, history: Panel) -> tuple[Dates, set[int]]:
    """The days on which each regressor was 1 in the code's longest series, and all of that series' days."""
    lengths = history.lengths * (holidays.regions == holidays.codes.index(code))
    series, steps = int(lengths.argmax()), np.arange(lengths.max())
    if not steps.size:
        return {}, set()
    first, stop = days_covered(layout, np.full(steps.size, series), steps)
    exog = history.exog[history.offsets[series] + steps]

    def days(chosen: np.ndarray) -> set[int]:
        return set(ranges(first[chosen], (stop - first)[chosen]).tolist())

    known = {name: days(exog[:, layout.exog_names.index(name)] == 1) for name in _own_names(holidays)}
    return known, days(steps)


def _matched(present: Dates, known: Mapping[str, set[int]], days: set[int]) -> dict[str, str]:
    """The known name of each holiday that now has another. Only the dates among `days` are compared."""
    found = {}
    for name, dates in present.items():
        if not (dates := dates & days) or dates & known.get(name, set()):
            continue
        # Of two holidays in one week or on one day, it is the one whose name has gone, or the more alike.
        ranked = [
            (len(dates & own) / len(dates), old not in present, _likeness(name, old), old)
            for old, own in known.items()
        ]
        if ranked and max(ranked)[0] > _LEAST_SHARE:
            found[name] = max(ranked)[-1]
    return found


def _guessed(new: list[tuple[str, str]], lost: list[str]) -> dict[tuple[str, str], str]:
    """Pairs of a code's new name and a lost one, the most alike first. Each is used once within a code."""
    found: dict[tuple[str, str], str] = {}
    ranked = sorted(
        ((_likeness(name, old), code, name, old) for code, name in new for old in lost), reverse=True
    )
    for likeness, code, name, old in ranked:
        is_taken = any(key[0] == code and each == old for key, each in found.items())
        if (likeness >= _LEAST_LIKENESS or len(ranked) == 1) and not is_taken:
            found.setdefault((code, name), old)
    return found


def _likeness(first: str, second: str) -> float:
    """Most names end in the same word, which says nothing."""
    first, second = (name.lower().removesuffix(" day") for name in (first, second))
    return SequenceMatcher(None, first, second).ratio()


def _warn(what: str) -> None:
    text = f"Since these models were saved, the holidays package {what}."
    warnings.warn(f"{text} Fit the data anew to learn the present ones.", SeriesWarning, stacklevel=2)
