"""Sample autocorrelations and their relatives, from lag 0."""

from collections.abc import Callable
from typing import Any, Unpack

import numpy as np

from jarima.analysis.shared.batch import Arrays, Batch, Reading, read
from jarima.analysis.shared.block import Block
from jarima.checks import one_of, whole_number
from jarima.families.arima import least_squares
from jarima.families.arima.correlations import burg, durbin_levinson, lagged, lagged_products


def autocovariance(y: Any, lags: int | None = None, **reading: Unpack[Reading]) -> Any:
    """Autocovariances about the series' mean, with the divisor n."""
    return _by_lag(
        read(y, reading), lags, lambda b, k: {"autocovariance": b.autocovariances(k) * b.unit * b.unit}, True
    )


def acf(y: Any, lags: int | None = None, **reading: Unpack[Reading]) -> Any:
    """Autocorrelations: (lags + 1,) for one series, (series, lags + 1) for an array, or a long table."""
    return _by_lag(read(y, reading), lags, lambda block, k: {"acf": block.autocorrelations(k)})


def pacf(y: Any, lags: int | None = None, *, method: str = "yule_walker", **reading: Unpack[Reading]) -> Any:
    """Partial autocorrelations, shaped as `acf`'s, by `yule_walker`, `burg` or `ols` regressions."""
    partials = PACF_METHODS[one_of("method", method, list(PACF_METHODS))]
    return _by_lag(read(y, reading), lags, lambda block, k: {"pacf": _from_lag_zero(partials(block, k))})


def inverse_acf(
    y: Any, lags: int | None = None, *, order: int | None = None, **reading: Unpack[Reading]
) -> Any:
    """The ACF of the dual model, with AR and MA swapped, from an autoregression of `order`, or of `lags`."""
    if order is not None:
        order = whole_number("order", order, 1, 10_000)

    def dual(block: Block, lags: int) -> Arrays:
        ar = durbin_levinson(block.autocorrelations(order or lags)).ar
        products = lagged_products(_from_lag_zero(-ar), lags)
        return {"inverse_acf": products / products[0]}

    return _by_lag(read(y, reading), lags, dual)


def variogram(y: Any, lags: int | None = None, **reading: Unpack[Reading]) -> Any:
    """The variance of the changes over each lag, relative to lag 1. It needs no stationarity."""

    def ratios(block: Block, lags: int) -> Arrays:
        values = block.centred
        changes = (block.with_values(values - lagged(values, lag)) for lag in range(max(lags, 1) + 1))
        spreads = np.array([(c.deviations**2).sum(0) * c.unit**2 / c.count for c in changes])
        return {"variogram": (spreads / spreads[1])[: lags + 1]}

    return _by_lag(read(y, reading), lags, ratios)


def correlogram(y: Any, lags: int | None = None, **reading: Unpack[Reading]) -> Any:
    """`acf, acf_error, pacf, pacf_error` by lag.

    The errors are Bartlett's, for an ACF that ends before that lag, and Quenouille's, for a PACF that does.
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
