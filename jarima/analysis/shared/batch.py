"""The way in and out of every analysis: data to blocks of series, and their results to arrays or tables."""

import inspect
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, TypedDict

import narwhals as nw
import numpy as np

from jarima.analysis.shared import fits
from jarima.analysis.shared.block import Block
from jarima.data.calendars.frequency import Frequency, Season
from jarima.data.panel import Panel, ranges
from jarima.data.tables.layout import Layout
from jarima.data.tables.reading import read_panel
from jarima.engine import workers
from jarima.errors import InputError, SeriesWarning
from jarima.fitting.record import FitLike
from jarima.validation import limits
from jarima.validation.checks import whole_number

BLOCK_NUMBERS = 2**18  # a block stays in a core's own cache
Arrays = dict[str, np.ndarray]


class Reading(TypedDict, total=False):
    """The keywords of `jarima.fit` that say how to read the data."""

    id: str | Sequence[str] | None
    time: str | Sequence[str] | None
    target: str | Sequence[str] | None
    season: Season
    freq: Frequency
    repeats: str
    absent: str
    missing: Sequence[float | str] | None


class Reason(IntEnum):
    """Why a series has no result."""

    OK = 0
    EMPTY = 1
    TOO_SHORT = 2
    CONSTANT = 3
    GAPS = 4
    NOT_POSITIVE = 5
    NOT_ARIMA = 6
    UNDEFINED = 7  # the formula divides by zero, as when a regression fits exactly
    STAND_IN = 8  # the fit's status says why the series did not get the model asked for


REASONS = [reason.name.lower() for reason in Reason]


class BatchResults(NamedTuple):
    arrays: Arrays  # each with the series on its last axis; NaN where there is a reason
    reasons: np.ndarray  # (series,)


@dataclass(frozen=True, eq=False)
class Batch:
    panel: Panel
    layout: Layout
    single: bool  # one array or pandas Series, whose results need no axis of series
    estimated: np.ndarray | None = None  # of residuals: ARMA coefficients behind each series

    def __len__(self) -> int:
        return len(self.panel)

    @cached_property
    def span(self) -> tuple[np.ndarray, np.ndarray]:
        """The step of each series' first observation, and the steps from there to its last."""
        seen, offsets = ~np.isnan(self.panel.values), self.panel.offsets
        if seen.all():
            return np.zeros(len(self), int), self.panel.lengths
        rows = np.append(np.flatnonzero(seen), 0)
        ends = np.searchsorted(rows[:-1], offsets)
        filled, first = np.diff(ends) > 0, rows[ends[:-1]]
        return (first - offsets[:-1]) * filled, (rows[ends[1:] - 1] + 1 - first) * filled

    def lags(self, lags: int | None, lowest: int = 0) -> int:
        """The caller's choice, checked; by default 20 or two seasons, as far as the longest series goes."""
        longest = max(int(self.span[1].max()) - 1, lowest)
        if lags is None:
            return min(max(20, 2 * self.panel.season), longest)
        lags = whole_number("lags", lags, lowest, limits.MAX_LENGTH)
        if lags > longest > lowest:
            raise InputError(f"lags is {lags:,}, but no series has more than {longest + 1:,} steps.")
        return lags

    def season(self) -> int:
        if self.panel.season < 2:
            raise InputError("This needs a season of 2 or more, and the data have none. Give season=.")
        return self.panel.season

    def map(
        self,
        work: Callable[[Block], Arrays],
        least: int | np.ndarray = 2,
        *,
        gaps: bool = True,
        constant: bool = False,
        same_length: bool = False,
        copies: int = 1,
    ) -> BatchResults:
        """`work` on every block. Its arrays have the lanes last, and one named `reason` may refuse lanes.

        Series get a reason instead if they have under `least` observations, or `gaps` or are `constant`
        where that is False. `copies` is about how many copies of a block the work holds at once.
        """
        needed = least + np.zeros(len(self), int)

        def run(series: np.ndarray) -> tuple[Arrays, np.ndarray]:
            block = self._block(series)
            with np.errstate(all="ignore"):
                arrays = work(block)
                refusals = {
                    Reason.EMPTY: block.count == 0,
                    Reason.TOO_SHORT: block.count < needed[series],
                    Reason.CONSTANT: block.constant & (not constant),
                    Reason.GAPS: (block.count < block.length) & (not gaps),
                }
            return arrays, np.select(list(refusals.values()), list(refusals), arrays.pop("reason", 0))

        groups = self._groups(same_length, copies)
        return gathered(len(self), groups, list(workers.in_parallel(run, groups)))

    def _groups(self, same_length: bool, copies: int) -> list[np.ndarray]:
        length = np.maximum(self.span[1], 1)
        kind = length if same_length else np.ceil(2 * np.log2(length))
        order = np.argsort(kind, kind="stable")
        return [
            group
            for alike in np.split(order, np.flatnonzero(np.diff(kind[order])) + 1)
            for group in workers.split(
                alike, BLOCK_NUMBERS * min(copies, 8) // (length[alike].max() * copies)
            )
        ]

    def _block(self, series: np.ndarray) -> Block:
        starts, length = self.panel.offsets[series] + self.span[0][series], self.span[1][series]
        steps = int(length.max())
        if steps and (length == steps).all() and (np.diff(starts) == steps).all():
            values = self.panel.values[starts[0] : starts[-1] + steps].reshape(-1, steps)
        else:
            values = np.full((len(series), max(steps, 1)), np.nan)
            values[np.arange(values.shape[1]) < length[:, None]] = self.panel.values[ranges(starts, length)]
        return Block(values.T, length, series)

    def result(self, found: BatchResults, axes: Mapping[str, np.ndarray], keep: str | None = None) -> Any:
        """For arrays, the one array or a dict of them, series first. For tables, a long table.

        `axes` name the arrays' leading axes. `keep` names the array that is NaN beyond a series' own rows.
        """
        report(found.reasons)
        arrays = {name: np.moveaxis(array, -1, 0) for name, array in found.arrays.items()}
        if self.single or self.layout.is_array:
            plain = {
                name: array[0] if self.single else self.layout.shaped(array) for name, array in arrays.items()
            }
            return next(iter(plain.values())) if len(plain) == 1 else {**axes, **plain}
        shape = next(iter(arrays.values())).shape
        rows = np.flatnonzero(np.ones(shape, bool) if keep is None else ~np.isnan(arrays[keep]))
        series, *index = np.unravel_index(rows, shape)
        columns = {name: values[at] for (name, values), at in zip(axes.items(), index, strict=False)}
        return self.layout.table(series, columns | {name: a.ravel()[rows] for name, a in arrays.items()})

    def dated(self, found: BatchResults) -> Any:
        """Results with a row for each step of a block, put back on the data's own time axis."""
        report(found.reasons)
        (first, length), panel, columns = self.span, self.panel, {}
        for name, array in found.arrays.items():
            columns[name] = np.full(len(panel.values), np.nan)
            live = np.arange(len(array)) < length[:, None]
            columns[name][ranges(panel.offsets[:-1] + first, length)] = array.T[live]
        if self.layout.is_array:
            shape = (-1,) if self.single else (*self.layout.shaped(length).shape, -1)
            plain = {name: column.reshape(shape) for name, column in columns.items()}
            return next(iter(plain.values())) if len(plain) == 1 else plain
        series = np.repeat(np.arange(len(self)), panel.lengths)
        return self.layout.table(series, columns, ranges(0, panel.lengths))


def read(data: Any, reading: Reading, exog: Any = None, joint: bool = False) -> Batch:
    """An array, a pandas Series or a long table; or a fit, which stands for its standardised residuals."""
    if unknown := set(reading) - set(Reading.__annotations__):
        raise TypeError(
            f"Unexpected keyword {min(unknown)!r}; the data are read by {', '.join(Reading.__annotations__)}."
        )
    if isinstance(data, Batch):
        return data
    if isinstance(data, FitLike):
        if reading:
            raise InputError(f"A fit has already read its data, so {min(reading)}= has no use with one.")
        parts = fits.opened(data)
        residuals = replace(parts.panel, values=fits.standardised_residuals(parts))
        return Batch(residuals, parts.layout, parts.layout.is_single, fits.estimated_coefficients(parts))
    panel, layout = read_panel(data, exog=exog, joint=joint, copy=False, **reading)
    return Batch(panel, layout, layout.is_single or nw.dependencies.is_pandas_series(data))


def gathered(count: int, groups: list[np.ndarray], parts: list[tuple[Arrays, np.ndarray]]) -> BatchResults:
    """The results of groups of series side by side, padded with NaN to the largest."""
    reasons, arrays = np.zeros(count, int), {}
    for series, (_, reason) in zip(groups, parts, strict=True):
        reasons[series] = reason
    for name in parts[0][0]:
        shape = np.max([part[name].shape[:-1] for part, _ in parts], 0).astype(int)
        by_series = np.full((count, *shape), np.nan)
        for series, (part, _) in zip(groups, parts, strict=True):
            corner: Any = (series, *map(slice, part[name].shape[:-1]))
            by_series[corner] = np.moveaxis(part[name], -1, 0)
        by_series[reasons > 0] = np.nan
        arrays[name] = np.moveaxis(by_series, 0, -1)
    return BatchResults(arrays, reasons)


def report(reasons: np.ndarray) -> None:
    """One warning for the batch, which counts the series without a result by their reason."""
    if reasons.any():
        counts = np.bincount(reasons)
        listed = ", ".join(f"{counts[r]:,} {REASONS[r]}" for r in np.flatnonzero(counts) if r)
        text = f"{counts[1:].sum():,} of {len(reasons):,} series have no result: {listed}."
        warnings.warn(text, SeriesWarning, stacklevel=_first_caller_outside())


def _first_caller_outside() -> int:
    package, frame, level = str(Path(__file__).parents[1]), inspect.currentframe(), 0
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    return level
