"""The saved names of a layout: its calendar, its interventions, and the form of its table."""

from __future__ import annotations

from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

import numpy as np

from jarima.data.calendars.calendar import Calendar, Origins
from jarima.data.tables.holidays import Holidays
from jarima.data.tables.interventions import Intervention, Interventions
from jarima.data.tables.layout import Layout
from jarima.data.tables.request import missing_codes
from jarima.storage.migrations import Arrays

if TYPE_CHECKING:
    from jarima.data.columns.form import TableForm

Document = dict[str, Any]


def to_saved(layout: Layout) -> tuple[Document, Arrays]:
    calendar, holidays = layout.calendar, layout.holidays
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
        "holidays": holidays and {"codes": holidays.codes, "names": holidays.names},
        "bounds": [limit if np.isfinite(limit) else None for limit in layout.bounds],
        "missing": [str(code) for code in layout.missing],
    }
    regions = {} if holidays is None else {"holiday_regions": holidays.regions}
    return document, of_table | dates | regions | {
        "blank": layout.blank.astype(np.int32),
        "lengths": layout.lengths.astype(np.int32),
        "infinite": layout.infinite.astype(np.int32),
        "first_stamps": layout.origins.first,
        "days_of_month": layout.origins.day,
    }


def from_saved(document: Document, arrays: Arrays) -> Layout:
    calendar, table, events = document["calendar"], document["table"], document["events"]
    holidays, (low, high) = document["holidays"], document["bounds"]
    return Layout(
        lengths=arrays["lengths"].astype(np.int64),
        infinite=arrays["infinite"].astype(np.int64),
        blank=arrays["blank"].astype(np.int64),
        calendar=calendar_from_saved(calendar),
        origins=Origins(first=arrays["first_stamps"], day=arrays["days_of_month"]),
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
    )


def calendar_to_saved(calendar: Calendar) -> Document:
    return {"unit": calendar.unit, "step": calendar.step, "zone": calendar.zone}


def calendar_from_saved(saved: Document) -> Calendar:
    return Calendar(unit=saved["unit"], step=saved["step"], zone=saved["zone"])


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
    from jarima.data.columns.ids import pack  # A fit of arrays never needs Polars.

    roles, clock = form.roles, form.clock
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
        },
        "ids": {"dtype": form.ids.dtype, "ordered": form.ids.ordered},
        "clock": {
            "kind": clock.kind,
            "unit": clock.unit,
            "zone": clock.zone,
            "dtype": clock.dtype,
            "freq": clock.freq,
        },
        "repeats": form.repeats,
    }
    arrays = {"ids": pack(form.ids.keys)}
    if form.ids.categories is not None:
        arrays["id_categories"] = pack(form.ids.categories)
    return document, arrays


def _form_from_saved(document: Document, arrays: Arrays) -> TableForm:
    from jarima.data.calendars.clocks import Clock
    from jarima.data.columns.form import TableForm
    from jarima.data.columns.ids import Ids, unpack
    from jarima.data.columns.roles import Roles

    columns, clock = document["columns"], document["clock"]
    form = TableForm(
        backend=document["backend"],
        roles=Roles(
            id=columns["id"],
            time=columns["time"],
            target=columns["target"],
            exog=tuple(columns["exog"]),
            variables=tuple(columns["variables"]),
            levels=tuple(map(tuple, columns["levels"])),
            region=columns["region"],
        ),
        ids=Ids(
            keys=unpack(arrays["ids"]),
            dtype=document["ids"]["dtype"],
            categories=unpack(arrays["id_categories"]) if "id_categories" in arrays else None,
            ordered=document["ids"]["ordered"],
        ),
        clock=Clock(
            kind=clock["kind"],
            unit=clock["unit"],
            zone=clock["zone"],
            dtype=clock["dtype"],
            freq=clock["freq"],
        ),
        repeats=document["repeats"],
    )
    is_installed = form.backend in ("pandas", "pyarrow") and find_spec(form.backend) is not None
    return form if is_installed else form.in_polars()
