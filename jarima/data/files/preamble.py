"""Where a file's data begin, below any number of comments, details of the export and rows of units."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from itertools import islice

from jarima.data.text.numbers import MISSING

Row = Sequence[str]
COMMENT = r"(?:#(?![\w/]*[!?]|N/?A|NV|##+$)|%|//)"  # but not a spreadsheet's error
_LAST_ROWS = 12  # These show what a row of data looks like.
_NUMBER = re.compile(r"\W*\d[\d\s.,']*(e[+-]?\d+)?\W*", re.IGNORECASE)
_DATE = re.compile(
    r"\W?(\d+[/.-]\w+[/.-]\d|\d{4}[\s/-]*[a-z]|\d{4}-\d|\d+[-/:p]+\d+$|q\d\W*\d|(\d\d? )?"
    r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+\w+)",
    re.IGNORECASE,
)
_CHECKED_COLUMNS = 12


def width(row: Row) -> int:
    """Cells up to the last that is filled."""
    return next((len(row) - i for i, cell in enumerate(reversed(row)) if cell.strip()), 0)


def is_comment(row: Row) -> bool:
    """A lone # names a column of row numbers."""
    return bool(row and re.match(COMMENT, row[0]) and (len(row[0].strip()) > 1 or width(row) == 1))


def has_number(row: Row) -> bool:
    return any(_NUMBER.fullmatch(cell.strip()) for cell in row[:_CHECKED_COLUMNS])


def last_rows(rows: Sequence[Row]) -> list[Row]:
    filled = list(
        islice((row for row in reversed(rows) if width(row) and not is_comment(row)), 2 * _LAST_ROWS)
    )
    return filled[: (len(filled) + 1) // 2]


def data_test(rows: Sequence[Row]) -> Callable[[Row], bool] | None:
    """Whether a row has a date, or else a number, where the last rows have one. None if they have none."""
    last = last_rows(rows)

    def columns_of(matches: Callable[[str], object]) -> list[int]:
        return [
            k
            for k in range(_CHECKED_COLUMNS)
            if sum(bool(matches(_cell(row, k))) for row in last) > 0.7 * len(last)
        ]

    dated, numeric = columns_of(_DATE.match)[:1], columns_of(_NUMBER.fullmatch)

    def is_data(row: Row) -> bool:
        if dated and (stamp := _cell(row, dated[0])):
            return bool(_DATE.match(stamp) or _NUMBER.fullmatch(stamp))
        cells = filter(None, (_cell(row, k) for k in numeric))
        return any(_NUMBER.fullmatch(cell) or cell.lower() in MISSING for cell in cells)

    return is_data if dated or numeric else None


def has_dates(rows: Sequence[Sequence[str | None]]) -> bool:
    return 2 * sum(any(_DATE.match(cell or "") for cell in row[:_CHECKED_COLUMNS]) for row in rows) > len(
        rows
    )


def first_row_of_data(rows: Sequence[Row], is_data: Callable[[Row], bool]) -> int:
    """The first of three in a row, since a detail of the export may be a date or a number too."""
    run: list[int] = []
    for index, row in enumerate(rows):
        if width(row):
            run = [*run, index] if is_data(row) else []
            if len(run) == 3:
                break
    return run[0] if run else 0


def _cell(row: Row, k: int) -> str:
    return row[k].strip() if k < len(row) else ""
