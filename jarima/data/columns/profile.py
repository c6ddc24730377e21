"""What a table's columns hold, judged by all their rows."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl

from jarima.data.text.dates import looks_dated
from jarima.data.text.numbers import looks_numeric

_ROWS = r"(?i)#|n|nr\.?|obs|(row|line|record|serial|sr|s|sl)?[\s_.]*(name|number|num|no|id|index)?s?\.?"
_STEPS = r"(?i)(day|week|month|year|period|step)[\s_.]*(number|num|no\.?|nr\.?|index|#)"


@dataclass(frozen=True)
class Profile:
    """A whole column may be dear to read, and is only asked for where its top leaves the answer open."""

    top: Callable[[str], pl.Series]
    whole: Callable[[str], pl.Series]
    # Whether a column whose top holds dates or numbers is then read as such, which checks every row.
    is_checked_later: bool = False

    def ever(self, test: Callable[..., object], *names: str) -> bool:
        """For a test that further rows can only make true."""
        return bool(test(*map(self.top, names)) or test(*map(self.whole, names)))

    def always(self, test: Callable[[pl.Series], object], name: str) -> bool:
        return bool(test(self.top(name)) and test(self.whole(name)))

    def varies(self, name: str) -> bool:
        return self.ever(lambda column: column.min() != column.max(), name)

    def is_dated(self, name: str) -> bool:
        return self.is_mostly(looks_dated, name)

    def is_numeric(self, name: str) -> bool:
        return self.is_mostly(looks_numeric, name)

    def is_mostly(self, test: Callable[[pl.Series], bool], name: str) -> bool:
        if (top := self.top(name)).dtype != pl.String:
            return test(top)
        return (self.is_checked_later and test(top)) or test(self.whole(name))


def as_words(column: pl.Series) -> pl.Series:
    return column.cast(pl.String) if column.dtype in (pl.Categorical, pl.Enum) else column


def _moves(column: pl.Series) -> np.ndarray:
    """Between the whole numbers, past blanks and words; none if some number is not whole."""
    if column.dtype != pl.String and not column.dtype.is_numeric():
        return np.empty(0)
    if (read := column.cast(pl.Float64, strict=False)).count() < column.count():
        read = column.str.normalize("NFKC").str.strip_chars().cast(pl.Float64, strict=False)
    numbers = read.filter(read.is_finite()).to_numpy()
    are_whole = 2 * numbers.size > column.count() and (numbers == numbers.round()).all()
    return np.diff(numbers) if are_whole else np.empty(0)


def counts_rows(column: pl.Series, fewest: int = 3) -> bool:
    """Whether the values go up by one from row to row."""
    moves = _moves(column)
    return moves.size + 1 >= fewest and bool((moves == 1).all())


def is_counter(column: pl.Series) -> bool:
    """By its name too, since a series may well rise by one a step. A count of weeks may skip some."""
    if re.fullmatch(_STEPS, column.name):
        return (moves := _moves(column)).size > 1 and bool(np.median(moves) == 1)
    return re.fullmatch(_ROWS, column.name) is not None and counts_rows(column)
