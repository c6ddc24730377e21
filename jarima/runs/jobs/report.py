"""`report`: one page. Of several batches, each names its most urgent series, and the worst stay."""

import json
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from jarima.data.files import parquet
from jarima.errors import SeriesWarning
from jarima.fitting.record import FitRecord
from jarima.problems.requests import checked_horizon
from jarima.report import charts, excerpts, findings, page
from jarima.report.findings import SeriesFacts
from jarima.results import statuses
from jarima.runs.batches import Batch
from jarima.runs.jobs.report_contents import Scored, gathered
from jarima.runs.products import Product, Tally, summed, told
from jarima.runs.work import Job, Outcome, Work
from jarima.validation import limits
from jarima.validation.checks import whole_number

LISTED = 20_000  # series that get a row
CHART_BYTES = 4 * charts.MOST_NUMBERS  # of JSON
_TERMS = ("term", "estimate", "std_error")


@dataclass(frozen=True)
class Report(Job):
    horizon: int | None  # None for the usual one
    windows: int

    @property
    def settings(self) -> dict[str, Any]:
        return {"horizon": self.horizon, "windows": self.windows}

    def work(self, batch: Batch) -> Product:
        product = batch.models(self.horizon if batch.future is not None else None)
        record = product.record
        assert record is not None
        tally = product.tally._replace(statuses=statuses.counted(record))
        with record.placement.active():
            return self.added_to(product._replace(tally=tally), record, batch)

    def text(self, record: FitRecord, future: Any) -> str:
        return page.render_listing(self._listing(record, future, None))

    def added_to(
        self, product: Product, record: FitRecord, batch: Batch, scored: Scored | None = None
    ) -> Product:
        """With the batch's share of the page. `scored` is a backtest that has been run already."""
        own = self._listing(record, batch.future, scored)
        tables, details = product.tables, dict(product.tally.details)
        if batch.is_whole:  # It may have totals, which a share of a page cannot show.
            details["page"] = page.render_listing(own)
        else:
            sizes = {concern.key: len(concern.series) for concern in findings.concerns(own.columns)}
            about = {"spec": own.spec, "horizon": own.horizon, "notes": own.notes, "series": own.series}
            tables, details["report"] = tables | {"report": _rows(own)}, about | {"sizes": sizes}
        return product._replace(tables=tables, tally=product.tally._replace(details=details))

    def finish(self, outcome: Outcome, work: Work | None) -> None:
        outcome.page = outcome.tallies[0].details.get("page")
        if outcome.page is None:
            first, *others = outcome.tables["report"]
            rows = parquet.read(first)
            for part in others:
                rows = pl.concat([rows, parquet.read(part)])
                rows = rows[np.sort(_by_urgency(rows)[:LISTED])]
            shares = [tally.details["report"] for tally in outcome.tallies if "report" in tally.details]
            outcome.page = page.render_listing(_joined(rows, shares))

    def _listing(self, record: FitRecord, future: Any, scored: Scored | None) -> page.Listing:
        layout, windows = record.layout, whole_number("windows", self.windows, 0, limits.MAX_WINDOWS)
        horizon = excerpts.usual_horizon(layout) if self.horizon is None else self.horizon
        with warnings.catch_warnings(action="ignore", category=SeriesWarning):  # The page tells of them.
            return page.listing_of(
                gathered(record, checked_horizon(horizon, len(layout)), future, windows, scored)
            )


def _rows(own: page.Listing) -> pl.DataFrame:
    series = np.sort(own.order[:LISTED])
    drawn = {i: json.dumps(chart, separators=(",", ":")) for i, chart in own.drawn.items()}
    rows = pl.DataFrame(
        [
            *(_column(name, values[series]) for name, values in own.columns._asdict().items()),
            pl.Series("series", series),
            pl.Series("name", [own.name(i) for i in series.tolist()]),
            pl.Series("chart", [drawn.get(i) for i in series.tolist()], pl.String),
        ]
    )
    terms = pl.DataFrame([_column(name, own.coefficients[name]) for name in ("series", *_TERMS)])
    return rows.join(terms.group_by("series").agg(_TERMS), "series", "left", maintain_order="left").drop(
        "series"
    )


def _column(name: str, values: np.ndarray) -> pl.Series:
    return pl.Series(name, values.tolist(), pl.String) if values.dtype == object else pl.Series(name, values)


def _columns(rows: pl.DataFrame) -> SeriesFacts:
    return SeriesFacts._make(rows[name].to_numpy() for name in SeriesFacts._fields)


def _by_urgency(rows: pl.DataFrame) -> np.ndarray:
    return findings.by_urgency(findings.concerns(_columns(rows)), len(rows))


def _joined(rows: pl.DataFrame, shares: list[dict[str, Any]]) -> page.Listing:
    order, drawn = _by_urgency(rows), rows["chart"]
    sizes = drawn.str.len_bytes().fill_null(0).to_numpy()[order]
    charted = order[(sizes > 0) & (sizes.cumsum() <= CHART_BYTES)]
    terms = rows.with_row_index("series").select("series", *_TERMS).drop_nulls("term").explode(_TERMS)
    return page.Listing(
        spec=shares[0]["spec"],
        horizon=max(each["horizon"] for each in shares),
        notes=told([Tally(notes=each["notes"]) for each in shares]),
        columns=_columns(rows),
        coefficients={column.name: column.to_numpy() for column in terms},
        name=rows["name"].__getitem__,
        order=order,
        charted=charted,
        drawn={i: json.loads(drawn[i]) for i in charted.tolist()},
        series=sum(each["series"] for each in shares),
        sizes=summed(each["sizes"] for each in shares),
    )
