"""One update of a fit: revisions of its past, then the new steps, then a refit of the series that need it."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from jarima import limits
from jarima.checks import one_of, switch, whole_number
from jarima.control import watch
from jarima.errors import InputError
from jarima.fitting import new_rows
from jarima.fitting.record import ChartState, FitRecord
from jarima.verbs.bounds import bounded
from jarima.verbs.further import read_further, refitted_with, with_further_dates
from jarima.verbs.revisions import read_with_revisions, whole_systems


class Update(NamedTuple):
    """The options of `Fit.update`."""

    refit: bool = False
    revisions: str = "refuse"
    alarmed: bool = False
    older_than: int | None = None

    @property
    def accepts(self) -> bool:
        return self.revisions == "accept"

    @property
    def is_limited(self) -> bool:
        return self.alarmed or self.older_than is not None

    @property
    def refits_all(self) -> bool:
        return bool(self.refit) and not self.is_limited

    def checked(self) -> "Update":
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


def updated(
    record: FitRecord, data: Any, asked: Update, exog: Any = None, interventions: Any = None
) -> tuple[FitRecord, Counter[str]]:
    """The new record, and the counts that `notes_on` tells of."""
    if asked.refit:
        new_rows.require_history(record.history, "A refit needs")
    further = read_further(interventions, record.layout)
    events = further.events if asked.refits_all and further.obstacle else None
    if further.obstacle and asked.is_limited:
        raise InputError(f"{further.obstacle} That needs a refit of every series, so do not limit this one.")
    if events is None:
        record = replace(record, layout=with_further_dates(record.layout, further))
    old, rows, stale, *revised = read_with_revisions(record, data, exog, asked.accepts)
    counts = Counter(dict(zip(("revised values", "revised series"), revised, strict=True)))

    given = old.model, old.fitted, old.history, rows.panel, old.optimiser
    if events is not None:
        new = refitted_with(
            events, replace(old, layout=rows.layout, history=old.history.with_rows(rows.panel))
        )
    else:
        fitted, history = new_rows.refitted(*given) if asked.refits_all else new_rows.updated(*given, stale)
        new = replace(old, layout=rows.layout, fitted=fitted, history=history)
    new = replace(new, charts=watch.after_update(old, new.fitted, rows.panel, asked.refits_all))
    if asked.is_limited:
        new, counts["refitted"] = _with_due_refitted(new, asked)
    layout = replace(new.layout, notes=new.layout.notes + notes_on(counts, asked))
    return replace(new, layout=layout, fitted=bounded(new.fitted, layout.bounds)), counts


def notes_on(counts: Mapping[str, int], asked: Update) -> tuple[str, ...]:
    notes = []
    if values := counts.get("revised values"):
        notes.append(f"Revised {values:,} value{'s' * (values > 1)} in {counts['revised series']:,} series.")
    if asked.is_limited:
        notes.append(f"Refitted {counts.get('refitted', 0):,} series.")
    return tuple(notes)


def _with_due_refitted(record: FitRecord, asked: Update) -> tuple[FitRecord, int]:
    is_due = watch.alarmed(record) if asked.alarmed else np.zeros(len(record.layout), bool)
    if asked.older_than is not None:
        is_due |= record.layout.lengths - record.fitted.estimated > asked.older_than
    if not len(series := whole_systems(np.flatnonzero(is_due), record.layout.width)):
        return record, 0
    fitted, history = new_rows.some_refitted(
        record.model, record.fitted, record.history, series, record.optimiser
    )
    if charts := record.charts:
        charts = ChartState(charts.charts, charts.memory.copy())
        charts.memory[:, series] = 0
    return replace(record, fitted=fitted, history=history, charts=charts), len(series)
