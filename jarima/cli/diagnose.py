"""`jarima diagnose`."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from jarima.cli import flags
from jarima.cli.console import say
from jarima.validation.limits import DIAGNOSTIC_ALPHA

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
    flags.add_running(parser, partitions=False)
    flags.add_files_and_run(parser)


def run(options: Namespace) -> None:
    from jarima.cli import running, sources  # here, so that --help loads no large library
    from jarima.runs.jobs.diagnose import Diagnosing

    outputs = running.checked_outputs(options, "checks")
    outcome = running.execute(
        options, "testing", sources.data_or_models(options), Diagnosing(options.lags), outputs
    )
    counts = outcome.counts
    say(f"{counts['doubtful']:,} of {counts['checked']:,} fits have a p_value below {DIAGNOSTIC_ALPHA}")
    running.say_done(options, outcome)
