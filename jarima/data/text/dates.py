"""Dates and times as people write them."""

from __future__ import annotations

from datetime import date
from typing import NamedTuple

import polars as pl

from jarima.data.calendars.zones import DAY, HOUR, MINUTE, SECOND
from jarima.data.phrases import quoted
from jarima.data.text.numbers import blank_to_null, mostly
from jarima.errors import InputError

DATE_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}

_MONTH_NAMES = (
    "january february march april may june july august september october november december",
    "januar februar märz april mai juni juli august september oktober november dezember",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
)
MONTHS = {
    spelling: number
    for names in _MONTH_NAMES
    for number, name in enumerate(names.split(), 1)
    for spelling in (name, name[:3], name[:4], str(number), f"{number:02}")
    if spelling != "jui"  # which begins two
}
# Without colons, as in a file's name. Two numbers round a hyphen would be a span of hours.
_LOOSE_TIME = r"^(\d+[-./]\d+[-./]\d+|\d{8})[\st_]+(\d\d?)(?:-(\d\d)-|[.h](\d\d)\.?)(\d\d)?$"
_TIME = (
    r"^(?<date>.*?)(?:(?:t|,?\s+(?:at\s+)?)(?<hour>\d{1,2}):(?<minute>[0-5]\d)"
    r"(?::(?<second>[0-5]\d(?:[.,]\d+)?))?\s*(?:(?<half>[ap])\.?m\.?)?"
    r"\s*(?<utc>z|utc|gmt)?\s*(?:(?<sign>[+-])(?<hours>\d\d):?(?<minutes>\d\d)?)?)?$"
)
# Patterns for dates whose parts are joined by hyphens.
_YEAR, _NAME, _DAY = r"(?<year>\d{4}|\d\d)", r"(?<month>\pL{3,10})", r"(?<day>\d\d?)"
_MONTH = r"(?<month>\d\d?)"
_PLAIN = [
    rf"(?<year>\d{{4}})-(?<month>\d\d?|\pL{{3,10}})(?:-{_DAY})?",
    r"(?<year>\d{4})(?<month>\d\d)(?<day>\d\d)",
    r"(?<year>\d{4})-?m(?<month>\d\d?)",
    r"(?<year>\d{4})-?[qt]0?(?<quarter>[1-4])",
    rf"q(?<quarter>[1-4])-?{_YEAR}",
    rf"{_MONTH}-(?<year>\d{{4}})",
    rf"(?:{_DAY}-?)?{_NAME}-?{_YEAR}",
    rf"{_NAME}-{_DAY}-{_YEAR}",
]
# An interval is read as its start, which has a year or a time. Its end is as long, or a time too.
_INTERVALS = (
    r"^(.*\d:\d\d.*?)\s+(?:[-\u2013\u2014]|to|bis)\s+.*\d:\d\d.*$",
    r"^(.*\d\D.*\d|\D.*\d{4})\s+(?:[-\u2013\u2014]|to|bis)\s+(?:.*\d{4}.*|\d+[./-]\d+[./-]\d+)$",
    r"^(\d{4}-\d\d-\d\d[^/]*)/\d{4}-\d\d-\d\d.*$",
)
# In lower case, the finest first. A thirteenth month is the year's average.
STACKED = {
    "M": r"^\d{4}([\s/-]*(m\d\d?|[a-z]{3,9})|-\d\d)$|^[a-z]{3,9}[\s/-]*\d{4}$",
    "Q": r"^\d{4}[\s/-]*q0?[1-4]$|^q[1-4][\s/-]*\d{4}$",
    "Y": r"^\d{4}([\s/-]*(m13|q05|annual|total))?$",
}
_BY_ORDER = {
    "dmy": rf"{_DAY}-{_MONTH}-{_YEAR}",
    "mdy": rf"{_MONTH}-{_DAY}-{_YEAR}",
    "ymd": rf"{_YEAR}-{_MONTH}-{_DAY}",
}


class Parsed(NamedTuple):
    stamps: pl.Series  # Int64, Date or Datetime
    notes: tuple[str, ...] = ()
    freq: str | None = None  # what the spelling implies, as 2023Q4 does


def parse_stamps(
    column: pl.Series, order: str | None = None, first_row: int = 1, distinct: pl.Series | None = None
) -> Parsed:
    """Read text as integers, dates or timestamps. `order` settles dates such as 01/02/2024."""
    distinct = column.drop_nulls().unique(maintain_order=True) if distinct is None else distinct
    text = blank_to_null(distinct.cast(pl.String).str.normalize("NFKC"))
    distinct, text = distinct.filter(text.is_not_null()), text.drop_nulls()
    parsed = _parse_standard(text)
    if parsed is None:
        parts = _split(text)
        days, notes = _choose_reading(parts, order, distinct)
        stamps = _with_times(days, parts)
        if stamps.has_nulls():
            raise _unreadable(column, distinct.filter(stamps.is_null())[0], first_row)
        if stamps.dtype == pl.Datetime("us", "UTC") and parts["offset"].abs().sum():
            notes += (f"Times in {quoted(column.name)} were converted to UTC.",)
        parsed = Parsed(stamps, notes, _implied_frequency(parts["date"]))
    stamps = parsed.stamps
    if len(distinct) == 0:
        return Parsed(pl.Series(column.name, [None] * len(column), pl.Int64))
    return parsed._replace(stamps=column.replace_strict(distinct, stamps, default=None).alias(column.name))


def looks_dated(column: pl.Series) -> bool:
    return mostly(_are_dates, column) if column.dtype == pl.String else column.dtype in (pl.Date, pl.Datetime)


def _are_dates(text: pl.Series) -> pl.Series:
    """However they are written; null for a missing value. Years count if they are stacked on other dates."""
    text = blank_to_null(text)
    found, is_text = text.str.contains(r"^\d{4}-\d\d-\d\d"), text.cast(pl.Float64, strict=False).is_null()
    if len(rest := (~found & is_text & text.str.contains(r"\d")).arg_true()):
        days = _days(_split(text.gather(rest))["date"], [*_PLAIN, *_BY_ORDER.values()])
        found = found.scatter(rest, days.is_not_null())
    return found | (text.str.contains(r"^\d{4}$") & (found.sum() > 1))


def _parse_standard(text: pl.Series) -> Parsed | None:
    if text.str.contains(r"^[+-]?[0-9]{1,18}(\.0*)?$").all():
        return Parsed(text.str.replace(r"\.0*$", "").cast(pl.Int64))
    if text.str.contains(r"^\d{4}-\d\d-\d\d$").all():
        days = text.str.to_date("%Y-%m-%d", strict=False)
        return None if days.has_nulls() else Parsed(days)
    return None


def _split(text: pl.Series) -> pl.DataFrame:
    """The date with hyphens between its parts, and the time of day and UTC offset in microseconds."""

    def number(name: str) -> pl.Expr:
        return pl.col(name).cast(pl.Int64, strict=False)

    hour = number("hour")
    hour = pl.when(pl.col("half").is_null()).then(hour).otherwise(hour % 12 + 12 * (pl.col("half") == "p"))
    seconds = pl.col("second").str.replace(",", ".").cast(pl.Float64, strict=False).fill_null(0)
    offset = number("hours") * HOUR + number("minutes").fill_null(0) * MINUTE
    text = text.str.to_lowercase().str.replace(r"^'", "")
    text = text.str.replace(_LOOSE_TIME, "${1} ${2}:${3}${4}:${5}").str.strip_suffix(":")
    if text.str.contains(r"\s([-\u2013\u2014]|to|bis)\s|/\d{4}-").any():
        for pattern in _INTERVALS:
            text = text.str.replace(pattern, "${1}")
    parts = text.str.extract_groups(_TIME).struct.unnest()
    return parts.select(
        date=pl.col("date")
        .str.replace(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,\s]+", "")
        .str.replace(r"(\d)(st|nd|rd|th)\b( of)?", "${1}")
        .str.replace_all(r"[\s/.,'\u2010-\u2013年月日-]+", "-")
        .str.strip_chars_end("-"),
        dotted=pl.col("date").str.contains(r"^\d\d?\.\s?\d\d?\."),
        hyphened=pl.col("date").str.contains(r"^\d\d-\d\d-\d\d$"),
        time=hour * HOUR + number("minute") * MINUTE + (seconds * SECOND).round().cast(pl.Int64),
        offset=pl.coalesce(
            pl.when(pl.col("sign") == "-").then(-offset).otherwise(offset),
            pl.when(pl.col("utc").is_not_null()).then(0),
        ),
    )


def _days(dates: pl.Series, patterns: list[str]) -> pl.Series:
    """Each date by the first pattern that reads it; null where none does."""
    distinct = dates.unique()
    weeks = distinct.str.replace(r"^(\d{4})-?w(\d\d?)$", "${1}-w${2}-1")
    days = weeks.str.to_date("%G-w%V-%u", strict=False)
    for pattern in patterns:
        parts = distinct.str.extract_groups(f"^{pattern}$").struct.unnest()
        part = {name: pl.col(name) if name in parts else pl.lit("1") for name in ("month", "day")}
        year = pl.col("year").cast(pl.Int64, strict=False)
        latest = date.today().year + 10
        year = (
            pl.when(pl.col("year").str.len_chars() == 2).then(latest - (latest - year) % 100).otherwise(year)
        )
        month = part["month"].replace_strict(MONTHS, default=None)
        if "quarter" in parts:
            month = 3 * pl.col("quarter").cast(pl.Int64) - 2
        iso = pl.format("{}-{}-{}", year.cast(pl.String).str.zfill(4), month, part["day"].fill_null("1"))
        read = parts.select(iso.str.to_date("%Y-%m-%d", strict=False)).to_series()
        days = days.zip_with(days.is_not_null(), read)
    return days.gather(dates.replace_strict(distinct, pl.Series(range(len(distinct)), dtype=pl.Int64)))


def _choose_reading(
    parts: pl.DataFrame, order: str | None, distinct: pl.Series
) -> tuple[pl.Series, tuple[str, ...]]:
    orders = ["dmy"] if parts["dotted"].all() else ["dmy", "mdy"]
    orders = [order] if order else orders + ["ymd"] * parts["hyphened"].all()
    readings = {each: _days(parts["date"], [*_PLAIN, _BY_ORDER[each]]) for each in orders}
    complete = {each: days for each, days in readings.items() if not days.has_nulls()}
    if not complete:
        return min(readings.values(), key=pl.Series.null_count), ()

    (chosen, days), *others = complete.items()
    rivals = [other for _, other in others if not other.equals(days)]
    if rivals:
        regular = [each for each, other in complete.items() if _evenly_spaced(other)]
        if len(regular) != 1:
            row = (days != rivals[0]).arg_true()[0]
            raise InputError(
                f"Column {quoted(distinct.name)} has {quoted(distinct[row])}, which may be {days[row]} or "
                f"{rivals[0][row]}, and no other date settles whether the day or the month comes first. "
                "Write dates as year-month-day, or say which with --date-order dmy or --date-order mdy."
            )
        chosen, days = regular[0], complete[regular[0]]

    notes: tuple[str, ...] = ()
    if not order and parts["date"].str.contains(r"^\d\d?-\d\d?-\d+$").any():
        notes += (f"Dates in {quoted(distinct.name)} were read {DATE_ORDERS[chosen]}.",)
    if not parts["date"].str.contains(r"\d{4}").all():
        notes += (
            f"Two-digit years in {quoted(distinct.name)} were read as {days.min()!s} to {days.max()!s}.",
        )
    return days, notes


def _evenly_spaced(days: pl.Series) -> bool:
    """No holes, but for the unequal lengths of months."""
    moves = days.unique().sort().to_physical().diff().drop_nulls().to_numpy()
    return moves.size >= 2 and bool(moves.max() <= 1.11 * moves.min())


def _with_times(days: pl.Series, parts: pl.DataFrame) -> pl.Series:
    time, offset = parts["time"].fill_null(0), parts["offset"]
    wall = (days.cast(pl.Int64) * DAY + time).set(time > DAY, None)
    # At one time of day throughout, the wall clock is what is regular, whatever the offset does.
    if offset.count() and (time.n_unique() > 1 or not offset.abs().sum()):
        return (wall - offset).cast(pl.Datetime("us", "UTC"))
    return wall.cast(pl.Datetime("us")) if time.sum() else days


def _implied_frequency(dates: pl.Series) -> str | None:
    spellings = {"Q": r"q[1-4]", "W": r"w\d\d?$", "M": r"^[^-]+-[^-]+$|^\d{4}m"}
    return next((freq for freq, pattern in spellings.items() if dates.str.contains(pattern).all()), None)


def _unreadable(column: pl.Series, value: str, first_row: int) -> InputError:
    row = (column == value).arg_true()[0]
    return InputError(
        f"Column {quoted(column.name)} has {quoted(value)} in row {row + first_row:,}, which is not a date, "
        "or not written like the others. Correct or remove that row; 2024-01-31 13:00 always works."
    )
