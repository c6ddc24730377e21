"""Running a command's job, with the outputs and the resources that its flags name."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Mapping

from jarima.cli import reading, sources, writing
from jarima.cli.console import note, progress_bar, say
from jarima.data.phrases import listed
from jarima.errors import InputError, LimitPassed
from jarima.problems.fitting import Resources
from jarima.results import statuses
from jarima.results.forecasts import ForecastRequest
from jarima.runs import limits, runner
from jarima.runs.batches import Batch
from jarima.runs.jobs.forecast import Forecasting
from jarima.runs.jobs.report import Report
from jarima.runs.work import Job, Outcome, Saving, Source
from jarima.updating.update import SURPRISING, Arrivals

_MEANINGS = {
    "stale": "got no new value",
    "surprising": f"got a value over {SURPRISING:g} standard deviations from its forecast",
}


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
    if save and options.keep and not is_folder and save.endswith(".jarima") and not sources.is_folder(save):
        raise InputError(
            f"--keep is for a folder of models, and {save} is one file. Give --save a folder's name."
        )
    if getattr(options, "keep", None) and not save:
        raise InputError("--keep is for the models that --save writes. Give that too.")
    limits.check_names(getattr(options, "fail_on", None) or {})
    if save and not is_folder and Saving(save, keep=options.keep).is_folder:
        save = None  # The run checks a folder itself.
    writing.check_outputs(options, *named.values(), save=save, page=page, in_partitions=is_folder)
    first = {} if main is None else {main: options.output or runner.STDOUT}
    return first | named | ({runner.PAGE: page} if page else {})


def forecasting(options: Namespace) -> tuple[Forecasting, dict[str, str | None]]:
    """The job of `forecast` and `update`, and its outputs."""
    tables, horizon = writing.table_files(options), options.horizon
    if not horizon and (options.explain or options.sums):
        raise InputError("--explain and --sums are of a forecast. Give --horizon too.")
    asked, (main, lead_time) = None, main_table(options)
    if horizon:
        asked = ForecastRequest(
            horizon, options.level, options.quantiles, options.point, options.cutoff_column
        )
    report = Report(horizon, options.windows) if options.report else None
    job = Forecasting(asked, tuple(tables), report, main != "sums", lead_time, bool(options.explain))
    others = {**tables, "sums": options.sums, "explanation": options.explain}
    return job, checked_outputs(options, main if horizon else None, others, options.report)


def main_table(options: Namespace) -> tuple[str, int | str | None]:
    """The table for --output, and the lead time of any sums. Those take its place if they have no file."""
    if options.sums:
        return "forecasts", options.lead_time or options.horizon
    return "forecasts" if options.lead_time is None else "sums", options.lead_time


def execute(
    options: Namespace, label: str, source: Batch | Source, job: Job, outputs: Mapping[str, str | None]
) -> Outcome:
    """The notes and the summary are given here, also for a run that passes its limits."""
    saving = Saving(options.save, options.history, options.keep) if getattr(options, "save", None) else None
    outcome = options.run_record.outcome = Outcome(seconds={"reading": options.run_record.seconds})
    try:
        with progress_bar(label) as progress:
            resources = Resources(progress=progress, **reading.device_keywords(options))
            runner.Run(job, outputs, resources, saving, getattr(options, "fail_on", None) or {}).on(
                source, outcome
            )
    except LimitPassed:
        _tell(outcome)
        say_done(options, outcome)
        raise
    _tell(outcome)
    return outcome


def say_done(options: Namespace, outcome: Outcome, *details: str) -> None:
    """The summary: the statuses, these details, what any new rows meant, and the time."""
    counts, found = outcome.counts, statuses.listed(outcome.statuses)
    words = [f"{counts['series']:,} series" + f" ({found})" * bool(found), *details]
    if horizon := getattr(options, "horizon", None):
        words.append(f"horizon {horizon:,}")
    if "model_file" in options:
        words += [f"{counts[kind]:,} {kind}" for kind in Arrivals._fields]
    say(", ".join([*words, f"{options.run_record.seconds:.1f} s"]))


def _tell(outcome: Outcome) -> None:
    note(outcome.notes)
    for kind, meaning in _MEANINGS.items():
        if count := outcome.counts[kind]:
            note([f"{count:,} series {meaning}, such as {listed(outcome.examples(kind))}."])
