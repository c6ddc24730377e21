"""`jarima describe`."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections import Counter
from typing import Any

import jarima
from jarima.cli import flags
from jarima.cli.console import say

USAGE = "jarima describe INPUT [options]"
REQUIRED = {"input": "INPUT"}
HELP = """\
Describe every series: its size, correlations, unit-root tests, and the differences and power that it needs.

The columns ljung_box, adf and kpss are p-values.

examples:
  jarima describe dataset:airline
  jarima describe sales.csv --output overview.csv --correlogram acf.csv --lags 36
  jarima describe sales.csv --d 1 --D 1 --correlogram acf.csv"""


def add_arguments(parser: ArgumentParser) -> None:
    flags.add_source(parser)
    parser.add_argument("--correlogram", metavar="FILE", help="write the ACF and PACF, with standard errors")
    parser.add_argument(
        "--lags", type=flags.count, metavar="N", help="of those (default: 20, or two seasons)"
    )
    parser.add_argument("--d", type=int, default=0, metavar="N", help="take this many differences first")
    parser.add_argument("--D", type=int, default=0, metavar="N", help="and this many seasonal ones")
    flags.add_data(parser, regressors=False)
    flags.add_files_and_run(parser, computes=False)


def run(options: Namespace) -> None:
    from jarima.analysis.shared.batch import read  # here, so that --help loads no large library
    from jarima.cli import reading, writing
    from jarima.results import statuses

    writing.check_outputs(options, options.correlogram)
    batch = reading.read_batch(options)
    if options.d or options.D:
        calendar: Any = {"season": batch.panel.season, "freq": options.freq}
        batch = read(jarima.analysis.difference(batch, options.d, options.D), calendar)
    if options.correlogram:
        writing.write_table(jarima.analysis.correlogram(batch, options.lags), options.correlogram)
    overview = jarima.analysis.describe(batch)
    writing.write_table(overview, options.output)
    counts = Counter(overview["status"])
    say(f"{counts.total():,} series ({statuses.listed(counts)}), {options.run_record.seconds:.1f} s")
