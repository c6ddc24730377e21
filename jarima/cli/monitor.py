"""`jarima monitor`."""

from __future__ import annotations

import time
from argparse import ArgumentParser, Namespace

from jarima.cli import flags
from jarima.cli.console import note

USAGE = "jarima monitor MODEL INPUT [--save FILE] [options]"
REQUIRED = {"model_file": "MODEL", "input": "INPUT"}
HELP = """\
List the alarms that new rows raise on control charts of saved models' errors.

With --save, the models take in the rows, and the next run's charts go on from there.
MODEL is only changed if --save names it.

examples:
  jarima monitor sales.jarima june.csv --save sales.jarima
  jarima monitor sales.jarima july.csv --charts cusum "cuscore(ramp)" --run-length 5000"""


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("model_file", nargs="?", metavar="MODEL", help="a file or folder written by --save")
    flags.add_source(parser)
    add = parser.add_argument
    add("--charts", nargs="+", metavar="SPEC", help="default: those saved, or shewhart, ewma and cusum")
    steps = flags.between(2, 1e9, "370 or 1e6")
    add("--run-length", type=steps, metavar="N", help="a chart's mean steps to a false alarm (default: 370)")
    flags.add_revisions(add)
    flags.add_saving(add)
    flags.add_cluster(parser, partitions=False)
    flags.add_files_and_run(parser)


def run(options: Namespace) -> None:
    started = time.perf_counter()
    from jarima.cli import reading, saved_folders, writing  # here, so that --help loads no large library
    from jarima.data.files.writing import to_polars
    from jarima.fitting.record import record_of

    if saved_folders.is_named(options.model_file):
        saved_folders.monitor(options, started)
        return
    writing.check_outputs(options, save=options.save)
    fit, roles = reading.loaded(options)
    charts = reading.charts(options, record_of(fit))
    fit, rows = fit.with_charts(charts), reading.read_input(options, roles).frame
    with reading.naming_damage(options.input):
        alarms = to_polars(fit.monitor(rows, revisions=options.revisions))
        later = fit.update(rows, revisions=options.revisions) if options.save else None
    writing.write_table(alarms, options.output)
    if later is not None:  # last, since rows that the models have taken in raise no alarm again
        writing.save(later, options)
        note(record_of(later).layout.notes)
    writing.say_alarms(len(alarms), alarms.drop("ds", "chart", "statistic").n_unique(), len(fit), started)
