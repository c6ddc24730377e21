"""Ids, stamps and numbers from a file's text columns."""

from __future__ import annotations

import re
from itertools import islice

import numpy as np
import polars as pl

from jarima.data.files.cells import Cells
from jarima.data.files.options import FileOptions
from jarima.data.phrases import listed, quoted
from jarima.data.text.dates import parse_stamps
from jarima.data.text.numbers import blank_to_null, decimal_mark, notes_on_cells, to_numbers
from jarima.data.text.periods import read_periods

FORMULA = r"'*[=+\-@\t\r]"  # how a cell begins that a spreadsheet would compute, under any escapes
_SERIAL_OF_1970 = 25569


def read_ids(column: pl.Series, cells: Cells, notes: list[str]) -> pl.Series:
    """Trimmed categorical text, or integers if no character is lost by that. `007` and `NA` stay."""
    distinct = column.drop_nulls().unique()
    original = distinct.cast(pl.String)
    text = original.str.strip_chars(" \t\r\n\0\u00a0\u200b\ufeff").str.normalize("NFC")
    text = text.replace("", None)
    if cells.separator:  # undo the escape that text output is given
        text = text.str.replace(f"^'({FORMULA})", "${1}")
    integers = text.cast(pl.Int64, strict=False)
    if len(text) and integers.cast(pl.String).equals(text):
        return column.replace_strict(distinct, integers, default=None)

    kept = text.drop_nulls().unique().sort()
    folded = kept.str.normalize("NFKC").str.to_lowercase().str.strip_chars_end(".")
    if (alike := folded.is_duplicated()).any():
        pair = kept.filter(folded == folded.filter(alike)[0])
        notes.append(f"The ids {listed(pair)} are nearly the same, and were kept as separate series.")
    if text.equals(original):
        return column
    return column.replace_strict(distinct, text, default=None).cast(pl.Categorical)


def read_times(column: pl.Series, cells: Cells, options: FileOptions, notes: list[str]) -> pl.Series:
    """Numbered periods stay text. The table's reader has to know their spelling, to continue it."""
    distinct = column.drop_nulls().unique(maintain_order=True)
    if options.raw_stamps or read_periods(distinct):
        has_blanks = blank_to_null(distinct.cast(pl.String)).has_nulls()
        return blank_to_null(column.cast(pl.String)) if has_blanks else column
    stamps, found, _ = parse_stamps(column, options.date_order, cells.first_row, distinct)
    notes.extend(found)
    if stamps.dtype != pl.Int64 or not stamps.is_between(3_000, 75_000).all() or not stamps.count():
        return stamps
    moves = np.diff(stamps.drop_nulls().unique().sort().to_numpy())
    months = np.round(moves / 30.44)
    monthly = np.unique(moves).size > 1 and (months > 0).all() and (np.abs(moves - 30.44 * months) < 3).all()
    if monthly or re.search(r"date|datum|fecha", column.name.lower()):
        notes.append(f"The numbers in {quoted(column.name)} were read as a spreadsheet's serial dates.")
        return (stamps - _SERIAL_OF_1970).cast(pl.Date)
    if stamps.is_between(30_000, 50_000).all():
        notes.append(
            f"The numbers in {quoted(column.name)} were read as integer time. "
            "If they are a spreadsheet's serial dates, call the column 'date'."
        )
    return stamps


def read_numbers(
    columns: list[pl.Series], cells: Cells, options: FileOptions, notes: list[str]
) -> list[pl.Series]:
    """All columns of a file share one decimal mark, so one that proves it settles the others."""
    text = [column for column in columns if column.dtype == pl.String]
    proven = set(islice(filter(None, map(decimal_mark, text)), 20))
    likely = proven.pop() if len(proven) == 1 else "." if cells.separator in (",", None) else None
    numbers = [to_numbers(column, options.decimal, likely, cells.first_row) for column in columns]
    odd = [note for column in text for note in notes_on_cells(column, cells.first_row)]
    for kind in ("has errors", "has flags"):
        own = [note for note in odd if kind in note]
        notes.extend(note + f" So have {len(own) - 1:,} more columns." * (len(own) > 1) for note in own[:1])
    for column, read in zip(columns, numbers, strict=True):
        if column.dtype != pl.String:
            continue
        changed = read.is_not_null() & read.ne_missing(
            column.str.strip_chars().cast(pl.Float64, strict=False)
        )
        if changed.any() and not odd:
            row = changed.arg_true()[0]
            notes.append(f"Numbers such as {quoted(column[row])} were read as {read[row]:.15g}.")
            break
    return numbers
