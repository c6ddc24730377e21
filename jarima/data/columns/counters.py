"""Columns that only number the rows."""

from __future__ import annotations

import re

import numpy as np
import polars as pl

_ROWS = r"(?i)#|n|nr\.?|obs|(row|line|record|serial|sr|s|sl)?[\s_.]*(name|number|num|no|id|index)?s?\.?"
_STEPS = r"(?i)(day|week|month|year|period|step)[\s_.]*(number|num|no\.?|nr\.?|index|#)"


def _moves(head: pl.Series) -> np.ndarray:
    """Between the whole numbers, past blanks and words; none if some number is not whole."""
    if head.dtype == pl.String:
        head = head.str.normalize("NFKC").str.strip_chars()
    elif not head.dtype.is_numeric():
        return np.empty(0)
    numbers = head.cast(pl.Float64, strict=False).to_numpy()
    numbers = numbers[np.isfinite(numbers)]
    return np.diff(numbers) if 2 * numbers.size > head.count() and not (numbers % 1).any() else np.empty(0)


def counts_rows(head: pl.Series, fewest: int = 3) -> bool:
    """Whether the values go up by one from row to row."""
    moves = _moves(head)
    return moves.size + 1 >= fewest and bool((moves == 1).all())


def is_counter(head: pl.Series) -> bool:
    """By its name too, since a series may well rise by one a step. A count of weeks may skip some."""
    if re.fullmatch(_STEPS, head.name):
        return (moves := _moves(head)).size > 1 and bool(np.median(moves) == 1)
    return re.fullmatch(_ROWS, head.name) is not None and counts_rows(head)
