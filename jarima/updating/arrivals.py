"""What new rows meant for each series: whether it was updated, is stale or new, and was surprised."""

from typing import NamedTuple

import numpy as np

from jarima.control.watch import UNCHARTED
from jarima.data.tables.layout import NewRows
from jarima.fitting.record import FitRecord

SURPRISING = 4.0  # standard deviations of the forecast one step ahead


class Arrivals(NamedTuple):
    """Each is (ids,), so a system counts once. An id is exactly one of the first three."""

    updated: np.ndarray
    stale: np.ndarray
    new: np.ndarray
    surprising: np.ndarray

    @staticmethod
    def of(before: FitRecord, rows: NewRows, surprise: np.ndarray) -> "Arrivals":
        """`surprise` is each series' largest error in the new steps, in standard deviations."""
        panel, form, known = rows.panel, before.layout.form, len(before.layout)
        owner = np.repeat(np.arange(len(panel)), panel.lengths)
        has_news = np.bincount(owner, ~np.isnan(panel.values), len(panel)) > 0
        is_surprised = surprise > SURPRISING
        is_surprised[:known] &= before.fitted.status & UNCHARTED == 0
        if form is not None and form.absent == "zero":
            # Absent rows are zeros. Where those are hard to believe, it is more likely that rows were lost.
            has_news &= ~is_surprised | (np.bincount(owner, abs(panel.values) > 0, len(panel)) > 0)
        each = np.stack([has_news, is_surprised, np.arange(len(panel)) >= known])
        has_news, is_surprised, is_new = np.array(each.reshape(3, -1, before.layout.width).any(2))
        return Arrivals(has_news & ~is_new, ~has_news & ~is_new, is_new, is_surprised)
