"""How much each row of a file is like a row of data. The commonest pattern of cells shows what that is."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
import polars as pl

from jarima.data.files import headings
from jarima.data.text.dates import MONTHS
from jarima.data.text.numbers import are_numbers, without_words

Row = Sequence[str]
COMMENT = r"(?:#(?![\w/]*[!?]|N/?A|NV|##+$)|%|//)"  # but not a spreadsheet's error
BLANK, GAP, NUMBER, DATE, WORD = range(5)  # the kinds of cells
_DATE = (
    r"(?i)^\W?(\d+[/.-]\w+[/.-]\d|\d{4}[\s/-]*\pL|\d{4}-\d|\d+[-/:p]+\d+$|\d{8}[\sT]|q\d\W*\d|(\d\d?\w*\W*)?"
    rf"({'|'.join(filter(str.isalpha, MONTHS))}|(mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+\w+)\W*\d)"
)


class RowKinds(NamedTuple):
    cells: np.ndarray  # (rows, columns) the kind of each
    key: int | None  # the column that says which row this is: a date, or else a number
    values: np.ndarray  # the other columns of numbers
    width: int  # of the widest row of data
    is_data: np.ndarray  # (rows,) as are the others
    belongs: np.ndarray  # It is data, but may lack its values.
    may_belong: np.ndarray  # It is in part like data: beside them it is a faulty row, and apart a remark.
    is_labelled: np.ndarray  # It has the labels of a series, whatever else it has.


def width(row: Row) -> int:
    """Cells up to the last that is filled."""
    return next((len(row) - i for i, cell in enumerate(reversed(row)) if cell.strip()), 0)


def is_comment(row: Row) -> bool:
    """A lone # names a column of row numbers."""
    return bool(row and re.match(COMMENT, row[0]) and (len(row[0].strip()) > 1 or width(row) == 1))


def classified(rows: Sequence[Row], missing: Sequence[float | str], first: int | None) -> RowKinds | None:
    """None if no row has a number or a date. With `first`, the pattern is that of the data just below it."""
    cells = kinds_of_cells(rows, missing)
    sizes = (cells == NUMBER).sum(1) + (cells == DATE).any(1)
    judged = np.flatnonzero(sizes)
    judged = judged[:: 1 + judged.size // 2000] if first is None else judged[judged >= first][:5]
    if not judged.size:
        return None
    counts = Counter(cells[k].tobytes() for k in judged)
    scores = sizes[judged] * [counts[cells[k].tobytes()] for k in judged]
    # Details of an export are a name and one value, and may outnumber the rows of data.
    usual = cells[judged[np.lexsort((scores, (sizes[judged] > 1) & (scores > 2)))[-1]]]
    key, values = _key_and_values(
        usual, [rows[k] for k in judged.tolist() if (cells[k] == usual).all()], cells
    )

    is_dated, at_key = DATE in usual, np.full(len(rows), BLANK) if key is None else cells[:, key]
    open_columns = (usual != WORD) & (np.arange(usual.size) > (-1 if key is None or is_dated else key))
    open_columns[values[:0] if key is None else key] = False
    numbers, gaps = ((cells[:, open_columns] == kind).sum(1) for kind in (NUMBER, GAP))
    words, has_key = (cells[:, values] >= DATE).sum(1), np.isin(at_key, (NUMBER, DATE))
    is_data = (has_key | (key is None)) & ((numbers > words) | (not values.size))
    belongs = is_data | (has_key & (words == 0)) | (is_dated & (at_key == DATE))
    belongs |= (not is_dated) & (at_key <= GAP) & (numbers + gaps > 2 * words)

    labels, end = cells[:, usual == WORD] != BLANK, np.flatnonzero(usual)[-1] + 1
    is_labelled = (labels.sum(1) >= min(2, labels.shape[1])) & (np.fromiter(map(len, rows), int) >= end)
    is_labelled &= not is_dated and (usual[usual > BLANK][0] == WORD or end == 1)
    belongs |= is_labelled & (labels.sum(1) > 1) & (words == 0) & (at_key <= GAP)
    may_belong = has_key | (numbers > words) | (is_labelled & (words == 0))
    widest = int(np.flatnonzero(cells[is_data].any(0))[-1]) + 1
    return RowKinds(cells, key, values, widest, is_data, belongs, may_belong, is_labelled)


def _key_and_values(usual: np.ndarray, alike: list[Row], cells: np.ndarray) -> tuple[int | None, np.ndarray]:
    """A number that never varies, such as a record's type, is neither."""
    numbers = np.flatnonzero(usual == NUMBER)
    if DATE in usual:
        return int(((usual == DATE) * (cells == DATE).sum(0)).argmax()), numbers  # Some ids look like dates.
    numbers = numbers[
        next((j for j, k in enumerate(numbers.tolist()) if len({row[k] for row in alike}) > 1), 0) :
    ]
    return (int(numbers[0]), numbers[1:]) if numbers.size > 1 else (None, numbers)


def kinds_of_cells(rows: Sequence[Row], missing: Sequence[float | str]) -> np.ndarray:
    text = pl.Series(list(chain.from_iterable(rows)), dtype=pl.String).str.strip_chars()
    plain = text.cast(pl.Float64, strict=False).fill_nan(None)
    others = text.filter(plain.is_null()).unique()
    read = are_numbers(without_words(others, missing))
    tests = others == "", read.is_null(), read.fill_null(False), others.str.contains(_DATE)
    kinds = np.select([test.to_numpy() for test in tests], [BLANK, GAP, NUMBER, DATE], WORD)
    kinds[(kinds == NUMBER) & ~others.str.contains(r"\d").to_numpy()] = WORD  # such as yes and no
    sizes = np.fromiter(map(len, rows), int)
    is_there = np.arange(sizes.max(initial=1)) < sizes[:, None]
    cells, are_years = np.zeros(is_there.shape, np.int8), np.zeros(is_there.shape, bool)
    cells[is_there] = text.replace_strict(others, kinds, default=NUMBER, return_dtype=pl.Int8).to_numpy()
    # Years in a row are headings, unless they follow the row's own date.
    are_years[is_there] = (plain.is_between(1500, 2199) & (plain % 1 == 0)).fill_null(False).to_numpy()
    for k in np.flatnonzero((are_years.sum(1) > 2) & (are_years == (cells == NUMBER)).all(1)).tolist():
        if DATE not in cells[k, : are_years[k].argmax()] and headings.dated(rows[k][1:]):
            cells[k, are_years[k]] = WORD
    return cells
