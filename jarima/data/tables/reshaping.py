"""Tables in memory that came from a download: with times along the rows, or a row of units on top."""

from __future__ import annotations

import polars as pl

from jarima.data.columns.ids import as_text
from jarima.data.columns.roles import Roles, Wanted
from jarima.data.columns.sources import TableSource
from jarima.data.files import row_layouts
from jarima.data.files.cells import Cells
from jarima.data.files.options import FileOptions
from jarima.data.files.row_kinds import DATE, NUMBER, WORD, kinds_of_cells
from jarima.data.phrases import listed

_MOST_HEADER_ROWS = 20


def from_rows(
    source: TableSource, wanted: Wanted, missing: tuple[float | str, ...]
) -> tuple[TableSource, Roles, tuple[str, ...]] | None:
    """The long form of a table with a row for each series or year; None for any other."""
    if (layout := row_layouts.find_layout(source.names, source.profile(), wanted)) is None:
        return None
    source.keep(source.names)
    columns = [source.column(name) for name in source.names]
    frame = pl.DataFrame([column.fill_nan(None) if column.dtype.is_float() else column for column in columns])
    notes: list[str] = []
    table, roles = row_layouts.to_long(
        layout, Cells(frame.lazy(), typed=True), wanted, FileOptions(missing=missing), notes
    )
    return TableSource(table), roles, tuple(notes)


def skip_header_rows(source: TableSource, roles: Roles) -> tuple[str, ...]:
    """Drop the first rows if they are no data, as a file's would be, and say so."""
    values = source.head(roles.target, _MOST_HEADER_ROWS)
    if values.dtype != pl.String or values.is_empty() or not roles.time:
        return ()
    rows = (
        pl.DataFrame([as_text(source.head(roles.times[0], _MOST_HEADER_ROWS)), values]).fill_null("").rows()
    )
    kinds = kinds_of_cells(rows, ())
    count = int(((kinds == NUMBER) | (kinds == DATE)).any(1).argmax())
    if not (words := [rows[k][1] for k in range(count) if kinds[k, 1] == WORD]):
        return ()
    source.frame = source.frame[count:]
    return (f"The first rows hold units or remarks, which were skipped: {listed(words, 4)}.",)
