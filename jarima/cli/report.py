"""`jarima report`."""

from __future__ import annotations

import time
from argparse import ArgumentParser, Namespace

from jarima.cli import flags

USAGE = "jarima report INPUT [--output FILE.html] [options]"
REQUIRED = {"input": "INPUT"}
HELP = """\
Write one HTML page: what needs attention, and each series' chart and coefficients.

INPUT is data to fit, or models written by --save. The page works offline.

examples:
  jarima report dataset:airline --output airline.html
  jarima report sales.jarima --horizon 6 --windows 3 --output sales.html"""


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("input", nargs="?", metavar="INPUT", help="a data file, dataset:NAME, or saved models")
    add("--output", "--report", "-o", default="report.html", metavar="FILE.html", help="default: report.html")
    add("--horizon", type=flags.count, metavar="N", help="steps to forecast (default: two seasons, or 10)")
    flags.add_future(add)
    flags.add_report_windows(add)
    flags.add_model_and_data(parser)
    flags.add_cluster(parser, partitions=False)
    flags.add_files_and_run(parser)


def run(options: Namespace) -> None:
    started = time.perf_counter()
    from jarima.cli import reading, saved_folders, writing  # here, so that --help loads no large library

    page, options.output = options.output, None
    writing.check_outputs(options, page=page)
    if saved_folders.is_named(options.input):
        saved_folders.report(options, page, started)
        return
    fit, future = reading.fitted_or_loaded(options)
    writing.write_report(fit, future, page, options)
    writing.say_done(fit.statuses(), options.horizon, started)
