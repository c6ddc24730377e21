"""Sample autocorrelations and their relatives, from lag 0."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Unpack

import numpy as np

from jarima.analysis.shared.batch import Arrays, Batch, Reading, read
from jarima.analysis.shared.block import Block
from jarima.data.tables.kinds import Columns, Data, Table, of_data
from jarima.families.arima import least_squares
from jarima.families.arima.correlations import burg, durbin_levinson, lagged, lagged_products
from jarima.fitting.record import FitLike
from jarima.validation.checks import one_of, whole_number


@of_data
def autocovariance(
    y: Data | FitLike, lags: int | None = None, **reading: Unpack[Reading]
) -> Table | np.ndarray:
    """Autocovariances about the series' mean, with the divisor n.

    Parameters
    ----------
    y
        A long table, a pandas Series, or an array (time,) or (series, time). A fit stands for its
        standardised residuals.
    lags
        The last lag. By default 20 or two seasons, as far as the longest series goes.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    table or array
        `unique_id, lag, autocovariance`; for arrays, the values from lag 0 on the last axis.

    Examples
    --------
    >>> from jarima import analysis
    >>> analysis.autocovariance([1.0, 2.0, 3.0, 4.0], 1).round(4)
    array([1.25  , 0.3125])
    """
    return _by_lag(
        read(y, reading), lags, lambda b, k: {"autocovariance": b.autocovariances(k) * b.unit * b.unit}, True
    )


@of_data
def acf(y: Data | FitLike, lags: int | None = None, **reading: Unpack[Reading]) -> Table | np.ndarray:
    """Autocorrelations. With gaps, each uses the pairs that were observed.

    Parameters
    ----------
    y
        A long table, a pandas Series, or an array (time,) or (series, time). A fit stands for its
        standardised residuals.
    lags
        The last lag. By default 20 or two seasons, as far as the longest series goes.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    table or array
        `unique_id, lag, acf`; for arrays, (lags + 1,) or (series, lags + 1).

    Examples
    --------
    >>> import numpy as np
    >>> from jarima import analysis, datasets
    >>> lynx = np.log10(datasets.load("lynx")["y"].to_numpy())
    >>> analysis.acf(lynx, 3).round(2)
    array([ 1.  ,  0.79,  0.34, -0.13])
    """
    return _by_lag(read(y, reading), lags, lambda block, k: {"acf": block.autocorrelations(k)})


@of_data
def pacf(
    y: Data | FitLike, lags: int | None = None, *, method: str = "yule_walker", **reading: Unpack[Reading]
) -> Table | np.ndarray:
    """Partial autocorrelations.

    Parameters
    ----------
    y
        A long table, a pandas Series, or an array (time,) or (series, time). A fit stands for its
        standardised residuals.
    lags
        The last lag. By default 20 or two seasons, as far as the longest series goes.
    method
        "yule_walker", "burg", or "ols" for a regression at each lag.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    table or array
        `unique_id, lag, pacf`; for arrays, the values from lag 0 on the last axis.

    Examples
    --------
    >>> import numpy as np
    >>> from jarima import analysis, datasets
    >>> lynx = np.log10(datasets.load("lynx")["y"].to_numpy())
    >>> analysis.pacf(lynx, 3).round(2)
    array([ 1.  ,  0.79, -0.72, -0.14])
    """
    partials = PACF_METHODS[one_of("method", method, list(PACF_METHODS))]
    return _by_lag(read(y, reading), lags, lambda block, k: {"pacf": _from_lag_zero(partials(block, k))})


@of_data
def inverse_acf(
    y: Data | FitLike, lags: int | None = None, *, order: int | None = None, **reading: Unpack[Reading]
) -> Table | np.ndarray:
    """The autocorrelations of the dual model, in which AR and MA are swapped.

    Parameters
    ----------
    y
        A long table, a pandas Series, or an array (time,) or (series, time). A fit stands for its
        standardised residuals.
    lags
        The last lag. By default 20 or two seasons, as far as the longest series goes.
    order
        That of the autoregression from which they come. By default `lags`.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    table or array
        `unique_id, lag, inverse_acf`; for arrays, the values from lag 0 on the last axis.

    Examples
    --------
    >>> import numpy as np
    >>> from jarima import analysis, datasets
    >>> lynx = np.log10(datasets.load("lynx")["y"].to_numpy())
    >>> analysis.inverse_acf(lynx, 3, order=2).round(2)
    array([ 1.  , -0.7 ,  0.22,  0.  ])
    """
    if order is not None:
        order = whole_number("order", order, 1, 10_000)

    def dual(block: Block, lags: int) -> Arrays:
        ar = durbin_levinson(block.autocorrelations(order or lags)).ar
        products = lagged_products(_from_lag_zero(-ar), lags)
        return {"inverse_acf": products / products[0]}

    return _by_lag(read(y, reading), lags, dual)


@of_data
def variogram(y: Data | FitLike, lags: int | None = None, **reading: Unpack[Reading]) -> Table | np.ndarray:
    """The variance of the changes over each lag, relative to lag 1. It needs no stationarity.

    Parameters
    ----------
    y
        A long table, a pandas Series, or an array (time,) or (series, time). A fit stands for its
        standardised residuals.
    lags
        The last lag. By default 20 or two seasons, as far as the longest series goes.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    table or array
        `unique_id, lag, variogram`; for arrays, the values from lag 0 on the last axis.

    Examples
    --------
    >>> from jarima import analysis, datasets
    >>> series_a = datasets.load("series_a")["y"].to_numpy()
    >>> analysis.variogram(series_a, 3).round(2)
    array([0.  , 1.  , 1.17, 1.37])
    """

    def ratios(block: Block, lags: int) -> Arrays:
        values = block.centred
        changes = (block.with_values(values - lagged(values, lag)) for lag in range(max(lags, 1) + 1))
        spreads = np.array([(c.deviations**2).sum(0) * c.unit**2 / c.count for c in changes])
        return {"variogram": (spreads / spreads[1])[: lags + 1]}

    return _by_lag(read(y, reading), lags, ratios)


@of_data
def correlogram(y: Data | FitLike, lags: int | None = None, **reading: Unpack[Reading]) -> Table | Columns:
    """Autocorrelations and partial autocorrelations, with their standard errors.

    The errors are Bartlett's, for an ACF that ends before that lag, and Quenouille's, for a PACF that does.

    Parameters
    ----------
    y
        A long table, a pandas Series, or an array (time,) or (series, time). A fit stands for its
        standardised residuals.
    lags
        The last lag. By default 20 or two seasons, as far as the longest series goes.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    table or dict of arrays
        `unique_id, lag, acf, acf_error, pacf, pacf_error`.

    Examples
    --------
    >>> import numpy as np
    >>> from jarima import analysis, datasets
    >>> lynx = np.log10(datasets.load("lynx")["y"].to_numpy())
    >>> analysis.correlogram(lynx, 3)["acf_error"].round(2)
    array([0.  , 0.09, 0.14, 0.15])
    """

    def both(block: Block, lags: int) -> Arrays:
        r, lag = block.autocorrelations(lags), np.arange(lags + 1)[:, None]
        white = (lag > 0) / (block.pairs(lags) + lag)
        return {
            "acf": r,
            "acf_error": np.sqrt(white * bartlett_factor(r)),
            "pacf": _from_lag_zero(durbin_levinson(r, 1).partials),
            "pacf_error": np.sqrt(white),
        }

    return _by_lag(read(y, reading), lags, both)


def bartlett_factor(correlations: np.ndarray) -> np.ndarray:
    """Bartlett's factor 1 + 2 (r[1]^2 + ... + r[k - 1]^2) at each lag k."""
    return np.maximum(2 * lagged(np.cumsum(correlations**2, 0), 1, 0) - 1, 1)


def autoregression(block: Block, order: int) -> np.ndarray:
    """The coefficients, (order, lanes), by least squares with an intercept; NaN with too few rows."""
    past = [lagged(block.centred, lag + 1) for lag in range(order)]
    solved = least_squares.solve(block.centred, [np.ones((1, 1)), *past])
    return np.where(solved.used.all(0) & (solved.rows > order + 1), solved.coefficients[1:], np.nan)


def _by_lag(
    batch: Batch, lags: int | None, work: Callable[[Block, int], Arrays], constant: bool = False
) -> Any:
    last = batch.lags(lags)
    found = batch.map(lambda block: work(block, last), constant=constant)
    return batch.result(found, {"lag": np.arange(last + 1)})


def _from_lag_zero(later: np.ndarray) -> np.ndarray:
    return np.concatenate([np.ones((1, later.shape[1])), later])


PACF_METHODS: dict[str, Callable[[Block, int], np.ndarray]] = {
    # With gaps the autocorrelations need not be those of any process, so a partial could pass 1.
    "yule_walker": lambda block, lags: durbin_levinson(block.autocorrelations(lags), 1).partials,
    "burg": lambda block, lags: burg(block.centred, lags).partials,
    "ols": lambda block, lags: np.reshape(
        [autoregression(block, order + 1)[-1] for order in range(lags)], (lags, len(block.series))
    ),
}
