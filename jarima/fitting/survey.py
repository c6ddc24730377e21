"""Where each series of a panel begins, and whether it has gaps or is constant."""

from typing import NamedTuple

import numpy as np

from jarima.data.panel import Panel


class Survey(NamedTuple):
    first: np.ndarray
    observed: np.ndarray
    constant: np.ndarray


def survey(panel: Panel) -> Survey:
    first, observed, constant = np.zeros(len(panel), int), panel.lengths, np.zeros(len(panel), bool)
    filled = np.flatnonzero(observed)
    if len(filled):
        starts = panel.offsets[filled]
        constant[filled] = np.fmin.reduceat(panel.values, starts) == np.fmax.reduceat(panel.values, starts)
        gaps = np.flatnonzero(np.isnan(panel.values))
        owner = np.searchsorted(panel.offsets, gaps, "right") - 1
        observed = observed - np.bincount(owner, minlength=len(panel))
        # A gap is a leading one if it is its series' k-th gap and k-th step.
        leading = np.arange(len(gaps)) - np.searchsorted(owner, owner) == gaps - panel.offsets[owner]
        first = np.bincount(owner[leading], minlength=len(panel))
    return Survey(first, observed, constant)


def recent(panel: Panel, steps: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The first observation of each series' last steps, and whether they are complete, and constant.

    After a long gap at the end, half as many steps before the last observation are still kept.
    """
    rows = np.flatnonzero(~np.isnan(panel.values))
    last = np.append(-1, rows)[np.searchsorted(rows, panel.offsets[1:])] - panel.offsets[:-1]
    earliest = np.maximum(np.minimum(panel.lengths - steps, last - steps // 2), 0)
    first, observed, constant = survey(
        panel.without_regressors().windows(np.arange(len(panel)), earliest, panel.lengths)
    )
    return earliest + first, observed == panel.lengths - earliest - first, constant
