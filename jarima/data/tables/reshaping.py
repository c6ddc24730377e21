"""Tables in memory that came from a download: with times along the rows, or a row of units on top."""

from __future__ import annotations

import polars as pl

from jarima.data.columns.roles import Roles
from jarima.data.columns.sources import Source
from jarima.data.files import row_layouts
from jarima.data.files.cells import Cells
from jarima.data.files.options import FileOptions, Wanted
from jarima.data.phrases import listed
from jarima.data.text.dates import looks_dated
from jarima.data.text.numbers import numbers_and_words

_MOST_HEADER_ROWS = 20


def from_rows(
    source: Source, wanted: Wanted, missing: tuple[float | str, ...]
) -> tuple[Source, Roles, tuple[str, ...]] | None:
    """The long form of a table with a row for each series or year; None for any other."""
    if (layout := row_layouts.find_layout(source.names, source.head, wanted)) is None:
        return None
    source.keep(source.names)
    columns = [source.column(name) for name in source.names]
    frame = pl.DataFrame([column.fill_nan(None) if column.dtype.is_float() else column for column in columns])
    notes: list[str] = []
    table, roles = row_layouts.to_long(
        layout, Cells(frame.lazy(), typed=True), wanted, FileOptions(missing=missing), notes
    )
    return Source(table), roles, tuple(notes)


def skip_header_rows(source: Source, roles: Roles) -> tuple[str, ...]:
    """Drop the first rows if they have words in place of both a stamp and a value, and say so."""
    values = source.head(roles.target, _MOST_HEADER_ROWS)
    if values.dtype != pl.String or not roles.time:
        return ()
    stamps = source.head(roles.times[0], _MOST_HEADER_ROWS)

    def is_data(row: int) -> bool:
        stamp = stamps.slice(row, 1).cast(pl.String).replace("NaN", None)
        return bool(
            numbers_and_words(values.slice(row, 1))[0] or numbers_and_words(stamp)[0] or looks_dated(stamp)
        )

    count = next(filter(is_data, range(len(values))), 0)
    if not numbers_and_words(values.head(count))[1]:
        return ()
    source.frame = source.frame[count:]
    words = listed(values.head(count).drop_nulls(), 4)
    return (f"The first rows hold units or remarks, which were skipped: {words}.",)
