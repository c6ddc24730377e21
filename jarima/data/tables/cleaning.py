"""The rules for values that are not finite, the same for tables and arrays."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from jarima.data.phrases import listed, quoted
from jarima.data.tables.layout import Layout
from jarima.errors import InputError


def without_infinities(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The values with infinities as gaps, and the rows where those were."""
    rows = np.flatnonzero(np.isinf(values))
    if rows.size:
        values = values.copy()
        values[rows] = np.nan
    return values, rows


def count_by_series(rows: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    return np.diff(np.searchsorted(rows, offsets))


def finite_regressors(
    exog: np.ndarray, values: np.ndarray, names: Sequence[str], where: Callable[[int], str]
) -> np.ndarray:
    """A regressor may only be missing at a gap, where it has no effect and becomes 0."""
    unknown = ~np.isfinite(exog)
    if not unknown.any():
        return exog
    needed = unknown & ~np.isnan(values)[:, None]
    if needed.any():
        row, column = divmod(int(needed.argmax()), exog.shape[1])
        raise InputError(
            f"The regressor {quoted(names[column])} is missing or infinite for {where(row)}, where there is "
            f"an observation (such values in all: {needed.sum():,}). Fill it in, or blank the observation."
        )
    return np.where(unknown, 0.0, exog)


def complete_future(future: np.ndarray, layout: Layout) -> np.ndarray:
    """Refuse (series, horizon, regressors) with holes, naming the series and dates that have them."""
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
