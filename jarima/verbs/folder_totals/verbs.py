"""What `forecast` and `evaluate` do with one batch of a folder that has totals."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from jarima.checks import percentages
from jarima.cluster.panels import fit_on
from jarima.cluster.workers import ThisProcess
from jarima.data.tables.summing.joining import first_negative_steps
from jarima.data.tables.totals import NEVER
from jarima.engine import devices
from jarima.fitting.record import record_of
from jarima.predict.forecasts import quantiles
from jarima.reconcile.forecasts import Forecasts, Probabilities, with_needed
from jarima.verbs import levels, out_of_range, scores, tables, windows
from jarima.verbs.fit import fit
from jarima.verbs.folder_totals.batches import Batch
from jarima.verbs.folder_totals.jobs import Tables
from jarima.verbs.levels import Addends, Windows
from jarima.verbs.requests import as_optimiser, forecast_columns
from jarima.verbs.runs import Product


class Forecasting(NamedTuple):
    horizon: int
    names: dict[str, float | None]  # as from `forecast_columns`
    methods: Sequence[str]  # of `Fit`, whose tables are wanted too
    keywords: dict[str, Any]  # of `fit`

    @property
    def steps_ahead(self) -> int:
        return self.horizon

    @property
    def columns(self) -> int:
        return self.horizon

    @property
    def wanted(self) -> Probabilities:
        return with_needed(list(self.names.values()))

    def alone(self, batch: Batch) -> tuple[Addends, Tables]:
        where: dict[str, Any] = {
            "device": devices.current().platform,
            "precision": devices.current().precision,
        }
        asked = {name: self.keywords[name] for name in ("outliers", "optimizer") if name in self.keywords}
        result = fit(batch.problem, **asked, **where)
        fitted = out_of_range.flagged(record_of(result), batch.future).fitted
        found = zip(self.wanted, quantiles(fitted, batch.future, self.wanted), strict=True)
        base = {p: np.where(batch.silence.ended(), 0, values) for p, values in found}
        is_floored = (_negative_from(batch) == NEVER)[:, None].repeat(self.horizon, 1)
        kept = {name: getattr(result, name)() for name in self.methods if name != "summary"}
        kept["summary"] = tables.summary(fitted, batch.problem.layout, batch.silence.has_ended)
        return Addends(base, is_floored, np.zeros_like(is_floored)), kept

    def finished(self, batch: Batch, found: Forecasts, kept: Tables) -> Product:
        layout, names = batch.problem.layout, self.names | {"forecast": None}
        table = layout.grid({name: found[p] for name, p in names.items()}, layout.lengths)
        return Product({"forecasts": table, **kept}, (Counter(kept["summary"]["status"]), ()))


class Backtesting(NamedTuple):
    asked: windows.Backtest
    keywords: dict[str, Any]  # of `fit`

    @property
    def steps_ahead(self) -> int:
        return 0

    @property
    def back(self) -> np.ndarray:
        return windows.origins(self.asked.horizon, self.asked.windows, self.asked.step)

    @property
    def columns(self) -> int:
        return self.back.size * self.asked.horizon

    @property
    def wanted(self) -> Probabilities:
        return with_needed(scores.probabilities(percentages(self.asked.level)))

    def alone(self, batch: Batch) -> tuple[Addends, Tables]:
        (model, panel, _), asked, here = batch.problem, self.asked, ThisProcess(devices.current())
        optimiser, outliers = (
            as_optimiser(self.keywords.get("optimizer")),
            self.keywords.get("outliers", False),
        )
        fitter = partial(fit_on, here, model, optimiser, None, outliers)
        found = windows.forecast_windows(
            batch.problem, fitter, asked.horizon, self.back, asked.refit, self.wanted
        )
        addends = levels.addends(panel, found, batch.levels.is_part, batch.silence, _negative_from(batch))
        return addends, {"done": pl.DataFrame(found.done, orient="row")}

    def finished(self, batch: Batch, found: Forecasts, kept: Tables) -> Product:
        reconciled = levels.with_values(Windows(self.back, kept["done"].to_numpy(), {}), found)
        run = windows.as_run(batch.problem, reconciled, forecast_columns(self.asked.level), batch.levels)
        return scored_product(self.asked, run)


def scored_product(asked: windows.Backtest, run: windows.Run) -> Product:
    scored = asked.scored(run)
    found = {"forecasts": scored.forecasts, "scores": scored.scores, "skipped": scored.skipped}
    return Product(found, run.tally())


def _negative_from(batch: Batch) -> np.ndarray:
    panel = batch.problem.panel
    return first_negative_steps(panel.values, panel.offsets, panel.lengths)
