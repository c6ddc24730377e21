"""`jarima score`."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from jarima.cli import flags

USAGE = "jarima score FORECASTS DATA [options]"
REQUIRED = {"forecasts": "FORECASTS", "input": "DATA"}
HELP = """\
Score earlier forecasts against what happened: overall, by lead and by series.

Forecasts of several runs need the column that --cutoff-column adds.

examples:
  jarima forecast sales.csv --horizon 14 --cutoff-column --output past/monday.csv
  jarima score past/ sales.csv --output scores.csv"""


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "forecasts", nargs="?", metavar="FORECASTS", help="a file of them, or a folder of files"
    )
    flags.add_source(parser, "DATA")
    flags.add_outcomes(parser)
    flags.add_data(parser, regressors=False)
    flags.add_running(parser)
    flags.add_files_and_run(parser)
    parser.set_defaults(static=None, past_exog=None, signs=None)
    parser.set_defaults(outliers=False, holidays=None, bounds=None, interventions=None, blank_exog="gap")


def run(options: Namespace) -> None:
    from jarima.cli import running, sources  # here, so that --help loads no large library
    from jarima.runs.jobs.score import ANY_MODEL, Scoring

    options.model, outputs = ANY_MODEL, running.checked_outputs(options, "scores")
    outcome = running.execute(options, "scoring", sources.data_and_forecasts(options), Scoring(), outputs)
    overall = outcome.tables["scores"].filter(by="all").drop_nulls("wape")
    said = [f"wape {wape:.3f}, bias {bias:+.3f}" for wape, bias in overall.select("wape", "bias").rows()]
    running.say_done(options, outcome, f"{outcome.counts['scored']:,} outcomes", *said * (len(said) == 1))
