"""Reading data for a model. Each can change the other, so every verb begins here."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from jarima.catalogue.specs import as_model
from jarima.data.panel import Panel
from jarima.data.phrases import option, quoted
from jarima.data.tables.interventions import Intervention
from jarima.data.tables.layout import Layout
from jarima.data.tables.reading import read_panel
from jarima.data.tables.request import Request
from jarima.data.tables.systems import require_systems
from jarima.errors import InputError
from jarima.families.drivers.calendar import SIGNS
from jarima.families.transfer.lags import EVENT
from jarima.families.transfer.model import Input, with_inputs
from jarima.fitting.outliers.iteration import require_arima
from jarima.problems import files
from jarima.problems.requests import is_path
from jarima.protocol.model import Model

READING = (*Request._fields, *files.PLACE, "interventions", "outliers")
_STATIC_UNUSED = "Static columns serve only a model that learns from the batch, such as auto(pool=true)."
_ASKED_BY = {
    "past": ("past_exog", "Choose auto, direct or global, or make it the input of a transfer function."),
    **dict.fromkeys(SIGNS, ("signs", "Choose auto, direct, counts or global.")),
}


class Problem(NamedTuple):
    model: Model
    panel: Panel
    layout: Layout


def read_for(model: str | Model, data: Any, outliers: bool = False, **reading: Any) -> Problem:
    """An intervention that is not abrupt becomes an input, and an input that is forecast needs no future."""
    if isinstance(data, Problem):
        return data
    place = {name: reading.pop(name, None) for name in files.PLACE}
    if is_path(data) or any(value is not None for value in place.values()):
        return _read_file_for(model, data, reading | {"outliers": outliers}, place)
    if not isinstance(outliers, bool):
        raise InputError(f"outliers= must be True or False; got {outliers!r}.")
    chosen = as_model(model)
    panel, layout = read_panel(data, joint=chosen.joint, **reading)
    return for_model(chosen, Problem(chosen, panel, layout), outliers)


def for_model(chosen: Model, problem: Problem, outliers: bool) -> Problem:
    """The same data, for this model."""
    _, panel, layout = problem
    if chosen.joint:
        require_systems(layout, f"The model {chosen.spec()}")
    chosen = with_slow_events(chosen, layout.interventions.each if layout.interventions else ())
    if outliers:
        require_arima(chosen)
    chosen.check(panel.season)
    _check_kinds(chosen, layout)
    if layout.static is not None and not chosen.trains and _STATIC_UNUSED not in layout.notes:
        layout = replace(layout, notes=(*layout.notes, _STATIC_UNUSED))
    return Problem(chosen, panel, replace(layout, forecast_inputs=chosen.foreseen(layout.exog_names)))


def _read_file_for(model: str | Model, data: Any, reading: dict[str, Any], place: dict[str, Any]) -> Problem:
    from jarima.data.columns.sources import TableSource

    table, options = files.table_of(data, reading | place)
    with files.naming_columns(table):
        problem = read_for(model, table.frame, **reading | table.roles.keywords)
    layout = files.with_place(problem.layout, options)
    form = (
        layout.form
        if is_path(data)
        else layout.form and replace(layout.form, backend=TableSource(data).backend)
    )
    return problem._replace(layout=replace(layout, form=form, notes=table.notes + layout.notes))


def _check_kinds(model: Model, layout: Layout) -> None:
    """A model that does not know a kind would take the regressor for an ordinary one."""
    for name, kind in zip(layout.exog_names, layout.exog_kinds, strict=True):
        if kind in _ASKED_BY and kind not in model.regressor_kinds:
            keyword, remedy = _ASKED_BY[kind]
            raise InputError(
                f"The model {model.spec()} cannot take {quoted(name)} in {option(keyword)}. {remedy}"
            )


def with_slow_events(model: Model, events: Sequence[Intervention]) -> Model:
    slow = tuple(Input(event.name, (1, 0, 0), future=EVENT) for event in events if not event.is_abrupt)
    return with_inputs(model, slow) if slow else model


def reading_of(keywords: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in keywords.items() if name in READING}
