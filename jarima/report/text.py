"""Small tables for a terminal, a notebook or a page."""

import math
from collections.abc import Iterable, Sequence
from html import escape
from numbers import Integral, Real
from typing import Any

WIDEST_CELL = 44  # the most characters in a terminal's cell


def cell(value: Any) -> str:
    if value is None or (isinstance(value, Real) and math.isnan(value)):
        return ""
    if isinstance(value, Integral):
        return f"{value:,}"
    if isinstance(value, Real):
        return f"{value:,.0f}" if 1e4 <= abs(float(value)) < 1e9 else f"{value:.4g}"
    return str(value)


def plain(headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """An aligned table. Control characters are spelt out, so that an id cannot steer the terminal."""
    body = list(rows)
    cells = [list(headings), *([_printable(cell(value)) for value in row] for row in body)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    aligned = [str.rjust if right else str.ljust for right in _numeric(headings, body)]
    return "\n".join(
        "  ".join(
            align(text, width) for align, text, width in zip(aligned, row, widths, strict=True)
        ).rstrip()
        for row in cells
    )


def html(headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    head = "".join(f"<th>{escape(name)}</th>" for name in headings)
    body = "".join(
        "<tr>" + "".join(f"<td>{escape(cell(value))}</td>" for value in row) + "</tr>" for row in rows
    )
    # Notebooks would otherwise typeset what lies between two dollar signs.
    opening = '<table class="tex2jax_ignore mathjax_ignore">'
    return f"{opening}<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def _numeric(headings: Sequence[str], rows: list[Sequence[Any]]) -> list[bool]:
    return [any(isinstance(row[j], Real) for row in rows) for j in range(len(headings))]


def _printable(text: str) -> str:
    text = "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
    return text if len(text) <= WIDEST_CELL or " " in text else f"{text[: WIDEST_CELL - 3]}..."
