"""`update` and `monitor` for a folder of saved models: what each part does, and the sum of them."""

import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from jarima.control.charts import Chart
from jarima.control.specs import written
from jarima.errors import SeriesWarning
from jarima.fitting.record import FitRecord, record_of
from jarima.locations import Name, location
from jarima.verbs import updates
from jarima.verbs.agreement import told
from jarima.verbs.folders import Forecast, Forecasts, summed, tables_of
from jarima.verbs.partitioned import fingerprint_of_interventions
from jarima.verbs.result import Fit, report_statuses, without_history
from jarima.verbs.runs import Product, Resources, Run
from jarima.verbs.saved_folders import Arrivals, Batch, Models, in_parts
from jarima.verbs.updates import Update

_MONITORED = "+alarms"  # It ends the name of rows whose alarms were written as they were taken in.


class Night(NamedTuple):
    """All that is asked of each part."""

    update: Update
    saves: bool
    history: bool  # whether the saved parts keep theirs
    interventions: Any = None


class Alarms(NamedTuple):
    raised: int
    series: int  # that have any
    total: int  # of all series
    notes: list[str]


def update(
    models: Models,
    rows: Name | pl.DataFrame,
    night: Night,
    asked: Forecast | None,
    future: Any,
    outputs: Mapping[str, Name | None],
    save: Name | None,
    resources: Resources,
) -> Forecasts:
    """`outputs` has `forecasts`, and any other tables by the method of `Fit` that gives them."""
    methods = [name for name, output in outputs.items() if output and name != "forecasts"]
    settings = night._asdict() | {"interventions": fingerprint_of_interventions(night.interventions)}
    settings |= {"the forecast": asked, "the tables": methods}
    task, new = partial(_update_part, night, asked, methods), Arrivals.of(rows, models)
    with in_parts(models, task, settings, outputs, resources, new, future, save) as (run, tallies):
        statuses = summed(each["statuses"] for each in tallies)
        _tell(run, tallies, night.update)
    report_statuses(statuses)
    return Forecasts(run.written("forecasts"), statuses, run.notes)


def monitor(
    models: Models,
    rows: Name | pl.DataFrame,
    night: Night,
    charts: tuple[Chart, ...],
    output: Name,
    save: Name | None,
    resources: Resources,
) -> Alarms:
    settings, task = night._asdict() | {"charts": written(charts)}, partial(_monitor_part, night, charts)
    new = Arrivals.of(rows, models)
    # A rerun finds no alarm in rows that were taken in, and must not wipe out those of the first run.
    stays = new.name.endswith(_MONITORED) and output != "-" and location(output).exists()
    new = new if new.were_taken_in else new._replace(name=new.name + _MONITORED)
    outputs = {"alarms": None if stays else output}
    with in_parts(models, task, settings, outputs, resources, new, None, save) as (run, tallies):
        counts = _tell(run, tallies, night.update)
    notes = run.notes + [f"{output} was left as it is."] * stays
    return Alarms(counts.get("alarms", 0), counts.get("alarmed", 0), counts["series"], notes)


def _tell(run: Run, tallies: Sequence[dict[str, Any]], asked: Update) -> dict[str, int]:
    counts = summed(each["counts"] for each in tallies)
    run.notes += told([each["notes"] for each in tallies], [each["warnings"] for each in tallies])
    run.notes += updates.notes_on(counts, asked)
    return counts


def _update_part(night: Night, asked: Forecast | None, methods: Sequence[str], batch: Batch) -> Product:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SeriesWarning)
        record, tally, models = _updated(night, batch)
    if record is None:
        return Product({}, tally | {"statuses": {}, "warnings": []})
    fit: Fit[pl.DataFrame] = Fit(record)
    tables, suggestions, statuses = tables_of(fit, asked, batch.future, methods)
    tally |= {"statuses": statuses, "warnings": [str(each.message) for each in caught]}
    tally["notes"] += suggestions
    return Product({name: in_id_order(table, record) for name, table in tables.items()}, tally, models)


def _monitor_part(night: Night, charts: tuple[Chart, ...], batch: Batch) -> Product:
    saved: Fit[pl.DataFrame] = Fit(batch.record)
    own, fit = batch.record.charts, saved.with_charts(charts)
    batch = batch._replace(record=record_of(fit), stays=batch.stays if own and own.charts == charts else None)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SeriesWarning)
        alarms = fit.monitor(_rows(batch), revisions=night.update.revisions)
        alarms = in_id_order(alarms.clear() if batch.is_new else alarms, batch.record)
        tally: dict[str, Any] = {"counts": Counter(), "notes": []}
        tally, models = _updated(night, batch)[1:] if night.saves else (tally, None)
    alarmed = alarms.drop("ds", "chart", "statistic").n_unique()
    series = len(batch.record.layout) * (not batch.is_new)
    tally["counts"].update(alarms=len(alarms), alarmed=alarmed, series=series)
    return Product({"alarms": alarms}, tally | {"warnings": [str(each.message) for each in caught]}, models)


def _rows(batch: Batch) -> pl.DataFrame:
    assert batch.record.layout.form is not None
    none = pl.DataFrame(schema=dict.fromkeys(batch.record.layout.form.roles.names, pl.Null))
    return none if batch.rows is None else batch.rows


def _updated(
    night: Night, batch: Batch
) -> tuple[FitRecord | None, dict[str, Any], FitRecord | pl.DataFrame | None]:
    """The new record, its tally, and what is to be saved of it."""
    asked, rows = night.update, _rows(batch)
    if batch.is_new and asked.is_limited:
        asked = Update(revisions=asked.revisions)
    record, counts = updates.updated(batch.record, rows, asked, None, night.interventions)
    if batch.is_new and len(record.layout) == len(batch.record.layout):  # The rows finish no period.
        return None, {"counts": counts, "notes": list(record.layout.notes)}, None
    if batch.is_new:
        record = record.take(np.arange(1, len(record.layout) // record.layout.width))
    notes = [text for text in record.layout.notes if text not in updates.notes_on(counts, asked)]
    record = replace(record, layout=replace(record.layout, notes=tuple(notes)))
    is_same = rows.is_empty() and not (
        asked.refits_all or counts["refitted"] or night.interventions is not None
    )
    models: FitRecord | pl.DataFrame | None = None
    if night.saves:
        stays = batch.stays if is_same and night.history else None
        models = stays if stays is not None else record if night.history else without_history(record)
    return record, {"counts": counts, "notes": notes}, models


def in_id_order(table: pl.DataFrame, record: FitRecord) -> pl.DataFrame:
    """New series follow the old ones in a fit, but the order of a folder's results is that of the ids."""
    return table if record.layout.totals else table.sort("unique_id", maintain_order=True)
