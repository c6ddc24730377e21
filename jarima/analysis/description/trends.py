"""Taking out a trend or a season. Each function gives `trend` and `remainder` on the data's time axis."""

from collections.abc import Callable
from typing import Any, Unpack

import numpy as np

from jarima import limits
from jarima.analysis.description.filters import convolved
from jarima.analysis.shared.batch import Arrays, Batch, Reading, Reason, read
from jarima.analysis.shared.block import Block
from jarima.analysis.shared.options import number_between
from jarima.checks import whole_number
from jarima.families.arima import least_squares


def moving_average(y: Any, window: int, **reading: Unpack[Reading]) -> Any:
    """Centred; an even window halves the weights at its ends. It is missing where the window is not full."""
    window = whole_number("window", window, 1, limits.MAX_LENGTH)
    return _detrended(read(y, reading), lambda block: _centred_average(block.values, window), window)


def exponential_trend(y: Any, weight: float, **reading: Unpack[Reading]) -> Any:
    """trend[t] = weight y[t] + (1 - weight) trend[t - 1], from the first value. It stands still in a gap."""
    weight = number_between("weight", weight, 0, 1)

    def smoothed(block: Block) -> np.ndarray:
        trend = np.array(block.values, order="C")
        for t in range(1, len(trend)):
            trend[t] = trend[t - 1] + weight * np.where(block.seen[t], trend[t] - trend[t - 1], 0)
        return trend

    return _detrended(read(y, reading), smoothed, 1)


def polynomial_trend(y: Any, degree: int = 1, **reading: Unpack[Reading]) -> Any:
    """By least squares."""
    degree = whole_number("degree", degree, 0, 20)

    def fitted(block: Block) -> np.ndarray:
        basis = polynomials(block, degree)
        coefficients = least_squares.solve(block.values / block.unit, basis).coefficients
        return block.unit * sum(c * column for c, column in zip(coefficients, basis, strict=True))

    return _detrended(read(y, reading), fitted, degree + 1)


def decompose(y: Any, *, multiplicative: bool = False, **reading: Unpack[Reading]) -> Any:
    """The classical `trend, seasonal, remainder`: a moving average over a season, and means by position."""
    batch = read(y, reading)
    season, without = batch.season(), np.divide if multiplicative else np.subtract

    def work(block: Block) -> Arrays:
        trend = _centred_average(block.values, season)
        detrended = without(block.values, trend)
        pattern = by_position(detrended, season)
        seasonal = without(pattern, pattern.mean(0))[np.arange(len(trend)) % season]
        refused = [multiplicative & (block.extremes[0] <= 0), np.isnan(seasonal[0])]
        reason = np.select(refused, [Reason.NOT_POSITIVE, Reason.GAPS])
        return {
            "trend": trend,
            "seasonal": seasonal,
            "remainder": without(detrended, seasonal),
            "reason": reason,
        }

    return batch.dated(batch.map(work, 2 * season, constant=True))


def polynomials(block: Block, degree: int) -> list[np.ndarray]:
    """Legendre's over each series' own span, which are nearly orthogonal."""
    position = 2 * np.arange(len(block.values))[:, None] / np.maximum(block.length - 1, 1) - 1
    return list(np.moveaxis(np.polynomial.legendre.legvander(position, degree), -1, 0))


def in_groups(values: np.ndarray, size: int) -> np.ndarray:
    """(groups, size, lanes), with NaN to fill the last."""
    whole = np.pad(values, ((0, -len(values) % size), (0, 0)), constant_values=np.nan)
    return whole.reshape(-1, size, values.shape[1])


def by_position(values: np.ndarray, season: int) -> np.ndarray:
    """(season, lanes) means."""
    cycles = in_groups(values, season)
    return np.nansum(cycles, 0) / (~np.isnan(cycles)).sum(0)


def _centred_average(values: np.ndarray, window: int) -> np.ndarray:
    weights = np.ones(window) if window % 2 else np.convolve(np.ones(window), [0.5, 0.5])
    return convolved(values, weights / window, -(window // 2))


def _detrended(batch: Batch, trend_of: Callable[[Block], np.ndarray], least: int) -> Any:
    def work(block: Block) -> Arrays:
        trend = trend_of(block)
        return {"trend": trend, "remainder": block.values - trend}

    return batch.dated(batch.map(work, least, constant=True))
