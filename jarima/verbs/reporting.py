"""Gathering what the report shows: summaries, checks, a backtest and coefficients."""

from __future__ import annotations

import os
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from jarima import limits
from jarima.analysis.checking import overviews
from jarima.atomic import atomic_path
from jarima.checks import whole_number
from jarima.errors import SeriesWarning
from jarima.fitting.record import FitRecord
from jarima.report import excerpts, page
from jarima.report.findings import Columns
from jarima.verbs import tables
from jarima.verbs.reading import Problem
from jarima.verbs.requests import LEVELS, checked_horizon
from jarima.verbs.windows import Backtest


def write(
    fit: FitRecord, path: str | os.PathLike[str], horizon: int | None, future: Any, windows: int
) -> None:
    horizon = checked_horizon(
        excerpts.usual_horizon(fit.layout) if horizon is None else horizon, len(fit.layout)
    )
    windows = whole_number("windows", windows, 0, limits.MAX_WINDOWS)
    with (
        atomic_path(Path(path).expanduser()) as temporary,
        temporary.open("w", encoding="utf-8", errors="replace") as file,
    ):
        with warnings.catch_warnings(action="ignore", category=SeriesWarning):  # the page says all that
            contents = _gathered(fit, horizon, future, windows)
        file.write(page.render(contents))


def _gathered(fit: FitRecord, horizon: int, future: Any, windows: int) -> page.Contents:
    layout, history, notes = excerpts.as_arrays(fit.layout), fit.history, list(fit.layout.notes)
    count, held_out = len(layout), None
    if (ahead := excerpts.future_if_known(future, fit.layout, horizon)) is None:
        notes.append("There are no forecasts, since the regressors' future was not given.")
    found: dict[str, Any] = {name: np.full(count, np.nan) for name in Columns._fields}
    found |= {"worst": np.full(count, "", object)} | tables.summary(fit.fitted, layout)
    if history.cleaning is not None:
        found["outliers"] = 1.0 * np.bincount(history.cleaning.outliers.series, minlength=count)
    if not history.kept.all():
        notes.append("The models were saved without their history, so there are no checks or backtests.")
    else:
        checks = layout.table(None, overviews.diagnosis(fit, None))
        found |= {name: checks[name] for name in ("p_value", "worst", "largest_residual")}
        if windows:
            found["mase"], found["naive_mase"], held_out = _backtest(fit, horizon, windows)
            notes.append(
                f"The backtest holds out the last {windows * horizon:,} steps, {horizon:,} at a time."
            )
    terms = tables.coefficients(fit.with_errors().leaders, replace(layout, variables=()))
    columns = Columns(*(found[name] for name in Columns._fields))
    return page.Contents(
        fit, fit.model.spec(), columns, terms | {"series": terms["unique_id"]}, ahead, held_out, notes
    )


def _backtest(fit: FitRecord, horizon: int, windows: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """By series: the MASE of the model and of a naive forecast, and the forecasts of the last window."""
    layout, place = excerpts.as_arrays(fit.layout), fit.placement
    asked = Backtest(horizon, fit.model, windows, None, True, LEVELS, "median")
    problem = Problem(fit.model, fit.history.original(), layout)
    resists = fit.history.cleaning is not None
    run = asked.run(problem, outliers=resists, device=place.platform, precision=place.precision)
    mase, held_out = np.full((len(layout), 2), np.nan), np.full((len(layout), horizon), np.nan)
    if run.done.any():
        mase[run.done.any(1)] = asked.scored(run).scores["mase"].reshape(-1, 2)
        held_out[run.done[:, -1]] = run.values[None if layout.totals else 0.5][
            np.nonzero(run.done)[1] == windows - 1
        ]
    return mase[:, 0], mase[:, 1], held_out
