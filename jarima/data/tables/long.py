"""Long tables as panels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import narwhals as nw
import numpy as np

from jarima.data.calendars.calendar import Calendar, Origins
from jarima.data.calendars.coarser import Rollup
from jarima.data.calendars.frequency import choose_seasons
from jarima.data.calendars.public_holidays import checked_code
from jarima.data.columns.categories import check_all_levels, is_category, levels_of
from jarima.data.columns.form import TableForm
from jarima.data.columns.ids import positions_in
from jarima.data.columns.repeats import RepeatedRows
from jarima.data.columns.roles import Roles, Wanted, choose_roles, obvious
from jarima.data.columns.sources import TableSource
from jarima.data.panel import Panel
from jarima.data.phrases import option, quoted
from jarima.data.stretches import are_finite
from jarima.data.tables import zeros
from jarima.data.tables.cleaning import Cleaned, cleaned, count_by_series
from jarima.data.tables.doubts import note_on_counter, warn_of_codes
from jarima.data.tables.gathering import gathered
from jarima.data.tables.holidays import Holidays
from jarima.data.tables.layout import Layout
from jarima.data.tables.placing import OffGrid, Placed, check_gaps, check_padding, place, place_on
from jarima.data.tables.request import Request
from jarima.data.tables.reshaping import from_rows, skip_header_rows
from jarima.data.tables.rolling_up import rolled_up
from jarima.data.tables.rows import Rows, merge_repeats, read_rows, side_by_side
from jarima.data.text.numbers import without_words
from jarima.errors import InputError


def read_panels(data: Any, request: Request) -> list[tuple[Panel, Layout]]:
    """One for each target."""
    time, target = request.time, request.target
    if nw.dependencies.is_pandas_series(data):
        target = "y" if data.name is None else str(data.name)
        data, time = series_as_frame(data, target, time)
    source = TableSource(data)
    backend = source.backend
    wanted = Wanted.of(request._asdict() | {"time": time, "target": target})
    is_long = target is not None or request.exog is not None or wanted.has_further_columns
    if not is_long and (reshaped := from_rows(source, wanted, request.missing)):
        source, roles, notes = reshaped
    else:
        roles, notes = choose_roles(source.names, source.profile(), wanted)
        source.keep(roles.names)
        notes += skip_header_rows(source, roles)
    roles = roles._replace(levels=request.whole.levels or _levels(source, roles, request))
    check_all_levels(roles.levels)
    for name in filter(roles.levels_of, roles.exog):
        if name in roles.past:
            raise InputError(
                f"{option('past_exog')} takes numbers, but {quoted(name)} is a category. Make it 0 and 1."
            )
        baseline = quoted(first) if (first := roles.levels_of(name)[0]) else "its blanks"
        notes += (f"The regressor {quoted(name)} is a category, whose effects are measured from {baseline}.",)
    return [_read(source, roles._replace(target=name), notes, request, backend) for name in roles.targets]


def _levels(source: TableSource, roles: Roles, request: Request) -> tuple[tuple[str, ...], ...]:
    def of(name: str) -> tuple[str, ...]:
        if source.frame[name].dtype.is_numeric():
            return ()
        column = without_words(source.column(name), request.missing)
        return levels_of(column) if source.is_categorical(name) or is_category(column) else ()

    return tuple(map(of, roles.exog))


class _Gridded(NamedTuple):
    rows: Rows
    placed: Placed
    last: int  # no step of the table has a later stamp
    rollup: Rollup | None = None


def _on_grid(raw: Rows, merged: Rows, request: Request) -> _Gridded:
    """Rows that are finer than the step asked for are rolled up, if they may be combined."""
    freq, sparse, whole = request.freq, request.absent == "zero", request.whole
    may_roll = request.repeats in ("sum", "mean") and freq is not None and not isinstance(freq, Calendar)
    if not whole.is_rolled_up:
        try:
            placed = place(merged, freq, sparse)
        except OffGrid:
            if not may_roll:
                raise
        else:
            last = whole.span[1] if whole.span else merged.ticks_at(merged.offsets[1:] - 1).max()
            return _Gridded(merged, placed, int(last))
    rolled = rolled_up(raw, str(getattr(freq, "freqstr", freq)), request.repeats, sparse, whole.span)
    if rolled.rows is None:
        raise InputError(
            f"The rows do not cover one whole period, in {rolled.calendar}. Choose a finer step."
        )
    placed = place_on(rolled.rows, rolled.calendar)
    if placed.steps is not None:
        check_gaps(rolled.rows, rolled.calendar, placed.steps, 0 * placed.lengths)
    return _Gridded(rolled.rows, placed, rolled.last, rolled.rollup)


def _read(
    source: TableSource, roles: Roles, notes: tuple[str, ...], request: Request, backend: str
) -> tuple[Panel, Layout]:
    raw = read_rows(source, roles, request.missing, freq=request.freq)
    raw = raw.with_blanks_as(request.blank_exog)
    try:
        gridded = _on_grid(raw, merge_repeats(raw, request.repeats), request)
    except RepeatedRows as error:
        raise error.explained(source.names, source.any_column, roles) from None
    rows, (calendar, origins, steps, lengths), last, rollup = gridded
    notes += warn_of_codes(raw, (roles.target, *roles.regressors), request.missing)
    if not obvious("target", [roles.target]):
        notes += note_on_counter(raw, roles.target)
    rows, found = cleaned_rows(rows, roles.regressors, True)
    as_zeros = request.absent == "zero"
    if as_zeros or roles.totals is not None:  # The parts of a sum are all forecast from one step.
        whole = np.maximum(zeros.lengths_up_to(last, calendar, origins), lengths)
        check_padding(rows, calendar, whole - lengths)
        lengths = whole
    cycle = rows.clock.periods if rows.clock.kind == "cycle" and request.season is None else request.season
    main, longer = choose_seasons(cycle, calendar)
    if early := found.unusable.size - found.blank.size:
        notes += (f"{early:,} zeros with a blank regressor, before their series' first sale, were left out.",)
    notes += _note_on_calendar(rows, calendar, origins)
    notes += zeros.note_on_absent_rows(rows.values, int(lengths.sum()), calendar, as_zeros)

    order = rows.ids.keys.arg_sort().to_numpy().astype(np.int64)
    ids = rows.ids.take(order)
    layout = Layout(
        lengths=lengths[order],
        infinite=count_by_series(found.infinite, rows.offsets)[order],
        blank=count_by_series(found.blank, rows.offsets)[order],
        calendar=calendar,
        origins=origins.take(order),
        exog_names=roles.regressors,
        season=main,
        longer_seasons=longer,
        notes=notes + rows.notes,
        form=TableForm(backend, roles, ids, rows.clock, request.repeats, request.absent, rollup),
        holidays=None if request.holidays is None else holidays_of(rows, order, request.holidays),
        missing=request.missing,
        blank_exog=request.blank_exog,
        lead_times=None if rows.lead_times is None else rows.lead_times[order],
        static=None if rows.static is None else rows.static[order],
        last_exog=rows.exog_at(rows.offsets[order + 1] - 1) if as_zeros else None,
    )
    return gathered(rows, order, steps, layout, as_zeros), layout


def _note_on_calendar(rows: Rows, calendar: Calendar, origins: Origins) -> tuple[str, ...]:
    notes = []
    if calendar.zone and calendar.zone != rows.clock.zone:
        notes.append(f"The stamps move with the clocks of {calendar.zone}, and the forecast's will too.")
    if calendar.hours and origins.rule.any():
        series = int(origins.rule.argmax())
        notes.append(
            f"The series are open at different times: {rows.name(series)}, for one, on "
            f"{calendar.hours.text(origins.rule[series])}. Each has its own steps and seasons."
        )
    elif calendar.pattern:
        notes.append(f"The stamps are {calendar}. The horizon and the seasons count those steps.")
    return tuple(notes)


def series_as_frame(series: Any, target: str, time: Any) -> tuple[Any, Any]:
    frame = series.to_frame(target)
    if frame.index.nlevels > 1:
        return frame.reset_index(), time
    time = time or ("ds" if target != "ds" else "time")
    return frame.reset_index(names=time), time


def cleaned_rows(rows: Rows, exog_names: Sequence[str], is_whole: np.ndarray | bool) -> tuple[Rows, Cleaned]:
    def where(row: int) -> str:
        return f"{rows.name(rows.series_of(row))} at {rows.stamp(row)}"

    # Only the regressors with a blank or an infinite value need to be seen together.
    faulty = [j for j, column in enumerate(rows.exog) if not are_finite(column)]
    given = side_by_side([rows.exog[j] for j in faulty], rows.values.size)
    found = cleaned(rows.values, given, rows.offsets, [exog_names[j] for j in faulty], is_whole, where)
    mended = dict(zip(faulty, found.exog.T, strict=True))
    exog = tuple(mended.get(j, column) for j, column in enumerate(rows.exog))
    return replace(rows, values=found.values, exog=exog), found


def holidays_of(rows: Rows, series: np.ndarray, code: str) -> Holidays:
    """Of these series: from their own codes, if the rows have any."""
    if rows.regions is None:
        return Holidays((checked_code(code),), np.zeros(series.size, np.int32))
    written = rows.regions.gather(series)
    distinct = written.unique().sort()
    return Holidays(tuple(text and checked_code(text) for text in distinct), positions_in(distinct, written))


def blank_panel(layout: Layout, offsets: np.ndarray) -> Panel:
    return layout.panel(
        np.full(offsets[-1], np.nan), offsets, np.zeros((offsets[-1], len(layout.exog_names)))
    )
