"""`jarima report`."""

from __future__ import annotations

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
    flags.add_running(parser, partitions=False)
    flags.add_files_and_run(parser)


def run(options: Namespace) -> None:
    from jarima.cli import running, sources  # here, so that --help loads no large library
    from jarima.report.excerpts import usual_horizon
    from jarima.runs.jobs.report import Report
    from jarima.runs.sources.saved_folder import ModelFolder

    page, options.output = options.output, None
    outputs, horizon = running.checked_outputs(options, None, page=page), options.horizon
    source = sources.data_or_models(options)
    if horizon is None and isinstance(source, ModelFolder):  # All its parts have to take the same one.
        horizon = usual_horizon(source.models.layout)
    outcome = running.execute(options, "reporting", source, Report(horizon, options.windows), outputs)
    running.say_done(options, outcome)
