"""A table's time, from one column or several, as integers, dates or timestamps."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import polars as pl

from jarima.data.calendars.calendar import Calendar
from jarima.data.calendars.clocks import Clock
from jarima.data.calendars.frequency import Frequency, parse_frequency
from jarima.data.columns import stamp_parts
from jarima.data.columns.sources import TableSource
from jarima.data.phrases import quoted
from jarima.data.text.dates import parse_stamps
from jarima.data.text.periods import read_periods
from jarima.errors import InputError


class Times(NamedTuple):
    stamps: pl.Series  # null where the cell is blank
    clock: Clock
    notes: tuple[str, ...] = ()
    wanted: pl.Series | None = None  # the rows of one frequency, in a table that stacks several


def read_times(
    source: TableSource, names: tuple[str, ...], known: Clock | None, freq: Frequency = None
) -> Times:
    """`known` is the clock of a fit that these rows go with."""
    if len(names) == 1:
        return _read(*source.stamps(names[0]), known, freq)
    table = pl.DataFrame([source.column(name) for name in names])
    parts = known.parts if known and len(known.parts) == len(names) else stamp_parts.parts_of(table)
    times = _read(stamp_parts.joined(table, parts), Clock(), known, freq)
    return times._replace(clock=replace(times.clock, parts=parts))


def _read(column: pl.Series, clock: Clock, known: Clock | None, freq: Frequency) -> Times:
    is_decimal = column.dtype.is_float() or (known is not None and known.numbering == "decimal")
    if column.dtype != pl.String and not (is_decimal and column.dtype.is_numeric()):
        return Times(column, clock)
    column = column.fill_nan(None) if column.dtype.is_float() else column
    distinct = column.drop_nulls().unique(maintain_order=True)
    if periods := read_periods(distinct, known, _stacked_kind(freq)):
        stamps = column.replace_strict(distinct, periods.stamps, default=None)
        wanted = None if periods.others is None else ~column.is_in(periods.others.implode()).fill_null(False)
        return Times(stamps, periods.clock, periods.notes, wanted)
    if column.dtype != pl.String:
        return Times(column, clock)
    stamps, notes, implied = parse_stamps(column, distinct=distinct)
    return Times(stamps, Clock(freq=implied), notes)


def _stacked_kind(freq: Frequency) -> str | None:
    calendar = freq if freq is None or isinstance(freq, Calendar) else parse_frequency(freq)
    return {1: "M", 3: "Q", 12: "Y"}.get(calendar.step) if calendar and calendar.unit == "month" else None


def filled_rows(
    labels: Sequence[pl.Series], stamps: Sequence[pl.Series], values: pl.Series, first_row: int = 1
) -> pl.Series | None:
    """Rows without an id or a stamp are dropped if they hold no number, and refused if they do."""
    kept = None
    for column, what in [*((each, "id") for each in labels), *((each, "time") for each in stamps)]:
        if not (column.has_nulls() or column.dtype.is_float()):
            continue
        absent = (column.fill_nan(None) if column.dtype.is_float() else column).is_null()
        if (lost := absent & values.cast(pl.Float64).fill_nan(None).is_not_null()).any():
            raise InputError(
                f"Row {lost.arg_true()[0] + first_row:,} has a value but no {what} in column "
                f"{quoted(column.name)}. Fill it in, or remove the row."
            )
        kept = ~absent if kept is None else kept & ~absent
    if kept is not None and not kept.any():
        raise InputError("The table has only blank rows. Give at least one observation.")
    return kept
