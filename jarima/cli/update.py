"""`jarima update`."""

from __future__ import annotations

import time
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
    flags.add_cluster(parser, partitions=False)
    flags.add_files_and_run(parser)


def run(options: Namespace) -> None:
    started = time.perf_counter()
    if not options.horizon and (
        options.output
        or not (options.save or options.report or any(getattr(options, flag) for flag in flags.TABLES))
    ):
        raise InputError("Give --horizon to forecast, or --save to keep the updated models, or both.")
    from jarima.cli import reading, saved_folders, writing  # here, so that --help loads no large library
    from jarima.data.tables.reading import read_future
    from jarima.fitting.record import record_of
    from jarima.verbs.revisions import read_later
    from jarima.verbs.updates import Update

    asked = Update(options.refit, options.revisions, options.alarmed, options.older_than).checked()
    if saved_folders.is_named(options.model_file):
        saved_folders.update(options, asked, started)
        return
    writing.check_outputs(
        options, *writing.table_files(options).values(), save=options.save, page=options.report
    )
    fit, roles = reading.loaded(options)
    table = reading.read_input(options, roles)
    future = reading.read_future(options, roles)
    with reading.naming_damage(options.input):
        if roles.exog and options.horizon:  # a hole in the future should not cost a whole refit to discover
            layout = read_later(record_of(fit), table.frame, None, asked.accepts)[1].layout
            read_future(future, layout, options.horizon)
        fit = fit.update(table.frame, **asked._asdict(), interventions=reading.read_interventions(options))
    note(record_of(fit).layout.notes)
    writing.write_results(fit, future, options, started)
