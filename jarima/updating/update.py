"""One update of a fit: revisions of its past, then the new steps, then a refit of the series that need it."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from jarima.control import watch
from jarima.control.watch import UNCHARTED
from jarima.data.tables.layout import NewRows
from jarima.data.tables.reading import with_future_series
from jarima.errors import InputError
from jarima.fitting.history import require_history
from jarima.fitting.panel_fit import fit_panel
from jarima.fitting.record import ChartState, FitRecord
from jarima.fitting.upsets import watching
from jarima.problems.fitting import bounded
from jarima.problems.interventions import read_further, with_further_dates
from jarima.protocol.fitted import Fitted
from jarima.protocol.model import Model
from jarima.updating import refits
from jarima.updating.revisions import read_with_revisions, whole_systems
from jarima.validation import limits
from jarima.validation.checks import one_of, switch, whole_number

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


class UpdateOptions(NamedTuple):
    """The options of `Fit.update`."""

    refit: bool = False
    revisions: str = "refuse"
    alarmed: bool = False
    older_than: int | None = None
    trained: Model | None = None  # for a refit of one part of a folder: the model, trained on all the parts

    @property
    def accepts(self) -> bool:
        return self.revisions == "accept"

    @property
    def is_limited(self) -> bool:
        return self.alarmed or self.older_than is not None

    @property
    def refits_all(self) -> bool:
        return bool(self.refit) and not self.is_limited

    def checked(self) -> "UpdateOptions":
        one_of("revisions", self.revisions, ("refuse", "accept"))
        switch("alarmed", self.alarmed)
        if self.older_than is not None:
            whole_number("older_than", self.older_than, 0, limits.MAX_LENGTH)
        if self.is_limited and not self.refit:
            raise InputError(
                "alarmed (--alarmed) and older_than (--older-than) choose the series of a refit. "
                "Set refit=True (--refit) too."
            )
        return self


class Updated(NamedTuple):
    record: FitRecord
    counts: Counter[str]  # those that `notes_on` tells of
    arrivals: Arrivals


def updated(
    record: FitRecord, data: Any, asked: UpdateOptions, exog: Any = None, interventions: Any = None
) -> Updated:
    if asked.refit:
        require_history(record.history, "A refit needs")
    further = read_further(interventions, record.layout)
    events = further.events if asked.refits_all and further.obstacle else None
    if further.obstacle and asked.is_limited:
        raise InputError(f"{further.obstacle} That needs a refit of every series, so do not limit this one.")
    if events is None:
        record = replace(record, layout=with_further_dates(record.layout, further))
    old, rows, unfitted, *revised = read_with_revisions(record, data, exog, asked.accepts)
    counts = Counter(dict(zip(("revised values", "revised series"), revised, strict=True)))

    new, surprise = _extended(old, rows)
    if events is not None:
        new = refits.refitted_with(events, new)
    elif asked.refits_all:
        new = refits.refitted(replace(new, model=asked.trained) if asked.trained else refits.retrained(new))
    else:
        new = _with_doubtful_refitted(old, new, unfitted, surprise)
    new = replace(new, charts=watch.after_update(old, new.fitted, rows.panel, asked.refits_all))
    if asked.is_limited:
        new, counts["refitted"] = _with_due_refitted(new, asked)
    layout = replace(new.layout, notes=new.layout.notes + notes_on(counts, asked))
    new = replace(new, layout=layout, fitted=bounded(new.fitted, layout.bounds))
    return Updated(new, counts, Arrivals.of(old, rows, surprise))


def notes_on(counts: Mapping[str, int], asked: UpdateOptions) -> tuple[str, ...]:
    notes = []
    if values := counts.get("revised values"):
        notes.append(f"Revised {values:,} value{'s' * (values > 1)} in {counts['revised series']:,} series.")
    if asked.is_limited:
        notes.append(f"Refitted {counts.get('refitted', 0):,} series.")
    return tuple(notes)


def _extended(record: FitRecord, rows: NewRows) -> tuple[FitRecord, np.ndarray]:
    """The record after the later steps, and each series' largest error in them, in standard deviations."""
    fitted, surprise = watching.extended(record.fitted, rows.panel)
    history = record.history.with_rows(rows.panel)
    return replace(record, layout=rows.layout, fitted=fitted, history=history), surprise


def _with_doubtful_refitted(
    old: FitRecord, new: FitRecord, unfitted: np.ndarray, surprise: np.ndarray
) -> FitRecord:
    """Series that lost their members are fitted afresh, and so are new, unsettled or upset ones with rows."""
    added, kept = (0, len(new.layout) - len(old.layout)), new.history.kept
    has_rows = new.layout.lengths > np.pad(old.layout.lengths, added)
    is_due = np.pad(old.fitted.unsettled, added, constant_values=True) & has_rows
    is_due[unfitted] = True
    if new.model.allows_for_upsets:
        is_due |= watching.newly_upset(new.fitted, surprise * (kept & ~is_due), new.history.panel)
        new = replace(new, fitted=watching.with_surprises_told(new.fitted, surprise * ~kept))
    return refits.afresh(new, np.flatnonzero(is_due))


def _with_due_refitted(record: FitRecord, asked: UpdateOptions) -> tuple[FitRecord, int]:
    is_due = watch.alarmed(record) if asked.alarmed else np.zeros(len(record.layout), bool)
    if asked.older_than is not None:
        is_due |= record.layout.lengths - record.fitted.estimated > asked.older_than
    if not len(series := whole_systems(np.flatnonzero(is_due), record.layout.width)):
        return record, 0
    if charts := record.charts:
        charts = ChartState(charts.charts, charts.memory.copy())
        charts.memory[:, series] = 0
    return replace(refits.refitted(record, series), charts=charts), len(series)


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
