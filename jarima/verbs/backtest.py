"""`backtest` and `evaluate`, of data in memory or in a folder."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, Unpack, overload

import numpy as np

from jarima.backtesting.evaluation import Evaluation, PastForecasts
from jarima.backtesting.windows import Backtest
from jarima.data.tables.kinds import Arrays, Columns, Frame, Labelled, Table
from jarima.errors import InputError
from jarima.problems.files import is_partitioned
from jarima.problems.fitting import FitOptions, Resources
from jarima.problems.reading import read_for, reading_of
from jarima.problems.requests import LEVELS, Numbers
from jarima.protocol.model import Model
from jarima.verbs.keywords import BacktestKeywords, FitKeywords, FolderBacktestKeywords, PathName, check_names

if TYPE_CHECKING:
    import polars as pl

Models: TypeAlias = str | Model | Sequence[str | Model]


@overload
def backtest(
    data: PathName,
    horizon: int,
    model: Models = ...,
    windows: int = ...,
    *,
    output: None = ...,
    **keywords: Unpack[FolderBacktestKeywords],
) -> pl.DataFrame: ...


@overload
def backtest(
    data: PathName,
    horizon: int,
    model: Models = ...,
    windows: int = ...,
    *,
    output: PathName,
    **keywords: Unpack[FolderBacktestKeywords],
) -> pl.LazyFrame: ...


@overload
def backtest(
    data: pl.LazyFrame,
    horizon: int,
    model: Models = ...,
    windows: int = ...,
    **keywords: Unpack[BacktestKeywords],
) -> pl.DataFrame: ...


@overload
def backtest(
    data: Frame,
    horizon: int,
    model: Models = ...,
    windows: int = ...,
    **keywords: Unpack[BacktestKeywords],
) -> Frame: ...


# A pandas Series gives a pandas DataFrame, and a Polars Series counts as an array.
@overload
def backtest(
    data: Labelled,
    horizon: int,
    model: Models = ...,
    windows: int = ...,
    **keywords: Unpack[BacktestKeywords],
) -> Any: ...


@overload
def backtest(
    data: Arrays,
    horizon: int,
    model: Models = ...,
    windows: int = ...,
    **keywords: Unpack[BacktestKeywords],
) -> Columns: ...


def backtest(
    data: Any,
    horizon: int,
    model: Models = "auto",
    windows: int = 3,
    *,
    step: int | None = None,
    refit: bool = True,
    level: Numbers = LEVELS,
    point: str = "median",
    quantiles: Numbers = None,
    cutoffs: Any = None,
    lead_time: Any = None,
    **keywords: Any,
) -> Table | pl.LazyFrame | Columns:
    """Forecast from origins in the past, beside what then happened.

    Regressors take their actual values over the horizon, unless the model forecasts them. Windows too short
    for the model are skipped, with one `SeriesWarning`.

    Parameters
    ----------
    data
        A long pandas, Polars or Arrow table, with a row for each series and time; a pandas Series; or an
        array (time,) or (series, time). It may also be the path of a Parquet folder or Delta table, which is
        read in partitions of whole series. Any path may be an s3://, gs:// or abfs:// address.
    horizon
        The steps in each window.
    model
        A spec, such as "best" or "arima(0,1,1)(0,1,1)[12]", or an object from `jarima.models`. The default
        is a mixture of models, weighted for each series. A list of models is compared on the same windows.
    windows
        How many origins to forecast from. The last window ends with each series' own last row.
    step
        The steps between origins, by default the horizon.
    refit
        Whether to estimate again at each origin. Otherwise a series keeps the coefficients of its first
        window. Beyond 6 windows, "auto" is estimated at only some origins and updated through the others.
    level
        The coverage of each prediction interval in percent, from 1 to below 100: one number, several, or
        None for no interval. The 80% interval runs from the 10% quantile to the 90% quantile.
    point
        Whether `forecast` is the "median" or the "mean". They differ where the distribution is skewed, as
        under a transform or in a mixture. With `totals` it is always the mean.
    quantiles
        Probabilities between 0 and 1, each of which adds a column.
    cutoffs
        The origins, in place of `windows` and `step`: the last dates that the model sees, or for an array the
        last positions. A step beyond the end of its series has no outcome.
    lead_time
        A number of steps up to the horizon, or a column with each series' own. All results are then of the
        sum over so many steps, with one row a window.
    **keywords
        Those of `jarima.fit`. With a path as `data` there are also `partitions`, how many to read, and
        `output` and `scores`, each a folder or file for the forecasts or for the scores by series.

    Returns
    -------
    table or dict of arrays
        A row for each series, window and step: `unique_id, ds`, the last stamp `cutoff` that the model saw,
        the outcome `y`, and the point `forecast`. Each level adds its bounds, as in
        `forecast-lo-80, forecast-hi-80`. A list of models adds `model`, and a lead time `lead_time`.
        A table is of the kind that went in. A path gives a Polars
        DataFrame, or with `output` a LazyFrame.

    Examples
    --------
    >>> import jarima
    >>> data = jarima.datasets.load("series_a")
    >>> table = jarima.backtest(data, 2, "arima(0,1,1)", windows=2)
    >>> table.select("cutoff", "ds", "y").rows()
    [(193, 194, 17.8), (193, 195, 17.7), (195, 196, 17.2), (195, 197, 17.4)]
    """
    asked = Backtest(
        horizon, windows, step, refit, level, point, quantiles, cutoffs, lead_time, lead_time is None
    )
    if is_partitioned(data, keywords):
        return _evaluated(data, model, asked, keywords).forecasts
    return _past(data, model, asked, keywords, with_scores=False).table(of_sums=lead_time is not None)


@overload
def evaluate(
    data: PathName,
    horizon: int,
    model: Models = ...,
    windows: int = ...,
    *,
    output: None = ...,
    **keywords: Unpack[FolderBacktestKeywords],
) -> Evaluation[pl.DataFrame]: ...


# The forecasts are then a LazyFrame, and the other tables are DataFrames.
@overload
def evaluate(
    data: PathName,
    horizon: int,
    model: Models = ...,
    windows: int = ...,
    *,
    output: PathName,
    **keywords: Unpack[FolderBacktestKeywords],
) -> Evaluation[Any]: ...


@overload
def evaluate(
    data: pl.LazyFrame,
    horizon: int,
    model: Models = ...,
    windows: int = ...,
    **keywords: Unpack[BacktestKeywords],
) -> Evaluation[pl.DataFrame]: ...


@overload
def evaluate(
    data: Frame,
    horizon: int,
    model: Models = ...,
    windows: int = ...,
    **keywords: Unpack[BacktestKeywords],
) -> Evaluation[Frame]: ...


@overload
def evaluate(
    data: Labelled,
    horizon: int,
    model: Models = ...,
    windows: int = ...,
    **keywords: Unpack[BacktestKeywords],
) -> Evaluation[Any]: ...


@overload
def evaluate(
    data: Arrays,
    horizon: int,
    model: Models = ...,
    windows: int = ...,
    **keywords: Unpack[BacktestKeywords],
) -> Evaluation[Columns]: ...


def evaluate(
    data: Any,
    horizon: int,
    model: Models = "auto",
    windows: int = 3,
    *,
    step: int | None = None,
    refit: bool = True,
    level: Numbers = LEVELS,
    point: str = "median",
    quantiles: Numbers = None,
    cutoffs: Any = None,
    lead_time: Any = None,
    **keywords: Any,
) -> Evaluation[Any]:
    """`backtest` with its scores, by series and overall, beside those of a seasonal naive forecast.

    Parameters
    ----------
    data
        A long pandas, Polars or Arrow table, with a row for each series and time; a pandas Series; or an
        array (time,) or (series, time). It may also be the path of a Parquet folder or Delta table, which is
        read in partitions of whole series. Any path may be an s3://, gs:// or abfs:// address.
    horizon
        The steps in each window.
    model
        A spec, such as "best" or "arima(0,1,1)(0,1,1)[12]", or an object from `jarima.models`. The default
        is a mixture of models, weighted for each series. A list of models is compared on the same windows.
    windows
        How many origins to forecast from. The last window ends with each series' own last row.
    step
        The steps between origins, by default the horizon.
    refit
        Whether to estimate again at each origin. Otherwise a series keeps the coefficients of its first
        window. Beyond 6 windows, "auto" is estimated at only some origins and updated through the others.
    level
        The coverage of each prediction interval in percent, from 1 to below 100: one number, several, or
        None for no interval. The 80% interval runs from the 10% quantile to the 90% quantile.
    point
        Whether `forecast` is the "median" or the "mean". They differ where the distribution is skewed, as
        under a transform or in a mixture. With `totals` it is always the mean.
    quantiles
        Probabilities between 0 and 1, each of which adds a column.
    cutoffs
        The origins, in place of `windows` and `step`: the last dates that the model sees, or for an array the
        last positions. A step beyond the end of its series has no outcome.
    lead_time
        A number of steps up to the horizon, or a column with each series' own. All results are then of the
        sum over so many steps, with one row a window.
    **keywords
        Those of `jarima.fit`. With a path as `data` there are also `partitions`, how many to read, and
        `output` and `scores`, each a folder or file for the forecasts or for the scores by series.

    Returns
    -------
    Evaluation
        The tables `forecasts`, `scores`, `overall` and `skipped`. The scores are `mae, rmse, smape, mase,
        msis`, a coverage such as `coverage-80` for each level, `crps, wape, bias`, and the loss and coverage
        of each quantile. A path gives Polars DataFrames, but with `output` the forecasts are a LazyFrame.

    Examples
    --------
    >>> import jarima
    >>> data = jarima.datasets.load("series_a")
    >>> scored = jarima.evaluate(data, 2, "arima(0,1,1)", windows=2)
    >>> scored.overall["model"].to_list(), scored.overall["mae"].round(3).to_list()
    (['arima(0,1,1)', 'seasonal naive'], [0.248, 0.275])
    """
    return _evaluated(
        data,
        model,
        Backtest(
            horizon, windows, step, refit, level, point, quantiles, cutoffs, lead_time, lead_time is None
        ),
        keywords,
    )


def _evaluated(data: Any, model: Models, asked: Backtest, keywords: dict[str, Any]) -> Evaluation[Any]:
    if not is_partitioned(data, keywords):
        return _past(data, model, asked, keywords, with_scores=True).evaluation()
    from jarima.runs.jobs.backtest import Backtesting
    from jarima.runs.runner import Run
    from jarima.runs.sources.data_folder import DataFolder

    check_names(keywords, FolderBacktestKeywords, "output")
    if not (asked.lead_time is None or np.isscalar(asked.lead_time)):
        raise InputError("For a folder, lead_time= is one number or the name of a column.")
    asked, first = asked.checked().of(model, keywords.get("method"))
    source, table = (
        DataFolder(data, first, _with_lead_time(keywords, asked)),
        "forecasts" if asked.with_steps else "sums",
    )
    outputs = {table: keywords.get("output"), "scores": keywords.get("scores")}
    found = Run(Backtesting(asked), outputs, Resources.of(keywords)).on(source).collected
    return Evaluation(found[table], found["scores"], found["overall"], found["skipped"])


def _past(
    data: Any, model: Models, asked: Backtest, keywords: dict[str, Any], with_scores: bool
) -> PastForecasts:
    check_names(keywords, FitKeywords)
    asked, first = asked.checked().of(model, keywords.get("method"))
    problem = read_for(first, data, **reading_of(_with_lead_time(keywords, asked)))
    past = PastForecasts.made(asked, problem, FitOptions.of(keywords), with_scores)
    past.counts().report(asked)
    return past


def _with_lead_time(keywords: dict[str, Any], asked: Backtest) -> dict[str, Any]:
    return keywords | {"lead_time": asked.lead_time if isinstance(asked.lead_time, str) else None}
