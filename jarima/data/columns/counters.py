"""Columns that only number the rows."""

from __future__ import annotations

import re

import polars as pl

_NAMES = (
    r"(?i)#|n|nr\.?|no\.?|num|id|obs|(row|line|record|serial|sr|s|sl)?[\s_.]*(name|number|num|no|id|index)?s?\.?"
    r"|(day|week|month|year|period|step)[\s_.]*(number|num|no\.?|nr\.?|index|#)"
)


def counts_rows(head: pl.Series, fewest: int = 3) -> bool:
    """Whether the values go up by one from row to row."""
    if len(head) < fewest or not (head.dtype == pl.String or head.dtype.is_numeric()):
        return False
    numbers = (head.str.strip_chars() if head.dtype == pl.String else head).cast(pl.Float64, strict=False)
    return bool(numbers.diff().slice(1).eq_missing(1).all() and numbers[0] % 1 == 0)


def is_counter(head: pl.Series) -> bool:
    """By its name too, since a series may well rise by one a step."""
    return re.fullmatch(_NAMES, head.name) is not None and counts_rows(head)
