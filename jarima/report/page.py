"""One HTML file that holds its own style, code and data."""

import base64
import gzip
import hashlib
import json
from collections.abc import Callable, Mapping
from html import escape
from importlib.resources import files
from string import Template
from typing import Any, NamedTuple

import numpy as np

from jarima.data.tables.totals import Totals
from jarima.fitting.record import FitRecord
from jarima.report import charts, findings
from jarima.report.findings import Concern, SeriesFacts

DATA_BYTES = 9_500_000  # This much packed data leaves the whole page under 10 MB.
SERIES_PER_CONCERN = 5  # how many series are named under each concern
TOTALS_FIRST = 200
LONGEST_NAME = 300


class Contents(NamedTuple):
    fit: FitRecord
    spec: str
    columns: SeriesFacts
    coefficients: dict[str, np.ndarray]  # series, term, estimate, std_error; in the order of the series
    ahead: np.ndarray | None  # the regressors' future; None if there can be no forecast
    held_out: np.ndarray | None
    notes: list[str]


class Listing(NamedTuple):
    """All that the page shows, with no fit."""

    spec: str
    horizon: int
    notes: list[str]
    columns: SeriesFacts
    coefficients: dict[str, np.ndarray]
    name: Callable[[int], str]
    order: np.ndarray  # of the rows of `columns`, the most urgent first
    charted: np.ndarray  # the first of those
    drawn: dict[int, dict[str, Any]]  # their charts
    series: int  # the count of all, which may be more than the rows of `columns`
    sizes: Mapping[str, int] = {}  # by a concern's key, its count among all the series
    totals: Totals | None = None


def listing_of(contents: Contents) -> Listing:
    fit, spec, columns, coefficients, ahead, held_out, notes = contents
    order = findings.by_urgency(findings.concerns(columns), len(fit.layout))
    if totals := fit.layout.totals:  # The page opens at the totals, so the largest come before any concern.
        top = totals.sums[np.argsort(-totals.matrix.sum(1), kind="stable")][:TOTALS_FIRST]
        order = np.concatenate([top, order[~np.isin(order, top)]])
    horizon = 0 if ahead is None else ahead.shape[1]
    charted = charts.series_that_fit(fit, order, horizon)
    drawn, name = charts.charts(fit, charted, ahead, held_out), fit.layout.name
    return Listing(
        spec, horizon, notes, columns, coefficients, name, order, charted, drawn, len(order), {}, totals
    )


def render_listing(contents: Listing) -> str:
    concerns, order, charted = findings.concerns(contents.columns), contents.order, contents.charted
    count, horizon = contents.series, contents.horizon
    listed = detailed = len(order)  # how many series of `order` get a row, and how many get coefficients
    while len(data := _pack_data(contents, concerns, order[:listed], order[:detailed])) > DATA_BYTES:
        if detailed > len(charted):
            detailed = len(charted)
        else:
            listed = int(0.9 * listed * DATA_BYTES / len(data))
            charted, detailed = charted[:listed], min(detailed, listed)
    cuts = {"Charts are drawn": len(charted), "Coefficients are kept": detailed, "The table has rows": listed}
    selection = [
        f"{what} for {size:,} of the {count:,} series." for what, size in cuts.items() if size < count
    ]
    if selection:
        selection.append(
            "They are the worst under each heading in turn, then the others in the order of the data."
        )

    script = _asset("chart.js") + _asset("totals.js") + _asset("page.js")
    return Template(_asset("page.html")).substitute(
        heading=f"{count:,} series",
        about=escape(f"Model: {contents.spec}." + f" Horizon: {horizon:,}." * bool(horizon)),
        concerns="".join(
            _concern_card(concern, contents, set(order[:listed].tolist())) for concern in concerns
        ),
        selection=" ".join(selection),
        notes="".join(f"<li>{escape(note)}</li>" for note in contents.notes),
        style=_asset("page.css"),
        data=data,
        script=script,
        digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _concern_card(concern: Concern, contents: Listing, listed: set[int]) -> str:
    named = SERIES_PER_CONCERN * (2 if concern.key == "harm" else 1)
    items = "".join(
        f'<li><button data-series="{i}">{escape(_name(contents, i))}</button> '
        f"<span>{escape(concern.details(i))}</span></li>"
        for i in concern.series[:named].tolist()
        if i in listed
    )
    size = contents.sizes.get(concern.key, len(concern.series))
    more = f'<button class="more" data-concern="{concern.key}">List all {size:,}</button>' * (size > named)
    return (
        f'<article id="{concern.key}" class="{"found" if size else "clear"}">'
        f"<h3><b>{size:,}</b> {concern.title}</h3>"
        f"<p>{escape(concern.rule)}</p><ol>{items}</ol>{more}</article>"
    )


def _pack_data(contents: Listing, concerns: list[Concern], listed: np.ndarray, detailed: np.ndarray) -> str:
    """The page's data, compressed. Base64 has no character that could end its element, whatever the ids."""
    rows, table, drawn = np.sort(listed), contents.coefficients, contents.drawn
    kept = np.isin(table["series"], detailed)
    data = {
        "gaps": np.diff(rows, prepend=0).tolist(),
        "id": [_name(contents, i) for i in rows.tolist()],
        "columns": {
            name: _column(values[rows], 3)
            for name, values in contents.columns._asdict().items()
            if name != "n"
        }
        | {"n": contents.columns.n[rows].tolist()},
        "concerns": {c.key: c.series[np.isin(c.series, rows)].tolist() for c in concerns},
        "terms": np.bincount(table["series"][kept], minlength=rows[-1] + 1)[rows].tolist(),
        "coefficients": {
            name: _column(table[name][kept], digits)
            for name, digits in (("term", 0), ("estimate", 4), ("std_error", 2))
        },
        "charts": {i: drawn[i] for i in listed.tolist() if i in drawn},
        "below": _series_below(contents.totals, rows) if contents.totals else {},
    }
    text = json.dumps(data, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(gzip.compress(text.encode(), 6, mtime=0)).decode()


def _column(values: np.ndarray, digits: int) -> Any:
    if values.dtype == object:
        codes: dict[str, int] = {}
        return {"codes": [codes.setdefault(word, len(codes)) for word in values], "names": list(codes)}
    usable = np.where(abs(values) < 1e308, values, np.nan).tolist()
    return [float(f"{value:.{digits}g}") if value == value else None for value in usable]


def _name(contents: Listing, series: int) -> str:
    name = contents.name(series)
    return name if len(name) <= LONGEST_NAME else f"{name[:LONGEST_NAME]}…"


def _asset(name: str) -> str:
    return (files("jarima.report") / name).read_text("utf-8")


def _series_below(totals: Totals, listed: np.ndarray) -> dict[int, list[int]]:
    """For each of the `listed` totals, the listed series of the next finer levels that it holds."""
    places = np.vstack([totals.parents, totals.parts])
    sizes = [np.unique(own).size for own in places]

    def divides(fine: int, coarse: int) -> bool:
        """Whether each series of one level lies within one of the other. Of equals, the later is finer."""
        pairs = np.unique(places[fine] * len(totals) + places[coarse]).size
        return pairs == sizes[fine] and (sizes[fine], fine) > (sizes[coarse], coarse)

    is_finer = np.array(
        [[divides(fine, coarse) for fine in range(len(places))] for coarse in range(len(places))]
    )
    is_listed = np.isin(np.arange(len(totals)), listed)
    result: dict[int, list[int]] = {}
    for coarse, fine in np.argwhere(is_finer & ~(is_finer @ is_finer)):
        children, first = np.unique(places[fine], return_index=True)
        kept = is_listed[children] & is_listed[places[coarse, first]]
        for parent, child in zip(places[coarse, first][kept].tolist(), children[kept].tolist(), strict=True):
            result.setdefault(parent, []).append(child)
    return result
