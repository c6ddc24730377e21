"""Interventions as regressors, which jarima continues into the future by itself."""

from dataclasses import replace

import numpy as np

from jarima.data.panel import Panel, offsets_of, ranges
from jarima.data.tables.interventions import Interventions
from jarima.data.tables.layout import Layout


def owners_of(given: Interventions, layout: Layout) -> np.ndarray:
    """The series that each row names; -1 for a shared date, or a series that is not there."""
    if given.shared.all():
        return np.full(len(given.ids), -1)
    keys = np.arange(len(layout)) if layout.form is None else layout.form.ids.texts().to_numpy()
    keys = keys.astype(str)
    order = np.argsort(keys)
    found = order[np.minimum(np.searchsorted(keys, given.ids, sorter=order), len(keys) - 1)]
    return np.where(~given.shared & (keys[found] == given.ids), found, -1)


def onsets(given: Interventions, layout: Layout) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Every pair of a row and a series that it is for, and the step on which its date falls."""
    owners, shared = owners_of(given, layout), np.flatnonzero(given.shared)
    row = np.concatenate([np.flatnonzero(owners >= 0), np.repeat(shared, len(layout))])
    series = np.concatenate([owners[owners >= 0], np.tile(np.arange(len(layout)), len(shared))])
    return row, series, layout.calendar.steps(layout.origins.take(series), given.ticks[row])


def regressors(given: Interventions, layout: Layout, starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """(rows, events) for so many steps of each series, from its step in `starts`."""
    row, series, steps = onsets(given, layout)
    onset, offsets = steps - starts[series], offsets_of(lengths)

    def running(chosen: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        """Within each series, the sum over the onsets so far."""
        places = offsets[series[chosen]] + np.maximum(onset[chosen], 0)
        sums = np.append(0, np.bincount(places, weights, offsets[-1]).cumsum())
        return sums[1:] - np.repeat(sums[offsets[:-1]], lengths)

    result = np.empty((offsets[-1], len(given.each)))
    for k, event in enumerate(given.each):
        chosen = (given.which[row] == k) & (np.maximum(onset, 0) < lengths[series])
        if event.kind == "pulse":
            chosen &= onset >= 0
            result[:, k] = np.bincount(offsets[series[chosen]] + onset[chosen], minlength=offsets[-1])
        elif event.kind == "step":
            result[:, k] = running(chosen)
        else:
            result[:, k] = running(chosen) * (ranges(0, lengths) + 1) - running(chosen, onset[chosen])
    return result


def with_regressors(given: Interventions, panel: Panel, layout: Layout) -> tuple[Panel, Layout]:
    """`panel` holds the last steps of each of the layout's series."""
    columns = regressors(given, layout, layout.lengths - panel.lengths, panel.lengths)
    layout = replace(layout, exog_names=layout.exog_names + given.names, interventions=given)
    return layout.panel(panel.values, panel.offsets, np.column_stack([panel.exog, columns])), layout


def without_interventions(layout: Layout) -> Layout:
    if layout.interventions is None:
        return layout
    return replace(
        layout, exog_names=layout.exog_names[: -len(layout.interventions.each)], interventions=None
    )
