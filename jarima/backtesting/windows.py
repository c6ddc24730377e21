"""What is asked of a backtest, and each model's forecasts from its origins."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from jarima.backtesting import levels, scores
from jarima.backtesting.levels import Windows
from jarima.catalogue.specs import as_model
from jarima.data.panel import Panel
from jarima.data.phrases import option
from jarima.data.tables import zeros
from jarima.data.tables.layout import Layout
from jarima.errors import InputError
from jarima.fitting.rolling import Rolling
from jarima.predict.paths import Sampling
from jarima.problems.fitting import FitOptions, Fitter, fitter
from jarima.problems.lead_times import lead_times
from jarima.problems.reading import Problem, for_model
from jarima.problems.requests import LEVELS, PATHS, Numbers, checked_horizon, forecast_columns, with_method
from jarima.protocol.fitted import Fitted
from jarima.protocol.model import Model
from jarima.reconcile.forecasts import NEEDED
from jarima.validation import limits
from jarima.validation.checks import percentages, whole_number


class Backtest(NamedTuple):
    """The arguments of `evaluate`."""

    horizon: int
    windows: int = 3
    step: int | None = None
    refit: bool = True
    level: Numbers = LEVELS
    point: str = "median"
    quantiles: Numbers = None
    cutoffs: Any = None
    lead_time: Any = None  # With one, the sum over it is forecast and scored.
    with_steps: bool = True  # whether the single steps are forecast
    models: tuple[Model, ...] = ()  # to compare; none for the problem's own

    def checked(self) -> "Backtest":
        self.columns(has_totals=False)
        horizon = checked_horizon(self.horizon)
        if self.cutoffs is None:
            step = horizon if self.step is None else whole_number("step", self.step, 1, limits.MAX_LENGTH)
            windows = whole_number("windows", self.windows, 1, limits.MAX_WINDOWS)
            return self._replace(horizon=horizon, windows=windows, step=step)
        if self.step is not None:
            raise InputError(f"{option('cutoffs')} names the origins, so leave out {option('step')}.")
        is_one = isinstance(self.cutoffs, str) or not hasattr(self.cutoffs, "__iter__")
        cutoffs = tuple(dict.fromkeys([self.cutoffs] if is_one else self.cutoffs))
        windows = whole_number("The number of cutoffs", len(cutoffs), 1, limits.MAX_WINDOWS)
        return self._replace(horizon=horizon, windows=windows, cutoffs=cutoffs)

    def of(self, model: Any, method: str | None) -> tuple["Backtest", str | Model]:
        """For a model or a list of them. Also gives the one to read the data for."""
        if not isinstance(model, list | tuple):
            return self, with_method(model, method)
        models = tuple(as_model(with_method(each, method)) for each in model)
        specs = [each.spec() for each in models]
        if not specs or len(set(specs)) < len(specs):
            raise InputError(f"A list of models names each of them once, and at least one; got {specs}.")
        return self._replace(models=models), max(models, key=lambda each: each.joint)

    @property
    def width(self) -> int:
        """The forecasts of a window: its steps, and then their sum."""
        return self.horizon * self.with_steps + (self.lead_time is not None)

    def columns(self, has_totals: bool) -> dict[str, float | None]:
        return forecast_columns(self.level, self.quantiles, self.point, has_totals)

    def wanted(self, has_totals: bool, with_scores: bool = True) -> list[float | None]:
        scored = scores.probabilities(percentages(self.level)) if with_scores else ()
        return list(
            dict.fromkeys([*self.columns(has_totals).values(), *scored, *(NEEDED if has_totals else ())])
        )

    def forecasts(self, problem: Problem, options: FitOptions, with_scores: bool = True) -> list[Windows]:
        """Of each model, reconciled if there are totals."""
        totals = problem.layout.totals
        found = self.unreconciled(problem, options, self.wanted(bool(totals), with_scores))
        return [levels.reconciled(totals, problem.panel, each) for each in found] if totals else found

    def unreconciled(
        self, problem: Problem, options: FitOptions, wanted: Sequence[float | None]
    ) -> list[Windows]:
        checked_horizon(self.horizon, self.windows * len(problem.panel) * max(len(self.models), 1))
        empty = self.without_forecasts(problem.layout)
        return [
            self._rolled(each, options, wanted, empty) for each in self.problems(problem, options.outliers)
        ]

    def problems(self, problem: Problem, outliers: bool) -> list[Problem]:
        """One for each model."""
        return [for_model(model, problem, outliers) for model in self.models] or [problem]

    def training_stops(self, problem: Problem) -> np.ndarray:
        """(series, trainings) the steps that a model may learn from: once, or for each window."""
        return self.without_forecasts(problem.layout).stops(problem.panel)[:, : None if self.refit else 1]

    def without_forecasts(self, layout: Layout) -> Windows:
        """Where the windows of these series lie. Those with a step to score count as done."""
        if self.cutoffs is None:
            back = self.horizon + (self.step or self.horizon) * np.arange(self.windows)[::-1]
            back = np.broadcast_to(back, (len(layout), self.windows))
        else:
            from jarima.data.tables.intervention_tables import ticks_of_dates

            ticks = np.sort(ticks_of_dates(self.cutoffs, layout, "The cutoffs"))
            seen = [zeros.lengths_up_to(tick, layout.calendar, layout.origins) for tick in ticks.tolist()]
            back = layout.lengths[:, None] - np.stack(seen, 1)
        steps = None if self.lead_time is None else lead_times(self.lead_time, layout, self.horizon)
        return Windows(back, back > 0, {}, self.horizon * self.with_steps, steps)

    def _rolled(
        self, problem: Problem, options: FitOptions, wanted: Sequence[float | None], empty: Windows
    ) -> Windows:
        (model, panel, layout), stops = problem, empty.stops(problem.panel)
        with fitter(problem, options, self.windows if self.refit else 1) as (fit, _):
            models = (
                fit.trained(model, panel, self.training_stops(problem))
                if model.trains
                else [model] * self.windows
            )
            fits = [partial(_members, fit, each) for each in models]
            rolling = Rolling(
                fits[0],
                panel,
                self.horizon,
                wanted,
                layout.forecast_inputs,
                model.allows_for_upsets,
                self.with_steps,
                None if empty.lead_times is None else (empty.lead_times, Sampling.common(PATHS, 0)),
            )
            refitted = rolling.shared if model.shares_fits else rolling.refitted
            refitted = partial(rolling.refitted_apart, fits) if model.pools else refitted
            done, values = (refitted if self.refit else rolling.updated)(stops)
        # An update between windows may have lifted a floor.
        counts = empty.spans()[1][:, None].clip(1)
        values = values.clip(layout.bounds[0] * counts, layout.bounds[1] * counts)
        return empty._replace(done=done & empty.done, values=dict(zip(wanted, values, strict=True)))


def _members(fit: Fitter, model: Model, panel: Panel) -> Fitted:
    return fit(model, panel)[0]
