"""Between instants and what a wall clock shows. Both are int64 microseconds since 1970."""

from __future__ import annotations

import re

import numpy as np

SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR


def fixed_offset(zone: str) -> int | None:
    """The offset of a zone such as `UTC` or `+05:30`; None for a named zone."""
    if zone == "UTC":
        return 0
    match = re.fullmatch(r"(?:UTC)?([+-])(\d\d):(\d\d)", zone)
    return int(match[1] + "1") * (int(match[2]) * HOUR + int(match[3]) * MINUTE) if match else None


def to_wall(instants: np.ndarray, zone: str | None) -> np.ndarray:
    if zone is None:
        return instants
    if (offset := fixed_offset(zone)) is not None:
        return instants + offset
    import polars as pl

    zoned = pl.Series(instants).cast(pl.Datetime("us", "UTC")).dt.convert_time_zone(zone)
    return zoned.dt.replace_time_zone(None).to_physical().to_numpy()


def from_wall(wall: np.ndarray, zone: str | None) -> np.ndarray:
    """A time that occurs twice is its first instant; one that the clocks skip moves forward with them."""
    if zone is None:
        return wall
    if (offset := fixed_offset(zone)) is not None:
        return wall - offset
    import polars as pl

    def localise(times: np.ndarray) -> pl.Series:
        naive = pl.Series(times).cast(pl.Datetime("us"))
        return naive.dt.replace_time_zone(zone, ambiguous="earliest", non_existent="null").to_physical()

    instants = localise(wall)
    if instants.has_nulls():
        instants = instants.zip_with(instants.is_not_null(), localise(wall - DAY) + DAY)
    return instants.to_numpy()
