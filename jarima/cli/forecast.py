"""`jarima forecast`."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from jarima.cli import flags

USAGE = "jarima forecast INPUT --horizon N [options]"
REQUIRED = {"input": "INPUT", "horizon": "--horizon"}
HELP = """\
Fit a model to every series and forecast it.

The input is a table like this one, or has a column for each series:
  unique_id,ds,y
  north,2024-01-01,120
  north,2024-02-01,135

examples:
  jarima forecast dataset:airline --horizon 12
  jarima forecast sales.csv --horizon 12 --output forecasts.csv --summary models.csv
  jarima forecast sales.xlsx --horizon 8 --id shop --time week --target units
  jarima forecast sales.csv --horizon 12 --model "log arima(0,1,1)(0,1,1)[12]"
  jarima forecast sales.csv --horizon 6 --exog price --future prices.csv"""


def add_arguments(parser: ArgumentParser) -> None:
    flags.add_input(parser)
    flags.add_model_and_data(parser)
    flags.add_results(parser)
    flags.add_running(parser)
    flags.add_files_and_run(parser)


def run(options: Namespace) -> None:
    from jarima.cli import running, sources  # here, so that --help loads no large library

    job, outputs = running.forecasting(options)
    outcome = running.execute(options, "fitting", sources.data(options), job, outputs)
    running.say_done(options, outcome)
