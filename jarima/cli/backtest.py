"""`jarima backtest`."""

from __future__ import annotations

import sys
import time
import warnings
from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from typing import TYPE_CHECKING

import jarima
from jarima.cli import flags
from jarima.cli.console import progress_bar, say

if TYPE_CHECKING:
    import polars as pl

USAGE = "jarima backtest INPUT --horizon N [options]"
REQUIRED = {"input": "INPUT", "horizon": "--horizon"}
HELP = """\
Forecast from past origins and score the forecasts against what happened.

The forecasts go to --output, and the overall scores to standard error.

examples:
  jarima backtest dataset:airline --horizon 12
  jarima backtest sales.csv --horizon 6 --windows 12 --step 1 --no-refit --output past.csv
  jarima backtest sales.csv --horizon 12 --model best --scores scores.csv --output past.csv"""


def add_arguments(parser: ArgumentParser) -> None:
    flags.add_input(parser)
    flags.add_model_and_data(parser)
    add = parser.add_argument_group("the windows").add_argument
    add("--windows", type=flags.count, default=3, metavar="N", help="origins for each series (default: 3)")
    add("--step", type=flags.count, metavar="N", help="steps between origins (default: the horizon)")
    add(
        "--refit",
        action=BooleanOptionalAction,
        default=True,
        help="estimate at every origin, or the first only",
    )
    add("--scores", metavar="FILE", help="write each series' scores")
    add("--report", metavar="FILE.html", help="write a page of what needs attention, with these scores")
    flags.add_cluster(parser)
    flags.add_files_and_run(parser)


def run(options: Namespace) -> None:
    started = time.perf_counter()
    from jarima.cli import folders  # here, so that --help loads no large library

    if folders.is_folder(options):
        report, tally = folders.evaluate(options)
        series, windows, skipped = tally.scored, tally.done, tally.skipped
    else:
        report = _evaluate_file(options)
        series, windows = len(report.scores) // 2, len(report.forecasts) // options.horizon
        skipped = len(report.skipped)
    if skipped:
        say(f"windows skipped: {skipped:,}" + (", beginning with" if skipped > 5 else ""))
        _show(report.skipped.head(5))
    _show(report.overall)
    seconds = time.perf_counter() - started
    say(f"{series:,} series, {windows:,} windows, horizon {options.horizon:,}, {seconds:.1f} s")


def _evaluate_file(options: Namespace) -> jarima.Evaluation:
    from jarima.cli import reading, writing
    from jarima.verbs import windows

    writing.check_outputs(options, options.scores, page=options.report)
    problem = reading.read_problem(options, reading.read_input(options))
    origins = options.windows, options.step, options.refit
    asked = windows.Backtest(options.horizon, problem.model, *origins, options.level, "median")
    keywords = {"outliers": options.outliers} | reading.device_keywords(options)
    with progress_bar("fitting") as progress:
        done = windows.reported(asked.run(problem, progress=progress, **keywords))
    report = asked.scored(done)
    if options.report:
        from jarima.atomic import atomic_path
        from jarima.fitting.record import record_of
        from jarima.verbs.reporting import write_backtest

        with warnings.catch_warnings(action="ignore", category=jarima.SeriesWarning):  # the page says it
            record = record_of(jarima.fit(problem, **keywords))
        with atomic_path(options.report) as page, record.placement.active():
            write_backtest(page, asked, done, record)
    if options.scores:
        writing.write_table(report.scores, options.scores)
    writing.write_table(report.forecasts, options.output)
    return report


def _show(table: pl.DataFrame) -> None:
    from jarima.report import text

    print(text.plain(table.columns, table.rows()), file=sys.stderr)
