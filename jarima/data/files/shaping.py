"""A file's cells as a long table, whether it was long, wide or a single column."""

import re
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import polars as pl

from jarima.data.columns.categories import is_category
from jarima.data.columns.profile import Profile, as_words, counts_rows, is_counter
from jarima.data.columns.roles import (
    Roles,
    Wanted,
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
from jarima.data.files.options import FileOptions
from jarima.data.phrases import listed, quoted, setting
from jarima.data.text.numbers import blank_to_null
from jarima.errors import InputError

_TOP_ROWS = 1000
_CHECKED_COLUMNS = 30  # at each side of a wide table, where remarks are kept


class ShapedTable(NamedTuple):
    frame: pl.LazyFrame  # long, with the columns of `roles` and no others
    roles: Roles
    cells: pl.LazyFrame | None = None  # with the other columns too, unread, if the file was long
    notes: tuple[str, ...] = ()


def to_long(cells: Cells, wanted: Wanted, options: FileOptions, notes: list[str]) -> ShapedTable:
    top = cells.frame.head(_TOP_ROWS).collect().cast({pl.Categorical: pl.String})
    if top.is_empty() and wanted.fitted is None:
        raise InputError("It has a header but no rows. Give at least one observation.")
    in_memory = cache(lambda: cells.frame.collect())

    @cache
    def whole(name: str) -> pl.Series:
        if len(top) < _TOP_ROWS:
            return top[name]
        return as_words((cells.frame.select(name).collect() if cells.typed else in_memory())[name])

    def unread() -> Cells:
        """Text that had to be read whole is not read again."""
        return replace(cells, frame=in_memory().lazy()) if in_memory.cache_info().currsize else cells

    columns = Profile(top.get_column, whole, cells.is_scanned and len(top) == _TOP_ROWS)
    names = [name for name in top.columns if top.width == 1 or not _is_filler(name, columns)]
    if not options.wide and (layout := row_layouts.find_layout(names, columns, wanted)):
        table, roles = row_layouts.to_long(layout, unread(), wanted, options, notes)
        return ShapedTable(table.lazy(), roles)
    if wide := _wide_columns(names, columns, wanted, options, notes):
        return _from_column_a_series(unread(), *wide, options, notes)
    if fitted := wanted.fitted:
        if wanted.future and lacks_id(fitted, names):
            fitted = fitted._replace(id=None)  # enough for one series, and refused later for several
        roles = match_roles(fitted, names, "this file", with_target=not wanted.future)
    else:
        id = wanted.id or _unnamed_id(names, columns)
        roles, guesses = choose_roles(names, columns, wanted._replace(id=id))
        notes.extend(note for note in guesses if note.startswith("Using"))  # fitting repeats the others
    numeric = [name for name in (*roles.targets, *roles.exog) if name and not _is_text(name, roles, columns)]
    keys = (*roles.ids, *(name for name in roles.groups if name not in numeric))
    others = [name for name in roles.names if name not in (*keys, *roles.times, *numeric)]
    if cells.typed and not any(top[name].dtype == pl.String for name in roles.times):
        return ShapedTable(cells.frame.select(roles.names), roles, cells.frame)

    table = read_columns(unread(), keys, roles.times, numeric, options, notes, others)
    # Text ids take four times the memory, so they only exist while a panel is being built.
    coded = [name for name in keys if not cells.typed and table[name].dtype == pl.Categorical]
    return ShapedTable(table.lazy().cast(dict.fromkeys(coded, pl.String)), roles, cells.frame)


def _is_text(name: str, roles: Roles, columns: Profile) -> bool:
    """Whether a regressor is a category. A rare event may first show far below the top of the file."""
    if name not in roles.exog or roles.levels:
        return name in roles.exog and bool(roles.levels_of(name))
    if (top := columns.top(name)).dtype != pl.String:
        return False
    is_numeric = columns.is_checked_later and top.n_unique() > 3 and not is_category(top)
    return not is_numeric and is_category(columns.whole(name))


def _is_filler(name: str, columns: Profile) -> bool:
    """An unnamed column that is empty, or the row numbers that pandas and R write."""
    if not re.fullmatch(r"column_\d+|Unnamed: \d+", name):
        return False
    if name in ("column_1", "Unnamed: 0") and str(columns.top(name).first()) in ("0", "1"):
        return columns.always(partial(counts_rows, fewest=1), name)
    return not columns.ever(pl.Series.count, name)


def _unnamed_id(names: list[str], columns: Profile) -> str | None:
    """Three columns without a header, with dates in the middle, are id, time and value."""
    headless = names == ["column_1", "column_2", "column_3"]
    return "column_1" if headless and columns.is_dated("column_2") else None


def _wide_columns(
    names: list[str], columns: Profile, wanted: Wanted, options: FileOptions, notes: list[str]
) -> tuple[tuple[str, ...], list[str]] | None:
    """The time column and the series' columns, if each series has its own."""
    fitted = wanted.fitted
    if options.wide is False or wanted.future:
        return None
    if (
        wanted.id
        or wanted.totals not in (None, False, True, [])
        or wanted.target
        or wanted.exog
        or wanted.has_further_columns
        or region_column(wanted.holidays, names)
        or (fitted and (fitted.exog or fitted.variables or not fitted.id))
    ):
        if options.wide:
            raise InputError("With --wide every column is a series, so there is no id, target or regressor.")
        return None
    if fitted and not options.wide and any(find(name, names) for name in (*fitted.ids, fitted.target)):
        return None
    if not options.wide and (obvious("id", names) or obvious("target", names) or _unnamed_id(names, columns)):
        return None
    times = named_columns(wanted.time, names, "time") if wanted.time else guess_time(names, columns)
    series = [name for name in names if name not in times]
    if options.wide and series:
        return times, series
    if len(series) < (fewest := 1 if fitted else 2):
        return None
    if not times:
        named = not any(name.startswith("column_") for name in series)
        if not named or not all(_may_be_series(name, columns) for name in series[:_CHECKED_COLUMNS]):
            return None
    elif columns.ever(lambda *own: pl.DataFrame(own).drop_nulls().is_duplicated().any(), *times):
        return None
    edges = series[:_CHECKED_COLUMNS] + series[_CHECKED_COLUMNS:][-_CHECKED_COLUMNS:]
    remarks = [name for name in edges if not _may_be_series(name, columns)]
    counters = [name for name in edges if columns.always(is_counter, name) or (times and _repeats_time(name))]
    series = [name for name in series if name not in (*remarks, *counters)]
    if len(series) < fewest:
        return None
    if remarks:
        notes.append(f"Columns that are not mostly numbers were left out: {listed(sorted(remarks))}.")
    if counters := [name for name in counters if name not in remarks]:
        notes.append(f"Columns that only count the rows or the time were left out: {listed(counters)}.")
    counts = partial(counts_rows, fewest=6 if times else 3)
    if rising := [name for name in series[:_CHECKED_COLUMNS] if columns.always(counts, name)]:
        remedy = "" if times else f" If it is the time, set {setting(time=rising[0])}."
        notes.append(f"Column {quoted(rising[0])} only counts up by one, and is forecast too.{remedy}")
    return times, series


def _repeats_time(name: str) -> bool:
    is_part = part_named(name) in ("year", "quarter", "month", "week", "day", "hour")
    return (is_part and len(name) > 2) or re.fullmatch(r"(?i)decimal.?(date|year)?", name) is not None


def _may_be_series(name: str, columns: Profile) -> bool:
    """It holds numbers, or nothing."""
    return columns.is_numeric(name) or not columns.ever(_count_filled, name)


def _count_filled(column: pl.Series) -> int:
    return (blank_to_null(column) if column.dtype == pl.String else column).count()


def _from_column_a_series(
    cells: Cells, times: tuple[str, ...], series: list[str], options: FileOptions, notes: list[str]
) -> ShapedTable:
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
    return ShapedTable(pl.LazyFrame(columns), Roles("unique_id", as_columns(stamps.columns), "y"))
