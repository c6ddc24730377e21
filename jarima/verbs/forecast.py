"""`forecast`, of data in memory or in a folder."""

from __future__ import annotations

from typing import Any

from jarima.data.tables.reading import read_future
from jarima.protocol.model import Model
from jarima.verbs.fit import fit
from jarima.verbs.reading import read_for, reading_of
from jarima.verbs.requests import LEVELS, Numbers, checked_horizon, forecast_columns, is_path, with_method


def forecast(
    data: Any,
    horizon: int,
    model: str | Model = "auto",
    *,
    level: Numbers = LEVELS,
    future: Any = None,
    quantiles: Numbers = None,
    point: str = "median",
    **keywords: Any,
) -> Any:
    """`fit(data, model, **keywords).forecast(horizon, ...)`.

    `data` may also be the path of a Parquet folder or Delta table, read in `partitions` of whole series.
    With `output`, a folder or file, the forecasts go there, a run that was killed resumes, and the result
    is a Polars LazyFrame. `summary` then names a place for each series' model and status, and `save`
    a folder for the models, which `jarima update` takes. Any path may be an s3://, gs:// or abfs:// address.
    """
    checked_horizon(horizon)
    forecast_columns(level, quantiles, point)
    model = with_method(model, keywords.pop("method", None))
    if is_path(data):
        from jarima.verbs import folders

        asked = folders.Forecast(horizon, model, level, quantiles, point)
        return folders.forecast(data, asked, future, **keywords).table
    if keywords.get("exog") is not None:  # a hole in the future should not cost a whole fit to discover
        data = read_for(model, data, **reading_of(keywords))
        read_future(future, data.layout, int(horizon))
    return fit(data, model, **keywords).forecast(horizon, level, future, quantiles=quantiles, point=point)
