"""The columns of a file that have roles, read as ids, stamps and numbers."""

from collections.abc import Sequence

import polars as pl

from jarima.data.columns.stamp_parts import part_named
from jarima.data.columns.stamps import filled_rows
from jarima.data.files.cells import Cells
from jarima.data.files.fields import read_ids, read_numbers, read_times
from jarima.data.files.options import FileOptions
from jarima.data.phrases import quoted
from jarima.data.text.dates import looks_dated
from jarima.data.text.numbers import blank_to_null, without_words

# Polars only notices a row with too many fields when it parses every column.
_EVERY_FIELD = pl.QueryOptFlags(projection_pushdown=False)


def read_columns(
    cells: Cells,
    ids: Sequence[str],
    times: Sequence[str],
    numeric: Sequence[str],
    options: FileOptions,
    notes: list[str],
    others: Sequence[str] = (),
) -> pl.DataFrame:
    """`others` are kept as text."""
    table = _collect(cells, [*ids, *times, *others], numeric, options)
    if len(times) > 1 and 2 * table[times[0]].null_count() > len(table) + table[times[1]].null_count():
        notes.append(f"The blanks in {quoted(times[0])} were read as the value above them.")
        table = table.with_columns(table[times[0]].forward_fill())
        # Such a sheet lists the rest of its last year too.
        some = pl.any_horizontal(blank_to_null(table[name].cast(pl.String)).is_not_null() for name in numeric)
        table = table.filter(some.reverse().cum_max().reverse()) if numeric else table
    labels = [table[name] if cells.typed else read_ids(table[name], cells, notes) for name in ids]
    stamps = [_stamps(table[name], len(times) == 1, cells, options, notes) for name in times]
    numbers = read_numbers(
        [without_words(table[name], options.missing) for name in numeric], cells, options, notes
    )
    texts = [table[name] if cells.typed else table[name].cast(pl.String) for name in others]
    table = pl.DataFrame([*labels, *stamps, *texts, *numbers])
    if table.is_empty():
        return table
    some_value = pl.select(
        pl.coalesce(numbers or [texts[0].is_not_null().cast(pl.Float64).replace(0, None)])
    ).to_series()
    kept = filled_rows(labels, stamps, some_value, cells.first_row)
    return table if kept is None else table.filter(kept)


def _stamps(
    column: pl.Series, alone: bool, cells: Cells, options: FileOptions, notes: list[str]
) -> pl.Series:
    """Of a stamp's several parts only a date is read here, since that may need the file's options."""
    if column.dtype not in (pl.String, pl.Categorical):
        return column
    if alone or part_named(column.name) == "date" or looks_dated(column.cast(pl.String)):
        return read_times(column, cells, options, notes)
    return blank_to_null(column.cast(pl.String))


def _collect(cells: Cells, labels: list[str], numeric: Sequence[str], options: FileOptions) -> pl.DataFrame:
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
