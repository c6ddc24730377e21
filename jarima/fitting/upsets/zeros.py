"""Runs of zeros that a series' usual share of zeros cannot explain."""

from typing import NamedTuple

import numpy as np
from scipy.special import betaln

from jarima.data.panel import ranges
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


def _is_unlikely(
    is_zero: np.ndarray, is_counted: np.ndarray, row: np.ndarray, start: np.ndarray, stop: np.ndarray
) -> np.ndarray:
    """The share of zeros has a beta distribution, so a few sales before a run prove little."""
    totals = (np.cumsum(is_counted & mask, 1, np.int32) for mask in (is_zero, ~is_zero))
    last, since = np.maximum(start - 1, 0), np.maximum(start - 1 - BEFORE, 0)
    zeros, sales = (total[row, last] - total[row, since] for total in totals)
    found = np.zeros(len(row), bool)
    own = np.flatnonzero(zeros < MOSTLY_OPEN * (zeros + sales))
    zeros, sales = zeros[own] + 0.5, sales[own] + 0.5
    found[own] = betaln(zeros + (stop - start)[own], sales) - betaln(zeros, sales) < np.log(BY_CHANCE)
    return found
