"""One Parquet file of a table, with what its folders or its table's log say about it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from jarima.data.files import parquet
from jarima.filesystem.locations import Location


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
