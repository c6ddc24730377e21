"""Long tables as panels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import narwhals as nw
import numpy as np

from jarima.data.calendars.calendar import Origins
from jarima.data.calendars.clocks import ticks_of
from jarima.data.calendars.frequency import choose_seasons
from jarima.data.calendars.public_holidays import checked_code
from jarima.data.columns.categories import is_category, levels_of
from jarima.data.columns.form import TableForm
from jarima.data.columns.ids import positions_in
from jarima.data.columns.roles import Roles, choose_roles, find, lacks_id, match_roles
from jarima.data.columns.sources import Source
from jarima.data.panel import Panel, offsets_of
from jarima.data.phrases import quoted
from jarima.data.tables.cleaning import Cleaned, cleaned, complete_future, count_by_series
from jarima.data.tables.holidays import Holidays
from jarima.data.tables.layout import Layout, NewRows
from jarima.data.tables.placing import check_gaps, place
from jarima.data.tables.request import Request
from jarima.data.tables.rows import Rows, read_rows
from jarima.data.text.numbers import without_words
from jarima.errors import InputError
from jarima.limits import MAX_LENGTH


def read_panels(data: Any, request: Request) -> list[tuple[Panel, Layout]]:
    """One for each target."""
    id, time, target = request.id, request.time, request.target
    if nw.dependencies.is_pandas_series(data):
        target = "y" if data.name is None else str(data.name)
        data, time = _series_as_frame(data, target, time)
    source = Source(data)
    roles, notes = choose_roles(source.names, source.head, id, time, target, request.exog, request.holidays)
    source.keep(roles.names)
    roles = roles._replace(levels=request.whole.levels or _levels(source, roles, request))
    for name in filter(roles.levels_of, roles.exog):
        baseline = quoted(first) if (first := roles.levels_of(name)[0]) else "its blanks"
        notes += (f"The regressor {quoted(name)} is a category, whose effects are measured from {baseline}.",)
    return [_read(source, roles._replace(target=name), notes, request) for name in roles.targets]


def _levels(source: Source, roles: Roles, request: Request) -> tuple[tuple[str, ...], ...]:
    def of(name: str) -> tuple[str, ...]:
        if source.frame[name].dtype.is_numeric():
            return ()
        column = without_words(source.column(name), request.missing)
        return levels_of(column) if source.is_categorical(name) or is_category(column) else ()

    return tuple(map(of, roles.exog))


def _read(source: Source, roles: Roles, notes: tuple[str, ...], request: Request) -> tuple[Panel, Layout]:
    rows, found = _cleaned(read_rows(source, roles, request.repeats, request.missing), roles.regressors, True)
    calendar, origins, steps, lengths = place(rows, request.freq)
    main, longer = choose_seasons(request.season, calendar)
    if early := found.unusable.size - found.blank.size:
        notes += (f"{early:,} zeros with a blank regressor, before their series' first sale, were left out.",)
    if absent := int(lengths.sum() - steps.size):
        notes += (f"Absent rows were taken as gaps: {absent:,} of {lengths.sum():,} {calendar}.",)

    order = rows.ids.keys.arg_sort().to_numpy().astype(np.int64)
    ids = replace(rows.ids, keys=rows.ids.keys.gather(order))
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
        form=TableForm(source.backend, roles, ids, rows.clock, request.repeats),
        holidays=None if request.holidays is None else _holidays(rows, order, request.holidays),
        missing=request.missing,
    )
    offsets = offsets_of(layout.lengths)
    if not absent and (np.diff(order) > 0).all():
        return layout.panel(rows.values, offsets, rows.exog), layout

    starts = np.empty_like(order)
    starts[order] = offsets[:-1]
    panel, counts = _blank_panel(layout, offsets), rows.counts
    for series, block in rows.blocks():
        places = np.repeat(starts[series], counts[series]) + steps[block]
        panel.values[places], panel.exog[places] = rows.values[block], rows.exog[block]
    return panel, layout


def read_future(future: Any, layout: Layout, form: TableForm, horizon: int) -> np.ndarray:
    source = Source(future)
    roles = form.roles
    if len(layout) == 1 and lacks_id(roles, source.names):
        roles = roles._replace(id=None)
    columns = [column for name in roles.exog if find(name, source.names) for column in roles.indicators(name)]
    given = [roles.regressors.index(column) for column in columns]
    roles = match_roles(roles, source.names, "the future table", with_target=False)
    rows = read_rows(source, roles, form.repeats, layout.missing, form.clock)
    slots = form.ids.find(rows.ids.keys) if roles.id else np.zeros(1, np.int64)

    values, counts = np.full((len(layout), horizon, len(layout.exog_names)), np.nan), rows.counts
    for series, block in rows.blocks():
        owner, ticks = np.repeat(slots[series], counts[series]), ticks_of(rows.stamps[block])
        ahead, wanted = ticks, owner >= 0
        if roles.time:
            steps, exact = layout.calendar.locate(layout.origins.take(owner), ticks)
            ahead, wanted = steps - layout.lengths[owner], wanted & exact
        wanted &= (ahead >= 0) & (ahead < horizon)
        values[owner[wanted, None], ahead[wanted, None], given] = rows.exog[block][wanted]
    return complete_future(values, layout)


def read_new_rows(data: Any, layout: Layout, form: TableForm) -> NewRows:
    if nw.dependencies.is_pandas_series(data):
        data, _ = _series_as_frame(data, form.roles.target, form.roles.time)
    source = Source(data)
    roles = match_roles(form.roles, source.names, "the new rows", with_target=True)
    source.keep(roles.names)
    if len(source.frame) == 0:
        none = np.empty(0, np.int64)
        panel = _blank_panel(layout, np.zeros(len(layout) + 1, np.int64))
        return NewRows(layout, panel, none, none, panel.values, panel.exog)
    rows = read_rows(source, roles, form.repeats, layout.missing, form.clock)
    slots, grown = _with_new_series(layout, form, rows)
    rows, found = _cleaned(rows, layout.exog_names, grown.lengths[slots] == 0)

    owner, ticks = np.repeat(slots, rows.counts), ticks_of(rows.stamps)
    before = grown.lengths[owner]
    steps = _steps_of_new_rows(rows, grown, owner, ticks) if roles.time else before + ticks
    check_gaps(rows, layout.calendar, steps, grown.lengths[slots])

    lengths = grown.lengths.copy()
    lengths[slots] = np.maximum(lengths[slots], steps[rows.offsets[1:] - 1] + 1)
    panel = _blank_panel(replace(grown, lengths=lengths), offsets_of(lengths - grown.lengths))
    new, seen = steps >= before, steps < before
    seen[found.unusable] = False
    places = (panel.offsets[owner] + steps - before)[new]
    panel.values[places], panel.exog[places] = rows.values[new], rows.exog[new]
    infinite, blank = (
        np.bincount(owner[lost[new[lost]]], minlength=lengths.size) for lost in (found.infinite, found.blank)
    )
    grown = replace(
        grown,
        lengths=lengths,
        infinite=grown.infinite + infinite,
        blank=grown.blank + blank,
        notes=rows.notes,
    )
    return NewRows(grown, panel, owner[seen], steps[seen], rows.values[seen], rows.exog[seen])


def _series_as_frame(series: Any, target: str, time: Any) -> tuple[Any, Any]:
    frame = series.to_frame(target)
    if frame.index.nlevels > 1:
        return frame.reset_index(), time
    time = time or ("ds" if target != "ds" else "time")
    return frame.reset_index(names=time), time


def _cleaned(rows: Rows, exog_names: Sequence[str], is_whole: np.ndarray | bool) -> tuple[Rows, Cleaned]:
    def where(row: int) -> str:
        return f"{rows.name(rows.series_of(row))} at {rows.stamp(row)}"

    found = cleaned(rows.values, rows.exog, rows.offsets, exog_names, is_whole, where)
    return replace(rows, values=found.values, exog=found.exog), found


def _holidays(rows: Rows, series: np.ndarray, code: str) -> Holidays:
    """Of these series: from their own codes, if the rows have any."""
    if rows.regions is None:
        return Holidays((checked_code(code),), np.zeros(series.size, np.int32))
    written = rows.regions.gather(series)
    distinct = written.unique().sort()
    return Holidays(tuple(text and checked_code(text) for text in distinct), positions_in(distinct, written))


def _blank_panel(layout: Layout, offsets: np.ndarray) -> Panel:
    return layout.panel(
        np.full(offsets[-1], np.nan), offsets, np.zeros((offsets[-1], len(layout.exog_names)))
    )


def _with_new_series(layout: Layout, form: TableForm, rows: Rows) -> tuple[np.ndarray, Layout]:
    """Each series' position in the layout, to which those it lacks are added with length 0."""
    slots = form.ids.find(rows.ids.keys) if form.roles.id else np.zeros(1, np.int64)
    unknown = np.flatnonzero(slots < 0)
    if unknown.size == 0:
        return slots, layout
    unknown = unknown[rows.ids.keys.gather(unknown).arg_sort().to_numpy()]
    slots[unknown] = len(layout) + np.arange(unknown.size)
    origins: Origins = layout.calendar.origins(*rows.ticks(unknown))
    holidays = layout.holidays
    if holidays is not None:
        if form.roles.region and rows.regions is None:
            raise InputError(
                f"The new rows bring {rows.name(unknown[0])}, whose holidays are not known. "
                f"Give the column {quoted(form.roles.region)} too."
            )
        own = _holidays(rows, unknown, holidays.codes[0])
        holidays = holidays.followed_by(own.codes, own.regions)
    return slots, replace(
        layout,
        holidays=holidays,
        blank=np.pad(layout.blank, (0, unknown.size)),
        lengths=np.pad(layout.lengths, (0, unknown.size)),
        infinite=np.pad(layout.infinite, (0, unknown.size)),
        origins=layout.origins.followed_by(origins),
        form=replace(form, ids=form.ids.extended(rows.ids.keys.gather(unknown))),
    )


def _steps_of_new_rows(rows: Rows, layout: Layout, owner: np.ndarray, ticks: np.ndarray) -> np.ndarray:
    steps, exact = layout.calendar.locate(layout.origins.take(owner), ticks)
    wrong = ~exact | (steps < 0) | (steps >= MAX_LENGTH)
    if not wrong.any():
        return steps
    row = int(wrong.argmax())
    first = layout.stamp(owner[row], 0)
    if steps[row] < 0:
        problem = f"is before its first one, {first}. Correct it, or fit again with the longer history."
    elif not exact[row]:
        problem = f"does not fit its {layout.calendar} from {first}. Correct it."
    else:
        problem = f"would make it longer than the limit of {MAX_LENGTH:,} steps. Correct it."
    raise InputError(f"The stamp {rows.stamp(row)} of {rows.name(rows.series_of(row))} {problem}")
