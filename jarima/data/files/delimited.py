"""CSV and its relatives. Polars reads clean files; Python's csv module reads and explains the rest."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path

import polars as pl

from jarima.data.files.cells import TOP_ROWS, Cells, cells_from_rows, column_names, find_header
from jarima.data.files.preamble import COMMENT, is_comment, last_rows, width
from jarima.errors import InputError

_SEPARATORS = "\t;|,"  # the comma is last, and so loses ties, because numbers and dates contain it
_BARE_NUMBER = r"[-+\d.,]+|[A-Za-z/#]{2,4}"  # or a word for a missing one
_SAMPLE_CHARACTERS = 1 << 20


def scan_clean(source: Path | bytes, head: bytes) -> Cells | None:
    """A lazy scan, if the file starts as UTF-8 with its header on the first line."""
    text = head.decode("utf-8-sig", errors="replace")
    text = text[: text.rfind("\n") + 1]
    if not text or re.search(r'[\0\ufffd]|\r(?!\n)| "|^(sep=|```|[\[{])', text):
        return None
    separator = _find_separator(text)
    rows = _top_rows(text, separator)
    if not rows or len(rows[0]) < 2 or is_comment(rows[0]):
        return None
    if find_header(rows) != (0, 1) or _has_odd_quote(source):
        return None
    schema = dict.fromkeys(column_names(rows[0], len(rows[0])), pl.String)
    frame = pl.scan_csv(source, separator=separator, infer_schema=False, new_columns=list(schema), glob=False)
    return Cells(frame, 2, separator)


def read_text(text: str, notes: list[str]) -> Cells:
    if re.match(r'\s*(\[\s*)?\{\s*"|\s*<[?!a-zA-Z]', text):
        raise InputError("It looks like JSON, XML or HTML. Save the table as CSV, Parquet or Excel.")
    text = re.sub(r"(?m)^```\w*", "", text)
    if comments := re.match(rf"(?:{COMMENT}[^\r\n]*\s+)+", text):  # A quote in a comment opens nothing.
        text = comments[0].replace('"', "") + text[comments.end() :]
    if declared := re.match(r'"?sep=(.)"?', text):  # Excel's hint
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _find_separator(text)
    # An open quote swallows the rest of the file, and with it this last line.
    lines = chain(io.StringIO(text, newline=""), ["end"])
    rows: list[list[str]] = []
    with suppress(csv.Error):  # a field so long that its quote must be open
        rows.extend(csv.reader(lines, delimiter=separator, skipinitialspace=True))
        if rows.pop() == ["end"]:
            return cells_from_rows(rows, separator, notes)
    raise InputError(f"Row {len(rows) + 1:,} opens a quote that is never closed. Close or remove it.")


def _has_odd_quote(source: Path | bytes) -> bool:
    """Polars can drop the rows after a quote that is never closed, without a word."""
    if isinstance(source, bytes):
        return source.count(b'"') % 2 == 1
    with source.open("rb") as file:
        chunks = iter(lambda: file.read(1 << 20), b"")
        return sum(chunk.count(b'"') for chunk in chunks if b'"' in chunk) % 2 == 1


def _top_rows(text: str, separator: str) -> list[list[str]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    try:
        return list(islice(reader, TOP_ROWS))
    except csv.Error:
        return []


def _find_separator(text: str) -> str:
    """The one that splits most rows alike; for a single column, one that leaves it whole.

    The last rows count first, since the top of a file may be all remarks.
    """
    text, end = (
        text[:_SAMPLE_CHARACTERS],
        "\n".join(text[-_SAMPLE_CHARACTERS // 16 :].splitlines()[1:][-TOP_ROWS:]),
    )

    def agreement(separator: str, at_end: bool = False) -> float:
        rows = last_rows(_top_rows(end, separator)) if at_end else _top_rows(text, separator)
        sizes = [len(row) for row in rows if width(row) and not is_comment(row)]
        size, count = Counter(sizes).most_common(1)[0] if sizes else (0, 0)
        return count / len(sizes) if size > 1 else 0.0

    scores = {
        separator: (agreement(separator, True) > 0.7, agreement(separator)) for separator in _SEPARATORS
    }
    best = max(scores, key=scores.__getitem__)
    lines = [line.strip() for line in text.splitlines()[:TOP_ROWS] if line.strip()]
    if (
        best == ","
        and not is_comment(lines[:1])
        and "," not in lines[0]
        and all(re.fullmatch(_BARE_NUMBER, line) for line in lines[1:])
    ):
        return ";"  # one column of numbers, with commas inside them
    if scores[best] == (False, 0) and agreement(" ") == 1:
        return " "
    return best
