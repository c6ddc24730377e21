"""`jarima update`, `monitor`, `diagnose` and `report` when the saved models are a folder."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from jarima.cli import folders, reading, writing
from jarima.cli.console import note, progress_bar
from jarima.locations import location

if TYPE_CHECKING:
    from jarima.verbs.runs import Resources
    from jarima.verbs.saved_folders import Models
    from jarima.verbs.updates import Update


def is_named(name: str) -> bool:
    return name != "-" and location(name).is_dir()


def update(options: Namespace, asked: Update, started: float) -> None:
    from jarima.verbs import folder_updates
    from jarima.verbs.folders import Forecast

    tables, models = writing.table_files(options), _opened(options.model_file, options)
    folders.check_outputs(options, *tables.values())
    outputs, forecast = tables, None
    if options.horizon:
        forecast = Forecast(options.horizon, "", options.level, options.quantiles, options.point)
        outputs = {"forecasts": options.output or "-"} | tables
    night = folder_updates.Night(
        asked, bool(options.save), options.history, reading.read_interventions(options)
    )
    rows, future = _new_rows(options, models), _future(options, models)
    with _resources("updating", options) as resources:
        done = folder_updates.update(models, rows, night, forecast, future, outputs, options.save, resources)
    note(done.notes)
    writing.say_done(done.statuses, options.horizon, started)


def monitor(options: Namespace, started: float) -> None:
    from jarima.verbs import folder_updates
    from jarima.verbs.updates import Update

    folders.check_outputs(options)
    models = _opened(options.model_file, options)
    night = folder_updates.Night(Update(revisions=options.revisions), bool(options.save), options.history)
    rows, charts = _new_rows(options, models), reading.charts(options, models.first)
    with _resources("monitoring", options) as resources:
        done = folder_updates.monitor(
            models, rows, night, charts, options.output or "-", options.save, resources
        )
    note(done.notes)
    writing.say_alarms(done.raised, done.series, done.total, started)


def diagnose(options: Namespace, started: float) -> None:
    from jarima.verbs import folder_checks

    models = _opened(options.input, options)
    reading.refuse_model_flags(options)
    with _resources("testing", options) as resources:
        done = folder_checks.diagnose(models, options.lags, options.output or "-", resources)
    note(done.notes)
    writing.say_doubtful(done.doubtful, sum(done.statuses.values()))
    writing.say_done(done.statuses, None, started)


def report(options: Namespace, page: str, started: float) -> None:
    from jarima.verbs import folder_report

    models = _opened(options.input, options)
    reading.refuse_model_flags(options)
    future = _future(options, models)
    with _resources("reporting", options) as resources:
        statuses = folder_report.write(models, page, options.horizon, future, options.windows, resources)
    writing.say_done(statuses, options.horizon, started)


def _opened(name: str, options: Namespace) -> Models:
    from jarima.verbs.saved_folders import Models

    models = Models.open(name)
    reading.read_as_fitted(options, models.layout.missing, models.form)
    return models


def _new_rows(options: Namespace, models: Models) -> Any:
    is_plain = not any(getattr(options, name) for name in folders.FILE_OPTIONS)
    if is_named(options.input) or (is_plain and folders.is_parquet(options.input)):
        return options.input
    with reading.naming_damage(options.input):
        return reading.read_input(options, models.form.roles).frame.collect()


def _future(options: Namespace, models: Models) -> Any:
    if options.future and models.form.roles.exog and folders.is_parquet(options.future):
        return options.future
    frame = reading.read_future(options, models.form.roles)
    return None if frame is None else frame.collect()


@contextmanager
def _resources(label: str, options: Namespace) -> Iterator[Resources]:
    from jarima.verbs.runs import Resources

    with progress_bar(label) as progress:
        yield Resources(progress=progress, **reading.device_keywords(options))
