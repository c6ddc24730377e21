"""A command's outputs: checked before the work, and written after it."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

from jarima.cli.console import note
from jarima.cli.flags import TABLES
from jarima.data.files.writing import check_destination, to_polars, write_file
from jarima.errors import InputError


def check_outputs(
    options: Namespace,
    *tables: str | None,
    save: str | None = None,
    page: str | None = None,
    in_partitions: bool = False,
) -> None:
    """A run in partitions checks its own tables and models, which may be folders."""
    named = (
        getattr(options, key, None) for key in ("input", "forecasts", "future", "interventions", "config")
    )
    inputs = [name for name in named if isinstance(name, str)]
    if inputs.count("-") > 1:
        raise InputError("Standard input can be read once. Give INPUT or --future as a file.")
    if save == "-" or [options.output or "-", *tables].count("-") > 1:
        raise InputError("Standard output takes one table. Name a file for the others, and for --save.")
    if page == "-":
        raise InputError("The report cannot go to standard output. Name a file, such as report.html.")
    outputs = [name for name in (options.output, *tables) if name and name != "-"]
    model = [options.model_file] if "model_file" in options else []
    for index, name in enumerate(() if in_partitions else outputs):
        check_destination(name, inputs + model + outputs[:index])
    if save and not in_partitions:
        check_destination(save, inputs + outputs, table=False)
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


def write_table(table: Any, name: str | None) -> None:
    note(write_file(to_polars(table), name))
