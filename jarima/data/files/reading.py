"""Opening an input by what it holds, whatever it is called."""

import io
import re
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeVar

import polars as pl

from jarima.data.columns.roles import Wanted
from jarima.data.files import records
from jarima.data.files.cells import Cells
from jarima.data.files.decoding import decode, is_packed, unpack
from jarima.data.files.delimited import read_text, scan_clean
from jarima.data.files.excel import is_workbook, read_workbook
from jarima.data.files.options import FileOptions
from jarima.data.files.shaping import ShapedTable, to_long
from jarima.errors import InputError, Outage
from jarima.filesystem.locations import location

_HEAD_BYTES = 1 << 18
_REREAD_BYTES = 1 << 25  # A larger file that is clean at both ends is not read again after a refusal.
Result = TypeVar("Result")
Shaper = Callable[[Cells, list[str]], Result]  # it may add to the notes


def read_file(name: str, wanted: Wanted | None = None, options: FileOptions | None = None) -> ShapedTable:
    """Read a path, or standard input for `-`."""
    options = options or FileOptions()
    return _opened(name, options, partial(shaped, wanted or Wanted(), options))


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


def _head(source: Path | bytes, start: int = 0) -> bytes:
    with io.BytesIO(source) if isinstance(source, bytes) else source.open("rb") as file:
        file.seek(start)
        return file.read(_HEAD_BYTES)


def _read(source: Path | bytes, options: FileOptions, shape: Shaper[Result]) -> Result:
    head, notes = _head(source), list[str]()
    if head.startswith(b"PAR1"):
        return shape(Cells(pl.scan_parquet(source, glob=False), typed=True), notes)
    if isinstance(source, bytes) and is_workbook(source):
        return shape(read_workbook(source, options, notes), notes)
    size = len(source) if isinstance(source, bytes) else source.stat().st_size
    is_plain = (options.encoding, options.skip_rows, options.header_rows) == (None, None, None)
    if is_plain and (cells := scan_clean(source, head, _head(source, max(size - _HEAD_BYTES, 0)), options)):
        try:
            return shape(cells, [])
        except pl.exceptions.PolarsError:
            pass  # not clean further down; the careful reader mends it or says where
        except InputError:
            if size > _REREAD_BYTES:
                raise
    text = decode(source if isinstance(source, bytes) else source.read_bytes(), options.encoding, notes)
    cells = records.read_records(text) if records.START.match(text) else read_text(text, options, notes)
    return shape(cells, notes)


def shaped(wanted: Wanted, options: FileOptions, cells: Cells, notes: list[str]) -> ShapedTable:
    try:
        return to_long(cells, wanted, options, notes)._replace(notes=tuple(notes))
    except InputError as error:
        if not cells.way_out or re.search(r"--[a-z-]+ \S", str(error)):  # It has a flag of its own to try.
            raise
        raise InputError(f"{error} {cells.way_out}") from error
