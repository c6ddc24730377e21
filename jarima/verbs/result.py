"""`Fit`: all that can be asked of fitted models."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import wraps
from typing import TYPE_CHECKING, Any, Generic, Literal, TypeVar, cast, overload

import numpy as np

from jarima.analysis.dynamics import interpolation, states
from jarima.analysis.estimates import contributions, covariances
from jarima.analysis.shared import fits
from jarima.control import watch
from jarima.control.specs import Charts
from jarima.data.tables.kinds import Columns, DeviceColumns, Frame, Kind_co, Table
from jarima.data.tables.reading import read_future
from jarima.filesystem.atomic import atomic_path
from jarima.fitting import inspection
from jarima.fitting.record import FitRecord, HasRecord
from jarima.predict.paths import Sampling
from jarima.predict.shocks import ResampledShocks
from jarima.problems.lead_times import lead_times
from jarima.problems.requests import LEVELS, PATHS, Numbers, checked_horizon, forecast_columns
from jarima.report.excerpts import usual_horizon
from jarima.results import bounds, by_name, effects, forecasts, printing, statuses, tables
from jarima.storage import archive, pickles
from jarima.updating.revisions import read_with_revisions
from jarima.updating.update import UpdateOptions, updated, with_newcomers
from jarima.validation import limits
from jarima.validation.checks import whole_number
from jarima.verbs.device_arrays import check_on_device, on_first_device

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Method = TypeVar("Method", bound=Callable[..., Any])


def _placed(method: Method) -> Method:
    """Run a method of `Fit` on the devices, and in the precision, that the fit was given."""

    @wraps(method)
    def on_devices(self: Fit, *arguments: Any, **keywords: Any) -> Any:
        with self._record.placement.active():
            return method(self, *arguments, **keywords)

    return cast(Method, on_devices)


class Fit(HasRecord, Generic[Kind_co]):
    """Models fitted to a batch of series. Get one from `jarima.fit` or `jarima.load`; it never changes.

    Tables come back in the kind that went in, which a type names as in `Fit[polars.DataFrame]`. For arrays
    they are dicts of arrays, in which `unique_id` and `ds` count from 0. A system's tables, other than its
    summary, also have a column `variable`.

    Under a mixture such as "auto", a series' leading model is its heaviest member. `len(fit)` is the number
    of series.

    Examples
    --------
    >>> import jarima
    >>> fit = jarima.fit(jarima.datasets.load("series_a"), "arima(0,1,1)")
    >>> len(fit), fit.forecast(2)["ds"].to_list()
    (1, [198, 199])
    """

    def __len__(self) -> int:
        return len(self._record.layout)

    def __repr__(self) -> str:
        return printing.as_text(self._heading(), self._record)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _record=pickles.upgraded(state["_record"]))

    def _repr_html_(self) -> str:
        return printing.as_html(self._heading(), self._record)

    def _heading(self) -> str:
        counts = self.statuses()
        total = sum(counts.values())
        unit = "series" if not self._record.model.joint else "system" if total == 1 else "systems"
        return f"jarima.Fit of {self._record.model.spec()} to {total:,} {unit}: {statuses.listed(counts)}"

    @property
    def notes(self) -> tuple[str, ...]:
        """What was decided for you while reading the data, such as which column is the target.

        Returns
        -------
        tuple of str
            Sentences, which also tell of revisions and limited refits, and may suggest `bounds`.

        Examples
        --------
        >>> import jarima
        >>> data = jarima.datasets.load("series_a")
        >>> jarima.fit(data.rename({"y": "sales"}), "arima(0,1,1)").notes
        ("Using column 'sales' as target.",)
        """
        layout, wanted = self._record.layout, list(forecast_columns(LEVELS).values())
        return layout.notes + bounds.suggested(self._record, None, wanted)

    def statuses(self) -> dict[str, int]:
        """How many rows of the summary have each status.

        Returns
        -------
        dict
            The count of each status that occurs, the commonest first.

        Examples
        --------
        >>> import jarima
        >>> fit = jarima.fit(jarima.datasets.load("series_a"), "arima(0,1,1)")
        >>> fit.statuses()
        {'ok': 1}
        """
        return statuses.counted(self._record)

    @overload
    def forecast(
        self,
        horizon: int,
        level: Numbers = ...,
        future: Any = ...,
        *,
        quantiles: Numbers = ...,
        point: str = ...,
        bootstrap: bool = ...,
        interventions: Any = ...,
        cutoff_column: bool = ...,
        on_device: Literal[False] = ...,
    ) -> Kind_co: ...

    @overload
    def forecast(
        self: Fit[Columns],
        horizon: int,
        level: Numbers = ...,
        future: Any = ...,
        *,
        quantiles: Numbers = ...,
        point: str = ...,
        bootstrap: bool = ...,
        interventions: Any = ...,
        cutoff_column: bool = ...,
        on_device: Literal[True],
    ) -> DeviceColumns: ...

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
        cutoff_column: bool = False,
        on_device: bool = False,
    ) -> Kind_co | DeviceColumns:
        """Forecast every series, with prediction intervals.

        Parameters
        ----------
        horizon
            How many steps to forecast, from the end of each series.
        level
            The coverage of each prediction interval in percent, from 1 to below 100: one number, several, or
            None for no interval. The 80% interval runs from the 10% quantile to the 90% quantile.
        future
            The regressors over the horizon, if there are any: a table with their columns, the id and the
            time. For arrays it is (horizon,), (horizon, k) or (series, horizon, k).
        quantiles
            Probabilities between 0 and 1, each of which adds a column.
        point
            Whether `forecast` is the "median" or the "mean". They differ where the distribution is skewed, as
            under a transform or in a mixture. With `totals` it is always the mean.
        bootstrap
            Whether all columns come from 2,000 paths whose shocks are the leading model's residuals.
        interventions
            Further dates of the fit's interventions, as `name` and `ds`, for this call only.
        cutoff_column
            Whether to add `cutoff`, the last step that the forecast saw, for `jarima.score`.
        on_device
            For a fit to an array: whether the results are JAX arrays on the fit's device, in its precision.

        Returns
        -------
        table or dict of arrays
            A row for each series and step: `unique_id`, the time `ds`, and the point `forecast`. Each level
            adds its lower and upper bound, as in `forecast-lo-80, forecast-hi-80`, and the quantile 0.9 adds
            `forecast-q-90`. Arrays give a dict without `unique_id` and `ds`, whose values are
            (series, horizon), or (horizon,) for one series.

        Examples
        --------
        >>> import jarima
        >>> fit = jarima.fit(jarima.datasets.load("series_a"), "arima(0,1,1)")
        >>> fit.forecast(2, level=None, quantiles=[0.9])["forecast-q-90"].round(2).to_list()
        [17.91, 17.93]
        """
        check_on_device(on_device, self._record.layout.is_array)
        asked = forecasts.ForecastRequest(horizon, level, quantiles, point, cutoff_column).checked(len(self))
        record, known = self._future(future, asked.horizon, interventions)
        found = asked.table(
            record, known, _sampling(record, PATHS, 0, True) if bootstrap else None, on_device
        )
        return on_first_device(found, self._record.placement) if on_device else found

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
        lead_time: Any = None,
        cutoff_column: bool = False,
    ) -> Kind_co:
        """Forecast the sum of the values from the first step to each, or over a lead time.

        It is exact where the model is linear in normal shocks, as one ARIMA without a transform or bounds is.
        Otherwise, and with `bootstrap`, it comes from simulated paths.

        Parameters
        ----------
        horizon
            How many steps to forecast, from the end of each series.
        level, future, quantiles, point
            As for `forecast`.
        bootstrap
            Whether to simulate with shocks that are drawn from the leading model's residuals.
        paths
            How many paths to simulate where the result is not exact.
        seed
            It sets the paths, which without `bootstrap` do not depend on the other series.
        interventions
            Further dates of the fit's interventions, as `name` and `ds`, for this call only.
        lead_time
            The steps to sum over, up to the horizon: a number, one for each row of the summary, or a column.
            That is the one which `jarima.fit` was given as `lead_time`, or else one of `future`.
        cutoff_column
            Whether to add `cutoff`, the last step that the forecast saw, for `jarima.score`.

        Returns
        -------
        table or dict of arrays
            `unique_id, ds, forecast`, then bounds and quantiles as from `forecast`. All describe the sum
            from the first step to `ds`. With `lead_time` there is one row a series, and that column.

        Examples
        --------
        >>> import jarima
        >>> fit = jarima.fit(jarima.datasets.load("series_a"), "arima(0,1,1)")
        >>> fit.forecast_sum(2)["forecast"].round(1).to_list()
        [17.5, 35.0]
        >>> fit.forecast_sum(2, lead_time=2, quantiles=[0.95])["forecast-q-95"].round(1).to_list()
        [35.9]
        """
        asked = forecasts.ForecastRequest(horizon, level, quantiles, point, cutoff_column).checked(len(self))
        record, known = self._future(future, asked.horizon, interventions)
        sampling = _sampling(record, paths, seed, bootstrap)
        sampling = sampling if bootstrap else Sampling.common(sampling.paths, sampling.seed)
        if lead_time is None:
            return asked.sums(record, known, sampling)
        steps = lead_times(lead_time, record.layout, asked.horizon, future)
        return asked.lead_time_sums(record, known, sampling, steps)

    @_placed
    def explain(self, horizon: int, future: Any = None) -> Kind_co:
        """Each mean forecast as a level, seasons, holidays and regressors that add up to it.

        All are in the data's units. A regressor's effect is measured from its recent median, which for a
        promotion is usually none.

        Parameters
        ----------
        horizon
            How many steps to forecast, from the end of each series.
        future
            As for `forecast`.

        Returns
        -------
        table or dict of arrays
            `unique_id, ds, term, effect`. The terms are "level", a season such as "season 7", "holidays",
            each regressor and intervention by its name, and with `totals` "reconciliation".

        Examples
        --------
        >>> import jarima
        >>> fit = jarima.fit(jarima.datasets.load("airline"), "seasonal_naive")
        >>> [(term, round(effect)) for _, _, term, effect in fit.explain(1).rows()]
        [('level', 476), ('season 12', -59)]
        """
        horizon = checked_horizon(horizon, len(self) * contributions.count(self._record.layout))
        return forecasts.explanation(*self._future(future, horizon, None))

    @overload
    def forecast_covariance(
        self: Fit[Columns], horizon: int, future: Any = ..., *, paths: int = ..., seed: int = ...
    ) -> np.ndarray: ...

    @overload
    def forecast_covariance(
        self: Fit[Frame], horizon: int, future: Any = ..., *, paths: int = ..., seed: int = ...
    ) -> Frame: ...

    @_placed
    def forecast_covariance(
        self, horizon: int, future: Any = None, *, paths: int = PATHS, seed: int = 0
    ) -> Table | np.ndarray:
        """The covariances between the forecast errors at different leads, exact where `forecast_sum` is.

        Parameters
        ----------
        horizon
            How many steps to forecast, from the end of each series.
        future
            The regressors over the horizon, if there are any: a table with their columns, the id and the
            time. For arrays it is (horizon,), (horizon, k) or (series, horizon, k).
        paths
            How many paths to simulate where the result is not exact.
        seed
            The same seed and batch give the same paths.

        Returns
        -------
        table or array
            `unique_id, lead, other, covariance`, where both leads count from 1. Arrays give an array
            (series, horizon, horizon), or (horizon, horizon) for one series.

        Examples
        --------
        >>> import jarima
        >>> fit = jarima.fit(jarima.datasets.load("series_a"), "arima(0,1,1)")
        >>> fit.forecast_covariance(2)["covariance"].round(2).to_list()
        [0.1, 0.03, 0.03, 0.11]
        """
        horizon = checked_horizon(horizon, checked_horizon(horizon) * len(self))
        known, sampling = (
            read_future(future, self._record.layout, horizon),
            _sampling(self._record, paths, seed, False),
        )
        return tables.between_leads(forecasts.covariance(self._record, known, sampling), self._record.layout)

    @overload
    def simulate(
        self: Fit[Columns],
        horizon: int,
        paths: int = ...,
        seed: int = ...,
        future: Any = ...,
        *,
        bootstrap: bool = ...,
        interventions: Any = ...,
    ) -> np.ndarray: ...

    @overload
    def simulate(
        self: Fit[Frame],
        horizon: int,
        paths: int = ...,
        seed: int = ...,
        future: Any = ...,
        *,
        bootstrap: bool = ...,
        interventions: Any = ...,
    ) -> Frame: ...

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
    ) -> Table | np.ndarray:
        """Draw random paths from the distribution of the forecast.

        Parameters
        ----------
        horizon
            How many steps to forecast, from the end of each series.
        paths
            How many to draw for each series.
        seed
            The same seed and batch give the same paths.
        future
            The regressors over the horizon, if there are any: a table with their columns, the id and the
            time. For arrays it is (horizon,), (horizon, k) or (series, horizon, k).
        bootstrap
            Whether to simulate with shocks that are drawn from the leading model's residuals.
        interventions
            Further dates of the fit's interventions, as `name` and `ds`, for this call only.

        Returns
        -------
        table or array
            `unique_id, ds, path, y`, where `path` counts from 0. Arrays give an array
            (series, paths, horizon), or (paths, horizon) for one series.

        Examples
        --------
        >>> import jarima
        >>> fit = jarima.fit(jarima.datasets.load("series_a"), "arima(0,1,1)")
        >>> fit.simulate(2, paths=2).select("path", "ds").rows()
        [(0, 198), (0, 199), (1, 198), (1, 199)]
        """
        horizon = checked_horizon(horizon, _sampling(self._record, paths, seed, False, 1).paths * len(self))
        record, known = self._future(future, horizon, interventions)
        layout, drawn = (
            record.layout,
            forecasts.draw(record, known, _sampling(record, paths, seed, bootstrap, 1)),
        )
        if layout.is_array:
            return layout.shaped(drawn)
        series, path, step = np.indices(drawn.shape, np.int32).reshape(3, -1)
        return layout.table(series, {"path": path, "y": drawn.ravel()}, layout.lengths[series] + step)

    def _future(self, future: Any, horizon: int, interventions: Any) -> tuple[FitRecord, np.ndarray]:
        """The record with any series that only the future has, and the regressors."""
        record = with_newcomers(self._record, future, horizon)
        known = forecasts.known_future(record, future, horizon, interventions)
        statuses.warn_out_of_range(record, known)
        return record, known

    def summary(self) -> Kind_co:
        """A row for each series, or for each system under a model of several variables.

        Returns
        -------
        table or dict of arrays
            `unique_id`; the leading `model`; its `status`, which `message` explains; the observations `n`,
            and the `n_used` in the likelihood; `loglik, aic, aicc, bic`; the shocks' variance `sigma2`; and
            the leading model's `weight`. A system's `sigma2` is the determinant of its shocks' covariance.

        Examples
        --------
        >>> import jarima
        >>> fit = jarima.fit(jarima.datasets.load("series_a"), "arima(0,1,1)")
        >>> fit.summary().select("model", "status", "n").row(0)
        ('arima(0,1,1)', 'ok', 197)
        """
        return by_name.summary(self._record)

    def candidates(self) -> Kind_co:
        """Every member of every series' mixture, the heaviest first. A single model has the weight 1.

        Returns
        -------
        table or dict of arrays
            `unique_id, model, weight, loglik, aicc, sigma2`.

        Examples
        --------
        >>> import jarima
        >>> fit = jarima.fit(jarima.datasets.load("series_a"), "arima(0,1,1)")
        >>> fit.candidates().select("model", "weight").rows()
        [('arima(0,1,1)', 1.0)]
        """
        return tables.candidates(self._record.fitted, self._record.layout)

    @_placed
    def coefficients(self) -> Kind_co:
        """The estimates of the leading models.

        Returns
        -------
        table or dict of arrays
            `unique_id, term, estimate, std_error`. An error may be missing, as that of a fixed term is.

        Examples
        --------
        >>> import jarima
        >>> fit = jarima.fit(jarima.datasets.load("series_a"), "arima(0,1,1)")
        >>> _, term, estimate, error = fit.coefficients().row(0)
        >>> term, round(estimate, 2), round(error, 2)
        ('ma1', -0.7, 0.06)
        """
        return by_name.coefficients(self._record)

    @_placed
    def residuals(self) -> Kind_co:
        """The leading models' forecasts one step ahead, and their errors. It needs the history.

        The effects of outliers that were taken out count as fitted.

        Returns
        -------
        table or dict of arrays
            `unique_id, ds, y, fitted, residual`, where `residual` is `y - fitted`. Both are missing for the
            rows that start the differences.

        Examples
        --------
        >>> import jarima
        >>> fit = jarima.fit(jarima.datasets.load("series_a"), "arima(0,1,1)")
        >>> round(fit.residuals()["residual"][-1], 2)
        -0.15
        """
        return by_name.residuals(self._record)

    @_placed
    def covariance(self) -> Kind_co:
        """The covariances of the leading models' estimates. It needs the history.

        Returns
        -------
        table or dict of arrays
            `unique_id, term, other, covariance, correlation`, with a row for each ordered pair of terms.

        Examples
        --------
        >>> import jarima
        >>> fit = jarima.fit(jarima.datasets.load("series_a"), "arima(0,1,1)")
        >>> fit.covariance()["covariance"].round(4).to_list()
        [0.0042]
        """
        return covariances.of_estimates(self._record)

    @_placed
    def diagnose(self, lags: int | None = None) -> Kind_co:
        """Ten tests of the residuals of each series' leading model. It needs the history.

        Parameters
        ----------
        lags
            How many lags the first four tests take. By default 10 or two seasons and at most a fifth of the
            series, but more where the model's coefficients need them.

        Returns
        -------
        table or dict of arrays
            `unique_id, model, status` as in the summary; `check`, which is "ok" or says why no test could
            run; the number `n` of residuals; `p_value`, which is the smallest p-value times the number of
            tests, at most 1; `worst`, the name of that test; the p-values `ljung_box, box_pierce,
            pena_rodriguez, mcleod_li, score, cumulative_periodogram, turning_point, difference_sign, rank,
            jarque_bera`; and the `largest_residual` in standard deviations. A bad fit has a small
            `p_value`.

        Examples
        --------
        >>> import jarima
        >>> fit = jarima.fit(jarima.datasets.load("series_a"), "arima(0,1,1)")
        >>> fit.diagnose().select("check", "n", "worst").row(0)
        ('ok', 196, 'score')
        """
        return by_name.diagnose(self._record, lags)

    @_placed
    def states(self) -> Kind_co:
        """The filtered and smoothed states of the leading ARIMA models. It needs the history.

        State 0 is the series. State j is the forecast of its noise j steps on, were all its past known.

        Returns
        -------
        table or dict of arrays
            `unique_id, ds, state, filtered, filtered_sd, smoothed, smoothed_sd`. A filtered state is given
            the observations up to `ds`, and a smoothed one is given all of them.

        Examples
        --------
        >>> import jarima
        >>> fit = jarima.fit(jarima.datasets.load("series_a"), "arima(0,1,1)")
        >>> fit.states()["filtered"].tail(2).round(2).to_list()
        [17.4, 0.5]
        """
        return states.table(self._record)

    @_placed
    def interpolate(self) -> Kind_co:
        """The data, with each gap filled from all the observations of its series.

        It needs the history, an ARIMA or transfer function model, and any regressors at the gaps.

        Returns
        -------
        table or dict of arrays
            `unique_id, ds, y, std_error`. The error is 0 where `y` was observed.

        Examples
        --------
        >>> import jarima
        >>> data = jarima.datasets.load("series_a")
        >>> fit = jarima.fit(data.filter(data["ds"] != 100), "arima(0,1,1)")
        >>> _, ds, y, error = fit.interpolate().row(99)
        >>> ds, round(y, 2), round(error, 2)
        (100, 16.78, 0.29)
        """
        return interpolation.table(self._record)

    @_placed
    def effects(self) -> Kind_co:
        """The effects of interventions, holidays and regressors, on the scale of the model's transform.

        Each comes from the heaviest member of its series that has it. A fit without any is refused.

        Returns
        -------
        table or dict of arrays
            `unique_id, term, effect, std_error, long_run, long_run_std_error, delta, delta_std_error`.
            `effect` is the first response, `long_run` is where the response ends, and `delta` is the rate of
            one that is gradual or decays.

        Examples
        --------
        >>> import jarima
        >>> data = jarima.datasets.load("series_a")
        >>> change = {"name": "change", "ds": 100, "kind": "step"}
        >>> fit = jarima.fit(data, "arima(0,1,1)", interventions=[change])
        >>> fit.effects()["effect"].round(2).to_list()
        [-0.05]
        """
        return effects.effects(self._record)

    def counterfactual(self, names: str | Sequence[str] | None = None) -> Kind_co:
        """The data as they would have been without the interventions. It needs the history.

        Parameters
        ----------
        names
            The intervention, or interventions, to take out. By default all of them.

        Returns
        -------
        table or dict of arrays
            `unique_id, ds, y, without, effect`, where `effect` is `y - without`.

        Examples
        --------
        >>> import jarima
        >>> data = jarima.datasets.load("series_a")
        >>> change = {"name": "change", "ds": 100, "kind": "step"}
        >>> fit = jarima.fit(data, "arima(0,1,1)", interventions=[change])
        >>> fit.counterfactual()["effect"][98:101].round(2).to_list()
        [0.0, -0.05, -0.05]
        """
        return by_name.counterfactual(self._record, names)

    def outliers(self) -> Kind_co:
        """What `outliers=True` took out before fitting. A fit without that keyword is refused.

        Returns
        -------
        table or dict of arrays
            `unique_id, ds, kind, effect, statistic`. The `kind` is "AO" for an additive outlier, "LS" for a
            level shift and "TC" for a temporary change. `effect` is on the scale of the model's transform,
            and `statistic` is the effect over its standard error.

        Examples
        --------
        >>> import jarima
        >>> data = jarima.datasets.load("series_a")
        >>> data[99, "y"] = 25.0
        >>> jarima.fit(data, "arima(0,1,1)", outliers=True).outliers().select("ds", "kind").rows()
        [(100, 'AO')]
        """
        return by_name.outliers(self._record)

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
    ) -> Fit[Kind_co]:
        """Take in new rows. A table may also bring new series, which are fitted.

        A series whose model is a stand-in, such as one that was `too_short`, is fitted afresh.

        Parameters
        ----------
        new_rows
            A table with the columns that were fitted, or for arrays an array (series, steps).
        refit
            Whether to estimate again on the whole history. Otherwise the coefficients stay as they are.
        exog
            The regressors of the new rows, only for arrays.
        interventions
            Events to add to the fit's own. A new name, or a date in the past, needs a refit of every series.
        revisions
            Whether to "refuse" or "accept" restated values and late rows. The new fit's `notes` count them.
        alarmed
            Whether to limit `refit` to the series whose charts raised an alarm since they were estimated.
        older_than
            Limits `refit` to the series estimated more than so many steps ago. With `alarmed` too, either
            reason is enough.

        Returns
        -------
        Fit
            A new fit that has also seen the rows.

        Examples
        --------
        >>> import jarima
        >>> data = jarima.datasets.load("series_a")
        >>> fit = jarima.fit(data[:-1], "arima(0,1,1)")
        >>> fit.update(data[-1:]).summary()["n"].to_list()
        [197]
        """
        asked = UpdateOptions(refit, revisions, alarmed, older_than).checked()
        return reported(Fit(updated(self._record, new_rows, asked, exog, interventions).record))

    @_placed
    def monitor(
        self, new_rows: Any, charts: Charts = None, *, exog: Any = None, revisions: str = "refuse"
    ) -> Kind_co:
        """The alarms that the one-step errors of new rows raise on control charts.

        The charts go on from the rows that came in updates, so follow this with `update(new_rows)`.

        Parameters
        ----------
        new_rows
            A table with the columns that were fitted, or for arrays an array (series, steps).
        charts
            Specs or objects from `jarima.control`. By default those of `with_charts`, or else Shewhart, EWMA
            and CUSUM.
        exog
            The regressors of the new rows, only for arrays.
        revisions
            Whether to "refuse" or "accept" restated values and late rows. The charts then go on from the
            corrected rows, which raise no alarm themselves.

        Returns
        -------
        table or dict of arrays
            `unique_id, ds, chart, statistic`, with a row for each alarm.

        Examples
        --------
        >>> import jarima
        >>> data = jarima.datasets.load("series_a")
        >>> fit = jarima.fit(data[:-1], "arima(0,1,1)")
        >>> fit.monitor(data[-1:].with_columns(y=20.0), "shewhart").select("ds", "chart").rows()
        [(197, 'shewhart')]
        """
        accept = UpdateOptions(revisions=revisions).checked().accepts
        found = read_with_revisions(self._record, new_rows, exog, accept)
        return watch.alarms(found.record, found.rows, charts)

    @_placed
    def with_charts(self, charts: Charts = None) -> Fit[Kind_co]:
        """Choose the charts that `monitor` takes by default.

        Parameters
        ----------
        charts
            Specs or objects from `jarima.control`. By default the fit's own, or else Shewhart, EWMA and
            CUSUM.

        Returns
        -------
        Fit
            A new fit, which keeps the charts' state through `update` and `save`.

        Examples
        --------
        >>> import jarima
        >>> data = jarima.datasets.load("series_a")
        >>> fit = jarima.fit(data[:-1], "arima(0,1,1)")
        >>> fit.with_charts("cusum").monitor(data[-1:].with_columns(y=20.0))["chart"].to_list()
        ['cusum']
        """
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
        ax: Axes | None = None,
    ) -> Axes:
        """A fan chart of one series and its forecast. It needs the `plot` extra.

        Parameters
        ----------
        horizon
            How many steps to forecast. By default two seasons up to 48 steps, or 10 steps without a season,
            and at most half the median length of the series.
        level, future
            As for `forecast`.
        series
            The id of the series to draw, or its row in an array, or `(id, variable)` in a system. By default
            the first.
        last
            How many of the past steps to draw.
        ax
            The Matplotlib axes to draw on. By default a new figure.

        Returns
        -------
        Axes
            Those that were drawn on.

        Examples
        --------
        >>> import jarima
        >>> fit = jarima.fit(jarima.datasets.load("series_a"), "arima(0,1,1)")
        >>> fit.plot(2).get_title("left")
        'series_a: arima(0,1,1)'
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
            self._record,
            self._record.model.spec(),
            known,
            forecasts.ForecastRequest(horizon, level).columns(bool(self._record.layout.totals)),
            series,
            last,
            ax,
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
        """Write one HTML page that works offline, with the forecasts and the series that are in doubt.

        Parameters
        ----------
        path
            The file to write.
        horizon
            How many steps to forecast. By default two seasons up to 48 steps, or 10 steps without a season,
            and at most half the median length of the series.
        future
            As for `forecast`. If the regressors need it and it is not given, the page has no forecasts.
        windows
            How many windows the page's backtest has, each of which fits every series again. 0 runs none.

        Examples
        --------
        >>> import jarima
        >>> fit = jarima.fit(jarima.datasets.load("series_a"), "arima(0,1,1)")
        >>> from pathlib import Path
        >>> fit.report("report.html", 2, windows=0)
        >>> Path("report.html").exists()
        True
        """
        from jarima.runs.jobs.report import Report

        with atomic_path(path) as local, local.open("w", encoding="utf-8", errors="replace") as file:
            file.write(Report(horizon, windows).text(self._record, future))

    def save(self, path: str | os.PathLike[str], history: bool = True) -> None:
        """Write one file for `jarima.load`. It holds no code, and appears whole or not at all.

        Parameters
        ----------
        path
            The file, or its s3://, gs:// or abfs:// address.
        history
            Whether to keep the observations. Without them the file is small, and the fit still forecasts,
            simulates, updates and lists its coefficients, but has no residuals, refit or revisions.

        Examples
        --------
        >>> import jarima
        >>> fit = jarima.fit(jarima.datasets.load("series_a"), "arima(0,1,1)")
        >>> fit.save("models.jarima")
        >>> jarima.load("models.jarima").forecast(2)["ds"].to_list()
        [198, 199]
        """
        archive.write(path, self._record if history else archive.without_history(self._record))


def reported(result: Fit) -> Fit:
    statuses.warn(result.statuses())
    return result


def _sampling(record: FitRecord, paths: int, seed: int, bootstrap: bool, fewest: int = 2) -> Sampling:
    paths = whole_number("paths", paths, fewest, limits.MAX_OUTPUT_ROWS)
    seed = whole_number("The seed", seed, 0, 2**53)
    if not bootstrap:
        return Sampling(paths, seed)
    parts = fits.opened(record)
    residuals = fits.standardised_residuals(parts)
    residuals[inspection.left_out(parts.fitted, parts.panel)] = np.nan
    return Sampling(paths, seed, ResampledShocks.of(residuals, parts.fitted, parts.panel))
