"""`jarima backtest`."""

from __future__ import annotations

import sys
from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from typing import TYPE_CHECKING

from jarima.cli import flags
from jarima.cli.console import say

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
  jarima backtest sales.csv --horizon 12 --model auto --model naive --scores scores.csv -o past.csv
  jarima backtest sales.csv --lead-time 14 --quantiles 0.95 --cutoffs 2024-03-01 2024-06-01"""


def add_arguments(parser: ArgumentParser) -> None:
    flags.add_input(parser)
    flags.add_model_and_data(parser, several=True)
    add = parser.add_argument_group("the windows").add_argument
    add("--windows", type=flags.count, default=3, metavar="N", help="origins for each series (default: 3)")
    add("--step", type=flags.count, metavar="N", help="steps between origins (default: the horizon)")
    add("--cutoffs", nargs="+", metavar="DATE", help="the origins themselves, in place of those two")
    add(
        "--refit",
        action=BooleanOptionalAction,
        default=True,
        help="estimate at every origin, or the first only",
    )
    add = parser.add_argument_group("the results").add_argument
    flags.add_distribution(add)
    add("--scores", metavar="FILE", help="write each series' scores")
    add("--report", metavar="FILE.html", help="write a page of what needs attention, with these scores")
    flags.add_running(parser)
    flags.add_files_and_run(parser)


def run(options: Namespace) -> None:
    from jarima.backtesting.windows import Backtest  # here, so that --help loads no large library
    from jarima.cli import running, sources
    from jarima.runs.jobs.backtest import SKIPPED_SHOWN, Backtesting

    main, lead_time = running.main_table(options)
    outputs = running.checked_outputs(
        options, main, {"scores": options.scores, "sums": options.sums}, options.report
    )
    cutoffs = options.cutoffs and [date for word in options.cutoffs for date in word.split(",")]
    given = {
        name: getattr(options, name) for name in ("windows", "step", "refit", "level", "point", "quantiles")
    }
    asked = Backtest(
        options.horizon, **given, cutoffs=cutoffs, lead_time=lead_time, with_steps=main != "sums"
    )
    asked, options.model = asked.checked().of(options.model, options.method)
    job = Backtesting(asked, collects=False, has_report=bool(options.report))
    outcome = running.execute(options, "fitting", sources.data(options), job, outputs)
    counts = outcome.counts
    if skipped := counts["skipped"]:
        say(f"windows skipped: {skipped:,}" + (", beginning with" if skipped > SKIPPED_SHOWN else ""))
        _show(outcome.collected["skipped"])
    _show(outcome.collected["overall"])
    running.say_done(options, outcome, f"{counts['windows']:,} windows")


def _show(table: pl.DataFrame) -> None:
    from jarima.report import text

    print(text.plain(table.columns, table.rows()), file=sys.stderr)
