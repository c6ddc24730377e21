"""`Fit`: all that can be asked of fitted models."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

from jarima import limits
from jarima.analysis.checking import overviews
from jarima.analysis.dynamics import interpolation, states
from jarima.analysis.estimates import covariances
from jarima.analysis.identification import anomalies
from jarima.analysis.shared import fits
from jarima.atomic import atomic_path
from jarima.checks import whole_number
from jarima.control import watch
from jarima.control.specs import Charts
from jarima.data.panel import ranges
from jarima.data.tables.reading import read_future
from jarima.errors import InputError, SeriesWarning
from jarima.fitting import inspection
from jarima.fitting.new_rows import require_history
from jarima.fitting.record import FitRecord, HasRecord
from jarima.predict.paths import Sampling
from jarima.predict.shocks import ResampledShocks
from jarima.report.excerpts import usual_horizon
from jarima.storage import archive
from jarima.verbs import ahead, bounds, effects, printing, tables, updates
from jarima.verbs.further import read_further, with_further_dates
from jarima.verbs.requests import LEVELS, PATHS, Numbers, checked_horizon, forecast_columns
from jarima.verbs.revisions import read_with_revisions

Method = TypeVar("Method", bound=Callable[..., Any])


def _placed(method: Method) -> Method:
    """Run a method of `Fit` on the devices, and in the precision, that the fit was given."""

    @wraps(method)
    def on_devices(self: Fit, *arguments: Any, **keywords: Any) -> Any:
        with self._record.placement.active():
            return method(self, *arguments, **keywords)

    return cast(Method, on_devices)


class Fit(HasRecord):
    """Models fitted to a batch of series. Get one from `jarima.fit` or `jarima.load`; it never changes.

    Tables come back in the kind that went in; for arrays they are dicts of arrays.
    """

    def __len__(self) -> int:
        return len(self._record.layout)

    def __repr__(self) -> str:
        return printing.as_text(self._heading(), self._record)

    def _repr_html_(self) -> str:
        return printing.as_html(self._heading(), self._record)

    def _heading(self) -> str:
        counts = self.statuses()
        total = sum(counts.values())
        unit = "series" if not self._record.model.joint else "system" if total == 1 else "systems"
        return f"jarima.Fit of {self._record.model.spec()} to {total:,} {unit}: {_listed(counts)}"

    @property
    def notes(self) -> tuple[str, ...]:
        """What was decided for you while reading the data, such as which column is the target."""
        layout, wanted = self._record.layout, list(forecast_columns(LEVELS).values())
        return layout.notes + bounds.suggested(self._record, usual_horizon(layout), None, wanted)

    def statuses(self) -> dict[str, int]:
        """How many rows of the summary have each status."""
        found = (tables.by_system if self._record.model.joint else tables.by_series)(
            self._record.fitted, self._record.layout
        )
        return tables.counted(found.codes, found.statuses)

    @_placed
    def forecast(
        self,
        horizon: int,
        level: Numbers = LEVELS,
        future: Any = None,
        *,
        quantiles: Numbers = None,
        point: str = "median",
        bootstrap: bool = False,
        interventions: Any = None,
    ) -> Any:
        """`unique_id, ds, forecast`, then `forecast-lo-80, forecast-hi-80` for each level in percent.

        `future` holds the regressors' future rows. `quantiles=[0.9]` adds `forecast-q-90`.
        `point="mean"` differs from the median under a transform and in a mixture. A fit with totals
        always gives the mean.
        With `bootstrap`, all come from paths whose shocks are the leading model's residuals.
        `interventions` are further dates of those that the fit has, for this forecast only.
        """
        horizon, columns = checked_horizon(horizon, len(self)), self._columns(level, quantiles, point)
        known, asked = self._future(future, horizon, interventions), list(columns.values())
        if bootstrap:
            values = ahead.quantiles_of_paths(
                self._record, known, asked, self._sampling(PATHS, 0, True), False
            )
        else:
            values = ahead.quantiles(self._record, known, asked)
        return self._record.layout.grid(dict(zip(columns, values, strict=True)), self._record.layout.lengths)

    @_placed
    def forecast_sum(
        self,
        horizon: int,
        level: Numbers = LEVELS,
        future: Any = None,
        *,
        quantiles: Numbers = None,
        point: str = "median",
        bootstrap: bool = False,
        paths: int = PATHS,
        seed: int = 0,
        interventions: Any = None,
    ) -> Any:
        """As `forecast`, for the sum of the values from the first step to each.

        It is exact for one ARIMA without a transform, and otherwise from simulated `paths`.
        """
        horizon, columns = checked_horizon(horizon, len(self)), self._columns(level, quantiles, point)
        known, sampling = self._future(future, horizon, interventions), self._sampling(paths, seed, bootstrap)
        values = ahead.quantiles_of_paths(self._record, known, list(columns.values()), sampling, True)
        return self._record.layout.grid(dict(zip(columns, values, strict=True)), self._record.layout.lengths)

    @_placed
    def forecast_covariance(
        self, horizon: int, future: Any = None, *, paths: int = PATHS, seed: int = 0
    ) -> Any:
        """`unique_id, lead, other, covariance`, or an array (series, horizon, horizon); exact as for sums."""
        horizon = checked_horizon(horizon, checked_horizon(horizon) * len(self))
        known, sampling = (
            read_future(future, self._record.layout, horizon),
            self._sampling(paths, seed, False),
        )
        return tables.between_leads(ahead.covariance(self._record, known, sampling), self._record.layout)

    @_placed
    def simulate(
        self,
        horizon: int,
        paths: int = 100,
        seed: int = 0,
        future: Any = None,
        *,
        bootstrap: bool = False,
        interventions: Any = None,
    ) -> Any:
        """Draws from the forecast: `unique_id, ds, path, y`, or an array (series, paths, horizon)."""
        layout, sampling = self._record.layout, self._sampling(paths, seed, bootstrap, 1)
        horizon = checked_horizon(horizon, sampling.paths * len(self))
        drawn = ahead.draw(self._record, self._future(future, horizon, interventions), sampling)
        if layout.is_array:
            return layout.shaped(drawn)
        series, path, step = np.indices(drawn.shape, np.int32).reshape(3, -1)
        return layout.table(series, {"path": path, "y": drawn.ravel()}, layout.lengths[series] + step)

    def _columns(
        self, level: Numbers, quantiles: Numbers = None, point: str = "median"
    ) -> dict[str, float | None]:
        columns = forecast_columns(level, quantiles, point)
        return (
            columns | {"forecast": None} if self._record.layout.totals else columns
        )  # Medians do not add up.

    def _future(self, future: Any, horizon: int, interventions: Any) -> np.ndarray:
        layout = self._record.layout
        return read_future(future, with_further_dates(layout, read_further(interventions, layout)), horizon)

    def _sampling(self, paths: int, seed: int, bootstrap: bool, fewest: int = 2) -> Sampling:
        paths = whole_number("paths", paths, fewest, limits.MAX_OUTPUT_ROWS)
        seed = whole_number("The seed", seed, 0, 2**53)
        if not bootstrap:
            return Sampling(paths, seed)
        parts = fits.opened(self)
        return Sampling(
            paths, seed, ResampledShocks.of(fits.standardised_residuals(parts), parts.fitted, parts.panel)
        )

    def summary(self) -> Any:
        """A row a series: its leading model, `status`, `message`, `n`, `loglik`, `aicc`, `sigma2`, ...

        A model of several variables has a row a system.
        """
        return (tables.system_summary if self._record.model.joint else tables.summary)(
            self._record.fitted, self._record.layout
        )

    def candidates(self) -> Any:
        """Every member of every series' mixture, with its weight, the heaviest first."""
        return tables.candidates(self._record.fitted, self._record.layout)

    @_placed
    def coefficients(self) -> Any:
        """`unique_id, term, estimate, std_error` of the leading models. An error may be missing."""
        return tables.coefficients(self._record.with_errors().leaders, self._record.layout)

    @_placed
    def residuals(self) -> Any:
        """`unique_id, ds, y, fitted, residual` of the leading models, one step ahead.

        The effects of outliers that were taken out count as fitted.
        """
        require_history(self._record.history, "Residuals need")
        panel, y = self._record.history.panel(), self._record.history.original().values.copy()
        fitted = inspection.one_step(self._record.fitted, panel).mean + np.nan_to_num(y - panel.values)
        columns = {"y": y, "fitted": fitted, "residual": y - fitted}
        return self._record.layout.table(
            np.repeat(np.arange(len(self)), panel.lengths), columns, ranges(0, panel.lengths)
        )

    @_placed
    def covariance(self) -> Any:
        """`unique_id, term, other, covariance, correlation` of the leading models' estimates."""
        return covariances.of_estimates(self._record)

    @_placed
    def diagnose(self, lags: int | None = None) -> Any:
        """A row a series, with the p-values of ten tests of its leading model's residuals.

        `p_value` is the smallest times their number, and `worst` names that test. Bad fits have small ones.
        """
        return tables.with_models(
            self._record.fitted, self._record.layout, overviews.diagnosis(self._record, lags)
        )

    @_placed
    def states(self) -> Any:
        """`unique_id, ds, state, filtered, filtered_sd, smoothed, smoothed_sd` of the leading ARIMA models.

        State 0 is the series. State j is the forecast of its noise j steps on, were all its past known.
        """
        return states.table(self._record)

    @_placed
    def interpolate(self) -> Any:
        """`unique_id, ds, y, std_error`: the data, with their gaps filled from the leading models."""
        return interpolation.table(self._record)

    @_placed
    def effects(self) -> Any:
        """`unique_id, term, effect, long_run, delta` of interventions, holidays and regressors, with errors.

        Each comes from the heaviest member of its series that has it.
        """
        return effects.effects(self._record)

    def counterfactual(self, names: str | Sequence[str] | None = None) -> Any:
        """`unique_id, ds, y, without, effect`: the data as they would have been without the interventions."""
        require_history(self._record.history, "The path without interventions needs")
        return effects.counterfactual(
            self._record.fitted, self._record.layout, self._record.history.original(), names
        )

    def outliers(self) -> Any:
        """`unique_id, ds, kind, effect, statistic` of what `outliers=True` took out before fitting."""
        if self._record.history.cleaning is None:
            raise InputError("The fit did not look for outliers. Fit with outliers=True.")
        return anomalies.outlier_table(self._record.history.cleaning.outliers, self._record.layout)

    @_placed
    def update(
        self,
        new_rows: Any,
        refit: bool = False,
        *,
        exog: Any = None,
        interventions: Any = None,
        revisions: str = "refuse",
        alarmed: bool = False,
        older_than: int | None = None,
    ) -> Fit:
        """A new fit that has also seen `new_rows`, which may bring new series.

        The coefficients stay as they are unless `refit` is set. `exog` is only for arrays.
        `interventions` are added to the fit's own. A new name, or a date in the past, needs `refit`.
        `revisions="accept"` takes in restated values and late rows, and the new fit's `notes` count them.
        `alarmed=True` limits `refit` to the series whose charts raised an alarm since they were estimated,
        and `older_than=30` to those estimated more than 30 steps ago. With both, either reason is enough.
        """
        asked = updates.Update(refit, revisions, alarmed, older_than).checked()
        return reported(Fit(updates.updated(self._record, new_rows, asked, exog, interventions)[0]))

    @_placed
    def monitor(
        self, new_rows: Any, charts: Charts = None, *, exog: Any = None, revisions: str = "refuse"
    ) -> Any:
        """`unique_id, ds, chart, statistic` of the alarms that the one-step errors of `new_rows` raise.

        `charts` are specs or objects from `jarima.control`; by default Shewhart, EWMA and CUSUM. They go on
        from the rows that came in updates, so follow this with `update(new_rows)`.
        With `revisions="accept"` they go on from the corrected rows, which raise no alarm themselves.
        """
        accept = updates.Update(revisions=revisions).checked().accepts
        found = read_with_revisions(self._record, new_rows, exog, accept)
        return watch.alarms(found.record, found.rows, charts)

    @_placed
    def with_charts(self, charts: Charts = None) -> Fit:
        """A new fit with these as its default charts, which keeps their state through `update` and `save`."""
        return Fit(replace(self._record, charts=watch.watching(self._record, charts)))

    @_placed
    def plot(
        self,
        horizon: int | None = None,
        level: Numbers = LEVELS,
        future: Any = None,
        *,
        series: Any = None,
        last: int = 200,
        ax: Any = None,
    ) -> Any:
        """A fan chart of one series after its `last` steps, on Matplotlib axes, which it returns.

        `series` is an id, by default the first. The horizon defaults to two seasons, or 10 steps.
        """
        from jarima.plot.forecasts import fan_chart

        horizon = checked_horizon(
            usual_horizon(self._record.layout) if horizon is None else horizon, len(self)
        )
        known, last = (
            read_future(future, self._record.layout, horizon),
            whole_number("last", last, 0, limits.MAX_LENGTH),
        )
        return fan_chart(
            self._record, self._record.model.spec(), known, self._columns(level), series, last, ax
        )

    @_placed
    def report(
        self,
        path: str | os.PathLike[str],
        horizon: int | None = None,
        future: Any = None,
        *,
        windows: int = 1,
    ) -> None:
        """Write one HTML page that works offline. It runs a backtest of so many `windows`; 0 runs none."""
        from jarima.verbs import reporting

        with atomic_path(path) as local:
            reporting.write(self._record, local, horizon, future, windows)

    def save(self, path: str | os.PathLike[str], history: bool = True) -> None:
        """Write one file for `jarima.load`. Without `history` it is small, but has no residuals or refit."""
        archive.write(path, self._record if history else without_history(self._record))


def without_history(record: FitRecord) -> FitRecord:
    """Standard errors need the history, so they are computed now. Provisional series keep theirs."""
    return replace(
        record,
        charts=watch.before_losing_history(record),
        fitted=record.with_errors(),
        history=record.history.only(record.fitted.provisional),
    )


def report_statuses(counts: dict[str, int]) -> None:
    total, others = sum(counts.values()), {word: count for word, count in counts.items() if word != "ok"}
    if trouble := sum(others.values()):
        text = f"{trouble:,} of {total:,} series are not ok: {_listed(others)}. The summary says why."
        warnings.warn(text, SeriesWarning, stacklevel=4)


def reported(result: Fit) -> Fit:
    report_statuses(result.statuses())
    return result


def _listed(counts: dict[str, int]) -> str:
    return ", ".join(f"{count:,} {word}" for word, count in counts.items())
