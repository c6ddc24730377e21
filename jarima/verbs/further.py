"""Interventions that are given after the fit, to `forecast` or to `update`."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from jarima.data.phrases import quoted
from jarima.data.tables import intervention_regressors
from jarima.data.tables.interventions import Interventions, are_given
from jarima.data.tables.layout import Layout
from jarima.errors import InputError
from jarima.fitting.history import History
from jarima.fitting.panel_fit import fit_panel
from jarima.fitting.record import FitRecord
from jarima.fitting.seasons import fit_by_season, fit_resisting_outliers
from jarima.verbs.reading import with_slow_events


class Further(NamedTuple):
    events: Interventions | None  # the fit's own and the further ones
    obstacle: str | None = None  # why the fit's coefficients and states do not serve them


def read_further(given: Any, layout: Layout) -> Further:
    known = layout.interventions
    if not are_given(given):
        return Further(known)
    from jarima.data.tables.intervention_tables import further_interventions

    layout = layout.of_variable()
    if (later := further_interventions(given, layout)) is None:
        return Further(known)
    events = later if known is None else known.followed_by(later)
    if new := later.names[len(known.each) if known else 0 :]:
        return Further(events, f"The fit has no intervention {quoted(new[0])}, so its effect is not known.")
    row, series, steps = intervention_regressors.onsets(later, layout)
    if (past := np.flatnonzero(steps < layout.lengths[series])).size:
        name, owner, step = later.names[later.which[row[past[0]]]], series[past[0]], steps[past[0]]
        return Further(
            events,
            f"The intervention {quoted(name)} falls on {layout.stamp(owner, step)}, which series "
            f"{quoted(layout.name(owner))} was fitted through without it.",
        )
    return Further(events)


def with_further_dates(layout: Layout, further: Further) -> Layout:
    if further.obstacle:
        raise InputError(
            f"{further.obstacle} Give it to update with refit=True (--refit), which estimates afresh; "
            "without that, give only later dates of the names that the fit has."
        )
    return replace(layout, interventions=further.events)


def refitted_with(events: Interventions, record: FitRecord) -> FitRecord:
    """A fresh fit of the whole history, with these events in place of the record's own."""
    plain, past = intervention_regressors.without_interventions(record.layout), record.history.original()
    # A system's variables share their regressors, which are made for its first one.
    first = np.arange(0, len(plain), plain.width)
    columns = intervention_regressors.regressors(events, plain.of_variable(), 0 * first, plain.lengths[first])
    shared = replace(past.take(first), exog=columns).take(np.arange(len(plain)) // plain.width).exog
    layout = replace(plain, exog_names=plain.exog_names + events.names, interventions=events)
    panel = layout.panel(
        past.values, past.offsets, np.column_stack([past.exog[:, : len(plain.exog_names)], shared])
    )
    new = events.each[len(record.layout.exog_names) - len(plain.exog_names) :]
    model = with_slow_events(record.model, new)
    if record.history.cleaning is None:
        fitted = fit_by_season(partial(fit_panel, model, optimiser=record.optimiser), panel)
        history = History((panel,), record.history.kept)
    else:
        fitted, history = fit_resisting_outliers(model, panel, record.optimiser)
    layout = replace(layout, forecast_inputs=model.foreseen(layout.exog_names))
    return replace(record, model=model, layout=layout, fitted=fitted, history=history)
