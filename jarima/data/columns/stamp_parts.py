"""A stamp in several columns, such as a year and a month, or a date and a time."""

import re
from collections.abc import Sequence

import polars as pl

from jarima.data.columns.ids import as_text, distinct_rows
from jarima.data.columns.profile import Profile
from jarima.data.phrases import listed, option
from jarima.data.text.dates import MONTHS, looks_dated
from jarima.errors import InputError

_NAMES = {
    "date": "date datum fecha",
    "year": "year yr yyyy jahr annee année anno año",
    "quarter": "quarter qtr quartal trimestre",
    "month": "month mo mon mm mnth monat mois mes",
    "week": "week wk weekofyear weeknumber weekno kw woche semaine semana",
    "day": "day dy dd dom dayofmonth doy dayofyear tag jour dia",
    "hour": "hour hr hh hourofday hourending stunde heure",
    "minute": "minute min",
    "second": "second sec",
    "time": "time timeofday hhmm uhrzeit zeit hora",
    "period": "period periode",
    "cycle": "cycle",
}
_NEXT = {"date": "time", "year": "period", "cycle": "period", "month": "day", "day": "hour", "hour": "minute"}
_DAYS = (["date"], ["year", "month", "day"], ["year", "day"])
_TIMES: tuple[list[str], ...] = (
    ["hour", "minute", "second"],
    ["hour", "minute"],
    ["time"],
    ["hhmm"],
    ["hour"],
    [],
)
# The parts that make a stamp together, the finest first.
_STAMPS = [
    *([*day, *time] for day in _DAYS for time in _TIMES),
    *(["year", part] for part in ("week", "month", "quarter", "period")),
    ["cycle", "period"],
]
_MONTH = rf"({'|'.join(filter(str.isalpha, MONTHS))})\.?"
_TIME_OF_DAY = r"(?i)(\d\d?)[:.h](\d\d)(?:[:.](\d\d(?:\.\d+)?))?(\s*[ap]\.?m\.?)?"


def part_named(name: str) -> str | None:
    plain = re.sub(r"[\W_]|(?<=\w)\s*\(.*\)", "", name.casefold())
    return next((part for part, names in _NAMES.items() if plain in names.split()), None)


def are_years(column: pl.Series) -> bool:
    """Most follow one another, as times such as 1830 do not."""
    return _all_match(column, r"(1[7-9]|20)\d\d") and _whole(column.unique()).sort().diff().median() in (
        1,
        None,
    )


def are_digit_dates(column: pl.Series) -> bool:
    return _all_match(column, r"(19|20)\d\d(0[1-9]|1[0-2])([0-2]\d|3[01])?")


def _part_in_words(column: pl.Series) -> str | None:
    """It takes more than a few, since April and June may be people, and Q1 a question."""
    if column.dtype != pl.String or (count := column.n_unique()) < 4:
        return None
    if _all_match(column, r"[1-4]\.? ?quartal|(q|qtr|quarter) ?[1-4]"):
        return "quarter"
    return "month" if count > 5 and _all_match(column, _MONTH) else None


def _all_match(column: pl.Series, pattern: str) -> bool:
    if not (column.dtype == pl.String or column.dtype.is_numeric()):
        return False
    text = as_plain_text(column.unique()).drop_nulls()
    return len(text) > 0 and text.str.contains(f"(?i)^({pattern})$").all()


def obvious_parts(names: Sequence[str], columns: Profile, date: str | None) -> tuple[str, ...]:
    """The columns that make up the finest stamp, with the column `date` if there is one."""
    named = {part: name for name in reversed(names) if name != date and (part := part_named(name))}
    if "day" in named and not columns.ever(lambda days: _whole(days.unique()).count(), named["day"]):
        del named["day"]  # It names the days of the week.
    if "time" in named and columns.always(are_years, named["time"]):
        named.setdefault("year", named.pop("time"))
    if date is None and (finer := [name for name in names[:50] if columns.always(_part_in_words, name)]):
        years = [name for name in names[:50] if columns.always(are_years, name)]
        part = str(_part_in_words(columns.whole(finer[0])))
        named = {part: finer[0]} | ({"year": years[0]} if years else {}) | named
    named.pop("date", None)
    named |= {"date": date} if date else {}
    stamp = next((parts for parts in _STAMPS if all(part in named for part in parts)), [])
    return tuple(named[part] for part in stamp)


def parts_of(table: pl.DataFrame) -> tuple[str, ...]:
    """What each column is: by its name, or else by its values and the column before it."""
    parts: list[str] = []
    for column in table:
        part = "date" if looks_dated(column) else _part_in_words(column) or part_named(column.name)
        numbers = _whole(column).drop_nulls().to_numpy()
        largest = numbers.max(initial=0)
        if not parts and (part is None or (part != "cycle" and are_years(column))):
            part = "date" if largest > 18_000_000 else "year"
        part = part or _NEXT.get(parts[-1])
        if part == "time" and numbers.size == column.count():
            part = "hour" if largest <= 24 else "hhmm"
        elif part == "hour" and not numbers.size:
            part = "time"
        elif part == "period" and numbers.size:
            part = {4: "quarter", 12: "month", 52: "week", 53: "week"}.get(largest, part)
        parts.append("cycle" if part == "year" and 0 < largest < 1000 else str(part))
    if len(parts) == 2 and not {"year", "date"} & set(parts):
        return ("period", "cycle") if parts[1] == "cycle" else ("cycle", "period")
    if sorted(parts) not in map(sorted, _STAMPS):
        raise InputError(
            f"The columns {listed(table.columns)} do not make a stamp. For {option('time')}, name a year "
            "with its quarter, month or week; a year, month and day, perhaps with an hour and a minute; or a "
            "date and a time."
        )
    return tuple(parts)


def joined(table: pl.DataFrame, parts: Sequence[str]) -> pl.Series:
    """Each row's stamp as text, which is null where a part is."""
    distinct, rows = distinct_rows(table)
    text = {part: _text(column, part) for part, column in zip(parts, distinct, strict=True)}
    if "date" in text:
        stamps = text["date"]
    elif "month" in text:
        stamps = text["year"] + "-" + text["month"] + ("-" + text["day"] if "day" in text else "")
    elif "day" in text:
        written = text["year"] + "-" + text["day"].str.zfill(3)
        stamps = written.str.to_date("%Y-%j", strict=False).cast(pl.String).fill_null(written + "?")
    else:
        part = next(part for part in ("week", "quarter", "period") if part in text)
        word = r"(?i)^(week|wk|w|quarter|qtr|q)\s*|\.? ?quartal$"
        numbers = text[part] if part == "period" else text[part].str.replace(word, "")
        mark = {"week": "W", "quarter": "Q", "period": "P" * ("year" in text)}[part]
        later = pl.select(
            pl.when(numbers.str.contains(r"^\d+$")).then(mark + numbers.str.zfill(2)).otherwise(numbers)
        ).to_series()
        stamps = text["year" if "year" in text else "cycle"] + "-" + later
    if "hour" in text:
        minute, second = (text[part].str.zfill(2) if part in text else "00" for part in ("minute", "second"))
        stamps = stamps + " " + text["hour"] + ":" + minute + ":" + second
    elif time := {"time", "hhmm"} & set(text):
        stamps = stamps + " " + text[time.pop()]
    return stamps.gather(rows).alias(", ".join(table.columns))


def _whole(column: pl.Series) -> pl.Series:
    return _text(column, "").cast(pl.Int64, strict=False)


def as_plain_text(column: pl.Series) -> pl.Series:
    """Trimmed, with nulls for blanks, and with 2024.0 as 2024."""
    return as_text(column).str.strip_chars().str.replace(r"^(\d+)\.0$", "${1}").replace("", None)


def _text(column: pl.Series, part: str) -> pl.Series:
    if column.dtype == pl.Duration:
        column = (column.dt.total_microseconds() * 1000).cast(pl.Time)
    text = as_plain_text(column)
    if part == "date":
        return text.str.replace(r"[ T]00:00(:00[.0]*)?$", "")
    if part == "hhmm":
        return text.str.zfill(4).str.replace(r"^(\d\d)(\d\d)$", "${1}:${2}")
    if part == "time":
        pieces = [text.str.extract(_TIME_OF_DAY, k) for k in (1, 2, 3, 4)]
        time = pieces[0] + ":" + pieces[1] + ":" + pieces[2].fill_null("00") + pieces[3].fill_null("")
        return time.fill_null(text)
    return text
