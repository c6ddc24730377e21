"""Columns of any kind of table as Polars series, with what is needed to restore their types."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any
from uuid import UUID

import narwhals as nw
import numpy as np
import polars as pl

from jarima.data.calendars.clocks import Clock
from jarima.data.calendars.zones import fixed_offset
from jarima.data.columns.ids import UUIDS, Ids, distinct_rows, joined_text
from jarima.data.columns.profile import Profile, as_words
from jarima.data.phrases import quoted
from jarima.errors import InputError


class TableSource:
    """A pandas, Polars or Arrow table. Only the columns asked for are converted or computed."""

    def __init__(self, data: Any) -> None:
        if nw.dependencies.is_pandas_dataframe(data):
            data = _with_index_as_columns(data)
        if (arrow := nw.dependencies.get_pyarrow()) and isinstance(data, arrow.RecordBatch):
            data = arrow.table(data)
        try:
            frame = nw.from_native(data)
        except nw.exceptions.DuplicateError as error:
            raise InputError("The table has two columns of one name. Rename or drop one.") from error
        if isinstance(frame, nw.LazyFrame) and not frame.implementation.is_polars():
            frame = frame.collect()
        if frame.implementation.is_pandas_like() and not frame.implementation.is_pandas():
            frame = nw.from_native(frame.to_pandas())
        self.frame: Any = frame
        self._whole: Any = frame  # with the columns that `keep` drops
        self._judged: dict[str, pl.Series] = {}  # Converting pandas' text is slow, and is done once.
        self.backend: str = frame.implementation.value
        self.names: list[str] = list(frame.collect_schema()) if self.backend == "polars" else frame.columns

    def keep(self, names: list[str]) -> None:
        if isinstance(self.frame, nw.LazyFrame):
            self.frame = self.frame.select(names).collect()

    def head(self, name: str, rows: int = 1000) -> pl.Series:
        top = self.frame.head(rows)
        top = top.select(name).collect() if isinstance(top, nw.LazyFrame) else top
        return as_words(self._convert(top[name].to_native(), name))

    def profile(self) -> Profile:
        return Profile(cache(self.head), lambda name: as_words(self.any_column(name)))

    def column(self, name: str) -> pl.Series:
        if name in self._judged and len(self._judged[name]) == len(self.frame):
            return self._judged[name]
        return self._convert(self.frame[name].to_native(), name)

    def any_column(self, name: str) -> pl.Series:
        """Of all the rows, and even if it was not kept."""
        if name not in self._judged:
            frame = self._whole.lazy().select(name).collect() if self.backend == "polars" else self._whole
            self._judged[name] = self._convert(frame[name].to_native(), name)
        return self._judged[name]

    def is_categorical(self, name: str) -> bool:
        return self.frame[name].dtype in (nw.Categorical, nw.Enum)

    def stamps(self, name: str) -> tuple[pl.Series, Clock]:
        """The time column, and whatever about its type the conversion loses."""
        native, column = self.frame[name].to_native(), self.column(name)
        dtype = self.frame[name].dtype
        own_name = str(native.type if self.backend == "pyarrow" else native.dtype)
        if own_name.startswith("period["):
            return column, Clock("datetime", dtype=own_name, freq=own_name[7:-1])
        if isinstance(dtype, nw.Datetime) or getattr(getattr(native, "dtype", None), "tz", None):
            arrow_backed = own_name.endswith("[pyarrow]")
            is_numpy = self.backend == "pandas" and not arrow_backed
            zone = _pandas_zone(native) if is_numpy else _checked_zone(dtype.time_zone, name)
            return column, Clock(
                "datetime",
                native.dt.unit if is_numpy else dtype.time_unit,
                zone,
                own_name if arrow_backed else None,
            )
        if column.dtype in (pl.Categorical, pl.Enum):
            return column.cast(pl.String), Clock()
        restorable = column.dtype == pl.Date or dtype.is_integer() or dtype.is_float()
        return column, Clock(
            dtype=own_name if restorable and not own_name.startswith(("category", "Sparse")) else None
        )

    def labels(self, names: tuple[str, ...]) -> tuple[pl.Series, Callable[[pl.Series], Ids]]:
        """A column that tells the series apart, and a function from its values to their ids."""
        if len(names) == 1:
            column, values, form = self._labels(names[0])

            def ids_of(labels: pl.Series) -> Ids:
                keys = labels if values is None else values.gather(labels)
                return replace(
                    form, keys=keys.cast(pl.String) if keys.dtype in (pl.Categorical, pl.Enum) else keys
                )

            return column, ids_of
        each = [self.labels((name,)) for name in names]
        distinct, rows = distinct_rows(pl.DataFrame([column for column, _ in each]))
        parts = tuple(decode(column) for column, (_, decode) in zip(distinct, each, strict=True))
        ids = Ids(joined_text(part.keys for part in parts), parts=parts)
        return rows.set(ids.keys.is_null().gather(rows), None).alias(", ".join(names)), ids.take

    def _labels(self, name: str) -> tuple[pl.Series, pl.Series | None, Ids]:
        """The id column; the values it stands for, if it holds codes; and its type, as `Ids` without keys."""
        native = self.frame[name].to_native()
        if self.backend == "pandas":
            native = _plain(native)
            codes, distinct = native.factorize()
            keys = self._convert(distinct.to_series(), name)
            are_uuids = len(distinct) > 0 and isinstance(distinct[0], UUID) and native.dtype == object
            form = Ids(keys.clear(), UUIDS if are_uuids else str(native.dtype))
            if form.dtype == "category":
                categories = self._convert(native.cat.categories.to_series(), name)
                form = replace(form, categories=categories, ordered=bool(native.cat.ordered))
            column = pl.Series(name, codes.astype(np.int32))
            return column.set(column < 0, None), keys, form
        column = self.column(name)
        if column.dtype == pl.Object and all(isinstance(each, UUID | None) for each in column):
            column = pl.Series(name, [each and str(each) for each in column], pl.String)
        if column.dtype.is_nested() or column.dtype == pl.Object:
            raise InputError(f"Column {quoted(name)} holds {column.dtype} values. Use text or integer ids.")
        if self.backend == "pyarrow":
            return column, None, Ids(column.clear(), str(native.type))
        if isinstance(column.dtype, pl.Enum):
            return column, None, Ids(column.clear(), "Enum", column.dtype.categories)
        return column, None, Ids(column.clear(), "Categorical" if column.dtype == pl.Categorical else None)

    def _convert(self, native: Any, name: str) -> pl.Series:
        if self.backend == "pandas":
            return _from_pandas(native).alias(name)
        if self.backend == "pyarrow":
            return pl.Series(name, _for_polars(native))
        return native


def _for_polars(column: Any) -> Any:
    """Polars knows neither every fixed offset nor decimals of 256 bits, and its older versions no UUIDs."""
    arrow = nw.dependencies.get_pyarrow()
    if str(column.type) == "extension<arrow.uuid>":
        return column.cast(column.type.storage_type)
    if getattr(column.type, "tz", None):
        return column.cast(arrow.timestamp(column.type.unit))
    if arrow.types.is_decimal256(column.type):
        text = column.cast(arrow.string())  # A direct cast may miss the nearest float.
        return text if column.type.scale == 0 else text.cast(arrow.float64())
    return column


def _plain(series: Any) -> Any:
    """Without the wrappings that pandas cannot compute with."""
    if str(series.dtype).startswith("Sparse["):
        return series.sparse.to_dense()
    return series.astype(object) if str(series.dtype).startswith("extension<") else series


def _with_index_as_columns(frame: Any) -> Any:
    frame = frame.set_axis([str(name) for name in frame.columns], axis=1)
    index = frame.index
    dated = index.dtype.kind == "M" or str(index.dtype).startswith("period")
    if index.nlevels == 1 and index.name is None:
        return frame.reset_index(names="ds") if dated and "ds" not in frame else frame
    levels = [name for name in index.names if name is not None and name not in frame]
    return frame.reset_index(levels).rename(columns=str) if levels else frame


def _from_pandas(series: Any) -> pl.Series:
    """Through NumPy, since Polars' own conversion needs pyarrow. Nothing shares the caller's memory."""
    series = _plain(series)
    own_name = str(series.dtype)
    if own_name == "category":
        codes = pl.Series(series.cat.codes.to_numpy().astype(np.int64))
        return _from_pandas(series.cat.categories.to_series()).gather(codes.set(codes < 0, None))
    if own_name.startswith("period["):
        series = series.dt.start_time
    if series.dtype.kind == "M" and not own_name.startswith(("date32", "date64")):
        if series.dt.tz is not None:
            series = series.dt.tz_convert("UTC").dt.tz_localize(None)
        return pl.Series(series.to_numpy("M8[ns]" if series.dt.unit == "ns" else "M8[us]", copy=True))
    if series.dtype.kind in "iub" and not series.hasnans:
        return pl.Series(series.to_numpy(getattr(series.dtype, "numpy_dtype", series.dtype), copy=True))
    if series.dtype.kind in "iubf":
        return pl.Series(series.to_numpy(np.float64, na_value=np.nan, copy=True))
    codes, distinct = series.factorize()
    codes = pl.Series(codes)
    return _from_objects(distinct.tolist()).gather(codes.set(codes < 0, None))


def _from_objects(values: list[Any]) -> pl.Series:
    kinds = {type(value) for value in values}
    if kinds in ({str}, {bytes}, {dt.date}) or (kinds == {int} and max(map(abs, values)) < 2**63):
        return pl.Series(values)
    if kinds and kinds <= {int, float}:
        return pl.Series([float(value) for value in values])
    return pl.Series([str(value) for value in values], dtype=pl.String)


def _pandas_zone(column: Any) -> str | None:
    """A name such as Asia/Tokyo, or an offset such as -07:00."""
    zone = column.dt.tz
    if zone is None:
        return None
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):
        return _checked_zone(name, column.name)
    if (offset := zone.utcoffset(None)) is not None:  # Its label, such as PDT, says no more.
        return _offset_text(offset)
    if match := re.search(r"tzfile\('(?:.*zoneinfo[/\\]+)?([A-Z][^']*)", repr(zone)):
        return _checked_zone(match[1].replace("\\\\", "/"), column.name)
    year = dt.date.today().year
    offsets = {zone.utcoffset(dt.datetime(year, month, 1)) for month in (1, 7)}
    return _offset_text(offsets.pop()) if len(offsets) == 1 else _checked_zone(repr(zone), column.name)


def _checked_zone(name: str | None, column: str) -> str | None:
    if name is None or fixed_offset(name) is not None:
        return name
    try:
        pl.Series([0]).cast(pl.Datetime("us", "UTC")).dt.convert_time_zone(name)
    except pl.exceptions.PolarsError as error:
        raise InputError(
            f"Column {quoted(column)} is in the time zone {quoted(name)}, whose rules are not known. "
            "Convert it to a zone such as 'America/Los_Angeles', or to an offset such as '-07:00'."
        ) from error
    return name


def _offset_text(offset: dt.timedelta) -> str:
    hours, minutes = divmod(abs(offset) // dt.timedelta(minutes=1), 60)
    return f"{'-' if offset < dt.timedelta(0) else '+'}{hours:02}:{minutes:02}" if offset else "UTC"
