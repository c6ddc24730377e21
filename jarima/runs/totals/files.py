"""The working files of a run with totals: tables whose columns may hold an array for each series."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from jarima.data.files import parquet
from jarima.filesystem.locations import Location


def write(path: Location, columns: Mapping[str, np.ndarray | pl.Series]) -> None:
    """An array of several axes is flattened to two. One without numbers is left out."""

    def column(values: np.ndarray | pl.Series) -> pl.Series:
        if isinstance(values, pl.Series):
            return values
        return pl.Series(np.ascontiguousarray(values.reshape(len(values), -1)) if values.ndim > 1 else values)

    kept = {name: column(values) for name, values in columns.items() if all(values.shape)}
    parquet.write(pl.DataFrame(kept), path, compression="lz4")


def stacked(path: Location, columns: Sequence[str] | None = None) -> np.ndarray:
    """Columns of one shape, as (columns, rows, ...)."""
    return np.stack([column.to_numpy() for column in parquet.read(path, columns=columns)])
