"""Time zones: between instants and what a wall clock shows, and which zone some stamps are in.

Both kinds of time are int64 microseconds since 1970.
"""

from __future__ import annotations

import re

import numpy as np

SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
# One zone for each of the widely used ways of changing the clocks.
_ZONES = """Europe/Berlin Europe/London Europe/Athens America/New_York America/Chicago America/Denver
America/Los_Angeles America/Anchorage America/Halifax America/St_Johns Australia/Sydney Australia/Adelaide
Pacific/Auckland America/Santiago America/Sao_Paulo America/Mexico_City America/Asuncion Atlantic/Azores
Asia/Jerusalem Asia/Beirut Africa/Cairo Asia/Tehran Europe/Moscow""".split()  # noqa: SIM905
_MOST_STAMPS = 20_000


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


def local_zone(ticks: np.ndarray, moves: np.ndarray, several_a_day: bool) -> str | None:
    """The zone in which the stamps fall on the fewest times of day, if those are fewer than in UTC.

    `moves` are the times between neighbours in a series. Without `several_a_day`, one time has to remain.
    """
    step = int(np.gcd.reduce(moves))
    if step % DAY == 0 or step < MINUTE or moves.max() == step:
        return None
    if not several_a_day and moves.min() < DAY - HOUR:
        return None
    distinct = np.unique(ticks)[-_MOST_STAMPS:]
    in_utc = np.unique(distinct % DAY).size
    if in_utc * step >= DAY:
        return None

    def rank(zone: str) -> tuple[int, bool, float]:
        """Zones that change together differ only in the hour: midnight is likeliest, and then daytime."""
        times = np.unique(to_wall(distinct, zone) % DAY)
        return times.size, bool(times.any()), abs(times.mean() - 13 * HOUR)

    best = min(_ZONES, key=rank)
    return best if rank(best)[0] < (in_utc if several_a_day else min(in_utc, 2)) else None
