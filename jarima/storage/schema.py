"""A fit's record to and from the newest format.

Every saved name is spelt out in this package or in the catalogue, and none is taken from a class or a
field. To change what is saved, add a migration.
"""

from collections.abc import Sequence

import numpy as np

from jarima.control.running import no_state
from jarima.control.specs import as_charts, written
from jarima.data.panel import offsets_of
from jarima.data.tables.layout import Layout
from jarima.engine.bfgs import Bfgs
from jarima.engine.devices import Placement
from jarima.fitting.cleaning import Cleaning, OutlierRows
from jarima.fitting.history import History
from jarima.fitting.record import ChartState, FitRecord
from jarima.protocol.fitted import Fitted
from jarima.protocol.members import merged
from jarima.protocol.model import Model
from jarima.storage import holiday_names
from jarima.storage import layout as saved_layout
from jarima.storage import members as saved_members
from jarima.storage import models as saved_models
from jarima.storage import states as saved_states
from jarima.storage.migrations import Arrays, Saved


def to_saved(record: FitRecord) -> Saved:
    fitted, history, panel = record.fitted, record.history, record.history.panel()
    layout, layout_arrays = saved_layout.to_saved(record.layout)
    folders = {
        "layout": layout_arrays,
        "series": {"first": fitted.first, "estimated": fitted.estimated, "observed": fitted.observed},
        "history": {"values": panel.values, "exog": panel.exog, "kept": history.kept},
    }
    if history.cleaning is not None:
        folders["outliers"] = _cleaning_to_saved(history.cleaning)
    if record.charts:
        folders["charts"] = {"state": record.charts.memory}
    groups = merged(fitted.groups)
    for number, group in enumerate(groups):
        folders[f"members/{number}"] = saved_members.to_saved(group)
        folders[f"state/{number}"] = saved_states.to_saved(group.state)
    document = {
        "model": saved_models.to_saved(record.model, folders),
        "families": [saved_models.to_saved(group.family, folders) for group in groups],
        "layout": layout,
        "charts": written(record.charts.charts) if record.charts else [],
    }
    return Saved(document, folders)


def from_saved(saved: Saved, families: Sequence[type[Model]], placement: Placement) -> FitRecord:
    """`families` are the user's own classes. Arrays whose sizes disagree raise `ValueError`."""
    layout = saved_layout.from_saved(saved.document["layout"], saved.folders["layout"])
    history = _history(saved, layout)
    if layout.holidays:
        dates = saved.document["layout"]["holidays"].get("dates")
        layout = holiday_names.with_aliases(layout, layout.holidays, dates, history.panel())
    return FitRecord(
        model=saved_models.from_saved(saved.document["model"], families, saved.folders),
        layout=layout,
        fitted=_fitted(saved, families, len(layout)),
        history=history,
        charts=_charts(saved, len(layout)),
        optimiser=Bfgs(),
        placement=placement,
    )


def _fitted(saved: Saved, families: Sequence[type[Model]], count: int) -> Fitted:
    groups = [
        saved_members.from_saved(
            saved_models.from_saved(family, families, saved.folders),
            saved.folders[f"members/{number}"],
            saved.folders[f"state/{number}"],
        )
        for number, family in enumerate(saved.document["families"])
    ]
    series = saved.folders["series"]
    fitted = Fitted(
        groups=groups, first=series["first"], estimated=series["estimated"], observed=series["observed"]
    )
    if len(fitted) != count or any(group.series.max() >= count for group in groups):
        raise ValueError("its members are not those of its series")
    return fitted


def _history(saved: Saved, layout: Layout) -> History:
    past, outliers = saved.folders["history"], saved.folders.get("outliers")
    offsets = offsets_of(layout.lengths * past["kept"])
    if not offsets[-1] == len(past["values"]) == len(past["exog"]):
        raise ValueError("its history is not as long as its series")
    return History(
        pieces=(layout.panel(past["values"], offsets, past["exog"]),),
        kept=past["kept"],
        cleaning=None if outliers is None else _cleaning_from_saved(outliers),
    )


def _charts(saved: Saved, count: int) -> ChartState | None:
    if not saved.document["charts"]:
        return None
    found = ChartState(charts=as_charts(saved.document["charts"]), memory=saved.folders["charts"]["state"])
    if np.shape(found.memory) != no_state(found.charts, count).shape:
        raise ValueError("the state of its charts has the wrong size")
    return found


def _cleaning_to_saved(cleaning: Cleaning) -> Arrays:
    return {
        "series": cleaning.outliers.series,
        "step": cleaning.outliers.step,
        "kind": cleaning.outliers.kind,
        "effect": cleaning.outliers.effect,
        "statistic": cleaning.outliers.statistic,
        "changed_series": cleaning.series,
        "changed_step": cleaning.step,
        "changed_original": cleaning.original,
    }


def _cleaning_from_saved(saved: Arrays) -> Cleaning:
    return Cleaning(
        outliers=OutlierRows(
            series=saved["series"],
            step=saved["step"],
            kind=saved["kind"],
            effect=saved["effect"],
            statistic=saved["statistic"],
        ),
        series=saved["changed_series"],
        step=saved["changed_step"],
        original=saved["changed_original"],
    )
