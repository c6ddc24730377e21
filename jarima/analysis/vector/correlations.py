"""The second moments of systems, over lags and over frequencies."""

from __future__ import annotations

import re
from typing import Any, Unpack

import numpy as np
from scipy.special import chdtrc

from jarima.analysis.shared.batch import Arrays, Batch, BatchResults, Reading, Reason
from jarima.analysis.shared.options import checked_frequencies
from jarima.analysis.shared.results import TestResult, as_test_result
from jarima.analysis.vector.systems import (
    VARIABLE_PAIRS,
    as_result,
    map_systems,
    read_systems,
    signs,
    standardised_levels,
)
from jarima.data.tables.kinds import Columns, Data, Table, of_data
from jarima.errors import InputError
from jarima.families.least_squares import COLLINEAR
from jarima.families.vector import regression
from jarima.families.vector.preparation import StandardisedSystem
from jarima.fitting.record import FitLike, record_of
from jarima.protocol.series import Series
from jarima.validation.checks import whole_number

DYNAMIC_TERM = re.compile(r"(ar|ma|diff)\d+\..*|alpha\d+", re.DOTALL)


@of_data
def correlation_matrices(
    y: Data | FitLike, lags: int | None = None, **reading: Unpack[Reading]
) -> Table | Columns:
    """The covariances and correlations of a system's variables at each lag.

    Parameters
    ----------
    y
        A long table with several columns as `target`, or an array (variables, time) or (systems, variables,
        time). A fit stands for its standardised residuals.
    lags
        The last lag. By default 20 or two seasons, as far as the longest series goes.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    table or dict of arrays
        `unique_id, lag, variable, other, covariance, correlation, sign`, where `other` is taken `lag` steps
        later. `sign` is + or - for a correlation beyond 2 / sqrt(n), and otherwise a dot.

    Examples
    --------
    >>> from jarima import analysis, datasets
    >>> data, both = datasets.load("us_investment"), ["y", "inventory_change"]
    >>> analysis.correlation_matrices(data, 0, target=both)["correlation"].round(2).to_list()
    [1.0, 0.46, 0.46, 1.0]
    """
    batch = read_systems(y, reading)
    lags = batch.lags(lags)

    def work(series: Series) -> Arrays:
        system = standardised_levels(series)
        (covariances, pairs), scale = _covariances(system, lags), system.scale[: system.k]
        correlation = np.clip(covariances, -1, 1)
        return {
            "covariance": covariances * scale[:, None] * scale,
            "correlation": correlation,
            "sign": np.where(pairs > 0, signs(correlation * np.sqrt(pairs[0])), np.nan),
        }

    return as_result(
        batch.layout, map_systems(batch, work, 2), {"lag": np.arange(lags + 1), **VARIABLE_PAIRS}
    )


@of_data
def spectral_matrix(
    y: Data | FitLike, frequencies: Any = 51, lags: int | None = None, **reading: Unpack[Reading]
) -> Table | Columns:
    """The spectra and cross-spectra of a system's variables, by Parzen's window.

    Parameters
    ----------
    y
        A long table with several columns as `target`, or an array (variables, time) or (systems, variables,
        time). A fit stands for its standardised residuals.
    frequencies
        A list of them in cycles a step, or how many to spread from 0 to 1/2.
    lags
        The width of the window. By default twice the square root of n.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    table or dict of arrays
        `unique_id, frequency, variable, other, cospectrum, quadrature, coherency, phase`. `coherency` is
        squared, and `phase` is negative, in radians, where `variable` leads. The cospectrum of a variable
        with itself is its spectrum.

    Examples
    --------
    >>> from jarima import analysis, datasets
    >>> data, both = datasets.load("us_investment"), ["y", "inventory_change"]
    >>> analysis.spectral_matrix(data, [0.05], target=both)["coherency"].round(2).to_list()
    [1.0, 0.18, 0.18, 1.0]
    """
    batch, grid = read_systems(y, reading), checked_frequencies(frequencies)
    lags = None if lags is None else batch.lags(lags, 1)

    def work(series: Series) -> Arrays:
        system = standardised_levels(series)
        width = (
            np.ceil(2 * np.sqrt(system.seen.all(1).sum(0))) if lags is None else np.full(len(series), lags)
        )
        lag = np.arange(int(width.max()) + 1)
        u, scale = np.minimum(lag[:, None] / width, 1), system.scale[: system.k]
        weights = np.where(u < 0.5, 1 - 6 * u**2 * (1 - u), 2 * (1 - u) ** 3) * np.where(lag, 2, 1)[:, None]
        tapered = np.nan_to_num(_covariances(system, lag[-1])[0]) * weights[:, None, None]
        half = np.tensordot(np.exp(-2j * np.pi * grid[:, None] * lag), tapered, 1)
        matrix = half + half.swapaxes(1, 2).conj()
        spectra, units = np.einsum("fiil->fil", matrix).real, scale[:, None] * scale
        return {
            "cospectrum": matrix.real * units,
            "quadrature": -matrix.imag * units,
            "coherency": abs(matrix) ** 2 / (spectra[:, :, None] * spectra[:, None]),
            "phase": np.angle(matrix),
        }

    return as_result(batch.layout, map_systems(batch, work, 4), {"frequency": grid, **VARIABLE_PAIRS})


def vector_portmanteau(
    y: Data | FitLike, lags: int = 12, *, estimated: int | None = None, **reading: Unpack[Reading]
) -> TestResult:
    """Hosking's (1980) Q test of all the auto- and cross-correlations of each system.

    Parameters
    ----------
    y
        A long table with several columns as `target`, or an array (variables, time) or (systems, variables,
        time). A fit stands for its standardised residuals.
    lags
        How many lags are tested.
    estimated
        The coefficients of lagged terms behind the residuals. A fit knows its own.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    TestResult
        One for each system. A small `p_value` means correlation.

    Examples
    --------
    >>> import jarima
    >>> from jarima import analysis, datasets
    >>> fit = jarima.fit(datasets.load("us_investment"), "var(2)", target=["y", "inventory_change"])
    >>> analysis.vector_portmanteau(fit).degrees
    array([40])
    """
    batch = read_systems(y, reading)
    lags, k = batch.lags(lags, 1), batch.layout.width
    n_estimated = _estimated_counts(y, len(batch)).reshape(-1, k).sum(1)
    if estimated is not None:
        n_estimated[:] = whole_number("estimated", estimated, 0, 100_000)
    if k * k * lags <= n_estimated.min():
        raise InputError(
            f"{lags} lags leave no degree of freedom after {n_estimated.min()} coefficients. Give more."
        )

    def work(series: Series) -> Arrays:
        system = standardised_levels(series)
        complete = system.seen.all(1, keepdims=True)
        system.values, system.seen = np.where(complete, system.values, np.nan), system.seen & complete
        covariances, pairs = _covariances(system, lags)
        regular = (regression.pivots(covariances[0]) > COLLINEAR).all(0)
        inverse = np.linalg.inv(regression.lanes_first(regression.cholesky(covariances[0]), regular))
        white, pairs = inverse @ np.moveaxis(covariances[1:], -1, 1) @ inverse.mT, pairs[:, 0, 0]
        weights = (pairs + np.arange(lags + 1)[:, None])[1:] ** 2 / pairs[1:]
        statistic = np.nansum(weights * (white**2).sum((2, 3)), 0)
        return {"statistic": statistic, "n": pairs[0], "reason": np.where(regular, 0, Reason.UNDEFINED)}

    arrays, reasons = map_systems(batch, work, lags + k + 1)
    degrees = k * k * lags - n_estimated
    arrays |= {
        "p_value": chdtrc(degrees, arrays["statistic"]),
        "lags": 0 * n_estimated + lags,
        "degrees": degrees,
    }
    systems = Batch(
        batch.panel, batch.layout.of_variable(), batch.layout.is_array and not batch.layout.is_stacked
    )
    hypothesis = "The variables have no auto- or cross-correlation at these lags."
    return as_test_result(
        systems, BatchResults(arrays, np.where(degrees > 0, reasons, Reason.TOO_SHORT)), "Hosking", hypothesis
    )


def _estimated_counts(y: Any, count: int) -> np.ndarray:
    """How many coefficients of lagged terms each series has estimated."""
    counts = np.zeros(count, int)
    for group in record_of(y).fitted.leaders if isinstance(y, FitLike) else ():
        if group.joint:
            lagged = [
                bool(DYNAMIC_TERM.fullmatch(term))
                for term in group.family.terms(record_of(y).layout.exog_names)
            ]
            counts[group.series] = np.isfinite(group.terms.estimates[lagged]).sum(0)
    return counts


def _covariances(system: StandardisedSystem, lags: int) -> tuple[np.ndarray, np.ndarray]:
    """The standardised values' covariances, (lags + 1, k, k, lanes), and the pairs behind each.

    The divisor is the number of pairs plus the lag, which without gaps is n.
    """

    def lagged(x: np.ndarray) -> np.ndarray:
        return np.stack([np.einsum("til,tjl->ijl", x[: len(x[lag:])], x[lag:]) for lag in range(lags + 1)])

    pairs = lagged(1.0 * system.seen)
    divisor = np.where(pairs > 0, pairs + np.arange(lags + 1)[:, None, None, None], np.nan)
    return lagged(np.nan_to_num(system.values)) / divisor, pairs
