"""Reading new rows that may restate a fit's past, and correcting that past."""

import warnings
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from jarima.control import watch
from jarima.data.panel import Panel, offsets_of, ranges
from jarima.data.phrases import setting
from jarima.data.tables import holiday_regressors, intervention_regressors
from jarima.data.tables.earlier import EarlierRows
from jarima.data.tables.layout import Layout, NewRows
from jarima.data.tables.reading import read_new_rows
from jarima.errors import InputError, SeriesWarning
from jarima.fitting.history import History, require_history
from jarima.fitting.record import FitRecord
from jarima.fitting.survey import survey
from jarima.updating import refiltering

_NONE = np.empty(0, np.int64)


class Revised(NamedTuple):
    record: FitRecord  # with its past corrected, and none of the later steps
    rows: NewRows
    unfitted: np.ndarray = _NONE  # the series that lost their members, and have to be fitted afresh
    values: int = 0  # how many were restated or came late
    series: int = 0  # how many had any


def read_later(record: FitRecord, data: Any, exog: Any, accept: bool) -> tuple[FitRecord, NewRows]:
    """The rows, and a record whose series begin early enough for them. `data` may have been read already."""
    try:
        return record, data if isinstance(data, NewRows) else read_new_rows(data, record.layout, exog)
    except EarlierRows as error:
        if not accept:
            raise
        record = _begun_earlier(record, error.steps)
        return record, read_new_rows(data, record.layout, exog)


def read_with_revisions(record: FitRecord, data: Any, exog: Any, accept: bool) -> Revised:
    record, rows = read_later(record, data, exog, accept)
    if not (changed := _restated(rows, record.history, accept)).any():
        return Revised(record, rows)
    _check_merged_rows(data, record.layout, rows.seen_series[changed], rows.seen_steps[changed])
    series, layout, corrected = _corrected(record, rows, changed)
    after = _with_past(replace(record, layout=layout), series, corrected)
    if layout is not record.layout:
        rows = read_new_rows(data, layout, exog) if layout.totals else _recounted(rows, record.layout, layout)
    unfitted = series[~after.fitted.served[series]]
    return Revised(after, rows, unfitted, int(changed.sum()), len(np.unique(rows.seen_series[changed])))


def _restated(rows: NewRows, history: History, accept: bool) -> np.ndarray:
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


def _check_merged_rows(data: Any, layout: Layout, series: np.ndarray, steps: np.ndarray) -> None:
    if layout.form is None or (how := layout.form.repeats) == "refuse":
        return
    from jarima.data.tables import later
    from jarima.data.tables.summing.joining import of_parts

    if totals := layout.totals:
        layout, series = of_parts(layout, totals.parts), np.searchsorted(totals.parts, series)
    later.check_whole_periods(data, layout.of_variable(), series // layout.width, steps)
    warnings.warn(
        f"Each restated step is now the {how} of the new rows alone, since the fit keeps no single rows. "
        "Give all the rows of a step that changed, not only the late ones.",
        SeriesWarning,
        stacklevel=6,
    )


def _corrected(record: FitRecord, rows: NewRows, changed: np.ndarray) -> tuple[np.ndarray, Layout, Panel]:
    """The series that change, the layout, and their whole histories as they should have been."""
    layout, owners = record.layout, rows.seen_series[changed]
    if layout.totals:
        require_history(record.history, "Restating a total needs")
    series = np.arange(len(layout)) if layout.totals else whole_systems(owners, layout.width)
    old = record.history.original(series)
    new = replace(old, values=old.values.copy(), exog=old.exog.copy())
    at = old.offsets[np.searchsorted(series, owners)] + rows.seen_steps[changed]
    new.values[at], new.exog[at, : rows.seen_exog.shape[1]] = (
        rows.seen_values[changed],
        rows.seen_exog[changed],
    )
    if layout.totals:
        from jarima.data.tables.summing.joining import summed_again

        new, layout = summed_again(new, layout)
        # A sum that was taken in another order is no revision.
        differs = ~np.isclose(old.values, new.values, rtol=1e-12, atol=0, equal_nan=True)
        differs |= ~np.isclose(old.exog, new.exog, rtol=1e-12, atol=0).all(1)
        series = np.flatnonzero(np.logical_or.reduceat(differs, old.offsets[:-1]))
        new = new.take(series)
    # What became a gap for being infinite, or for want of a regressor, may have been mended.
    gaps = new.lengths - survey(new).observed
    for name in ("infinite", "blank"):
        if (counts := getattr(layout, name))[series].any():
            counts = counts.copy()
            counts[series] = np.minimum(counts[series], gaps)
            layout = replace(layout, **{name: counts})
    return series, layout, new


def whole_systems(series: np.ndarray, width: int) -> np.ndarray:
    """These series and the others of their systems, ascending."""
    return (np.unique(series // width)[:, None] * width + np.arange(width)).ravel()


def _recounted(rows: NewRows, before: Layout, after: Layout) -> NewRows:
    more = 0, len(rows.layout) - len(before)
    infinite = rows.layout.infinite + np.pad(after.infinite - before.infinite, more)
    blank = rows.layout.blank + np.pad(after.blank - before.blank, more)
    return rows._replace(layout=replace(rows.layout, infinite=infinite, blank=blank))


def _with_past(record: FitRecord, series: np.ndarray, corrected: Panel) -> FitRecord:
    own, fitted = record.history.take(series), record.fitted.take(series)
    old, cleaning = own.panel(), own.cleaning
    if cleaning is not None:
        # Where a correction meets what was taken out as outliers, they have to be sought again.
        original, owner = own.original(), np.repeat(np.arange(len(series)), old.lengths)
        changed, is_cleaned = refiltering.differing_rows(original, corrected), np.zeros(len(owner), bool)
        is_cleaned[old.offsets[cleaning.series] + cleaning.step] = True
        is_cleaned |= np.isnan(old.values) & np.isin(owner, cleaning.series)
        stays = np.bincount(owner, changed & is_cleaned, len(series)) == 0
        corrected = replace(corrected, values=np.where(changed | ~stays[owner], corrected.values, old.values))
        fitted, cleaning = fitted.only(stays), cleaning.only(stays)
    fitted = refiltering.revised(record.model, fitted, old, corrected, record.optimiser)
    after = replace(
        record,
        fitted=record.fitted.replacing(series, fitted),
        history=record.history.replacing(series, History((corrected,), own.kept, cleaning)),
    )
    return replace(after, charts=watch.after_revision(after, series))


def _begun_earlier(record: FitRecord, steps: np.ndarray) -> FitRecord:
    """With so many absent steps before each id's series, for late rows to fill."""
    layout, fitted = record.layout, record.fitted
    if totals := layout.totals:
        steps = np.maximum(-totals.least(-layout.lengths[totals.parts] - steps) - layout.lengths, 0)
    steps = steps.repeat(layout.width)
    series = np.flatnonzero(steps)
    own, added = record.history.take(series), steps[series]
    require_history(own, "A row before a series' first needs")

    first = layout.origins.first.copy()
    first[series] = layout.calendar.origins(layout.ticks(series, -added), np.arange(len(series) + 1)).first
    layout = replace(layout, lengths=layout.lengths + steps, origins=layout.origins._replace(first=first))
    old, front = own.panel(), _absent_steps(layout, steps).take(series)
    offsets = offsets_of(old.lengths + added)
    rows = np.concatenate([ranges(offsets[:-1], added), ranges(offsets[:-1] + added, old.lengths)]).argsort()
    values, exog = (
        np.concatenate([getattr(p, name) for p in (front, old)])[rows] for name in ("values", "exog")
    )
    if cleaning := own.cleaning:
        found = cleaning.outliers._replace(step=cleaning.outliers.step + added[cleaning.outliers.series])
        cleaning = cleaning._replace(outliers=found, step=cleaning.step + added[cleaning.series])
    longer = History((replace(old, values=values, exog=exog, offsets=offsets),), own.kept, cleaning)
    return replace(
        record,
        layout=layout,
        fitted=replace(fitted, first=fitted.first + steps, estimated=fitted.estimated + steps),
        history=record.history.replacing(series, longer),
    )


def _absent_steps(layout: Layout, steps: np.ndarray) -> Panel:
    """So many first steps of each series, with no rows but with their holidays and interventions."""
    each, own = layout.of_variable(), steps[:: layout.width]
    made = [np.zeros((own.sum(), 0))]
    if each.holidays is not None:
        made.append(holiday_regressors.regressors(each.holidays, each, 0 * own, own))
    if each.interventions is not None:
        made.append(intervention_regressors.regressors(each.interventions, each, 0 * own, own))
    exog = np.column_stack(made)
    exog = np.pad(exog, ((0, 0), (len(layout.exog_names) - exog.shape[1], 0)))
    value = 0.0 if layout.form and layout.form.absent == "zero" else np.nan
    return Panel(np.full(own.sum(), value), offsets_of(own), exog).take(
        np.arange(len(layout)) // layout.width
    )
