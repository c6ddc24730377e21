"""Tables that come after a fit: the regressors' future, and new rows."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import narwhals as nw
import numpy as np

from jarima.data.calendars.clocks import ticks_of
from jarima.data.calendars.zones import DAY, local_zone
from jarima.data.columns.form import TableForm
from jarima.data.columns.roles import Roles, Wanted, find, lacks_id, match_roles, require
from jarima.data.columns.sources import TableSource
from jarima.data.panel import offsets_of
from jarima.data.phrases import listed, quoted, setting
from jarima.data.tables import zeros
from jarima.data.tables.cleaning import blanks_ahead, complete_future, no_future
from jarima.data.tables.doubts import warn_of_codes
from jarima.data.tables.earlier import EarlierRows
from jarima.data.tables.layout import Layout, NewRows
from jarima.data.tables.long import blank_panel, cleaned_rows, holidays_of, series_as_frame
from jarima.data.tables.new_span import beside_other_rows, no_rows, rollup_so_far, zeros_up_to
from jarima.data.tables.placing import check_gaps, check_padding, own_hours, share_stamps
from jarima.data.tables.reshaping import from_rows
from jarima.data.tables.rolling_up import in_periods, rolled_on
from jarima.data.tables.rows import Rows, merge_repeats, read_rows, without_repeats
from jarima.errors import InputError
from jarima.validation.limits import MAX_LENGTH

_WHOLE_PERIOD = 0.9  # of the rows of a mean period, which February still has
_LONGEST_EARLIER_GAP = 100  # A stamp further before a series than this, and than its length, is mistyped.


def _future_rows(
    future: Any, layout: Layout, form: TableForm, with_static: bool
) -> tuple[Rows, Roles, list[str]]:
    """With the roles of the table's own columns, and the names of the regressors that it has."""
    source, roles = TableSource(future), form.roles if with_static else form.roles._replace(static=())
    if len(layout) == 1 and lacks_id(roles, source.names):
        roles = roles._replace(id=None)
    columns = [
        column for name in roles.known_ahead if find(name, source.names) for column in roles.indicators(name)
    ]
    roles = match_roles(roles, source.names, "the future table", with_target=False)
    rows = read_rows(source, roles, layout.missing, form.clock)
    exog = zip(rows.exog, columns, strict=True)
    rows = replace(rows, exog=tuple(blanks_ahead(values, layout, name) for values, name in exog))
    if form.rollup:
        rows = in_periods(rows, form.rollup, layout.calendar, "mean")
    return without_repeats(rows, form.repeats, source, roles), roles, columns


def with_future_series(future: Any, layout: Layout, form: TableForm, horizon: int) -> Layout:
    """Each begins at its first row. Without static columns, an id with too few rows is passed over."""
    if not form.roles.known_ahead and (
        lacks_id(form.roles, names := TableSource(future).names)
        or not all(find(name, names) for name in form.roles.times)
    ):
        return layout
    rows, roles, _ = _future_rows(future, layout, form, with_static=True)
    is_new = (form.ids.find(rows.ids.keys) < 0) & ((rows.counts >= horizon) | bool(form.roles.static))
    if not roles.id or not is_new.any():
        return layout
    rows = rows.where(is_new.repeat(rows.counts))
    slots, grown = _with_new_series(layout, form, rows)
    return _with_lead_times(grown, slots, rows)


def read_future(future: Any, layout: Layout, form: TableForm, horizon: int) -> np.ndarray:
    rows, roles, columns = _future_rows(future, layout, form, with_static=False)
    slots = form.ids.find(rows.ids.keys) if roles.id else np.zeros(1, np.int64)
    given = [form.roles.regressors.index(column) for column in columns]

    width, counts = len(layout.exog_names), rows.counts
    values = no_future(layout, horizon).reshape(-1, width)
    for series, block in rows.blocks():
        owners, ticks = slots[series], rows.ticks_at(block)
        ahead = _leads(layout, owners, counts[series], ticks) if roles.time else ticks
        places = np.repeat(owners * horizon, counts[series]) + ahead
        wanted = (ahead >= 0) & (ahead < horizon) & (places >= 0)
        taken = slice(None) if wanted.all() else wanted
        for j, column in zip(given, rows.exog, strict=True):
            values[:, j][places[taken]] = column[block][taken].astype(np.float64, copy=False)
    return complete_future(values.reshape(len(layout), horizon, width), layout)


def _leads(layout: Layout, owners: np.ndarray, counts: np.ndarray, ticks: np.ndarray) -> np.ndarray:
    """The steps from the end of each row's series, of which `owners` have `counts`; -1 off the grid."""
    origins, lengths, size = layout.origins.take(owners), layout.lengths[owners], ticks.size
    if all((each == each[0]).all() for each in (*origins, lengths)) and share_stamps(ticks, counts):
        origins, lengths, counts, ticks = origins.take(slice(1)), lengths[:1], counts[:1], ticks[: counts[0]]
    steps, exact = layout.calendar.locate(origins.repeat(counts), ticks)
    return np.tile(np.where(exact, steps - lengths.repeat(counts), -1), size // ticks.size)


def _source_of(data: Any, layout: Layout, form: TableForm) -> tuple[TableSource, Roles]:
    if nw.dependencies.is_pandas_series(data):
        data, _ = series_as_frame(data, form.roles.target, form.roles.time)
    source = TableSource(data)
    if form.roles.target not in source.names and (
        long := from_rows(source, Wanted(fitted=form.roles), layout.missing)
    ):
        source = long[0]
    roles = match_roles(form.roles, source.names, "the new rows", with_target=True)
    source.keep(roles.names)
    return source, roles


def read_new_rows(data: Any, layout: Layout, form: TableForm) -> NewRows:
    source, roles = _source_of(data, layout, form)
    if len(source.frame) == 0:
        return (
            no_rows(replace(layout, notes=())) if form.new_span is None else beside_other_rows(layout, form)
        )
    rows, as_zeros = read_rows(source, roles, layout.missing, form.clock), form.absent == "zero"
    rows, span = rows.with_blanks_as(layout.blank_exog), form.new_span
    doubts = warn_of_codes(rows, (roles.target, *layout.exog_names), layout.missing)
    if form.rollup:
        rolled = rolled_on(
            rows, rollup_so_far(layout, form, form.rollup), layout.calendar, form.repeats, as_zeros, span
        )
        form = replace(form, rollup=rolled.rollup)
        if rolled.rows is None:
            note = f"The new rows finish no period, in {layout.calendar}, and were left out."
            layout = replace(layout, form=form, notes=(note,))
            return zeros_up_to(rolled.last, layout) if span and as_zeros else no_rows(layout)
        rows, layout, last = rolled.rows, replace(layout, form=form), rolled.last
    else:
        last = span[1] if span else int(ticks_of(rows.stamps).max())
        rows = without_repeats(rows, form.repeats, source, roles)
    layout = _in_local_zone(layout, form, rows)
    slots, grown = _with_new_series(layout, form, rows)
    grown = _with_lead_times(grown, slots, rows)
    rows, found = cleaned_rows(rows, layout.exog_names, grown.lengths[slots] == 0)

    owner, ticks = np.repeat(slots, rows.counts), ticks_of(rows.stamps)
    before = grown.lengths[owner]
    steps = _steps_of_new_rows(rows, grown, owner, ticks) if roles.time else before + ticks
    check_gaps(rows, layout.calendar, steps, grown.lengths[slots])

    lengths = grown.lengths.copy()
    lengths[slots] = np.maximum(lengths[slots], steps[rows.offsets[1:] - 1] + 1)
    if as_zeros or roles.totals is not None:
        last = max(last, int(layout.ticks(np.arange(len(layout)), layout.lengths - 1).max()))
        whole = np.maximum(zeros.lengths_up_to(last, grown.calendar, grown.origins), lengths)
        check_padding(rows, grown.calendar, whole - lengths)
        lengths = whole
    panel = blank_panel(replace(grown, lengths=lengths), offsets_of(lengths - grown.lengths))
    new, seen = steps >= before, steps < before
    seen[found.unusable] = False
    places = (panel.offsets[owner] + steps - before)[new]
    panel.values[places], panel.exog[places] = rows.values[new], rows.exog_at(np.flatnonzero(new))
    if grown.last_exog is not None:
        zeros.fill(panel, np.bincount(places, minlength=panel.values.size) > 0, grown.last_exog)
        last_exog, longer = grown.last_exog.copy(), panel.lengths > 0
        last_exog[longer] = panel.exog[panel.offsets[1:][longer] - 1]
        grown = replace(grown, last_exog=last_exog)
    infinite, blank = (
        np.bincount(owner[lost[new[lost]]], minlength=lengths.size) for lost in (found.infinite, found.blank)
    )
    grown = replace(
        grown,
        lengths=lengths,
        infinite=grown.infinite + infinite,
        blank=grown.blank + blank,
        notes=doubts + rows.notes,
    )
    return NewRows(
        grown, panel, owner[seen], steps[seen], rows.values[seen], rows.exog_at(np.flatnonzero(seen))
    )


def _with_lead_times(layout: Layout, slots: np.ndarray, rows: Rows) -> Layout:
    if layout.lead_times is None:
        return layout
    known = np.pad(layout.lead_times, (0, len(layout) - len(layout.lead_times)), constant_values=np.nan)
    if rows.lead_times is not None:
        known[slots] = np.where(np.isnan(rows.lead_times), known[slots], rows.lead_times)
    return replace(layout, lead_times=known)


def read_lead_times(table: Any, layout: Layout, form: TableForm, column: str) -> np.ndarray:
    """(ids,) from a table that has the ids and that column; NaN for an id that it lacks."""
    source, what = TableSource(table), "the future table"
    id = None if len(layout) == 1 and lacks_id(form.roles, source.names) else form.roles.id
    roles = match_roles(Roles(id, None, ""), source.names, what, with_target=False)
    rows = read_rows(source, roles._replace(lead_time=require(column, source.names, f"in {what}")), ())
    slots = form.ids.find(rows.ids.keys) if id else np.zeros(1, np.int64)
    found = np.full(len(layout), np.nan)
    found[slots[slots >= 0]] = np.asarray(rows.lead_times)[slots >= 0]
    return found


def check_whole_periods(data: Any, layout: Layout, series: np.ndarray, steps: np.ndarray) -> None:
    """Refuse to restate a rolled-up period from a few of its rows, where it is known how many it has."""
    form = layout.form
    if form is None or form.rollup is None or form.rollup.fine is None or form.absent == "zero":
        return
    rows = merge_repeats(read_rows(*_source_of(data, layout, form), layout.missing, form.clock), "mean")
    counted = in_periods(replace(rows, values=np.ones(rows.values.size)), form.rollup, layout.calendar, "sum")
    slots = form.ids.find(counted.ids.keys) if form.roles.id else np.zeros(1, np.int64)
    owner = np.repeat(slots, counted.counts)
    own = layout.calendar.steps(layout.origins.take(owner), ticks_of(counted.stamps))
    is_restated = np.isin(owner * MAX_LENGTH + own, series * MAX_LENGTH + steps) & (own >= 0)
    expected = layout.calendar.duration / form.rollup.fine.duration
    if (is_short := is_restated & (counted.values < _WHOLE_PERIOD * expected)).any():
        row = int(is_short.argmax())
        raise InputError(
            f"The new rows restate {counted.name(counted.series_of(row))} at {counted.stamp(row)} from only "
            f"{counted.values[row]:.0f} of that period's {form.rollup.fine}, and the fit keeps no single "
            "rows. Give the whole period again, with a blank row for each step that has no value."
        )


def _in_local_zone(layout: Layout, form: TableForm, rows: Rows) -> Layout:
    """Local midnights in UTC only show their zone at a change of the clocks, which may follow the fit."""
    calendar = layout.calendar
    if calendar.pattern or calendar.duration < DAY or calendar.zone not in (None, "UTC") or form.rollup:
        return layout
    series = np.arange(len(layout))
    ends = layout.ticks(series[:1].repeat(2), np.array([0, layout.lengths[0] - 1]))
    ticks = np.union1d(ends, ticks_of(rows.stamps.unique()))
    if (
        form.clock.kind != "datetime"
        or ticks.size < 2
        or not (zone := local_zone(ticks, np.diff(ticks), False))
    ):
        return layout
    calendar = replace(calendar, zone=zone)
    origins = calendar.origins(layout.ticks(series, 0 * series), np.arange(len(layout) + 1))
    local, last = replace(layout, calendar=calendar, origins=origins), layout.lengths - 1
    return local if (local.ticks(series, last) == layout.ticks(series, last)).all() else layout


def _with_new_series(layout: Layout, form: TableForm, rows: Rows) -> tuple[np.ndarray, Layout]:
    """Each series' position in the layout, to which those it lacks are added with length 0."""
    slots = form.ids.find(rows.ids.keys) if form.roles.id else np.zeros(1, np.int64)
    unknown = np.flatnonzero(slots < 0)
    if unknown.size == 0:
        return slots, layout
    unknown = unknown[rows.ids.keys.gather(unknown).arg_sort().to_numpy()]
    slots[unknown] = len(layout) + np.arange(unknown.size)
    if len(form.ids.parts) > len(rows.ids.parts):
        raise InputError(
            f"The new rows bring {rows.name(unknown[0])}. "
            f"Give the columns {listed((*form.roles.ids, *form.roles.groups))}."
        )
    calendar, origins = layout.calendar, layout.calendar.origins(*rows.ticks(unknown))
    if calendar.hours and form.absent != "zero":
        calendar, rules = own_hours(rows, unknown, calendar)
        origins = origins._replace(rule=rules[unknown])
    last_exog, static = layout.last_exog, layout.static
    if static is not None:
        if rows.static is None:
            raise InputError(
                f"The new rows bring {rows.name(unknown[0])}, which is not described. "
                f"Give the columns {listed(form.roles.static)} too."
            )
        static = np.concatenate([static, rows.static[unknown]])
    holidays = layout.holidays
    if holidays is not None:
        if form.roles.region and rows.regions is None:
            raise InputError(
                f"The new rows bring {rows.name(unknown[0])}, whose holidays are not known. "
                f"Give the column {quoted(form.roles.region)} too."
            )
        own = holidays_of(rows, unknown, holidays.codes[0])
        holidays = holidays.followed_by(own.codes, own.regions)
    return slots, replace(
        layout,
        calendar=calendar,
        last_exog=None if last_exog is None else np.pad(last_exog, ((0, unknown.size), (0, 0))),
        holidays=holidays,
        static=static,
        blank=np.pad(layout.blank, (0, unknown.size)),
        lengths=np.pad(layout.lengths, (0, unknown.size)),
        infinite=np.pad(layout.infinite, (0, unknown.size)),
        origins=layout.origins.followed_by(origins),
        form=replace(form, ids=form.ids.extended(rows.ids.take(unknown))),
    )


def _steps_of_new_rows(rows: Rows, layout: Layout, owner: np.ndarray, ticks: np.ndarray) -> np.ndarray:
    steps, exact = layout.calendar.locate(layout.origins.take(owner), ticks)
    wrong = ~exact | (steps < 0) | (steps >= MAX_LENGTH)
    if not wrong.any():
        return steps
    is_early, needed = exact & (steps < 0), np.zeros(len(layout), np.int64)
    np.maximum.at(needed, owner[is_early], -steps[is_early])
    absent = needed - np.bincount(owner[is_early], minlength=len(layout))
    mendable = is_early & (absent <= np.maximum(layout.lengths, _LONGEST_EARLIER_GAP))[owner]
    row = int((wrong & ~mendable if (wrong & ~mendable).any() else wrong).argmax())
    subject = f"The stamp {rows.stamp(row)} of {rows.name(rows.series_of(row))}"
    first = layout.stamp(owner[row], 0)
    if mendable[row]:
        remedy = f"Correct it, or take it in with {setting(revisions='accept')}."
        error = EarlierRows(f"{subject} is before its first one, {first}. {remedy}")
        error.steps = needed[layout.lengths > 0]
        raise error
    if steps[row] < 0:
        problem = f"is before its first one, {first}. Correct it, or fit again with the longer history."
    elif not exact[row]:
        problem = f"does not fit its {layout.calendar} from {first}. Correct it, or fit again."
    else:
        problem = f"would make it longer than the limit of {MAX_LENGTH:,} steps. Correct it."
    raise InputError(f"{subject} {problem}")
