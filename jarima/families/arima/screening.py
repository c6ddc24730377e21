"""Searches on filled series, which cost O(r) a step where the exact filter for gaps costs O(r²)."""

from dataclasses import replace

import numpy as np

from jarima.engine import lanes, resident
from jarima.engine.minimise import Optimiser, minimise
from jarima.families.arima.family import ArimaFamily
from jarima.families.arima.filling import filled
from jarima.families.arima.starts import START_GRID
from jarima.protocol.estimation import kernel, problems_of
from jarima.protocol.records import Prepared
from jarima.protocol.series import Series

SMALLEST_STATE = 12  # below it the exact filter is too cheap to repay a second program
MOST_MISSING = 0.2  # beyond this share a filled series says too little about where the peaks are
# In log-likelihood. The exact search goes on from every distinct peak within MARGIN of the highest.
MARGIN, SAME_PEAK = 1.0, 0.02


def screened_starts(
    family: ArimaFamily, series: Series, settings: np.ndarray, optimiser: Optimiser, prepared: Prepared
) -> np.ndarray:
    """The family's starts, or where it has several and gaps, the peaks that they reach on filled series."""
    starts = family.starts(prepared)
    if not family.gaps or family.constrained or len(starts) == 1 or family.size < SMALLEST_STATE:
        return starts
    starts, series = np.array(starts), resident.fetched(series)
    few_gaps = np.flatnonzero(series.observed.sum(0) >= (1 - MOST_MISSING) * series.length)
    if len(few_gaps):
        complete = filled(family, lanes.take(series, few_gaps).transformed(), drawn=False)
        settings = np.broadcast_to(settings.reshape(len(settings), -1), (len(settings), len(series)))
        peaks = _peaks(replace(family, gaps=False), complete, settings[:, few_gaps], optimiser)
        found = np.isfinite(peaks[0]).all(0)
        starts[..., few_gaps[found]] = peaks[..., found]
    return starts


def _peaks(family: ArimaFamily, series: Series, settings: np.ndarray, optimiser: Optimiser) -> np.ndarray:
    """(starts, free, lanes), the highest first; NaN for one that is too low or was found before."""
    prepared = family.prepare(series, settings)
    starts = family.starts(prepared)
    count, coordinates, _ = starts.shape
    problems = lanes.take(problems_of(prepared, starts[0]), np.tile(np.arange(len(series)), count))
    problems = problems._replace(start=np.concatenate(starts, 1))
    found = minimise(kernel(family, "loss", len(series.values)), problems, optimiser, family.tolerance())
    loss = found.loss.reshape(count, -1)
    # Rounding must not decide which of two searches that end on one peak is kept.
    is_repeat = np.tril(abs(loss[:, None] - loss).transpose(2, 0, 1) < SAME_PEAK, -1).any(2).T
    loss = np.where(is_repeat | ~np.isfinite(loss), np.inf, loss)
    ends = family.canonical(found.free).reshape(coordinates, count, -1).swapaxes(0, 1)
    ends = np.where((loss < loss.min(0) + MARGIN)[:, None], np.rint(ends / START_GRID) * START_GRID, np.nan)
    return np.take_along_axis(ends, loss.argsort(0, kind="stable")[:, None], 0)
