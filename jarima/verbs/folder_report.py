"""`report` for a folder of saved models. Each part names its most urgent series, and the worst stay."""

import json
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from jarima import limits
from jarima.atomic import atomic_path
from jarima.checks import whole_number
from jarima.data.files import parquet
from jarima.locations import Name
from jarima.report import charts, excerpts, findings, page
from jarima.report.findings import Columns
from jarima.verbs import reporting
from jarima.verbs.agreement import told
from jarima.verbs.folders import summed
from jarima.verbs.requests import checked_horizon
from jarima.verbs.result import Fit
from jarima.verbs.runs import PAGE, Product, Resources
from jarima.verbs.saved_folders import Batch, Models, in_parts

LISTED = 20_000  # series that get a row
CHART_BYTES = 4 * charts.MOST_NUMBERS  # of JSON
_TERMS = ("term", "estimate", "std_error")


def write(
    models: Models, path: Name, horizon: int | None, future: Any, windows: int, resources: Resources
) -> dict[str, int]:
    """Returns how many series have each status."""
    horizon = checked_horizon(excerpts.usual_horizon(models.layout) if horizon is None else horizon)
    windows = whole_number("windows", windows, 0, limits.MAX_WINDOWS)
    task = partial(_report_part, horizon, windows, len(models.folder.index) == 1)
    settings = {"horizon": horizon, "windows": windows}
    with in_parts(models, task, settings, {PAGE: path}, resources, future=future) as (run, tallies):
        text = tallies[0].get("page")
        if text is None:
            rows = parquet.read(run.parts["rows"][0])
            for part in run.parts["rows"][1:]:
                rows = pl.concat([rows, parquet.read(part)])
                rows = rows[np.sort(_by_urgency(rows)[:LISTED])]
            text = page.render_listing(_listing(rows, models, tallies))
        with atomic_path(path) as temporary:
            temporary.write_text(text, "utf-8", "replace")
    return summed(each["statuses"] for each in tallies)


def _report_part(horizon: int, windows: int, is_alone: bool, batch: Batch) -> Product:
    """A part that is alone may have totals, and gets the page that one file would."""
    own = page.listing_of(reporting.gathered(batch.record, horizon, batch.future, windows))
    tally = {"statuses": Fit(batch.record).statuses(), "notes": own.notes, "horizon": own.horizon}
    if is_alone:
        return Product({}, tally | {"page": page.render_listing(own)})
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
    rows = rows.join(terms.group_by("series").agg(_TERMS), "series", "left", maintain_order="left")
    sizes = {concern.key: len(concern.series) for concern in findings.concerns(own.columns)}
    return Product({"rows": rows.drop("series")}, tally | {"sizes": sizes})


def _column(name: str, values: np.ndarray) -> pl.Series:
    return pl.Series(name, values.tolist(), pl.String) if values.dtype == object else pl.Series(name, values)


def _columns(rows: pl.DataFrame) -> Columns:
    return Columns._make(rows[name].to_numpy() for name in Columns._fields)


def _by_urgency(rows: pl.DataFrame) -> np.ndarray:
    return findings.by_urgency(findings.concerns(_columns(rows)), len(rows))


def _listing(rows: pl.DataFrame, models: Models, tallies: list[dict[str, Any]]) -> page.Listing:
    order, drawn = _by_urgency(rows), rows["chart"]
    sizes = drawn.str.len_bytes().fill_null(0).to_numpy()[order]
    charted = order[(sizes > 0) & (sizes.cumsum() <= CHART_BYTES)]
    terms = rows.with_row_index("series").select("series", *_TERMS).drop_nulls("term").explode(_TERMS)
    return page.Listing(
        spec=models.first.model.spec(),
        horizon=tallies[0]["horizon"],
        notes=told([each["notes"] for each in tallies], [()] * len(tallies)),
        columns=_columns(rows),
        coefficients={column.name: column.to_numpy() for column in terms},
        name=rows["name"].__getitem__,
        order=order,
        charted=charted,
        drawn={i: json.loads(drawn[i]) for i in charted.tolist()},
        series=int(models.folder.index["series"].sum()),
        sizes=summed(each["sizes"] for each in tallies),
    )
