"""A file as the data of a verb, and a table that was read from one with its clutter."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from jarima.data.tables.layout import Layout
from jarima.data.tables.request import missing_codes
from jarima.errors import InputError
from jarima.filesystem.locations import location
from jarima.problems.requests import is_path
from jarima.validation import limits
from jarima.validation.checks import whole_number

if TYPE_CHECKING:
    from jarima.data.files.options import FileOptions
    from jarima.data.files.reading import ShapedTable

PLACE = ("skip_rows", "header_rows")
_FOR_PARQUET = ("output", "summary", "scores", "save", "partitions")


def is_partitioned(data: Any, keywords: Mapping[str, Any]) -> bool:
    """Parquet is read in partitions, and any other file is read whole."""
    if not is_path(data):
        return False
    from jarima.data.files.parquet import is_parquet

    is_whole = (path := location(data)).is_file() and not is_parquet(path)
    if wrong := [name for name in (_FOR_PARQUET if is_whole else PLACE) if keywords.get(name) is not None]:
        kind = "Parquet" if is_whole else "text or a workbook"
        raise InputError(f"{wrong[0]}= is for {kind}, which {data} is not. Leave it out.")
    return not is_whole


def table_of(data: Any, keywords: Mapping[str, Any]) -> tuple[ShapedTable, FileOptions]:
    """The column names of a table in memory count as the first row of its file."""
    from jarima.data.columns.roles import Wanted
    from jarima.data.files.cells import cells_of
    from jarima.data.files.options import FileOptions
    from jarima.data.files.reading import read_file, shaped
    from jarima.data.files.writing import to_polars

    skip, header = (
        None if keywords.get(name) is None else whole_number(name, keywords[name], 0, limits.MAX_LENGTH)
        for name in PLACE
    )
    options = FileOptions(missing=missing_codes(keywords.get("missing")), skip_rows=skip, header_rows=header)
    wanted = Wanted.of(keywords)
    if is_path(data):
        return read_file(str(data), wanted, options), options
    if not hasattr(data, "columns"):
        raise InputError("skip_rows= and header_rows= are for a file or a table. Leave them out.")
    table = to_polars(data)
    names = [re.sub(r"^(Unnamed: \d+|_duplicated_\d+)$", "", name) for name in table.columns]
    cells = table.fill_nan(None).rows()
    rows = [names, *(["" if cell is None else str(cell).removesuffix(".0") for cell in row] for row in cells)]
    notes: list[str] = []
    return shaped(wanted, options, cells_of(rows, None, options, notes), notes), options


def with_place(layout: Layout, options: FileOptions) -> Layout:
    """Saved models keep where the table began, for the files that follow."""
    assert layout.form is not None
    form = replace(layout.form, skip_rows=options.skip_rows, header_rows=options.header_rows)
    return replace(layout, form=form)


@contextmanager
def naming_columns(table: ShapedTable) -> Iterator[None]:
    """A file's unused columns are only read if some rows repeat, since they may tell those apart."""
    from jarima.data.columns.repeats import RepeatedRows

    try:
        yield
    except RepeatedRows as error:
        if table.cells is None:
            raise
        cells = table.cells.collect()
        raise error.explained(cells.columns, cells.get_column, table.roles) from None
