"""An sktime forecaster, with the `sktime` extra."""

from typing import Any

import numpy as np

import jarima
from jarima.adapters import in_sample
from jarima.data.tables.layout import NewRows
from jarima.data.tables.reading import read_new_rows, read_panel
from jarima.errors import InputError
from jarima.fitting.record import record_of
from jarima.validation.checks import optional

__all__ = ["JarimaForecaster"]

_sktime = optional("sktime.forecasting.base", "sktime", "JarimaForecaster")
_pandas = optional("pandas", "sktime", "JarimaForecaster")
_FRAMES = ["pd.DataFrame", "pd-multiindex", "pd_multiindex_hier"]


class JarimaForecaster(_sktime.BaseForecaster):  # type: ignore[name-defined]
    """Fits all series of a panel or hierarchy as one batch, and forecasts them from its last time.

    Parameters
    ----------
    model : str or jarima model, default="auto"
        Any spec of one variable.
    sp : int, optional
        The season, which otherwise comes from the time index.

    Examples
    --------
    >>> import pandas as pd
    >>> from jarima.adapters.sktime import JarimaForecaster
    >>> y = pd.Series([3.0, 5, 4, 6, 5, 7, 9, 8])
    >>> JarimaForecaster("arima(0,1,0)").fit(y).predict([1, 2]).round(6).tolist()
    [8.0, 8.0]
    """

    _tags = {  # noqa: RUF012
        "authors": "jarima",
        "maintainers": "jarima",
        "y_inner_mtype": _FRAMES,
        "X_inner_mtype": _FRAMES,
        "requires-fh-in-fit": False,
        "capability:insample": True,
        "capability:pred_int": True,
        "capability:pred_int:insample": True,
        "capability:missing_values": True,
        "capability:categorical_in_X": False,
        "capability:non_contiguous_X": False,
        "capability:update": True,
    }

    def __init__(self, model: Any = "auto", sp: int | None = None) -> None:
        self.model, self.sp = model, sp
        super().__init__()

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Two small models, for sktime's checks.

        Parameters
        ----------
        parameter_set
            The name of a set. Every name gives the same one.

        Returns
        -------
        list of dict
            The constructor's keywords for each model.
        """
        return [{"model": "arima(1,0,0)"}, {"model": "arima(1,0,0)", "sp": 2}]

    def _fit(self, y: Any, X: Any, fh: Any) -> "JarimaForecaster":
        self._keys = y.index.droplevel(-1).unique() if y.index.nlevels > 1 else None
        self._columns, self._index_names, self._end = y.columns, y.index.names, self.cutoff
        self._regressors = None if X is None else X.columns
        first = self._steps(y.index.get_level_values(-1)).min()
        season = self.sp or _season_of(y.index.get_level_values(-1).unique().sort_values())
        exog = self._exog(X, first, 0)
        self.fit_ = jarima.fit(self._array(y, first, 0)[..., 0], self.model, season=season, exog=exog)
        return self

    def _update(self, y: Any, X: Any = None, update_params: bool = True) -> "JarimaForecaster":
        """A value for a time that was seen replaces the one that the fit has. A blank leaves it."""
        layout, steps = record_of(self.fit_).layout, self._steps(y.index.get_level_values(-1))
        last, first = max(int(steps.max()), 0), 1 - int(layout.lengths[0])
        if steps.min() < first:
            raise InputError(f"{y.index[steps.argmin()]} is before the data that were fitted. Fit again.")
        rows = read_new_rows(self._array(y, 1, last)[..., 0], layout, self._exog(X, 1, last))
        if (start := int(steps.min())) <= 0:
            past, exog = self._array(y, start, 0)[..., 0], self._exog(X, start, 0)
            series, step = np.nonzero(~np.isnan(past))
            known = record_of(self.fit_).history.original()
            own = known.exog[known.offsets[series] + step + start - first]
            own = own if exog is None else np.where(np.isnan(exog[series, step]), own, exog[series, step])
            rows = NewRows(rows.layout, rows.panel, series, step + start - first, past[series, step], own)
        self.fit_ = self.fit_.update(rows, update_params, revisions="accept")
        # sktime moves its cutoff back to the end of a correction, though the fit still has all that follows.
        self._end = self.cutoff if last else self._end
        self._set_cutoff(self._end)
        return self

    def _predict(self, fh: Any, X: Any) -> Any:
        return self._forecast(fh, X, None, self._columns)

    def _predict_quantiles(self, fh: Any, X: Any, alpha: list[float]) -> Any:
        return self._forecast(fh, X, alpha, self._get_columns(method="predict_quantiles", alpha=alpha))

    def _forecast(self, fh: Any, X: Any, alpha: list[float] | None, columns: Any) -> Any:
        times = fh.to_absolute_index(self.cutoff)
        steps, wanted = self._steps(times), [0.5] if alpha is None else alpha
        values = np.full((len(wanted), len(self.fit_), len(steps)), np.nan)
        if (is_ahead := steps > 0).any():
            found = self.fit_.forecast(
                int(steps.max()), None, self._exog(X, 1, steps.max()), quantiles=wanted
            )
            values[..., is_ahead] = [
                found[f"forecast-q-{100 * p:.12g}"][:, steps[is_ahead] - 1] for p in wanted
            ]
        if (is_seen := ~is_ahead & (steps > -record_of(self.fit_).layout.lengths[0])).any():
            values[..., is_seen] = in_sample.quantiles(self.fit_, wanted)[..., steps[is_seen] - 1]
        index = times.rename(self._index_names[-1])
        if self._keys is not None:
            pairs = self._keys.to_frame(index=False).merge(times.to_frame(False, "\0"), how="cross")
            index = _pandas.MultiIndex.from_frame(pairs, names=self._index_names)
        return _pandas.DataFrame(values.reshape(len(wanted), -1).T, index, columns)

    def _steps(self, times: Any) -> np.ndarray:
        """Counted from the last time that the fit has seen."""
        distinct = times.unique().sort_values()
        horizon = _sktime.ForecastingHorizon(distinct, is_relative=False, freq=self._end)
        return horizon.to_relative(self._end).to_numpy()[distinct.get_indexer(times)]

    def _array(self, frame: Any, first: int, last: int) -> np.ndarray:
        """(series, steps from `first` to `last`, columns), with gaps where the frame has no row."""
        steps, keys = self._steps(frame.index.get_level_values(-1)), self._keys
        series = np.zeros(len(frame), int) if keys is None else keys.get_indexer(frame.index.droplevel(-1))
        if (series < 0).any():
            raise InputError(f"{frame.index[series.argmin()]} is not in a series that was fitted. Fit again.")
        result = np.full((1 if keys is None else len(keys), last - first + 1, frame.shape[1]), np.nan)
        inside = (first <= steps) & (steps <= last)
        result[series[inside], steps[inside] - first] = frame.to_numpy(float)[inside]
        return result

    def _exog(self, X: Any, first: int, last: int) -> np.ndarray | None:
        if X is None or self._regressors is None:
            return None
        return self._array(X[self._regressors], first, last)


def _season_of(times: Any) -> int:
    if not isinstance(times, _pandas.DatetimeIndex | _pandas.PeriodIndex):
        return 1
    return read_panel(_pandas.Series(0.0, times))[1].season
