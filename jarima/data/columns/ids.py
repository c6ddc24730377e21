"""The names of the series in a table."""

from __future__ import annotations

import io
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

UUIDS = "uuid"  # the type of pandas ids that are such objects, whose keys are their text


@dataclass(frozen=True, eq=False)
class Ids:
    keys: pl.Series  # (series,) plain values, never categorical
    dtype: str | None = None  # the input's own name for its type, where that of `keys` does not tell it
    categories: pl.Series | None = None  # of a type that lists them, in its order
    ordered: bool = False
    # Those of an id in several columns, whose text `keys` joins, and then those of any `Roles.groups`.
    parts: tuple[Ids, ...] = ()

    def take(self, series: np.ndarray | pl.Series) -> Ids:
        parts = tuple(part.take(series) for part in self.parts)
        return replace(self, keys=self.keys.gather(series), parts=parts)

    def texts(self) -> pl.Series:
        return as_text(self.keys)

    def plain(self) -> Ids:
        """Without the names of another library's types."""
        return Ids(self.keys, parts=tuple(part.plain() for part in self.parts))

    def find(self, keys: pl.Series) -> np.ndarray:
        """The position of each key, or -1."""
        own, keys = _comparable(self.keys, keys)
        if own.equals(keys):
            return np.arange(len(own))
        return positions_in(own, keys).astype(np.int64)

    def extended(self, other: Ids) -> Ids:
        if other.keys.is_empty():
            return self
        own, keys = _comparable(self.keys, other.keys)
        parts = tuple(map(Ids.extended, self.parts, other.parts))
        if own.dtype != self.keys.dtype:
            return Ids(pl.concat([own, keys]), parts=parts)
        categories = self.categories
        if categories is not None:
            categories = pl.concat([categories, keys.drop_nulls()]).unique(maintain_order=True)
        return replace(self, keys=pl.concat([own, keys]), categories=categories, parts=parts)


def as_text(column: pl.Series) -> pl.Series:
    """One blank turns pandas' integers into floats, so whole floats are written without a point."""
    if column.dtype.is_float():
        return column.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    return column.bin.encode("hex") if column.dtype == pl.Binary else column.cast(pl.String)


def joined_text(parts: Iterable[pl.Series]) -> pl.Series:
    """Such as east/cup, and null where a part is. A slash within a part is escaped, so no two ids meet."""
    texts = [as_text(part).str.replace_all(r"([/\\])", r"\${1}") for part in parts]
    return pl.select(pl.concat_str(texts, separator="/").alias("unique_id")).to_series()


def distinct_rows(table: pl.DataFrame) -> tuple[pl.DataFrame, pl.Series]:
    """In the order in which they come, and which of them each row is."""
    numbered = table.select(pl.nth(k).alias(str(k)) for k in range(table.width))
    distinct = numbered.unique(maintain_order=True)
    found = numbered.join(
        distinct.with_row_index(), numbered.columns, "left", nulls_equal=True, maintain_order="left"
    )
    return distinct.rename(dict(zip(numbered.columns, table.columns, strict=True))), found["index"]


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
    return as_text(own), as_text(keys)


def pack(values: pl.Series) -> np.ndarray:
    """The bytes of a one-column Arrow IPC file, which holds any type of id without Python objects."""
    buffer = io.BytesIO()
    values.to_frame("id").write_ipc(buffer, compression="zstd", compat_level=pl.CompatLevel.oldest())
    return np.frombuffer(buffer.getvalue(), np.uint8)


def unpack(packed: np.ndarray) -> pl.Series:
    return pl.read_ipc(io.BytesIO(packed.tobytes())).to_series()
