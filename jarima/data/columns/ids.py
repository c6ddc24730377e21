"""The names of the series in a table."""

from __future__ import annotations

import io
from dataclasses import dataclass, replace

import numpy as np
import polars as pl


@dataclass(frozen=True, eq=False)
class Ids:
    keys: pl.Series  # (series,) plain values, never categorical
    dtype: str | None = None  # the input's own name for its type, where that of `keys` does not tell it
    categories: pl.Series | None = None  # of a type that lists them, in its order
    ordered: bool = False

    def find(self, keys: pl.Series) -> np.ndarray:
        """The position of each key, or -1."""
        own, keys = _comparable(self.keys, keys)
        if own.equals(keys):
            return np.arange(len(own))
        return positions_in(own, keys).astype(np.int64)

    def extended(self, keys: pl.Series) -> Ids:
        if keys.is_empty():
            return self
        own, keys = _comparable(self.keys, keys)
        if own.dtype != self.keys.dtype:
            return Ids(pl.concat([own, keys]))
        categories = self.categories
        if categories is not None:
            categories = pl.concat([categories, keys]).unique(maintain_order=True)
        return replace(self, keys=pl.concat([own, keys]), categories=categories)


def as_text(column: pl.Series) -> pl.Series:
    """One blank turns pandas' integers into floats, so whole floats are written without a point."""
    if column.dtype.is_float():
        return column.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    return column.cast(pl.String)


def positions_in(distinct: pl.Series, keys: pl.Series) -> np.ndarray:
    positions = pl.int_range(len(distinct), dtype=pl.Int32, eager=True)
    return keys.replace_strict(distinct, positions, default=-1, return_dtype=pl.Int32).to_numpy()


def _comparable(own: pl.Series, keys: pl.Series) -> tuple[pl.Series, pl.Series]:
    """Match 7 with "7", as when one came from a text file, but never with "007"."""
    if keys.dtype == own.dtype:
        return own, keys
    converted = keys.cast(own.dtype, strict=False)
    if converted.cast(keys.dtype, strict=False).equals(keys):
        return own, converted
    return own.cast(pl.String), keys.cast(pl.String)


def pack(values: pl.Series) -> np.ndarray:
    """The bytes of a one-column Arrow IPC file, which holds any type of id without Python objects."""
    buffer = io.BytesIO()
    values.to_frame("id").write_ipc(buffer, compression="zstd", compat_level=pl.CompatLevel.oldest())
    return np.frombuffer(buffer.getvalue(), np.uint8)


def unpack(packed: np.ndarray) -> pl.Series:
    return pl.read_ipc(io.BytesIO(packed.tobytes())).to_series()
