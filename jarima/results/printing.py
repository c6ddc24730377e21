"""A fit as a short table, however many series it has."""

from html import escape
from typing import Any

import numpy as np

from jarima.fitting.record import FitRecord
from jarima.report import text
from jarima.report.excerpts import Excerpt
from jarima.results import tables

ENDS = 4  # series shown from each end
COLUMNS = ("model", "status", "n", "aicc", "sigma2")
MOST_TERMS = 12


def as_text(heading: str, fit: FitRecord) -> str:
    return f"{heading}\n" + "\n\n".join(text.plain(*table) for table in _tables(fit))


def as_html(heading: str, fit: FitRecord) -> str:
    return f"<p>{escape(heading)}</p>" + "".join(text.html(*table) for table in _tables(fit))


def _tables(fit: FitRecord) -> list[tuple[list[str], list[Any]]]:
    """Standard errors are left out, since they would take a compilation."""
    width, ids = fit.layout.width, fit.layout.of_variable()
    shown = np.arange(len(ids)) if len(ids) <= 2 * ENDS + 1 else np.r_[:ENDS, len(ids) - ENDS : len(ids)]
    part = Excerpt.of(fit, shown * width)
    summary = (tables.system_summary if width > 1 else tables.summary)(part.record.fitted, part.record.layout)
    rows = [[ids.name(i), *(summary[name][k] for name in COLUMNS)] for k, i in enumerate(shown.tolist())]
    if len(shown) < len(ids):
        rows.insert(ENDS, ["...", *[None] * len(COLUMNS)])
    result: list[tuple[list[str], list[Any]]] = [(["unique_id", *COLUMNS], rows)]
    if len(fit.layout) == 1:
        terms = tables.coefficients(part.record.fitted.leaders, part.record.layout)
        if 0 < len(terms["term"]) <= MOST_TERMS:
            result.append((["term", "estimate"], list(zip(terms["term"], terms["estimate"], strict=True))))
    return result
