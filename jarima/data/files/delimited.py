"""CSV and its relatives. Polars reads clean files; Python's csv module reads and explains the rest."""

import csv
import io
import re
from collections import Counter
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path

import polars as pl

from jarima.data.files.cells import WAY_OUT, Cells, cells_of, column_names
from jarima.data.files.options import FileOptions
from jarima.data.files.rectangle import Rectangle, find_rectangle
from jarima.data.files.row_kinds import COMMENT, is_comment, width
from jarima.errors import InputError

_SEPARATORS = "\t;|,"  # the comma is last, and so loses ties, because numbers and dates contain it
_BARE_NUMBER = r"[-+\d.,]+|[A-Za-z/#]{2,4}"  # or a word for a missing one
_SAMPLE_CHARACTERS = 1 << 20
TOP_ROWS = 60  # at each end of a file, which show its separator and whether it is clean


def scan_clean(source: Path | bytes, head: bytes, tail: bytes, options: FileOptions) -> Cells | None:
    """A lazy scan, if the file starts as UTF-8 with its header on the first line, and ends with its data."""
    text = head.decode("utf-8-sig", errors="replace")
    text = text[: text.rfind("\n") + 1]
    if not text or re.search(r'[\0\ufffd]|\r(?!\n)| "|^(sep=|```|\s*[\[{])', text):
        return None
    separator = _find_separator(text)
    rows = _top_rows(text, separator)
    if not rows or len(rows[0]) < 2 or is_comment(rows[0]):
        return None
    rows += _top_rows(_end_of(tail.decode(errors="replace").rstrip(f"\r\n {separator}")), separator)
    if find_rectangle(rows, options) != Rectangle(0, 0, 1, len(rows)) or _has_odd_quote(source):
        return None
    schema = dict.fromkeys(column_names(rows[0], len(rows[0])), pl.String)
    frame = pl.scan_csv(source, separator=separator, infer_schema=False, new_columns=list(schema), glob=False)
    return Cells(frame, 2, separator, way_out=WAY_OUT, is_scanned=True)


def read_text(text: str, options: FileOptions, notes: list[str]) -> Cells:
    if re.match(r"\s*<[?!a-zA-Z]", text):
        raise InputError("It looks like XML or HTML. Save the table as CSV, JSON, Parquet or Excel.")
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
            return cells_of(rows, separator, options, notes)
    raise InputError(f"Row {len(rows) + 1:,} opens a quote that is never closed. Close or remove it.")


def _has_odd_quote(source: Path | bytes) -> bool:
    """Polars can drop the rows after a quote that is never closed, without a word."""
    with io.BytesIO(source) if isinstance(source, bytes) else source.open("rb") as file:
        chunks = iter(lambda: file.read(1 << 20), b"")
        return sum(chunk.count(b'"') for chunk in chunks if b'"' in chunk) % 2 == 1


def _top_rows(text: str, separator: str) -> list[list[str]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    try:
        return list(islice(reader, TOP_ROWS))
    except csv.Error:
        return []


def _end_of(text: str) -> str:
    return "\n".join(text[-_SAMPLE_CHARACTERS // 16 :].splitlines()[1:][-TOP_ROWS:])


def _find_separator(text: str) -> str:
    """The one that splits most rows alike; for a single column, one that leaves it whole.

    The last rows count first, since the top of a file may be all remarks.
    """
    text, end = text[:_SAMPLE_CHARACTERS], _end_of(text)

    def agreement(separator: str, at_end: bool = False) -> float:
        rows = _top_rows(end if at_end else text, separator)
        sizes = [len(row) for row in rows if width(row) and not is_comment(row)]
        sizes = sizes[len(sizes) // 2 :][-12:] if at_end else sizes
        # A few rows of many fields outweigh titles and footnotes; two fields may be one number.
        weights = {(n, k): k * (n * n if n > 2 and k > 1 else 1) for n, k in Counter(sizes).items()}
        size, count = max(weights, key=weights.__getitem__, default=(0, 0))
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
