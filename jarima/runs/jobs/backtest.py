"""`backtest` and `evaluate`: the forecasts from past origins of a batch, and their scores."""

from dataclasses import dataclass
from functools import reduce
from typing import Any

import polars as pl

from jarima.backtesting import levels, windows
from jarima.backtesting.levels import Addends, Windows
from jarima.backtesting.windows import Backtest
from jarima.problems.fitting import FitOptions
from jarima.reconcile.forecasts import Forecasts, Probabilities
from jarima.runs.batches import Batch, DataBatch
from jarima.runs.jobs import report_contents
from jarima.runs.jobs.report import Report
from jarima.runs.products import Product, Tally
from jarima.runs.totals.batches import TotalsBatch
from jarima.runs.totals.reconciling import Reconciled, Tables
from jarima.runs.work import Outcome, Work

SKIPPED_SHOWN = 5


@dataclass(frozen=True)
class Backtesting(Reconciled):
    asked: Backtest
    collects: bool = True  # whether the scores by series, and all skipped windows, are brought into memory
    has_report: bool = False

    @property
    def settings(self) -> dict[str, Any]:
        return self.asked._asdict() | {"report": self.has_report}

    def work(self, batch: Batch) -> Product:
        assert isinstance(batch, DataBatch)
        run = self.asked.run(batch.problem, batch.options)
        if not (self.has_report and (record := batch.models().record)):
            return self._product(run)
        with record.placement.active():
            scored = report_contents.scored(self.asked, run)
            return Report(self.asked.horizon, 0).added_to(self._product(run), record, batch, scored)

    def finish(self, outcome: Outcome, work: Work | None) -> None:
        tally = reduce(
            windows.Tally.plus, (windows.Tally(*each.details["windows"]) for each in outcome.tallies)
        )
        windows.report_skipped(tally, self.asked.horizon)
        scores, skipped = outcome.scan("scores"), outcome.scan("skipped")
        names = scores.collect_schema().names()
        keys = outcome.tallies[0].details["keys"]
        means = scores.select(names[names.index(keys[0]) :]).group_by(keys, maintain_order=True)
        outcome.collected |= {
            "overall": means.agg(pl.all().fill_nan(None).mean()).collect(engine="streaming"),
            "scores": scores.collect() if self.collects else None,
            "skipped": (skipped if self.collects else skipped.head(SKIPPED_SHOWN)).collect(),
        }
        if self.has_report:
            Report(self.asked.horizon, 0).finish(outcome, work)

    def _product(self, run: windows.Run) -> Product:
        scored, tally = self.asked.scored(run), run.tally()
        found = {"forecasts": scored.forecasts, "scores": scored.scores, "skipped": scored.skipped}
        counts = {"series": tally.scored, "windows": tally.done, "skipped": tally.skipped}
        keys = ["level", "model"] if run.levels else ["model"]
        return Product(found, Tally(counts, details={"windows": tally, "keys": keys}))

    @property
    def is_divisible(self) -> bool:
        return not self.has_report

    @property
    def columns(self) -> int:
        return self.asked.windows * self.asked.horizon

    @property
    def wanted(self) -> Probabilities:
        return self.asked.wanted(has_totals=True)

    def alone(self, batch: TotalsBatch, options: FitOptions) -> tuple[Addends, Tables]:
        found, panel = self.asked.forecasts(batch.problem, options, self.wanted), batch.problem.panel
        addends = levels.addends(panel, found, batch.levels.is_part, batch.silence, batch.negative_from)
        return addends, {"done": pl.DataFrame(found.done, orient="row")}

    def reconciled(self, batch: TotalsBatch, found: Forecasts, kept: Tables) -> Product:
        reconciled = levels.with_values(Windows(self.asked.back, kept["done"].to_numpy(), {}), found)
        return self._product(self.asked.as_run(batch.problem, reconciled, batch.levels))
