"""A model for `StatsForecast(models=[...])`."""

import warnings
from collections.abc import Callable
from copy import copy
from typing import Any, TypeVar

import numpy as np

import jarima
from jarima.adapters import forks, in_sample
from jarima.catalogue.specs import as_model
from jarima.engine import devices
from jarima.errors import InputError, SeriesWarning
from jarima.fitting.record import record_of

__all__ = ["Jarima"]

Level = list[float] | None
Columns = dict[str, np.ndarray]
Result = TypeVar("Result")
_CONFORMAL = ("conformal_distribution", "conformal_error")


class Jarima:
    """A jarima model, to which statsforecast hands one series at a time.

    Parameters
    ----------
    model
        Any spec of one variable, or an object from `jarima.models`.
    season_length
        The steps in a cycle.
    alias
        The name of the result's column.
    prediction_intervals
        statsforecast's `ConformalIntervals`, whose bounds then replace the model's own. statsforecast sets
        it itself where its methods are given one.
    device
        "cpu", "gpu" or "tpu". One series at a time cannot fill an accelerator, so "auto" takes the CPU
        unless the series is very long.

    Examples
    --------
    >>> from jarima import datasets
    >>> from jarima.adapters.statsforecast import Jarima
    >>> y = datasets.load("series_a")["y"].to_numpy()
    >>> model = Jarima("arima(0,1,1)").fit(y)
    >>> list(model.predict(2, level=[80]))
    ['mean', 'lo-80', 'hi-80']
    >>> model.forecast(y, 2)["mean"].round(1)
    array([17.5, 17.5])
    """

    uses_exog = True
    # These serve the objects that an earlier jarima pickled, which lack them.
    prediction_intervals: Any = None
    device = "auto"
    _errors: np.ndarray | None = None

    def __init__(
        self,
        model: Any = "auto",
        season_length: int = 1,
        alias: str = "Jarima",
        prediction_intervals: Any = None,
        device: str = "auto",
    ) -> None:
        as_model(model).check(season_length)  # Later, a fallback model would hide the mistake.
        devices.check(device, None)
        self.model, self.season_length, self.alias = model, season_length, alias
        self.prediction_intervals, self.device = prediction_intervals, device

    def __repr__(self) -> str:
        return self.alias

    def new(self) -> "Jarima":
        """A shallow copy, which statsforecast takes for each series.

        Returns
        -------
        Jarima
            The copy.
        """
        return copy(self)

    def fit(self, y: np.ndarray, X: np.ndarray | None = None) -> "Jarima":
        """Fit the model to one series.

        Parameters
        ----------
        y
            The series, (time,).
        X
            Its regressors, (time, k).

        Returns
        -------
        Jarima
            This object. Its `fit_` is the `jarima.Fit`, whose summary has the series' status.
        """
        self.fit_, self._errors = self._called(Jarima._fitted, y, X)
        return self

    def predict(self, h: int, X: np.ndarray | None = None, level: Level = None) -> Columns:
        """Forecast the series that was fitted.

        Parameters
        ----------
        h
            How many steps to forecast.
        X
            The regressors over those steps, (h, k).
        level
            The coverage of each interval, in percent.

        Returns
        -------
        dict of arrays
            The point forecast `mean`, which is jarima's median, and bounds such as `lo-80` and `hi-80`.
        """
        return self._called(Jarima._results, h, X, level, False)

    def predict_in_sample(self, level: Level = None) -> Columns:
        """The leading model's one-step forecasts, with normal intervals.

        Parameters
        ----------
        level
            The coverage of each interval, in percent.

        Returns
        -------
        dict of arrays
            `fitted`, and bounds such as `fitted-lo-80` and `fitted-hi-80`, each (time,).
        """
        return self._called(Jarima._in_sample, level)

    def forecast(
        self,
        y: np.ndarray,
        h: int,
        X: np.ndarray | None = None,
        X_future: np.ndarray | None = None,
        level: Level = None,
        fitted: bool = False,
    ) -> Columns:
        """Fit and forecast one series, and leave this object as it is.

        Parameters
        ----------
        y
            The series, (time,).
        h
            How many steps to forecast.
        X
            The series' regressors, (time, k).
        X_future
            The regressors over the horizon, (h, k).
        level
            The coverage of each interval, in percent.
        fitted
            Whether to add the columns of `predict_in_sample`.

        Returns
        -------
        dict of arrays
            The point forecast `mean`, which is jarima's median, and bounds such as `lo-80` and `hi-80`.
        """
        own = self.new()
        own.prediction_intervals = self.prediction_intervals if level else None
        return own.fit(y, X)._called(Jarima._results, h, X_future, level, fitted)

    def forward(
        self,
        y: np.ndarray,
        h: int,
        X: np.ndarray | None = None,
        X_future: np.ndarray | None = None,
        level: Level = None,
        fitted: bool = False,
    ) -> Columns:
        """Forecast with the fitted coefficients, from a series that goes on from the fitted one.

        Parameters
        ----------
        y
            The fitted series and any later values, (time,).
        h, X, X_future, level, fitted
            As for `forecast`.

        Returns
        -------
        dict of arrays
            The point forecast `mean`, which is jarima's median, and bounds such as `lo-80` and `hi-80`.
        """
        return self._called(Jarima._forward, y, h, X, X_future, level, fitted)

    def _called(self, method: Callable[..., Result], *arguments: Any) -> Result:
        """statsforecast drops an error if it has a fallback model, and files that one's numbers as ours."""
        try:
            return forks.called(method, self, *arguments)
        except Exception as error:
            text = f"jarima failed ({error}). With a fallback_model, the column {self.alias} has its numbers."
            warnings.warn(text, SeriesWarning, stacklevel=3)
            raise

    def _fitted(self, y: np.ndarray, X: np.ndarray | None) -> tuple["jarima.Fit", np.ndarray | None]:
        with warnings.catch_warnings(action="ignore", category=SeriesWarning):  # it would come once a series
            return self._fit_to(y, X), self._past_errors(y, X)

    def _fit_to(self, y: np.ndarray, X: np.ndarray | None) -> "jarima.Fit":
        return jarima.fit(y, self.model, season=self.season_length, exog=X, device=self.device)

    def _past_errors(self, y: np.ndarray, X: np.ndarray | None) -> np.ndarray | None:
        """(windows, steps) the sizes of the errors from which conformal intervals come."""
        if (wanted := self.prediction_intervals) is None:
            return None
        if wanted.method not in _CONFORMAL:
            raise InputError(
                f"The intervals' method must be {' or '.join(_CONFORMAL)}; got {wanted.method!r}."
            )
        if (windows := min(wanted.n_windows, (len(y) - 1) // wanted.h)) < 2:
            raise InputError(
                f"Conformal intervals need {2 * wanted.h + 1:,} values, and a series has {len(y):,}."
            )
        errors = []
        for stop in len(y) - wanted.h * np.arange(windows, 0, -1):
            past, ahead = slice(stop), slice(stop, stop + wanted.h)
            fit = self._fit_to(y[past], None if X is None else X[past])
            errors.append(
                fit.forecast(wanted.h, None, None if X is None else X[ahead])["forecast"] - y[ahead]
            )
        return abs(np.array(errors))

    def _forward(
        self,
        y: np.ndarray,
        h: int,
        X: np.ndarray | None,
        X_future: np.ndarray | None,
        level: Level,
        fitted: bool,
    ) -> Columns:
        seen, later = record_of(self.fit_).history.original().values, self.new()
        if not np.array_equal(y[: len(seen)], seen, equal_nan=True):
            raise InputError(
                "forward needs the fitted series and its later values. Leave out input_size, or refit."
            )
        if len(y) > len(seen):
            later.fit_ = self.fit_.update(y[len(seen) :], exog=None if X is None else X[len(seen) :])
        return later._results(h, X_future, level, fitted)

    def _results(self, h: int, X: np.ndarray | None, level: Level, fitted: bool) -> Columns:
        found = self.fit_.forecast(h, level, X)
        bounds = {name: found[f"forecast-{name}"] for name in _bounds(level)}
        if level and self._errors is not None:
            bounds = _conformal(found["forecast"], self._errors, self.prediction_intervals.method, level)
        return {"mean": found["forecast"]} | bounds | (self._in_sample(level) if fitted else {})

    def _in_sample(self, level: Level) -> Columns:
        bounds = {"fitted": 0.5} | {f"fitted-{name}": p for name, p in _bounds(level).items()}
        return dict(zip(bounds, in_sample.quantiles(self.fit_, list(bounds.values()))[:, 0], strict=True))


def _conformal(centre: np.ndarray, errors: np.ndarray, method: str, level: Level) -> Columns:
    if len(centre) > errors.shape[1]:
        raise InputError(f"Conformal intervals with h={errors.shape[1]:,} reach no further. Give a larger h.")
    errors, bounds = errors[:, : len(centre)], _bounds(level).items()
    if method == "conformal_error":
        return {
            name: centre + np.sign(p - 0.5) * np.nanquantile(errors, abs(2 * p - 1), 0) for name, p in bounds
        }
    return {name: centre + np.nanquantile(np.vstack([-errors, errors]), p, 0) for name, p in bounds}


def _bounds(level: Level) -> dict[str, float]:
    """Names and probabilities, in the order of statsforecast's columns."""
    sides = [("lo", -percent) for percent in level or []] + [("hi", percent) for percent in level or []]
    return {f"{side}-{abs(p):.12g}": 0.5 + p / 200 for side, p in sorted(sides, key=lambda pair: pair[1])}
