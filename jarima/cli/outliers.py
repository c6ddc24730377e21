"""`jarima outliers`."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from jarima.cli import flags
from jarima.cli.console import say

USAGE = "jarima outliers INPUT [options]"
REQUIRED = {"input": "INPUT"}
HELP = """\
List every series' outliers, with their dates, kinds and sizes.

The kinds are AO (additive), LS (level shift), TC (temporary change) and IO (innovational).

examples:
  jarima outliers dataset:series_c --model "arima(1,1,0)"
  jarima outliers sales.csv --output outliers.csv --cleaned cleaned.csv"""


def add_arguments(parser: ArgumentParser) -> None:
    flags.add_source(parser)
    add = parser.add_argument
    add("--model", default="best", metavar="SPEC", help="best (default), auto, or ARIMA orders")
    add("--kinds", nargs="+", default=["AO", "LS", "TC", "IO"], metavar="KIND", help="default: all four")
    add("--critical", type=float, metavar="T", help="the |t| to pass (default: by the series' length)")
    add("--decay", type=float, default=0.7, metavar="R", help="of a temporary change, a step (default: 0.7)")
    add("--cleaned", metavar="FILE", help="write the data without the outliers")
    flags.add_data(parser)
    flags.add_files_and_run(parser)


def run(options: Namespace) -> None:
    from jarima.analysis.identification import anomalies  # here, so that --help loads no large library
    from jarima.cli import reading, writing

    writing.check_outputs(options, options.cleaned)
    batch = reading.read_batch(options)
    with reading.computing(options):
        found = anomalies.detect(batch, options.model, options.kinds, options.critical, options.decay)
    if options.cleaned:
        writing.write_table(anomalies.cleaned_table(batch, found), options.cleaned)
    writing.write_table(anomalies.outlier_table(found.outliers, batch.layout), options.output)
    series = found.outliers.series
    say(f"{len(series):,} outliers in {len(set(series)):,} of {len(batch):,} series")
