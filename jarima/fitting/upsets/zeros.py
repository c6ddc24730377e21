"""Runs of zeros that a series' usual share of zeros cannot explain."""

from typing import NamedTuple

import numpy as np

from jarima.data.panel import ranges
from jarima.engine.arrays import namespace, running_maximum, special
from jarima.families.drivers.tuning import DRIVERS
from jarima.fitting.upsets.levels import GaplessRows
from jarima.fitting.upsets.tuning import UPSETS


class Runs(NamedTuple):
    """Each array is (runs,)."""

    row: np.ndarray
    rank: np.ndarray  # among its series' runs, the longest first
    start: np.ndarray  # positions in the `GaplessRows`
    stop: np.ndarray


def unlikely_runs(levels: GaplessRows) -> Runs:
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
    usual[row[rank == UPSETS.most_runs]] = (stop - start)[rank == UPSETS.most_runs]
    kept = is_unlikely & (stop - start > UPSETS.run_length_factor * usual[row])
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
    last, since = xp.maximum(start - 1, 0), xp.maximum(start - 1 - UPSETS.steps_before_run, 0)
    zeros, sales = ((total[row, last] - total[row, since]).astype(float) for total in totals)
    chance = betaln(zeros + 0.5 + stop - start, sales + 0.5) - betaln(zeros + 0.5, sales + 0.5)
    return (zeros < DRIVERS.sparse_zero_share * (zeros + sales)) & (chance < np.log(UPSETS.run_chance))
