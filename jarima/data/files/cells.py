"""A file's table as named columns of text."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from jarima.data.files.options import FileOptions
from jarima.data.files.rectangle import Rectangle, find_rectangle
from jarima.data.files.row_kinds import Row, is_comment, width
from jarima.data.phrases import listed, option, quoted, setting
from jarima.errors import InputError

WAY_OUT = f"If the table begins elsewhere, say where with {option('skip_rows')} and {option('header_rows')}."


@dataclass(frozen=True)
class Cells:
    """A file's columns before they have roles: text, unless the format has types."""

    frame: pl.LazyFrame
    first_row: int = 1  # the number that a spreadsheet shows for the frame's first row
    separator: str | None = None
    typed: bool = False
    way_out: str = ""  # from a refusal, if the place of the table was a guess
    is_scanned: bool = False  # from a file, so that each reading of the frame is another pass


def column_names(header: Row, count: int, others: Sequence[Row] = ()) -> list[str]:
    """A name that repeats is joined to the `others`, the header's further rows, whose labels span blanks."""

    def padded(row: Row) -> list[str]:
        return [" ".join(cell.split()) for cell in [*row, *[""] * count][:count]]

    further = [pl.Series(padded(row)).replace("", None).forward_fill().fill_null("") for row in others]
    names = padded(header)
    if is_comment(names):
        names[0] = re.sub(r"^[#%/]+ (?!of )", "", names[0])
    times = Counter(filter(None, names))
    names = [
        " ".join([name, *(row[k] for row in further if times[name] > 1)]).strip() or f"column_{k + 1}"
        for k, name in enumerate(names)
    ]
    if twice := [name for name, times in Counter(names).items() if times > 1]:
        raise InputError(f"The header has {quoted(twice[0])} more than once. Rename or remove one. {WAY_OUT}")
    if patterns := [name for name in names if re.fullmatch(r"\*|\^.*\$", name)]:  # wildcards to Polars
        raise InputError(f"A column cannot be called {quoted(patterns[0])}. Rename it.")
    return names


def cells_of(rows: Sequence[Row], separator: str | None, options: FileOptions, notes: list[str]) -> Cells:
    top, header, start, stop, faulty, *_ = found = find_rectangle(rows, options)
    notes.extend(_notes(rows, found, options.skip_rows or 0))
    body, way_out = rows[start:stop], WAY_OUT
    if faulty:
        remedy = setting(skip_rows=top, header_rows=start + faulty - top)
        way_out = f"If the data only begin at row {start + faulty + 1:,}, set {remedy}."

    # A header may lack a name for a last column, but then its separator still counts that column.
    count = max(map(width, body), default=1) if header is None else len(rows[header])
    for index, row in enumerate(body):
        if len(row) > count and width(row) > count:
            raise InputError(
                f"Row {start + index + 1:,} has {width(row)} fields where the header has {count}: "
                f"{quoted((separator or ' ').join(row))}. Put quotes round values that contain the "
                f"separator. {way_out}"
            )
    further = [rows[k] for k in range(top, min(start, len(rows))) if k != header and any(rows[k][1:])]
    names = column_names([] if header is None else rows[header], count, further)
    columns = {name: [row[i] if i < len(row) else "" for row in body] for i, name in enumerate(names)}
    frame = pl.DataFrame(columns, schema=dict.fromkeys(names, pl.String))
    frame = frame.select(pl.all().str.strip_chars().replace("", None))
    return Cells(frame.lazy(), start + 1, separator, way_out=way_out)


def _notes(rows: Sequence[Row], found: Rectangle, skipped: int) -> list[str]:
    def shown(first: int, stop: int) -> str:
        return listed([cell.strip() for row in rows[first:stop][:50] for cell in row if cell.strip()], 4)

    notes, first = [], found.start if found.names is None else found.names
    if found.names is None:
        notes.append("The file has no header, so its columns are called column_1, column_2 and so on.")
    if any(map(width, rows[skipped:first])):
        notes.append(f"The table was found at row {first + 1:,}; what is above it was skipped.")
    if between := shown(first + 1, found.start):
        notes.append(f"Above the data, which begin at row {found.start + 1:,}, this was skipped: {between}.")
    if found.other is not None:
        both = f"One table begins at row {found.top + 1:,}, and another at row {found.other + 1:,}."
        if found.is_in_doubt:
            raise InputError(
                f"{both} Join them under one header, or read just one, with {setting(skip_rows=found.top)} "
                f"or {setting(skip_rows=found.other)}."
            )
        notes.append(f"{both} That one was left out; to read it, set {setting(skip_rows=found.other)}.")
    elif below := shown(found.stop, len(rows)):
        notes.append(f"Below the data, which end at row {found.stop:,}, this was skipped: {below}.")
    return notes
