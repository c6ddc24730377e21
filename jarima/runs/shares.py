"""The rows of a folder that one partition has."""

from typing import NamedTuple

import polars as pl

from jarima.data.partitions.ranges import Partition
from jarima.filesystem.locations import Location


class Share(NamedTuple):
    rows: Partition
    future: Partition | None

    @property
    def files(self) -> list[Location]:
        return self.rows.files + (self.future.files if self.future else [])

    def read(self) -> tuple[pl.DataFrame, pl.DataFrame | None]:
        return self.rows.read(), None if self.future is None else self.future.read()
