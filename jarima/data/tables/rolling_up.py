"""Rolling rows up to a coarser step, without the unfinished periods at the ends."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from jarima.data.calendars.calendar import Calendar
from jarima.data.calendars.clocks import ticks_of
from jarima.data.calendars.coarser import Rollup, period_calendar, period_stamps
from jarima.data.calendars.zones import DAY
from jarima.data.phrases import listed
from jarima.data.tables.placing import Placed, named_calendar, place
from jarima.data.tables.rows import Rows, merge_repeats
from jarima.errors import InputError

_REGULAR = 0.9  # With rows at this share of its steps, a series begins and ends where its rows do.


class Rolled(NamedTuple):
    rows: Rows | None  # None if no period is finished
    calendar: Calendar
    rollup: Rollup
    last: int  # no finished period has a later stamp


def rolled_up(rows: Rows, freq: str, how: str, sparse: bool, span: tuple[int, int] | None) -> Rolled:
    """`rows` may repeat. With `sparse`, or few rows, a series' ends are those of the table, or `span`."""
    ticks, placed = ticks_of(rows.stamps), _fine_places(rows, None)
    fine = placed.calendar if placed else None
    rollup = Rollup(freq, fine, *(span or (int(ticks.min()), int(ticks.max()))))
    calendar = period_calendar(named_calendar(freq, rows.clock), _zone(rows, rollup))
    return _finished(rows, rollup, calendar, how, None if sparse else placed, None)


def rolled_on(
    rows: Rows,
    earlier: Rollup,
    calendar: Calendar,
    how: str,
    sparse: bool,
    span: tuple[int, int] | None = None,
) -> Rolled:
    """For rows that continue a fit. They may be a part of a table, whose ends are `span`."""
    ticks = ticks_of(rows.stamps) if span is None else np.array(span)
    if earlier.unfinished is not None and ticks.min() > earlier.unfinished:
        raise InputError(
            f"The rows from {rows.clock.text(earlier.unfinished)} on were left out of the fit, since their "
            f"period was unfinished, and the new rows begin at {rows.clock.text(ticks.min())}. "
            "Give those rows again with the new ones."
        )
    rollup = replace(earlier, first=int(ticks.min()), last=max(int(ticks.max()), earlier.last))
    placed = None if sparse or earlier.fine is None else _fine_places(rows, earlier.fine)
    return _finished(rows, rollup, calendar, how, placed, earlier)


def in_periods(rows: Rows, rollup: Rollup, calendar: Calendar, how: str) -> Rows:
    """Every period, finished or not."""
    stamps = period_stamps(ticks_of(rows.stamps), rollup.freq, calendar, _zone(rows, rollup))
    return merge_repeats(replace(rows, stamps=pl.Series(stamps), may_repeat=True), how)


def _zone(rows: Rows, rollup: Rollup) -> str | None:
    return (rollup.fine.zone if rollup.fine else None) or rows.clock.zone


def _fine_places(rows: Rows, fine: Calendar | None) -> Placed | None:
    """None for stamps as irregular as the times of orders, which is no fault here."""
    merged = merge_repeats(rows, "mean")
    with suppress(InputError):
        placed = place(merged, fine, sparse=False)
        if placed.calendar.duration >= DAY or 2 * merged.values.size >= placed.lengths.sum():
            return placed
    return None


def _finished(
    rows: Rows, rollup: Rollup, calendar: Calendar, how: str, placed: Placed | None, earlier: Rollup | None
) -> Rolled:
    def periods(ticks: np.ndarray) -> np.ndarray:
        return period_stamps(ticks, rollup.freq, calendar, _zone(rows, rollup))

    ticks, ends = ticks_of(rows.stamps), np.array([rollup.first, rollup.last])
    own, counts = periods(ticks), rows.counts
    fine = rollup.fine or Calendar(
        "microsecond" if rows.clock.dated else "integer", DAY if rows.clock.dated else 1, rows.clock.zone
    )
    # A period is unfinished if the step beyond the rows' end falls in it too.
    beyond = fine.ticks(fine.origins(ends, np.arange(3)), np.array([-1, 1]))
    outside = np.repeat(periods(beyond)[:, None], counts.size, 1)
    if placed is not None:
        steps = placed.lengths
        if placed.steps is not None:
            steps = np.diff(np.append(np.flatnonzero(placed.steps == 0), placed.steps.size))
        regular = (steps >= 3) & (steps >= _REGULAR * placed.lengths)
        for side, step in enumerate((np.full(counts.size, -1), placed.lengths)):
            outside[side, regular] = periods(placed.calendar.ticks(placed.origins, step))[regular]
    at_start, at_end = (own == side.repeat(counts) for side in outside)
    if earlier is not None:  # A period that the fit has not reached begins with these rows.
        at_start &= own <= periods(np.array([earlier.last]))[0] - (earlier.unfinished is not None)
    whole = in_periods(rows, rollup, calendar, how)
    only_rounded = rollup.fine is None and earlier is None and whole.values.size == ticks.size
    left_out = (at_start | at_end) & (not only_rounded)

    last = int(periods(ends)[1])
    is_open = not only_rounded and periods(beyond)[1] == last
    waiting = ticks[at_end & left_out & (own == last)]
    rollup = replace(rollup, unfinished=int(waiting.min()) if waiting.size else None)
    notes = [f"Rows were rolled up to their {how} over {calendar}."]
    if left_out.any():
        notes.append(
            f"{left_out.sum():,} rows lie in unfinished periods at the ends, such as that of "
            f"{rows.clock.text(own[left_out][-1])}, and were left out."
        )
    elif rollup.fine is None and calendar.duration <= DAY and rows.clock.dated:
        notes.append("The stamps are irregular, so the first and last periods are taken to be whole.")
    is_summed = ~left_out if rows.unavailable is None else ~left_out & ~rows.unavailable
    if how == "sum" and (blank := np.isnan(rows.values[is_summed]).sum()):
        notes.append(f"{blank:,} blank values count for nothing in those sums.")
    if (lost := np.logical_and.reduceat(left_out, rows.offsets[:-1])).any():
        notes.append(
            f"These series have no finished period: {listed(rows.ids.keys.filter(lost).head(99), 4)}."
        )
    if left_out.all():
        return Rolled(None, calendar, rollup, last - int(is_open))
    kept = in_periods(rows.where(~left_out), rollup, calendar, how) if left_out.any() else whole
    # The first day of a month is no week.
    clock = replace(rows.clock, kind="date", dtype=None) if rows.clock.kind == "yyyyww" else rows.clock
    return Rolled(
        replace(kept, clock=clock, notes=(*rows.notes, *notes)), calendar, rollup, last - int(is_open)
    )
