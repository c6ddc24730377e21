"""The tables of a fit that a run can write, each named like the method of `Fit` that gives it."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from jarima.analysis.checking import overviews
from jarima.analysis.dynamics import interpolation
from jarima.analysis.identification import anomalies
from jarima.data.panel import ranges
from jarima.errors import InputError
from jarima.fitting import inspection
from jarima.fitting.history import require_history
from jarima.fitting.record import FitRecord
from jarima.results import effects, tables


def summary(record: FitRecord) -> Any:
    return (tables.system_summary if record.model.joint else tables.summary)(record.fitted, record.layout)


def coefficients(record: FitRecord) -> Any:
    return tables.coefficients(record.with_errors().leaders, record.layout)


def residuals(record: FitRecord) -> Any:
    require_history(record.history, "Residuals need")
    panel, y = record.history.panel(), record.history.original().values.copy()
    fitted = inspection.one_step(record.fitted, panel).mean + np.nan_to_num(y - panel.values)
    series, steps = np.repeat(np.arange(len(panel)), panel.lengths), ranges(0, panel.lengths)
    return record.layout.table(series, {"y": y, "fitted": fitted, "residual": y - fitted}, steps)


def diagnose(record: FitRecord, lags: int | None) -> Any:
    return tables.with_models(record.fitted, record.layout, overviews.diagnosis(record, lags))


def counterfactual(record: FitRecord, names: str | Sequence[str] | None = None) -> Any:
    require_history(record.history, "The path without interventions needs")
    return effects.counterfactual(record.fitted, record.layout, record.history.original(), names)


def outliers(record: FitRecord) -> Any:
    if record.history.cleaning is None:
        raise InputError("The fit did not look for outliers. Fit with outliers=True.")
    return anomalies.outlier_table(record.history.cleaning.outliers, record.layout)


TABLES: dict[str, Callable[[FitRecord], Any]] = {
    "summary": summary,
    "coefficients": coefficients,
    "residuals": residuals,
    "interpolate": interpolation.table,
    "effects": effects.effects,
    "counterfactual": counterfactual,
    "outliers": outliers,
}
