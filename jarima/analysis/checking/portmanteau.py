"""Tests of many autocorrelations at once."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, Unpack

import numpy as np
from scipy.special import chdtrc, gammaincc

from jarima.analysis.shared.batch import Arrays, Batch, BatchResults, Reading, Reason, read
from jarima.analysis.shared.block import Block
from jarima.analysis.shared.results import TestResult, as_test_result
from jarima.data.tables.kinds import Data
from jarima.errors import InputError
from jarima.families.arima.correlations import durbin_levinson, lagged_products
from jarima.fitting.record import FitLike
from jarima.validation.checks import whole_number

UNCORRELATED = "The series has no autocorrelation at these lags."


class PortmanteauInput(NamedTuple):
    """Autocorrelations from lag 1, with zeros beyond a lane's own lags.

    Under the null hypothesis their variance is 1 / n.
    """

    plain: np.ndarray  # (lags, lanes) with that variance only for large n
    scaled: np.ndarray  # (lags, lanes) with that variance for any n (Ljung and Box 1978)
    n: np.ndarray
    lags: np.ndarray
    estimated: np.ndarray


Statistic = Callable[[PortmanteauInput], Arrays]


def ljung_box(
    y: Data | FitLike, lags: int | None = None, *, estimated: int | None = None, **reading: Unpack[Reading]
) -> TestResult:
    """Ljung and Box's (1978) Q test of many autocorrelations at once.

    Parameters
    ----------
    y
        A long table, a pandas Series, or an array (time,) or (series, time). A fit stands for its
        standardised residuals.
    lags
        How many lags are tested. By default 10 or two seasons, at most a fifth of the series, and at least 3
        more than `estimated`.
    estimated
        The AR and MA coefficients behind the residuals, which come off the degrees of freedom. A fit knows
        its own.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    TestResult
        A small `p_value` means autocorrelation.

    Examples
    --------
    >>> import jarima
    >>> from jarima import analysis, datasets
    >>> fit = jarima.fit(datasets.load("series_a"), "arima(0,1,1)")
    >>> test = analysis.ljung_box(fit, 20)
    >>> test.degrees, test.p_value.round(2)
    (array([19]), array([0.07]))
    """
    return _test("Ljung-Box", ljung_box_rule, read(y, reading), lags, estimated)


def box_pierce(
    y: Data | FitLike, lags: int | None = None, *, estimated: int | None = None, **reading: Unpack[Reading]
) -> TestResult:
    """Box and Pierce's (1970) Q test, which rejects too seldom in short series.

    Parameters
    ----------
    y
        A long table, a pandas Series, or an array (time,) or (series, time). A fit stands for its
        standardised residuals.
    lags
        How many lags are tested. By default 10 or two seasons, at most a fifth of the series, and at least 3
        more than `estimated`.
    estimated
        The AR and MA coefficients behind the residuals, which come off the degrees of freedom. A fit knows
        its own.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    TestResult
        A small `p_value` means autocorrelation.

    Examples
    --------
    >>> import numpy as np
    >>> from jarima import analysis
    >>> noise = np.random.default_rng(0).normal(size=200)
    >>> round(analysis.box_pierce(noise).p_value, 2)
    0.75
    """
    return _test("Box-Pierce", box_pierce_rule, read(y, reading), lags, estimated)


def monti(
    y: Data | FitLike, lags: int | None = None, *, estimated: int | None = None, **reading: Unpack[Reading]
) -> TestResult:
    """Monti's (1994) Q test of partial autocorrelations.

    Parameters
    ----------
    y
        A long table, a pandas Series, or an array (time,) or (series, time). A fit stands for its
        standardised residuals.
    lags
        How many lags are tested. By default 10 or two seasons, at most a fifth of the series, and at least 3
        more than `estimated`.
    estimated
        The AR and MA coefficients behind the residuals, which come off the degrees of freedom. A fit knows
        its own.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    TestResult
        A small `p_value` means autocorrelation.

    Examples
    --------
    >>> import numpy as np
    >>> from jarima import analysis
    >>> noise = np.random.default_rng(0).normal(size=200)
    >>> round(analysis.monti(noise).p_value, 2)
    0.74
    """
    return _test("Monti", _monti_rule, read(y, reading), lags, estimated)


def pena_rodriguez(
    y: Data | FitLike, lags: int | None = None, *, estimated: int | None = None, **reading: Unpack[Reading]
) -> TestResult:
    """Peña and Rodríguez's (2006) log-determinant of the correlation matrix, against a gamma distribution.

    Parameters
    ----------
    y
        A long table, a pandas Series, or an array (time,) or (series, time). A fit stands for its
        standardised residuals.
    lags
        How many lags are tested. That distribution needs over three for each `estimated` coefficient. The
        default has five, and otherwise is that of `ljung_box`.
    estimated
        The AR and MA coefficients behind the residuals. A fit knows its own.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    TestResult
        A small `p_value` means autocorrelation.

    Examples
    --------
    >>> import numpy as np
    >>> from jarima import analysis
    >>> noise = np.random.default_rng(0).normal(size=200)
    >>> round(analysis.pena_rodriguez(noise).p_value, 2)
    0.83
    """
    return _test("Peña-Rodríguez", pena_rodriguez_rule, read(y, reading), lags, estimated)


def mcleod_li(y: Data | FitLike, lags: int | None = None, **reading: Unpack[Reading]) -> TestResult:
    """McLeod and Li's (1983) Q of the squares. Estimated coefficients cost it no degree of freedom.

    Parameters
    ----------
    y
        A long table, a pandas Series, or an array (time,) or (series, time). A fit stands for its
        standardised residuals.
    lags
        How many lags are tested. By default 10 or two seasons, and at most a fifth of the series.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    TestResult
        A small `p_value` means that the variance changes.

    Examples
    --------
    >>> import numpy as np
    >>> from jarima import analysis
    >>> noise = np.random.default_rng(0).normal(size=200)
    >>> round(analysis.mcleod_li(noise).p_value, 2)
    0.64
    """
    batch = read(y, reading)
    result = portmanteau(ljung_box_rule, batch, lags, 0, squares=True)
    return as_test_result(
        batch, result, "McLeod-Li", "The squared deviations have no autocorrelation at these lags."
    )


def portmanteau(
    rule: Statistic, batch: Batch, lags: int | None, estimated: int | None, squares: bool = False
) -> BatchResults:
    n_estimated = np.zeros(len(batch), int)
    if estimated is not None:
        n_estimated += whole_number("estimated", estimated, 0, 10_000)
    elif batch.estimated is not None:
        n_estimated += batch.estimated
    fewest = 5 * n_estimated + 1 if rule is pena_rodriguez_rule else n_estimated + 3
    if lags is not None and (lags := batch.lags(lags, 1)) <= n_estimated.min():
        raise InputError(
            f"{lags} lags leave no degree of freedom after {n_estimated.min()} coefficients. Give more."
        )

    def work(block: Block) -> Arrays:
        block = block.with_values(block.centred**2) if squares else block
        usual = np.minimum(max(10, 2 * batch.panel.season), block.count // 5)
        lane_lags = np.maximum(usual, fewest[block.series]) if lags is None else np.full_like(usual, lags)
        result = rule(_correlations(block, lane_lags, n_estimated[block.series]))
        few = (block.count <= lane_lags) | (lane_lags <= n_estimated[block.series])
        reason = np.select([few, block.constant], [Reason.TOO_SHORT, Reason.CONSTANT])
        return result | {"n": block.count, "lags": lane_lags, "reason": reason}

    return batch.map(work)


def ljung_box_rule(sample: PortmanteauInput) -> Arrays:
    return _chi_squared(sample.scaled, sample)


def box_pierce_rule(sample: PortmanteauInput) -> Arrays:
    return _chi_squared(sample.plain, sample)


def pena_rodriguez_rule(sample: PortmanteauInput) -> Arrays:
    m, lag = sample.lags, np.arange(1, len(sample.plain) + 1)[:, None]
    terms = np.where(lag <= m, (m + 1 - lag) * np.log1p(-(_partials(sample) ** 2)), 0)
    statistic = -sample.n / (m + 1) * terms.sum(0)
    mean, variance = m / 2 - sample.estimated, m * (2 * m + 1) / (3 * (m + 1)) - 2 * sample.estimated
    variance = np.where(variance > 0, variance, np.nan)
    return {"statistic": statistic, "p_value": gammaincc(mean**2 / variance, statistic * mean / variance)}


def _monti_rule(sample: PortmanteauInput) -> Arrays:
    lag = np.arange(1, len(sample.plain) + 1)[:, None]
    return _chi_squared(
        np.where(lag <= sample.lags, _partials(sample) * np.sqrt((sample.n + 2) / (sample.n - lag)), 0),
        sample,
    )


def _partials(sample: PortmanteauInput) -> np.ndarray:
    return durbin_levinson(np.concatenate([np.ones_like(sample.plain[:1]), sample.plain]), 1 - 1e-12).partials


def _chi_squared(correlations: np.ndarray, sample: PortmanteauInput) -> Arrays:
    statistic, degrees = sample.n * (correlations**2).sum(0), sample.lags - sample.estimated
    return {"statistic": statistic, "p_value": chdtrc(degrees, statistic), "degrees": degrees}


def _correlations(block: Block, lags: np.ndarray, estimated: np.ndarray) -> PortmanteauInput:
    """The block's autocorrelations. With gaps, the pairs that were observed take the place of n - k."""
    last, n = int(lags.max()), block.count
    products, pairs = lagged_products(block.deviations, last), block.pairs(last)[1:]
    lag = np.arange(1, last + 1)[:, None]
    r = products[1:] / products[0]
    plain, scaled = (np.where(lag <= lags, r * np.sqrt(f), 0) for f in (n / (pairs + lag), (n + 2) / pairs))
    return PortmanteauInput(plain, scaled, n, lags, estimated)


def _test(name: str, rule: Statistic, batch: Batch, lags: int | None, estimated: int | None) -> TestResult:
    return as_test_result(batch, portmanteau(rule, batch, lags, estimated), name, UNCORRELATED)
