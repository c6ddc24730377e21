"""Gathering what the report shows: summaries, checks, a backtest and coefficients."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from jarima.analysis.shared import batch
from jarima.backtesting.windows import Backtest, Run
from jarima.fitting.record import FitRecord
from jarima.problems.fitting import FitOptions
from jarima.problems.reading import Problem
from jarima.problems.requests import LEVELS, forecast_columns
from jarima.report import excerpts, harm, page
from jarima.report.findings import Columns
from jarima.results import out_of_range, tables


class Scored(NamedTuple):
    mase: np.ndarray  # (series,)
    naive_mase: np.ndarray
    held_out: np.ndarray | None  # (series, horizon) the forecasts of the last window
    notes: tuple[str, ...]


def gathered(
    fit: FitRecord, horizon: int, future: Any, windows: int, past: Scored | None = None
) -> page.Contents:
    layout, history, notes = excerpts.as_arrays(fit.layout), fit.history, list(fit.layout.notes)
    if (ahead := excerpts.future_if_known(future, fit.layout, horizon)) is None:
        notes.append("There are no forecasts, since the regressors' future was not given.")
    shown = fit if ahead is None else out_of_range.flagged(fit, ahead)
    unknown, summary = np.full(len(layout), np.nan), tables.summary(shown.fitted, layout)
    faults, largest, outliers = [harm.of_statuses(summary["status"])], unknown, unknown
    if history.cleaning is not None:
        outliers = 1.0 * np.bincount(history.cleaning.outliers.series, minlength=len(layout))
    if not history.kept.all():
        notes.append("The models were saved without their history, so there are no checks or backtests.")
    else:
        errors = batch.read(fit, {})
        faults += harm.of_errors(errors)
        largest = errors.map(lambda block: {"largest": block.unit}, 1, constant=True).arrays["largest"]
        past = _backtest(fit, horizon, windows) if windows else past
    mase, naive_mase, held_out, further = past or Scored(unknown, unknown, None, ())
    size, finding = harm.worst([*faults, harm.of_backtest(mase, naive_mase)])
    described = (summary[name] for name in ("model", "status", "message", "n"))
    columns = Columns._make([*described, size, finding, largest, outliers, mase, naive_mase])
    terms = tables.coefficients(fit.with_errors().leaders, replace(layout, variables=()))
    terms |= {"series": terms["unique_id"]}
    return page.Contents(fit, fit.model.spec(), columns, terms, ahead, held_out, [*notes, *further])


def _backtest(fit: FitRecord, horizon: int, windows: int) -> Scored:
    asked = Backtest(horizon, windows, None, True, LEVELS, "median")
    problem = Problem(fit.model, fit.history.original(), excerpts.as_arrays(fit.layout))
    with fit.placement.active():
        return scored(asked, asked.run(problem, FitOptions(outliers=fit.history.cleaning is not None)))


def scored(asked: Backtest, run: Run) -> Scored:
    count, windows = run.done.shape
    mase, held_out = np.full((count, 2), np.nan), np.full((count, asked.horizon), np.nan)
    if run.done.any():
        scores = asked.scored(run._replace(layout=excerpts.as_arrays(run.layout))).scores
        mase[run.done.any(1)] = scores["mase"].reshape(-1, 2)
        point = None if run.levels else forecast_columns(None, None, asked.point)["forecast"]
        held_out[run.done[:, -1]] = run.values[point][np.nonzero(run.done)[1] == windows - 1]
    note = f"The backtest has {windows:,} window{'s' * (windows > 1)} of {asked.horizon:,} steps."
    return Scored(mase[:, 0], mase[:, 1], held_out, (note,))
