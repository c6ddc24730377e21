"""Zeros that met an unusual value of a regressor on one occasion, which does not show that it caused them."""

from dataclasses import replace

import numpy as np

from jarima.data.panel import Panel
from jarima.families.drivers.tuning import DRIVERS


def without_lone_zeros(panel: Panel) -> Panel:
    """With gaps for such zeros, if the series has sold before and since, and is otherwise seldom zero."""
    kinds = panel.exog_kinds or ("number",) * panel.exog.shape[1]
    columns = [j for j, kind in enumerate(kinds) if kind in ("number", "category")]
    if not columns or not (is_zero := panel.values == 0).any():
        return panel
    filled = np.flatnonzero(panel.lengths)
    starts, lengths = panel.offsets[filled], panel.lengths[filled]
    is_other, zeros = panel.values > 0, np.flatnonzero(is_zero)
    owner, others = np.searchsorted(starts, zeros, "right") - 1, np.flatnonzero(is_other)
    if not len(others):
        return panel
    # Zeros of one run have the same number of other values before them.
    run, edges = np.searchsorted(others, zeros), np.searchsorted(others, [starts, starts + lengths])
    is_inside = (run > edges[0, owner]) & (run < edges[1, owner])
    zeros, owner, run, sales = zeros[is_inside], owner[is_inside], run[is_inside], edges[1] - edges[0]
    all_zeros, values = np.bincount(owner, minlength=len(starts)), None
    for j in columns:
        usual = np.where(is_other, panel.exog[:, j], np.nan)
        low, high = (ends.reduceat(usual, starts)[owner] for ends in (np.fmin, np.fmax))
        odd = np.flatnonzero((panel.exog[zeros, j] < low) | (panel.exog[zeros, j] > high))
        count = np.bincount(owner[odd], minlength=len(starts))
        occasions = np.bincount(owner[odd], np.diff(run[odd], prepend=-1) > 0, len(starts))
        elsewhere = (all_zeros - count + 0.1) / (all_zeros - count + sales + 0.1)
        if (is_lone := (occasions == 1) & (elsewhere**count < DRIVERS.closure_chance)).any():
            values = panel.values.copy() if values is None else values
            values[zeros[odd[is_lone[owner[odd]]]]] = np.nan
    return panel if values is None else replace(panel, values=values)
