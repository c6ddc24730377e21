"""Writing a result table in the format that its file's name asks for."""

from __future__ import annotations

import gzip
import io
import os
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import polars as pl

from jarima.data.columns.ids import as_text
from jarima.data.columns.sources import TableSource
from jarima.data.files.excel import write_workbook
from jarima.data.files.fields import FORMULA
from jarima.errors import InputError
from jarima.filesystem.atomic import atomic_path, naming_failure
from jarima.filesystem.locations import location
from jarima.filesystem.remote import Address
from jarima.validation.checks import optional

_FOREIGN = ".xls .xlsm .ods .json .jsonl .html .xml .feather .arrow .zip .bz2 .xz"
_SLICE_ROWS = 200_000


def check_destination(name: str, others: Iterable[str] = (), table: bool = True) -> None:
    """Refuse, before any work, a path that cannot be written or that is one of the run's `others`."""
    path = location(name)
    if path.is_dir() or name.endswith(("/", os.sep)):
        raise InputError(f"{name} is a folder. Name a file to write.")
    if isinstance(path, Address):
        check_bucket(path)
    elif path.exists() and not path.is_file():
        return
    elif not (folder := path.resolve().parent).is_dir():
        raise InputError(f"{name} cannot be written, as there is no folder {path.parent}. Create it first.")
    elif not os.access(folder, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
        raise InputError(f"{name} cannot be written: permission denied. Choose another place.")
    if any(path.resolve() == location(other).resolve() for other in others):
        raise InputError(f"{name} is named twice, and would be overwritten. Choose another name.")
    if table and path.suffix.lower() in _FOREIGN.split():
        raise InputError(f"{name}: that format is not written. Use .csv, .tsv, .csv.gz, .parquet or .xlsx.")
    if table and path.suffix.lower() == ".xlsx":
        optional("xlsxwriter", "excel", "An Excel file")


def check_bucket(address: Address) -> None:
    bucket = [address, *address.parents][-1]
    if bucket == address:
        raise InputError(f"{address} is a whole bucket. Name a place in it, such as {address}/forecasts.")
    with suppress(PermissionError):  # A writer may be allowed no more than its own prefix.
        if not bucket.exists():
            raise InputError(f"{address} cannot be written, as there is no bucket {bucket}. Create it first.")


def write_file(table: pl.DataFrame | Sequence[Path], name: str | None) -> tuple[str, ...]:
    """Write a whole file or none; CSV to standard output for None or `-`. Returns notes for the user.

    `table` may be Parquet files to join, of which one at a time is in memory unless the result is a workbook.
    """
    parts = [table] if isinstance(table, pl.DataFrame) else (pl.read_parquet(p, glob=False) for p in table)
    if name is None or name == "-":
        with naming_failure("Standard output"):
            notes = _write_text(parts, sys.stdout.buffer, ",")
            sys.stdout.buffer.flush()
        return notes
    path = location(name)
    suffix = path.suffix.lower()
    with atomic_path(path) as temporary:
        if suffix == ".xlsx":
            write_workbook(pl.concat(parts), temporary)
            return ()
        with temporary.open("wb") as file:
            if suffix in (".parquet", ".pq"):
                if isinstance(table, pl.DataFrame):
                    table.write_parquet(file)
                else:
                    pl.scan_parquet(list(table), glob=False, hive_partitioning=False).sink_parquet(file)
                return ()
            separator = "\t" if path.name.lower().endswith((".tsv", ".tsv.gz")) else ","
            if suffix != ".gz":
                return _write_text(parts, file, separator)
            with gzip.GzipFile(path.name, "wb", compresslevel=4, fileobj=file, mtime=0) as packed:
                return _write_text(parts, packed, separator)


def to_polars(table: Any) -> pl.DataFrame:
    """A model fitted to pandas or Arrow data gives its results in that kind."""
    if isinstance(table, pl.DataFrame):
        return table
    source = TableSource(table)
    source.keep(source.names)
    columns = []
    for name in source.names:
        column = source.column(name)
        if column.dtype == pl.Datetime and (zone := source.stamps(name)[1].zone):
            column = column.dt.replace_time_zone("UTC").dt.convert_time_zone("UTC" if ":" in zone else zone)
        columns.append(column)
    return pl.DataFrame(columns)


def _write_text(tables: Iterable[pl.DataFrame], file: Any, separator: str) -> tuple[str, ...]:
    """In slices through Python's own file, so that a closed pipe or a full disk raises the usual error."""
    escaped = False
    slices = (t.slice(start, _SLICE_ROWS) for t in tables for start in range(0, max(len(t), 1), _SLICE_ROWS))
    for position, part in enumerate(slices):
        formats: list[pl.Expr | pl.Series] = [
            _as_text(column) for column in part if column.dtype == pl.Datetime
        ]
        formats += [as_text(column) for column in part if column.dtype == pl.Binary]
        text = [name for name, dtype in part.schema.items() if dtype in (pl.String, pl.Categorical, pl.Enum)]
        part = part.with_columns(formats).cast(dict.fromkeys(text, pl.String))
        for name in text:
            column = part[name]
            risky = column.str.contains(f"^{FORMULA}")
            if risky.any() and (risky := risky & ~column.str.contains(r"^-\d+(\.\d+)?$")).any():
                part, escaped = part.with_columns(("'" + column).zip_with(risky, column).alias(name)), True
        buffer = io.BytesIO()
        part.write_csv(buffer, include_header=position == 0, separator=separator)
        rest = buffer.getbuffer()
        while rest:  # an unbuffered stream may take only a part, and raises at the next try
            rest = rest[file.write(rest) :]
    note = (
        "Text that begins with =, +, - or @ was written after an apostrophe, so that a spreadsheet does not "
        "run it. jarima removes the apostrophe when reading; Parquet and .xlsx output do not need it."
    )
    return (note,) if escaped else ()


def _as_text(column: pl.Series) -> pl.Expr:
    zoned = getattr(column.dtype, "time_zone", None) is not None
    return pl.col(column.name).dt.to_string("%Y-%m-%d %H:%M:%S%.f" + "%:z" * zoned)
