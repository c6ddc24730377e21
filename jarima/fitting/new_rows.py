"""The rules of `Fit.update`: what new rows may say, and which series are fitted afresh."""

from functools import partial

import numpy as np

from jarima.data.panel import Panel
from jarima.data.phrases import setting
from jarima.data.tables.layout import NewRows
from jarima.engine.minimise import Optimiser
from jarima.errors import InputError
from jarima.fitting import updating
from jarima.fitting.ensembles import with_weights_of
from jarima.fitting.history import History
from jarima.fitting.panel_fit import fit_panel
from jarima.fitting.seasons import fit_by_season, fit_resisting_outliers
from jarima.fitting.upsets import watching
from jarima.protocol.fitted import Fitted
from jarima.protocol.model import Model


def require_history(history: History, subject: str) -> None:
    if not history.kept.all():
        raise InputError(
            f"{subject} the history, and this model was saved without it. Fit it again from the data."
        )


def updated(
    model: Model, fitted: Fitted, history: History, new: Panel, optimiser: Optimiser, stale: np.ndarray
) -> tuple[Fitted, History]:
    """With the same coefficients, but for the `stale` series, and new, unsettled or upset ones with rows."""
    afresh = np.pad(fitted.unsettled, (0, len(new) - len(fitted)), constant_values=True) & (new.lengths > 0)
    afresh[stale] = True
    history = history.with_rows(new)
    if model.allows_for_upsets:
        fitted, surprise = watching.extended(fitted, new)
        afresh |= watching.newly_upset(fitted, surprise * (history.kept & ~afresh), history.panel)
        fitted = watching.with_surprises_told(fitted, surprise * ~history.kept)
    else:
        fitted = updating.extended(fitted, new)
    if not len(series := np.flatnonzero(afresh)):
        return fitted, history
    return _with_series(fitted, history, series, *_fitted_afresh(model, history.take(series), optimiser))


def refitted(
    model: Model, fitted: Fitted, history: History, new: Panel, optimiser: Optimiser
) -> tuple[Fitted, History]:
    """Every series estimated again, on its history and its `new` steps."""
    history = history.with_rows(new)
    if history.cleaning is not None or not model.keeps_structure:
        after, history = _fitted_afresh(model, history, optimiser)
        return with_weights_of(fitted, model, after), history
    after, afresh = updating.reestimated(updating.extended(fitted, new), history.panel(), optimiser)
    afresh = afresh | np.pad(fitted.provisional, (0, len(new) - len(fitted)), constant_values=True)
    if len(series := np.flatnonzero(afresh)):
        after = after.replacing(series, _fitted_afresh(model, history.take(series), optimiser)[0])
    return with_weights_of(fitted, model, after), history


def some_refitted(
    model: Model, fitted: Fitted, history: History, series: np.ndarray, optimiser: Optimiser
) -> tuple[Fitted, History]:
    """As `refitted`, for these series alone, which ascend."""
    own = history.take(series)
    nothing = own.panel().windows(np.arange(len(series)), own.panel().lengths, own.panel().lengths)
    return _with_series(
        fitted, history, series, *refitted(model, fitted.take(series), own, nothing, optimiser)
    )


def _fitted_afresh(model: Model, history: History, optimiser: Optimiser) -> tuple[Fitted, History]:
    if history.cleaning is not None:
        return fit_resisting_outliers(model, history.original(), optimiser)
    return fit_by_season(partial(fit_panel, model, optimiser=optimiser), history.panel()), history


def _with_series(
    fitted: Fitted, history: History, series: np.ndarray, own: Fitted, own_history: History
) -> tuple[Fitted, History]:
    """Only a search for outliers changes a history."""
    history = history if history.cleaning is None else history.replacing(series, own_history)
    return fitted.replacing(series, own), history


def restated(rows: NewRows, history: History, accept: bool) -> np.ndarray:
    """Which of the rows that the fit has seen have other values now. Those are refused without `accept`.

    Rows may come again as they were, as when exports overlap.
    """
    if not len(rows.seen_series):
        return np.zeros(0, bool)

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
    if differs.any() and not accept:
        row, column = np.argwhere(differs)[0]
        was, now = (
            "blank" if np.isnan(value) else f"{value:.15g}" for value in (old[row, column], new[row, column])
        )
        what = "the value" if column == 0 else past.exog_names[column - 1]
        raise InputError(
            f"{place(int(row))} contradicts the fit: {what} was {was} and is now {now} "
            f"({differs.any(1).sum():,} such rows in all). "
            f"To take them in, set {setting(revisions='accept')}; otherwise leave them out."
        )
    return differs.any(1)
