"""Tests that a series is independent and identically distributed, or normal. Gaps are closed up."""

from __future__ import annotations

from typing import Unpack

import numpy as np
from scipy.special import chdtrc, ndtr

from jarima.analysis.shared.batch import Arrays, Reading, read
from jarima.analysis.shared.block import Block
from jarima.analysis.shared.results import TestResult, as_test_result
from jarima.data.tables.kinds import Data
from jarima.families.arima.correlations import lagged
from jarima.fitting.record import FitLike

INDEPENDENT = "The values are independent and identically distributed."


def turning_point(y: Data | FitLike, **reading: Unpack[Reading]) -> TestResult:
    """Counts peaks and troughs; too few mean positive autocorrelation. A repeated value counts once.

    Parameters
    ----------
    y
        A long table, a pandas Series, or an array (time,) or (series, time). A fit stands for its
        standardised residuals.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    TestResult
        The `statistic` is the count. A small `p_value` speaks against independence.

    Examples
    --------
    >>> from jarima import analysis
    >>> analysis.turning_point([1.0, 3.0, 2.0, 4.0, 5.0]).statistic
    2.0
    """
    batch = read(y, reading)
    return as_test_result(batch, batch.map(turning_point_statistic, 4), "Turning point", INDEPENDENT)


def difference_sign(y: Data | FitLike, **reading: Unpack[Reading]) -> TestResult:
    """Counts rises; too many or too few mean a trend. A repeated value counts once.

    Parameters
    ----------
    y
        A long table, a pandas Series, or an array (time,) or (series, time). A fit stands for its
        standardised residuals.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    TestResult
        The `statistic` is the count. A small `p_value` speaks against independence.

    Examples
    --------
    >>> from jarima import analysis
    >>> analysis.difference_sign([1.0, 3.0, 2.0, 4.0, 5.0]).statistic
    3.0
    """
    batch = read(y, reading)
    return as_test_result(batch, batch.map(difference_sign_statistic, 4), "Difference sign", INDEPENDENT)


def rank_test(y: Data | FitLike, **reading: Unpack[Reading]) -> TestResult:
    """Counts the pairs whose later value is the larger, and ties as a half: Kendall's test for a trend.

    Parameters
    ----------
    y
        A long table, a pandas Series, or an array (time,) or (series, time). A fit stands for its
        standardised residuals.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    TestResult
        The `statistic` is the count. A small `p_value` means a trend.

    Examples
    --------
    >>> from jarima import analysis
    >>> analysis.rank_test([1.0, 3.0, 2.0, 4.0, 5.0]).statistic
    9.0
    """
    batch = read(y, reading)
    return as_test_result(batch, batch.map(rank_statistic, 4), "Rank", INDEPENDENT)


def jarque_bera(y: Data | FitLike, **reading: Unpack[Reading]) -> TestResult:
    """Skewness and kurtosis against those of a normal distribution.

    Parameters
    ----------
    y
        A long table, a pandas Series, or an array (time,) or (series, time). A fit stands for its
        standardised residuals.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    TestResult
        A small `p_value` speaks against normality.

    Examples
    --------
    >>> import numpy as np
    >>> from jarima import analysis
    >>> noise = np.random.default_rng(0).normal(size=200)
    >>> round(analysis.jarque_bera(np.exp(noise)).p_value, 2)
    0.0
    """
    batch = read(y, reading)
    return as_test_result(batch, batch.map(jarque_bera_statistic, 4), "Jarque-Bera", "The values are normal.")


def turning_point_statistic(block: Block) -> Arrays:
    signs, n = _signs(block)
    return _z_test((signs[1:] * signs[:-1] < 0).sum(0), 2 * (n - 2) / 3, (16 * n - 29) / 90, n)


def difference_sign_statistic(block: Block) -> Arrays:
    signs, n = _signs(block)
    return _z_test((signs > 0).sum(0), (n - 1) / 2, (n + 1) / 12, n)


def rank_statistic(block: Block) -> Arrays:
    """Count the rising pairs by merging sorted halves, in O(n log n)."""
    n, size = block.count.astype(float), 1 << (len(block.values) - 1).bit_length()
    values = np.full((len(n), size), np.inf)
    values[:, : len(block.values)] = np.nan_to_num(block.without_gaps().values.T, nan=np.inf)
    not_falling = (n * (n - 1) - size * (size - 1)) / 2  # Pairs that end in padding are taken off.
    for half in 1 << np.arange(size.bit_length() - 1):
        runs = values.reshape(len(n), -1, 2 * half)
        order = np.argsort(runs, -1, kind="stable")
        not_falling += ((order >= half) @ np.arange(2.0 * half) - half * (half - 1) / 2).sum(1)
        values = np.take_along_axis(runs, order, -1).reshape(len(n), -1)
    index = np.arange(size)
    fresh = np.pad(values[:, 1:] != values[:, :-1], ((0, 0), (1, 0))) | np.isinf(values)
    equals = 1.0 * (index - np.maximum.accumulate(index * fresh, 1))  # earlier values that tie with each
    variance = (n * (n - 1) * (2 * n + 5) - 6 * (equals * (equals + 2)).sum(1)) / 72
    return _z_test(not_falling - equals.sum(1) / 2, n * (n - 1) / 4, variance, n)


def jarque_bera_statistic(block: Block) -> Arrays:
    n, e = block.count, block.deviations
    squares = e * e
    second, third, fourth = (power.sum(0) / n for power in (squares, squares * e, squares * squares))
    statistic = n / 6 * (third**2 / second**3 + (fourth / second**2 - 3) ** 2 / 4)
    return {"statistic": statistic, "p_value": chdtrc(2, statistic), "n": n, "degrees": 2 + 0 * n}


def _signs(block: Block) -> tuple[np.ndarray, np.ndarray]:
    values = block.without_gaps().values
    changes = values - lagged(values, 1)
    signs = block.with_values(np.where(changes == 0, np.nan, np.sign(changes))).without_gaps()
    return signs.values, signs.count + 1


def _z_test(statistic: np.ndarray, mean: np.ndarray, variance: np.ndarray, n: np.ndarray) -> Arrays:
    return {"statistic": statistic, "p_value": 2 * ndtr(-abs(statistic - mean) / np.sqrt(variance)), "n": n}
