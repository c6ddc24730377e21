"""`jarima monitor`."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from jarima.cli import flags
from jarima.cli.console import note

USAGE = "jarima monitor MODEL INPUT [--save FILE] [options]"
REQUIRED = {"model_file": "MODEL", "input": "INPUT"}
HELP = """\
List the alarms that new rows raise on control charts of saved models' errors.

With --save, the models take in the rows, and the next run's charts go on from there.
MODEL is only changed if --save names it.

examples:
  jarima monitor sales.jarima june.csv --save sales.jarima
  jarima monitor sales.jarima july.csv --charts cusum "cuscore(ramp)" --run-length 5000"""
_MONITORED = "+alarms"  # It ends the name of rows whose alarms were written as they were taken in.


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("model_file", nargs="?", metavar="MODEL", help="a file or folder written by --save")
    flags.add_source(parser)
    add = parser.add_argument
    add("--charts", nargs="+", metavar="SPEC", help="default: those saved, or shewhart, ewma and cusum")
    steps = flags.between(2, 1e9, "370 or 1e6")
    add("--run-length", type=steps, metavar="N", help="a chart's mean steps to a false alarm (default: 370)")
    flags.add_revisions(add)
    flags.add_saving(add)
    flags.add_running(parser, partitions=False)
    flags.add_files_and_run(parser)


def run(options: Namespace) -> None:
    from jarima.cli import running, sources  # here, so that --help loads no large library
    from jarima.control import specs, watch
    from jarima.filesystem.locations import location
    from jarima.runs.jobs.monitor import Monitoring
    from jarima.runs.sources.saved_folder import ModelFolder
    from jarima.updating.update import UpdateOptions, notes_on

    outputs, asked = running.checked_outputs(options, "alarms"), UpdateOptions(revisions=options.revisions)
    source = sources.models_and_rows(options, asked)
    charts = watch.chosen(sources.first_record(source), options.charts)
    if options.run_length:
        charts = specs.as_charts(options.charts or [chart.name for chart in charts], options.run_length)
    if isinstance(source, ModelFolder) and source.rows is not None:
        if not source.rows.were_taken_in:
            source.rows_name += _MONITORED
        elif source.rows_name.endswith(_MONITORED) and options.output and location(options.output).exists():
            # A rerun finds no alarm in rows that were taken in, and must not wipe out those of the first run.
            outputs = {}
            note([f"{options.output} was left as it is."])
    outcome = running.execute(options, "monitoring", source, Monitoring(charts), outputs)
    note(notes_on(counts := outcome.counts, asked))
    alarms = f"{counts['alarms']:,} alarms in {counts['alarmed']:,} of {counts['charted']:,} series"
    running.say_done(options, outcome, alarms)
