"""Finding the rectangle of data among titles, units, totals, footnotes and other tables."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jarima.data.columns.roles import obvious
from jarima.data.files import headings
from jarima.data.files.options import FileOptions
from jarima.data.files.row_kinds import DATE, NUMBER, WORD, Row, RowKinds, classified, is_comment, width
from jarima.errors import InputError

_ROWS_ABOVE = 25  # the data, among which the header is looked for
_TOTAL = re.compile(r"(?i)\b(tota+l\w*|sum|summe|\w*gesamt|mean|average)\b")


class Rectangle(NamedTuple):
    """Indices of rows."""

    top: int  # the first row of the header
    names: int | None  # the row of it that names the columns
    start: int
    stop: int
    faulty: int = 0  # how many rows it takes from `start` to be past those that are only in part like data
    other: int | None = None  # where another table begins
    is_in_doubt: bool = False  # whether that has stamps like these, so that it may continue them


def find_rectangle(rows: Sequence[Row], options: FileOptions) -> Rectangle:
    skip, size = options.skip_rows, options.header_rows
    if skip is None and size is not None:
        skip = find_rectangle(rows, replace(options, header_rows=None)).top
    top = next((k for k in range(skip or 0, len(rows)) if width(rows[k])), None)
    if top is None:
        raise InputError(f"It is empty{f' below row {skip}' * bool(skip)}. Give a header and a row of data.")
    first = top + (size or 0)
    kinds = classified(rows, options.missing, None if skip is None else first)
    if kinds is None:  # Nothing tells the header from the data but that it comes first.
        top = top if size is not None else max(range(top, len(rows)), key=lambda k: width(rows[k]))
        return Rectangle(top, None if size == 0 else top, top + (1 if size is None else size), len(rows))

    wordy = np.flatnonzero(~kinds.belongs & (kinds.cells >= DATE).any(1)).tolist()
    headers = [k for k in wordy if _heads_a_table(rows[k], kinds.cells[k], kinds)]
    kinds.may_belong[headers] = kinds.is_labelled[headers] = False
    data = first + np.flatnonzero(kinds.is_data[first:])
    tables = np.split(data, np.flatnonzero(np.diff(np.searchsorted(headers, data))) + 1)
    stops = [_edge(rows, kinds, table[-1], range(table[-1] + 1, len(rows))) + 1 for table in tables]
    begins = [top, *(next(k for k in range(stop, len(rows)) if width(rows[k])) for stop in stops[:-1])]
    # One row of values above another table is a detail of the export.
    real = [j for j, table in enumerate(tables) if len(table) > 1] or [len(tables) - 1]
    chosen = max(real, key=lambda j: len(tables[j])) if skip is None else 0
    others = [j for j in range(len(tables)) if j > chosen or (j < chosen and j in real)]
    alike = [j for j in others if _shapes(rows, kinds, tables[j]) & _shapes(rows, kinds, tables[chosen])]

    first_data, begin = tables[chosen][0], begins[chosen]
    if size is None:
        start = _edge(rows, kinds, first_data, range(first_data - 1, begin - 1, -1))
        top, names, start = _header(rows, kinds, begin, start)
    else:
        start, names = first, _naming_row(rows, kinds, range(top, first), first)
    faulty = np.flatnonzero(kinds.cells[start:first_data].any(1) & ~kinds.belongs[start:first_data])
    other = next((begins[j] for j in (*alike, *others)), None)
    in_doubt = bool(alike) and skip is None
    return Rectangle(top, names, start, stops[chosen], int(faulty.max(initial=-1)) + 1, other, in_doubt)


def _heads_a_table(row: Row, cells: np.ndarray, kinds: RowKinds) -> bool:
    """It has an obvious name, a different word in the place of each value, or a few fields of its own."""
    key = [row[kinds.key]] if kinds.key is not None and cells[kinds.key] == WORD else []
    if obvious("time", key) or (key and 2 < width(row) < kinds.width / 2):
        return True
    if not (cells[kinds.values] >= DATE).any() or NUMBER in cells[kinds.values]:
        return False
    words = [row[k].strip() for k in (kinds.key, *kinds.values) if k is not None and cells[k] >= DATE]
    return len(set(words)) >= max(len(kinds.values), len(words), 2) or _obvious_names(row) > 0


def _obvious_names(row: Row) -> int:
    return bool(obvious("time", row)) + bool(obvious("target", row))


def _edge(rows: Sequence[Row], kinds: RowKinds, edge: int, beyond: range) -> int:
    """The outermost row that is still the table's. Below the data, words in place of values are no header."""
    for k in (k for k in beyond if width(rows[k])):
        may_belong = kinds.may_belong[k] or (k > edge and kinds.is_labelled[k])
        if not (kinds.belongs[k] or (may_belong and abs(k - edge) == 1 and not is_comment(rows[k]))):
            break
        if kinds.cells[k, kinds.key or 0] not in (NUMBER, DATE) and any(map(_TOTAL.search, rows[k])):
            break
        edge = k
    return int(edge)


def _shapes(rows: Sequence[Row], kinds: RowKinds, table: np.ndarray) -> set[str]:
    """How its stamps are written, as 202401 is unlike 2024."""
    return {re.sub(r"\d\d?|[^\W\d]+", "0", rows[k][kinds.key or 0].strip()) for k in table[[0, -1]]}


def _header(rows: Sequence[Row], kinds: RowKinds, begin: int, start: int) -> tuple[int, int | None, int]:
    """The first three fields of a `Rectangle`."""
    above = [k for k in range(begin, start) if width(rows[k])][-_ROWS_ABOVE:]
    named = kinds.cells[:, [kinds.key or 0, *kinds.values]].astype(bool)
    full = [k for k in above if len(rows[k]) >= kinds.width and named[k].mean() > 0.5]
    full += [k for k in above if width(rows[k]) >= kinds.width or _obvious_names(rows[k]) == 2]
    plain = [k for k in full if not is_comment(rows[k])]
    if not plain and above and width(rows[above[-1]]) >= max(kinds.width, 2):
        plain = above[-1:] * (NUMBER not in kinds.cells[above[-1]])  # The last comment names the columns.
    if (names := _naming_row(rows, kinds, plain, start)) is None:
        # Columns may be named by numbers, as shops and steps are.
        row, is_word = rows[start], kinds.cells[start] == WORD
        heads_steps = "1" in headings.numbered(row[1:]) and obvious("id", row)
        is_header = heads_steps or (kinds.key is not None and is_word[kinds.key] and not kinds.belongs[start])
        return (start, start, start + 1) if is_header else (start, None, start)
    top = names
    while top - 1 in above and len(rows[top - 1]) >= len(rows[names]) and kinds.cells[top - 1, 1:].any():
        top -= 1  # It names groups of columns.
    return top, names, above[-1] + 1  # Blank rows below that are gaps in a single column.


def _naming_row(rows: Sequence[Row], kinds: RowKinds, candidates: Sequence[int], start: int) -> int | None:
    """The one with obvious names, or else with most, or else the first below any details of the export."""

    def rank(k: int) -> tuple[int, ...]:
        count, said = len({cell.strip() for cell in rows[k]} - {""}), _obvious_names(rows[k])
        is_plain, below = DATE not in kinds.cells[k], kinds.cells[k:start]
        breaks = (below == NUMBER).any(1).sum() + (~below.any(1)).sum() * below[-1].any()
        is_obvious = said == 2 or (count >= kinds.width and is_plain)
        return said * is_obvious, min(count, kinds.width), is_plain, -breaks, -k

    return max(candidates, key=rank, default=None)
