"""Placing rows on their series' grids, and refusing stamps that do not belong there."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import polars as pl

from jarima.data.calendars import opening_hours
from jarima.data.calendars.calendar import Calendar, Origins
from jarima.data.calendars.clocks import Clock, ticks_of
from jarima.data.calendars.days import YEAR
from jarima.data.calendars.frequency import Frequency, parse_frequency
from jarima.data.calendars.inference import Stamps, infer_calendar
from jarima.data.calendars.patterns import DaysOfYear
from jarima.data.calendars.zones import DAY
from jarima.data.columns.repeats import RepeatedRows, ids_remedy, labels
from jarima.data.columns.roles import Roles
from jarima.data.panel import offsets_of, ranges
from jarima.data.phrases import option, quoted, setting
from jarima.data.stretches import in_threads
from jarima.data.tables.rows import Rows
from jarima.errors import InputError
from jarima.validation.limits import (
    MAX_ABSENT_ROWS,
    MAX_GAP_STEPS,
    MAX_GAP_YEARS,
    MAX_LENGTH,
    MAX_OPENING_HOURS,
)

_SLOTS_AT_ONCE = 1 << 20
_SAMPLE_ROWS = 200_000


class Placed(NamedTuple):
    calendar: Calendar
    origins: Origins  # (series,)
    steps: np.ndarray | None  # (rows,) int32 position on the series' grid; None if no row is absent
    lengths: np.ndarray  # (series,)


class OffGrid(InputError):
    """Some stamps lie between the steps of the calendar."""


class Events(OffGrid, RepeatedRows):
    """The stamps have no step at all. Their rows may be added up, once each series has its own."""

    def remedy(self, table: pl.DataFrame, roles: Roles) -> str:
        added = labels(table, list(roles.ids), list(roles.times), [])
        return ids_remedy(table, added, {"id": [*roles.ids, *added]}) if added else self.args[1]


def place(rows: Rows, freq: Frequency, sparse: bool = False) -> Placed:
    """With `sparse`, absent rows are to be expected, and say nothing about a series' calendar."""
    is_named = freq is not None and not isinstance(freq, Calendar)
    placed = _on_named(rows, freq) if is_named else _on_found(rows, freq, sparse)
    if (steps := placed.steps) is None:
        return placed
    check_gaps(rows, placed.calendar, steps, np.zeros_like(placed.lengths))
    if is_named or sparse:
        return placed
    _check_one_frequency(rows, placed, steps)
    return _with_own_hours(rows, placed, steps)


def place_on(rows: Rows, calendar: Calendar, is_named: bool = False) -> Placed:
    placed = _place_on(rows, calendar)
    if not isinstance(placed, Placed):
        raise _off_grid(rows, calendar, int(placed[0]), is_named)
    return placed


def _sample(rows: Rows) -> np.ndarray:
    sample = np.arange(0, rows.counts.size, 1 + rows.offsets[-1] // _SAMPLE_ROWS)
    return np.union1d(sample, [rows.counts.argmax()])


def _on_found(rows: Rows, agreed: Frequency, sparse: bool) -> Placed:
    """Find the calendar from a sample of the series, which grows by any that turn out not to fit it."""
    if isinstance(agreed, Calendar):
        return place_on(rows, agreed)
    sample = _sample(rows)
    while True:
        calendar = _found_calendar(rows, sample, sparse)
        placed = _place_on(rows, calendar)
        if isinstance(placed, Placed):
            return placed
        if np.isin(placed, sample).any():
            raise _off_grid(rows, calendar, int(placed[0]), False)
        sample = np.union1d(sample, placed)


def _on_named(rows: Rows, freq: Frequency) -> Placed:
    """Months may turn out to be fiscal ones, and days those of a zone that the stamps do not name."""
    calendar = named_calendar(freq, rows.clock)
    if isinstance(placed := _place_on(rows, calendar), Placed):
        return placed
    found = infer_calendar(Stamps(*rows.ticks(_sample(rows))), rows.clock.dated, rows.clock.zone)
    is_alike = found is not None and abs(found.duration / calendar.duration - 1) < 0.02
    if found and is_alike and isinstance(other := _place_on(rows, found), Placed):
        return other
    raise _off_grid(rows, calendar, int(placed[0]), True)


def _found_calendar(rows: Rows, sample: np.ndarray, sparse: bool) -> Calendar:
    clock = rows.clock
    if clock.numbering == "january" or (clock.numbering == "decimal" and clock.periods == 52):
        return Calendar.of(DaysOfYear(7, clock.periods or 53), None)
    if inferred := infer_calendar(Stamps(*rows.ticks(sample)), clock.dated, clock.zone, sparse):
        return inferred
    if (freq := clock.freq if clock.dated else 1) is None:
        raise InputError(
            "No series has two rows, so the frequency cannot be told from the stamps. "
            f"Set {option('freq')}, such as 'D' or 'M', or check that {option('id')} is the right column."
        )
    return named_calendar(freq, clock)


def named_calendar(freq: Frequency, clock: Clock) -> Calendar:
    calendar = parse_frequency(freq, clock.zone)
    if not clock.dated and calendar.unit == "month" and calendar.step % 12 == 0:
        return Calendar("integer", calendar.step // 12)  # plain years
    if clock.dated == (calendar.unit == "integer"):
        remedy = "dates; use one such as 'D' or 'M'" if clock.dated else f"integers; set {option('season')}"
        raise InputError(f"The frequency {quoted(freq)} does not suit a time column of {remedy} instead.")
    if clock.kind != "datetime" and calendar.unit == "microsecond" and calendar.step % DAY:
        raise InputError(
            f"The frequency {quoted(freq)} means {calendar}, but the time column has only dates. "
            "Use one such as 'D' or 'M'."
        )
    return calendar


def _place_on(rows: Rows, calendar: Calendar, rules: np.ndarray | None = None) -> Placed | np.ndarray:
    """The rows' places, or some series that do not fit the calendar."""
    counts, blocks = rows.counts, rows.blocks()
    origins = Origins(np.empty(counts.size, np.int64), np.empty(counts.size, np.int16))
    lengths, steps = counts.copy(), np.empty(rows.offsets[-1], np.int32)

    def misfits_in(block: tuple[slice, slice]) -> np.ndarray | None:
        series, span = block
        ticks, sizes = rows.ticks_at(span), counts[series]
        if rules is None and share_stamps(ticks, sizes):
            ticks, sizes = ticks[: sizes[0]], sizes[:1]  # One series will do for all.
        offsets = offsets_of(sizes)
        found = calendar.origins(ticks, offsets)
        found = found if rules is None else found._replace(rule=rules[series])
        origins.first[series], origins.rule[series] = found
        if sizes.max() <= MAX_LENGTH and calendar.is_unbroken(ticks, offsets):
            return None
        positions, exact = calendar.locate(found.repeat(sizes), ticks)
        if not exact.all():
            return series.start + np.flatnonzero(~np.logical_and.reduceat(exact, offsets[:-1]))
        if positions.max() >= MAX_LENGTH:
            raise _too_long(rows, calendar, rows.series_of(span.start + positions.argmax()))
        lengths[series] = positions[offsets[1:] - 1] + 1
        if (lengths[series] != counts[series]).any():
            steps[span].reshape(-1, ticks.size)[:] = positions
        return None

    for misfits in in_threads(misfits_in, blocks):
        if misfits is not None:
            return misfits
    if (lengths == counts).all():
        return Placed(calendar, origins, None, lengths)
    for series, span in blocks:
        if (lengths[series] == counts[series]).all():
            steps[span] = ranges(0, counts[series])
    return Placed(calendar, origins, steps, lengths)


def share_stamps(ticks: np.ndarray, counts: np.ndarray) -> bool:
    """Whether series of so many rows, which lie end to end, all have the same stamps."""
    return bool((counts == counts[0]).all() and (ticks.reshape(counts.size, -1) == ticks[: counts[0]]).all())


def _with_own_hours(rows: Rows, placed: Placed, steps: np.ndarray) -> Placed:
    """Shops in one table may close at different times, which the table's calendar takes for gaps."""
    counts = rows.counts
    series = np.flatnonzero((placed.lengths >= counts + 2) & (24 * counts >= placed.lengths) & (counts >= 6))
    if not series.size or not (in_week := placed.calendar.steps_in_week):
        return placed
    # Most series with gaps still have a row at each time of the week, which is quick to see.
    if in_week < 64:
        bits, seen = 1 << np.arange(in_week), np.empty(counts.size, np.int64)
        for some, block in rows.blocks():
            seen[some] = np.bitwise_or.reduceat(
                bits[steps[block] % in_week], rows.offsets[some] - block.start
            )
        series = series[seen[series] != bits.sum()]
    calendar, rules = own_hours(rows, series, placed.calendar)
    if not rules.any():
        return placed
    # The clocks may repeat or skip an hour that is open, and then only elapsed time will do.
    other = _place_on(rows, calendar, rules)
    return other if isinstance(other, Placed) else placed


def own_hours(rows: Rows, series: np.ndarray, calendar: Calendar) -> tuple[Calendar, np.ndarray]:
    """The calendar with the hours of these series added, and the rules of all the series."""
    rules, zone = np.zeros(rows.counts.size, np.int16), calendar.zone or rows.clock.zone
    if not series.size or (hours := opening_hours.hours_of(calendar)) is None:
        return calendar, rules
    for some in np.array_split(series, 1 + series.size * hours.open.shape[1] // _SLOTS_AT_ONCE):
        hours, rules[some] = opening_hours.of_series(*rows.ticks(some), hours, zone)
        if len(hours.weeks) > MAX_OPENING_HOURS:
            return calendar, 0 * rules
    return Calendar.of(hours, zone), rules


def _off_grid(rows: Rows, calendar: Calendar, series: int, is_named: bool) -> InputError:
    ticks, _ = rows.ticks(np.array([series]))
    # The first stamp may be the stray one, so measure from whichever of a few agrees with most.
    references = calendar.origins(ticks[np.linspace(0, ticks.size - 1, 7).astype(int)], np.arange(8))
    trials = [calendar.locate(references.take(np.full(ticks.size, i)), ticks)[1] for i in range(7)]
    exact = max(trials, key=np.sum)
    problem = (
        f"The stamp {rows.clock.text(ticks[exact.argmin()])} of {rows.name(series)} does not fit {calendar}"
        + (f" from {rows.clock.text(ticks[exact.argmax()])}" if exact.any() else "")
        + ". Correct it, or round the stamps to one frequency."
    )
    if is_named:
        remedy = f"To add up the rows in each step, set {setting(repeats='sum')}."
    elif rows.clock.dated and exact.mean() < 0.75:
        orders = setting(freq="D", repeats="sum", absent="zero")
        remedy = f"If the rows are orders or events, get a total for each day with {orders}."
    else:
        return OffGrid(f"{problem} If the data have another step, with rows absent, set {option('freq')}.")
    # In one regular series, a column such as the weekday tells rows apart, but no series.
    moves = np.diff(ticks)
    is_regular = moves.size and np.isclose(moves, np.median(moves), 0.15).mean() > 0.75
    return OffGrid(f"{problem} {remedy}") if is_regular and is_named else Events(problem, remedy)


def _too_long(rows: Rows, calendar: Calendar, series: int) -> InputError:
    return InputError(
        f"From {rows.stamp(rows.offsets[series])} to {rows.stamp(rows.offsets[series + 1] - 1)} in "
        f"{calendar}, {rows.name(series)} is longer than the limit of {MAX_LENGTH:,} steps. "
        "Correct a mistyped stamp, or use a coarser step or less history."
    )


def _moves(rows: Rows, steps: np.ndarray, series: slice, block: slice) -> tuple[np.ndarray, np.ndarray]:
    """Steps since the row before, 0 for a series' first row; and where the series start."""
    starts = rows.offsets[series] - block.start
    moves = np.diff(steps[block], prepend=0)
    moves[starts] = 0
    return moves, starts


def check_gaps(rows: Rows, calendar: Calendar, steps: np.ndarray, before: np.ndarray) -> None:
    """Refuse gaps that look like mistyped stamps, or would fill the memory. `before` is earlier history."""
    lengths = np.maximum(steps[rows.offsets[1:] - 1] + 1, before)
    absent = lengths - before - rows.counts
    if absent.max() <= 0 and not before.any():
        return
    limit = _longest_gap(rows, calendar)
    for series, block in rows.blocks():
        moves, starts = _moves(rows, steps, series, block)
        moves[starts] = steps[block][starts] - before[series] + 1
        longest = np.maximum.reduceat(moves, starts)
        if (suspect := (longest > limit) & (2 * longest > lengths[series])).any():
            which = series.start + int(suspect.argmax())
            own = slice(rows.offsets[which] - block.start, rows.offsets[which + 1] - block.start)
            row = rows.offsets[which] + int(moves[own].argmax())
            last = rows.stamp(row - 1) if row > rows.offsets[which] else "the end of its history"
            raise InputError(
                f"In {rows.name(which)}, the gap between {last} and {rows.stamp(row)} is longer than all the "
                f"rest ({moves[own].max():,} {calendar}). Correct the stamp that is mistyped, or drop the "
                "rows on one side of the gap."
            )
    if absent.sum() > MAX_ABSENT_ROWS + 4 * steps.size:
        raise InputError(
            f"In {calendar}, {absent.sum():,} rows are absent beside the {steps.size:,} that are there, most "
            f"of all in {rows.name(absent.argmax())}. That is past the limit of {MAX_ABSENT_ROWS:,}: "
            "aggregate to a coarser step, or forecast fewer series at a time."
        )


def check_padding(rows: Rows, calendar: Calendar, padding: np.ndarray) -> None:
    """For the steps that each series gains to reach the table's last stamp, which may be mistyped."""
    if padding.size > 1 and np.partition(padding, 1)[1] > _longest_gap(rows, calendar):
        row = int(ticks_of(rows.stamps).argmax())
        raise InputError(
            f"The stamp {rows.stamp(row)} of {rows.name(rows.series_of(row))} lies far beyond those of every "
            "other series, and all would be carried on up to it. Correct it, or drop the row."
        )
    if padding.sum() > MAX_ABSENT_ROWS + 4 * rows.values.size:
        raise InputError(
            f"In {calendar}, the series need {padding.sum():,} steps to reach the table's last stamp. That "
            f"is past the limit of {MAX_ABSENT_ROWS:,}: use a coarser step, or fewer series at a time."
        )


def _longest_gap(rows: Rows, calendar: Calendar) -> float:
    if rows.clock.dated:
        year = YEAR / calendar.duration
        # A mistyped year opens a gap of most of a year at least; an outage of minute data is not one.
        return max(min(MAX_GAP_STEPS, MAX_GAP_YEARS * year), 0.8 * year, 10)
    low, high = np.quantile(ticks_of(rows.stamps.head(10_000)), [0.2, 0.8])
    plain_years = low >= 1700 and high <= 2100
    return max(MAX_GAP_YEARS / calendar.step, 10) if plain_years else MAX_GAP_STEPS


def _check_one_frequency(rows: Rows, placed: Placed, steps: np.ndarray) -> None:
    """A quarterly series among monthly ones would otherwise pass as monthly with gaps."""
    counts = rows.counts
    sparse = (counts >= 8) & (placed.lengths >= 2 * counts - 1)
    if not sparse.any():
        return
    for series, block in rows.blocks():
        moves, starts = _moves(rows, steps, series, block)
        longest = np.maximum.reduceat(moves, starts)
        moves[starts] = longest
        if (coarser := sparse[series] & (longest <= 1.16 * np.minimum.reduceat(moves, starts))).any():
            which = series.start + int(coarser.argmax())
            row = rows.offsets[which]
            raise InputError(
                f"The table mixes frequencies: some series move in {placed.calendar}, but {rows.name(which)} "
                f"goes {rows.stamp(row)}, {rows.stamp(row + 1)}, {rows.stamp(row + 2)} and so on. Forecast "
                f"each frequency on its own, or set {option('freq')} to treat the steps between as gaps."
            )
