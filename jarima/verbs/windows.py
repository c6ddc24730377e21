"""The windows of a backtest in memory: their forecasts as a table, and their scores."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, NamedTuple

import numpy as np

from jarima import limits
from jarima.checks import percentages, whole_number
from jarima.cluster.panels import fit_on
from jarima.cluster.workers import driver_placement, worker_pool
from jarima.data.panel import Panel
from jarima.data.tables.kinds import Kind_co
from jarima.data.tables.layout import Layout, StepColumn
from jarima.engine import devices
from jarima.errors import InputError, SeriesWarning
from jarima.fitting.history import History
from jarima.fitting.panel_fit import Progress
from jarima.fitting.rolling import Rolling
from jarima.fitting.seasons import fit_with_history
from jarima.protocol.fitted import Fitted
from jarima.protocol.model import Model
from jarima.reconcile.forecasts import NEEDED
from jarima.verbs import levels, scores
from jarima.verbs.bounds import bounded
from jarima.verbs.levels import Levels, Windows
from jarima.verbs.reading import Problem, read_for
from jarima.verbs.requests import Numbers, as_optimiser, checked_horizon, forecast_columns
from jarima.verbs.small_jobs import device_for_panel

Fitter = Callable[[Panel], tuple[Fitted, History]]


@dataclass(frozen=True)
class Evaluation(Generic[Kind_co]):
    """The result of `jarima.evaluate`: four tables of the kind that went in, or dicts of arrays for arrays.

    A score is a mean over the observed outcomes of all a series' windows. `mae` and `rmse` are the mean
    absolute error and the root of the mean squared error, and `smape` is the symmetric error in percent.
    `mase` is the absolute error, and `msis` the score of the 95% interval, over the mean absolute seasonal
    difference of the training steps. `coverage-80` is the share of outcomes inside that interval. `crps` is
    twice the mean pinball loss at 50 evenly spaced quantiles.

    Parameters
    ----------
    forecasts
        The table of `jarima.backtest`.
    scores
        `unique_id, model, mae, rmse, smape, mase, msis, coverage-80, ..., crps`, with two rows for each
        series that has a window: the model's, and that of "seasonal naive". `totals` adds a column `level`.
    overall
        The same without `unique_id`, as means over the series, or with `totals` over those of each level.
    skipped
        `unique_id, window, n`: the windows too short to fit, counted from 1, and their training steps.

    Examples
    --------
    >>> import jarima
    >>> data = jarima.datasets.load("series_a")
    >>> scored = jarima.evaluate(data, 2, "arima(0,1,1)", windows=2)
    >>> scored.scores.columns[:5], len(scored.forecasts), len(scored.skipped)
    (['unique_id', 'model', 'mae', 'rmse', 'smape'], 4, 0)
    """

    forecasts: Kind_co
    scores: Kind_co
    overall: Kind_co
    skipped: Kind_co


class Tally(NamedTuple):
    done: int  # windows
    skipped: int
    scored: int  # series with a window done
    short: int  # series with a window skipped
    first_short: str
    longest: int  # steps

    def plus(self, later: "Tally") -> "Tally":
        done, skipped, scored, short = (a + b for a, b in zip(self[:4], later[:4], strict=True))
        first = self.first_short if self.short else later.first_short
        return Tally(done, skipped, scored, short, first, max(self.longest, later.longest))


class Run(NamedTuple):
    panel: Panel
    layout: Layout
    model: Model
    stops: np.ndarray  # (series, windows) training steps
    done: np.ndarray  # (series, windows)
    values: dict[float | None, np.ndarray]  # (windows done, horizon) by probability
    y: np.ndarray
    table: Any
    levels: Levels | None  # with totals

    def tally(self) -> Tally:
        short = ~self.done.all(1)
        done, skipped, scored = (int(flags.sum()) for flags in (self.done, ~self.done, self.done.any(1)))
        first, longest = self.layout.name(int(short.argmax())), int(self.layout.lengths.max())
        return Tally(done, skipped, scored, int(short.sum()), first, longest)


class Backtest(NamedTuple):
    """The arguments of `evaluate`, and its two steps."""

    horizon: int
    model: str | Model
    windows: int
    step: int | None
    refit: bool
    level: Numbers
    point: str

    def run(self, data: Any, **keywords: Any) -> Run:
        columns = forecast_columns(self.level, None, self.point)
        needed = scores.probabilities(percentages(self.level))
        windows = self.windows, self.step, self.refit
        return run_windows(data, self.horizon, self.model, *windows, columns, needed, **keywords)

    def scored(self, run: Run) -> Evaluation:
        point = None if run.levels else forecast_columns(None, None, self.point)["forecast"]
        return _scored(run, percentages(self.level), point)


def _scored(run: Run, percents: list[float], point: float | None) -> Evaluation:
    needed = scores.probabilities(percents)
    series, count = np.nonzero(run.done)[0], len(run.panel)
    naive = scores.SeasonalNaive(run.panel.windows(series, 0, run.stops[run.done]), run.y.shape[1])
    ours, theirs = {p: run.values[p] for p in needed}, {p: naive.quantile(p) for p in needed}
    both = [
        scores.scores(series, count, run.y, centre, quantiles, naive.scale, percents)
        for centre, quantiles in ((run.values[point], ours), (naive.centre, theirs))
    ]
    scored, names = np.unique(series), [run.model.spec(), "seasonal naive"]
    by_series = {name: np.stack([each[name][scored] for each in both], 1) for name in both[0]}
    each, overall = levels.score_columns(run.levels, scored, names, by_series)
    owner, window = np.nonzero(~run.done)
    return Evaluation(
        run.table,
        run.layout.table(np.repeat(scored, 2), each),
        run.layout.table(None, overall),
        run.layout.table(owner, {"window": window + 1, "n": run.stops[~run.done]}),
    )


def run_windows(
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
    device: str = "auto",
    precision: str | None = None,
    ray: str | None = None,
    workers: int | None = None,
    outliers: bool = False,
    **keywords: Any,
) -> Run:
    optimiser, horizon = as_optimiser(optimizer), checked_horizon(horizon)
    back, problem = origins(horizon, windows, step), read_for(spec, data, outliers, **keywords)
    checked_horizon(horizon, back.size * len(problem.panel))
    totals = problem.layout.totals
    wanted = list(dict.fromkeys([*columns.values(), *more, *(NEEDED if totals else ())]))
    if ray is None:
        devices.check(device, precision)
        device = device_for_panel(device, problem.model, problem.panel, back.size if refit else 1)
    with (
        worker_pool(ray, device, precision, workers) as pool,
        driver_placement(ray, device, precision).active(),
    ):
        fit = partial(fit_on, pool, problem.model, optimiser, progress, outliers)
        found = forecast_windows(problem, fit, horizon, back, refit, wanted)
    if totals is None:
        return as_run(problem, found, columns, None)
    found = levels.reconciled(totals, problem.panel, found)
    return as_run(problem, found, columns, Levels(totals.levels, totals.level))


def origins(horizon: int, windows: int, step: int | None) -> np.ndarray:
    """As `Windows.back`."""
    windows = whole_number("windows", windows, 1, limits.MAX_WINDOWS)
    step = horizon if step is None else whole_number("step", step, 1, limits.MAX_LENGTH)
    return horizon + step * np.arange(windows)[::-1]


def forecast_windows(
    problem: Problem,
    fit: Fitter,
    horizon: int,
    back: np.ndarray,
    refit: bool,
    wanted: Sequence[float | None],
) -> Windows:
    model, panel, layout = problem
    rolling = Rolling(
        lambda window: bounded(fit_with_history(fit, window)[0], layout.bounds),
        panel,
        horizon,
        wanted,
        layout.forecast_inputs,
        model.allows_for_upsets,
    )
    refitted = rolling.shared if model.shares_fits else rolling.refitted
    refitted = rolling.refitted_apart if model.pools else refitted
    done, values = (refitted if refit else rolling.updated)(np.maximum(panel.lengths[:, None] - back, 0))
    values = values.clip(*layout.bounds)  # An update between windows may have lifted a floor.
    return Windows(back, done, dict(zip(wanted, values, strict=True)))


def as_run(problem: Problem, found: Windows, columns: dict[str, float | None], own: Levels | None) -> Run:
    (model, panel, layout), done, stops = problem, found.done, found.stops(problem.panel)
    columns = columns | {"forecast": None} if own else columns
    kept, series = {p: values[done] for p, values in found.values.items()}, np.nonzero(done)[0]
    horizon = kept[columns["forecast"]].shape[1]
    steps = stops[done][:, None] + np.arange(horizon)
    y = panel.values[panel.offsets[series, None] + steps]
    front: dict[str, Any] = {"cutoff": StepColumn(np.repeat(stops[done] - 1, horizon)), "y": y.ravel()}
    shown = front | {name: kept[probability].ravel() for name, probability in columns.items()}
    table = layout.table(np.repeat(series, horizon), shown, steps.ravel())
    return Run(panel, layout, model, stops, done, kept, y, table, own)


def report_skipped(tally: Tally, horizon: int) -> None:
    if not tally.done:
        raise InputError(
            f"No series is long enough to backtest: the longest has {tally.longest:,} steps, and "
            f"the last {horizon:,} are held out. Shorten the horizon, or choose a simpler model."
        )
    if tally.skipped:
        text = (
            f"{tally.skipped:,} of {tally.done + tally.skipped:,} windows were too short to fit and were "
            f"skipped, in {tally.short:,} series, the first being {tally.first_short!r}."
        )
        warnings.warn(text, SeriesWarning, stacklevel=4)


def reported(run: Run) -> Run:
    report_skipped(run.tally(), run.y.shape[1])
    return run
