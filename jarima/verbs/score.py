"""`score`, of earlier forecasts against data in memory or in a folder."""

from __future__ import annotations

from importlib import import_module
from typing import Any, Unpack, overload

import narwhals as nw
import polars as pl

from jarima.data.files.writing import to_polars
from jarima.data.partitions import folder
from jarima.data.tables.kinds import Frame, Table
from jarima.errors import InputError
from jarima.filesystem.locations import location
from jarima.problems.files import is_partitioned
from jarima.problems.fitting import FitOptions, Resources
from jarima.problems.reading import read_for, reading_of
from jarima.problems.requests import is_path
from jarima.runs.batches import DataBatch
from jarima.runs.jobs.score import ANY_MODEL, Scoring
from jarima.runs.runner import Run
from jarima.runs.sources.data_folder import DataFolder
from jarima.verbs.keywords import FitKeywords, PathName, check_names


@overload
def score(forecasts: Any, data: PathName | pl.LazyFrame, **keywords: Any) -> pl.DataFrame: ...


@overload
def score(forecasts: Any, data: Frame, **keywords: Unpack[FitKeywords]) -> Frame: ...


def score(forecasts: Any, data: Any, **keywords: Any) -> Table:
    """Score forecasts that were made earlier against what then happened.

    Forecasts without an outcome are left out. Of two from one cutoff for one step, the last counts.

    Parameters
    ----------
    forecasts
        A table from `jarima.forecast`, `jarima.backtest` or `Fit.forecast_sum` with a lead time, or the
        path of their Parquet files. Those of several runs need `cutoff`, from `cutoff_column=True`.
    data
        A long table, or the path of a Parquet folder, that begins before the forecasts do.
    **keywords
        Those of `jarima.fit` that say how to read the data, such as `id`, `absent`, `available` and `totals`.
        With a path as `data` there are also `partitions` and `ray`.

    Returns
    -------
    table
        Rows whose `by` is "all", then "lead" with that `lead`, and then "series" with that `unique_id`. Each
        has the count `n` of its outcomes and their `mae, rmse, smape, wape, bias`, the coverage of each
        interval, and the loss and coverage of each quantile, as in `Evaluation`. Forecasts with a `model`
        get such rows for each. It is of the kind of `data`, or for a path a Polars DataFrame.

    Examples
    --------
    >>> import jarima
    >>> data = jarima.datasets.load("series_a")
    >>> earlier = jarima.forecast(data[:-2], 2, "naive", cutoff_column=True)
    >>> scores = jarima.score(earlier, data)
    >>> scores["by"].to_list(), scores["mae"].round(2).to_list()
    (['all', 'lead', 'lead', 'series'], [0.4, 0.5, 0.3, 0.4])
    """
    in_parts = is_partitioned(data, keywords)
    check_names(keywords, FitKeywords, *["partitions"] * in_parts)
    if isinstance(forecasts, dict):
        raise InputError("The forecasts of an array have no ids or dates to be scored by. Give tables.")
    run = Run(Scoring(), {"scores": None}, Resources.of(keywords))
    if in_parts:
        source = DataFolder(data, ANY_MODEL, keywords, forecasts)
        source.has_forecasts = True
        return run.on(source).collected["scores"]
    problem = read_for(ANY_MODEL, data, **reading_of(keywords))
    if (form := problem.layout.form) is None:
        raise InputError("An array has no ids or dates to find the forecasts' outcomes by. Give a table.")
    if is_path(forecasts):
        forecasts = folder.read_whole(folder.files_of(location(forecasts).resolve()))
    table = run.on(DataBatch(problem, FitOptions(), to_polars(forecasts))).collected["scores"]
    if form.backend == "polars":
        return table
    return nw.from_dict(table.to_dict(as_series=False), backend=import_module(form.backend)).to_native()
