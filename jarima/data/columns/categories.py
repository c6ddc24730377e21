"""Regressors that are categories. Each level but the first, the baseline, becomes a column of 0 and 1."""

from __future__ import annotations

import warnings
from collections.abc import Iterable

import polars as pl

from jarima.data.columns.ids import as_text
from jarima.data.phrases import listed, quoted
from jarima.data.text.numbers import are_numbers
from jarima.errors import InputError, SeriesWarning
from jarima.validation.limits import MAX_ALL_CATEGORIES, MAX_CATEGORIES

Levels = tuple[str, ...]  # the baseline first; empty for a column of numbers

BLANK = ""
# Words for "nothing special", which make the best baseline.
_NEUTRAL = (BLANK, "none", "no", "0", "false", "off", "normal", "regular", "base", "na", "n/a", "null", "-")


def is_category(column: pl.Series) -> bool:
    """Text that is mostly words. Text that is mostly numbers has a mistyped cell, which is refused later."""
    if column.dtype != pl.String:
        return column.dtype in (pl.Categorical, pl.Enum)
    if column.cast(pl.Float64, strict=False).null_count() == column.null_count():
        return False
    numbers = are_numbers(distinct := column.unique())
    return int((~numbers).sum()) >= max(int((numbers & distinct.str.contains(r"\d")).sum()), 1)


def levels_of(column: pl.Series) -> Levels:
    """A column that is mostly blank lists events, and its blanks mean that there was none."""
    text = _text(column)
    levels = text.drop_nulls().unique().to_list()
    if len(levels) > MAX_CATEGORIES:
        raise InputError(
            f"The regressor {quoted(column.name)} has {len(levels):,} categories, and the limit is "
            f"{MAX_CATEGORIES}. Merge the rare ones, or leave the column out."
        )
    lists_events = 2 * text.null_count() > len(text) and not any(map(_is_neutral, levels))
    return in_order([*levels, BLANK] if lists_events or not levels else levels)


def check_all_levels(levels: Iterable[Levels]) -> None:
    if (count := sum(map(len, levels))) > MAX_ALL_CATEGORIES:
        raise InputError(
            f"The regressors have {count:,} categories in all, and the limit is {MAX_ALL_CATEGORIES:,}. "
            "Merge the rare ones, or leave out the columns that have most."
        )


def in_order(levels: Iterable[str]) -> Levels:
    def rank(level: str) -> tuple[int, str]:
        return _NEUTRAL.index(level.lower()) if _is_neutral(level) else len(_NEUTRAL), level

    return tuple(sorted(set(levels), key=rank))


def indicator_names(name: str, levels: Levels) -> tuple[str, ...]:
    return tuple(f"{name}={level}" for level in _marked(levels)) if levels else (name,)


def indicators(column: pl.Series, levels: Levels) -> list[pl.Series]:
    """A blank stays a blank unless it is a level. A category that is not a level counts as the baseline."""
    text = _text(column)
    text = text.fill_null(BLANK) if BLANK in levels else text
    if unseen := sorted(set(text.drop_nulls().unique()) - set(levels)):
        warnings.warn(
            f"The fit never saw {listed(unseen)} in the regressor {quoted(column.name)}, only "
            f"{listed(levels)}. With no effect to go by, those rows count as {quoted(levels[0])}.",
            SeriesWarning,
            stacklevel=2,
        )
    return [(text == level).cast(pl.Int8) for level in _marked(levels)]


def _marked(levels: Levels) -> Levels:
    """A lone level keeps its column, so that the fit reports it as constant."""
    return levels[1:] or levels


def _is_neutral(level: str) -> bool:
    return level.lower() in _NEUTRAL


def _text(column: pl.Series) -> pl.Series:
    return as_text(column).str.strip_chars().replace(BLANK, None)
