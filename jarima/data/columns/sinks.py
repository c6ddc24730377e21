"""Result columns as a pandas, Polars or Arrow table, with ids and stamps in the input's types."""

from __future__ import annotations

import re
from typing import Any
from uuid import UUID

import narwhals as nw
import numpy as np
import polars as pl

from jarima.data.calendars.clocks import Clock
from jarima.data.columns.ids import UUIDS, Ids, positions_in


def _holds(dtype: str | None, values: np.ndarray) -> bool:
    """Whether future steps still fit in the input's type of integer."""
    match = re.match(r"u?int\d+", (dtype or "").lower())
    if match is None:
        return dtype is not None
    return bool(values.max(initial=0) <= np.iinfo(match[0]).max)


class PolarsSink:
    def ids(self, ids: Ids, series: np.ndarray) -> Any:
        keys = ids.keys
        if ids.dtype == "Enum" and ids.categories is not None:
            keys = keys.cast(pl.Enum(ids.categories))
        elif ids.dtype == "Categorical":
            keys = keys.cast(pl.Categorical)
        return keys.gather(series)

    def stamps(self, clock: Clock, ticks: np.ndarray) -> Any:
        values = clock.values(ticks)
        if values.dtype.kind != "M":
            column = pl.Series(values)
            return (
                column.cast(getattr(pl, clock.dtype or "", pl.Int64))
                if _holds(clock.dtype, values)
                else column
            )
        column = pl.Series(values.astype("M8[ms]") if clock.unit == "s" else values)
        if clock.zone is None:
            return column
        column = column.dt.replace_time_zone("UTC")
        return column if ":" in clock.zone else column.dt.convert_time_zone(clock.zone)

    def text(self, names: list[str], codes: np.ndarray) -> Any:
        return pl.Series(names, dtype=pl.String).gather(codes)

    def numbers(self, values: np.ndarray) -> Any:
        return pl.Series(values, nan_to_null=True)

    def table(self, columns: dict[str, Any]) -> Any:
        return pl.DataFrame(columns)


class ArrowSink:
    def __init__(self) -> None:
        self.pa = nw.Implementation.PYARROW.to_native_namespace()

    def ids(self, ids: Ids, series: np.ndarray) -> Any:
        keys = ids.keys.to_arrow(compat_level=pl.CompatLevel.oldest())
        if match := re.fullmatch(r"dictionary<values=(\w+), indices=(\w+), ordered=(\d)>", ids.dtype or ""):
            if ids.keys.has_nulls() or not ids.keys.is_unique().all():
                return (
                    keys.cast(match[1])
                    .dictionary_encode()
                    .take(series)
                    .cast(self.pa.dictionary(match[2], match[1]))
                )
            indices = series.astype(match[2] if _holds(match[2], series) else np.int32)
            return self.pa.DictionaryArray.from_arrays(indices, keys.cast(match[1]), ordered=match[3] == "1")
        keys = keys.take(series)
        if size := re.fullmatch(r"fixed_size_binary\[(\d+)\]", ids.dtype or ""):
            return keys.cast(self.pa.binary(int(size[1])))
        if ids.dtype == "extension<arrow.uuid>":
            return keys.cast(self.pa.binary(16)).cast(self.pa.uuid())
        return keys.cast(ids.dtype) if ids.dtype in ("string", "string_view", "binary") else keys

    def stamps(self, clock: Clock, ticks: np.ndarray) -> Any:
        values = clock.values(ticks)
        if clock.kind == "datetime":
            return self.pa.array(values).cast(self.pa.timestamp(clock.unit, clock.zone))
        column = self.pa.array(values)
        return column.cast(clock.dtype) if _holds(clock.dtype, values) else column

    def text(self, names: list[str], codes: np.ndarray) -> Any:
        return self.pa.array(names, self.pa.string()).take(codes)

    def numbers(self, values: np.ndarray) -> Any:
        return self.pa.array(values, mask=np.isnan(values) if values.dtype.kind == "f" else None)

    def table(self, columns: dict[str, Any]) -> Any:
        return self.pa.table(columns)


class PandasSink:
    def __init__(self) -> None:
        self.pd = nw.Implementation.PANDAS.to_native_namespace()

    def ids(self, ids: Ids, series: np.ndarray) -> Any:
        if ids.categories is not None:
            codes = positions_in(ids.categories, ids.keys)[series]
            return self.pd.Categorical.from_codes(codes, ids.categories.to_numpy(), ordered=ids.ordered)
        keys = self.pd.Series(ids.keys.to_numpy())
        if ids.keys.has_nulls() and (ids.keys.dtype.is_integer() or ids.keys.dtype == pl.Boolean):
            keys = self.pd.Series(self.pd.array(ids.keys.to_list()))  # NumPy's types have no null.
        elif ids.dtype == UUIDS:
            keys = keys.map(UUID, na_action="ignore")
        elif ids.dtype is not None and not ids.keys.dtype.is_temporal():
            keys = self._as_type(keys, ids.dtype)
        return keys.take(series).reset_index(drop=True)

    def stamps(self, clock: Clock, ticks: np.ndarray) -> Any:
        values = clock.values(ticks)
        column = self.pd.Series(values)
        if clock.dtype is not None and clock.dtype.startswith("period["):
            return column.dt.to_period(clock.freq)
        if clock.zone is not None:
            column = column.dt.tz_localize("UTC").dt.tz_convert(clock.zone)
        if clock.kind == "date" and clock.dtype is not None:
            column = column.dt.date
        return self._as_type(column, clock.dtype) if _holds(clock.dtype, values) else column

    def text(self, names: list[str], codes: np.ndarray) -> Any:
        return self.pd.Series(names, dtype=str).take(codes).reset_index(drop=True)

    def numbers(self, values: np.ndarray) -> Any:
        return values

    def table(self, columns: dict[str, Any]) -> Any:
        return self.pd.DataFrame(columns)

    def _as_type(self, column: Any, dtype: str | None) -> Any:
        try:
            return column.astype(dtype)
        except (TypeError, ImportError, NameError):  # saved where pandas had types that it lacks here
            return column


Sink = PolarsSink | ArrowSink | PandasSink


def sink_for(backend: str) -> Sink:
    return PandasSink() if backend == "pandas" else ArrowSink() if backend == "pyarrow" else PolarsSink()
