"""Opening an input by what it holds, whatever it is called."""

from __future__ import annotations

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeVar

import polars as pl

from jarima.data.columns.roles import Roles
from jarima.data.files import preamble
from jarima.data.files.cells import TOP_ROWS, Cells
from jarima.data.files.decoding import decode, is_packed, unpack
from jarima.data.files.delimited import read_text, scan_clean
from jarima.data.files.excel import is_workbook, read_workbook
from jarima.data.files.options import FileOptions, Wanted
from jarima.data.files.shaping import to_long
from jarima.errors import InputError
from jarima.locations import location
from jarima.outages import Outage

_HEAD_BYTES = 1 << 18
Result = TypeVar("Result")
Shaper = Callable[[Cells, list[str]], Result]  # it may add to the notes


class Table(NamedTuple):
    frame: pl.LazyFrame  # long, with the columns of `roles` and no others
    roles: Roles
    notes: tuple[str, ...]
    cells: pl.LazyFrame | None = None  # with the other columns too, unread, if the file was long


def read_file(name: str, wanted: Wanted | None = None, options: FileOptions | None = None) -> Table:
    """Read a path, or standard input for `-`."""
    options = options or FileOptions()
    return _opened(name, options, partial(_shape, wanted or Wanted(), options))


def read_plain(name: str, options: FileOptions) -> pl.DataFrame:
    """A file's columns as they stand, for a table that holds no series."""
    return _opened(name, options, lambda cells, notes: cells.frame.collect())


def _opened(name: str, options: FileOptions, shape: Shaper[Result]) -> Result:
    label = "Standard input" if name == "-" else name
    location(name)  # An address with credentials in it is refused before any message repeats it.
    try:
        return _read(_open(name), options, shape)
    except Outage:
        raise
    except InputError as error:
        raise InputError(f"{label}: {error}") from error
    except OSError as error:
        raise InputError(f"{label}: {error.strerror or error}. Check the path.") from error
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"{label}: It cannot be read ({cause}). Copy or export it again.") from error


def shape_frame(frame: pl.DataFrame, wanted: Wanted, options: FileOptions) -> Table:
    """Treat a table in memory like a file with types."""
    return _shape(wanted, options, Cells(frame.lazy(), typed=True), [])


def _open(name: str) -> Path | bytes:
    """The path of a file that Polars can scan, or else the bytes."""
    if name == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("Nothing is piped in. Pipe a table, or name a file.")
        data = sys.stdin.buffer.read()
    else:
        path = location(name)
        if (
            isinstance(path, Path)
            and path.is_file()
            and not (is_packed(head := _head(path)) or is_workbook(head))
        ):
            return path.absolute()
        data = path.read_bytes()
    return unpack(data) if is_packed(data) and not is_workbook(data) else data


def _head(source: Path | bytes) -> bytes:
    if isinstance(source, bytes):
        return source[:_HEAD_BYTES]
    with source.open("rb") as file:
        return file.read(_HEAD_BYTES)


def _read(source: Path | bytes, options: FileOptions, shape: Shaper[Result]) -> Result:
    head, notes = _head(source), list[str]()
    if head.startswith(b"PAR1"):
        return shape(Cells(pl.scan_parquet(source, glob=False), typed=True), notes)
    if isinstance(source, bytes) and is_workbook(source):
        return shape(read_workbook(source, options.sheet, notes), notes)
    if options.encoding is None and (cells := scan_clean(source, head)):
        try:
            return shape(cells, [])
        except pl.exceptions.PolarsError:
            pass  # not clean further down; the careful reader mends it or says where
        except InputError:
            if len(head) == _HEAD_BYTES and preamble.has_dates(cells.frame.head(TOP_ROWS).collect().rows()):
                raise  # Otherwise the first rows may be details of the export, above the real header.
    data = source if isinstance(source, bytes) else source.read_bytes()
    return shape(read_text(decode(data, options.encoding, notes), notes), notes)


def _shape(wanted: Wanted, options: FileOptions, cells: Cells, notes: list[str]) -> Table:
    frame, roles, whole = to_long(cells, wanted, options, notes)
    return Table(frame, roles, tuple(notes), whole)
