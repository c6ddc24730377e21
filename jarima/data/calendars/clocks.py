"""The type of a time column: from its values to ticks, and back."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import polars as pl

from jarima.data.calendars import weeks
from jarima.data.calendars.zones import DAY, MINUTE, SECOND, from_wall, to_wall
from jarima.data.phrases import option, quoted
from jarima.errors import InputError

_DIGIT_RANGES = {"yyyymmdd": (1800_01_01, 2299_12_31), "yyyymm": (1900_01, 2099_12)}


@dataclass(frozen=True)
class Clock:
    kind: Literal["integer", "date", "datetime", "yyyymm", "yyyymmdd", "yyyyww", "cycle"] = "integer"
    unit: str = "us"  # of a datetime
    zone: str | None = None
    dtype: str | None = None  # the input's own name for its type, where `kind` does not tell it
    freq: str | None = None  # implied by the type or spelling, for series too short to show it
    numbering: str | None = None  # one of `weeks.NUMBERINGS`, "decimal" for years, or a cycle's first stamp
    periods: int = 0  # in a decimal year, or in a cycle
    parts: tuple[str, ...] = ()  # what each column is, for a stamp in several

    @property
    def dated(self) -> bool:
        return self.kind not in ("integer", "cycle")

    def text(self, tick: int) -> str:
        if not self.dated:
            return str(self.values(np.array([tick]))[0])
        wall = int(to_wall(np.array([tick]), self.zone)[0])
        exact: dict[Literal["D", "m", "s", "us"], int] = {"D": DAY, "m": MINUTE, "s": SECOND, "us": 1}
        unit = next(unit for unit, size in exact.items() if wall % size == 0)
        return str(np.datetime_as_string(np.datetime64(wall, "us"), unit)).replace("T", " ")

    def values(self, ticks: np.ndarray) -> np.ndarray:
        """Ticks as NumPy integers, text or datetimes, the last in UTC if there is a zone."""
        if self.kind == "cycle":
            mark, digits = re.findall(r"(\D+)(\d+)$", self.numbering or "")[0]
            cycles, periods = np.divmod(ticks, self.periods)
            later = np.strings.zfill((periods + 1).astype(str), len(digits)) if ticks.size else ""
            return cycles.astype(str) + mark + later
        if not self.dated:
            return ticks
        if self.kind == "yyyyww":
            return weeks.as_digits(ticks // DAY, self.numbering or "iso")
        if self.kind == "datetime":
            if self.unit == "ns" and np.abs(ticks).max(initial=0) > np.iinfo(np.int64).max // 1000:
                raise InputError(
                    f"Nanosecond timestamps end in 2262, and {self.text(ticks.max())} is needed. "
                    "Convert the time column to microseconds or dates, or shorten the horizon."
                )
            return ticks.view("M8[us]").astype(f"M8[{self.unit}]", copy=False)
        days = (ticks // DAY).view("M8[D]")
        if self.kind == "date":
            return days
        months = days.astype("M8[M]")
        years, month = np.divmod(months.view(np.int64), 12)
        digits = (years + 1970) * 100 + month + 1
        return digits if self.kind == "yyyymm" else digits * 100 + (days - months).view(np.int64) + 1


def ticks_of(stamps: pl.Series) -> np.ndarray:
    """Stamps stay in their own compact type, and become ticks a block at a time."""
    ticks = stamps.to_physical().to_numpy().astype(np.int64, copy=False)
    return ticks * DAY if stamps.dtype == pl.Date else ticks


def read_stamps(column: pl.Series, clock: Clock, known: Clock | None) -> tuple[pl.Series, Clock]:
    """A column without nulls as integers, dates or microseconds, comparable with the `known` clock's."""
    if isinstance(column.dtype, pl.Datetime):
        if clock.kind != "datetime":
            clock = replace(clock, kind="datetime", unit=column.dtype.time_unit, zone=column.dtype.time_zone)
        if column.dtype.time_unit == "ns" and (column.to_physical() % 1000).sum():
            raise InputError(f"Column {quoted(column.name)} is finer than a microsecond. Round it first.")
        column = column.dt.cast_time_unit("us")
    elif column.dtype == pl.Date:
        clock = replace(clock, kind="date")
    elif column.dtype.is_numeric():
        column = _whole_numbers(column)
        if (known is None or known.dated) and clock.kind != "cycle":
            column, clock = _dates_in_digits(column, clock, known)
    else:
        raise InputError(
            f"Column {quoted(column.name)} holds {column.dtype} values, but time must be dates, timestamps "
            f"or integers. Convert it, or name another column with {option('time')}."
        )
    return (column, clock) if known is None else (_on_clock(column, clock, known), known)


def _whole_numbers(column: pl.Series) -> pl.Series:
    if column.dtype.is_integer() and max(-column.min(), column.max()) < 2**62:  # type: ignore[operator, type-var]
        return column
    numbers = column.cast(pl.Float64)
    wrong = (numbers != numbers.round()) | ~(numbers.abs() < 2.0**53)
    if wrong.any():
        row = wrong.arg_true()[0]
        raise InputError(
            f"Column {quoted(column.name)} has {column[row]} in row {row + 1:,}, but time must be dates, "
            f"timestamps or integers. Convert it, or name another column with {option('time')}."
        )
    return column.cast(pl.Int64)


def _dates_in_digits(column: pl.Series, clock: Clock, known: Clock | None) -> tuple[pl.Series, Clock]:
    """Read 202401, the week 202413 and 20240131 as dates. As integers they would skip at every new year."""
    if not any(earliest <= column[0] <= latest for earliest, latest in _DIGIT_RANGES.values()):
        return column, clock  # The first row spares most tables two passes.
    low, high = column.min(), column.max()
    for kind, (earliest, latest) in _DIGIT_RANGES.items():
        if not (isinstance(low, int) and isinstance(high, int) and earliest <= low and high <= latest):
            continue
        distinct = column.unique()
        text = distinct.cast(pl.String) + ("01" if kind == "yyyymm" else "")
        days = text.str.to_date("%Y%m%d", strict=False)
        numbering = known.numbering if known and known.numbering in weeks.NUMBERINGS else None
        if kind == "yyyymm" and (numbering or (days.has_nulls() and known is None)):
            years, numbers = np.divmod(distinct.to_numpy().astype(np.int64), 100)
            if found := weeks.first_days(years, numbers, numbering):
                stamps = column.replace_strict(distinct, pl.Series(found[0]).cast(pl.Date))
                return stamps, replace(clock, kind="yyyyww", freq="W", numbering=found[1])
        if not days.has_nulls():
            if kind == "yyyymm":
                return column.replace_strict(distinct, days), replace(clock, kind="yyyymm", freq="M")
            return column.replace_strict(distinct, days), replace(clock, kind="yyyymmdd")
        # A counter passes through every ending; these skip the same ones each year or month.
        ends = distinct % 100
        if high - low > 100 and ends.is_between(0, 54).all() and (ends <= 2).any():
            raise InputError(
                f"Column {quoted(column.name)} looks like dates or weeks written as digits, but "
                f"{distinct.filter(days.is_null()).min()!s} is not a date. "
                "Write dates as 2024-01-31 and weeks as 2024-W05."
            )
    return column, clock


def _on_clock(column: pl.Series, clock: Clock, known: Clock) -> pl.Series:
    if clock.dated != known.dated:
        found, wanted = ("dates", "integers") if clock.dated else ("integers", "dates")
        raise InputError(
            f"Column {quoted(column.name)} holds {found}, but the model was fitted with {wanted} as time. "
            f"Give {wanted} here too."
        )
    if (clock.zone is None) == (known.zone is None):
        return column
    return pl.Series(column.name, from_wall(to_wall(ticks_of(column), clock.zone), known.zone))
