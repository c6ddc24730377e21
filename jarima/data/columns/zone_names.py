"""The name of a column's time zone, whichever library's object stands for it."""

from __future__ import annotations

import datetime as dt
import re
from typing import Any

import polars as pl

from jarima.data.calendars.zones import fixed_offset
from jarima.data.phrases import quoted
from jarima.errors import InputError


def of_pandas(column: Any) -> str | None:
    """A name such as Asia/Tokyo, or an offset such as -07:00."""
    zone = column.dt.tz
    if zone is None:
        return None
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):
        return checked(name, column.name)
    if (offset := zone.utcoffset(None)) is not None:  # Its label, such as PDT, says no more.
        return _as_text(offset)
    if match := re.search(r"tzfile\('(?:.*zoneinfo[/\\]+)?([A-Z][^']*)", repr(zone)):
        return checked(match[1].replace("\\\\", "/"), column.name)
    year = dt.date.today().year
    offsets = {zone.utcoffset(dt.datetime(year, month, 1)) for month in (1, 7)}
    return _as_text(offsets.pop()) if len(offsets) == 1 else checked(repr(zone), column.name)


def checked(name: str | None, column: str) -> str | None:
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


def _as_text(offset: dt.timedelta) -> str:
    hours, minutes = divmod(abs(offset) // dt.timedelta(minutes=1), 60)
    return f"{'-' if offset < dt.timedelta(0) else '+'}{hours:02}:{minutes:02}" if offset else "UTC"
