"""The numbers of many series, without their names or dates: all that a model sees."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np


@dataclass(frozen=True)
class Panel:
    """Series of unequal length on a regular grid, laid end to end."""

    values: np.ndarray  # (rows,) float64; NaN is a gap
    offsets: np.ndarray  # (series + 1,) series i is rows offsets[i] to offsets[i + 1]
    exog: np.ndarray  # (rows, regressors) float64; finite wherever `values` is
    exog_names: tuple[str, ...] = ()
    season: int = 1  # steps in the main cycle; 1 for none
    longer_seasons: tuple[float, ...] = ()  # further cycles, such as the week (168) of hourly data
    variables: tuple[str, ...] = ()  # of each system, whose series are neighbours of the same length
    # (series, steps in a week) int32: the local day, counted from 1970, of each step of the first week.
    # None without dates, or where the steps do not repeat weekly or are finer than an hour.
    first_week: np.ndarray | None = None
    # For each regressor: "number", "category", "holiday" or "intervention". Empty if all are numbers.
    exog_kinds: tuple[str, ...] = ()

    def __len__(self) -> int:
        return self.offsets.size - 1

    @property
    def lengths(self) -> np.ndarray:
        return np.diff(self.offsets)

    def days(self, series: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """The local days of these steps, which may lie outside the series. The arguments broadcast."""
        if self.first_week is None:
            raise ValueError("The panel's steps have no days.")
        weeks, within = np.divmod(steps, self.first_week.shape[1])
        return self.first_week[series, within] + 7 * weeks

    def week_from(self, series: np.ndarray, starts: np.ndarray | int) -> np.ndarray | None:
        """The `first_week` of these series if they began at `starts`."""
        if self.first_week is None:
            return None
        if not np.any(starts):
            return self.first_week[series]
        steps = np.reshape(starts, (-1, 1)) + np.arange(self.first_week.shape[1])
        return self.days(series[:, None], steps).astype(np.int32)

    def windows(self, series: np.ndarray, starts: np.ndarray | int, stops: np.ndarray) -> Panel:
        """A panel of steps `starts` to `stops` of the given series, which may repeat."""
        lengths = stops - starts
        rows = ranges(self.offsets[series] + starts, lengths)
        return replace(
            self,
            values=self.values[rows],
            exog=self.exog[rows],
            offsets=offsets_of(lengths),
            first_week=self.week_from(series, starts),
        )

    def without_regressors(self) -> Panel:
        return replace(self, exog=self.exog[:, :0], exog_names=(), exog_kinds=())

    def take(self, series: np.ndarray) -> Panel:
        return self.windows(series, 0, self.offsets[series + 1] - self.offsets[series])


def offsets_of(lengths: np.ndarray) -> np.ndarray:
    return np.concatenate([[0], np.cumsum(lengths)]).astype(np.int64)


def ranges(starts: np.ndarray | int, lengths: np.ndarray) -> np.ndarray:
    """`arange(start, start + length)` for every pair, end to end."""
    offsets = offsets_of(lengths)
    return np.repeat(starts - offsets[:-1], lengths) + np.arange(offsets[-1])
