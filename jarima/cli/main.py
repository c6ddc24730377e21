"""Parse the command line, run a command, and end with a plain message whatever happens."""

from __future__ import annotations

import argparse
import gc
import os
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from jarima.cli import (
    backtest,
    describe,
    devices,
    diagnose,
    forecast,
    inputs,
    monitor,
    outliers,
    report,
    rollback,
    score,
    update,
)
from jarima.cli.config import read_config
from jarima.cli.console import say, tell, told
from jarima.cli.flags import FILES
from jarima.cli.record import Record
from jarima.errors import InputError, LimitPassed, SeriesWarning
from jarima.filesystem.remote import SCHEME, check_no_credentials
from jarima.version import __version__

COMMANDS: dict[str, Any] = {
    "forecast": forecast,
    "backtest": backtest,
    "update": update,
    "monitor": monitor,
    "rollback": rollback,
    "score": score,
    "report": report,
    "describe": describe,
    "diagnose": diagnose,
    "outliers": outliers,
    "inputs": inputs,
    "devices": devices,
}
CRASHED, REFUSED, STOPPED = 1, 2, 3
INTERRUPTED, PIPE_CLOSED = 130, 141  # as shells report those signals

_EXAMPLES = """\
examples:
  jarima forecast dataset:airline --horizon 12
  jarima forecast sales.csv --horizon 12 --output forecasts.csv --save sales.jarima
  jarima backtest sales.csv --horizon 12 --windows 3 --scores scores.csv
  jarima update sales.jarima june.csv --horizon 12 --save sales.jarima

`jarima COMMAND --help` has more."""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **keywords: Any) -> None:
        super().__init__(formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False, **keywords)
        # argparse would take -inf and -1e30 for flags.
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf)", re.IGNORECASE)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")


def parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = _Parser(prog="jarima", description="Forecast very many time series at once.", epilog=_EXAMPLES)
    parser.add_argument("--version", action="version", version=f"jarima {__version__}")
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    parsers = {}
    for name, command in COMMANDS.items():
        summary, _, examples = command.HELP.partition("\n\n")
        parsers[name] = subparsers.add_parser(name, help=summary, usage=command.USAGE)
        parsers[name].description = f"{summary}\n\n{examples}"
        command.add_arguments(parsers[name])

    options, unknown = parser.parse_known_args(arguments)
    chosen = parsers[options.command]
    if unknown:
        chosen.error(f"unrecognised arguments: {' '.join(unknown)}")
    if getattr(options, "config", None):
        chosen.set_defaults(**read_config(options.config, options.command, parsers))
        options = parser.parse_args(arguments)
    if getattr(options, "missing", None) and options.input is None and len(options.missing) > 1:
        *options.missing, options.input = options.missing
    if getattr(options, "totals", None) and options.input is None and isinstance(options.totals, list):
        *options.totals, options.input = options.totals
    if targets := getattr(options, "target", None):
        if options.input is None and len(targets) > 1:  # as in `--target y sales.csv`
            *targets, options.input = targets
        options.target = targets if len(targets) > 1 else targets[0]
    if isinstance(getattr(options, "lead_time", None), int) and options.horizon is None:
        options.horizon = options.lead_time
    if getattr(options, "cutoffs", None) and options.input is None and len(options.cutoffs) > 1:
        *options.cutoffs, options.input = options.cutoffs
    if isinstance(getattr(options, "model", None), list) and options.command != "backtest":
        chosen.error("only `jarima backtest` takes several models")
    for name, spelling in COMMANDS[options.command].REQUIRED.items():
        if getattr(options, name) is None:
            chosen.error(f"{spelling} is required")
    if getattr(options, "method", None) and options.command != "backtest":
        from jarima.problems.requests import with_method

        options.model = with_method(options.model, options.method)
    return options


def main(arguments: Sequence[str] | None = None) -> int:
    told.clear()
    record = Record(list(sys.argv[1:] if arguments is None else arguments))
    try:
        status, error = _attempt(record)
    except Exception as crash:
        record.write(CRASHED, f"{type(crash).__name__}: {crash}")
        raise
    try:
        record.write(status, error)
    except (InputError, OSError) as failure:
        say(f"error: {failure}")
        return status or REFUSED
    return status


def _attempt(record: Record) -> tuple[int, str | None]:
    """The exit status, and what went wrong."""
    try:
        options = _parsed_for(record)
        if "cache" in options:
            configure_cache(options.cache)
        with warnings.catch_warnings():
            warnings.simplefilter("always", SeriesWarning)
            warnings.showwarning = lambda message, *_, **__: tell("warning", str(message))
            COMMANDS[options.command].run(options)
    except BrokenPipeError:
        _abandon_stdout()
        return PIPE_CLOSED, "The reader closed the pipe."
    except KeyboardInterrupt:
        say("interrupted")
        return INTERRUPTED, "The run was interrupted."
    except MemoryError:
        status, text = REFUSED, "Out of memory. Forecast fewer series at a time, or a shorter horizon."
    except (InputError, OSError) as error:
        status, text = STOPPED if isinstance(error, LimitPassed) else REFUSED, str(error)
        _abandon_stdout()
    else:
        return 0, None
    say(f"error: {text}")
    return status, text


def _parsed_for(record: Record) -> argparse.Namespace:
    """A command line that is refused gets its record too, so that the last run's is not taken for it."""
    finder = _Parser(add_help=False)
    finder.add_argument("--record")
    found, others = finder.parse_known_args(record.arguments)
    words = [word.partition("=")[2] if word.startswith("--") else word for word in record.arguments]
    for word in filter(SCHEME.match, words):
        check_no_credentials(word)  # before any message or record can repeat it
    if found.record and found.record.endswith(".json") and found.record not in others:
        record.path = found.record
    options = parse(record.arguments)
    options.run_record, record.path = record, None
    if name := getattr(options, "record", None):
        from jarima.data.files.writing import check_destination

        if name == "-":
            raise InputError("The record cannot go to standard output. Name a file, such as run.json.")
        named = [path for key in FILES if isinstance(path := getattr(options, key, None), str)]
        check_destination(name, named, table=False)
        record.path = name
        record.write(None, None)  # A run that is killed then leaves no record of an earlier success.
    return options


def program() -> int:
    """`main` as a whole process, spared the garbage collections during JAX's import and at exit."""
    gc.set_threshold(200_000)
    status = main()
    if status == INTERRUPTED:
        os._exit(status)  # rather than wait for the other threads' blocks; temporary files are gone by now
    gc.freeze()
    return status


def _abandon_stdout() -> None:
    """Python flushes at exit, and would complain then of what could not be written."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def configure_cache(enabled: bool) -> None:
    import jax

    from jarima.engine.devices import own_the_process

    own_the_process()
    if not enabled:
        jax.config.update("jax_enable_compilation_cache", False)
