"""Between the layout of a table's own series, the parts, and the one that has their totals too."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from jarima.data.panel import Panel, offsets_of
from jarima.data.phrases import option, quoted, setting
from jarima.data.tables.layout import Layout, NewRows
from jarima.data.tables.summing import names
from jarima.data.tables.summing.sums import latest_observations, patience_of, sums_of
from jarima.data.tables.totals import NEVER, Totals, has_ended
from jarima.errors import InputError


def with_totals(panel: Panel, layout: Layout) -> tuple[Panel, Layout]:
    panel, whole = _joined(panel, layout, None)
    return panel, replace(whole, notes=(*whole.notes, note_on_counts(len(layout), len(whole) - len(layout))))


def note_on_counts(parts: int, totals: int) -> str:
    return f"The {parts:,} series have {totals:,} total{'s' * (totals > 1)}. The point forecast is the mean."


def of_parts(layout: Layout, parts: np.ndarray) -> Layout:
    return replace(layout.take(parts), form=layout.form and names.form_of_parts(layout.form, parts))


def new_rows(rows: NewRows, earlier: Layout) -> NewRows:
    """From the new rows of the parts."""
    panel, layout = _joined(rows.panel, rows.layout, earlier)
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
    is_over = totals.ended()[totals.parts, 0]
    given = read(of_parts(layout, totals.parts[~is_over]))
    own = np.zeros((len(totals.parts), *given.shape[1:]))
    own[~is_over] = given
    goes_on = (~is_over & (totals.silence != NEVER))[:, None, None]
    result = totals.summed(own * goes_on) / np.maximum(totals.summed(goes_on), 1)
    result[totals.parts] = own
    result[totals.sums] = np.where(np.isnan(own).any(0), np.nan, result[totals.sums])
    return result


def _joined(panel: Panel, layout: Layout, earlier: Layout | None) -> tuple[Panel, Layout]:
    """`panel` has the steps that the parts have gained since the `earlier` layout, or all of theirs."""
    if layout.form is None or not layout.form.roles.id:
        raise InputError(f"{option('totals')} needs a table of several series. Name their columns as the id.")
    check_one_grid(layout)
    old = earlier.totals if earlier else None
    found = names.arranged(layout.form, earlier.form.ids if earlier and earlier.form else None)
    count, known = len(found.ids.keys), len(earlier) if earlier else 0

    # A total begins with its longest part. One that the fit has keeps its past, whatever new parts bring.
    longest, by_length = np.empty(count, np.int64), np.argsort(layout.lengths, kind="stable")
    longest[found.parts] = np.arange(len(layout))
    for parents in found.parents:
        own, first = np.unique(parents[by_length[::-1]], return_index=True)
        longest[own] = by_length[::-1][first]
    whole = replace(layout.take(longest), form=replace(layout.form, ids=found.ids))
    gained = whole.lengths.copy()
    if earlier:
        gained[:known] = panel.lengths[0]
        origins = earlier.origins.followed_by(whole.origins.take(slice(known, None)))
        whole = replace(whole, lengths=np.pad(earlier.lengths, (0, count - known)) + gained, origins=origins)
        if (panel.lengths > panel.lengths[0]).any():
            note = "New series have rows from before the fit's end, which the earlier totals do not count."
            whole = replace(whole, notes=(*whole.notes, note))

    def grown(field: str, size: int, fill: float) -> np.ndarray:
        own = getattr(old, field) if old else np.full(0, fill)
        return np.append(own, np.full(size - own.size, fill))

    totals = Totals(
        names.level_names(layout.form),
        found.columns,
        found.parts,
        found.parents,
        grown("last", len(layout), np.nan),
        grown("negative_from", count, NEVER),
        grown("silence", len(layout), NEVER),
        patience_of(layout.calendar),
    )
    whole.infinite[totals.sums] = whole.blank[totals.sums] = 0
    panel, whole = _summed(panel, whole, totals, gained)
    return panel, replace(whole, notes=whole.notes + _notes_on_silence(whole))


def _summed(parts: Panel, layout: Layout, totals: Totals, gained: np.ndarray) -> tuple[Panel, Layout]:
    """The last `gained` steps of all the series. `totals` knows the observations before those steps."""
    last, silence = latest_observations(parts, totals.last, totals.silence)
    idle = silence * has_ended(silence, totals.patience, silence.min())
    sums = sums_of(parts, np.searchsorted(totals.sums, totals.parents), totals.sums.size, totals.last, idle)

    offsets = offsets_of(gained)
    values, exog = np.empty(offsets[-1]), np.empty((offsets[-1], parts.exog.shape[1]))
    is_part = np.repeat(totals.level == len(totals.parents), gained)
    values[is_part], exog[is_part] = parts.values, parts.exog
    values[~is_part], exog[~is_part] = sums.rows(gained[totals.sums])

    never = np.minimum(totals.negative_from, first_negative_steps(values, offsets, layout.lengths))
    layout = replace(layout, totals=replace(totals, last=last, silence=silence, negative_from=never))
    return layout.panel(values, offsets, exog), layout


def first_negative_steps(values: np.ndarray, offsets: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """As `Totals.negative_from`, for the last steps of series of these lengths."""
    negative, result = np.flatnonzero(values < 0), np.full(lengths.size, NEVER)
    owners = np.searchsorted(offsets, negative, "right") - 1
    np.minimum.at(result, owners, lengths[owners] - (offsets[owners + 1] - negative))
    return result


def _notes_on_silence(layout: Layout) -> tuple[str, ...]:
    if not (totals := layout.totals):
        return ()
    is_over = totals.ended()[totals.parts, 0]
    is_late = (totals.silence > totals.silence.min()) & (totals.silence != NEVER) & ~is_over
    texts = (
        f"are silent for more than the last {totals.patience:,} steps, such as {{}}. They have ended: they "
        "add nothing to their totals, and their forecasts are zero.",
        "lack the last steps, such as {}. They are taken to be late, and their latest values stand in for "
        f"them in their totals. If no row means zero, set {setting(absent='zero')}.",
    )
    return tuple(
        f"{flags.sum():,} series {text.format(quoted(layout.name(totals.parts[flags.argmax()])))}"
        for flags, text in zip((is_over, is_late), texts, strict=True)
        if flags.any()
    )


def check_one_grid(layout: Layout) -> None:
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
