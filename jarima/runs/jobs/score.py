"""`score`: earlier forecasts against a batch's data, overall, by lead and by series."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from jarima.backtesting import earlier_forecasts, scores
from jarima.backtesting.earlier_forecasts import COUNT
from jarima.data.files.writing import to_polars
from jarima.errors import InputError
from jarima.runs.batches import Batch, DataBatch
from jarima.runs.products import Product, Tally
from jarima.runs.work import Job, Outcome, Work

ANY_MODEL = "naive"  # The data are read for a model, though none is fitted.


@dataclass(frozen=True)
class Scoring(Job):
    """A batch's `future` holds the forecasts of its series."""

    @property
    def settings(self) -> dict[str, Any]:
        return {}

    def work(self, batch: Batch) -> Product:
        assert isinstance(batch, DataBatch)
        (_, panel, layout), forecasts = batch.problem, to_polars(batch.future)
        earlier_forecasts.check_columns(forecasts.columns)
        by_series, by_lead, waiting = earlier_forecasts.scored(forecasts, panel, layout)
        by_series = to_polars(by_series)
        counts = {"series": by_series["unique_id"].n_unique(), "scored": int(by_series[COUNT].sum())}
        return Product({"series": by_series, "leads": by_lead}, Tally(counts | {"waiting": waiting}))

    def finish(self, outcome: Outcome, work: Work | None) -> None:
        if not outcome.counts["scored"]:
            raise InputError("None of the forecasts has an outcome in the data yet. Give later data.")
        if waiting := outcome.counts["waiting"]:
            outcome.notes.append(
                f"{waiting:,} forecasts are blank or have no outcome yet, and were left out."
            )
        parts = []
        for by, keys in (("all", ["model"]), ("lead", ["lead", "model"])):
            sums = outcome.summed("leads", *keys)
            columns = {name: sums[name] for name in (*keys, COUNT)} | scores.of_sums(sums)
            parts.append(pl.DataFrame(columns, nan_to_null=True).sort(keys).with_columns(by=pl.lit(by)))
        by_series = outcome.scan("series").collect().with_columns(by=pl.lit("series"))
        table = pl.concat([*parts, by_series], how="diagonal_relaxed")
        ids = by_series.columns[: by_series.columns.index("model")]
        front = ["by", *ids, "lead", *["model"] * bool((table["model"] != "").any())]
        outcome.tables["scores"] = table.select(*front, *by_series.columns[len(ids) + 1 : -1])
