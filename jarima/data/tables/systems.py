"""Several targets for each id. Each is read on its own, and they become neighbouring series."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jarima.data.panel import Panel, offsets_of, ranges
from jarima.data.phrases import option
from jarima.data.tables.layout import Layout, NewRows
from jarima.errors import InputError
from jarima.validation.limits import MAX_VARIABLES


def require_systems(layout: Layout, subject: str) -> None:
    if not 2 <= layout.width <= MAX_VARIABLES:
        remedy = "" if layout.is_array else f" Name their columns in a list, with {option('target')}."
        raise InputError(
            f"{subject} is for systems of 2 to {MAX_VARIABLES} variables, not {layout.width:,}.{remedy}"
        )


def joined(parts: Sequence[tuple[Panel, Layout]], variables: tuple[str, ...]) -> tuple[Panel, Layout]:
    """From a part for each variable. They come from the same rows, so only their values differ."""
    if not variables:
        return parts[0]
    (panel, layout), k = parts[0], len(variables)
    layout = replace(
        layout.take(np.arange(len(layout)).repeat(k)),
        infinite=np.stack([own.infinite for _, own in parts], 1).ravel(),
        blank=np.stack([own.blank for _, own in parts], 1).ravel(),
        variables=variables,
    )
    lengths = panel.lengths
    offsets = offsets_of(lengths.repeat(k))
    if (lengths == lengths[0]).all():
        values = np.stack([own.values.reshape(len(panel), -1) for own, _ in parts], 1).ravel()
        exog = panel.exog.reshape(len(panel), lengths[0], panel.exog.shape[1]).repeat(k, 0)
        return layout.panel(values, offsets, exog.reshape(len(values), exog.shape[2])), layout
    values, exog = np.empty(offsets[-1]), np.empty((offsets[-1], panel.exog.shape[1]))
    for j, (own, _) in enumerate(parts):
        rows = ranges(offsets[j:-1:k], lengths)
        values[rows], exog[rows] = own.values, panel.exog
    return layout.panel(values, offsets, exog), layout


def joined_rows(parts: Sequence[NewRows], variables: tuple[str, ...]) -> NewRows:
    panel, layout = joined([(rows.panel, rows.layout) for rows in parts], variables)
    seen = [(len(parts) * rows.seen_series + j, *rows[3:]) for j, rows in enumerate(parts)]
    return NewRows(layout, panel, *map(np.concatenate, zip(*seen, strict=True)))
