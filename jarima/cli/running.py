"""Running a command's job, with the outputs and the resources that its flags name."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Mapping

from jarima.cli import reading, sources, writing
from jarima.cli.console import note, progress_bar
from jarima.problems.fitting import Resources
from jarima.results.forecasts import ForecastRequest
from jarima.runs import runner
from jarima.runs.batches import Batch
from jarima.runs.jobs.forecast import Forecasting
from jarima.runs.jobs.report import Report
from jarima.runs.work import Job, Outcome, Saving, Source


def checked_outputs(
    options: Namespace,
    main: str | None,
    others: Mapping[str, str | None] | None = None,
    page: str | None = None,
) -> dict[str, str | None]:
    """By table. `main` is the one for --output. What cannot be written is refused before any is read."""
    named: dict[str, str | None] = {table: name for table, name in (others or {}).items() if name}
    is_folder = sources.is_folder(getattr(options, "model_file", options.input))
    save = getattr(options, "save", None)
    writing.check_outputs(options, *named.values(), save=save, page=page, in_partitions=is_folder)
    first = {} if main is None else {main: options.output or runner.STDOUT}
    return first | named | ({runner.PAGE: page} if page else {})


def forecasting(options: Namespace) -> tuple[Forecasting, dict[str, str | None]]:
    """The job of `forecast` and `update`, and its outputs."""
    tables, horizon = writing.table_files(options), options.horizon
    asked = ForecastRequest(horizon, options.level, options.quantiles, options.point) if horizon else None
    job = Forecasting(asked, tuple(tables), Report(horizon, options.windows) if options.report else None)
    return job, checked_outputs(options, "forecasts" if horizon else None, tables, options.report)


def execute(
    options: Namespace, label: str, source: Batch | Source, job: Job, outputs: Mapping[str, str | None]
) -> Outcome:
    saving = Saving(options.save, options.history) if getattr(options, "save", None) else None
    with progress_bar(label) as progress:
        resources = Resources(progress=progress, **reading.device_keywords(options))
        outcome = runner.run(source, job, outputs, resources, saving)
    note(outcome.notes)
    return outcome
