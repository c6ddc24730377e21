"""`jarima forecast` and `jarima backtest` when INPUT is a folder."""

from __future__ import annotations

from argparse import Namespace
from typing import TYPE_CHECKING, Any

from jarima.cli import reading, writing
from jarima.cli.console import note, progress_bar
from jarima.data.columns.roles import Roles
from jarima.data.files.reading import read_file
from jarima.errors import InputError
from jarima.locations import location

if TYPE_CHECKING:
    from jarima.verbs.windows import Evaluation, Tally

FILE_OPTIONS = ("wide", "sheet", "encoding", "decimal", "date_order")


def is_folder(options: Namespace) -> bool:
    if options.input != "-" and location(options.input).is_dir():
        return True
    if options.partitions:
        raise InputError(
            "--partitions is for a folder of Parquet files. Put the file in a folder of its own."
        )
    return False


def is_parquet(name: str) -> bool:
    """Parquet is read in partitions; any other file is read whole."""
    return name != "-" and (location(name).suffix.lower() in (".parquet", ".pq") or location(name).is_dir())


def forecast(options: Namespace, started: float) -> None:
    from jarima.verbs import folders

    asked = folders.Forecast(options.horizon, options.model, options.level, options.quantiles, options.point)
    tables = writing.table_files(options)
    keywords = _keywords(options, *tables.values())
    with progress_bar("fitting") as progress:
        done = folders.forecast(
            options.input,
            asked,
            _future(options),
            options.output or "-",
            tables=tables,
            history=options.history,
            save=options.save,
            progress=progress,
            **keywords,
        )
    note(done.notes)
    writing.say_done(done.statuses, options.horizon, started)


def evaluate(options: Namespace) -> tuple[Evaluation, Tally]:
    from jarima.verbs import folders
    from jarima.verbs.windows import Backtest

    windows = options.windows, options.step, options.refit
    asked = Backtest(options.horizon, options.model, *windows, options.level, "median")
    keywords, outputs = _keywords(options, options.scores), (options.output or "-", options.scores)
    with progress_bar("fitting") as progress:
        done = folders.evaluate(options.input, asked, *outputs, keep=False, progress=progress, **keywords)
    note(done.notes)
    return done.evaluation, done.tally


def check_outputs(options: Namespace, *tables: str | None) -> None:
    if getattr(options, "report", None):
        raise InputError(
            "--report is for one file. Save the folder's models, and give them to `jarima report`."
        )
    if getattr(options, "save", None) == "-" or [options.output or "-", *tables].count("-") > 1:
        raise InputError("Standard output takes one table. Name a file for the other.")


def _keywords(options: Namespace, *tables: str | None) -> dict[str, Any]:
    for name in FILE_OPTIONS:
        if getattr(options, name, None):
            raise InputError(f"--{name.replace('_', '-')} is for one file, and {options.input} is a folder.")
    check_outputs(options, *tables)
    roles = Roles(options.id, options.time, options.target, tuple(options.exog))
    return (
        reading.data_keywords(options, roles)
        | reading.model_keywords(options)
        | reading.device_keywords(options)
        | {"partitions": options.partitions}
    )


def _future(options: Namespace) -> Any:
    if options.future is None:
        return None
    if not options.exog:
        raise InputError("--future gives regressors' values, but there are none. Name them with --exog.")
    if is_parquet(options.future):
        return options.future
    from jarima.data.files.options import Wanted
    from jarima.data.partitions.folder import files_of
    from jarima.verbs.partitioned import roles_of

    first = files_of(location(options.input).resolve())[0]
    roles, _ = roles_of(first, vars(options))
    # What is text in the folder stays text in its future, whichever levels it turns out to have.
    roles = roles._replace(
        levels=tuple(() if first.schema[name].is_numeric() else ("",) for name in roles.exog)
    )
    return read_file(options.future, Wanted(fitted=roles, future=True)).frame.collect()
