"""Finding the table among a file's rows of text."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from jarima.data.columns.roles import obvious
from jarima.data.phrases import quoted
from jarima.data.text.dates import looks_dated
from jarima.data.text.numbers import looks_numeric
from jarima.errors import InputError

Row = Sequence[str]
TOP_ROWS = 60  # the header is looked for among these


@dataclass(frozen=True)
class Cells:
    """A file's columns before they have roles: text, unless the format has types."""

    frame: pl.LazyFrame
    first_row: int = 1  # the number that a spreadsheet shows for the frame's first row
    separator: str | None = None
    typed: bool = False


def width(row: Row) -> int:
    """Cells up to the last that is filled."""
    return next((len(row) - i for i, cell in enumerate(reversed(row)) if cell.strip()), 0)


def _is_value(cell: str) -> bool:
    if not re.search(r"\d", cell):
        return False
    one = pl.Series([cell])
    return looks_numeric(one) or looks_dated(one)


def are_stamps(names: Row) -> bool:
    """Whether headings are times, as in a table with a row for each series."""
    if len(names) < 3:
        return False
    if all(re.fullmatch(r"(1[89]|20)\d\d", name) for name in names):
        return [int(name) - int(names[0]) for name in names] == list(range(len(names)))
    return all(re.search(r"\d", name) for name in names) and looks_dated(pl.Series(names))


def find_header(rows: Sequence[Row]) -> tuple[int | None, int]:
    """The index of the header, if there is one, and of the first row below it."""
    top = rows[:TOP_ROWS]
    widths = [width(row) for row in top]
    filled = [index for index, size in enumerate(widths) if size]
    if not filled:
        raise InputError("It is empty. Give a table with a header and at least one row.")
    usual = Counter(widths[index] for index in filled[len(filled) // 2 :]).most_common(1)[0][0]

    if (named := _named_header(top, usual)) is not None:
        return named, named + 1

    header = None
    for index in filled:
        row = [cell.strip() for cell in top[index][: widths[index]]]
        if len(row) < usual and (header is None or len(row) < 2):
            if header is not None and _is_value(row[0]):
                break
            continue  # a title, or details of the export
        values = [_is_value(cell) for cell in row[:12]]
        named_by_numbers = header is None and _heads_dates(row, values, top[index + 1 : index + 2])
        if are_stamps(row[1:]) or named_by_numbers:
            return index, index + 1
        if any(values):
            return (None, index) if header is None else (header, header + 1)
        if header is None or _names_more(row, top[header]):
            header = index
    return (None, filled[0]) if header is None else (header, header + 1)


def _named_header(top: Sequence[Row], usual: int) -> int | None:
    """A row with the obvious names of columns, unless another table has begun above it."""
    for index, row in enumerate(top):
        if obvious("time", row) and obvious("target", row):
            return index
    heading = False
    for index, row in enumerate(top):
        if width(row) < usual:
            continue
        time, target = obvious("time", row), obvious("target", row)
        values = [cell for cell in row[:12] if _is_value(cell)]
        if ((time or target) and not values) or (
            time and not heading and not looks_dated(pl.Series(values, dtype=pl.String))
        ):
            return index
        if values and heading:
            break
        heading = not values
    return None


def _heads_dates(row: Row, values: list[bool], below: Sequence[Row]) -> bool:
    """`date,101,102` is a header although it holds numbers, since a word stands above a date."""
    if values[0] or not any(values) or not below or not below[0]:
        return False
    return looks_dated(pl.Series([below[0][0]])) and not any(looks_dated(pl.Series([c])) for c in row[1:3])


def _names_more(row: Row, earlier: Row) -> bool:
    """Column names are more specific than a row of group names above them."""
    return len({cell.strip() for cell in row} - {""}) > len({cell.strip() for cell in earlier} - {""})


def column_names(header: Row, count: int) -> list[str]:
    padded = [*header, *[""] * count][:count]
    names = [" ".join(name.split()) or f"column_{i + 1}" for i, name in enumerate(padded)]
    if twice := [name for name, times in Counter(names).items() if times > 1]:
        raise InputError(f"The header has {quoted(twice[0])} more than once. Rename or remove one of them.")
    if patterns := [name for name in names if re.fullmatch(r"\*|\^.*\$", name)]:  # wildcards to Polars
        raise InputError(f"A column cannot be called {quoted(patterns[0])}. Rename it.")
    return names


def cells_from_rows(rows: list[list[str]], separator: str | None, notes: list[str]) -> Cells:
    while rows and not width(rows[-1]):
        rows.pop()
    header, start = find_header(rows)
    body = rows[start:]
    if header is None:
        notes.append("The file has no header, so its columns are called column_1, column_2 and so on.")
    above = start if header is None else header
    if any(width(row) for row in rows[:above]):
        notes.append(f"The table was found at row {above + 1}; what is above it was skipped.")

    # A header may lack a name for a last column, but then its separator still counts that column.
    count = max(map(width, body[:TOP_ROWS])) if header is None else len(rows[header])
    for index, row in enumerate(body):
        if len(row) > count and width(row) > count:
            raise InputError(
                f"Row {start + index + 1:,} has {width(row)} fields where the header has {count}: "
                f"{quoted((separator or ' ').join(row))}. Put quotes round values that contain the separator."
            )
    names = column_names([] if header is None else rows[header], count)
    columns = {name: [row[i] if i < len(row) else "" for row in body] for i, name in enumerate(names)}
    frame = pl.DataFrame(columns, schema=dict.fromkeys(names, pl.String))
    return Cells(frame.lazy().select(pl.all().str.strip_chars().replace("", None)), start + 1, separator)
