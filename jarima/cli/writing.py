"""A command's outputs: checked before the work, and written after it."""

from __future__ import annotations

import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import polars as pl

import jarima
from jarima.cli.console import note, say
from jarima.cli.flags import TABLES
from jarima.data.files.writing import check_destination, to_polars, write_file
from jarima.errors import InputError
from jarima.limits import DOUBTFUL


def check_outputs(
    options: Namespace, *tables: str | None, save: str | None = None, page: str | None = None
) -> None:
    named = (getattr(options, key, None) for key in ("input", "future", "interventions", "config"))
    inputs = [name for name in named if isinstance(name, str)]
    if inputs.count("-") > 1:
        raise InputError("Standard input can be read once. Give INPUT or --future as a file.")
    if save == "-" or [options.output or "-", *tables].count("-") > 1:
        raise InputError("Standard output takes one table. Name a file for the others, and for --save.")
    outputs = [name for name in (options.output, *tables) if name and name != "-"]
    model = [options.model_file] if "model_file" in options else []
    for index, name in enumerate(outputs):
        check_destination(name, inputs + model + outputs[:index])
    if save:
        check_destination(save, inputs + outputs, table=False)
    if page == "-":
        raise InputError("The report cannot go to standard output. Name a file, such as report.html.")
    if page:
        check_destination(page, inputs + model + outputs + ([save] if save else []), table=False)


def table_files(options: Namespace) -> dict[str, str]:
    """By the method of `Fit` that gives each. What the run cannot give is refused before it begins."""
    files = {method: name for flag, (method, _) in TABLES.items() if (name := getattr(options, flag))}
    if "outliers" in options:
        for flag, method, needed, is_there in (
            ("--found-outliers", "outliers", "--outliers", options.outliers),
            ("--counterfactual", "counterfactual", "--interventions", options.interventions),
            (
                "--effects",
                "effects",
                "--interventions, --holidays or --exog",
                options.interventions or options.holidays or options.exog,
            ),
        ):
            if method in files and not is_there:
                raise InputError(f"{flag} needs {needed}.")
    return files


def write_results(fit: Any, future: pl.LazyFrame | None, options: Namespace, started: float) -> None:
    from jarima.fitting.record import record_of
    from jarima.verbs import bounds, out_of_range
    from jarima.verbs.requests import forecast_columns

    forecasts = None
    if options.horizon:
        forecasts = fit.forecast(
            options.horizon,
            level=options.level,
            future=future,
            quantiles=options.quantiles,
            point=options.point,
        )
        wanted = list(forecast_columns(options.level, options.quantiles, options.point).values())
        note(bounds.suggested(record_of(fit), options.horizon, future, wanted))
    shown = type(fit)(out_of_range.flagged_by_table(record_of(fit), future, options.horizon))
    for method, name in table_files(options).items():
        write_table(getattr(shown, method)(), name)
    if options.save:
        save(fit, options)
    if options.report:
        write_report(fit, future, options.report, options)
    if forecasts is not None:  # last, so that a reader who closes the pipe does not lose the files
        write_table(forecasts, options.output)
    say_done(shown.statuses(), options.horizon, started)


def write_table(table: Any, name: str | None) -> None:
    with _writing(name):
        note(write_file(to_polars(table), name))


def save(fit: jarima.Fit, options: Namespace) -> None:
    with _writing(options.save):
        fit.save(options.save, history=options.history)


def write_report(fit: jarima.Fit, future: pl.LazyFrame | None, name: str, options: Namespace) -> None:
    with _writing(name):
        fit.report(name, options.horizon, future, windows=options.windows)


def say_alarms(count: int, series: int, total: int, started: float) -> None:
    say(f"{count:,} alarms in {series:,} of {total:,} series, {time.perf_counter() - started:.1f} s")


def say_doubtful(count: int, total: int) -> None:
    say(f"{count:,} of {total:,} fits have a p_value below {DOUBTFUL}")


def say_done(statuses: dict[str, int], horizon: int | None, started: float) -> None:
    listed = ", ".join(f"{count:,} {status}" for status, count in statuses.items() if count)
    ahead = f", horizon {horizon:,}" if horizon else ""
    say(f"{sum(statuses.values()):,} series ({listed}){ahead}, {time.perf_counter() - started:.1f} s")


@contextmanager
def _writing(name: str | None) -> Iterator[None]:
    try:
        yield
    except (BrokenPipeError, InputError):
        raise
    except (OSError, pl.exceptions.ComputeError) as error:
        cause = getattr(error, "strerror", None) or str(error).splitlines()[0]
        where = "Standard output" if name in (None, "-") else name
        raise InputError(
            f"{where} could not be written: {cause}. Free some space, or write elsewhere."
        ) from error
