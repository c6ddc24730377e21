"""Numbers as people write them."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

import polars as pl

from jarima.data.phrases import quoted, setting
from jarima.errors import InputError

_GAP_WORDS = "na n/a n.a. n.a nan nat null none nil missing <na> (null) \\n #n/a #na #nv (blank)"
_GAP_MARKS = "- -- --- . .. ... ? \u2013 \u2014 : * ** *** **** ***** \u2026"
MISSING = ["", *_GAP_WORDS.split(), *_GAP_MARKS.split()]
_ERROR = r"^(#[a-z/0]+[!?]|#{3,}|err:\d+)$"  # of a spreadsheet's formula
# Statistical offices mark values as provisional, estimated and the like. No flag is a unit such as k or m.
_FLAG = r"^(.*[\d:])(?:\s+[bcdefnprsuz]{1,3}|[epr]|\s*\*{1,3}|\s*[(\[][a-z]{1,3}[)\]])$"
_TRUTH = {"true": "1", "false": "0", "yes": "1", "no": "0"}
_CURRENCY = r"\p{Sc}"
_SAMPLE = 200
_EXPONENT = r"(e[+-]?\d+)?"
# By decimal mark. Groups of two digits before the last group are the Indian style.
_PATTERNS = {
    ".": rf"^[+-]?((\d*|[1-9]\d{{0,2}}(,\d{{2,3}})*,\d{{3}})(\.\d*)?{_EXPONENT}|inf|infinity)$",
    ",": rf"^[+-]?((\d*|[1-9]\d{{0,2}}(\.\d{{3}})+)(,\d*)?{_EXPONENT}|inf|infinity)$",
}


def blank_to_null(text: pl.Series) -> pl.Series:
    """Trimmed text, with the usual spellings of a missing value as nulls."""
    text = text.str.strip_chars()
    return text.set(text.str.to_lowercase().is_in(MISSING).fill_null(False), None)


def without_words(column: pl.Series, missing: Sequence[float | str]) -> pl.Series:
    """With nulls for the text that the user says is missing."""
    words = [word for word in missing if isinstance(word, str)]
    if not words or column.dtype not in (pl.String, pl.Categorical, pl.Enum):
        return column
    text = column.cast(pl.String)
    return text.set(text.str.strip_chars().is_in(words).fill_null(False), None)


def mostly(test: Callable[[pl.Series], pl.Series], text: pl.Series) -> bool:
    """Whether most cells pass, of those that do not give null. A sample of all rows settles a clear case."""
    verdicts = test(text.sample(_SAMPLE, seed=0) if len(text) > _SAMPLE else text)
    if len(text) > _SAMPLE and abs(2 * int(verdicts.sum()) - verdicts.count()) < _SAMPLE / 4:
        verdicts = text.replace_strict(distinct := text.unique(), test(distinct), return_dtype=pl.Boolean)
    return 2 * int(verdicts.sum()) > verdicts.count()


def are_numbers(text: pl.Series) -> pl.Series:
    """However they are written; null for a missing value."""
    tidy = _tidy(text)
    return (_read(tidy, ".").is_not_null() | _read(tidy, ",").is_not_null()).set(tidy.is_null(), None)


def looks_numeric(column: pl.Series) -> bool:
    return mostly(are_numbers, column) if column.dtype == pl.String else column.dtype.is_numeric()


def to_numbers(
    column: pl.Series, decimal: str | None = None, likely: str | None = None, first_row: int = 1
) -> pl.Series:
    """A column as Float64, refusing what is not a number.

    The decimal mark of text is `decimal`, or the one that reads every value. Values such as 1,234
    read either way; they take the `likely` mark, and are refused if there is none.
    """
    if column.dtype.is_numeric() or column.dtype in (pl.Boolean, pl.Null):
        return column.cast(pl.Float64)
    if column.dtype not in (pl.String, pl.Categorical, pl.Enum):
        raise InputError(
            f"Column {quoted(column.name)} holds {column.dtype} values where numbers are needed. "
            "Name another column, or convert this one."
        )
    column = column.cast(pl.String)
    if (decimal or likely) == ".":
        plain = column.cast(pl.Float64, strict=False)
        if plain.null_count() == column.null_count():
            return plain

    text = _tidy(column)
    readings = {mark: _read(text, mark) for mark in ([decimal] if decimal else [".", ","])}
    complete = {mark: read for mark, read in readings.items() if read.null_count() == text.null_count()}
    if not complete:
        closest = min(readings.values(), key=pl.Series.null_count)
        row = (closest.is_null() & text.is_not_null()).arg_true()[0]
        word = column[row].strip()
        is_word = len(word) < 20 and not re.search(r"^-|\d", word)
        raise InputError(
            f"Column {quoted(column.name)} has {quoted(column[row])} in row {row + first_row:,}, which is "
            "not a number, or not written like the others. Correct it"
            + (f", or if it stands for a gap, set {setting(missing=[word])}." if is_word else ".")
        )
    if len(complete) == 1 or complete["."].equals(complete[","]):
        return next(iter(complete.values()))
    if likely:
        return complete[likely]
    row = (complete["."] != complete[","]).arg_true()[0]
    raise InputError(
        f"Column {quoted(column.name)} has {quoted(column[row])} in row {row + first_row:,}, which may be "
        f"{complete['.'][row]:g} or {complete[','][row]:g}. Say which mark is the decimal one with "
        "--decimal point or --decimal comma, or save the numbers without thousands separators."
    )


def notes_on_cells(column: pl.Series, first_row: int = 1) -> list[str]:
    """For a column that `to_numbers` has read: the errors and flags that it passed over."""
    if column.dtype != pl.String:
        return []
    odd = (column.cast(pl.Float64, strict=False).is_null() & column.is_not_null()).arg_true()
    text, notes = column.gather(odd).str.strip_chars().str.to_lowercase(), []
    for pattern, what in ((_ERROR, "errors, which are gaps"), (_FLAG, "flags, which were dropped")):
        if len(rows := odd.filter(text.str.contains(pattern))):
            notes.append(
                f"Column {quoted(column.name)} has {what}: {len(rows):,} in all, such as "
                f"{quoted(column[rows[0]])} in row {rows[0] + first_row:,}."
            )
    return notes


def decimal_mark(column: pl.Series) -> str | None:
    """The decimal mark that the values prove, if they prove one. Those such as 1,234 prove nothing."""
    text = _tidy(
        column.filter(column.str.contains(r"[.,](\d\d?\b|\d{4}|.*[.,])|\b(0|\d{4,})[.,]")).head(1000)
    )
    marks = [mark for mark in ".," if _read(text, mark).null_count() == text.null_count()]
    return marks[0] if len(marks) == 1 else None


def _tidy(text: pl.Series) -> pl.Series:
    text = text.str.normalize("NFKC").str.strip_chars().str.to_lowercase()
    return (
        blank_to_null(text.str.replace(_FLAG, "${1}").str.replace(_ERROR, ""))
        .replace(_TRUTH)
        .str.replace("\u2212", "-", literal=True)
        .str.replace(r"^\((.*\d.*)\)$", "-${1}")  # accountants' negatives
        .str.replace(r"^([\d.,]+)-$", "-${1}")
        .str.replace(rf"^([+-]?)\s*{_CURRENCY}\s*", "${1}")
        .str.replace(rf"(\d)\s*({_CURRENCY}|%)$", "${1}")
        .str.replace(r"^'", "")
        .str.replace_all(r"[\s'\u2019](\d{3})\b", "${1}")
    )


def _read(text: pl.Series, decimal: str) -> pl.Series:
    plain = text.str.replace_all("," if decimal == "." else ".", "", literal=True).str.replace(",", ".")
    valid = text.str.contains(_PATTERNS[decimal]).fill_null(False)
    return plain.cast(pl.Float64, strict=False).set(~valid, None)
