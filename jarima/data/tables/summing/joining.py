"""Between the layout of a table's own series, the parts, and the one that has their totals too."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from jarima.data.panel import Panel, offsets_of
from jarima.data.phrases import option, quoted
from jarima.data.tables.layout import Layout, NewRows
from jarima.data.tables.summing import names
from jarima.data.tables.summing.sums import sums_of
from jarima.data.tables.totals import NEVER, Totals
from jarima.errors import InputError


def with_totals(panel: Panel, layout: Layout) -> tuple[Panel, Layout]:
    panel, whole = _joined(panel, layout, None)
    count = len(whole) - len(layout)
    note = (
        f"The {len(layout):,} series have {count:,} total{'s' * (count > 1)}. The point forecast is the mean."
    )
    return panel, replace(whole, notes=(*whole.notes, note))


def of_parts(layout: Layout, totals: Totals) -> Layout:
    return replace(layout.take(totals.parts), form=layout.form and names.form_of_parts(layout.form, totals))


def new_rows(rows: NewRows, earlier: Layout) -> NewRows:
    """From the new rows of the parts."""
    panel, layout = _joined(rows.panel, rows.layout, earlier)
    parts = layout.totals.parts if layout.totals else np.arange(len(layout))
    return rows._replace(layout=layout, panel=panel, seen_series=parts[rows.seen_series])


def future(of_parts: np.ndarray, totals: Totals) -> np.ndarray:
    """The totals' regressors are the means over their parts that have begun."""
    has_begun = ~np.isnan(totals.last)[:, None, None]
    result = totals.summed(of_parts * has_begun) / np.maximum(totals.summed(1.0 * has_begun), 1)
    result[totals.parts] = of_parts
    result[totals.sums] = np.where(np.isnan(of_parts).any(0), np.nan, result[totals.sums])
    return result


def _joined(panel: Panel, layout: Layout, earlier: Layout | None) -> tuple[Panel, Layout]:
    """`panel` has the steps that the parts have gained since the `earlier` layout, or all of theirs."""
    if layout.form is None or not layout.form.roles.id:
        raise InputError(f"{option('totals')} needs a table of several series. Name their columns as the id.")
    _check_one_grid(layout)
    old = earlier.totals if earlier else None
    found = names.arranged(layout.form, (old, earlier.form.ids) if old and earlier and earlier.form else None)
    count, known = len(found.ids.keys), len(earlier) if earlier else 0

    # A total begins with its longest part. One that the fit has keeps its past, whatever new parts bring.
    longest, by_length = np.empty(count, np.int64), np.argsort(layout.lengths, kind="stable")
    longest[found.parts] = np.arange(len(layout))
    for parents in found.parents:
        own, first = np.unique(parents[by_length[::-1]], return_index=True)
        longest[own] = by_length[::-1][first]
    whole = layout.take(longest)
    gained, notes = whole.lengths.copy(), layout.notes
    if earlier and old:
        gained[:known] = panel.lengths[0]
        origins = earlier.origins.followed_by(whole.origins.take(slice(known, None)))
        whole = replace(whole, lengths=np.pad(earlier.lengths, (0, count - known)) + gained, origins=origins)
        if (panel.lengths > panel.lengths[0]).any():
            notes += (
                "New series have rows from before the fit's end, which the earlier totals do not count.",
            )

    last = np.pad(
        old.last if old else [], (0, len(layout) - (len(old.last) if old else 0)), constant_values=np.nan
    )
    never = np.pad(
        old.negative_from if old else np.empty(0, np.int64), (0, count - known), constant_values=NEVER
    )
    totals = Totals(names.level_names(layout.form), found.columns, found.parts, found.parents, last, never)
    sums = sums_of(panel, np.searchsorted(totals.sums, totals.parents), totals.sums.size, last)

    offsets = offsets_of(gained)
    values, exog = np.empty(offsets[-1]), np.empty((offsets[-1], panel.exog.shape[1]))
    is_part = np.repeat(totals.level == len(totals.parents), gained)
    is_live = np.arange(sums.values.shape[1], 0, -1) <= gained[totals.sums, None]
    values[is_part], exog[is_part] = panel.values, panel.exog
    values[~is_part], exog[~is_part] = sums.values[is_live], sums.exog[is_live]

    negative = np.flatnonzero(values < 0)
    owners = np.searchsorted(offsets, negative, "right") - 1
    np.minimum.at(never, owners, whole.lengths[owners] - (offsets[owners + 1] - negative))
    whole.infinite[totals.sums] = whole.blank[totals.sums] = 0
    whole = replace(
        whole, form=replace(layout.form, ids=found.ids), totals=replace(totals, last=sums.last), notes=notes
    )
    return whole.panel(values, offsets, exog), whole


def _check_one_grid(layout: Layout) -> None:
    series, ends = np.arange(len(layout)), layout.lengths - 1
    ticks = np.stack([layout.ticks(series, ends + ahead) for ahead in range(3)])
    differs = (ticks != ticks[:, :1]).any(0)
    if layout.calendar.hours:
        differs |= layout.origins.rule != layout.origins.rule[0]
    if differs.any():
        raise InputError(
            f"Series {quoted(layout.name(0))} and {quoted(layout.name(int(differs.argmax())))} are not on "
            "the same stamps, so they cannot be added up. If they are open at different times, count the "
            "closed ones as zeros with absent='zero' (--absent zero). Otherwise roll up to a coarser step."
        )
