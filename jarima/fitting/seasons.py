"""Fitting a panel whose series differ in their seasons, as shops do that keep different hours."""

from collections.abc import Callable

import numpy as np

from jarima.data.panel import Panel, ranges
from jarima.engine.minimise import Optimiser
from jarima.fitting.cleaning import OutlierRows
from jarima.fitting.history import History
from jarima.fitting.outliers.iteration import OutlierAdjusted, fit_without_outliers
from jarima.protocol.fitted import Fitted
from jarima.protocol.model import Model


def fit_by_season(fit: Callable[[Panel], Fitted], panel: Panel) -> Fitted:
    """`fit` only ever sees series that share their seasons."""
    if panel.own_cycles is None:
        return fit(panel)
    parts = panel.by_cycles()
    return _joined(parts, [fit(panel.take(series)) for series in parts])


def fit_with_history(fit: Callable[[Panel], tuple[Fitted, History]], panel: Panel) -> tuple[Fitted, History]:
    """The same, for a fit that may take outliers out of the history."""
    if panel.own_cycles is None:
        return fit(panel)
    parts = panel.by_cycles()
    fits, histories = zip(*(fit(panel.take(series)) for series in parts), strict=True)
    fitted, values, outliers = _joined(parts, list(fits)), panel.values.copy(), []
    for series, history in zip(parts, histories, strict=True):
        if history.cleaning is None:
            return fitted, History((panel,), np.ones(len(panel), bool))
        values[ranges(panel.offsets[series], panel.lengths[series])] = history.panel().values
        outliers.append(history.cleaning.outliers._replace(series=series[history.cleaning.outliers.series]))
    return fitted, OutlierAdjusted(fitted, values, OutlierRows.joined(outliers)).history(panel)


def fit_resisting_outliers(model: Model, panel: Panel, optimiser: Optimiser) -> tuple[Fitted, History]:
    def fit(part: Panel) -> tuple[Fitted, History]:
        cleaned = fit_without_outliers(model, part, optimiser)
        return cleaned.fitted, cleaned.history(part)

    return fit_with_history(fit, panel)


def _joined(parts: list[np.ndarray], fits: list[Fitted]) -> Fitted:
    fitted = Fitted([], *np.zeros((3, sum(map(len, parts))), int))
    for series, own in zip(parts, fits, strict=True):
        fitted = fitted.replacing(series, own)
    return fitted
