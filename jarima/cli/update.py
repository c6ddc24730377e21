"""`jarima update`."""

from __future__ import annotations

from argparse import ArgumentParser, BooleanOptionalAction, Namespace

from jarima.cli import flags
from jarima.cli.console import note
from jarima.errors import InputError

USAGE = "jarima update MODEL INPUT [--horizon N] [--save FILE] [options]"
REQUIRED = {"model_file": "MODEL", "input": "INPUT"}
HELP = """\
Add new rows to saved models and forecast from there, without fitting again.

INPUT has the columns that the models were fitted with, and may bring new series.
MODEL is only changed if --save names it.

examples:
  jarima forecast sales.csv --horizon 12 --save sales.jarima
  jarima update sales.jarima june.csv --horizon 12 --save sales.jarima
  jarima update sales.jarima july.csv --refit --save sales.jarima
  jarima update sales.jarima may.csv --revisions accept --refit --alarmed --older-than 12 --horizon 12"""


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("model_file", nargs="?", metavar="MODEL", help="a file or folder written by --save")
    flags.add_input(parser)
    add = parser.add_argument
    flags.add_revisions(add)
    add("--refit", action=BooleanOptionalAction, default=False, help="estimate again")
    add("--alarmed", action=BooleanOptionalAction, default=False, help="refit only series with an alarm")
    add("--older-than", type=flags.count_or_zero, metavar="N", help="refit only estimates over N steps old")
    flags.add_interventions(parser)
    flags.add_results(parser)
    flags.add_running(parser, partitions=False)
    flags.add_files_and_run(parser)


def run(options: Namespace) -> None:
    if not options.horizon and (
        options.output
        or not (options.save or options.report or any(getattr(options, flag) for flag in flags.TABLES))
    ):
        raise InputError("Give --horizon to forecast, or --save to keep the updated models, or both.")
    from jarima.cli import running, sources  # here, so that --help loads no large library
    from jarima.updating.update import UpdateOptions, notes_on

    asked = UpdateOptions(options.refit, options.revisions, options.alarmed, options.older_than).checked()
    job, outputs = running.forecasting(options)
    outcome = running.execute(options, "updating", sources.models_and_rows(options, asked), job, outputs)
    note(notes_on(outcome.counts, asked))
    running.say_done(options, outcome)
