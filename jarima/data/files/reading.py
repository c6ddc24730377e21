"""Opening an input by what it holds, whatever it is called."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import NamedTuple

import polars as pl

from jarima.data.files.cells import Cells
from jarima.data.files.decoding import decode, is_packed, unpack
from jarima.data.files.delimited import read_text, scan_clean
from jarima.data.files.excel import is_workbook, read_workbook
from jarima.data.files.options import FileOptions
from jarima.data.files.shaping import Wanted, to_long
from jarima.data.roles import Roles
from jarima.errors import InputError

_HEAD_BYTES = 1 << 18


class Table(NamedTuple):
    frame: pl.LazyFrame  # long, with the columns of `roles` and no others
    roles: Roles
    notes: tuple[str, ...]


def read_file(name: str, wanted: Wanted | None = None, options: FileOptions | None = None) -> Table:
    """Read a path, or standard input for `-`."""
    label = "Standard input" if name == "-" else name
    try:
        return _read(_open(name), wanted or Wanted(), options or FileOptions())
    except InputError as error:
        raise InputError(f"{label}: {error}") from error
    except OSError as error:
        raise InputError(f"{label}: {error.strerror or error}. Check the path.") from error
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"{label}: It cannot be read ({cause}). Copy or export it again.") from error


def shape_frame(frame: pl.DataFrame, wanted: Wanted, options: FileOptions) -> Table:
    """Treat a table in memory like a file with types."""
    return _shape(Cells(frame.lazy(), typed=True), wanted, options, [])


def _open(name: str) -> Path | bytes:
    """The path of a file that Polars can scan, or else the bytes."""
    if name == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("Nothing is piped in. Pipe a table, or name a file.")
        data = sys.stdin.buffer.read()
    else:
        path = Path(name).expanduser().absolute()
        if path.is_file() and not (is_packed(head := _head(path)) or is_workbook(head)):
            return path
        data = path.read_bytes()
    return unpack(data) if is_packed(data) and not is_workbook(data) else data


def _head(source: Path | bytes) -> bytes:
    if isinstance(source, bytes):
        return source[:_HEAD_BYTES]
    with source.open("rb") as file:
        return file.read(_HEAD_BYTES)


def _read(source: Path | bytes, wanted: Wanted, options: FileOptions) -> Table:
    head, notes = _head(source), list[str]()
    if head.startswith(b"PAR1"):
        return _shape(Cells(pl.scan_parquet(source, glob=False), typed=True), wanted, options, notes)
    if isinstance(source, bytes) and is_workbook(source):
        return _shape(read_workbook(source, options.sheet, notes), wanted, options, notes)
    if options.encoding is None and (cells := scan_clean(source, head)):
        try:
            return _shape(cells, wanted, options, [])
        except pl.exceptions.PolarsError:
            pass  # not clean further down; the careful reader mends it or says where
    data = source if isinstance(source, bytes) else source.read_bytes()
    return _shape(read_text(decode(data, options.encoding, notes), notes), wanted, options, notes)


def _shape(cells: Cells, wanted: Wanted, options: FileOptions, notes: list[str]) -> Table:
    frame, roles = to_long(cells, wanted, options, notes)
    return Table(frame, roles, tuple(notes))
