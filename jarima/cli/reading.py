"""From a command's flags to its data and its keywords."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import polars as pl

from jarima import datasets
from jarima.cli.console import note
from jarima.data.columns.roles import Roles, Wanted, find, match_roles
from jarima.data.files.cells import Cells
from jarima.data.files.excel import check_cells
from jarima.data.files.options import FileOptions
from jarima.data.files.reading import ShapedTable, read_file, read_plain, shaped
from jarima.data.tables.request import missing_codes
from jarima.data.text.dates import parse_stamps
from jarima.errors import InputError
from jarima.filesystem.locations import Location, location
from jarima.problems.files import naming_columns, with_place

if TYPE_CHECKING:
    from jarima.analysis.shared.batch import Batch
    from jarima.data.columns.form import TableForm
    from jarima.problems.reading import Problem


def read_input(options: Namespace, fitted: Roles | None = None) -> ShapedTable:
    if fitted:
        wanted = Wanted(fitted=fitted)
    else:
        wanted = Wanted.of(vars(options) | {"lead_time": _lead_time_column(options)})
    if fitted and options.input != "-" and location(options.input).is_dir():
        return ShapedTable(_rows_of_folder(location(options.input).resolve(), fitted), fitted)
    if options.input.startswith("dataset:"):
        cells = Cells(datasets.load(options.input.removeprefix("dataset:")).lazy(), typed=True)
        table = shaped(wanted, _file_options(options), cells, [])
    else:
        table = read_file(options.input, wanted, _file_options(options))
    note(table.notes)
    return table


def _rows_of_folder(source: Location, fitted: Roles) -> pl.LazyFrame:
    """New rows for one file of models, which are held in memory as those are."""
    from jarima.data.partitions import folder

    files = folder.files_of(source)
    roles = match_roles(fitted, list(files[0].schema), "the new rows", True)
    return folder.read_whole(files, roles.names).lazy()


def read_batch(options: Namespace) -> Batch:
    """The input, as the analyses take it."""
    from jarima.analysis.shared.batch import read

    table = read_input(options)
    keywords: Any = data_keywords(options, table.roles)
    with naming_damage(options.input), naming_columns(table):
        batch = read(table.frame, keywords, keywords.pop("exog"))
    note(batch.layout.notes)
    return batch


def read_problem(options: Namespace, table: ShapedTable) -> Problem:
    """The input, read for the model, as the verbs take it."""
    from jarima.problems.reading import read_for

    keywords = data_keywords(options, table.roles) | model_keywords(options)
    with naming_damage(options.input), naming_columns(table):
        problem = read_for(options.model, table.frame, **keywords)
    note(problem.layout.notes)
    layout = with_place(problem.layout, _file_options(options))
    if layout.form and str(options.output).lower().endswith(".xlsx"):
        check_cells(layout.form.ids.keys)  # before the fit, and not after it
    return problem._replace(layout=layout)


def read_future(options: Namespace, roles: Roles) -> pl.LazyFrame | None:
    if getattr(options, "future", None) is None:
        return None
    if not roles.exog and not roles.static:
        raise InputError("--future gives regressors' values, but there are none. Name them with --exog.")
    files = _options_of_another(options)
    table = read_file(options.future, Wanted(fitted=roles, future=True), files)
    note(f"{options.future}: {text}" for text in table.notes)
    return table.frame


def _file_options(options: Namespace) -> FileOptions:
    decimal = {"point": ".", "comma": ","}.get(options.decimal)
    return FileOptions(
        options.encoding,
        decimal,
        options.date_order,
        options.sheet,
        options.wide,
        missing_codes(options.missing),
        options.skip_rows,
        options.header_rows,
        getattr(options, "raw_stamps", False),
    )


def _options_of_another(options: Namespace) -> FileOptions:
    """Where the input's table lies says nothing of another file's."""
    return replace(_file_options(options), sheet=None, skip_rows=None, header_rows=None)


def read_later_rows(options: Namespace, form: TableForm) -> ShapedTable:
    """They are looked for where the fit's table was said to begin, unless that leads nowhere."""
    place = {"skip_rows": form.skip_rows, "header_rows": form.header_rows}
    if options.skip_rows is None and options.header_rows is None and set(place.values()) != {None}:
        try:
            return read_input(Namespace(**vars(options) | place), form.roles)
        except InputError:
            if options.input == "-":
                raise
    return read_input(options, form.roles)


def data_keywords(options: Namespace, roles: Roles) -> dict[str, Any]:
    """The keywords that the verbs share."""
    season = options.season[0] if options.season and len(options.season) == 1 else options.season or None
    return {
        **roles.keywords,
        "season": season,
        "freq": options.freq,
        "repeats": options.repeats,
        "absent": options.absent,
        "missing": options.missing,
    }


def model_keywords(options: Namespace) -> dict[str, Any]:
    names = "outliers", "holidays", "bounds", "totals", "available", "blank_exog", "static", "past_exog"
    flags = {name: getattr(options, name) for name in names} | {"signs": dict(options.signs or ()) or None}
    return flags | {"interventions": read_interventions(options), "lead_time": _lead_time_column(options)}


def _lead_time_column(options: Namespace) -> str | None:
    return name if isinstance(name := getattr(options, "lead_time", None), str) else None


def read_interventions(options: Namespace) -> Any:
    dated = options.interventions
    if isinstance(dated, str):
        dated = read_plain(dated, _options_of_another(options))
        if (name := find("ds", dated.columns)) and options.date_order and dated[name].dtype == pl.String:
            dated = dated.with_columns(parse_stamps(dated[name], options.date_order)[0].alias(name))
    return dated


@contextmanager
def computing(options: Namespace) -> Iterator[None]:
    """For work that takes no device as an argument."""
    from jarima.engine import devices

    with devices.choose(options.device, options.precision).active():
        yield


def device_keywords(options: Namespace) -> dict[str, Any]:
    return {
        name: getattr(options, name)
        for name in ("device", "precision", "ray", "workers")
        if getattr(options, name, None)
    }


@contextmanager
def naming_damage(name: str) -> Iterator[None]:
    """Parquet is read lazily, so damage may only show once its rows are needed."""
    try:
        yield
    except (pl.exceptions.ComputeError, pl.exceptions.PanicException) as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"{name}: It cannot be read ({cause}). Copy or export it again.") from error
