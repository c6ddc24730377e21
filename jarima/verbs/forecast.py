"""`forecast`, of data in memory or in a folder."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any, Literal, Unpack, overload

from jarima.data.tables.kinds import Arrays, Columns, DeviceColumns, Frame, Labelled, Table
from jarima.data.tables.reading import KnownFuture, read_future
from jarima.engine import devices
from jarima.errors import InputError
from jarima.problems.files import is_partitioned
from jarima.problems.fitting import Resources
from jarima.problems.reading import read_for, reading_of
from jarima.problems.requests import LEVELS, Numbers, checked_horizon, with_method
from jarima.protocol.model import Model
from jarima.results.forecasts import ForecastRequest
from jarima.verbs.device_arrays import check_on_device, read_in_place
from jarima.verbs.fit import fit
from jarima.verbs.keywords import (
    ColumnKeywords,
    FitKeywords,
    FolderForecastKeywords,
    ForecastKeywords,
    PathName,
    check_names,
)

if TYPE_CHECKING:
    import polars as pl


@overload
def forecast(
    data: PathName,
    horizon: int,
    model: str | Model = ...,
    *,
    output: None = ...,
    **keywords: Unpack[FolderForecastKeywords],
) -> pl.DataFrame: ...


@overload
def forecast(
    data: PathName,
    horizon: int,
    model: str | Model = ...,
    *,
    output: PathName,
    **keywords: Unpack[FolderForecastKeywords],
) -> pl.LazyFrame: ...


@overload
def forecast(
    data: pl.LazyFrame, horizon: int, model: str | Model = ..., **keywords: Unpack[ForecastKeywords]
) -> pl.DataFrame: ...


@overload
def forecast(
    data: Frame, horizon: int, model: str | Model = ..., **keywords: Unpack[ForecastKeywords]
) -> Frame: ...


# A pandas Series gives a pandas DataFrame, and a Polars Series counts as an array.
@overload
def forecast(
    data: Labelled, horizon: int, model: str | Model = ..., **keywords: Unpack[ForecastKeywords]
) -> Any: ...


@overload
def forecast(
    data: Arrays, horizon: int, model: str | Model = ..., **keywords: Unpack[ForecastKeywords]
) -> Columns: ...


@overload
def forecast(
    data: Arrays,
    horizon: int,
    model: str | Model = ...,
    *,
    on_device: Literal[True],
    **keywords: Unpack[ColumnKeywords],
) -> DeviceColumns: ...


def forecast(
    data: Any,
    horizon: int,
    model: str | Model = "auto",
    *,
    level: Numbers = LEVELS,
    future: Any = None,
    quantiles: Numbers = None,
    point: str = "median",
    cutoff_column: bool = False,
    on_device: bool = False,
    **keywords: Any,
) -> Table | pl.LazyFrame | Columns | DeviceColumns | None:
    """Fit a model to every series, and forecast it with prediction intervals.

    For data in memory this is `fit(data, model, **keywords).forecast(horizon, ...)`.

    Parameters
    ----------
    data
        A long pandas, Polars or Arrow table, with a row for each series and time; a pandas Series; or an
        array (time,) or (series, time) of NumPy, JAX, CuPy or PyTorch. It may also be the path of a Parquet
        folder or Delta table, which is read in partitions of whole series. Any path may be an s3://, gs:// or
        abfs:// address.
    horizon
        How many steps to forecast, from the end of each series.
    model
        A spec, such as "best" or "arima(0,1,1)(0,1,1)[12]", or an object from `jarima.models`. The default
        is a mixture of models, weighted for each series.
    level
        The coverage of each prediction interval in percent, from 1 to below 100: one number, several, or
        None for no interval. The 80% interval runs from the 10% quantile to the 90% quantile.
    future
        The regressors over the horizon, if there are any: a table with their columns, the id and the time.
        For arrays it is (horizon,), (horizon, k) or (series, horizon, k).
    quantiles
        Probabilities between 0 and 1, each of which adds a column.
    point
        Whether `forecast` is the "median" or the "mean". They differ where the distribution is skewed, as
        under a transform or in a mixture. With `totals` it is always the mean.
    cutoff_column
        Whether to add `cutoff`, the last step that the forecast saw, for `jarima.score`.
    on_device
        For an array: whether the results are JAX arrays on the fit's device, in its precision.
    **keywords
        Those of `jarima.fit`, such as `id`, `time`, `target`, `exog` and `season`. With a path as `data`,
        `future` may be a path too, and there are more. `partitions` is how many to read. `output` is a
        folder or file for the forecasts, with which a run that was killed resumes. `summary` is a place for
        each series' model and status. `save` is a folder for the models, which `jarima update` takes, and
        `history=False` saves them as it does in `Fit.save`.

    Returns
    -------
    table or dict of arrays
        A row for each series and step: `unique_id`, the time `ds`, and the point `forecast`. Each level
        adds its lower and upper bound, as in `forecast-lo-80, forecast-hi-80`, and the quantile 0.9 adds
        `forecast-q-90`. Arrays give a dict without `unique_id` and `ds`, whose values are
        (series, horizon), or (horizon,) for one series.
        A table is of the kind that went in. A path gives a Polars DataFrame, or with `output` a LazyFrame.

    Examples
    --------
    >>> import jarima
    >>> data = jarima.datasets.load("series_a")
    >>> table = jarima.forecast(data, 2, "arima(0,1,1)", level=90)
    >>> table.columns
    ['unique_id', 'ds', 'forecast', 'forecast-lo-90', 'forecast-hi-90']
    >>> [round(value, 2) for value in table.row(0)[2:]]
    [17.5, 16.98, 18.03]
    """
    asked = ForecastRequest(horizon, level, quantiles, point, cutoff_column).checked()
    if keywords.get("lead_time") is not None and not keywords.get("save"):
        raise InputError("`forecast` gives single steps. For a lead time, call `forecast_sum` of a fit.")
    model = with_method(model, keywords.pop("method", None))
    if is_partitioned(data, keywords):
        check_on_device(on_device, is_array=False)
        return _of_folder(data, model, asked, future, keywords)
    check_names(keywords, FitKeywords)
    # The fit does not outlive this call, so it can share the caller's array.
    problem = read_in_place(model, data, keywords) or read_for(
        model, data, copy=False, **reading_of(keywords)
    )
    check_on_device(on_device, problem.layout.is_array)
    checked_horizon(horizon, len(problem.layout))
    # A hole in the future should not cost a whole fit to discover.
    known: Any = KnownFuture(read_future(future, problem.layout, int(horizon)))
    known = future if problem.model.trains else known  # It may bring new series.
    if on_device and keywords.get("ray") is None:  # However small the job is, the results are wanted there.
        keywords["device"] = devices.choose(
            keywords.get("device", "auto"), keywords.get("precision")
        ).platform
    fitted = fit(problem, model, **keywords)
    columns = partial(
        fitted.forecast, horizon, level, known, quantiles=quantiles, point=point, cutoff_column=cutoff_column
    )
    return columns(on_device=True) if on_device else columns()


def _of_folder(
    path: PathName, model: str | Model, asked: ForecastRequest, future: Any, keywords: dict[str, Any]
) -> pl.DataFrame | pl.LazyFrame | None:
    from jarima.runs import runner
    from jarima.runs.jobs.forecast import Forecasting
    from jarima.runs.sources.data_folder import DataFolder

    check_names(keywords, FolderForecastKeywords, "output")
    tables = {"summary": keywords["summary"]} if keywords.get("summary") else {}
    saving = runner.Saving(keywords["save"], keywords.get("history", True)) if keywords.get("save") else None
    source, job = DataFolder(path, model, keywords, future), Forecasting(asked, tuple(tables))
    outputs = {"forecasts": keywords.get("output"), **tables}
    return runner.Run(job, outputs, Resources.of(keywords), saving).on(source).collected["forecasts"]
