"""The first step of a run: its rows sorted by id in pieces, from which each partition reads its range."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import polars as pl

from jarima.backtesting.earlier_forecasts import check_columns
from jarima.data.columns.roles import Roles, lacks_id, match_roles
from jarima.data.files import parquet
from jarima.data.files.writing import to_polars
from jarima.data.partitions import folder, ranges
from jarima.data.partitions.table_formats import File
from jarima.filesystem.locations import Location, location
from jarima.problems.requests import is_path
from jarima.runs.work import Work

PIECE_ROWS = 2_000_000


class Sorted(NamedTuple):
    pieces: list[Location]
    types: Mapping[str, pl.DataType]
    key: str | None  # the column that they are sorted by

    def partitions(self, cuts: Sequence[Any]) -> list[ranges.Partition]:
        return ranges.partitions(self.pieces, self.types, self.key, cuts)

    @property
    def key_type(self) -> pl.DataType:
        return self.types.get(self.key or "", pl.String())


def in_id_order(
    work: Work, step: str, files: Sequence[File], roles: Roles, id_type: pl.DataType | None = None
) -> Sorted:
    """`id_type` is that of the ids which these rows have to match."""
    types = folder.common_types(files, roles.names)
    pieces = folder.pieces(files, PIECE_ROWS)
    paths = [work.ledger.folder / f"{step}-{position}.parquet" for position in range(len(pieces))]
    pairs = zip(pieces, paths, strict=True)
    jobs = [partial(ranges.sort_piece, piece, types, roles.ids, path, id_type) for piece, path in pairs]
    work.ledger.complete(step, jobs, work.workers, needs=[[part.file.path for part in own] for own in pieces])
    work.wait_for([ranges.sample_of(path) for path in paths if roles.ids])
    if id_type is not None and len(roles.ids) == 1:
        types = types | {roles.ids[0]: id_type}
    return Sorted(paths, types, ranges.sort_key(roles.ids))


def files_for(work: Work, step: str, table: Any) -> list[File]:
    """A table in memory is written to the working folder, where the workers can read it."""
    if not is_path(table):
        parquet.write(to_polars(table), table := work.ledger.folder / f"{step}.parquet")
    return folder.files_of(location(table).resolve(), may_be_empty=step != "future")


def future_partitions(
    work: Work, future: Any, roles: Roles, id_type: pl.DataType | None, cuts: Sequence[Any]
) -> Sequence[ranges.Partition | None]:
    if future is None:
        return [None] * (len(cuts) + 1)
    files = files_for(work, "future", future)
    names = list(files[0].schema)
    later = match_roles(
        roles._replace(id=None) if lacks_id(roles, names) else roles, names, "the future", False
    )
    return in_id_order(work, "future", files, later, id_type).partitions(cuts)


def forecast_partitions(
    work: Work, forecasts: Any, id_type: pl.DataType, cuts: Sequence[Any]
) -> Sequence[ranges.Partition | None]:
    """With all their columns. `unique_id` joins several id columns as the data's key does."""
    files = files_for(work, "future", forecasts)
    check_columns(names := list(files[0].schema))
    roles = Roles("unique_id", None, "", tuple(name for name in names if name != "unique_id"))
    return in_id_order(work, "future", files, roles, id_type).partitions(cuts)
