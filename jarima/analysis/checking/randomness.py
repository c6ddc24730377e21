"""Tests that a series is independent and identically distributed, or normal. Gaps are closed up."""

from typing import Any, Unpack

import numpy as np
from scipy.special import chdtrc, ndtr

from jarima.analysis.shared.batch import Arrays, Reading, read
from jarima.analysis.shared.block import Block
from jarima.analysis.shared.results import TestResult, recorded
from jarima.families.arima.correlations import lagged

INDEPENDENT = "The values are independent and identically distributed."


def turning_point(y: Any, **reading: Unpack[Reading]) -> TestResult:
    """Counts peaks and troughs; too few mean positive autocorrelation. A repeated value counts once."""
    batch = read(y, reading)
    return recorded(batch, batch.map(turning_points, 4), "Turning point", INDEPENDENT)


def difference_sign(y: Any, **reading: Unpack[Reading]) -> TestResult:
    """Counts rises; too many or too few mean a trend. A repeated value counts once."""
    batch = read(y, reading)
    return recorded(batch, batch.map(rises, 4), "Difference sign", INDEPENDENT)


def rank_test(y: Any, **reading: Unpack[Reading]) -> TestResult:
    """Counts the pairs whose later value is the larger, and ties as a half: Kendall's test for a trend."""
    batch = read(y, reading)
    return recorded(batch, batch.map(rising_pairs, 4), "Rank", INDEPENDENT)


def jarque_bera(y: Any, **reading: Unpack[Reading]) -> TestResult:
    """Skewness and kurtosis against those of a normal distribution."""
    batch = read(y, reading)
    return recorded(batch, batch.map(shape_against_normal, 4), "Jarque-Bera", "The values are normal.")


def turning_points(block: Block) -> Arrays:
    signs, n = _signs(block)
    return _normal((signs[1:] * signs[:-1] < 0).sum(0), 2 * (n - 2) / 3, (16 * n - 29) / 90, n)


def rises(block: Block) -> Arrays:
    signs, n = _signs(block)
    return _normal((signs > 0).sum(0), (n - 1) / 2, (n + 1) / 12, n)


def rising_pairs(block: Block) -> Arrays:
    """By merging sorted halves, in O(n log n)."""
    n, size = block.count.astype(float), 1 << (len(block.values) - 1).bit_length()
    values = np.full((len(n), size), np.inf)
    values[:, : len(block.values)] = np.nan_to_num(block.closed_up().values.T, nan=np.inf)
    not_falling = (n * (n - 1) - size * (size - 1)) / 2  # less the pairs that end in the padding
    for half in 1 << np.arange(size.bit_length() - 1):
        runs = values.reshape(len(n), -1, 2 * half)
        order = np.argsort(runs, -1, kind="stable")
        not_falling += ((order >= half) @ np.arange(2.0 * half) - half * (half - 1) / 2).sum(1)
        values = np.take_along_axis(runs, order, -1).reshape(len(n), -1)
    index = np.arange(size)
    fresh = np.pad(values[:, 1:] != values[:, :-1], ((0, 0), (1, 0))) | np.isinf(values)
    equals = 1.0 * (index - np.maximum.accumulate(index * fresh, 1))  # earlier values that tie with each
    variance = (n * (n - 1) * (2 * n + 5) - 6 * (equals * (equals + 2)).sum(1)) / 72
    return _normal(not_falling - equals.sum(1) / 2, n * (n - 1) / 4, variance, n)


def shape_against_normal(block: Block) -> Arrays:
    n, e = block.count, block.deviations
    squares = e * e
    second, third, fourth = (power.sum(0) / n for power in (squares, squares * e, squares * squares))
    statistic = n / 6 * (third**2 / second**3 + (fourth / second**2 - 3) ** 2 / 4)
    return {"statistic": statistic, "p_value": chdtrc(2, statistic), "n": n, "degrees": 2 + 0 * n}


def _signs(block: Block) -> tuple[np.ndarray, np.ndarray]:
    values = block.closed_up().values
    changes = values - lagged(values, 1)
    signs = block.holding(np.where(changes == 0, np.nan, np.sign(changes))).closed_up()
    return signs.values, signs.count + 1


def _normal(statistic: np.ndarray, mean: np.ndarray, variance: np.ndarray, n: np.ndarray) -> Arrays:
    return {"statistic": statistic, "p_value": 2 * ndtr(-abs(statistic - mean) / np.sqrt(variance)), "n": n}
