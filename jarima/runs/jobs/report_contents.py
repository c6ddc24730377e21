"""Gathering what the report shows: summaries, checks, a backtest and coefficients."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from jarima.analysis.shared import batch
from jarima.backtesting import scores
from jarima.backtesting.evaluation import PastForecasts
from jarima.backtesting.windows import Backtest
from jarima.fitting.record import FitRecord
from jarima.problems.fitting import FitOptions
from jarima.problems.reading import Problem
from jarima.report import excerpts, harm, page
from jarima.report.findings import SeriesFacts
from jarima.results import statuses, tables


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
    shown = fit if ahead is None else statuses.with_out_of_range(fit, ahead)
    unknown, summary = np.full(len(layout), np.nan), tables.summary(shown.fitted, layout)
    faults, largest, outliers = [harm.of_statuses(summary["status"], summary["message"])], unknown, unknown
    if history.cleaning is not None:
        outliers = 1.0 * np.bincount(history.cleaning.outliers.series, minlength=len(layout))
    if not history.kept.all():
        notes.append("The models were saved without their history, so there are no checks or backtests.")
    else:
        errors = batch.read(fit, {})
        # A model without spread, as for a series that has ended, has only old errors, which harm no forecast.
        has_spread = fit.fitted.leading(lambda group: group.statistics.sigma2) != 0
        faults += [fault._replace(harm=fault.harm * has_spread) for fault in harm.of_errors(errors)]
        largest = errors.map(lambda block: {"largest": block.unit}, 1, constant=True).arrays["largest"]
        past = _backtest(fit, horizon, windows) if windows else past
    mase, naive_mase, held_out, further = past or Scored(unknown, unknown, None, ())
    size, finding = harm.worst([*faults, harm.of_backtest(mase, naive_mase)])
    described = (summary[name] for name in ("model", "status", "message", "n"))
    columns = SeriesFacts._make([*described, size, finding, largest, outliers, mase, naive_mase])
    terms = tables.coefficients(fit.with_errors().leaders, replace(layout, variables=()))
    terms |= {"series": terms["unique_id"]}
    return page.Contents(fit, fit.model.spec(), columns, terms, ahead, held_out, [*notes, *further])


def _backtest(fit: FitRecord, horizon: int, windows: int) -> Scored:
    problem = Problem(fit.model, fit.history.original(), excerpts.as_arrays(fit.layout))
    options = FitOptions(outliers=fit.history.cleaning is not None)
    with fit.placement.active():
        return scored(PastForecasts.made(Backtest(horizon, windows), problem, options))


def scored(past: PastForecasts) -> Scored:
    """Of its first model. Its last window is drawn, if that ends where the series does."""
    (horizon, windows, *_), first = past.asked, past.found[0]
    own, *_, naive = (scores.of_sums(each)["mase"] for each in past.sums())
    is_drawn, held_out = past.done[:, -1:] & (first.back[:, -1:] == horizon), None
    if first.steps:
        held_out = np.where(is_drawn, first.values[past.columns["forecast"]][:, -1, :horizon], np.nan)
    note = f"The backtest has {windows:,} window{'s' * (windows > 1)} of {horizon:,} steps."
    return Scored(own, naive, held_out, (note,))
