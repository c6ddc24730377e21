"""Between the layout of a table's own series, the parts, and the one that has their totals too."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from jarima.data.columns.form import TableForm
from jarima.data.panel import Panel, offsets_of
from jarima.data.phrases import option, quoted, setting
from jarima.data.tables.layout import Layout, NewRows
from jarima.data.tables.summing import names
from jarima.data.tables.summing.sums import future_sums, latest_observations, patience_of, sums_of
from jarima.data.tables.totals import NEVER, Hierarchy, Silence, Totals
from jarima.errors import InputError

# For the parts that have ended, and for those that are late: their count, and the name of one.
Silent = list[tuple[int, str]]


def with_totals(panel: Panel, layout: Layout) -> tuple[Panel, Layout]:
    panel, whole = _joined(panel, layout, None)
    note = notes_on_counts(len(layout), len(whole) - len(layout))
    return panel, replace(whole, notes=(*whole.notes, note, *_notes_on_silence(whole)))


def _notes_on_silence(layout: Layout) -> tuple[str, ...]:
    if not (totals := layout.totals):
        return ()
    found = silent(totals.silences.take(totals.parts), lambda part: layout.name(totals.parts[part]))
    return notes_on_silence([found], totals.patience)


def of_parts(layout: Layout, parts: np.ndarray) -> Layout:
    return replace(layout.take(parts), form=layout.form and names.form_of_parts(layout.form, parts))


def new_rows(rows: NewRows, earlier: Layout) -> NewRows:
    """From the new rows of the parts."""
    panel, layout = _joined(rows.panel, rows.layout, earlier)
    layout = replace(layout, notes=layout.notes + _notes_on_silence(layout))
    parts = layout.totals.parts if layout.totals else np.arange(len(layout))
    return rows._replace(layout=layout, panel=panel, seen_series=parts[rows.seen_series])


def summed_again(panel: Panel, layout: Layout) -> tuple[Panel, Layout]:
    """The whole history with its totals worked out anew, after some values of their parts have changed."""
    if (totals := layout.totals) is None:
        return panel, layout
    last, silence = (np.full(totals.parts.size, fill) for fill in (np.nan, NEVER))
    unobserved = replace(totals, last=last, silence=silence, negative_from=np.full(len(layout), NEVER))
    return _summed(panel.take(totals.parts), layout, unobserved, layout.lengths)


def future(read: Callable[[Layout], np.ndarray], layout: Layout, totals: Totals) -> np.ndarray:
    """`read` gives the regressors of some parts. A total's are their means over the parts that go on."""
    silence = totals.silences.take(totals.parts)
    needed = totals.parts[~silence.has_ended]
    given = read(of_parts(layout, needed))
    result = np.zeros((len(totals), *given.shape[1:]))
    result[needed] = given
    sums, counts = future_sums(totals, result[totals.parts], silence)
    result[totals.sums] = sums / np.maximum(counts, 1)[:, None, None]
    return result


def arranged(layout: Layout, earlier: Layout | None = None) -> tuple[Hierarchy, Layout]:
    """The layout of all the series, in which a total begins with its longest part."""
    if layout.form is None or not layout.form.roles.id:
        raise InputError(f"{option('totals')} needs a table of several series. Name their columns as the id.")
    if (differs := np.diff(grids(layout)).any(0)).any():
        raise off_one_grid(layout.name(0), layout.name(int(differs.argmax()) + 1))
    ids, hierarchy = names.arranged(layout.form, earlier.form.ids if earlier and earlier.form else None)
    whole = replace(layout.take(hierarchy.longest(layout.lengths)), form=replace(layout.form, ids=ids))
    whole.infinite[hierarchy.sums] = whole.blank[hierarchy.sums] = 0
    if whole.static is not None:  # A total is not like its parts.
        whole.static[hierarchy.sums] = 0
    return hierarchy, whole


def _joined(panel: Panel, layout: Layout, earlier: Layout | None) -> tuple[Panel, Layout]:
    """`panel` has the steps that the parts have gained since the `earlier` layout, or all of theirs."""
    (hierarchy, whole), old = arranged(layout, earlier), earlier.totals if earlier else None
    count, known, gained = len(whole), len(earlier) if earlier else 0, whole.lengths.copy()
    if earlier:  # A total that the fit has keeps its past, whatever new parts bring.
        gained[:known] = panel.lengths[0]
        origins = earlier.origins.followed_by(whole.origins.take(slice(known, None)))
        whole = replace(whole, lengths=np.pad(earlier.lengths, (0, count - known)) + gained, origins=origins)
        if (panel.lengths > panel.lengths[0]).any():
            note = "New series have rows from before the fit's end, which the earlier totals do not count."
            whole = replace(whole, notes=(*whole.notes, note))

    def grown(field: str, size: int, fill: float) -> np.ndarray:
        own = getattr(old, field) if old else np.full(0, fill)
        return np.append(own, np.full(size - own.size, fill))

    roles = cast("TableForm", layout.form).roles
    totals = Totals(
        hierarchy.parts,
        hierarchy.parents,
        names.level_names(roles),
        (*roles.ids, *roles.groups),
        grown("last", len(layout), np.nan),
        grown("negative_from", count, NEVER),
        grown("silence", len(layout), NEVER),
        patience_of(layout.calendar),
        limits_parts=old.limits_parts if old else True,
    )
    return _summed(panel, whole, totals, gained)


def _summed(parts: Panel, layout: Layout, totals: Totals, gained: np.ndarray) -> tuple[Panel, Layout]:
    """The last `gained` steps of all the series. `totals` knows the observations before those steps."""
    last, steps = latest_observations(parts, totals.last, totals.silence)
    sums = sums_of(parts, totals, totals.last, Silence(steps, totals.patience, steps.min()).idle)

    offsets = offsets_of(gained)
    values, exog = np.empty(offsets[-1]), np.empty((offsets[-1], parts.exog.shape[1]))
    is_part = np.repeat(totals.is_part, gained)
    values[is_part], exog[is_part] = parts.values, parts.exog
    values[~is_part], exog[~is_part] = sums.rows(gained[totals.sums])

    never = np.minimum(totals.negative_from, first_negative_steps(values, offsets, layout.lengths))
    layout = replace(layout, totals=replace(totals, last=last, silence=steps, negative_from=never))
    return layout.panel(values, offsets, exog), layout


def first_negative_steps(values: np.ndarray, offsets: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """As `Totals.negative_from`, for the last steps of series of these lengths."""
    negative, result = np.flatnonzero(values < 0), np.full(lengths.size, NEVER)
    owners = np.searchsorted(offsets, negative, "right") - 1
    np.minimum.at(result, owners, lengths[owners] - (offsets[owners + 1] - negative))
    return result


def grids(layout: Layout) -> np.ndarray:
    """(4, series) numbers that are the same for series whose stamps are."""
    series, ends = np.arange(len(layout)), layout.lengths - 1
    ticks = [layout.ticks(series, ends + ahead) for ahead in range(3)]
    return np.stack([*ticks, layout.origins.rule * bool(layout.calendar.hours)])


def off_one_grid(name: str, other: str) -> InputError:
    return InputError(
        f"Series {quoted(name)} and {quoted(other)} are not on the same stamps, so they cannot be added up. "
        f"If they are open at different times, count the closed ones as zeros with {setting(absent='zero')}. "
        "Otherwise roll up to a coarser step."
    )


def notes_on_counts(parts: int, totals: int) -> str:
    return f"The {parts:,} series have {totals:,} total{'s' * (totals > 1)}. The point forecast is the mean."


def silent(silence: Silence, name: Callable[[int], str]) -> Silent:
    is_late = silence.goes_on & (silence.steps > silence.shared)
    return [(int(flags.sum()), name(int(np.argmax(flags)))) for flags in (silence.has_ended, is_late)]


def notes_on_silence(partitions: Sequence[Silent], patience: int) -> tuple[str, ...]:
    texts = (
        (
            f"are silent for more than the last {patience:,} steps",
            "They have ended: they add nothing to their totals, and their forecasts are zero.",
        ),
        (
            "lack the last steps",
            "They are taken to be late, and their latest values stand in for them in their totals. "
            f"If no row means zero, set {setting(absent='zero')}.",
        ),
    )
    notes = []
    for (fact, meaning), found in zip(texts, zip(*partitions, strict=True), strict=True):
        if names := [name for count, name in found if count]:
            count = sum(count for count, _ in found)
            notes.append(f"{count:,} series {fact}, such as {quoted(names[0])}. {meaning}")
    return tuple(notes)
