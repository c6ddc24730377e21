"""Noticing data that call for limits on their forecasts."""

from collections.abc import Sequence

import numpy as np

from jarima.data.phrases import quoted
from jarima.data.tables.request import UNBOUNDED
from jarima.fitting.record import FitRecord
from jarima.predict import forecasts
from jarima.report.excerpts import future_if_known, usual_horizon

_WHOLES = (1, 100)  # of shares, and of percentages
_NEAR = 0.1  # of the whole
_RECENT_STEPS = 12
_SERIES_TRIED = 64  # One example is enough for a note.


def suggested(
    record: FitRecord, future: np.ndarray | None, wanted: Sequence[float | None]
) -> tuple[str, ...]:
    """A note if the data look like shares, and the `wanted` quantiles of their forecast could not be.

    Without a `future`, the forecast is of the usual horizon, if it needs none.
    """
    whole, series = _shares_near_a_limit(record)
    if series.size and future is None:
        future = future_if_known(None, record.layout, usual_horizon(record.layout))
    return _suggestion(record, whole, series, future, wanted) if series.size and future is not None else ()


def _shares_near_a_limit(record: FitRecord) -> tuple[int, np.ndarray]:
    """The whole that all the data may be parts of, and some series that were lately near it or near zero."""
    none = 0, np.empty(0, np.int64)
    if record.layout.bounds != UNBOUNDED or record.layout.totals or not record.history.kept.all():
        return none
    panel = record.history.panel()
    lowest, highest = np.fmin.reduce(panel.values), np.fmax.reduce(panel.values)
    whole = next((whole for whole in _WHOLES if lowest >= 0 and highest <= whole), None)
    if whole is None or not (highest == _WHOLES[-1] or (panel.values % 1 > 0).any()):
        return none  # Whole numbers that stay under 100 are more often counts.
    rows = np.maximum(panel.offsets[1:, None] - 1 - np.arange(_RECENT_STEPS), panel.offsets[:-1, None])
    recent = panel.values[rows] / whole
    # Any small amount is near zero on a scale of 100, so only shares count at that end.
    near = (recent >= 1 - _NEAR) | ((recent <= _NEAR) & (whole == 1))
    systems = np.unique(np.flatnonzero(near.any(1)) // record.layout.width)[:_SERIES_TRIED]
    return whole, (systems[:, None] * record.layout.width + np.arange(record.layout.width)).ravel()


def _suggestion(
    record: FitRecord, whole: int, series: np.ndarray, future: np.ndarray, wanted: Sequence[float | None]
) -> tuple[str, ...]:
    with record.placement.active():
        values = np.stack(forecasts.quantiles(record.fitted.take(series), future[series], wanted), 1)
    excess = np.nan_to_num(np.maximum(values - whole, -values))
    if excess.max() <= 1e-6 * whole:
        return ()
    worst = np.unravel_index(excess.argmax(), excess.shape)
    return (
        f"The values lie between 0 and {whole}, like {'shares' if whole == 1 else 'percentages'}, but the "
        f"forecast of series {quoted(record.layout.name(series[worst[0]]))} or its interval reaches "
        f"{values[worst]:.4g}. If they cannot leave that range, set bounds=(0, {whole}) "
        f"(--bounds 0 {whole}).",
    )
