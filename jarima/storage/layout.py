"""The saved names of a layout: its calendar, its interventions, and the form of its table."""

from __future__ import annotations

from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

import numpy as np

from jarima.data.calendars.calendar import Calendar, Origins
from jarima.data.calendars.coarser import Rollup
from jarima.data.calendars.patterns import DaysOfMonth, DaysOfYear, FiscalPeriods, OpeningHours
from jarima.data.tables.holidays import Holidays
from jarima.data.tables.interventions import Intervention, Interventions
from jarima.data.tables.layout import Layout
from jarima.data.tables.request import missing_codes
from jarima.data.tables.totals import Totals
from jarima.storage.holiday_names import dates_to_save
from jarima.storage.migrations import Arrays

if TYPE_CHECKING:
    from jarima.data.columns.form import TableForm
    from jarima.data.columns.ids import Ids

Document = dict[str, Any]
_PATTERNS: dict[str, tuple[type, tuple[str, ...]]] = {
    "opening-hours": (OpeningHours, ("slot", "weeks")),
    "days-of-month": (DaysOfMonth, ("days",)),
    "days-of-year": (DaysOfYear, ("length", "periods")),
    "fiscal-periods": (FiscalPeriods, ("weeks", "weekday", "month", "shift")),
}


def to_saved(layout: Layout) -> tuple[Document, Arrays]:
    calendar, holidays, totals = layout.calendar, layout.holidays, layout.totals
    table, of_table = (None, {}) if layout.form is None else _form_to_saved(layout.form)
    events, dates = (
        (None, {}) if layout.interventions is None else _interventions_to_saved(layout.interventions)
    )
    document = {
        "calendar": calendar_to_saved(calendar),
        "exog_names": layout.exog_names,
        "season": layout.season,
        "longer_seasons": layout.longer_seasons,
        "notes": layout.notes,
        "is_single": layout.is_single,
        "table": table,
        "events": events,
        "foreseen": layout.forecast_inputs,
        "variables": layout.variables,
        "is_stacked": layout.is_stacked,
        "holidays": holidays
        and {"codes": holidays.codes, "names": holidays.names, "dates": dates_to_save(layout, holidays)},
        "bounds": [limit if np.isfinite(limit) else None for limit in layout.bounds],
        "totals": totals
        and {
            "levels": totals.levels,
            "columns": totals.columns,
            "patience": totals.patience,
            "limits_parts": totals.limits_parts,
        },
        "missing": [str(code) for code in layout.missing],
        "blank_exog": layout.blank_exog,
        "signs": dict(layout.signs),
    }
    regions = {} if holidays is None else {"holiday_regions": holidays.regions}
    last = {} if layout.last_exog is None else {"last_exog": layout.last_exog}
    if layout.static is not None:
        last["static"] = layout.static
    if layout.lead_times is not None:
        last["lead_times"] = layout.lead_times
    if totals:
        last |= {
            "total_parts": totals.parts,
            "total_parents": totals.parents,
            "total_last": totals.last,
            "total_silence": totals.silence,
            "negative_from": totals.negative_from,
        }
    return document, of_table | dates | regions | last | {
        "blank": layout.blank.astype(np.int32),
        "lengths": layout.lengths.astype(np.int32),
        "infinite": layout.infinite.astype(np.int32),
        "first_stamps": layout.origins.first,
        "days_of_month": layout.origins.rule,
    }


def from_saved(document: Document, arrays: Arrays) -> Layout:
    calendar, table, events = document["calendar"], document["table"], document["events"]
    holidays, (low, high) = document["holidays"], document["bounds"]
    return Layout(
        lengths=arrays["lengths"].astype(np.int64),
        infinite=arrays["infinite"].astype(np.int64),
        blank=arrays["blank"].astype(np.int64),
        calendar=calendar_from_saved(calendar),
        origins=Origins(first=arrays["first_stamps"], rule=arrays["days_of_month"].astype(np.int16)),
        exog_names=tuple(document["exog_names"]),
        season=document["season"],
        longer_seasons=tuple(document["longer_seasons"]),
        notes=tuple(document["notes"]),
        form=None if table is None else _form_from_saved(table, arrays),
        is_single=document["is_single"],
        interventions=None if events is None else _interventions_from_saved(events, arrays),
        forecast_inputs=tuple(document["foreseen"]),
        variables=tuple(document["variables"]),
        is_stacked=document["is_stacked"],
        holidays=holidays
        and Holidays(
            codes=tuple(holidays["codes"]), regions=arrays["holiday_regions"], names=tuple(holidays["names"])
        ),
        bounds=(-np.inf if low is None else low, np.inf if high is None else high),
        missing=missing_codes(document["missing"]),
        blank_exog=document["blank_exog"],
        lead_times=arrays.get("lead_times"),
        static=arrays.get("static"),
        signs=tuple(document["signs"].items()),
        last_exog=arrays.get("last_exog"),
        totals=document["totals"]
        and Totals(
            levels=tuple(document["totals"]["levels"]),
            columns=tuple(document["totals"]["columns"]),
            parts=arrays["total_parts"],
            parents=arrays["total_parents"],
            last=arrays["total_last"],
            negative_from=arrays["negative_from"],
            silence=arrays["total_silence"],
            patience=document["totals"]["patience"],
            limits_parts=document["totals"].get("limits_parts", False),
        ),
    )


def calendar_to_saved(calendar: Calendar) -> Document:
    saved: Document = {"unit": calendar.unit, "step": calendar.step, "zone": calendar.zone}
    for kind, (pattern, fields) in _PATTERNS.items():
        if type(calendar.pattern) is pattern:
            saved["pattern"] = {"kind": kind} | {name: getattr(calendar.pattern, name) for name in fields}
    return saved


def calendar_from_saved(saved: Document) -> Calendar:
    pattern = None
    if "pattern" in saved:
        kind, fields = _PATTERNS[saved["pattern"]["kind"]]
        values = (saved["pattern"][name] for name in fields)
        pattern = kind(*(tuple(value) if isinstance(value, list) else value for value in values))
    return Calendar(unit=saved["unit"], step=saved["step"], zone=saved["zone"], pattern=pattern)


def _interventions_to_saved(given: Interventions) -> tuple[list[Any], Arrays]:
    return [[each.name, each.kind, each.is_abrupt] for each in given.each], {
        "event_which": given.which,
        "event_ticks": given.ticks,
        "event_shared": given.shared,
        "event_ids": given.ids,
    }


def _interventions_from_saved(events: list[Any], arrays: Arrays) -> Interventions:
    return Interventions(
        each=tuple(Intervention(name=name, kind=kind, is_abrupt=abrupt) for name, kind, abrupt in events),
        which=arrays["event_which"],
        ticks=arrays["event_ticks"],
        shared=arrays["event_shared"],
        ids=arrays["event_ids"],
    )


def _form_to_saved(form: TableForm) -> tuple[Document, Arrays]:
    roles, clock, rollup = form.roles, form.clock, form.rollup
    ids, arrays = _ids_to_saved(form.ids, "")
    document = {
        "backend": form.backend,
        "columns": {
            "id": roles.id,
            "time": roles.time,
            "target": roles.target,
            "exog": roles.exog,
            "variables": roles.variables,
            "levels": roles.levels,
            "region": roles.region,
            "totals": roles.totals,
            "groups": roles.groups,
            "available": roles.available,
            "lead_time": roles.lead_time,
            "static": roles.static,
            "past": roles.past,
        },
        "ids": ids,
        "clock": {
            "kind": clock.kind,
            "unit": clock.unit,
            "zone": clock.zone,
            "dtype": clock.dtype,
            "freq": clock.freq,
            "numbering": clock.numbering,
            "periods": clock.periods,
            "parts": clock.parts,
        },
        "repeats": form.repeats,
        "absent": form.absent,
        "skip_rows": form.skip_rows,
        "header_rows": form.header_rows,
        "rollup": rollup
        and {
            "freq": rollup.freq,
            "fine": rollup.fine and calendar_to_saved(rollup.fine),
            "first": rollup.first,
            "last": rollup.last,
            "unfinished": rollup.unfinished,
        },
    }
    return document, arrays


def _ids_to_saved(ids: Ids, suffix: str) -> tuple[Document, Arrays]:
    from jarima.data.columns.ids import pack  # A fit of arrays never needs Polars.

    arrays = {f"ids{suffix}": pack(ids.keys)}
    if ids.categories is not None:
        arrays[f"id_categories{suffix}"] = pack(ids.categories)
    parts = [_ids_to_saved(part, f"_{k}") for k, part in enumerate(ids.parts)]
    for _, own in parts:
        arrays |= own
    return {"dtype": ids.dtype, "ordered": ids.ordered, "parts": [part for part, _ in parts]}, arrays


def _ids_from_saved(document: Document, arrays: Arrays, suffix: str) -> Ids:
    from jarima.data.columns.ids import Ids, unpack

    categories = arrays.get(f"id_categories{suffix}")
    return Ids(
        keys=unpack(arrays[f"ids{suffix}"]),
        dtype=document["dtype"],
        categories=None if categories is None else unpack(categories),
        ordered=document["ordered"],
        parts=tuple(_ids_from_saved(part, arrays, f"_{k}") for k, part in enumerate(document["parts"])),
    )


def _form_from_saved(document: Document, arrays: Arrays) -> TableForm:
    from jarima.data.calendars.clocks import Clock
    from jarima.data.columns.form import TableForm
    from jarima.data.columns.roles import Roles, as_columns

    columns, clock, rollup = document["columns"], document["clock"], document["rollup"]
    form = TableForm(
        backend=document["backend"],
        roles=Roles(
            id=as_columns(columns["id"]),
            time=as_columns(columns["time"]),
            target=columns["target"],
            exog=tuple(columns["exog"]),
            variables=tuple(columns["variables"]),
            levels=tuple(map(tuple, columns["levels"])),
            region=columns["region"],
            totals=None if columns["totals"] is None else tuple(map(tuple, columns["totals"])),
            groups=tuple(columns["groups"]),
            available=columns["available"],
            lead_time=columns["lead_time"],
            static=tuple(columns["static"]),
            past=tuple(columns["past"]),
        ),
        ids=_ids_from_saved(document["ids"], arrays, ""),
        clock=Clock(
            kind=clock["kind"],
            unit=clock["unit"],
            zone=clock["zone"],
            dtype=clock["dtype"],
            freq=clock["freq"],
            numbering=clock["numbering"],
            periods=clock["periods"],
            parts=tuple(clock["parts"]),
        ),
        repeats=document["repeats"],
        absent=document["absent"],
        skip_rows=document.get("skip_rows"),
        header_rows=document.get("header_rows"),
        rollup=rollup
        and Rollup(
            freq=rollup["freq"],
            fine=rollup["fine"] and calendar_from_saved(rollup["fine"]),
            first=rollup["first"],
            last=rollup["last"],
            unfinished=rollup["unfinished"],
        ),
    )
    is_installed = form.backend in ("pandas", "pyarrow") and find_spec(form.backend) is not None
    return form if is_installed else form.in_polars()
