"""`backtest` and `evaluate`: the forecasts from past origins of a batch, and their scores."""

from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np
import polars as pl

from jarima.backtesting import levels
from jarima.backtesting.evaluation import PastForecasts, WindowCounts, overall_columns
from jarima.backtesting.levels import Addends
from jarima.backtesting.windows import Backtest
from jarima.problems.fitting import FitOptions, samples_of
from jarima.problems.reading import Problem, for_model
from jarima.protocol.model import Model
from jarima.reconcile.forecasts import Forecasts, Probabilities
from jarima.runs.batches import Batch, DataBatch
from jarima.runs.jobs import report_contents
from jarima.runs.jobs.report import Report
from jarima.runs.products import Product, Tally
from jarima.runs.totals.batches import TotalsBatch
from jarima.runs.totals.reconciling import Reconciled, Tables
from jarima.runs.training import Samples
from jarima.runs.work import Outcome, Work

SKIPPED_SHOWN = 5


@dataclass(frozen=True)
class Backtesting(Reconciled):
    asked: Backtest
    collects: bool = True  # whether the scores by series, and all skipped windows, are brought into memory
    has_report: bool = False  # of the first model

    @property
    def settings(self) -> dict[str, Any]:
        return self.asked._asdict() | {"report": self.has_report}

    def trains(self, model: Model) -> bool:
        return any(each.trains for each in self.asked.models or [model])

    def samples(self, problem: Problem, options: FitOptions) -> Samples:
        problems, own = (
            self.asked.problems(problem, options.outliers),
            samples_of(problem.panel, self.asked.training_stops(problem)),
        )
        found = {(each.model.untrained(), True): own for each in problems if each.model.trains}
        return found | super().samples(problems[0], options) if self.has_report else found

    def work(self, batch: Batch) -> Product:
        assert isinstance(batch, DataBatch)
        past = PastForecasts.made(self.asked, batch.problem, batch.options)
        if not self.has_report:
            return self._product(past)
        if self.asked.models:
            batch = replace(
                batch, problem=for_model(self.asked.models[0], batch.problem, batch.options.outliers)
            )
        record, scored = batch.models().record, report_contents.scored(past)
        assert record is not None
        with record.placement.active():
            return Report(self.asked.horizon, 0).added_to(self._product(past), record, batch, scored)

    def finish(self, outcome: Outcome, work: Work | None) -> None:
        each = (WindowCounts(*tally.details["windows"]) for tally in outcome.tallies)
        reduce(WindowCounts.plus, each).report(self.asked)
        skipped, overall = outcome.scan("skipped"), outcome.summed("overall", "level", "model")
        outcome.collected |= {
            "overall": pl.DataFrame(overall_columns(overall), nan_to_null=True),
            "scores": outcome.scan("scores").collect() if self.collects else None,
            "skipped": (skipped if self.collects else skipped.head(SKIPPED_SHOWN)).collect(),
        }
        if self.has_report:
            Report(self.asked.horizon, 0).finish(outcome, work)

    def _product(self, past: PastForecasts) -> Product:
        (by_series, sums), windows = past.scored(), past.counts()
        found = {
            "scores": by_series,
            "overall": past.problem.layout.table(None, sums),
            "skipped": past.skipped(),
        }
        if self.asked.with_steps:
            found["forecasts"] = past.table(of_sums=False)
        if self.asked.lead_time is not None:
            found["sums"] = past.table(of_sums=True)
        counts = {"series": windows.scored, "windows": windows.done, "skipped": windows.skipped}
        return Product(found, Tally(counts, details={"windows": windows}))

    @property
    def is_divisible(self) -> bool:
        return not self.has_report

    @property
    def columns(self) -> int:
        return max(len(self.asked.models), 1) * self.asked.windows * self.asked.width

    @property
    def wanted(self) -> Probabilities:
        return self.asked.wanted(has_totals=True)

    def alone(self, batch: TotalsBatch, options: FitOptions) -> tuple[Addends, Tables]:
        """The models' columns lie side by side."""
        found, panel = self.asked.unreconciled(batch.problem, options, self.wanted), batch.problem.panel
        each = [
            levels.addends(panel, own, batch.levels.is_part, batch.silence, batch.negative_from)
            for own in found
        ]
        bases, floors, blanks = zip(*each, strict=True)
        base = {p: np.hstack([own[p] for own in bases]) for p in self.wanted}
        done = np.logical_and.reduce([own.done for own in found])
        return Addends(base, np.hstack(floors), np.hstack(blanks)), {"done": pl.DataFrame(done, orient="row")}

    def reconciled(self, batch: TotalsBatch, found: Forecasts, kept: Tables) -> Product:
        empty = self.asked.without_forecasts(batch.problem.layout)._replace(done=kept["done"].to_numpy())
        width = self.asked.windows * self.asked.width
        each = [
            levels.with_values(empty, {p: values[:, start : start + width] for p, values in found.items()})
            for start in range(0, self.columns, width)
        ]
        return self._product(PastForecasts(self.asked, batch.problem, each, batch.levels))
