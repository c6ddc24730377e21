"""Finding the table among a file's rows of text."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from jarima.data.columns.roles import obvious
from jarima.data.files import headings, preamble
from jarima.data.files.preamble import Row, width
from jarima.data.phrases import listed, quoted
from jarima.data.text.dates import looks_dated
from jarima.data.text.numbers import looks_numeric
from jarima.errors import InputError

TOP_ROWS = 60  # the header is looked for among so many rows
_ROWS_ABOVE = 25  # of which at most these lie above the data


@dataclass(frozen=True)
class Cells:
    """A file's columns before they have roles: text, unless the format has types."""

    frame: pl.LazyFrame
    first_row: int = 1  # the number that a spreadsheet shows for the frame's first row
    separator: str | None = None
    typed: bool = False


def _is_value(cell: str) -> bool:
    if not re.search(r"\d", cell):
        return False
    one = pl.Series([cell])
    return looks_numeric(one) or looks_dated(one)


def find_header(rows: Sequence[Row]) -> tuple[int | None, int]:
    """The index of the header, if there is one, and of the first row of data."""
    is_data = preamble.data_test(rows) or (lambda row: True)
    body = preamble.first_row_of_data(rows, is_data)
    above = [index for index in range(body) if width(rows[index])]
    plain = [index for index in above if not preamble.is_comment(rows[index])]
    is_full = (
        bool(above)
        and width(rows[above[-1]]) >= width(rows[body])
        and not preamble.has_number(rows[above[-1]])
    )
    if is_full and not plain and width(rows[body]) > 1:
        plain = above[-1:]  # The last comment names the columns.
    remarks = set(above) - set(plain[-_ROWS_ABOVE:])
    first = max(remarks, default=-1) + 1 if not plain else plain[-_ROWS_ABOVE:][0]
    window = [
        [] if index in remarks else rows[index] for index in range(first, min(body + TOP_ROWS, len(rows)))
    ]
    header, start = _header_among(window)
    header, start = (None if header is None else first + header), first + start

    between = [index for index in above if index >= start]
    if not between or any(is_data(rows[index]) for index in between):
        return header, start
    if header is not None and not any(
        preamble.has_number(rows[index]) for index in between if index in plain
    ):
        return header, start if headings.dated(rows[header]) else between[-1] + 1
    return (above[-1], above[-1] + 1) if is_full else (header, start)


def _header_among(top: Sequence[Row]) -> tuple[int | None, int]:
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
        times = headings.dated(row[1:])
        heads_times = len(times) == len(row) - 1 if header is not None or values[0] else times
        if (times and heads_times) or named_by_numbers or (header is None and _heads_steps(row, values)):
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


def _heads_steps(row: Row, values: list[bool]) -> bool:
    """As `name,1,2,3,4` does."""
    steps = headings.numbered(row[1:])
    return not values[0] and "1" in steps and bool(obvious("id", row) or obvious("time", row))


def _names_more(row: Row, earlier: Row) -> bool:
    """Column names are more specific than a row of group names above them."""
    return len({cell.strip() for cell in row} - {""}) > len({cell.strip() for cell in earlier} - {""})


def column_names(header: Row, count: int) -> list[str]:
    padded = [*header, *[""] * count][:count]
    if preamble.is_comment(padded):
        padded[0] = re.sub(r"^[#%/]+ (?!of )", "", padded[0])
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
    if header is not None and start > header + 1:
        skipped = f"Row {start:,} holds" if start == header + 2 else f"Rows {header + 2:,} to {start:,} hold"
        cells = [cell.strip() for row in rows[header + 1 : start] for cell in row if cell.strip()]
        notes.append(f"{skipped} units or remarks, which were skipped: {listed(cells, 4)}.")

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
