"""The numbers of many series, without their names or dates: all that a model sees."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np


class Cycles(NamedTuple):
    season: int
    longer_seasons: tuple[float, ...]
    week: int  # steps in seven days; 0 where there is no `first_week`


class OwnCycles(NamedTuple):
    """For series that are open at different times, and so differ in their seasons."""

    kinds: tuple[Cycles, ...]
    which: np.ndarray  # (series,) into `kinds`

    def of(self, field: str, series: np.ndarray | slice) -> np.ndarray:
        return np.array([getattr(kind, field) for kind in self.kinds])[self.which[series]]


@dataclass(frozen=True)
class Panel:
    """Series of unequal length on a regular grid, laid end to end."""

    values: np.ndarray  # (rows,) float64; NaN is a gap. Series of one length may lie on a device.
    offsets: np.ndarray  # (series + 1,) series i is rows offsets[i] to offsets[i + 1]
    exog: np.ndarray  # (rows, regressors) float64; finite wherever `values` is
    exog_names: tuple[str, ...] = ()
    season: int = 1  # steps in the main cycle; 1 for none
    longer_seasons: tuple[float, ...] = ()  # further cycles, such as the week (168) of hourly data
    variables: tuple[str, ...] = ()  # of each system, whose series are neighbours of the same length
    # (series, steps in a week) int32: the local day, counted from 1970, of each step of the first week.
    # None without dates, or where the steps do not repeat weekly or are finer than an hour.
    first_week: np.ndarray | None = None
    # For each regressor: "number", "category", "holiday", "span" (of days around holidays) or "intervention".
    # A number may instead be "past", if it is known only up to the origin, or "rising" or "falling", if the
    # sign of its effect is given. Empty if all are numbers.
    exog_kinds: tuple[str, ...] = ()
    # If this is set, the seasons above are those of the table as a whole, and `first_week` is as wide as the
    # longest week. Fit each of `by_cycles` apart.
    own_cycles: OwnCycles | None = None
    first_month: np.ndarray | None = None  # (series,) int32, counted from 1970; None unless steps are months
    static: np.ndarray | None = None  # (series, columns) codes of the values that describe each; 0 for blank

    def __len__(self) -> int:
        return self.offsets.size - 1

    @property
    def lengths(self) -> np.ndarray:
        return np.diff(self.offsets)

    @property
    def kinds(self) -> tuple[str, ...]:
        """Of every regressor."""
        return self.exog_kinds or ("number",) * self.exog.shape[1]

    def columns_of(self, *kinds: str) -> np.ndarray:
        """The positions of the regressors of these kinds."""
        return np.flatnonzero([kind in kinds for kind in self.kinds])

    def days(self, series: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """The local days of these steps, which may lie outside the series. The arguments broadcast."""
        if self.first_week is None:
            raise ValueError("The panel's steps have no days.")
        own = self.own_cycles
        weeks, within = np.divmod(steps, own.of("week", series).clip(1) if own else self.first_week.shape[1])
        return self.first_week[series, within] + 7 * weeks

    def week_from(self, series: np.ndarray, starts: np.ndarray | int) -> np.ndarray | None:
        """The `first_week` of these series if they began at `starts`."""
        if self.first_week is None:
            return None
        own = self.own_cycles
        if not (width := own.of("week", series).max(initial=0) if own else self.first_week.shape[1]):
            return None
        if not np.any(starts):
            return self.first_week[series, :width]
        steps = np.reshape(starts, (-1, 1)) + np.arange(width)
        return self.days(series[:, None], steps).astype(np.int32)

    def month_from(self, series: np.ndarray, starts: np.ndarray | int) -> np.ndarray | None:
        """The `first_month` of these series if they began at `starts`."""
        return None if self.first_month is None else (self.first_month[series] + starts).astype(np.int32)

    def timed_from(self, series: np.ndarray, starts: np.ndarray | int) -> Panel:
        """With the days and seasons of these series if they began at `starts`, but the same numbers."""
        week, month = self.week_from(series, starts), self.month_from(series, starts)
        static = None if self.static is None else self.static[series]
        panel = replace(self, first_week=week, first_month=month, static=static)
        if (own := self.own_cycles) is None:
            return panel
        which = own.which[series]
        if not which.size or (which != which[0]).any():
            return replace(panel, own_cycles=own._replace(which=which))
        kind = own.kinds[which[0]]
        return replace(panel, season=kind.season, longer_seasons=kind.longer_seasons, own_cycles=None)

    @property
    def seasons(self) -> np.ndarray:
        """(series,) the main season of each."""
        return (
            self.own_cycles.of("season", slice(None)) if self.own_cycles else np.full(len(self), self.season)
        )

    def by_cycles(self) -> list[np.ndarray]:
        """The series, in groups that share their seasons."""
        which = self.own_cycles.which if self.own_cycles else np.zeros(len(self), int)
        return [np.flatnonzero(which == kind) for kind in np.unique(which)]

    def windows(self, series: np.ndarray, starts: np.ndarray | int, stops: np.ndarray) -> Panel:
        """A panel of steps `starts` to `stops` of the given series, which may repeat."""
        lengths = stops - starts
        rows = ranges(self.offsets[series] + starts, lengths)
        moved = self.timed_from(series, starts)
        return replace(moved, values=self.values[rows], exog=self.exog[rows], offsets=offsets_of(lengths))

    def take(self, series: np.ndarray) -> Panel:
        return self.windows(series, 0, self.offsets[series + 1] - self.offsets[series])


def stacked(panels: Sequence[Panel]) -> Panel:
    """The series of panels that have the same seasons and regressors, one panel after another."""
    arrays: dict[str, Any] = {
        name: np.concatenate([getattr(panel, name) for panel in panels])
        for name in ("values", "exog", "first_week", "first_month", "static")
        if getattr(panels[0], name) is not None
    }
    return replace(panels[0], offsets=offsets_of(np.concatenate([p.lengths for p in panels])), **arrays)


def offsets_of(lengths: np.ndarray) -> np.ndarray:
    return np.concatenate([[0], np.cumsum(lengths)]).astype(np.int64)


def ranges(starts: np.ndarray | int, lengths: np.ndarray) -> np.ndarray:
    """`arange(start, start + length)` for every pair, end to end."""
    offsets = offsets_of(lengths)
    return np.repeat(starts - offsets[:-1], lengths) + np.arange(offsets[-1])
