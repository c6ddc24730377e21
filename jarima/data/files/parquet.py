"""Parquet files, read in slices. Polars reads those on a disk, and PyArrow those in object storage."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from jarima.errors import InputError
from jarima.filesystem.atomic import atomic_path
from jarima.filesystem.locations import Location
from jarima.filesystem.remote import Address


@contextmanager
def naming_damage(path: Location) -> Iterator[None]:
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        raise _damaged(path, error) from error


def is_parquet(path: Location) -> bool:
    with path.reader() if isinstance(path, Address) else path.open("rb") as file:
        return file.read(4) == b"PAR1"


def describe(path: Location) -> tuple[pl.Schema, int]:
    """The columns, and the number of rows."""
    if isinstance(path, Address):
        with _opened(path) as file:
            return pl.DataFrame(file.schema_arrow.empty_table()).schema, file.metadata.num_rows
    with naming_damage(path):
        frame = scan([path])
        return frame.collect_schema(), frame.select(pl.len()).collect().item()


def field_ids(path: Location) -> dict[int, str]:
    """The names of the columns that have ids, which Polars does not show."""
    with _opened(path) as file:
        ids = {field.name: (field.metadata or {}).get(b"PARQUET:field_id") for field in file.schema_arrow}
    return {int(number): name for name, number in ids.items() if number is not None}


def read(
    path: Location, start: int = 0, rows: int | None = None, columns: Sequence[str] | None = None
) -> pl.DataFrame:
    if isinstance(path, Path):
        with naming_damage(path):
            frame = scan([path]).slice(start, rows)
            return (frame if columns is None else frame.select(columns)).collect()
    with _opened(path) as file:
        sizes = [file.metadata.row_group(k).num_rows for k in range(file.num_row_groups)]
        edges = np.cumsum([0, *sizes])
        groups = np.flatnonzero(
            (edges[1:] > start) & (edges[:-1] < (np.inf if rows is None else start + rows))
        )
        table = file.read_row_groups(groups.tolist(), columns)
        return pl.DataFrame(table.slice(start - int(edges[groups[0]]), rows) if len(groups) else table)


def write(table: pl.DataFrame, path: Location, **options: Any) -> None:
    with atomic_path(path) as temporary:
        table.write_parquet(temporary, **options)


def scan(parts: Sequence[Location]) -> pl.LazyFrame:
    """Of files that have one schema, and lie in one place."""
    if not (remote := [part for part in parts if isinstance(part, Address)]):
        return pl.scan_parquet([Path(str(part)) for part in parts], glob=False, hive_partitioning=False)
    from polars.io.plugins import register_io_source

    def tables(columns: list[str] | None, condition: pl.Expr | None, rows: int | None, _: Any) -> Any:
        for part in remote:
            table = read(part, 0, rows)
            rows = None if rows is None else rows - len(table)
            table = table if condition is None else table.filter(condition)
            yield table if columns is None else table.select(columns)
            if rows == 0:
                return

    return register_io_source(tables, schema=describe(remote[0])[0])


@contextmanager
def _opened(path: Location) -> Iterator[Any]:
    source = path.reader() if isinstance(path, Address) else path
    import pyarrow as arrow
    from pyarrow.parquet import ParquetFile

    try:
        yield ParquetFile(source, pre_buffer=True)
    except (FileNotFoundError, PermissionError):
        raise
    except (arrow.ArrowException, OSError) as error:
        raise _damaged(path, error) from error


def _damaged(path: Location, error: BaseException) -> InputError:
    return InputError(f"{path}: It cannot be read ({str(error).splitlines()[0]}). Copy or export it again.")
