"""Forecasts from rolling origins, and their scores."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from jarima import limits
from jarima.data.layout import Labels, Layout, Steps
from jarima.data.panel import Panel
from jarima.data.tables import read_panel
from jarima.engine.minimise import Optimiser
from jarima.errors import InputError, SeriesWarning
from jarima.models import prediction, updating
from jarima.models.batch import Progress, fit_panel
from jarima.models.checks import whole_number
from jarima.models.fitted import Fitted
from jarima.models.protocol import Model
from jarima.models.specs import as_model
from jarima.models.status import Status
from jarima.verbs import scores
from jarima.verbs.requests import (
    LEVELS,
    Numbers,
    as_optimiser,
    checked_horizon,
    checked_levels,
    forecast_columns,
)
from jarima.verbs.update import provisional

UNFIT = Status.EMPTY | Status.ONE_POINT | Status.TOO_SHORT


@dataclass(frozen=True)
class Evaluation:
    """Tables of the kind that went in."""

    forecasts: Any  # as from `backtest`
    scores: Any  # unique_id, model, mae, rmse, smape, mase, msis, coverage-80, ..., crps
    overall: Any  # the same without unique_id, as means over the series
    skipped: Any  # unique_id, window, n: the windows too short to fit, and their training steps


class _Run(NamedTuple):
    panel: Panel
    layout: Layout
    model: Model
    stops: np.ndarray  # (series, windows) training steps
    done: np.ndarray  # (series, windows)
    values: dict[float | None, np.ndarray]  # (windows done, horizon) by probability
    y: np.ndarray
    table: Any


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
    `keywords` are those of `fit`.
    """
    return _run(
        data, horizon, model, windows, step, refit, forecast_columns(level, None, point), [], **keywords
    ).table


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
    levels, columns = checked_levels(level), forecast_columns(level, None, point)
    needed = scores.probabilities(levels)
    run = _run(data, horizon, model, windows, step, refit, columns, needed, **keywords)
    series, count = np.nonzero(run.done)[0], len(run.panel)
    naive = scores.SeasonalNaive(run.panel.windows(series, 0, run.stops[run.done]), run.y.shape[1])
    ours, theirs = {p: run.values[p] for p in needed}, {p: naive.quantile(p) for p in needed}
    both = [
        scores.scores(series, count, run.y, centre, quantiles, naive.scale, levels)
        for centre, quantiles in ((run.values[columns["forecast"]], ours), (naive.centre, theirs))
    ]
    scored, names = np.unique(series), [run.model.spec(), "seasonal naive"]
    by_series = {name: np.stack([each[name][scored] for each in both], 1) for name in both[0]}
    flat: dict[str, Any] = {name: values.ravel() for name, values in by_series.items()}
    means: dict[str, Any] = {
        name: scores.mean_by(np.arange(2), values, 2) for name, values in by_series.items()
    }
    owner, window = np.nonzero(~run.done)
    return Evaluation(
        run.table,
        run.layout.table(np.repeat(scored, 2), {"model": Labels(np.tile([0, 1], len(scored)), names)} | flat),
        run.layout.table(None, {"model": Labels(np.arange(2), names)} | means),
        run.layout.table(owner, {"window": window + 1, "n": run.stops[~run.done]}),
    )


def _run(
    data: Any,
    horizon: int,
    spec: str | Model,
    windows: int,
    step: int | None,
    refit: bool,
    columns: dict[str, float | None],
    more: Sequence[float],
    optimizer: Any = None,
    progress: Progress | None = None,
    **keywords: Any,
) -> _Run:
    model, optimiser = as_model(spec), as_optimiser(optimizer)
    horizon, windows = checked_horizon(horizon), whole_number("windows", windows, 1, limits.MAX_WINDOWS)
    step = horizon if step is None else whole_number("step", step, 1, limits.MAX_LENGTH)
    panel, layout = read_panel(data, **keywords)
    checked_horizon(horizon, windows * len(panel))
    model.check(panel.season)
    stops = np.maximum(panel.lengths[:, None] - horizon - step * np.arange(windows)[::-1], 0)
    wanted = list(dict.fromkeys([*columns.values(), *more]))
    rolled = _refitted if refit else _updated
    done, values = rolled(model, panel, stops, horizon, wanted, optimiser, progress)
    _report_skipped(done, layout, horizon)

    series = np.nonzero(done)[0]
    steps = stops[done][:, None] + np.arange(horizon)
    y, kept = (
        panel.values[panel.offsets[series, None] + steps],
        dict(zip(wanted, values[:, done], strict=True)),
    )
    front: dict[str, Any] = {"cutoff": Steps(np.repeat(stops[done] - 1, horizon)), "y": y.ravel()}
    shown = front | {name: kept[probability].ravel() for name, probability in columns.items()}
    return _Run(
        panel,
        layout,
        model,
        stops,
        done,
        kept,
        y,
        layout.table(np.repeat(series, horizon), shown, steps.ravel()),
    )


def _refitted(
    model: Model,
    panel: Panel,
    stops: np.ndarray,
    horizon: int,
    wanted: list,
    optimiser: Optimiser,
    progress: Any,
) -> tuple[np.ndarray, np.ndarray]:
    """Every window of every series is a lane of one fit, unless early windows would learn from late ones."""
    if model.pools and stops.shape[1] > 1:
        each = [
            _refitted(model, panel, column[:, None], horizon, wanted, optimiser, progress)
            for column in stops.T
        ]
        return np.concatenate([done for done, _ in each], 1), np.concatenate(
            [values for _, values in each], 2
        )
    series = np.repeat(np.arange(len(panel)), stops.shape[1])
    fitted = fit_panel(model, panel.windows(series, 0, stops.ravel()), optimiser, progress)
    done, values = _forecasts(fitted, panel, series, stops.ravel(), horizon, wanted)
    return done.reshape(stops.shape), values.reshape(len(wanted), *stops.shape, horizon)


def _updated(
    model: Model,
    panel: Panel,
    stops: np.ndarray,
    horizon: int,
    wanted: list,
    optimiser: Optimiser,
    progress: Any,
) -> tuple[np.ndarray, np.ndarray]:
    """Each series is fitted at its first window that allows it, and updated from there."""
    series, windows = np.arange(len(panel)), stops.shape[1]
    fitted = fit_panel(model, panel.windows(series, 0, stops[:, 0]), optimiser, progress)
    results = [_forecasts(fitted, panel, series, stops[:, 0], horizon, wanted)]
    for window in range(1, windows):
        afresh = np.flatnonzero(provisional(fitted))
        fitted = updating.extended(fitted, panel.windows(series, stops[:, window - 1], stops[:, window]))
        if len(afresh):
            fitted = fitted.replacing(
                afresh, fit_panel(model, panel.windows(afresh, 0, stops[afresh, window]), optimiser)
            )
        results.append(_forecasts(fitted, panel, series, stops[:, window], horizon, wanted))
    return np.stack([done for done, _ in results], 1), np.stack([values for _, values in results], 2)


def _forecasts(
    fitted: Fitted, panel: Panel, series: np.ndarray, stops: np.ndarray, horizon: int, wanted: list
) -> tuple[np.ndarray, np.ndarray]:
    rows = np.minimum((panel.offsets[series] + stops)[:, None] + np.arange(horizon), len(panel.values) - 1)
    values = np.stack(prediction.forecasts(fitted, panel.exog[rows], wanted))
    if panel.exog_names:
        values[:, np.isnan(panel.values[rows])] = np.nan  # the regressors of a gap may be missing too
    return fitted.leading("status", int(Status.EMPTY)) & UNFIT == 0, values


def _report_skipped(done: np.ndarray, layout: Layout, horizon: int) -> None:
    if not done.any():
        raise InputError(
            f"No series is long enough to backtest: the longest has {layout.lengths.max():,} steps, and "
            f"the last {horizon:,} are held out. Shorten the horizon, or choose a simpler model."
        )
    if not done.all():
        short = np.flatnonzero(~done.all(1))
        text = (
            f"{np.count_nonzero(~done):,} of {done.size:,} windows were too short to fit and were "
            f"skipped, in {len(short):,} series, the first being {layout.name(short[0])!r}."
        )
        warnings.warn(text, SeriesWarning, stacklevel=4)
