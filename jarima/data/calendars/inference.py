"""Finding the calendar from the stamps."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from jarima.data.calendars import opening_hours
from jarima.data.calendars.calendar import Calendar
from jarima.data.calendars.dated_patterns import find_pattern
from jarima.data.calendars.days import WEEK, YEAR, weekday_of
from jarima.data.calendars.patterns import OpeningHours
from jarima.data.calendars.zones import DAY, HOUR, fixed_offset, local_zone, to_wall


class Stamps:
    """Those of some series, each ascending, end to end."""

    def __init__(self, ticks: np.ndarray, offsets: np.ndarray) -> None:
        self.ticks, self.offsets = ticks, offsets
        self.within = np.ones(ticks.size - 1, bool)  # whether a stamp and the next are of one series
        self.within[offsets[1:-1] - 1] = False

    def moves(self, calendar: Calendar) -> np.ndarray:
        return np.diff(calendar.count(to_wall(self.ticks, calendar.zone)))[self.within]

    def coarsest(self, unit: Any, zone: str | None = None) -> Calendar:
        return Calendar(unit, max(int(np.gcd.reduce(self.moves(Calendar(unit, 1, zone)))), 1), zone)

    def fit(self, calendar: Calendar) -> bool:
        origins = calendar.origins(self.ticks, self.offsets).repeat(np.diff(self.offsets))
        return bool(calendar.locate(origins, self.ticks)[1].all())


def infer_calendar(stamps: Stamps, dated: bool, zone: str | None, sparse: bool = False) -> Calendar | None:
    """None if no series has two stamps. With `sparse`, any share of the days may be absent.

    Nearly any stamps fit some fine grid with enough gaps. Where that is not believable the result is
    the usual step instead, so that the stamps that stray from it can be refused by name.
    """
    if not stamps.within.any():
        return None
    if dated and (zone is None or fixed_offset(zone) is not None):
        local = local_zone(stamps.ticks, np.diff(stamps.ticks)[stamps.within], zone is not None)
        if local and (found := _in_zone(stamps, dated, local, sparse)).zone == local and stamps.fit(found):
            return found
    return _in_zone(stamps, dated, zone, sparse)


def common_calendar(calendars: Sequence[Calendar]) -> Calendar:
    """For the parts of a table: the finest, and open whenever any of them is."""
    hours = [opening_hours.hours_of(calendar) for calendar in calendars]
    zones = [calendar.zone for calendar in calendars if calendar.hours]
    if zones and hours[0] and all(each and each.slot == hours[0].slot for each in hours):
        week = np.any([each.open[0] for each in hours if each], 0)
        return Calendar.of(OpeningHours(hours[0].slot, (opening_hours.as_text(week),)), zones[0])
    return min(calendars, key=lambda calendar: calendar.duration)


def _in_zone(stamps: Stamps, dated: bool, zone: str | None, sparse: bool) -> Calendar:
    may_be_monthly = dated and np.diff(stamps.ticks)[stamps.within].min() > 25 * DAY
    if may_be_monthly and stamps.fit(monthly := stamps.coarsest("month", zone)):
        return monthly
    finest = _finest(stamps, zone) if dated else stamps.coarsest("integer")
    moves = stamps.moves(finest)
    if (moves == finest.step).all():
        return finest
    usual = _usual_calendar(moves, finest, zone)
    believable = _believable(moves // finest.step, stamps.moves(usual) == usual.step, finest)
    plain = finest if believable or (sparse and (not dated or finest.step % DAY == 0)) else usual
    if not dated:
        return plain
    wall = to_wall(stamps.ticks, zone)
    if plain == finest and finest.step == DAY:
        weekdays = weekday_of(wall // DAY)
        if (weekdays < 5).all() and (np.diff(weekdays)[stamps.within] < 0).any():
            plain = Calendar("weekday", 1, finest.zone)

    pattern = find_pattern(np.unique(wall // DAY)) if finest.step in (DAY, WEEK) else None
    slot = finest.step if finest.step == DAY else stamps.coarsest("microsecond", zone).step
    hours = opening_hours.hours_of(plain) if plain.unit == "weekday" else opening_hours.always_open(slot)
    if hours and not pattern:
        pattern = opening_hours.of_table(wall, hours, 0.5 if believable else opening_hours.WELL_FILLED)
    return Calendar.of(pattern, zone) if pattern and stamps.fit(Calendar.of(pattern, zone)) else plain


def _finest(stamps: Stamps, zone: str | None) -> Calendar:
    """The longest step that every move is a multiple of, in elapsed time or on the wall clock."""
    elapsed, by_wall = stamps.coarsest("microsecond"), stamps.coarsest("microsecond", zone)
    if by_wall.step >= max(elapsed.step + 1, 2 * HOUR) or by_wall.step % DAY == 0:
        return by_wall if stamps.fit(by_wall) else elapsed
    daily = Calendar("microsecond", DAY, zone)
    # A midnight that the clocks skipped is an hour late.
    return daily if zone and elapsed.step < DAY and stamps.fit(daily) else elapsed


def _usual_calendar(moves: np.ndarray, finest: Calendar, zone: str | None) -> Calendar:
    if finest.unit == "microsecond":
        months = np.round(moves / (YEAR / 12))
        monthly = (months > 0) & (np.abs(moves - months * YEAR / 12) < 2.5 * DAY)
        if monthly.mean() >= 0.5 and (moves % WEEK != 0).mean() > 0.2:
            return Calendar("month", _commonest(months[monthly]), zone)
    return Calendar(finest.unit, max(_commonest(moves), 1), finest.zone)


def _commonest(values: np.ndarray) -> int:
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()])


def _believable(steps: np.ndarray, usual: np.ndarray, finest: Calendar) -> bool:
    """Whether moves of so many `steps` are a fine grid with absent rows, rather than strays."""
    single = steps == 1
    if single.mean() >= 0.5 or (finest.unit == "microsecond" and finest.step % WEEK == 0):
        return True
    if usual.mean() >= 0.75 and usual.sum() >= 8:
        return False
    return bool(np.median(steps) <= 3 or (single.sum() >= 2 and single.mean() >= 0.02))
