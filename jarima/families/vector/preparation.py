"""Systems made ready for estimation, in NumPy with lanes last: standardised, differenced and lagged."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from jarima.families.arima.preparation import GRID
from jarima.protocol.series import Series

TIME_UNIT = 128.0  # A trend's time is counted in units of this many steps.
ROUNDING = 1e-14  # A column that varies by less than this share of its largest value is constant.


class StandardisedSystem:
    """The variables and regressors of a block of systems, centred and scaled.

    `operator`, (degree + 1, k), holds each variable's differences. Only a constant can absorb centring, and
    one that is `restricted` to the cointegrating relations cannot absorb that of the regressors.
    """

    def __init__(
        self,
        series: Series,
        operator: np.ndarray,
        centred: bool,
        trimmed: bool = True,
        restricted: bool = False,
    ) -> None:
        steps = max(int(series.length.max()), 1) if trimmed else len(series.values)
        values, exog = series.system[:steps], series.exog[:steps]
        self.k, self.operator = values.shape[1], operator
        self.length, self.padded_length = series.length, len(series.values)
        self.seen = ~np.isnan(values)
        self.stationary = (operator.sum(0) != 0)[:, None]
        rows = self.seen.any(1, keepdims=True)
        self.values, centre, scale = _standardised(values, self.seen, operator, centred | ~self.stationary)
        exog, *exog_units = _standardised(
            np.where(rows, exog, np.nan), rows, np.ones((1, 1)), np.array(centred and not restricted)
        )
        self.exog_mean = _mean(exog, rows)
        self.exog = np.where(rows, exog, self.exog_mean)
        self.centre, self.scale = (
            np.concatenate([centre, exog_units[0]]),
            np.concatenate([scale, exog_units[1]]),
        )

    @cached_property
    def changes(self) -> np.ndarray:
        return differenced(self.values, self.operator)

    @cached_property
    def complete_run(self) -> np.ndarray:
        """How many complete rows end with each row, as (time, lanes)."""
        time = np.arange(len(self.values))[:, None]
        return time - np.maximum.accumulate(np.where(self.seen.all(1), -1, time))

    @property
    def constant(self) -> np.ndarray:
        return np.ones_like(self.values[:, :1])

    def rows(self, lags: np.ndarray | int) -> np.ndarray:
        """Where the differences and so many of their lags are complete."""
        return self.complete_run >= len(self.operator) + lags

    def start(self, lags: np.ndarray | int) -> np.ndarray:
        """The first step after enough complete rows to give these lags of the differences."""
        needed = len(self.operator) - 1 + lags + np.zeros_like(self.length)
        enough = self.complete_run >= needed
        return np.where(needed > 0, np.where(enough.any(0), enough.argmax(0) + 1, self.length), 0)


def differenced(values: np.ndarray, operator: np.ndarray) -> np.ndarray:
    result = values
    for lag in np.flatnonzero(operator.any(1))[1:]:
        weights = operator[lag][:, None]
        result = result + np.where(weights != 0, weights * lags_of(values, [lag])[0], 0)
    return result


def lags_of(values: np.ndarray, lags: Sequence[int], before: float = np.nan) -> list[np.ndarray]:
    reach = max(lags, default=0)
    longer = np.concatenate([np.full((reach, *values.shape[1:]), before), values])
    return [longer[reach - lag :][: len(values)] for lag in lags]


def _mean(values: np.ndarray, seen: np.ndarray) -> np.ndarray:
    return np.sum(values, 0, where=seen) / np.maximum(seen.sum(0), 1)


def _standardised(
    values: np.ndarray, seen: np.ndarray, operator: np.ndarray, centred: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The values with differences of size 1, their centre and their scale.

    The values are rounded as for one variable, so that their units cannot steer a search.
    """
    largest = np.fmax(np.fmax.reduce(values), -np.fmin.reduce(values))
    unit = 2.0 ** (np.frexp(np.where(largest > 0, largest, 1))[1] - 1)
    result = values * (1 / unit)
    centre = _mean(result, seen) * centred
    result -= centre
    differences = differenced(result, operator)
    scale = np.sqrt(_mean(differences**2, ~np.isnan(differences)))
    varies = scale > ROUNDING
    result *= np.where(varies, 1 / (GRID * scale), 0)
    np.rint(result, out=result)
    result *= GRID
    return result, centre * unit, unit * np.where(varies, scale, 1)
