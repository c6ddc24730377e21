"""`forecast` and `update`: the forecasts and the other tables of a batch's models."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from jarima.backtesting.levels import Addends
from jarima.data.tables.totals import NEVER
from jarima.fitting.record import FitRecord
from jarima.predict.forecasts import quantiles
from jarima.predict.paths import Sampling
from jarima.problems.fitting import FitOptions, fit_problem
from jarima.problems.lead_times import lead_times
from jarima.problems.requests import PATHS
from jarima.reconcile.forecasts import Forecasts, Probabilities, with_needed
from jarima.results import bounds, by_name, statuses, tables
from jarima.results.forecasts import ForecastRequest, explanation, known_future
from jarima.runs.batches import Batch, DataBatch
from jarima.runs.jobs.report import Report
from jarima.runs.products import Product, Tally
from jarima.runs.totals.batches import TotalsBatch
from jarima.runs.totals.reconciling import Reconciled, Tables
from jarima.runs.work import Outcome, Work
from jarima.updating.update import with_newcomers


@dataclass(frozen=True)
class Forecasting(Reconciled):
    asked: ForecastRequest | None  # None for no forecast
    tables: tuple[str, ...] = ()  # of `by_name.TABLES`
    report: Report | None = None
    steps: bool = True  # whether the table "forecasts" is wanted
    lead_time: int | str | None = None  # for the table "sums"
    explains: bool = False  # for the table "explanation"

    @property
    def settings(self) -> dict[str, Any]:
        others = {name: value for name, value in vars(self).items() if name != "asked"}
        return (self.asked._asdict() if self.asked else {}) | others

    @property
    def steps_ahead(self) -> int:
        return self.asked.horizon if self.asked else 0

    def work(self, batch: Batch) -> Product:
        if self.lead_time is not None and isinstance(batch, DataBatch):  # A bad one should not cost a fit.
            lead_times(self.lead_time, batch.problem.layout, self.steps_ahead)
        product = batch.models(self.steps_ahead)
        if (record := product.record) is None:
            return product
        found: dict[str, Any] = {}
        notes, shown = tuple(product.tally.notes), record
        with record.placement.active():
            if self.asked:
                asked = self.asked.checked(len(record.layout))
                shown = with_newcomers(record, batch.future, asked.horizon)
                future = known_future(shown, batch.future, asked.horizon)
                found, shown = self._ahead(asked, shown, future), statuses.with_out_of_range(shown, future)
                notes += bounds.suggested(shown, future, list(asked.columns(False).values()))
            found |= {name: by_name.TABLES[name](shown) for name in self.tables}
            tally = product.tally._replace(statuses=statuses.counted(shown), notes=notes)
            product = product._replace(tables=found, tally=tally)
            return self.report.added_to(product, record, batch) if self.report else product

    def _ahead(self, asked: ForecastRequest, record: FitRecord, future: np.ndarray) -> dict[str, Any]:
        found = {"forecasts": asked.table(record, future)} if self.steps else {}
        if self.lead_time is not None:
            steps = lead_times(self.lead_time, record.layout, asked.horizon)
            found["sums"] = asked.lead_time_sums(record, future, Sampling.common(PATHS, 0), steps)
        return found | ({"explanation": explanation(record, future)} if self.explains else {})

    def finish(self, outcome: Outcome, work: Work | None) -> None:
        statuses.warn(outcome.statuses)
        if self.report:
            self.report.finish(outcome, work)

    @property
    def is_divisible(self) -> bool:
        return self.report is None and self.lead_time is None and not self.explains

    @property
    def columns(self) -> int:
        return self.steps_ahead

    @property
    def wanted(self) -> Probabilities:
        assert self.asked is not None
        return with_needed(list(self.asked.columns(has_totals=True).values()))

    def alone(self, batch: TotalsBatch, options: FitOptions) -> tuple[Addends, Tables]:
        record = statuses.with_out_of_range(fit_problem(batch.problem, options), batch.future)
        found = zip(self.wanted, quantiles(record.fitted, batch.future, self.wanted), strict=True)
        base = {p: np.where(batch.silence.ended(), 0, values) for p, values in found}
        is_floored = (batch.negative_from == NEVER)[:, None].repeat(self.columns, 1)
        kept = {name: by_name.TABLES[name](record) for name in self.tables if name != "summary"}
        kept["summary"] = tables.summary(record.fitted, record.layout, batch.silence.has_ended)
        return Addends(base, is_floored, np.zeros_like(is_floored)), kept

    def reconciled(self, batch: TotalsBatch, found: Forecasts, kept: Tables) -> Product:
        assert self.asked is not None
        layout, columns = batch.problem.layout, self.asked.columns(has_totals=True)
        table = layout.grid(
            {name: found[p] for name, p in columns.items()}, layout.lengths, self.asked.cutoff_column
        )
        tally = Tally({"series": len(layout), "new": len(layout)}, Counter(kept["summary"]["status"]))
        return Product({"forecasts": table, **kept}, tally)
