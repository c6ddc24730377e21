"""Telling the times of the week that are closed from rows that merely happen to be absent."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from jarima.data.calendars.calendar import Calendar
from jarima.data.calendars.days import WEEK
from jarima.data.calendars.patterns import WEEKDAYS, OpeningHours, slots_of
from jarima.data.calendars.zones import DAY, MINUTE, to_wall

# A time is closed if rows, absent at the rate of the open times, would always miss it only this rarely.
_CHANCE = 1e-4
WELL_FILLED = 0.75  # of its open times, a series needs rows at this share to have hours of its own


class InferredHours(NamedTuple):
    open: np.ndarray  # (series, slots in a week) bool
    filled: np.ndarray  # (series,) the share of its usual times that have a row


def hours_of(calendar: Calendar) -> OpeningHours | None:
    """The same steps as opening hours, if they can be written so."""
    if isinstance(calendar.pattern, OpeningHours):
        return calendar.pattern
    if calendar.unit == "weekday" and calendar.step == 1:
        return OpeningHours(DAY, (WEEKDAYS,))
    return always_open(calendar.step) if calendar.unit == "microsecond" else None


def always_open(slot: int) -> OpeningHours | None:
    return None if slot < MINUTE or DAY % slot else OpeningHours(slot, ("1" * (WEEK // slot),))


def as_text(week: np.ndarray) -> str:
    return (week.astype(np.uint8) + ord("0")).tobytes().decode()


def of_table(wall: np.ndarray, within: OpeningHours, least_filled: float) -> OpeningHours | None:
    """The hours that all these stamps keep, if they are fewer than those of `within`."""
    slots, in_day = np.unique(slots_of(wall, within.slot)), DAY // within.slot
    counts = np.bincount(slots % in_day)
    usual = np.flatnonzero(4 * counts >= np.median(counts[counts > 0]))
    if np.gcd.reduce(np.append(np.diff(usual), in_day)) > 1:
        return None  # The slot is only this short because of a few stray stamps.
    (week,), (filled,) = _open_slots(slots, np.array([0, slots.size]), within.open[0], weekends=True)
    if filled < least_filled or (week == within.open[0]).all():
        return None
    return OpeningHours(within.slot, (as_text(week),))


def of_series(
    ticks: np.ndarray, offsets: np.ndarray, hours: OpeningHours, zone: str | None
) -> tuple[OpeningHours, np.ndarray]:
    """The hours with those added that some of these series keep instead, and each series' rule."""
    slots, table = slots_of(to_wall(ticks, zone), hours.slot), hours.open[0]
    found = _open_slots(slots, offsets, np.ones_like(table), weekends=False)
    seen = _seen(slots, offsets, table.size)
    own = np.where((found.filled >= WELL_FILLED)[:, None], found.open & table, table) | seen
    _, examples, which = np.unique(np.packbits(own, 1), return_index=True, return_inverse=True, axis=0)
    texts = [as_text(own[series]) for series in examples]
    rules = {text: rule for rule, text in enumerate(dict.fromkeys([*hours.weeks, *texts]))}
    return OpeningHours(hours.slot, tuple(rules)), np.array([rules[text] for text in texts])[which.ravel()]


def _seen(slots: np.ndarray, offsets: np.ndarray, in_week: int) -> np.ndarray:
    seen = np.zeros((offsets.size - 1, in_week), bool)
    seen[np.repeat(np.arange(len(seen)), np.diff(offsets)), slots % in_week] = True
    return seen


def _passes_needed(rows: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """(series, 1, 1) how often a time must go by without a row."""
    absent_rate = (np.maximum(expected - rows, 0) + 0.5) / (expected + 1)
    return np.maximum(np.log(_CHANCE) / np.log(absent_rate), 2)[:, None, None]


def _open_slots(slots: np.ndarray, offsets: np.ndarray, within: np.ndarray, weekends: bool) -> InferredHours:
    """Closed are hours that no day has, days without any, and the ends of a day that is shorter.

    With `weekends`, one weekend without a row is enough, as it is for daily data.
    """
    week = np.arange(within.size)
    first, last = slots[offsets[:-1], None], slots[offsets[1:] - 1, None]
    seen = _seen(slots, offsets, week.size).reshape(len(first), 7, -1)
    passes = ((last - week) // week.size - (first - 1 - week) // week.size).reshape(seen.shape)
    hours, days = seen.max(1, keepdims=True), seen.max(2, keepdims=True)
    usual = hours & np.maximum.accumulate(seen, 2) & np.maximum.accumulate(seen[..., ::-1], 2)[..., ::-1]
    rows, expected = np.diff(offsets), (passes * usual).sum((1, 2))
    needed, nights_needed = (
        _passes_needed(rows, n) for n in (expected, (passes * (hours & days)).sum((1, 2)))
    )

    never = np.iinfo(np.int64).max
    nights = np.where(hours, never, (passes * days).sum(1, keepdims=True)).min(2, keepdims=True)
    is_long = 4 * (~hours).sum(2, keepdims=True) >= hours.shape[2]
    closed = ~hours & (nights >= np.where(is_long, nights_needed - 1, np.maximum(nights_needed, 3)).clip(2))
    whole_days = np.where(hours, passes, never).min(2, keepdims=True)
    closed = closed | (~days & (whole_days >= needed))
    closed |= hours & days & ~usual & (passes >= np.maximum(needed, 3))
    if weekends and days[0, :5].all() and not days[0, 5:].any() and whole_days[0, 5:].all():
        closed[0, 5:] = True
    # One step a day among hours, or one a week among days, is a coarser frequency and no pattern.
    several = (hours if hours.shape[2] > 1 else days).sum((1, 2)) > 1
    return InferredHours(within & ~closed.reshape(len(first), -1), several * rows / expected)
