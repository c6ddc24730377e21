"""Interventions that are given after the fit, to `forecast` or to `update`."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from jarima.data.phrases import quoted
from jarima.data.tables import intervention_regressors
from jarima.data.tables.interventions import Interventions, are_given
from jarima.data.tables.layout import Layout
from jarima.errors import InputError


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
