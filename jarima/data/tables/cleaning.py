"""The rules for values that are not finite, the same for tables and arrays."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from jarima.data.phrases import listed, quoted
from jarima.data.stretches import are_finite, infinite_rows
from jarima.data.tables.layout import Layout
from jarima.errors import InputError


class Cleaned(NamedTuple):
    values: np.ndarray  # (rows,)
    exog: np.ndarray  # (rows, regressors), all finite
    infinite: np.ndarray  # the rows whose value was infinite
    blank: np.ndarray  # the rows that lost their value to a blank regressor, once the series had begun
    unusable: np.ndarray  # those rows, and the ones from before it had


def cleaned(
    values: np.ndarray,
    exog: np.ndarray,
    offsets: np.ndarray,
    names: Sequence[str],
    is_whole: np.ndarray | bool,
    where: Callable[[int], str],
) -> Cleaned:
    """Infinite values become gaps, and so do rows with a blank regressor, which then becomes 0.

    `is_whole` tells, for each series, whether these are all its rows. If a regressor is blank in all of
    them, the series keeps its values and does without that regressor.
    """
    infinite, none = infinite_rows(values), np.empty(0, np.int64)
    values = _with_gaps(values, infinite)
    if are_finite(exog):
        return Cleaned(values, exog, infinite, none, none)
    unknown = ~np.isfinite(exog)
    observed, starts, counts = ~np.isnan(values), offsets[:-1], np.diff(offsets)
    if (endless := np.isinf(exog) & observed[:, None]).any():
        row, column = divmod(int(endless.argmax()), exog.shape[1])
        raise InputError(
            f"The regressor {quoted(names[column])} is infinite for {where(row)}, where there is an "
            f"observation (such values in all: {endless.sum():,}). Correct it, or leave it blank."
        )
    never_known = np.logical_and.reduceat(unknown, starts) & np.reshape(is_whole, (-1, 1))
    unusable = np.flatnonzero(observed & (unknown & ~never_known.repeat(counts, 0)).any(1))
    # A product has no price before it is first sold, and its zeros until then say nothing about demand.
    sales = np.append(0, np.cumsum(observed & (values != 0)))
    has_begun = sales[1:] > sales[starts].repeat(counts)
    exog = np.where(unknown, 0.0, exog)
    return Cleaned(_with_gaps(values, unusable), exog, infinite, unusable[has_begun[unusable]], unusable)


def without_codes(
    numbers: np.ndarray, missing: Sequence[float | str], keep_zeros: bool = False
) -> np.ndarray:
    """With gaps for the `missing` numbers. Regressors keep their zeros, which mean "off"."""
    codes = np.array([code for code in missing if not isinstance(code, str) and (code or not keep_zeros)])
    if not codes.size:
        return numbers
    # A code such as -99.9 is another number once it has been stored in single precision.
    return np.where(np.isin(numbers, [codes, codes.astype(np.float32)]), np.nan, numbers)


def blanks_as(blank_exog: str, regressors: np.ndarray) -> np.ndarray:
    """With zeros for their blanks, if that is how those are read."""
    is_kept = blank_exog == "gap" or are_finite(regressors)
    return regressors if is_kept else np.where(np.isnan(regressors), 0.0, regressors)


def blanks_ahead(values: np.ndarray, layout: Layout, name: str) -> np.ndarray:
    """As `blanks_as`, for a regressor's future. The model fills the blanks of an input that it forecasts."""
    return values if name in layout.forecast_inputs else blanks_as(layout.blank_exog, values)


def count_by_series(rows: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    return np.diff(np.searchsorted(rows, offsets)) if rows.size else np.zeros(offsets.size - 1, np.int64)


def _with_gaps(values: np.ndarray, rows: np.ndarray) -> np.ndarray:
    if rows.size:
        values = values.copy()
        values[rows] = np.nan
    return values


def no_future(layout: Layout, horizon: int) -> np.ndarray:
    """(series, horizon, regressors) of NaN, and of zeros for those that are known only up to the origin."""
    row = np.where([kind == "past" for kind in layout.exog_kinds], 0.0, np.nan)
    return np.tile(row, (len(layout), horizon, 1))


def complete_future(future: np.ndarray, layout: Layout) -> np.ndarray:
    """Refuse (series, horizon, regressors) with holes, naming the series and dates that have them."""
    if are_finite(future):
        return future
    unknown = ~np.isfinite(future)
    if layout.forecast_inputs:  # these may end early
        ended = np.logical_and.accumulate(np.isnan(future[:, ::-1]), 1)[:, ::-1]
        unknown &= ~(ended & np.isin(layout.exog_names, layout.forecast_inputs))
    if not unknown.any():
        return future
    lacking = np.flatnonzero(unknown.any(axis=(1, 2)))
    examples = []
    for series in lacking[:3]:
        steps = layout.lengths[series] + np.flatnonzero(unknown[series].any(axis=1))
        stamps = ", ".join(layout.stamp(series, step) for step in steps[:3])
        if steps.size > 3:
            stamps += f" and {steps.size - 3:,} more up to {layout.stamp(series, steps[-1])}"
        examples.append(f"series {quoted(layout.name(series))} at {stamps}")
    if lacking.size > 3:
        examples.append(f"and {lacking.size - 3:,} more series")
    names = [name for name, holes in zip(layout.exog_names, unknown.any(axis=(0, 1)), strict=True) if holes]
    raise InputError(
        f"Future values of {listed(names)} are missing for {'; '.join(examples)}. "
        f"Give every regressor for every series at each of the {future.shape[1]:,} steps ahead."
    )
