"""The way in: tables and arrays to panels. Polars is only imported once there is a table."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import narwhals as nw
import numpy as np

from jarima.data.panel import Panel
from jarima.data.phrases import listed, option, quoted
from jarima.data.tables import arrays, holiday_regressors, intervention_regressors, systems
from jarima.data.tables.cleaning import no_future
from jarima.data.tables.intervention_regressors import without_interventions
from jarima.data.tables.interventions import are_given
from jarima.data.tables.layout import Layout, NewRows
from jarima.data.tables.request import UNBOUNDED, Request
from jarima.errors import InputError

__all__ = ["KnownFuture", "NewRows", "read_future", "read_new_rows", "read_panel", "with_future_series"]
_NAMING_COLUMNS = "id", "time", "target", "available", "lead_time", "static", "past_exog"


class KnownFuture(NamedTuple):
    """What `read_future` gave, for a later call with the same layout and horizon."""

    regressors: np.ndarray


def read_panel(
    data: Any, *, interventions: Any = None, joint: bool = False, copy: bool = True, **keywords: Any
) -> tuple[Panel, Layout]:
    """The numbers of a table or array, and all else about it. The panel's arrays may be read-only.

    `keywords` are the fields of `Request`. With `joint`, an array holds systems. Without `copy`, the panel
    may share the caller's array.
    """
    request = Request(**keywords).checked()
    if _is_table(data):
        from jarima.data.tables import long

        parts = [
            holiday_regressors.with_holidays(*part, request.whole.holidays)
            for part in long.read_panels(data, request)
        ]
    elif named := [f"{name}=" for name in _NAMING_COLUMNS if getattr(request, name) is not None]:
        raise InputError(
            f"Keywords such as {named[0]} name columns, but the data are a "
            f"{type(data).__name__}. Leave them out, or give a pandas, Polars or Arrow table."
        )
    elif request.holidays is not None:
        raise InputError("holidays= needs dates, and an array has none. Give a table, or a pandas Series.")
    elif request.has_totals:
        raise InputError("totals= names columns, and an array has none. Give a table.")
    elif joint:
        parts = arrays.read_systems(data, request)
    else:
        parts = [arrays.read_panel(data, request, copy)]
    parts = [(panel, _with_bounds(layout, panel.values, request.bounds)) for panel, layout in parts]
    if request.signs:
        parts = [_with_signs(*part, request.signs) for part in parts]
    if are_given(interventions):
        from jarima.data.tables.intervention_tables import with_interventions

        parts = [with_interventions(interventions, *part) for part in parts]
    form = parts[0][1].form
    if form is not None and form.roles.totals is not None and not request.whole.is_summed_apart:
        from jarima.data.tables.summing.joining import with_totals

        return with_totals(*parts[0])
    numbered = tuple(f"y{j + 1}" for j in range(len(parts) * joint))
    return systems.joined(parts, numbered if form is None else form.roles.variables)


def _with_bounds(layout: Layout, values: np.ndarray, bounds: tuple[float, float]) -> Layout:
    if bounds != UNBOUNDED and (outside := np.count_nonzero((values < bounds[0]) | (values > bounds[1]))):
        note = f"{outside:,} values lie outside the bounds. They were fitted as they are."
        layout = replace(layout, notes=(*layout.notes, note))
    return replace(layout, bounds=bounds)


def _with_signs(panel: Panel, layout: Layout, signs: Mapping[str, int]) -> tuple[Panel, Layout]:
    numbers = [
        name for name, kind in zip(layout.exog_names, layout.exog_kinds, strict=True) if kind == "number"
    ]
    if strange := [name for name in signs if name not in numbers]:
        raise InputError(
            f"{option('signs')} names {quoted(strange[0])}, which is not among the numbers of "
            f"{option('exog')}: "
            f"{listed(numbers) or 'there are none'}."
        )
    layout = replace(layout, signs=tuple((name, int(signs[name])) for name in numbers if name in signs))
    return replace(panel, exog_kinds=layout.exog_kinds), layout


def with_future_series(future: Any, layout: Layout, horizon: int) -> Layout:
    """With a series of no steps for each id that only `future` has. A fit with totals gains none."""
    if (
        future is None
        or layout.form is None
        or not layout.form.roles.id
        or layout.totals
        or not _is_table(future)
    ):
        return layout
    from jarima.data.tables import later

    return later.with_future_series(future, layout, layout.form, horizon)


def read_future(future: Any, layout: Layout, horizon: int) -> np.ndarray:
    """The regressors over the horizon, as (series, horizon, regressors)."""
    if isinstance(future, KnownFuture):
        return future.regressors
    if layout.totals and layout.exog_names:
        from jarima.data.tables.summing import joining

        return joining.future(lambda parts: read_future(future, parts, horizon), layout, layout.totals)
    if layout.variables:
        return read_future(future, layout.of_variable(), horizon).repeat(layout.width, 0)
    if layout.interventions is not None:
        dated = intervention_regressors.regressors(
            layout.interventions, layout, layout.lengths, np.full(len(layout), horizon)
        )
        given = read_future(future, without_interventions(layout), horizon)
        return np.concatenate([given, dated.reshape(len(layout), horizon, -1)], 2)
    if layout.holidays is not None and layout.holidays.names:
        dated = holiday_regressors.regressors(
            layout.holidays, layout, layout.lengths, np.full(len(layout), horizon)
        )
        given = read_future(future, holiday_regressors.without_holidays(layout), horizon)
        return np.concatenate([given, dated.reshape(len(layout), horizon, -1)], 2)
    columns = layout.form.roles.known_ahead if layout.form else layout.exog_names
    needed = [name for name in columns if name not in layout.forecast_inputs]
    if not columns or (future is None and not needed):
        return no_future(layout, horizon)
    if future is None:
        last = layout.lengths[0] + horizon - 1
        raise InputError(
            f"The model has the regressors {listed(needed)}, so it needs their future values: for "
            f"series {layout.name(0)!r}, from {layout.stamp(0, layout.lengths[0])} to "
            f"{layout.stamp(0, last)}. Give them with {option('future')}."
        )
    if layout.form is None or not _is_table(future):
        if layout.form is not None and len(layout) > 1:
            raise InputError("The model was fitted to a table, so future= must be a table too.")
        return arrays.read_future(future, layout, horizon)
    from jarima.data.tables import later

    if nw.dependencies.is_pandas_series(future):
        future = future.to_frame()
    return later.read_future(future, layout, layout.form, horizon)


def read_new_rows(data: Any, layout: Layout, exog: Any = None) -> NewRows:
    """Rows that continue a fit's series or start new ones. `exog` is for arrays, which have no columns."""
    if layout.totals:
        from jarima.data.tables.summing import joining

        return joining.new_rows(
            read_new_rows(data, joining.of_parts(layout, layout.totals.parts), exog), layout
        )
    if layout.variables:
        each = (
            arrays.new_values(data, layout)
            if layout.is_array and not _is_table(data)
            else [data] * layout.width
        )
        parts = [read_new_rows(rows, layout.of_variable(j), exog) for j, rows in enumerate(each)]
        return systems.joined_rows(parts, layout.variables)
    if layout.interventions is not None:
        rows = read_new_rows(data, without_interventions(layout), exog)
        panel, grown = intervention_regressors.with_regressors(layout.interventions, rows.panel, rows.layout)
        return rows._replace(layout=grown, panel=panel)
    if layout.holidays is not None and (names := layout.holidays.names):
        rows = read_new_rows(data, holiday_regressors.without_holidays(layout), exog)
        holidays = replace(rows.layout.holidays or layout.holidays, names=names)
        panel, grown = holiday_regressors.with_regressors(holidays, rows.panel, rows.layout)
        return rows._replace(layout=grown, panel=panel)
    if layout.form is None:
        if _is_table(data) and not nw.dependencies.is_pandas_series(data):
            raise InputError("The model was fitted to an array, so new values must be an array too.")
        return arrays.read_new_rows(data, layout, exog)
    if not _is_table(data) or exog is not None:
        raise InputError(
            "The model was fitted to a table, so new rows must be one table with the columns "
            f"{listed(layout.form.roles.names)}."
        )
    from jarima.data.tables import later

    return later.read_new_rows(data, layout, layout.form)


def _is_table(data: Any) -> bool:
    if nw.dependencies.is_pandas_series(data):
        return True
    if isinstance(data, np.ndarray | list | tuple):
        return False
    if (arrow := nw.dependencies.get_pyarrow()) and isinstance(data, arrow.RecordBatch):
        return True
    try:
        return isinstance(nw.from_native(data, pass_through=True), nw.DataFrame | nw.LazyFrame)
    except nw.exceptions.DuplicateError:
        return True
