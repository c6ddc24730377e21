"""Runs of zeros that a series' usual share of zeros cannot explain."""

from typing import NamedTuple

import numpy as np

from jarima.data.panel import ranges
from jarima.engine.arrays import namespace, running_maximum, special
from jarima.fitting.upsets.levels import Levels

BY_CHANCE = 1e-5  # of a run, below which it is an outage or an end
MOSTLY_OPEN = 0.3  # a series with a larger share of zeros is sparse, and may always sell again
BEFORE = 56  # steps before a run, from which that share is taken
MOST_RUNS = 5  # of a series. Runs that are about as long as its next longest are its nature.
LONGER = 1.5


class Runs(NamedTuple):
    """Each array is (runs,)."""

    row: np.ndarray
    rank: np.ndarray  # among its series' runs, the longest first
    start: np.ndarray  # positions in the `Levels`
    stop: np.ndarray


def unlikely_runs(levels: Levels) -> Runs:
    is_zero = levels.values == 0
    row, edge = np.nonzero(np.diff(is_zero, prepend=False, append=False))
    row, start, stop = row[::2], edge[::2], edge[1::2]
    is_long = stop - start > 1
    row, start, stop = row[is_long], start[is_long], stop[is_long]
    is_counted = ~np.isnan(levels.values)
    is_unlikely = _is_unlikely(is_zero, is_counted, row, start, stop)
    if is_unlikely.any():  # One outage must not excuse the next.
        is_counted.flat[
            ranges((row * is_zero.shape[1] + start)[is_unlikely], (stop - start)[is_unlikely])
        ] = False
        is_unlikely |= _is_unlikely(is_zero, is_counted, row, start, stop)
    order = np.flatnonzero(np.isin(row, row[is_unlikely]))
    order = order[np.lexsort((-start[order], (start - stop)[order], row[order]))]
    row, start, stop, is_unlikely = row[order], start[order], stop[order], is_unlikely[order]
    rank, usual = np.arange(len(row)) - np.searchsorted(row, row), np.zeros(len(is_zero))
    usual[row[rank == MOST_RUNS]] = (stop - start)[rank == MOST_RUNS]
    kept = is_unlikely & (stop - start > LONGER * usual[row])
    return Runs(row[kept], rank[kept], start[kept], stop[kept])


def began_lately(y: np.ndarray, steps: int) -> np.ndarray:
    """(series,) which were zero until one of their last so many steps."""
    launch = (abs(y) > 0).argmax(1)
    return (launch - namespace(y).isnan(y).argmin(1) > 2) & (y.shape[1] - launch < steps)


def has_unlikely_run(values: np.ndarray) -> np.ndarray:
    """(series,) for which `unlikely_runs` may find one. Each step is judged, so that shapes are fixed."""
    xp, is_zero, step = namespace(values), values == 0, np.arange(values.shape[1])
    start, row = running_maximum(xp.where(is_zero, 0, step + 1).T).T, np.arange(len(values))[:, None]
    return (_is_unlikely(is_zero, ~xp.isnan(values), row, start, step + 1) & (step > start)).any(1)


def _is_unlikely(
    is_zero: np.ndarray, is_counted: np.ndarray, row: np.ndarray, start: np.ndarray, stop: np.ndarray
) -> np.ndarray:
    """The share of zeros has a beta distribution, so a few sales before a run prove little."""
    xp, betaln = namespace(is_zero), special(is_zero).betaln
    totals = (xp.cumsum(is_counted & mask, 1, np.int32) for mask in (is_zero, ~is_zero))
    last, since = xp.maximum(start - 1, 0), xp.maximum(start - 1 - BEFORE, 0)
    zeros, sales = ((total[row, last] - total[row, since]).astype(float) for total in totals)
    chance = betaln(zeros + 0.5 + stop - start, sales + 0.5) - betaln(zeros + 0.5, sales + 0.5)
    return (zeros < MOSTLY_OPEN * (zeros + sales)) & (chance < np.log(BY_CHANCE))
