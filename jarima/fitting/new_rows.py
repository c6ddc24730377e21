"""The rules of `Fit.update`: what new rows may say, and which series are fitted afresh."""

from functools import partial

import numpy as np

from jarima.data.tables.layout import NewRows
from jarima.engine.minimise import Optimiser
from jarima.errors import InputError
from jarima.fitting import updating
from jarima.fitting.ensembles import with_weights_of
from jarima.fitting.history import History
from jarima.fitting.panel_fit import fit_panel
from jarima.fitting.seasons import fit_by_season, fit_resisting_outliers
from jarima.protocol.fitted import Fitted
from jarima.protocol.model import Model


def require_history(history: History, subject: str) -> None:
    if not history.kept.all():
        raise InputError(
            f"{subject} the history, and this model was saved without it. Fit it again from the data."
        )


def updated(
    model: Model, fitted: Fitted, history: History, rows: NewRows, refit: bool, optimiser: Optimiser
) -> tuple[Fitted, History]:
    if refit:
        require_history(history, "A refit needs")
    check_restated(rows, history)
    history, fit = history.with_rows(rows.panel), partial(fit_panel, model, optimiser=optimiser)
    if refit and history.cleaning is not None:
        cleaned, history = fit_resisting_outliers(model, history.original(), optimiser)
        return with_weights_of(fitted, model, cleaned), history
    if refit and not model.keeps_structure:
        return with_weights_of(fitted, model, fit_by_season(fit, history.panel())), history

    afresh = np.pad(fitted.provisional, (0, len(rows.panel) - len(fitted)), constant_values=True)
    before, fitted = fitted, updating.extended(fitted, rows.panel)
    if refit:
        fitted, failed = updating.reestimated(fitted, history.panel(), optimiser)
        afresh |= failed
    else:
        afresh &= rows.panel.lengths > 0
    if afresh.any():
        series = np.flatnonzero(afresh)
        fitted = fitted.replacing(series, fit_by_season(fit, history.panel(series)))
    return with_weights_of(before, model, fitted) if refit else fitted, history


def check_restated(rows: NewRows, history: History) -> None:
    """Rows that the fit has seen may come again, as when exports overlap, but not with other values."""
    if not len(rows.seen_series):
        return

    def place(row: int) -> str:
        series = rows.seen_series[row]
        return f"Series {rows.layout.name(series)!r} at {rows.layout.stamp(series, rows.seen_steps[row])}"

    if not (kept := history.kept[rows.seen_series]).all():
        raise InputError(
            f"{place(int(kept.argmin()))} is not new, and the model was saved without the history "
            "to check it against. Give only the rows after each series' last."
        )
    series, position = np.unique(rows.seen_series, return_inverse=True)
    past = history.original(series)
    at = past.offsets[position] + rows.seen_steps
    old = np.column_stack([past.values[at], past.exog[at, : rows.seen_exog.shape[1]]])
    new = np.column_stack([rows.seen_values, rows.seen_exog])
    differs = ~np.isclose(old, new, rtol=1e-12, atol=0, equal_nan=True)
    differs[np.isnan(old[:, 0]), 1:] = False
    if differs.any():
        row, column = np.argwhere(differs)[0]
        was, now = (
            "blank" if np.isnan(value) else f"{value:.15g}" for value in (old[row, column], new[row, column])
        )
        what = "the value" if column == 0 else past.exog_names[column - 1]
        raise InputError(
            f"{place(int(row))} contradicts the fit: {what} was {was} and is now {now} "
            f"({differs.any(1).sum():,} such rows in all). Leave them out, or fit the corrected data again."
        )
