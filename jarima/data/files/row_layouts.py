"""Tables whose times run along the rows: a row for each series, or for each year."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from jarima.data.columns.ids import as_text
from jarima.data.columns.roles import (
    Roles,
    as_columns,
    find,
    named_columns,
    obvious,
    total_levels,
    with_levels,
)
from jarima.data.columns.stamp_parts import as_plain_text, part_named
from jarima.data.files import headings
from jarima.data.files.cells import Cells
from jarima.data.files.columns import read_columns
from jarima.data.files.fields import read_ids, read_times
from jarima.data.files.options import FileOptions, Wanted
from jarima.data.phrases import listed, quoted
from jarima.data.text.dates import MONTHS, looks_dated
from jarima.data.text.numbers import looks_numeric
from jarima.errors import InputError


class RowLayout(NamedTuple):
    times: dict[str, str]  # the headings of the values, each with its stamp or its part of one
    labels: list[str]  # the columns before those
    years: str | None = None  # the column that has the year of each row
    months: str | None = None  # or its month, under headings that are years
    is_dated: bool = True


def find_layout(names: Sequence[str], head: Callable[[str], pl.Series], wanted: Wanted) -> RowLayout | None:
    if len(names) < 4 or wanted.target or wanted.exog or wanted.available:
        return None

    def before(times: dict[str, str]) -> list[str]:
        return list(names[: list(names).index(next(iter(times)))])

    def has_time(labels: list[str]) -> bool:
        return any(looks_dated(head(name)) for name in labels) or "ds" in labels

    if times := headings.dated(names[1:]):
        labels = before(times)
        if all(stamp.isdigit() for stamp in times.values()):
            if has_time(obvious("time", labels)):
                return None
            if months := next((name for name in labels if _are_months(head(name))), None):
                return RowLayout(times, [name for name in labels if name != months], months=months)
        return RowLayout(times, labels)
    if times := headings.within_year(names):
        labels = before(times) or [name for name in names if name not in times]
        years = [name for name in labels if _are_years(head(name))]
        if years and not has_time(labels) and not obvious("target", names):
            year = min(years, key=lambda name: part_named(name) != "year")
            return RowLayout(times, [name for name in labels if name != year], years=year)
    if (times := headings.numbered(names[1:])) and not wanted.time:
        labels = before(times)
        others = [name for name in names if name not in times]
        is_long = has_time(others) or obvious("time", others) or obvious("target", others)
        if not is_long and any(obvious("id", [name]) or not looks_numeric(head(name)) for name in labels):
            return RowLayout(times, labels, is_dated=False)
    return None


def to_long(
    layout: RowLayout, cells: Cells, wanted: Wanted, options: FileOptions, notes: list[str]
) -> tuple[pl.DataFrame, Roles]:
    partner, values = layout.years or layout.months, list(layout.times)
    texts = [*layout.labels, *([partner] if partner else [])]
    table = read_columns(cells, (), (), values, options, notes, texts).with_row_index(
        "\0row", cells.first_row
    )
    table = _without_footer(table, layout, notes)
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
        own = as_plain_text(table[partner]).gather(rows)
        both = own + "-" + stamps.gather(steps) if layout.years else stamps.gather(steps) + "-" + own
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


def _are_years(head: pl.Series) -> bool:
    numbers = as_plain_text(head).cast(pl.Int64, strict=False)
    return bool(2 * numbers.is_between(1500, 2200).sum() > head.count())


def _are_months(head: pl.Series) -> bool:
    text = as_plain_text(head).str.to_lowercase().drop_nulls()
    is_named = part_named(head.name) == "month" or not looks_numeric(head)
    return is_named and {MONTHS.get(name) for name in text} == set(range(1, 13))


def _without_footer(table: pl.DataFrame, layout: RowLayout, notes: list[str]) -> pl.DataFrame:
    """Blank rows go, and so do the remarks or averages below a download."""
    has_values = table.select(pl.any_horizontal(pl.col(list(layout.times)).is_not_null())).to_series()
    if layout.years:
        kept = as_plain_text(table[layout.years]).str.contains(r"^\d{4}$").fill_null(False)
        if (skipped := table.filter(has_values & ~kept)).height:
            notes.append(f"Rows without a year were skipped: {listed(skipped[layout.years], 4)}.")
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
    chosen: list[str] = []
    for name in labels:
        if distinct([*chosen, name]) > max(distinct(chosen), 1):
            chosen.append(name)
    for name in chosen[::-1]:
        if len(chosen) > 1 and distinct(fewer := [other for other in chosen if other != name]) == distinct(
            chosen
        ):
            chosen = fewer
    return [name for name in layout.labels if name in chosen] or labels[: not partner]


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
    if layout.years or layout.months:
        return f"Each row is a {'year' if layout.years else 'month'} of a series{named}."
    return f"Each row is a series{named}, with {'times' if layout.is_dated else 'its steps'} in the header."
