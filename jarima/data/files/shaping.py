"""A file's cells as a long table, whether it was long, wide or a single column."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from jarima.data.columns.categories import is_category
from jarima.data.columns.roles import (
    Roles,
    choose_roles,
    find,
    guess_time,
    lacks_id,
    match_roles,
    obvious,
    region_column,
    require,
)
from jarima.data.columns.stamps import filled_rows
from jarima.data.files.cells import Cells, are_stamps
from jarima.data.files.fields import read_ids, read_numbers, read_times
from jarima.data.files.options import FileOptions
from jarima.data.phrases import listed, quoted
from jarima.data.text.dates import looks_dated
from jarima.data.text.numbers import blank_to_null, looks_numeric, without_words
from jarima.errors import InputError

# Polars only notices a row with too many fields when it parses every column.
_EVERY_FIELD = pl.QueryOptFlags(projection_pushdown=False)
_CHECKED_COLUMNS = 30  # at each side of a wide table, where remarks are kept
_TOTAL = r"(?i)((grand\s+)?totals?|sum|summe|gesamt):?"


class Wanted(NamedTuple):
    """The columns that the user named, or those of a fitted model, which a later file has to match."""

    id: str | None = None
    time: str | None = None
    target: str | Sequence[str] | None = None
    exog: Sequence[str] = ()
    fitted: Roles | None = None
    future: bool = False
    holidays: str | None = None


def to_long(
    cells: Cells, wanted: Wanted, options: FileOptions, notes: list[str]
) -> tuple[pl.LazyFrame, Roles]:
    top = cells.frame.head(1000).collect()
    if top.is_empty() and wanted.fitted is None:
        raise InputError("It has a header but no rows. Give at least one observation.")
    top = top.select(column.name for column in top if not _is_filler(column, top.width))
    top = top.cast({pl.Categorical: pl.String})

    if are_stamps(top.columns[1:]):
        return _from_row_a_series(cells, top, options, notes)
    if wide := _wide_columns(top, wanted, options, notes):
        return _from_column_a_series(cells, *wide, options, notes)
    if fitted := wanted.fitted:
        if wanted.future and lacks_id(fitted, top.columns):
            fitted = fitted._replace(id=None)  # enough for one series, and refused later for several
        roles = match_roles(fitted, top.columns, "this file", with_target=not wanted.future)
    else:
        id = wanted.id or _unnamed_id(top)
        roles, guesses = choose_roles(
            top.columns, top.get_column, id, wanted.time, wanted.target, wanted.exog, wanted.holidays
        )
        notes.extend(note for note in guesses if note.startswith("Using"))  # fitting repeats the others
    numeric = [
        name for name in (*roles.targets, *roles.exog) if name and not _is_text(name, roles, cells, top)
    ]
    others = [name for name in roles.names if name not in (roles.id, roles.time, *numeric)]
    if cells.typed and not (roles.time and top[roles.time].dtype == pl.String):
        return cells.frame.select(name for name in roles.names if name), roles

    table = _read_columns(cells, roles.id, roles.time, numeric, options, notes, others)
    if roles.id and not cells.typed and table[roles.id].dtype == pl.Categorical:
        # Text ids take four times the memory, so they only exist while a panel is being built.
        return table.lazy().cast({roles.id: pl.String}), roles
    return table.lazy(), roles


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
) -> tuple[str | None, list[str]] | None:
    """The time column and the series' columns, if each series has its own."""
    names, fitted = top.columns, wanted.fitted
    if options.wide is False or wanted.future:
        return None
    if (
        wanted.id
        or wanted.target
        or wanted.exog
        or region_column(wanted.holidays, names)
        or (fitted and (fitted.exog or fitted.variables or not fitted.id))
    ):
        if options.wide:
            raise InputError("With --wide every column is a series, so there is no id, target or regressor.")
        return None
    if fitted and not options.wide and (find(fitted.id or "", names) or find(fitted.target, names)):
        return None
    if not options.wide and (obvious("id", names) or obvious("target", names) or _unnamed_id(top)):
        return None
    time = require(wanted.time, names, "for --time") if wanted.time else guess_time(names, top.get_column)
    series = [name for name in names if name != time]
    if options.wide and series:
        return time, series
    if time is None:
        named = not any(name.startswith("column_") for name in series)
        if not named or not all(_mostly_numbers(top[name]) for name in series[:_CHECKED_COLUMNS]):
            return None
    elif top[time].drop_nulls().is_duplicated().any():
        return None
    edges = series[:_CHECKED_COLUMNS] + series[_CHECKED_COLUMNS:][-_CHECKED_COLUMNS:]
    remarks = {name for name in edges if not _mostly_numbers(top[name])}
    series = [name for name in series if name not in remarks]
    if len(series) < (1 if fitted else 2):
        return None
    if remarks:
        notes.append(f"Columns without numbers were left out: {listed(sorted(remarks))}.")
    return time, series


def _mostly_numbers(column: pl.Series) -> bool:
    filled = blank_to_null(column) if column.dtype == pl.String else column
    return filled.count() == 0 or looks_numeric(column)


def _from_column_a_series(
    cells: Cells, time: str | None, series: list[str], options: FileOptions, notes: list[str]
) -> tuple[pl.LazyFrame, Roles]:
    notes.append(
        f"Each column is a series: {listed(series, 4)}. To forecast only one, name it with --target."
    )
    table = _read_columns(cells, None, time, series, options, notes)
    ids = read_ids(pl.Series("unique_id", series), cells, notes)
    return _stacked(ids, table[time] if time else None, table.select(series).to_numpy().T)


def _from_row_a_series(
    cells: Cells, top: pl.DataFrame, options: FileOptions, notes: list[str]
) -> tuple[pl.LazyFrame, Roles]:
    id, *headings = top.columns
    notes.append(f"Each row is a series, named in column {quoted(id)}, with times in the header.")
    table = _read_columns(cells, id, None, headings, options, notes)
    stamps = read_times(pl.Series("the header", headings), cells, options, notes)
    return _stacked(table[id], stamps, table.select(headings).to_numpy())


def _stacked(ids: pl.Series, stamps: pl.Series | None, values: np.ndarray) -> tuple[pl.LazyFrame, Roles]:
    series, steps = values.shape
    ids = ids.cast(pl.String) if ids.dtype == pl.Categorical else ids
    columns = {"unique_id": ids.gather(np.repeat(np.arange(series), steps)), "y": pl.Series(values.ravel())}
    if stamps is not None:
        columns["ds"] = stamps.gather(np.tile(np.arange(steps), series))
    return pl.LazyFrame(columns), Roles("unique_id", None if stamps is None else "ds", "y")


def _read_columns(
    cells: Cells,
    id: str | None,
    time: str | None,
    numeric: list[str],
    options: FileOptions,
    notes: list[str],
    others: Sequence[str] = (),
) -> pl.DataFrame:
    """`others` are kept as text."""
    table = _collect(cells, [name for name in (id, time, *others) if name], numeric, options)
    if time and not cells.typed and (size := _totals_row(table, id, time)) is not None:
        notes.append(f"Row {size + cells.first_row:,} holds totals and was skipped.")
        table = table.head(size)
    labels = stamps = None
    if id:
        labels = table[id] if cells.typed else read_ids(table[id], cells, notes)
    if time:
        textual = table[time].dtype in (pl.String, pl.Categorical)
        stamps = read_times(table[time], cells, options, notes) if textual else table[time]
    numbers = read_numbers(
        [without_words(table[name], options.missing) for name in numeric], cells, options, notes
    )
    texts = [table[name] if cells.typed else table[name].cast(pl.String) for name in others]
    table = pl.DataFrame([column for column in (labels, stamps, *texts, *numbers) if column is not None])
    if table.is_empty():
        return table
    some_value = pl.select(
        pl.coalesce(numbers or [texts[0].is_not_null().cast(pl.Float64).replace(0, None)])
    ).to_series()
    kept = filled_rows(labels, stamps, some_value, cells.first_row)
    return table if kept is None else table.filter(kept)


def _collect(cells: Cells, labels: list[str], numeric: list[str], options: FileOptions) -> pl.DataFrame:
    """Convert while streaming where that is safe, so that a large file's text is never all in memory."""
    if cells.typed:
        return cells.frame.select(*labels, *numeric).collect()
    frame = cells.frame.select(*labels, *numeric).cast(dict.fromkeys(labels, pl.Categorical))
    if options.decimal == "." or (options.decimal is None and cells.separator != ";"):
        try:
            plain = frame.cast(dict.fromkeys(numeric, pl.Float64))
            return plain.collect(engine="streaming", optimizations=_EVERY_FIELD)
        except pl.exceptions.InvalidOperationError:
            pass  # some numbers need the careful reader
    return frame.collect(engine="streaming", optimizations=_EVERY_FIELD)


def _totals_row(table: pl.DataFrame, id: str | None, time: str) -> int | None:
    """The last row with an id or a stamp, if it says "Total" instead of having a time."""
    tail = table.tail(20).select(name for name in (time, id) if name).cast(pl.String)
    for back, (stamp, *label) in enumerate(reversed(tail.rows()), 1):
        if text := stamp or (label and label[0]):
            return len(table) - back if re.fullmatch(_TOTAL, text.strip()) else None
    return None
