"""Long tables as panels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import narwhals as nw
import numpy as np

from jarima.data.calendars.calendar import Origins
from jarima.data.calendars.clocks import ticks_of
from jarima.data.calendars.frequency import Frequency, Season, choose_seasons
from jarima.data.columns.form import TableForm
from jarima.data.columns.roles import Roles, choose_roles, find, lacks_id, match_roles
from jarima.data.columns.sources import Source
from jarima.data.panel import Panel, offsets_of
from jarima.data.tables.cleaning import (
    complete_future,
    count_by_series,
    finite_regressors,
    without_infinities,
)
from jarima.data.tables.layout import Layout, NewRows
from jarima.data.tables.placing import check_gaps, place
from jarima.data.tables.rows import Rows, read_rows
from jarima.errors import InputError
from jarima.limits import MAX_LENGTH


def read_panels(
    data: Any,
    id: str | None,
    time: str | None,
    target: str | Sequence[str] | None,
    exog: str | Sequence[str] | None,
    season: Season,
    freq: Frequency,
    repeats: str,
) -> list[tuple[Panel, Layout]]:
    """One for each target."""
    if nw.dependencies.is_pandas_series(data):
        target = "y" if data.name is None else str(data.name)
        data, time = _series_as_frame(data, target, time)
    source = Source(data)
    roles, notes = choose_roles(source.names, source.head, id, time, target, exog)
    return [
        _read(source, roles._replace(target=name), notes, season, freq, repeats) for name in roles.targets
    ]


def _read(
    source: Source, roles: Roles, notes: tuple[str, ...], season: Season, freq: Frequency, repeats: str
) -> tuple[Panel, Layout]:
    rows, infinite = _cleaned(read_rows(source, roles, repeats), roles.exog)
    calendar, origins, steps, lengths = place(rows, freq)
    main, longer = choose_seasons(season, calendar)
    if absent := int(lengths.sum() - steps.size):
        notes += (f"Absent rows were taken as gaps: {absent:,} of {lengths.sum():,} {calendar}.",)

    order = rows.ids.keys.arg_sort().to_numpy().astype(np.int64)
    ids = replace(rows.ids, keys=rows.ids.keys.gather(order))
    layout = Layout(
        lengths=lengths[order],
        infinite=count_by_series(infinite, rows.offsets)[order],
        calendar=calendar,
        origins=origins.take(order),
        exog_names=roles.exog,
        season=main,
        longer_seasons=longer,
        notes=notes + rows.notes,
        form=TableForm(source.backend, roles, ids, rows.clock, repeats),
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
    given = [k for k, name in enumerate(roles.exog) if find(name, source.names)]
    roles = match_roles(roles, source.names, "the future table", with_target=False)
    rows = read_rows(source, roles, form.repeats, form.clock)
    slots = form.ids.find(rows.ids.keys) if roles.id else np.zeros(1, np.int64)

    values, counts = np.full((len(layout), horizon, len(form.roles.exog)), np.nan), rows.counts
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
    rows, infinite = _cleaned(read_rows(source, roles, form.repeats, form.clock), roles.exog)
    slots, grown = _with_new_series(layout, form, rows)

    owner, ticks = np.repeat(slots, rows.counts), ticks_of(rows.stamps)
    before = grown.lengths[owner]
    steps = _steps_of_new_rows(rows, grown, owner, ticks) if roles.time else before + ticks
    check_gaps(rows, layout.calendar, steps, grown.lengths[slots])

    lengths = grown.lengths.copy()
    lengths[slots] = np.maximum(lengths[slots], steps[rows.offsets[1:] - 1] + 1)
    panel = _blank_panel(replace(grown, lengths=lengths), offsets_of(lengths - grown.lengths))
    new, seen = steps >= before, steps < before
    places = (panel.offsets[owner] + steps - before)[new]
    panel.values[places], panel.exog[places] = rows.values[new], rows.exog[new]
    infinite = grown.infinite + np.bincount(owner[infinite[new[infinite]]], minlength=lengths.size)
    grown = replace(grown, lengths=lengths, infinite=infinite, notes=rows.notes)
    return NewRows(grown, panel, owner[seen], steps[seen], rows.values[seen], rows.exog[seen])


def _series_as_frame(series: Any, target: str, time: str | None) -> tuple[Any, str | None]:
    frame = series.to_frame(target)
    if frame.index.nlevels > 1:
        return frame.reset_index(), time
    time = time or ("ds" if target != "ds" else "time")
    return frame.reset_index(names=time), time


def _cleaned(rows: Rows, exog_names: Sequence[str]) -> tuple[Rows, np.ndarray]:
    values, infinite = without_infinities(rows.values)
    exog = finite_regressors(
        rows.exog, values, exog_names, lambda row: f"{rows.name(rows.series_of(row))} at {rows.stamp(row)}"
    )
    return replace(rows, values=values, exog=exog), infinite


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
    return slots, replace(
        layout,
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
