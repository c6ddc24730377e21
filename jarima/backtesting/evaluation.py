"""The forecasts of a backtest beside their outcomes: as tables, and as scores."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, NamedTuple

import numpy as np

from jarima.backtesting import scores
from jarima.backtesting.levels import Levels, Windows, outcomes
from jarima.backtesting.windows import Backtest
from jarima.data.tables.kinds import Kind_co
from jarima.data.tables.layout import Column, Labels, StepColumn
from jarima.errors import InputError, SeriesWarning
from jarima.problems.fitting import FitOptions
from jarima.problems.reading import Problem

REFERENCE = "seasonal naive"


@dataclass(frozen=True)
class Evaluation(Generic[Kind_co]):
    """The result of `jarima.evaluate`: four tables of the kind that went in, or dicts of arrays for arrays.

    A score is a mean over the observed outcomes of all a series' windows. `mae` and `rmse` are the mean
    absolute error and the root of the mean squared error, and `smape` is the symmetric error in percent.
    `mase` is the absolute error, and `msis` the score of the 95% interval, over the mean absolute seasonal
    difference of the training steps. `coverage-80` is the share of outcomes inside that interval. `crps` is
    twice the mean pinball loss at 50 evenly spaced quantiles. `wape` and `bias` are the sums of the absolute
    errors and of forecast less outcome, over that of the absolute outcomes. The quantile 0.9 adds its mean
    pinball loss `quantile-loss-90`, and `coverage-q-90`, the share of outcomes that do not exceed it.

    Parameters
    ----------
    forecasts
        The table of `jarima.backtest`.
    scores
        `unique_id, model, mae, rmse, smape, mase, msis, coverage-80, ..., crps, wape, bias, ...`. A series
        that has a window gets a row for each model, and one for "seasonal naive". `totals` adds `level`.
    overall
        The same without `unique_id`, as means over the series, or with `totals` over those of each level.
        `wape` and `bias` are taken over all their outcomes together.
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


class WindowCounts(NamedTuple):
    done: int  # windows
    skipped: int
    scored: int  # series with a window done
    short: int  # series with a window skipped
    first_short: str
    longest: int  # steps

    def plus(self, later: "WindowCounts") -> "WindowCounts":
        done, skipped, scored, short = (a + b for a, b in zip(self[:4], later[:4], strict=True))
        first = self.first_short if self.short else later.first_short
        return WindowCounts(done, skipped, scored, short, first, max(self.longest, later.longest))

    def report(self, asked: Backtest) -> None:
        if not self.done and asked.cutoffs is not None:
            raise InputError(
                "No cutoff has enough steps of a series before it, and one after it. Choose others."
            )
        if not self.done:
            raise InputError(
                f"No series is long enough to backtest: the longest has {self.longest:,} steps, and "
                f"the last {asked.horizon:,} are held out. Shorten the horizon, or choose a simpler model."
            )
        if self.skipped:
            late = "" if asked.cutoffs is None else ", or had no step after their cutoff,"
            text = (
                f"{self.skipped:,} of {self.done + self.skipped:,} windows were too short to fit{late} and "
                f"were skipped, in {self.short:,} series, the first being {self.first_short!r}."
            )
            warnings.warn(text, SeriesWarning, stacklevel=5)


@dataclass(frozen=True, eq=False)
class PastForecasts:
    """Models are compared on the same windows, so one that any of them could not fit is skipped for all."""

    asked: Backtest
    problem: Problem
    found: Sequence[Windows]  # of each model
    levels: Levels | None  # with totals

    @staticmethod
    def made(
        asked: Backtest, problem: Problem, options: FitOptions, with_scores: bool = True
    ) -> "PastForecasts":
        totals = problem.layout.totals
        levels = Levels(totals.levels, totals.level) if totals else None
        return PastForecasts(asked, problem, asked.forecasts(problem, options, with_scores), levels)

    @cached_property
    def done(self) -> np.ndarray:
        return np.logical_and.reduce([each.done for each in self.found])

    @cached_property
    def stops(self) -> np.ndarray:
        return self.found[0].stops(self.problem.panel)

    @property
    def columns(self) -> dict[str, float | None]:
        return self.asked.columns(self.levels is not None)

    def counts(self) -> WindowCounts:
        short, layout = ~self.done.all(1), self.problem.layout
        done, skipped, scored = (int(flags.sum()) for flags in (self.done, ~self.done, self.done.any(1)))
        first, longest = layout.name(int(short.argmax())), int(layout.lengths.max())
        return WindowCounts(done, skipped, scored, int(short.sum()), first, longest)

    def table(self, of_sums: bool) -> Any:
        """By series, model, window and step."""
        series, window = np.nonzero(self.done)
        first, counts, y = self._spans(of_sums)
        order = np.argsort(np.tile(series, len(self.found)), kind="stable")
        model, own = (each.repeat(y.shape[1]) for each in np.divmod(order, max(len(series), 1)))
        cells = own, np.tile(np.arange(y.shape[1]), len(order))
        shown: dict[str, Column] = {"cutoff": StepColumn(self.stops[series, window][own] - 1)}
        if self.asked.models:
            shown["model"] = Labels(model, self._names())
        shown |= ({"lead_time": counts[cells]} if of_sums else {}) | {"y": y[cells]}
        for name, probability in self.columns.items():
            values = [self._values(each, probability, of_sums) for each in self.found]
            shown[name] = np.concatenate(values)[order].ravel()
        return self.problem.layout.table(series[own], shown, (first + counts - 1)[cells])

    def skipped(self) -> Any:
        owner, window = np.nonzero(~self.done)
        return self.problem.layout.table(owner, {"window": window + 1, "n": self.stops[~self.done]})

    def scored(self) -> tuple[Any, dict[str, Any]]:
        """The table by series, and the columns of the sums whose `scores.ratios` are the overall scores."""
        scored, names = np.flatnonzero(self.done.any(1)), self._names()
        names += [REFERENCE] * (not self.asked.models or "seasonal_naive" not in names)
        each = self.sums()[: len(names)]
        sums = {name: np.stack([own[name][scored] for own in each], 1).ravel() for name in each[0]}
        level = self.levels.of_series[scored] if self.levels else 0 * scored
        group = (level[:, None] * len(names) + np.arange(len(names))).ravel()
        groups = len(names) * (len(self.levels.names) if self.levels else 1)

        def keys(rows: np.ndarray) -> dict[str, Any]:
            model = {"model": Labels(rows % len(names), names)}
            return (
                {"level": Labels(rows // len(names), list(self.levels.names))} | model
                if self.levels
                else model
            )

        table = self.problem.layout.table(scored.repeat(len(names)), keys(group) | scores.of_sums(sums))
        return table, keys(np.arange(groups)) | scores.over_series(group, sums, groups)

    def sums(self) -> list[dict[str, np.ndarray]]:
        """As from `scores.sums_by`, by series, for each model and then for the seasonal naive forecast."""
        panel, series, of_sums = (
            self.problem.panel,
            np.nonzero(self.done)[0],
            self.asked.lead_time is not None,
        )
        _, counts, y = self._spans(of_sums)
        naive = scores.NaiveBenchmark(panel.windows(series, 0, self.stops[self.done]), self.asked.horizon)
        if of_sums:
            naive.sum_over(counts[:, 0])
        wanted = list(self.found[0].values)
        forecasts = [{p: self._values(each, p, of_sums) for p in wanted} for each in self.found]
        forecasts.append({p: naive.quantile(p) for p in wanted})
        found = (scores.backtest_terms(y, self.columns, each, naive.scale) for each in forecasts)
        return [scores.sums_by(series[:, None], each, len(panel)) for each in found]

    def evaluation(self) -> Evaluation[Any]:
        by_series, sums = self.scored()
        overall = self.problem.layout.table(None, overall_columns(sums))
        return Evaluation(self.table(self.asked.lead_time is not None), by_series, overall, self.skipped())

    def _names(self) -> list[str]:
        return [model.spec() for model in self.asked.models or [self.problem.model]]

    def _chosen(self, of_sums: bool) -> slice:
        return slice(-1, None) if of_sums else slice(self.found[0].steps)

    def _values(self, windows: Windows, probability: float | None, of_sums: bool) -> np.ndarray:
        return windows.values[probability][self.done, self._chosen(of_sums)]

    def _spans(self, of_sums: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """(windows done, columns) the first step of each, its count of steps, and its outcome."""
        series = np.nonzero(self.done)[0]
        first, counts = (each[series, self._chosen(of_sums)] for each in self.found[0].spans())
        first = first + self.stops[self.done][:, None]
        return first, counts, outcomes(self.problem.panel, series[:, None], first, counts)


def overall_columns(sums: Mapping[str, Any]) -> dict[str, Any]:
    return {name: sums[name] for name in ("level", "model") if name in sums} | scores.ratios(sums)
