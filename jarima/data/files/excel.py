"""Workbooks, by way of the `excel` extra."""

from __future__ import annotations

import io
import zipfile
from pathlib import Path

import polars as pl

from jarima.data.columns.ids import as_text
from jarima.data.files.cells import Cells, cells_of
from jarima.data.files.options import FileOptions
from jarima.data.phrases import listed, quoted
from jarima.errors import InputError
from jarima.validation.checks import optional

_MAX_SHEET_ROWS, _MAX_CELL_CHARACTERS = 1_048_576, 32_767


def is_workbook(data: bytes) -> bool:
    if not data.startswith(b"PK\x03\x04"):
        return data.startswith(b"\xd0\xcf\x11\xe0")
    try:
        return bool(
            {"[Content_Types].xml", "content.xml"} & set(zipfile.ZipFile(io.BytesIO(data)).namelist())
        )
    except zipfile.BadZipFile:
        return False


def read_workbook(data: bytes, options: FileOptions, notes: list[str]) -> Cells:
    optional("python_calamine", "excel", "An Excel file")
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names, sheet = book.sheet_names, options.sheet
        if sheet is None:
            sheet = max(names, key=lambda name: book.get_sheet_by_name(name).height)
            if len(names) > 1:
                notes.append(f"Reading sheet {quoted(sheet)} of {listed(names)}; --sheet names another.")
        elif sheet not in names:
            raise InputError(f"There is no sheet {quoted(sheet)}. The sheets are {listed(names)}.")
        rows = book.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
    except CalamineError as error:
        raise InputError(f"It cannot be read as a workbook ({error}). Save it again, or as CSV.") from error
    return cells_of([[_text(value) for value in row] for row in rows], None, options, notes)


def _text(value: object) -> str:
    # A sheet has no integers: the id 7 is stored as 7.0.
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def write_workbook(table: pl.DataFrame, path: Path) -> None:
    if len(table) >= _MAX_SHEET_ROWS:
        raise InputError(f"{len(table):,} rows are more than a sheet holds. Write CSV or Parquet instead.")
    table = table.with_columns(_for_sheet(check_cells(column)) for column in table)
    buffer = io.BytesIO()
    import xlsxwriter

    as_text = {"strings_to_formulas": False, "strings_to_urls": False, "nan_inf_to_errors": True}
    with xlsxwriter.Workbook(buffer, {**as_text, "in_memory": True}) as book:
        table.write_excel(book, dtype_formats={pl.Float64: "General", pl.Int64: "0"}, autofit=True)
    path.write_bytes(buffer.getvalue())


def check_cells(column: pl.Series) -> pl.Series:
    """The library would cut a text that is too long, without a word."""
    is_text = column.dtype in (pl.String, pl.Categorical, pl.Enum, pl.Binary)
    if is_text and len(cut := column.filter(as_text(column).str.len_chars() > _MAX_CELL_CHARACTERS)):
        raise InputError(
            f"{quoted(cut[0], 20)} is longer than the {_MAX_CELL_CHARACTERS:,} characters that a sheet's "
            "cell holds. Write CSV or Parquet instead."
        )
    return column


def _for_sheet(column: pl.Series) -> pl.Series:
    """As text, what a cell cannot hold: time zones, dates before 1900 and integers past 15 digits."""
    if column.dtype == pl.Binary:
        return as_text(column)
    if column.dtype in (pl.Date, pl.Datetime):
        unfit = getattr(column.dtype, "time_zone", None) or (column.dt.year() <= 1900).any()
    else:
        unfit = column.dtype.is_integer() and (column.cast(pl.Float64).abs() >= 1e15).any()
    return column.cast(pl.String) if unfit else column
