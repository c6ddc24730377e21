"""The Parquet files of a folder, as pieces of bounded size with one schema."""

import hashlib
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

import polars as pl

from jarima.data.files import parquet
from jarima.data.partitions import table_formats
from jarima.data.partitions.table_formats import File
from jarima.data.phrases import listed, quoted
from jarima.errors import InputError
from jarima.filesystem.locations import REQUESTS, Location, is_hidden, listing

SUFFIXES = (".parquet", ".parq", ".pq")
NO_KEY = "__HIVE_DEFAULT_PARTITION__"


class Slice(NamedTuple):
    file: File
    start: int
    rows: int


def files_of(source: Location, may_be_empty: bool = False) -> list[File]:
    """Those with rows. Names that begin with _ or . are the bookkeeping of the program that wrote them."""
    if not source.exists():
        raise InputError(f"{source}: There is no such file or folder. Check the path.")
    if source.is_file():
        found = [_file(source, "", listing(source)[""])]
    elif root := table_formats.delta_root(source):
        found = table_formats.delta_files(root, source)
    else:
        found = _plain_files(source)
    filled = [file for file in found if file.rows > (0 if file.deleted is None else len(file.deleted))]
    if not filled and not (may_be_empty and found):
        raise InputError(f"{source} holds no Parquet file with rows. Check the path.")
    return filled


def fingerprint(files: Sequence[File], source: Location) -> str:
    """It changes with any file's name, size or time of writing; reading them all would take too long."""
    states = [(str(file.path).removeprefix(str(source)), file.version) for file in files]
    return hashlib.sha256(repr(states).encode()).hexdigest()


def digest_of_contents(files: Sequence[File], source: Location) -> str:
    """As `fingerprint`, but sure to change with the rows: a copy may keep both a file's size and its time."""
    found = hashlib.sha256(fingerprint(files, source).encode())
    for path in [file.path for file in files if isinstance(file.path, Path)]:
        with path.open("rb") as content:
            found.update(hashlib.file_digest(content, "sha256").digest())
    return found.hexdigest()


def common_types(files: Sequence[File], columns: Sequence[str]) -> dict[str, pl.DataType]:
    """For each column, the type that holds every file's values."""
    common = pl.DataFrame()
    for file in {tuple(file.schema.items()): file for file in reversed(files)}.values():
        if missing := [name for name in columns if name not in file.schema]:
            raise InputError(
                f"{file.path} has no column {quoted(missing[0])}, only {listed(list(file.schema))}."
            )
        types = {name: _plain(file.schema[name]) for name in columns}
        _check_alike(file.path, types, common.schema)
        with parquet.naming_damage(file.path):
            common = pl.concat([common, pl.DataFrame(schema=types)], how="diagonal_relaxed")
    return dict(common.schema)


def pieces(files: Sequence[File], rows: int) -> list[list[Slice]]:
    """Large files are cut and small ones are joined, to about `rows` each."""
    result: list[list[Slice]] = []
    room = 0
    for file in files:
        for start in range(0, file.rows, rows):
            part = Slice(file, start, min(rows, file.rows - start))
            if part.rows > room:
                result.append([])
                room = rows
            result[-1].append(part)
            room -= part.rows
    return result


def read_piece(piece: Sequence[Slice], types: Mapping[str, pl.DataType]) -> pl.DataFrame:
    frames = []
    for file, start, rows in piece:
        with parquet.naming_damage(file.path):
            columns = [pl.col(name).cast(kind) for name, kind in types.items()]
            frames.append(file.read(start, rows, list(types)).select(columns))
    return pl.concat(frames)


def read_whole(files: Sequence[File], columns: Sequence[str] | None = None) -> pl.DataFrame:
    """These columns, or all those of the first file."""
    types = common_types(files, list(files[0].schema) if columns is None else columns)
    return read_piece([Slice(file, 0, file.rows) for file in files], types)


def _plain_files(source: Location) -> list[File]:
    found = listing(source)
    table_formats.refuse_other_formats(source, found)
    names = [name for name in found if not is_hidden(name)]

    def file_of(name: str) -> File:
        path = source / name  # Hive's have no ending.
        if not (path.suffix.lower() in SUFFIXES if path.suffix else parquet.is_parquet(path)):
            raise InputError(
                f"{path} is not {'named like ' * bool(path.suffix)}a Parquet file, and leaving it out might "
                "lose rows. Convert it, move it, or begin its name with _ to have it ignored."
            )
        return _file(path, name, found[name])

    with ThreadPoolExecutor(1 if isinstance(source, Path) else REQUESTS) as pool:
        return list(pool.map(file_of, names))


def _file(path: Location, name: str, version: str) -> File:
    schema, rows = parquet.describe(path)
    pairs = [map(unquote, folder.split("=", 1)) for folder in name.split("/")[:-1] if "=" in folder]
    keys: dict[str, object] = {
        key: None if value == NO_KEY else value for key, value in pairs if key not in schema
    }
    whole = pl.Schema(dict(schema) | dict.fromkeys(keys, pl.String()))
    return File(path, version, rows, whole, {column: column for column in schema}, keys)


def _plain(kind: pl.DataType) -> pl.DataType:
    """Categories sort by their codes, which differ from file to file."""
    return pl.String() if kind in (pl.Categorical, pl.Enum) else kind


def _check_alike(path: Location, types: Mapping[str, pl.DataType], others: pl.Schema) -> None:
    """Polars would count dates as numbers, or make text of them, to bring them to one type."""
    for name, other in others.items():
        if pl.Null not in (types[name], other) and types[name].is_temporal() != other.is_temporal():
            raise InputError(
                f"{path}: Column {quoted(name)} is {types[name]} here and {other} in another file. "
                "Write them with one type."
            )
