"""The windows of a backtest in memory: their forecasts as a table, and their scores."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple

import numpy as np

from jarima import limits
from jarima.backtesting import levels, scores
from jarima.backtesting.levels import Levels, Windows
from jarima.checks import percentages, whole_number
from jarima.data.panel import Panel
from jarima.data.tables.kinds import Kind_co
from jarima.data.tables.layout import Layout, StepColumn
from jarima.errors import InputError, SeriesWarning
from jarima.fitting.rolling import Rolling
from jarima.problems.fitting import FitOptions, fitter
from jarima.problems.reading import Problem
from jarima.problems.requests import Numbers, checked_horizon, forecast_columns
from jarima.protocol.model import Model
from jarima.reconcile.forecasts import NEEDED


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
    windows: int
    step: int | None
    refit: bool
    level: Numbers
    point: str

    def run(self, problem: Problem, options: FitOptions, with_scores: bool = True) -> Run:
        totals = problem.layout.totals
        found = self.forecasts(problem, options, self.wanted(bool(totals), with_scores))
        if totals is None:
            return self.as_run(problem, found, None)
        found = levels.reconciled(totals, problem.panel, found)
        return self.as_run(problem, found, Levels(totals.levels, totals.level))

    def checked(self) -> "Backtest":
        forecast_columns(self.level, None, self.point)
        horizon = checked_horizon(self.horizon)
        step = horizon if self.step is None else whole_number("step", self.step, 1, limits.MAX_LENGTH)
        windows = whole_number("windows", self.windows, 1, limits.MAX_WINDOWS)
        return self._replace(horizon=horizon, windows=windows, step=step)

    @property
    def back(self) -> np.ndarray:
        """As `Windows.back`."""
        return self.horizon + (self.step or self.horizon) * np.arange(self.windows)[::-1]

    def wanted(self, has_totals: bool, with_scores: bool = True) -> list[float | None]:
        shown = forecast_columns(self.level, None, self.point).values()
        scored = scores.probabilities(percentages(self.level)) if with_scores else ()
        return list(dict.fromkeys([*shown, *scored, *(NEEDED if has_totals else ())]))

    def forecasts(self, problem: Problem, options: FitOptions, wanted: Sequence[float | None]) -> Windows:
        (model, panel, layout), back = problem, self.back
        checked_horizon(self.horizon, back.size * len(panel))
        with fitter(problem, options, back.size if self.refit else 1) as (fit, placement), placement.active():
            rolling = Rolling(
                lambda window: fit(window)[0],
                panel,
                self.horizon,
                wanted,
                layout.forecast_inputs,
                model.allows_for_upsets,
            )
            refitted = rolling.shared if model.shares_fits else rolling.refitted
            refitted = rolling.refitted_apart if model.pools else refitted
            stops = np.maximum(panel.lengths[:, None] - back, 0)
            done, values = (refitted if self.refit else rolling.updated)(stops)
        values = values.clip(*layout.bounds)  # An update between windows may have lifted a floor.
        return Windows(back, done, dict(zip(wanted, values, strict=True)))

    def as_run(self, problem: Problem, found: Windows, own: Levels | None) -> Run:
        return _as_run(problem, found, forecast_columns(self.level, None, self.point), own)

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


def _as_run(problem: Problem, found: Windows, columns: dict[str, float | None], own: Levels | None) -> Run:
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
