"""Partitions as ranges of ids, so that results come out in the order that one table would give.

Each piece of the input is first sorted by id. A partition then reads its range from every sorted piece
that has any of it, and Parquet's statistics spare it the other row groups.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from jarima.atomic import atomic_path
from jarima.data.columns.ids import joined_text
from jarima.data.partitions.folder import Slice, read_piece
from jarima.data.phrases import quoted
from jarima.errors import InputError

SAMPLES = 256  # of each piece's ids, evenly spaced, from which the ranges are cut
ROW_GROUP = 16_384
JOINED = "\0id"  # the column that an id in several is sorted by


class Partition(NamedTuple):
    files: list[Path]
    schema: Mapping[str, pl.DataType]
    id: str | None
    low: Any  # the first id; None for no limit
    high: Any  # the first id of the next partition

    def read(self) -> pl.DataFrame:
        inside = [] if self.id is None or self.low is None else [pl.col(self.id) >= pl.lit(self.low)]
        inside += [] if self.id is None or self.high is None else [pl.col(self.id) < pl.lit(self.high)]
        scans = [pl.scan_parquet(file, glob=False, hive_partitioning=False) for file in self.files]
        frames = [(scan.filter(inside) if inside else scan).collect() for scan in scans]
        return pl.concat([pl.DataFrame(schema=self.schema), *(f.drop(JOINED, strict=False) for f in frames)])


def sort_key(ids: Sequence[str]) -> str | None:
    return JOINED if len(ids) > 1 else next(iter(ids), None)


def sort_piece(
    piece: Sequence[Slice], types: Mapping[str, pl.DataType], ids: Sequence[str], path: Path
) -> None:
    """Write the piece's rows in the order of their ids, and beside them a sample of those."""
    rows = read_piece(piece, types)
    if (id := sort_key(ids)) is not None:
        for name in ids:
            if rows[name].has_nulls():
                rows = _without_blank_rows(rows, name, piece)
        if id == JOINED:
            rows = rows.with_columns(joined_text(rows.select(ids)).alias(JOINED))
        rows = rows.sort(id, maintain_order=True)
        spaced = np.linspace(0, len(rows) - 1, SAMPLES * bool(len(rows))).astype(int)
        sample = pl.DataFrame({"id": rows[id].gather(spaced)}).with_columns(rows=len(rows) / SAMPLES)
        with atomic_path(_sample_of(path)) as temporary:
            sample.write_parquet(temporary)
    with atomic_path(path) as temporary:
        rows.write_parquet(temporary, compression="lz4", row_group_size=ROW_GROUP)


def boundaries(sorted_files: Sequence[Path], count: int) -> list[Any]:
    """Ids that cut the rows into at most `count` ranges of about one size, none of them empty."""
    sample = pl.concat([_sample(file) for file in sorted_files]).sort("id")
    if sample.is_empty():
        return []
    passed = sample["rows"].cum_sum().to_numpy()
    cuts = sample["id"].gather(np.searchsorted(passed, passed[-1] * np.arange(1, count) / count))
    return cuts.filter(cuts != sample["id"][0]).unique(maintain_order=True).to_list()


def partitions(
    sorted_files: Sequence[Path], types: Mapping[str, pl.DataType], id: str | None, cuts: Sequence[Any]
) -> list[Partition]:
    """Without an id, each partition has all the rows."""
    edges = [None, *cuts, None]
    members: list[list[Path]] = [[] for _ in edges[1:]]
    for file in sorted_files:
        first, last = 0, len(cuts)
        if id is not None and cuts and len(ids := _sample(file)["id"]):
            first, last = pl.Series(cuts, dtype=ids.dtype).search_sorted(ids.gather([0, -1]), "right")
        for files in members[first : last + 1]:
            files.append(file)
    return [Partition(files, types, id, *edges[k : k + 2]) for k, files in enumerate(members)]


def _sample_of(path: Path) -> Path:
    return path.with_suffix(".ids")


def _sample(path: Path) -> pl.DataFrame:
    return pl.read_parquet(_sample_of(path), glob=False)


def _without_blank_rows(rows: pl.DataFrame, id: str, piece: Sequence[Slice]) -> pl.DataFrame:
    rows = rows.filter(pl.any_horizontal(pl.all().is_not_null()))
    if rows[id].has_nulls():
        where = f"{piece[0].file.path}" + (f" to {piece[-1].file.path.name}" if len(piece) > 1 else "")
        raise InputError(
            f"{where}: {rows[id].null_count():,} rows have no id in column {quoted(id)}. Fill or drop them."
        )
    return rows
