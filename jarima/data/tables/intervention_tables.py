"""Reading the user's list of interventions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from jarima.data.calendars.clocks import Clock, read_stamps, ticks_of
from jarima.data.columns.ids import as_text, joined_text
from jarima.data.columns.roles import check_not_a_term, find
from jarima.data.columns.sources import TableSource
from jarima.data.columns.stamps import read_times
from jarima.data.panel import Panel
from jarima.data.phrases import listed, quoted
from jarima.data.tables import intervention_regressors
from jarima.data.tables.interventions import KINDS, Intervention, Interventions
from jarima.data.tables.layout import Layout
from jarima.errors import InputError

RESPONSES = ("abrupt", "gradual", "decaying")
EXAMPLE = '{"name": "strike", "ds": "2024-03-01", "kind": "step"}'


def with_interventions(given: Any, panel: Panel, layout: Layout) -> tuple[Panel, Layout]:
    """A row for a series that is not there is kept, since an update or another partition may bring it."""
    source = _without_blanks(TableSource(as_table(given)))
    if not source.names:
        return panel, replace(layout, notes=(*layout.notes, "The table of interventions is empty."))
    events = _read(source, layout)
    if len(
        absent := np.unique(
            events.ids[~events.shared & (intervention_regressors.owners_of(events, layout) < 0)]
        )
    ):
        note = f"Interventions name {len(absent):,} series that the data lack, such as {quoted(absent[0])}."
        layout = replace(layout, notes=(*layout.notes, note))
    return intervention_regressors.with_regressors(events, panel, layout)


def further_interventions(given: Any, layout: Layout) -> Interventions | None:
    """The rows that the layout does not have yet. Their `each` begins with the layout's own events."""
    source = _without_blanks(TableSource(as_table(given)))
    if not source.names:
        return None
    events = _read(source, layout)
    known = set(layout.interventions.dates() if layout.interventions else ())
    return events.take(np.flatnonzero([row not in known for row in events.dates()]))


def _blanks_as_nulls(column: pl.Series) -> pl.Series:
    if column.dtype in (pl.String, pl.Categorical, pl.Enum):
        return column.cast(pl.String).str.strip_chars().replace("", None)
    return column.fill_nan(None) if column.dtype.is_float() else column  # NaN is pandas' blank


def _without_blanks(source: TableSource) -> TableSource:
    """Spreadsheets leave rows and columns with nothing in them."""
    source.keep(source.names)
    filled = {name: _blanks_as_nulls(source.column(name)).is_not_null().to_numpy() for name in source.names}
    source.names = [name for name, rows in filled.items() if rows.any()]
    if source.names:
        source.frame = source.frame[np.flatnonzero(np.any(list(filled.values()), 0))]
    return source


def _read(source: TableSource, layout: Layout) -> Interventions:
    """From the columns `name, ds, kind`, and perhaps `response` and `unique_id`."""
    roles = layout.form.roles if layout.form else None
    columns = {key: _columns(source, [key]) for key in ("name", "ds", "kind", "response", "unique_id")}
    if roles is not None:
        columns["ds"] = columns["ds"] or _columns(source, roles.times)
        columns["unique_id"] = columns["unique_id"] or _columns(source, roles.ids)
    if strange := [name for name in source.names if not any(name in own for own in columns.values())]:
        raise InputError(f"An intervention has no {quoted(strange[0])}; it has {listed(list(columns))}.")

    def text(key: str) -> pl.Series:
        each = [source.column(name) for name in columns[key]] or [pl.Series([None] * len(source.frame))]
        try:
            each = [as_text(_blanks_as_nulls(column)) for column in each]
        except pl.exceptions.PolarsError as error:
            raise InputError(f"An intervention's {key} cannot be of the type {each[0].dtype}.") from error
        if any((column.is_null() != each[0].is_null()).any() for column in each):
            raise InputError(f"An intervention has only some of {listed(columns[key])}. Give all or none.")
        return joined_text(each) if len(each) > 1 else each[0]

    for key in ("name", "ds"):
        if text(key).has_nulls():
            raise InputError(f"Every intervention needs a {key}, as in {EXAMPLE}.")
    rows = pl.DataFrame({"name": text("name"), "kind": text("kind"), "response": text("response")})
    events = _events(rows.with_columns(pl.col("kind", "response").str.to_lowercase()), layout)
    names = [event.name for event in events]
    which = rows["name"].replace_strict(names, range(len(names)), return_dtype=pl.Int64)
    ids, ticks = text("unique_id"), ticks_in(source, columns["ds"], layout, "The dates of the interventions")
    return Interventions(
        events, which.to_numpy(), ticks, ids.is_null().to_numpy(), ids.fill_null("").to_numpy().astype(str)
    )


def _columns(source: TableSource, names: Sequence[str]) -> tuple[str, ...]:
    """All of them, or none."""
    found = tuple(filter(None, (find(name, source.names) for name in names)))
    return found if len(found) == len(names) else ()


def _events(rows: pl.DataFrame, layout: Layout) -> tuple[Intervention, ...]:
    """The layout's own events, whose further dates need not repeat their shape, and then the new ones."""
    known = {event.name: event for event in layout.interventions.each} if layout.interventions else {}
    events = dict(known)
    for name, kind, response in rows.unique(maintain_order=True).rows():
        if name in known and response is None and kind in (None, known[name].kind):
            continue
        if kind is None and name not in known:
            raise InputError(f"Every intervention needs a kind, as in {EXAMPLE}; {quoted(name)} has none.")
        if name in layout.exog_names and name not in known:
            raise InputError(f"{quoted(name)} names both a regressor and an intervention. Rename one.")
        event = _event(name, kind or known[name].kind, response or RESPONSES[0])
        if events.setdefault(name, event) != event:
            raise InputError(f"The intervention {quoted(name)} has two shapes. Give each its own name.")
    return tuple(events.values())


def _cell(value: Any) -> str | None:
    if isinstance(value, float):
        return as_text(pl.Series([value]))[0]
    return None if value is None else str(value)


def as_table(given: Any) -> Any:
    given = [given] if isinstance(given, Mapping) else given
    if isinstance(given, list | tuple) and given and all(isinstance(row, Mapping) for row in given):
        keys = dict.fromkeys(key for row in given for key in row)
        return pl.DataFrame({key: [_cell(row.get(key)) for row in given] for key in keys})
    if not isinstance(given, pl.LazyFrame) and not hasattr(given, "columns"):
        raise InputError(
            f"interventions= must be a table, or a list of dicts such as {EXAMPLE}; got {given!r}."
        )
    return given


def _event(name: str, kind: str, response: str) -> Intervention:
    for word, known, what in ((kind, KINDS, "kind"), (response, RESPONSES, "response")):
        if word not in known:
            raise InputError(f"The {what} of {quoted(name)} must be one of {listed(known)}; got {word!r}.")
    check_not_a_term([name])
    if response == "decaying" and kind == "ramp":
        raise InputError(f"{quoted(name)} is a ramp, which cannot decay. Make it gradual, or a pulse.")
    # A step that decays is a jump whose effect dies away: a pulse through the same filter.
    return Intervention(name, "pulse" if response == "decaying" else kind, response == "abrupt")


def ticks_of_dates(dates: Sequence[Any], layout: Layout, subject: str) -> np.ndarray:
    """For dates that a caller wrote out, as an intervention's may be."""
    cells = [_cell(date) for date in dates]
    if None in cells:
        raise InputError(f"{subject} have a blank among them. Give a date for each.")
    return ticks_in(TableSource(pl.DataFrame({"ds": cells})), ("ds",), layout, subject)


def ticks_in(source: TableSource, names: tuple[str, ...], layout: Layout, subject: str) -> np.ndarray:
    known = layout.form.clock if layout.form else Clock()
    try:
        times = read_times(source, names, known)
        return ticks_of(read_stamps(times.stamps, times.clock, known)[0])
    except InputError as error:
        raise InputError(f"{subject} do not suit the data: {error}") from error
