"""Partitions as ranges of ids, so that results come out in the order that one table would give.

Each piece of the input is first sorted by id. A partition then reads its range from every sorted piece
that has any of it, and the piece's sample of ids says about which rows those are.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from jarima.data.columns.ids import as_text, joined_text
from jarima.data.files import parquet
from jarima.data.partitions.folder import Slice, read_piece
from jarima.data.phrases import quoted
from jarima.errors import InputError
from jarima.filesystem.locations import Location

SAMPLES = 256  # of each piece's ids, evenly spaced, from which the ranges are cut
ROW_GROUP = 16_384
JOINED = "\x01id"  # the column that an id in several is sorted by


class Partition(NamedTuple):
    slices: list[tuple[Location, int, int | None]]  # a sorted piece, a first row and a number of rows
    schema: Mapping[str, pl.DataType]
    id: str | None
    low: Any  # the first id; None for no limit
    high: Any  # the first id of the next partition

    @property
    def files(self) -> list[Location]:
        return [file for file, _, _ in self.slices]

    def read(self) -> pl.DataFrame:
        frames = [parquet.read(*each) for each in self.slices]
        frames = [frame if self.id is None else frame.filter(self.holds(frame[self.id])) for frame in frames]
        return pl.concat([pl.DataFrame(schema=self.schema), *(f.drop(JOINED, strict=False) for f in frames)])

    def holds(self, ids: pl.Series) -> pl.Series:
        return is_between(ids, self.low, self.high)


def is_between(ids: pl.Series, low: Any, high: Any) -> pl.Series:
    """From `low` to just before `high`, of which None is no limit."""
    inside = ids.is_not_null() if low is None else ids >= pl.Series([low], dtype=ids.dtype)
    return inside if high is None else inside & (ids < pl.Series([high], dtype=ids.dtype))


def sort_key(ids: Sequence[str]) -> str | None:
    return JOINED if len(ids) > 1 else next(iter(ids), None)


def sort_piece(
    piece: Sequence[Slice],
    types: Mapping[str, pl.DataType],
    ids: Sequence[str],
    path: Location,
    id_type: pl.DataType | None = None,
) -> None:
    """Write the piece's rows in the order of their ids. A single id is first brought to any `id_type`."""
    rows = read_piece(piece, types)
    for name in ids:
        if rows[name].has_nulls():
            rows = _without_blank_rows(rows, name, piece)
    if len(ids) > 1:
        rows = rows.with_columns(joined_text(rows.select(ids)).alias(JOINED))
    elif ids and id_type is not None:
        rows = rows.with_columns(_converted(rows[ids[0]], id_type))
    write_sorted(rows, sort_key(ids), path)


def write_sorted(rows: pl.DataFrame, id: str | None, path: Location) -> None:
    """In the order of that column, and beside them a sample of its values."""
    if id is not None:
        rows = rows.sort(id, maintain_order=True)
        spaced = np.linspace(0, len(rows) - 1, SAMPLES * bool(len(rows))).astype(int)
        sample = pl.DataFrame({"id": rows[id].gather(spaced), "row": spaced})
        parquet.write(sample.with_columns(rows=len(rows) / SAMPLES), sample_of(path))
    parquet.write(rows, path, compression="lz4", row_group_size=ROW_GROUP)


def _converted(ids: pl.Series, kind: pl.DataType) -> pl.Series:
    """7 is the id "7", as when one came from a text file, but never "007"."""
    converted = as_text(ids) if kind == pl.String else ids.cast(kind, strict=False)
    if ids.dtype != kind and (lost := as_text(converted).ne_missing(as_text(ids))).any():
        raise InputError(
            f"The series so far have ids of the type {kind}, and {quoted(ids.filter(lost)[0])} is none. "
            "Correct it, or fit again with ids that are text."
        )
    return converted


def boundaries(sorted_files: Sequence[Location], count: int) -> list[Any]:
    """Ids that cut the rows into at most `count` ranges of about one size, none of them empty."""
    sample = pl.concat([_sample(file) for file in sorted_files]).sort("id")
    if sample.is_empty():
        return []
    passed = sample["rows"].cum_sum().to_numpy()
    cuts = sample["id"].gather(np.searchsorted(passed, passed[-1] * np.arange(1, count) / count))
    return cuts.filter(cuts != sample["id"][0]).unique(maintain_order=True).to_list()


def partitions(
    sorted_files: Sequence[Location], types: Mapping[str, pl.DataType], id: str | None, cuts: Sequence[Any]
) -> list[Partition]:
    """Without an id, each partition has all the rows."""
    edges = [None, *cuts, None]
    members: list[list[tuple[Location, int, int | None]]] = [[] for _ in edges[1:]]
    for file in sorted_files:
        if id is None or not cuts:
            for slices in members:
                slices.append((file, 0, None))
        elif len(sample := _sample(file)):
            ids, rows = sample["id"], sample["row"].to_numpy()
            limits = pl.Series(cuts, dtype=ids.dtype)
            first, last = limits.search_sorted(ids.gather([0, -1]), "right")
            # Each range lies between the last sampled id below it and the first one beyond it.
            at = np.concatenate([[0], ids.search_sorted(limits, "left").to_numpy(), [len(ids)]]).astype(int)
            starts, stops = np.append(0, rows)[at[:-1]], np.append(rows, rows[-1] + 1)[at[1:]]
            for k in range(first, last + 1):
                members[k].append((file, int(starts[k]), int(stops[k] - starts[k])))
    return [Partition(slices, types, id, *edges[k : k + 2]) for k, slices in enumerate(members)]


def sample_of(path: Location) -> Location:
    return path.with_name(f"{path.name}.ids")


def _sample(path: Location) -> pl.DataFrame:
    return parquet.read(sample_of(path))


def _without_blank_rows(rows: pl.DataFrame, id: str, piece: Sequence[Slice]) -> pl.DataFrame:
    rows = rows.filter(pl.any_horizontal(pl.all().is_not_null()))
    if rows[id].has_nulls():
        where = f"{piece[0].file.path}" + (f" to {piece[-1].file.path.name}" if len(piece) > 1 else "")
        raise InputError(
            f"{where}: {rows[id].null_count():,} rows have no id in column {quoted(id)}. Fill or drop them."
        )
    return rows
