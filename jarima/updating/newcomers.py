"""New products: ids that have rows only in `future`, and are forecast from the series like them."""

from dataclasses import replace
from typing import Any

import numpy as np

from jarima.data.tables.reading import with_future_series
from jarima.fitting.panel_fit import fit_panel
from jarima.fitting.record import FitRecord
from jarima.problems.fitting import bounded
from jarima.protocol.fitted import Fitted


def with_newcomers(record: FitRecord, future: Any, horizon: int) -> FitRecord:
    """For one forecast. They follow the fit's own series, and join it for good with their first rows."""
    if record.model.for_new_series is None:
        return record
    layout, old = with_future_series(future, record.layout, horizon), record.fitted
    if not (count := len(layout) - len(old)):
        return record
    none = layout.panel(
        np.zeros(0), np.zeros(len(layout) + 1, np.int64), np.zeros((0, len(layout.exog_names)))
    )
    fitted = Fitted(old.groups, *(np.pad(x, (0, count)) for x in (old.first, old.estimated, old.observed)))
    new = np.arange(len(old), len(layout))
    own = bounded(fit_panel(record.model, none.take(new), record.optimiser), layout.bounds)
    history = record.history.with_rows(none)
    return replace(record, layout=layout, fitted=fitted.replacing(new, own), history=history, charts=None)
