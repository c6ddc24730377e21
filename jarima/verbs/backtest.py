"""`backtest` and `evaluate`, of data in memory or in a folder."""

from typing import Any

from jarima.protocol.model import Model
from jarima.verbs.requests import LEVELS, Numbers, forecast_columns, is_path, with_method
from jarima.verbs.windows import Backtest, Evaluation, reported, run_windows


def backtest(
    data: Any,
    horizon: int,
    model: str | Model = "auto",
    windows: int = 3,
    *,
    step: int | None = None,
    refit: bool = True,
    level: Numbers = LEVELS,
    point: str = "median",
    **keywords: Any,
) -> Any:
    """`unique_id, ds, cutoff, y, forecast` and bounds, from `windows` origins that are `step` apart.

    The last window ends with each series, and `step` defaults to the horizon. Without `refit`, a series keeps
    the coefficients of its first window. Windows too short for the model are skipped, with one warning.
    `keywords` are those of `fit`. `data` may be a folder of Parquet files, as for `forecast`.
    """
    model = with_method(model, keywords.pop("method", None))
    if is_path(data):
        asked: dict[str, Any] = {"step": step, "refit": refit, "level": level, "point": point}
        return evaluate(data, horizon, model, windows, **asked, **keywords).forecasts
    columns = forecast_columns(level, None, point)
    return reported(run_windows(data, horizon, model, windows, step, refit, columns, [], **keywords)).table


def evaluate(
    data: Any,
    horizon: int,
    model: str | Model = "auto",
    windows: int = 3,
    *,
    step: int | None = None,
    refit: bool = True,
    level: Numbers = LEVELS,
    point: str = "median",
    **keywords: Any,
) -> Evaluation:
    """`backtest` with its scores, by series and overall, beside those of a seasonal naive forecast."""
    model = with_method(model, keywords.pop("method", None))
    asked = Backtest(horizon, model, windows, step, refit, level, point)
    if is_path(data):
        from jarima.verbs import folders

        return folders.evaluate(data, asked, **keywords).evaluation
    return asked.scored(reported(asked.run(data, **keywords)))
