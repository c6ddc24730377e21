"""Folders in which a log says which files count. Delta tables are read through it, and others refused."""

import json
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote

import numpy as np
import polars as pl

from jarima.data.files import parquet
from jarima.errors import InputError
from jarima.filesystem.locations import REQUESTS, Location, is_within, listing, location
from jarima.filesystem.remote import Address, without_secrets
from jarima.validation.checks import optional

DELTA_LOG = "_delta_log"
# What gives each format away, among the names below its folder.
_OTHERS = {
    "an Apache Iceberg table": r"metadata/[^/]*(\.metadata\.json(\.gz)?|version-hint\.text)",
    "an Apache Hudi table": r"\.hoodie(_partition_metadata(\.\w+)?)?",
    "an Apache Paimon table": r"snapshot/(snapshot-\d+|LATEST)",
    "a DuckLake table": r"ducklake-[\w-]+\.parquet",
    "the output of a Spark stream": r"_spark_metadata",
    "a transactional Hive table": r"(delete_)?delta_\d+_\d+(_\d+)?/[^/]*",
}
_READER_FEATURES = {
    "columnMapping",
    "deletionVectors",
    "timestampNtz",
    "typeWidening",
    "v2Checkpoint",
    "vacuumProtocolCheck",
}


class File(NamedTuple):
    path: Location
    version: str  # It changes whenever the file is written.
    rows: int  # with any that were deleted
    schema: pl.Schema
    stored: dict[str, str]  # the columns that the file holds, and their names there
    keys: dict[str, object]  # the values of the others, as in a folder store=north; by default null
    deleted: np.ndarray | None = None  # the positions of rows that no longer count

    def read(self, start: int, rows: int, columns: Sequence[str] | None = None) -> pl.DataFrame:
        columns = list(self.schema) if columns is None else columns
        held = [self.stored[name] for name in columns if name in self.stored] or [*self.stored.values()][:1]
        frame = parquet.read(self.path, start, rows, held)
        if self.deleted is not None:
            frame = frame.filter(~np.isin(start + np.arange(len(frame)), self.deleted))
        with parquet.naming_damage(self.path):
            return pl.DataFrame([self._column(frame, name) for name in columns])

    def _column(self, frame: pl.DataFrame, name: str) -> pl.Series:
        if name not in self.stored:
            return pl.Series(name, [self.keys.get(name)], self.schema[name]).new_from_index(0, len(frame))
        return frame[self.stored[name]].cast(self.schema[name]).alias(name)


def delta_root(source: Location) -> Location | None:
    """The Delta table that this folder is, or is a part of."""
    return next((folder for folder in (source, *source.parents) if _has(folder, DELTA_LOG)), None)


def _has(folder: Location, name: str) -> bool:
    try:
        return (folder / name).is_dir()
    except PermissionError:  # A reader may be allowed no more than its own folder.
        return False


def refuse_other_formats(source: Location, names: Iterable[str]) -> None:
    """`names` are those below `source`, which may be a table, hold one, or be the data folder of one."""
    above = [folder for folder in (source, *source.parents)[:4] if folder.name == "data"]
    beside = [
        f"metadata/{name}"
        for folder in above
        if _has(folder.parent, "metadata")
        for name in listing(folder.parent / "metadata")
    ]
    text = "\n".join([*names, *beside])
    if found := re.search(rf"^(.*)/{DELTA_LOG}$", text, re.MULTILINE):
        raise InputError(
            f"{source / found[1]} is a Delta table, which is read through its log. Name that folder alone."
        )
    for kind, pattern in _OTHERS.items():
        if re.search(rf"(^|/){pattern}$", text, re.MULTILINE):
            raise InputError(
                f"{source} belongs to {kind}, whose folder keeps rows that were deleted or replaced. "
                "Export its present rows to Parquet or Delta, or read it yourself and pass the table."
            )


def delta_files(root: Location, source: Location) -> list[File]:
    """The files of the table's latest version that lie within `source`."""
    deltalake = optional("deltalake", "delta", f"The Delta table {root}")
    with _naming_failure(root):
        table = deltalake.DeltaTable(str(root), storage_options=_storage_options(root))
        if unknown := set(table.protocol().reader_features or ()) - _READER_FEATURES:
            raise InputError(
                f"The Delta table {root} uses {min(unknown)}, which is not read. Export it to Parquet."
            )
        schema = pl.DataFrame(table.schema().to_arrow().empty_table()).schema
        (physical, ids), added = _column_mapping(table), pl.DataFrame(table.get_add_actions())
        deleted, version = _deleted_rows(table, root), table.version()
    actions = added.select(name for name in ("path", "partition") if name in added.columns).sort("path")

    def file_of(action: dict[str, Any]) -> File:
        path, given = _path_of(root, action["path"]), action.get("partition") or {}
        held, rows = _described(root, path)
        keys = {c: given.get(c, given.get(own)) for c, own in physical.items() if {c, own} & set(given)}
        by_id = parquet.field_ids(path) if ids else {}
        named = {c: by_id[k] for c, k in ids.items() if k in by_id} if by_id else physical
        stored = {c: own for c, own in named.items() if own in held and c not in keys}
        if not stored:
            raise InputError(f"{path} has none of the columns of the Delta table {root}. Restore it.")
        return File(path, f"version {version}", rows, schema, stored, keys, deleted.get(path))

    wanted = [a for a in actions.to_dicts() if source == root or is_within(_path_of(root, a["path"]), source)]
    with ThreadPoolExecutor(1 if isinstance(root, Path) else REQUESTS) as pool:
        return list(pool.map(file_of, wanted))


def _path_of(root: Location, uri: str) -> Location:
    """The files of a shallow clone lie in another table."""
    name = unquote(uri)
    return location(re.sub("^file:(//)?", "", name)) if re.match(r"\w+:/|/", name) else root / name


def _described(root: Location, path: Location) -> tuple[pl.Schema, int]:
    try:
        return parquet.describe(path)
    except FileNotFoundError:
        raise InputError(f"The Delta table {root} lists {path}, which is not there. Restore it.") from None


def _column_mapping(table: Any) -> tuple[dict[str, str], dict[str, int]]:
    """Each column's physical name, and its Parquet field id if the files are to be read by those."""
    mode = table.metadata().configuration.get("delta.columnMapping.mode", "none")
    fields = {field["name"]: field["metadata"] for field in json.loads(table.schema().to_json())["fields"]}
    names = {c: c if mode == "none" else own["delta.columnMapping.physicalName"] for c, own in fields.items()}
    if mode == "id":
        optional("pyarrow", "delta", "A Delta table whose columns are mapped by id")
    return names, {c: own["delta.columnMapping.id"] for c, own in fields.items() if mode == "id"}


def _deleted_rows(table: Any, root: Location) -> dict[Location, Any]:
    """By the files' whole paths, since several partitions may have files of one name."""
    if "deletionVectors" not in (table.protocol().reader_features or ()):
        return {}
    found, prefix = {}, table.table_uri.rstrip("/") + "/"
    for batch in table.deletion_vectors():
        frame = pl.DataFrame(batch)
        for uri, kept in zip(frame["filepath"], frame["selection_vector"], strict=True):
            found[_path_of(root, uri.removeprefix(prefix))] = (~kept).arg_true().to_numpy()
    return found


def _storage_options(root: Location) -> dict[str, str]:
    """The library has to be told of an endpoint for S3 alone, and that one with plain HTTP is meant so."""
    endpoint = os.environ.get("AWS_ENDPOINT_URL_S3") or os.environ.get("AWS_ENDPOINT_URL")
    if not (isinstance(root, Address) and root.scheme == "s3" and endpoint):
        return {}
    return {"aws_endpoint_url": endpoint} | ({"allow_http": "true"} if endpoint.startswith("http://") else {})


@contextmanager
def _naming_failure(root: Location) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # The library's errors have no common class.
        if not isinstance(root, Path):
            raise root.outage(error) from None
        cause = without_secrets(str(error)).strip().splitlines()[0]
        raise InputError(
            f"The log of the Delta table {root} cannot be read ({cause}). Restore it."
        ) from error
