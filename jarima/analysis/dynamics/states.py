"""The filtered and smoothed states of a fit's ARIMA models."""

from dataclasses import replace
from typing import Any

import numpy as np

from jarima.analysis.shared import fits
from jarima.analysis.shared.batch import Reason, report
from jarima.families.arima import smoothing
from jarima.families.arima.family import family_of
from jarima.families.arima.shape import Orders
from jarima.fitting.record import FitRecord
from jarima.protocol.capabilities import Capability
from jarima.protocol.members import Members
from jarima.protocol.series import Series

COLUMNS = ("filtered", "filtered_sd", "smoothed", "smoothed_sd")


def table(fit: FitRecord) -> Any:
    """The table of `Fit.states`."""
    parts = fits.opened_with_arimas(fit)
    fitted = replace(parts.fitted, estimated=parts.panel.lengths)  # Updates are included.

    def work(members: Members, series: Series) -> np.ndarray:
        orders, season = Orders(*members.settings.astype(int)), family_of(members).season
        size = np.maximum(
            orders.p + orders.d + season * (orders.P + orders.D), orders.q + season * orders.Q + 1
        )
        columns = [
            part
            for smoothed in (False, True)
            for part in smoothing.states(members, series, int(size.max()), smoothed)
        ]
        live = np.arange(len(series.values))[:, None] < series.length[:, None, None]
        lane, step, state = np.nonzero(live & (np.arange(size.max()) < size[:, None, None]))
        owner = members.series[lane]
        return np.array(
            [owner, fitted.first[owner] + step, state, *(part[step, state, lane] for part in columns)]
        )

    groups = fitted.leaders_with(Capability.ARIMA)
    blocks = fits.map_blocks(parts._replace(fitted=fitted), work, groups)
    rows = np.concatenate([np.zeros((3 + len(COLUMNS), 0)), *(columns for _, columns in blocks)], 1)
    rows = rows[:, np.argsort(rows[0], kind="stable")]
    series, step, state = rows[:3].astype(int)
    has_no_states = np.bincount(series, minlength=len(fitted)) == 0
    report(has_no_states * np.where(fitted.observed, Reason.NOT_ARIMA, Reason.EMPTY))
    return parts.layout.table(series, {"state": state, **dict(zip(COLUMNS, rows[3:], strict=True))}, step)
