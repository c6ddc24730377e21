"""Taking out a trend or a season. Each function gives `trend` and `remainder` on the data's time axis."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Unpack

import numpy as np

from jarima.analysis.description.filters import convolve
from jarima.analysis.shared.batch import Arrays, Batch, Reading, Reason, read
from jarima.analysis.shared.block import Block
from jarima.analysis.shared.options import number_between
from jarima.data.tables.kinds import Columns, Data, Table, of_data
from jarima.families.arima import least_squares
from jarima.fitting.record import FitLike
from jarima.validation import limits
from jarima.validation.checks import whole_number


@of_data
def moving_average(y: Data | FitLike, window: int, **reading: Unpack[Reading]) -> Table | Columns:
    """A trend that is a centred average, missing where its window is not full.

    Parameters
    ----------
    y
        A long table, a pandas Series, or an array (time,) or (series, time). A fit stands for its
        standardised residuals.
    window
        The steps averaged. An even window takes one more, and halves its end weights.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    table or dict of arrays
        `unique_id, ds, trend, remainder`.

    Examples
    --------
    >>> from jarima import analysis
    >>> analysis.moving_average([1.0, 2.0, 6.0, 4.0], 3)["trend"]
    array([nan,  3.,  4., nan])
    """
    window = whole_number("window", window, 1, limits.MAX_LENGTH)
    return _detrended(read(y, reading), lambda block: _centred_average(block.values, window), window)


@of_data
def exponential_trend(y: Data | FitLike, weight: float, **reading: Unpack[Reading]) -> Table | Columns:
    """trend[t] = weight y[t] + (1 - weight) trend[t - 1], from the first value. It stands still in a gap.

    Parameters
    ----------
    y
        A long table, a pandas Series, or an array (time,) or (series, time). A fit stands for its
        standardised residuals.
    weight
        That of the newest value, above 0 and up to 1.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    table or dict of arrays
        `unique_id, ds, trend, remainder`.

    Examples
    --------
    >>> from jarima import analysis
    >>> analysis.exponential_trend([0.0, 4.0, 4.0], 0.5)["trend"]
    array([0., 2., 3.])
    """
    weight = number_between("weight", weight, 0, 1)

    def smoothed(block: Block) -> np.ndarray:
        trend = np.array(block.values, order="C")
        for t in range(1, len(trend)):
            trend[t] = trend[t - 1] + weight * np.where(block.seen[t], trend[t] - trend[t - 1], 0)
        return trend

    return _detrended(read(y, reading), smoothed, 1)


@of_data
def polynomial_trend(y: Data | FitLike, degree: int = 1, **reading: Unpack[Reading]) -> Table | Columns:
    """A trend that is a polynomial in time, fitted by least squares.

    Parameters
    ----------
    y
        A long table, a pandas Series, or an array (time,) or (series, time). A fit stands for its
        standardised residuals.
    degree
        1 for a straight line; up to 20.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    table or dict of arrays
        `unique_id, ds, trend, remainder`.

    Examples
    --------
    >>> from jarima import analysis
    >>> analysis.polynomial_trend([1.0, 5.0, 3.0])["trend"].round(6)
    array([2., 3., 4.])
    """
    degree = whole_number("degree", degree, 0, 20)

    def fitted(block: Block) -> np.ndarray:
        basis = legendre_basis(block, degree)
        coefficients = least_squares.solve(block.values / block.unit, basis).coefficients
        return block.unit * sum(c * column for c, column in zip(coefficients, basis, strict=True))

    return _detrended(read(y, reading), fitted, degree + 1)


@of_data
def decompose(
    y: Data | FitLike, *, multiplicative: bool = False, **reading: Unpack[Reading]
) -> Table | Columns:
    """The classical decomposition: a moving average over a season, and means by position in the season.

    Parameters
    ----------
    y
        A long table, a pandas Series, or an array (time,) or (series, time). A fit stands for its
        standardised residuals.
    multiplicative
        Whether the three parts multiply, and do not add. The values must then be positive.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    table or dict of arrays
        `unique_id, ds, trend, seasonal, remainder`.

    Examples
    --------
    >>> from jarima import analysis, datasets
    >>> airline = datasets.load("airline")
    >>> analysis.decompose(airline, multiplicative=True)["seasonal"][5:8].round(2).to_list()
    [1.11, 1.23, 1.22]
    """
    batch = read(y, reading)
    season, remove = batch.season(), np.divide if multiplicative else np.subtract

    def work(block: Block) -> Arrays:
        trend = _centred_average(block.values, season)
        detrended = remove(block.values, trend)
        pattern = seasonal_means(detrended, season)
        seasonal = remove(pattern, pattern.mean(0))[np.arange(len(trend)) % season]
        refused = [multiplicative & (block.extremes[0] <= 0), np.isnan(seasonal[0])]
        reason = np.select(refused, [Reason.NOT_POSITIVE, Reason.GAPS])
        return {
            "trend": trend,
            "seasonal": seasonal,
            "remainder": remove(detrended, seasonal),
            "reason": reason,
        }

    return batch.dated(batch.map(work, 2 * season, constant=True))


def legendre_basis(block: Block, degree: int) -> list[np.ndarray]:
    """Legendre's polynomials over each series' own span, which are nearly orthogonal."""
    position = 2 * np.arange(len(block.values))[:, None] / np.maximum(block.length - 1, 1) - 1
    return list(np.moveaxis(np.polynomial.legendre.legvander(position, degree), -1, 0))


def in_groups(values: np.ndarray, size: int) -> np.ndarray:
    """The values as (groups, size, lanes), with NaN to fill the last group."""
    whole = np.pad(values, ((0, -len(values) % size), (0, 0)), constant_values=np.nan)
    return whole.reshape(-1, size, values.shape[1])


def seasonal_means(values: np.ndarray, season: int) -> np.ndarray:
    """The mean at each position in the season, as (season, lanes)."""
    cycles = in_groups(values, season)
    return np.nansum(cycles, 0) / (~np.isnan(cycles)).sum(0)


def _centred_average(values: np.ndarray, window: int) -> np.ndarray:
    weights = np.ones(window) if window % 2 else np.convolve(np.ones(window), [0.5, 0.5])
    return convolve(values, weights / window, -(window // 2))


def _detrended(batch: Batch, trend_of: Callable[[Block], np.ndarray], least: int) -> Any:
    def work(block: Block) -> Arrays:
        trend = trend_of(block)
        return {"trend": trend, "remainder": block.values - trend}

    return batch.dated(batch.map(work, least, constant=True))
