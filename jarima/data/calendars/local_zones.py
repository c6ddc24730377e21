"""Finding the time zone behind stamps that were stored in UTC, from the way its clocks change."""

from __future__ import annotations

import numpy as np

from jarima.data.calendars.zones import DAY, HOUR, MINUTE, to_wall

# One zone for each of the widely used ways of changing the clocks.
_ZONES = """Europe/Berlin Europe/London Europe/Athens America/New_York America/Chicago America/Denver
America/Los_Angeles America/Anchorage America/Halifax America/St_Johns Australia/Sydney Australia/Adelaide
Pacific/Auckland America/Santiago America/Sao_Paulo America/Mexico_City America/Asuncion Atlantic/Azores
Asia/Jerusalem Asia/Beirut Africa/Cairo Asia/Tehran Europe/Moscow""".split()  # noqa: SIM905
_MOST_STAMPS = 20_000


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
