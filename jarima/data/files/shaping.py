"""A file's cells as a long table, whether it was long, wide or a single column."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np
import polars as pl

from jarima.data.columns.categories import is_category
from jarima.data.columns.counters import counts_rows, is_counter
from jarima.data.columns.roles import (
    Roles,
    as_columns,
    choose_roles,
    find,
    guess_time,
    lacks_id,
    match_roles,
    named_columns,
    obvious,
    region_column,
)
from jarima.data.columns.stamp_parts import part_named
from jarima.data.files import row_layouts
from jarima.data.files.cells import Cells
from jarima.data.files.columns import read_columns
from jarima.data.files.fields import read_ids
from jarima.data.files.options import FileOptions, Wanted
from jarima.data.phrases import listed, quoted, setting
from jarima.data.text.dates import looks_dated
from jarima.data.text.numbers import blank_to_null, looks_numeric
from jarima.errors import InputError

_CHECKED_COLUMNS = 30  # at each side of a wide table, where remarks are kept


class Long(NamedTuple):
    frame: pl.LazyFrame
    roles: Roles
    cells: pl.LazyFrame | None = None  # with every column, if it was long already


def to_long(cells: Cells, wanted: Wanted, options: FileOptions, notes: list[str]) -> Long:
    top = cells.frame.head(1000).collect()
    if top.is_empty() and wanted.fitted is None:
        raise InputError("It has a header but no rows. Give at least one observation.")
    top = top.select(column.name for column in top if not _is_filler(column, top.width))
    top = top.cast({pl.Categorical: pl.String})

    if not options.wide and (layout := row_layouts.find_layout(top.columns, top.get_column, wanted)):
        table, roles = row_layouts.to_long(layout, cells, wanted, options, notes)
        return Long(table.lazy(), roles)
    if wide := _wide_columns(top, wanted, options, notes):
        return _from_column_a_series(cells, *wide, options, notes)
    if fitted := wanted.fitted:
        if wanted.future and lacks_id(fitted, top.columns):
            fitted = fitted._replace(id=None)  # enough for one series, and refused later for several
        roles = match_roles(fitted, top.columns, "this file", with_target=not wanted.future)
    else:
        id = wanted.id or _unnamed_id(top)
        roles, guesses = choose_roles(
            top.columns,
            top.get_column,
            id,
            wanted.time,
            wanted.target,
            wanted.exog,
            wanted.holidays,
            wanted.repeats,
            wanted.totals,
            wanted.available,
            wanted.lead_time,
        )
        notes.extend(note for note in guesses if note.startswith("Using"))  # fitting repeats the others
    numeric = [
        name for name in (*roles.targets, *roles.exog) if name and not _is_text(name, roles, cells, top)
    ]
    keys = (*roles.ids, *(name for name in roles.groups if name not in numeric))
    others = [name for name in roles.names if name not in (*keys, *roles.times, *numeric)]
    if cells.typed and not any(top[name].dtype == pl.String for name in roles.times):
        return Long(cells.frame.select(roles.names), roles, cells.frame)

    table = read_columns(cells, keys, roles.times, numeric, options, notes, others)
    # Text ids take four times the memory, so they only exist while a panel is being built.
    coded = [name for name in keys if not cells.typed and table[name].dtype == pl.Categorical]
    return Long(table.lazy().cast(dict.fromkeys(coded, pl.String)), roles, cells.frame)


def _is_text(name: str, roles: Roles, cells: Cells, top: pl.DataFrame) -> bool:
    """Whether a regressor is a category. A rare event may first show far below the top of the file."""
    if name not in roles.exog or roles.levels:
        return name in roles.exog and bool(roles.levels_of(name))
    if top[name].dtype != pl.String:
        return False
    if top[name].n_unique() > 3:
        return is_category(top[name])
    return is_category(cells.frame.select(pl.col(name).unique()).collect().to_series())


def _is_filler(column: pl.Series, columns: int) -> bool:
    """An unnamed column that is empty, or the row numbers that pandas and R write."""
    if columns == 1 or not re.fullmatch(r"column_\d+|Unnamed: \d+", column.name):
        return False
    numbers = column.cast(pl.String).cast(pl.Int64, strict=False)
    counts = len(column) > 0 and numbers[0] in (0, 1) and numbers.diff().slice(1).eq_missing(1).all()
    return column.count() == 0 or bool(counts and column.name in ("column_1", "Unnamed: 0"))


def _unnamed_id(top: pl.DataFrame) -> str | None:
    """Three columns without a header, with dates in the middle, are id, time and value."""
    headless = top.columns == ["column_1", "column_2", "column_3"]
    return "column_1" if headless and looks_dated(top["column_2"]) else None


def _wide_columns(
    top: pl.DataFrame, wanted: Wanted, options: FileOptions, notes: list[str]
) -> tuple[tuple[str, ...], list[str]] | None:
    """The time column and the series' columns, if each series has its own."""
    names, fitted = top.columns, wanted.fitted
    if options.wide is False or wanted.future:
        return None
    if (
        wanted.id
        or wanted.totals not in (None, False, True, [])
        or wanted.target
        or wanted.exog
        or wanted.available
        or region_column(wanted.holidays, names)
        or (fitted and (fitted.exog or fitted.variables or not fitted.id))
    ):
        if options.wide:
            raise InputError("With --wide every column is a series, so there is no id, target or regressor.")
        return None
    if fitted and not options.wide and any(find(name, names) for name in (*fitted.ids, fitted.target)):
        return None
    if not options.wide and (obvious("id", names) or obvious("target", names) or _unnamed_id(top)):
        return None
    times = named_columns(wanted.time, names, "time") if wanted.time else guess_time(names, top.get_column)
    series = [name for name in names if name not in times]
    if options.wide and series:
        return times, series
    if not times:
        named = not any(name.startswith("column_") for name in series)
        if not named or not all(_mostly_numbers(top[name]) for name in series[:_CHECKED_COLUMNS]):
            return None
    elif top.select(times).drop_nulls().is_duplicated().any():
        return None
    edges = series[:_CHECKED_COLUMNS] + series[_CHECKED_COLUMNS:][-_CHECKED_COLUMNS:]
    remarks = [name for name in edges if not _mostly_numbers(top[name])]
    counters = [name for name in edges if is_counter(top[name]) or (times and _repeats_time(name))]
    series = [name for name in series if name not in (*remarks, *counters)]
    if len(series) < (1 if fitted else 2):
        return None
    if remarks:
        notes.append(f"Columns without numbers were left out: {listed(sorted(remarks))}.")
    if counters := [name for name in counters if name not in remarks]:
        notes.append(f"Columns that only count the rows or the time were left out: {listed(counters)}.")
    if rising := [name for name in series[:_CHECKED_COLUMNS] if counts_rows(top[name], 6 if times else 3)]:
        remedy = "" if times else f" If it is the time, set {setting(time=rising[0])}."
        notes.append(f"Column {quoted(rising[0])} only counts up by one, and is forecast too.{remedy}")
    return times, series


def _repeats_time(name: str) -> bool:
    is_part = part_named(name) in ("year", "quarter", "month", "week", "day", "hour")
    return (is_part and len(name) > 2) or re.fullmatch(r"(?i)decimal.?(date|year)?", name) is not None


def _mostly_numbers(column: pl.Series) -> bool:
    filled = blank_to_null(column) if column.dtype == pl.String else column
    return filled.count() == 0 or looks_numeric(column)


def _from_column_a_series(
    cells: Cells, times: tuple[str, ...], series: list[str], options: FileOptions, notes: list[str]
) -> Long:
    notes.append(
        f"Each column is a series: {listed(series, 4)}. To forecast only one, name it with --target."
    )
    table = read_columns(cells, (), times, series, options, notes)
    ids = read_ids(pl.Series("unique_id", series), cells, notes)
    ids = ids.cast(pl.String) if ids.dtype == pl.Categorical else ids
    stamps = table.select(times).rename({times[0]: "ds"} if len(times) == 1 else {})
    columns = [
        ids.gather(np.repeat(np.arange(len(series)), len(table))),
        pl.Series("y", table.select(series).to_numpy().T.ravel()),
        *(column.gather(np.tile(np.arange(len(table)), len(series))) for column in stamps),
    ]
    return Long(pl.LazyFrame(columns), Roles("unique_id", as_columns(stamps.columns), "y"))
