"""Zeros that met an unusual value of a regressor on one occasion, which does not show that it caused them."""

from dataclasses import replace
from functools import partial

import numpy as np

from jarima.data.panel import Panel
from jarima.engine import workers
from jarima.engine.arrays import assigned
from jarima.families.drivers.tuning import DRIVERS

AT_ONCE = 2**18  # rows


def without_lone_zeros(panel: Panel) -> Panel:
    """With gaps for such zeros, if the series has sold before and since, and is otherwise seldom zero."""
    columns = panel.columns_of("number", "category")
    if not len(columns) or not len(filled := np.flatnonzero(panel.lengths)):
        return panel
    blocks = np.array_split(filled, min(len(panel.values) // AT_ONCE + 1, len(filled)))
    rows = np.concatenate(list(workers.in_parallel(partial(_lone_zeros, panel, columns), blocks)))
    return replace(panel, values=assigned(panel.values.copy(), rows, np.nan)) if len(rows) else panel


def _lone_zeros(panel: Panel, columns: np.ndarray, series: np.ndarray) -> np.ndarray:
    """Their rows, for neighbouring series."""
    first, stop = panel.offsets[series[0]], panel.offsets[series[-1] + 1]
    values, exog, found = panel.values[first:stop], panel.exog[first:stop], [np.zeros(0, int)]
    starts, lengths = panel.offsets[series] - first, panel.lengths[series]
    is_other, zeros = values > 0, np.flatnonzero(values == 0)
    if not len(zeros) or not len(others := np.flatnonzero(is_other)):
        return found[0]
    owner = np.searchsorted(starts, zeros, "right") - 1
    # Zeros of one run have the same number of other values before them.
    run, edges = np.searchsorted(others, zeros), np.searchsorted(others, [starts, starts + lengths])
    is_inside = (run > edges[0, owner]) & (run < edges[1, owner])
    zeros, owner, run, sales = zeros[is_inside], owner[is_inside], run[is_inside], edges[1] - edges[0]
    all_zeros = np.bincount(owner, minlength=len(starts))
    for j in columns:
        usual = np.where(is_other, exog[:, j], np.nan)
        low, high = (ends.reduceat(usual, starts)[owner] for ends in (np.fmin, np.fmax))
        odd = np.flatnonzero((exog[zeros, j] < low) | (exog[zeros, j] > high))
        count = np.bincount(owner[odd], minlength=len(starts))
        occasions = np.bincount(owner[odd], np.diff(run[odd], prepend=-1) > 0, len(starts))
        elsewhere = (all_zeros - count + 0.1) / (all_zeros - count + sales + 0.1)
        is_lone = (occasions == 1) & (elsewhere**count < DRIVERS.closure_chance)
        found.append(first + zeros[odd[is_lone[owner[odd]]]])
    return np.concatenate(found)
