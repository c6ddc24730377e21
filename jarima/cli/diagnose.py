"""`jarima diagnose`."""

from __future__ import annotations

import time
from argparse import ArgumentParser, Namespace

from jarima.cli import flags
from jarima.limits import DOUBTFUL

USAGE = "jarima diagnose INPUT [options]"
REQUIRED = {"input": "INPUT"}
HELP = """\
Test the residuals of every series' model, and list the worst fits first.

INPUT is data to fit, or models written by --save. The column p_value allows for all the tests together.

examples:
  jarima diagnose dataset:airline --model "log arima(0,1,1)(0,1,1)[12]"
  jarima diagnose sales.jarima --output checks.csv"""


def add_arguments(parser: ArgumentParser) -> None:
    flags.add_source(parser)
    parser.add_argument("--lags", type=flags.count, metavar="N", help="of the portmanteau tests")
    flags.add_model_and_data(parser)
    flags.add_cluster(parser, partitions=False)
    flags.add_files_and_run(parser)


def run(options: Namespace) -> None:
    started = time.perf_counter()
    from jarima.cli import reading, saved_folders, writing  # here, so that --help loads no large library
    from jarima.data.files.writing import to_polars
    from jarima.verbs.folder_checks import worst_first

    if saved_folders.is_named(options.input):
        saved_folders.diagnose(options, started)
        return
    writing.check_outputs(options)
    fit, _ = reading.fitted_or_loaded(options)
    table = worst_first(to_polars(fit.diagnose(options.lags)))
    writing.write_table(table, options.output)
    writing.say_doubtful(int((table["p_value"] < DOUBTFUL).sum()), len(fit))
    writing.say_done(fit.statuses(), None, started)
