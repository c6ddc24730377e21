"""What is asked of a forecast, and the tables that answer it, reconciled if the fit has totals."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from jarima.analysis.estimates import contributions
from jarima.data.tables.layout import Column, Labels, StepColumn
from jarima.data.tables.reading import read_future
from jarima.fitting.record import FitRecord
from jarima.predict import forecasts, joint, paths
from jarima.predict.paths import Sampling
from jarima.predict.shocks import CommonShocks
from jarima.problems.interventions import read_further, with_further_dates
from jarima.problems.requests import LEVELS, Numbers, checked_horizon, forecast_columns
from jarima.reconcile import forecasts as reconciling
from jarima.reconcile import paths as reconciled_paths
from jarima.reconcile.forecasts import Probabilities
from jarima.validation.checks import switch


def known_future(record: FitRecord, future: Any, horizon: int, interventions: Any = None) -> np.ndarray:
    """The regressors as (series, horizon, regressors), with any further dates of the interventions."""
    layout = record.layout
    return read_future(future, with_further_dates(layout, read_further(interventions, layout)), horizon)


def explanation(record: FitRecord, future: np.ndarray) -> Any:
    """The table of `Fit.explain`."""
    layout = record.layout
    found = contributions.contributions(record, layout, future)
    if layout.totals:
        found[contributions.RECONCILIATION] = quantiles(record, future, [None])[0] - sum(found.values())
    effects = np.stack(list(found.values()), 2)
    series, step, term = np.indices(effects.shape, np.int32).reshape(3, -1)
    columns: dict[str, Column] = {"term": Labels(term, list(found)), "effect": effects.ravel()}
    return layout.table(series, columns, layout.lengths[series] + step)


class ForecastRequest(NamedTuple):
    horizon: int
    level: Numbers = LEVELS
    quantiles: Numbers = None
    point: str = "median"
    cutoff_column: bool = False

    def checked(self, series: int = 1) -> "ForecastRequest":
        checked = self._replace(horizon=checked_horizon(self.horizon, series))
        self.columns(has_totals=False)
        switch("cutoff_column", self.cutoff_column)
        return checked

    def columns(self, has_totals: bool) -> dict[str, float | None]:
        return forecast_columns(self.level, self.quantiles, self.point, has_totals)

    def table(
        self, record: FitRecord, future: np.ndarray, sampling: Sampling | None = None, keep: bool = False
    ) -> Any:
        """With `sampling`, all columns come from paths. With `keep`, arrays may stay on the device."""
        layout = record.layout
        columns = self.columns(bool(layout.totals))
        if sampling is None:
            values = quantiles(record, future, list(columns.values()), keep)
        else:
            values = quantiles_of_paths(record, future, list(columns.values()), sampling, False)
        return layout.grid(dict(zip(columns, values, strict=True)), layout.lengths, self.cutoff_column)

    def sums(self, record: FitRecord, future: np.ndarray, sampling: Sampling) -> Any:
        """As `table`, for the sums from the first step to each."""
        layout = record.layout
        columns = self.columns(bool(layout.totals))
        values = quantiles_of_paths(record, future, list(columns.values()), sampling, True)
        return layout.grid(dict(zip(columns, values, strict=True)), layout.lengths, self.cutoff_column)

    def lead_time_sums(
        self, record: FitRecord, future: np.ndarray, sampling: Sampling, lead_times: np.ndarray
    ) -> Any:
        """A row a series, for the sum over its lead time. `ds` is the last step of that."""
        layout, series = record.layout, np.arange(len(lead_times))
        columns = self.columns(bool(layout.totals))
        wanted = list(columns.values())
        if layout.totals or not isinstance(sampling.shocks, CommonShocks):  # These need the whole batch.
            running = np.array(quantiles_of_paths(record, future, wanted, sampling, True))
            values = np.where(lead_times > 0, running[:, series, lead_times - 1], np.nan)
        else:
            values = joint.sums_over(record.fitted, future, wanted, sampling, lead_times)
        front: dict[str, Column] = {"cutoff": StepColumn(layout.lengths - 1)} if self.cutoff_column else {}
        found = front | {"lead_time": lead_times} | dict(zip(columns, values, strict=True))
        return layout.table(series, found, layout.lengths + lead_times - 1)


def quantiles(
    record: FitRecord, future: np.ndarray, wanted: Probabilities, keep: bool = False
) -> list[np.ndarray]:
    if totals := record.layout.totals:
        return reconciling.quantiles(totals, record.fitted, future, wanted)
    return forecasts.quantiles(record.fitted, future, wanted, keep and record.layout.width == 1)


def draw(record: FitRecord, future: np.ndarray, sampling: Sampling) -> np.ndarray:
    if totals := record.layout.totals:
        return reconciled_paths.draw(totals, record.fitted, future, sampling)
    return paths.draw(record.fitted, future, sampling)


def quantiles_of_paths(
    record: FitRecord, future: np.ndarray, wanted: Probabilities, sampling: Sampling, summed: bool
) -> list[np.ndarray]:
    """Of the values, or of their running sums.

    With totals, each series' own quantiles are moved to the reconciled mean, so few paths are held at once.
    """
    own = partial(joint.quantiles, record.fitted, future, sampling=sampling, summed=summed)
    if not (totals := record.layout.totals):
        return list(own(wanted))
    (means,), base = quantiles(record, future, [None]), reconciling.base_forecasts(totals, own, wanted)
    is_floored = reconciling.never_negative(totals)
    found = reconciling.moved(base, means.cumsum(1) if summed else means, is_floored)
    found = reconciling.nested(totals, found, is_floored)
    return [found[probability] for probability in wanted]


def covariance(record: FitRecord, future: np.ndarray, sampling: Sampling) -> np.ndarray:
    """Reconciliation moves each series' distribution, and so leaves its covariances as they are."""
    result = joint.covariance(record.fitted, future, sampling)
    if totals := record.layout.totals:
        result[totals.silences.has_ended] = 0
    return result
