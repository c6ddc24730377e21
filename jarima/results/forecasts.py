"""What is asked of a forecast, and the tables that answer it."""

from typing import Any, NamedTuple

import numpy as np

from jarima.data.tables.reading import read_future
from jarima.fitting.record import FitRecord
from jarima.predict.paths import Sampling
from jarima.problems.interventions import read_further, with_further_dates
from jarima.problems.requests import LEVELS, Numbers, checked_horizon, forecast_columns
from jarima.results import ahead


def known_future(record: FitRecord, future: Any, horizon: int, interventions: Any = None) -> np.ndarray:
    """The regressors as (series, horizon, regressors), with any further dates of the interventions."""
    layout = record.layout
    return read_future(future, with_further_dates(layout, read_further(interventions, layout)), horizon)


class ForecastRequest(NamedTuple):
    horizon: int
    level: Numbers = LEVELS
    quantiles: Numbers = None
    point: str = "median"

    def checked(self, series: int = 1) -> "ForecastRequest":
        checked = self._replace(horizon=checked_horizon(self.horizon, series))
        self.columns(has_totals=False)
        return checked

    def columns(self, has_totals: bool) -> dict[str, float | None]:
        """As `forecast_columns`. Medians do not add up, so with totals the point is the mean."""
        columns = forecast_columns(self.level, self.quantiles, self.point)
        return columns | {"forecast": None} if has_totals else columns

    def table(
        self, record: FitRecord, future: np.ndarray, sampling: Sampling | None = None, keep: bool = False
    ) -> Any:
        """With `sampling`, all columns come from paths. With `keep`, arrays may stay on the device."""
        layout = record.layout
        columns = self.columns(bool(layout.totals))
        if sampling is None:
            values = ahead.quantiles(record, future, list(columns.values()), keep)
        else:
            values = ahead.quantiles_of_paths(record, future, list(columns.values()), sampling, False)
        return layout.grid(dict(zip(columns, values, strict=True)), layout.lengths)

    def sums(self, record: FitRecord, future: np.ndarray, sampling: Sampling) -> Any:
        """As `table`, for the sums from the first step to each."""
        layout = record.layout
        columns = self.columns(bool(layout.totals))
        values = ahead.quantiles_of_paths(record, future, list(columns.values()), sampling, True)
        return layout.grid(dict(zip(columns, values, strict=True)), layout.lengths)
