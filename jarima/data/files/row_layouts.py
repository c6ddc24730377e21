"""Tables whose times run along the rows: a row for each series, or for each year."""

from collections.abc import Sequence
from itertools import takewhile
from typing import NamedTuple

import numpy as np
import polars as pl

from jarima.data.columns.ids import as_text
from jarima.data.columns.profile import Profile
from jarima.data.columns.repeats import fewest
from jarima.data.columns.roles import (
    Roles,
    Wanted,
    as_columns,
    find,
    named_columns,
    obvious,
    total_levels,
    with_levels,
)
from jarima.data.columns.stamp_parts import are_digit_dates, as_plain_text, joined, part_named
from jarima.data.files import headings
from jarima.data.files.cells import Cells
from jarima.data.files.columns import read_columns
from jarima.data.files.fields import read_ids, read_times
from jarima.data.files.options import FileOptions
from jarima.data.phrases import listed, quoted
from jarima.data.text.dates import MONTHS, looks_dated
from jarima.data.text.numbers import looks_numeric, mostly
from jarima.errors import InputError


class RowLayout(NamedTuple):
    times: dict[str, str]  # the headings of the values, each with its stamp or its part of one
    labels: list[str]  # the columns before those
    partner: str | None = None  # the column that has the other part of each row's stamps
    part: str = ""  # which that is: "year", "month" or "day"
    is_dated: bool = True


def find_layout(names: Sequence[str], columns: Profile, wanted: Wanted) -> RowLayout | None:
    if len(names) < 4 or wanted.target or wanted.exog or wanted.has_further_columns:
        return None

    def before(times: dict[str, str]) -> list[str]:
        return list(takewhile(lambda name: name not in times, names)) or [n for n in names if n not in times]

    def has_time(labels: list[str]) -> bool:
        return any(map(columns.is_dated, labels)) or "ds" in labels

    def with_partner(times: dict[str, str], labels: list[str], partner: str, part: str) -> RowLayout:
        return RowLayout(times, [name for name in labels if name != partner], partner, part)

    if times := headings.dated(names[1:]):
        if len(times) < len(both := headings.dated(names)) < len(names):
            times = both  # The labels come last.
        labels = before(times)
        if all(stamp.isdigit() for stamp in times.values()):
            if has_time(obvious("time", labels)):
                return None
            if months := next((name for name in labels if _are_months(columns.whole(name))), None):
                return with_partner(times, labels, months, "month")
        return RowLayout(times, labels)
    if times := headings.within_year(names):
        labels = before(times)
        years = [name for name in labels if _are_years(columns.whole(name))]
        if years and not has_time(labels) and not obvious("target", names):
            year = min(years, key=lambda name: part_named(name) != "year")
            return with_partner(times, labels, year, "year")
    is_bare = len(names) > 24 and all(name.startswith("column_") for name in names)
    if (times := headings.within_day(names)) or is_bare:
        labels = list(names[:5]) if is_bare else before(times)
        day = next((name for name in labels if _are_days(columns.whole(name))), "")
        if day and is_bare:  # Only the cells show where the day's values end.
            times = headings.within_day(list(takewhile(columns.is_numeric, names[names.index(day) + 1 :])))
        if day and times:
            return with_partner(times, before(times), day, "day")
    if (times := headings.numbered(names[1:])) and not wanted.time:
        labels = before(times)
        others = [name for name in names if name not in times]
        is_long = has_time(others) or obvious("time", others) or obvious("target", others)
        if not is_long and any(obvious("id", [name]) or not columns.is_numeric(name) for name in labels):
            return RowLayout(times, labels, is_dated=False)
    return None


def to_long(
    layout: RowLayout, cells: Cells, wanted: Wanted, options: FileOptions, notes: list[str]
) -> tuple[pl.DataFrame, Roles]:
    partner, values = layout.partner, list(layout.times)
    texts = [*layout.labels, *([partner] if partner else [])]
    table = read_columns(cells, (), (), values, options, notes, texts)
    table = _without_footer(table.with_row_index("\0row", cells.first_row), layout, notes)
    levels = total_levels(wanted.totals, layout.labels)
    ids = [*_id_columns(table, layout, wanted, partner), *(name for level in levels or () for name in level)]
    ids = list(dict.fromkeys(ids))
    notes.append(_note(layout, ids))
    names = cells.frame.collect_schema().names()
    if unused := [name for name in names if name not in (*texts, *values) and not name.startswith("column_")]:
        notes.append(f"Columns that are not times were left out: {listed(unused, 4)}.")

    rows, steps = np.divmod(np.arange(len(table) * len(values)), len(values))
    stamps = pl.Series("the header", list(layout.times.values()))
    if partner:
        parts = {"year": ("year", "month"), "month": ("month", "year"), "day": ("date", "time")}[layout.part]
        both = joined(pl.DataFrame([table[partner].gather(rows), stamps.gather(steps)]), parts)
        stamps = read_times(both.alias(partner), cells, options, notes)
    else:
        stamps = read_times(stamps, cells, options, notes) if layout.is_dated else stamps.cast(pl.Int64)
        stamps = stamps.gather(steps)
    # A lone label is plainly the id. Of several, later files must be able to tell which it was.
    renamed = ["unique_id"] if len(layout.labels) == 1 and ids and not levels else ids
    labels = [_ids(table, name, len(ids) > 1, cells, notes).gather(rows) for name in ids]
    numbers = pl.Series("y", table.select(values).to_numpy().ravel())
    long = pl.DataFrame([*map(pl.Series.alias, labels, renamed), stamps.alias("ds"), numbers])
    if partner or not layout.is_dated:
        long = _without_padding(long, renamed, options)
    return long, with_levels(Roles(as_columns(renamed), "ds", "y"), levels)


def _are_days(column: pl.Series) -> bool:
    """Dates that have a time of their own, or are months, are not."""
    are_whole = as_plain_text(column).str.contains(r"^(\d{8}|\w+\W+\w+\W+\w+([\sT]00:00[:.0]*)?)$").all()
    return are_whole and (looks_dated(column) or are_digit_dates(column))


def _are_years(column: pl.Series) -> bool:
    return mostly(lambda text: text.str.contains(r"^(1[5-9]|2[01])\d\d$"), as_plain_text(column))


def _are_months(column: pl.Series) -> bool:
    numbers = {MONTHS.get(name) for name in as_plain_text(column.unique()).str.to_lowercase().drop_nulls()}
    return numbers >= set(range(1, 13)) and (part_named(column.name) == "month" or not looks_numeric(column))


def _without_footer(table: pl.DataFrame, layout: RowLayout, notes: list[str]) -> pl.DataFrame:
    """Blank rows go, and so do the remarks or averages below a download."""
    has_values = table.select(pl.any_horizontal(pl.col(list(layout.times)).is_not_null())).to_series()
    if layout.partner and layout.part != "day":
        own = as_plain_text(table[layout.partner]).str.to_lowercase().fill_null("")
        kept = own.str.contains(r"^\d{4}$") if layout.part == "year" else own.is_in(list(MONTHS))
        if (skipped := table.filter(has_values & ~kept)).height:
            notes.append(f"Rows without a {layout.part} were skipped: {listed(skipped[layout.partner], 4)}.")
        return table.filter(kept)
    labels = table.select(pl.sum_horizontal(pl.exclude("\0row", *layout.times).is_not_null())).to_series()
    is_remark = (labels == 1) & (len(layout.labels) > 1) & ~has_values.reverse().cum_max().reverse()
    return table.filter(has_values | ((labels > 0) & ~is_remark))


def _id_columns(table: pl.DataFrame, layout: RowLayout, wanted: Wanted, partner: str | None) -> list[str]:
    """Those asked for, or else the fewest that tell the rows apart, with words before numbers."""
    if wanted.id:
        return list(named_columns(wanted.id, layout.labels, "id"))
    fitted = [find(name, layout.labels) for name in (wanted.fitted.ids if wanted.fitted else ())]
    if fitted and all(fitted):
        return list(filter(None, fitted))

    def distinct(names: list[str]) -> int:
        columns = [*names, *([partner] if partner else [])]
        return table.select(columns).n_unique() if columns else 0

    labels = sorted(layout.labels, key=lambda name: (not obvious("id", [name]), looks_numeric(table[name])))
    words = [name for name in labels if obvious("id", [name]) or not looks_numeric(table[name])]
    labels = words if words and distinct(words) == len(table) else labels
    if alone := [name for name in labels if not table[name].has_nulls() and distinct([name]) == len(table)]:
        return alone[:1] if distinct([]) < len(table) else []
    return fewest(table, labels, [partner] if partner else []) or labels[: not partner]


def _ids(table: pl.DataFrame, name: str, may_be_blank: bool, cells: Cells, notes: list[str]) -> pl.Series:
    column = table[name] if cells.typed else read_ids(table[name], cells, notes)
    column = column.cast(pl.String) if column.dtype == pl.Categorical else column
    if column.has_nulls() and not may_be_blank:
        row = table["\0row"].filter(column.is_null())[0]
        raise InputError(
            f"Row {row:,} has a value but no id in column {quoted(name)}. Fill it in, or remove the row."
        )
    return as_text(column).fill_null("") if column.has_nulls() else column


def _without_padding(long: pl.DataFrame, ids: list[str], options: FileOptions) -> pl.DataFrame:
    """The blanks after a series' last value only fill its row, as the months to come do."""
    codes = [code for code in options.missing if not isinstance(code, str)]
    last = pl.col("ds").filter(pl.col("y").is_not_nan() & ~pl.col("y").is_in(codes)).max()
    return long.filter((pl.col("ds") <= (last.over(ids) if ids else last)).fill_null(True))


def _note(layout: RowLayout, ids: list[str]) -> str:
    named = f", named in column{'s' * (len(ids) > 1)} {listed(ids)}" if ids else ""
    if layout.partner:
        return f"Each row is a {layout.part} of a series{named}."
    return f"Each row is a series{named}, with {'times' if layout.is_dated else 'its steps'} in the header."
