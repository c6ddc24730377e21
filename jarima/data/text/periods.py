"""Stamps that number the periods of a year or a cycle. Their meaning depends on the others, or on a fit."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np
import polars as pl

from jarima.data.calendars import weeks
from jarima.data.calendars.clocks import Clock
from jarima.data.calendars.days import first_of
from jarima.data.phrases import quoted, setting
from jarima.data.text.dates import STACKED, parse_stamps
from jarima.data.text.numbers import blank_to_null
from jarima.errors import InputError

_WEEK = r"^(\d{4})[\s_/.-]*(?:w|wk|kw|cw|week)[\s_.-]*(\d\d?)$"
_CYCLE = r"^(\d{1,4})(?:[\s_/:-]*p[\s_-]*|[-/:])(\d{1,3})$"
_IN_YEAR = (2, 3, 4, 6, 12, 52, 365)
_WORDS = {"M": "monthly", "Q": "quarterly", "Y": "yearly"}


class Periods(NamedTuple):
    stamps: pl.Series  # for each of the distinct values
    clock: Clock
    notes: tuple[str, ...] = ()
    others: pl.Series | None = None  # the values of other frequencies, whose rows are to be left out


def read_periods(distinct: pl.Series, known: Clock | None = None, freq: str | None = None) -> Periods | None:
    """None for ordinary stamps. Of stacked frequencies, `freq` names one: "M", "Q" or "Y"."""
    if distinct.is_empty() or re.search(r"\d[-/.]\d+[-/.]\d", str(distinct[0])):
        return None
    text = blank_to_null(distinct.cast(pl.String).str.normalize("NFKC")).str.to_lowercase()
    if not text.count():
        return None
    found = _weeks(text, known) or _stacked(text, distinct, known, freq)
    if found or (known and known.numbering and not known.periods):
        return found
    found = _decimal_years(text, known) or _cycles(text, known)
    return found if found and ((known and known.periods) or not _are_dates(text)) else None


def _are_dates(text: pl.Series) -> bool:
    """As 2024.01 and 2024-01 are."""
    try:
        parse_stamps(text)
    except InputError:
        return False
    return True


def _two_numbers(text: pl.Series, pattern: str) -> tuple[np.ndarray, np.ndarray] | None:
    if not text.str.contains(pattern).all():
        return None
    first, second = (text.drop_nulls().str.extract(pattern, k).cast(pl.Int64).to_numpy() for k in (1, 2))
    return first, second


def _beside(text: pl.Series, numbers: np.ndarray, dtype: type[pl.DataType]) -> pl.Series:
    """From a number for each text that is not null."""
    filled = np.flatnonzero(text.is_not_null())
    return pl.Series(text.name, [None] * len(text), pl.Int64).scatter(filled, numbers).cast(dtype)


def _weeks(text: pl.Series, known: Clock | None) -> Periods | None:
    if (numbers := _two_numbers(text, _WEEK)) is None:
        return None
    days, numbering = weeks_or_refusal(text.name, *numbers, known)
    notes = () if numbering == "iso" else (f"{quoted(text.name)} was read as {weeks.NUMBERINGS[numbering]}.",)
    return Periods(_beside(text, days, pl.Date), Clock(freq="W", numbering=numbering), notes)


def weeks_or_refusal(
    name: str, years: np.ndarray, numbers: np.ndarray, known: Clock | None
) -> tuple[np.ndarray, str]:
    numbering = known.numbering if known else None
    if found := weeks.first_days(years, numbers, numbering):
        return found
    year, number = next(
        (year, number)
        for year, number in zip(years[:, None], numbers[:, None], strict=True)
        if weeks.first_days(year, number, numbering) is None
    )
    among = (
        f"among the fit's {weeks.NUMBERINGS[numbering]}" if numbering in weeks.NUMBERINGS else "from 1 to 53"
    )
    raise InputError(
        f"Column {quoted(name)} has week {number[0]} of {year[0]}, which is not {among}. "
        "Correct it, or give each week's first day as a date."
    )


def _stacked(text: pl.Series, distinct: pl.Series, known: Clock | None, freq: str | None) -> Periods | None:
    """Statistical offices list years, quarters and months in one column."""
    kinds = {kind: text.str.contains(pattern).fill_null(False) for kind, pattern in STACKED.items()}
    kinds["M"] &= ~kinds["Y"]
    kinds = {kind: rows for kind, rows in kinds.items() if rows.any()}
    if len(kinds) < 2 or sum(rows.sum() for rows in kinds.values()) != text.count():
        return None
    freq = (known.freq if known.dated else "Y") if known else freq
    chosen = freq if freq in kinds else next(iter(kinds))
    own = text.set(~kinds[chosen], None)
    parsed = parse_stamps(own.str.extract(r"(\d{4})") if chosen == "Y" else own)
    other = next(kind for kind in kinds if kind != chosen)
    note = (
        f"{quoted(text.name)} stacks {' and '.join(_WORDS[kind] for kind in kinds)} rows, and the "
        f"{_WORDS[chosen]} ones were read. For the {_WORDS[other]} ones, set {setting(freq=other)}."
    )
    others = distinct.filter(text.is_not_null() & ~kinds[chosen])
    return Periods(parsed.stamps, Clock(freq=parsed.freq), (note,), others)


def _decimal_years(text: pl.Series, known: Clock | None) -> Periods | None:
    """Such as 2022.0833. The fraction may mark the start of its period or the middle."""
    numbers = text.str.replace(",", ".").cast(pl.Float64, strict=False)
    if numbers.count() < text.count() or not numbers.is_between(1000, 3000).all():
        return None
    years, fraction = np.divmod(numbers.drop_nulls().to_numpy(), 1)
    if known and known.numbering == "decimal":
        in_year = known.periods
    elif fraction.any() and (moves := np.diff(np.unique(years + fraction))).size:
        in_year = min(_IN_YEAR, key=lambda count: abs(np.log(count * np.median(moves))))
    else:
        return None
    months = 12 * (years.astype(np.int64) - 1970)
    place = fraction * (first_of(months + 12) - first_of(months) if in_year == 365 else in_year) + 0.25
    if in_year < 365 and np.ptp(place % 1) > 0.3:
        return None
    nth = place.astype(np.int64)
    days = (
        first_of(months + nth * 12 // in_year) if in_year <= 12 else first_of(months) + nth * (365 // in_year)
    )
    if np.unique(days).size < np.unique(years + fraction).size // 2 + 1:
        return None
    note = f"{quoted(text.name)} was read as decimal years, with {in_year} steps in a year."
    return Periods(_beside(text, days, pl.Date), Clock(numbering="decimal", periods=in_year), (note,))


def _cycles(text: pl.Series, known: Clock | None) -> Periods | None:
    """Such as 2-07, the seventh period of the second cycle."""
    if (numbers := _two_numbers(text, _CYCLE)) is None:
        return None
    cycles, periods = numbers
    count = known.periods if known and known.kind == "cycle" else int(periods.max())
    steps = cycles * count + periods - 1
    if periods.min() < 1 or periods.max() > count:
        return None
    if not (known and known.kind == "cycle"):
        are_months_and_days = 28 <= count <= 31 and cycles.max() <= 12
        if are_months_and_days or periods.min() > 1 or np.ptp(cycles) == 0 or 2 * steps.size < np.ptp(steps):
            return None
    example = text.drop_nulls()[int(periods.argmin())].upper()
    note = f"{quoted(text.name)} was read as a cycle and a period, with {count} periods in a cycle."
    return Periods(_beside(text, steps, pl.Int64), Clock("cycle", numbering=example, periods=count), (note,))
