"""The upsets of a panel's series, and the patches that take them out."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jarima.data.panel import Panel
from jarima.engine import lanes, workers
from jarima.families.counts.model import are_counts
from jarima.families.drivers import calendar
from jarima.families.drivers.calendar import DriverCalendar
from jarima.families.drivers.latest import latest, latest_closures
from jarima.families.drivers.tuning import DRIVERS
from jarima.fitting.upsets import levels, on_device, zeros
from jarima.fitting.upsets.levels import GaplessRows
from jarima.fitting.upsets.rounds import CalendarFacts, Changes, changes_of
from jarima.fitting.upsets.tuning import UPSETS
from jarima.protocol.members import PATCHES, Patches

AT_ONCE = 2**16  # values that are searched together, which stay in the processor's cache


class Upsets(NamedTuple):
    """Lanes are series, and steps count from each series' first row."""

    patches: Patches  # which take out what is over, and bring the past to the present level
    begin: np.ndarray  # the step before which the past is of no use
    change: np.ndarray  # the step of the latest change that has lasted until now; -1 for none
    back: np.ndarray  # the factor that would undo that change; NaN where only a gap can
    outage: np.ndarray  # the length of the longest outage that is over

    @staticmethod
    def none(count: int) -> "Upsets":
        patches = Patches(*map(np.array, Patches.none(count)))
        return Upsets(
            patches, np.zeros(count, int), np.full(count, -1), np.full(count, np.nan), np.zeros(count, int)
        )

    def add(self, rows: np.ndarray, start: np.ndarray, stop: np.ndarray, factor: np.ndarray | float) -> None:
        """A patch for each of these series that has room. One slot stays free, for a change in doubt."""
        slot = (self.patches.stop[:, rows] > self.patches.start[:, rows]).sum(0)
        has_room = slot < PATCHES - 1
        for array, new in zip(self.patches, np.broadcast_arrays(start, stop, factor), strict=True):
            array[slot[has_room], rows[has_room]] = new[has_room]

    def lasting(
        self, rows: np.ndarray, step: np.ndarray, is_cut: np.ndarray | bool, back: np.ndarray | float = np.nan
    ) -> None:
        self.back[rows] = np.where(step > self.change[rows], back, self.back[rows])
        self.change[rows] = np.maximum(self.change[rows], step)
        self.begin[rows] = np.maximum(self.begin[rows], step * is_cut)

    def with_changes(self, changes: Changes) -> "Upsets":
        """Itself, once it has taken them in."""
        for is_over, has_lasted, start, stop, back, scales in zip(*changes, strict=True):
            over, lasted = np.flatnonzero(is_over), np.flatnonzero(has_lasted)
            self.add(over, start[over], stop[over], back[over])
            self.lasting(lasted, start[lasted], ~scales[lasted], back[lasted])
            shifted = lasted[scales[lasted]]
            self.add(shifted, 0 * shifted, start[shifted], 1 / back[shifted])
        return self


def patience_of(panel: Panel) -> int:
    """After how many steps a change is believed: four weeks of days, a good day of hours, or 14 steps."""
    own = DriverCalendar.of_panel(panel)
    if own.week == 1 or own.season in (*calendar.WEEKLY_SEASONS, 2, 3, 4, 6, 12):
        return UPSETS.patience // 2
    return max(UPSETS.patience, 5 * min(own.cycles, default=0) // 4)


def upsets_of(panel: Panel) -> Upsets:
    length = np.minimum(panel.lengths, calendar.history(panel.season, panel.longer_seasons))
    index, found, rules = np.flatnonzero(length > 2), Upsets.none(len(panel)), _rules(panel)
    for block, changes, steps in on_device.searched(panel, index, length, rules, young_steps(panel)):
        lanes.put(
            found,
            block,
            _in_steps(Upsets.none(len(block)).with_changes(changes), panel.lengths[block] - steps),
        )
        index = np.setdiff1d(index, block, assume_unique=True)
    if not len(index):
        return found
    panel, index = (
        replace(panel, values=np.asarray(panel.values)),
        index[np.argsort(length[index], kind="stable")],
    )
    size = np.cumsum(length[index] * (1 + panel.exog.shape[1] // 8)) // AT_ONCE
    blocks = np.split(index, np.flatnonzero(np.diff(size)) + 1)
    searched = workers.in_parallel(lambda block: _searched(panel, block, length[block], rules), blocks)
    for block, own in zip(blocks, searched, strict=True):
        lanes.put(found, block, own)
    return found


@np.errstate(all="ignore")
def _searched(panel: Panel, index: np.ndarray, length: np.ndarray, rules: CalendarFacts) -> Upsets:
    y, found = latest(panel.values, panel.offsets[index + 1], length), Upsets.none(len(index))
    is_whole = are_counts(y.T)
    if len(rows := np.flatnonzero((y == 0).sum(1) > 1)):
        y[rows] = _without_zeros(panel, index, length, y, is_whole, rows, found)
    changes = changes_of(y, latest(panel.exog, panel.offsets[index + 1], length), is_whole, rules)
    return _in_steps(found.with_changes(changes), panel.lengths[index] - y.shape[1])


def _in_steps(found: Upsets, offset: np.ndarray) -> Upsets:
    """The search counts the columns of its block, the first of which is this step of each series."""
    start, stop, factor = found.patches
    start, stop = (np.where(stop > start, np.maximum(edge + offset, 0), 0) for edge in (start, stop))
    start[found.patches.is_shift] = 0  # A shift also rescales the steps that are too old to be searched.
    begin, change = (
        np.where(at > 0, at + offset, none) for at, none in ((found.begin, 0), (found.change, -1))
    )
    return Upsets(Patches(start, stop, factor), begin, change, found.back, found.outage)


def _without_zeros(
    panel: Panel,
    index: np.ndarray,
    length: np.ndarray,
    y: np.ndarray,
    is_whole: np.ndarray,
    rows: np.ndarray,
    found: Upsets,
) -> np.ndarray:
    """These rows with gaps for closed steps, for outages and before a launch, which are added to `found`."""
    y, steps = y[rows], y.shape[1]
    is_open = latest_closures(panel, index[rows], length[rows])[2].T
    is_open = np.pad(is_open, ((0, 0), (steps - is_open.shape[1], 0)))
    launch, sales = (abs(y) > 0).argmax(1), (y > 0).sum(1)
    is_launched = (
        zeros.began_lately(y, young_steps(panel))
        & (sales > (1 - DRIVERS.sparse_zero_share) * is_open.sum(1))
        & (~is_whole[rows] | (np.fmax.reduce(y, 1) > UPSETS.small_count))
    )
    found.lasting(rows[is_launched], launch[is_launched], True)
    y = np.where(is_open, y, np.nan)
    # The climb of a launch is over once the series has long been at its present level.
    reached = (y >= levels.median(y[:, -UPSETS.launch_level_steps :])[:, None]).argmax(1)
    has_climbed = is_launched & (steps - reached > 3 * UPSETS.launch_level_steps // 4)
    found.begin[rows[has_climbed]] = reached[has_climbed]
    y[has_climbed[:, None] & (np.arange(steps) < reached[:, None])] = np.nan
    open_steps = GaplessRows.of(y)
    runs = zeros.unlikely_runs(open_steps)
    start, stop = open_steps.column[runs.row, runs.start], open_steps.column[runs.row, runs.stop - 1] + 1
    # A run that begins with a holiday or an intervention is for the regression to learn.
    events = panel.columns_of("holiday", "intervention")
    at = panel.offsets[index[rows[runs.row]] + 1] - steps + start
    is_upset = (panel.exog[at][:, events] == panel.exog[at - 1][:, events]).all(1)
    is_upset |= (stop - start > patience_of(panel) // 2) & ("intervention" not in panel.exog_kinds)
    for rank in range(UPSETS.most_runs):
        own = np.flatnonzero(is_upset & (runs.rank == rank))
        over, ended = own[runs.stop[own] < steps], own[runs.stop[own] == steps]
        found.add(rows[runs.row[over]], start[over], stop[over], np.nan)
        # A regressor that explains the zeros may also say when they will be over, so its past is kept.
        is_explained = _met_a_new_value(panel, index[rows[runs.row[ended]]], y[runs.row[ended]], start[ended])
        found.lasting(rows[runs.row[ended]], start[ended], ~is_explained)
        np.maximum.at(found.outage, rows[runs.row[over]], (stop - start)[over])
        is_inside = (np.arange(steps) >= start[own, None]) & (np.arange(steps) < stop[own, None])
        y[runs.row[own]] = np.where(is_inside, np.nan, y[runs.row[own]])
    return y


def _met_a_new_value(panel: Panel, index: np.ndarray, y: np.ndarray, start: np.ndarray) -> np.ndarray:
    """(series,) whether a regressor has been outside its earlier range since the column `start`."""
    if not len(index):
        return np.zeros(0, bool)
    steps = y.shape[1]
    exog = latest(panel.exog, panel.offsets[index + 1], np.full(len(index), steps))
    usual = np.where((abs(y) > 0)[:, None], exog, np.nan)
    is_new = (exog < np.fmin.reduce(usual, 2)[..., None]) | (exog > np.fmax.reduce(usual, 2)[..., None])
    is_run = (np.arange(steps) >= start[:, None]) & (y == 0)
    return (is_new | ~is_run[:, None]).all(2).any(1)


def young_steps(panel: Panel) -> int:
    """Below so many, a stretch may be too short for any but the plain member."""
    return max(2 * patience_of(panel), 32)


def _rules(panel: Panel) -> CalendarFacts:
    own = DriverCalendar.of_panel(panel)
    periods = [(round(p), int(p > 24)) for p in (panel.season, *panel.longer_seasons) if p > 1]
    if own.has_days:  # A month, and a year in which a holiday keeps its weekday.
        periods += [(round(4.35 * own.week), 2), (52 * own.week, own.week)]
    return CalendarFacts(own.cycles, tuple(periods), patience_of(panel))
