"""Tests of a linear autoregression against nonlinear means and changing variances."""

from __future__ import annotations

from collections.abc import Callable
from itertools import combinations_with_replacement
from typing import Unpack

import numpy as np
from scipy.special import chdtrc, fdtrc

from jarima.analysis.shared.batch import Arrays, Batch, Reading, Reason, read
from jarima.analysis.shared.block import Block
from jarima.analysis.shared.results import TestResult, as_test_result
from jarima.data.tables.kinds import Data
from jarima.families.arima.least_squares import Solved, residuals, solve
from jarima.families.least_squares import lagged
from jarima.fitting.record import FitLike
from jarima.validation import limits
from jarima.validation.checks import whole_number

EXACT = 1e-12  # A regression that leaves less than this share of the squares has no residuals to test.
HIGHEST_TSAY_ORDER = 12  # Tsay's test has a regressor for every pair of lags.
Columns = list[np.ndarray]


def arch_lm(y: Data | FitLike, lags: int = 5, **reading: Unpack[Reading]) -> TestResult:
    """Engle's (1982) test for a changing variance: n R² of the squared deviations on their own past.

    Parameters
    ----------
    y
        A long table, a pandas Series, or an array (time,) or (series, time). A fit stands for its
        standardised residuals.
    lags
        How many past squares are regressors.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    TestResult
        A small `p_value` means that large deviations follow large ones.

    Examples
    --------
    >>> import numpy as np
    >>> from jarima import analysis, datasets
    >>> returns = np.diff(np.log(datasets.load("series_b")["y"].to_numpy()))
    >>> round(analysis.arch_lm(returns).p_value, 3)
    0.0
    """
    batch, lags = read(y, reading), whole_number("lags", lags, 1, 4 * limits.MAX_ORDER)

    def work(block: Block) -> Arrays:
        squares = block.centred**2
        found = solve(squares, _ar_columns(squares, lags))
        statistic = found.rows * (1 - found.squares[-1] / found.squares[1])
        statistic = np.where(found.squares[1] > EXACT * found.squares[0], statistic, np.nan)
        degrees = found.used[1:].sum(0)
        return _test_arrays(found, statistic, chdtrc(degrees, statistic), lags, degrees)

    found = batch.map(work, 2 * lags + 3, copies=lags + 2)
    return as_test_result(
        batch, found, "ARCH LM", "The variance does not depend on the size of earlier deviations."
    )


def keenan(y: Data | FitLike, order: int = 2, **reading: Unpack[Reading]) -> TestResult:
    """Keenan's (1985) F test of the squared fitted value, added to an autoregression.

    Parameters
    ----------
    y
        A long table, a pandas Series, or an array (time,) or (series, time). A fit stands for its
        standardised residuals.
    order
        The order of the autoregression.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    TestResult
        A small `p_value` speaks against a linear model.

    Examples
    --------
    >>> import numpy as np
    >>> from jarima import analysis, datasets
    >>> lynx = np.log10(datasets.load("lynx")["y"].to_numpy())
    >>> round(analysis.keenan(lynx).p_value, 2)
    0.1
    """

    def added(z: np.ndarray, linear: Columns) -> Columns:
        return [(z - residuals(z, linear)) ** 2]

    return _added_variable_test(
        "Keenan", read(y, reading), whole_number("order", order, 1, limits.MAX_ORDER), added
    )


def tsay(y: Data | FitLike, order: int = 2, **reading: Unpack[Reading]) -> TestResult:
    """Tsay's (1986) F test of all products of two lags, added to an autoregression.

    Parameters
    ----------
    y
        A long table, a pandas Series, or an array (time,) or (series, time). A fit stands for its
        standardised residuals.
    order
        The order of the autoregression, up to 12.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    TestResult
        A small `p_value` speaks against a linear model.

    Examples
    --------
    >>> import numpy as np
    >>> from jarima import analysis, datasets
    >>> lynx = np.log10(datasets.load("lynx")["y"].to_numpy())
    >>> round(analysis.tsay(lynx).p_value, 3)
    0.0
    """

    def added(z: np.ndarray, linear: Columns) -> Columns:
        return [a * b for a, b in combinations_with_replacement(linear[1:], 2)]

    return _added_variable_test(
        "Tsay", read(y, reading), whole_number("order", order, 1, HIGHEST_TSAY_ORDER), added
    )


def transition_test(
    y: Data | FitLike, order: int = 2, *, delay: int = 1, **reading: Unpack[Reading]
) -> TestResult:
    """Luukkonen, Saikkonen and Teräsvirta's (1988) F against a threshold or a smooth transition.

    It adds each lag times the first three powers of the value `delay` steps back.

    Parameters
    ----------
    y
        A long table, a pandas Series, or an array (time,) or (series, time). A fit stands for its
        standardised residuals.
    order
        The order of the autoregression.
    delay
        The lag of the value that decides the regime, up to `order`.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    TestResult
        A small `p_value` speaks against a linear model.

    Examples
    --------
    >>> import numpy as np
    >>> from jarima import analysis, datasets
    >>> lynx = np.log10(datasets.load("lynx")["y"].to_numpy())
    >>> round(analysis.transition_test(lynx, delay=2).p_value, 3)
    0.0
    """
    order = whole_number("order", order, 1, limits.MAX_ORDER)
    delay = whole_number("delay", delay, 1, order)

    def added(z: np.ndarray, linear: Columns) -> Columns:
        return [lag * linear[delay] ** power for power in (1, 2, 3) for lag in linear[1:]]

    return _added_variable_test("Luukkonen-Saikkonen-Teräsvirta", read(y, reading), order, added)


def _added_variable_test(
    name: str, batch: Batch, order: int, added: Callable[[np.ndarray, Columns], Columns]
) -> TestResult:
    def work(block: Block) -> Arrays:
        linear = _ar_columns(block.centred, order)
        found = solve(block.centred, linear + added(block.centred, linear))
        before, after = found.squares[order + 1], found.squares[-1]
        degrees, residual_degrees = found.used[order + 1 :].sum(0), found.rows - found.used.sum(0)
        statistic = np.maximum(before - after, 0) / degrees / (np.maximum(after, 0) / residual_degrees)
        statistic = np.where(before > EXACT * found.squares[0], statistic, np.nan)
        return _test_arrays(found, statistic, fdtrc(degrees, residual_degrees, statistic), order, degrees)

    found = batch.map(work, 2 * order + 3, copies=4 * order + order**2 // 2)
    return as_test_result(batch, found, name, f"The series is a linear autoregression of order {order}.")


def _ar_columns(values: np.ndarray, order: int) -> Columns:
    return [np.ones_like(values), *lagged(values, range(1, order + 1)).swapaxes(0, 1)]


def _test_arrays(
    found: Solved, statistic: np.ndarray, p_value: np.ndarray, lags: int, degrees: np.ndarray
) -> Arrays:
    reason = np.where(found.rows <= len(found.used), Reason.TOO_SHORT, 0)
    counts = {"n": found.rows, "lags": np.full_like(degrees, lags), "degrees": degrees}
    return {"statistic": statistic, "p_value": p_value, "reason": reason, **counts}
