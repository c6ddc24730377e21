"""From a command's flags to what its job is run on: data or saved models, in one file or in a folder."""

from __future__ import annotations

import zipfile
from argparse import Namespace
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

import jarima
from jarima.backtesting.earlier_forecasts import check_columns
from jarima.cli import reading
from jarima.data.columns.roles import Roles, Wanted, find
from jarima.data.files.fields import FORMULA
from jarima.data.files.options import FileOptions
from jarima.data.files.reading import read_file, read_plain
from jarima.data.phrases import quoted
from jarima.data.tables.layout import Layout
from jarima.errors import InputError
from jarima.filesystem.locations import Location, is_hidden, listing, location
from jarima.filesystem.remote import Address
from jarima.fitting.record import FitRecord, record_of
from jarima.problems.fitting import FitOptions
from jarima.runs.batches import DataBatch, SavedBatch
from jarima.runs.sources.data_folder import DataFolder
from jarima.runs.sources.saved_folder import Feed, ModelFolder, Models
from jarima.storage.archive import DOCUMENT
from jarima.updating.update import UpdateOptions

FILE_OPTIONS = ("wide", "sheet", "encoding", "decimal", "date_order", "skip_rows", "header_rows")


def is_folder(name: str) -> bool:
    return name != "-" and location(name).is_dir()


def data(options: Namespace) -> DataBatch | DataFolder:
    """INPUT, to be fitted."""
    if is_folder(options.input):
        return _data_folder(options)
    if getattr(options, "partitions", None):
        raise InputError(
            "--partitions is for a folder of Parquet files. Put the file in a folder of its own."
        )
    table = reading.read_input(options)
    problem = reading.read_problem(options, table)
    form = problem.layout.form
    options.raw_stamps = form is not None and form.clock.periods > 0
    return DataBatch(problem, FitOptions(options.outliers), _read_future(options, (form or table).roles))


def data_or_models(options: Namespace) -> DataBatch | DataFolder | SavedBatch | ModelFolder:
    """INPUT, which may also be saved models. Those are only looked at."""
    if not (is_folder(options.input) or _is_saved(location(options.input))):
        return data(options)
    flags = ("outliers", "interventions", "holidays", "bounds", "available", "static", "past_exog", "signs")
    if options.model != "auto" or options.totals is not None or any(getattr(options, flag) for flag in flags):
        raise InputError(
            f"{options.input} holds fitted models. --model, --outliers, --interventions, --holidays, "
            "--available, --bounds, --static, --past-exog, --signs and --totals are for data."
        )
    models = _opened(options.input, options)
    if isinstance(models, Models):
        return ModelFolder(models, future=_future_of(options, models.layout))
    form = models.layout.form
    return SavedBatch(models, future=_read_future(options, form.roles if form else Roles(None, None, "y")))


def models_and_rows(options: Namespace, update: UpdateOptions) -> SavedBatch | ModelFolder:
    """MODEL, with the new rows of INPUT."""
    models = _opened(options.model_file, options)
    if (form := models.layout.form) is None:
        raise InputError(f"{options.model_file} was fitted to an array, not a table. Use it from Python.")
    for name in np.atleast_1d(getattr(options, "skipped_settings", {}).get("exog", ())):
        if not find(str(name), form.roles.exog):
            raise InputError(
                f"{options.config} names the regressor {quoted(name)}, which {options.model_file} was fitted "
                "without. An update cannot change them, so fit again."
            )
    is_plain = not any(getattr(options, name) for name in FILE_OPTIONS)
    events = reading.read_interventions(options) if "interventions" in options else None
    if isinstance(models, Models) and (is_folder(options.input) or (is_plain and _is_parquet(options.input))):
        rows: Any = options.input
    else:
        with reading.naming_damage(options.input):
            rows = reading.read_later_rows(options, form).frame.collect()
    if isinstance(models, Models):
        return ModelFolder(models, Feed.of(rows, models), _future_of(options, models.layout), update, events)
    return SavedBatch(models, rows, _read_future(options, form.roles), update, events)


def data_and_forecasts(options: Namespace) -> DataBatch | DataFolder:
    """INPUT, with FORECASTS in the place of a future. Those are read whole, unless both are Parquet."""
    source, path = data(options), location(options.forecasts)
    names = [name for name in listing(path) if not is_hidden(name)] if path.is_dir() else [""]
    files = [str(path / name) if name else options.forecasts for name in names]
    if not files:
        raise InputError(f"{options.forecasts} holds no files. Check the path.")
    if isinstance(source, DataFolder):
        source.has_forecasts, source.inputs = True, [*source.inputs, path.resolve()]
        if all(map(_is_parquet, files)):
            source.future = options.forecasts
            return source
    forecasts = pl.concat(map(_read_forecasts, files), how="diagonal_relaxed")
    if isinstance(source, DataBatch):
        return replace(source, future=forecasts)
    source.future = forecasts
    return source


def first_record(source: SavedBatch | ModelFolder) -> FitRecord:
    return source.record if isinstance(source, SavedBatch) else source.models.first


def _opened(name: str, options: Namespace) -> Models | FitRecord:
    """Later files are read as the one that the models were fitted to was."""
    if is_folder(name):
        models: Models | FitRecord = Models.open(name)
    elif options.ray or options.workers:
        raise InputError(f"--ray and --workers are for a folder of models, and {name} is one file.")
    else:
        models = record_of(jarima.load(name, **reading.device_keywords(options)))
    if (form := models.layout.form) is not None:
        options.missing, options.raw_stamps = models.layout.missing, form.clock.periods > 0
    return models


def _data_folder(options: Namespace) -> DataFolder:
    for name in FILE_OPTIONS:
        if getattr(options, name, None):
            raise InputError(f"--{name.replace('_', '-')} is for one file, and {options.input} is a folder.")
    given = Roles(options.id, options.time, options.target, tuple(options.exog))
    keywords = reading.data_keywords(options, given) | reading.model_keywords(options)
    keywords["partitions"], future = getattr(options, "partitions", None), getattr(options, "future", None)
    if future is not None and not options.exog:
        raise InputError("--future gives regressors' values, but there are none. Name them with --exog.")
    if future is None or _is_parquet(future):
        return DataFolder(options.input, options.model, keywords, future)
    source = DataFolder(options.input, options.model, keywords)
    # What is text in the folder stays text in its future, whichever levels it turns out to have.
    levels = tuple(() if source.files[0].schema[name].is_numeric() else ("",) for name in source.roles.exog)
    source.future = read_file(
        future, Wanted(fitted=source.roles._replace(levels=levels), future=True)
    ).frame.collect()
    return source


def _read_forecasts(name: str) -> pl.DataFrame:
    table = read_plain(name, FileOptions()).cast({pl.Categorical: pl.String})
    check_columns(table.columns)
    if _is_parquet(name) or table["unique_id"].dtype != pl.String:
        return table
    # Text output escapes an id that a spreadsheet would take for a formula.
    return table.with_columns(pl.col("unique_id").str.replace(f"^'({FORMULA})", "${1}"))


def _future_of(options: Namespace, layout: Layout) -> Any:
    """For a folder of models."""
    assert layout.form is not None
    roles, future = layout.form.roles, getattr(options, "future", None)
    if future and (roles.exog or roles.static) and _is_parquet(future):
        return future
    return _read_future(options, layout.form.roles)


def _read_future(options: Namespace, roles: Roles) -> Any:
    if (frame := reading.read_future(options, roles)) is None:
        return None
    with reading.naming_damage(options.future):
        return frame.collect()


def _is_parquet(name: str) -> bool:
    """Parquet is read in partitions; any other file is read whole."""
    return is_folder(name) or (name != "-" and location(name).suffix.lower() in (".parquet", ".pq"))


def _is_saved(path: Location) -> bool:
    if not path.is_file():
        return False
    try:
        with path.reader() if isinstance(path, Address) else path.open("rb") as file:
            return DOCUMENT in zipfile.ZipFile(file).namelist()
    except zipfile.BadZipFile:
        return path.suffix == ".jarima"
