"""Evidence on how to difference: the KPSS statistic and the strength of the season. Gaps are skipped."""

import numpy as np

from jarima.families.arima.correlations import lagged_products

KPSS_CRITICAL = 0.463  # at 5%, for a level (Kwiatkowski, Phillips, Schmidt and Shin 1992)
STRONG_SEASON = 0.64  # Wang, Smith and Hyndman's (2006) measure, at the threshold of R's forecast package
MANY_LANES, TRIANGLE = 128, np.tri(20)


def changes(values: np.ndarray, lag: int) -> np.ndarray:
    return np.concatenate([np.full_like(values[:lag], np.nan), values[lag:] - values[:-lag]])


def standardised(values: np.ndarray) -> np.ndarray:
    """Less the first value, over the largest magnitude, so that rounding is about 1e-16 in any units."""
    return (values - values[0]) / np.fmax.reduce(abs(values))


def centred(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Deviations from the mean with zero in the gaps, and the number of observations."""
    seen = ~np.isnan(values)
    count, filled = seen.sum(0), np.where(seen, values, 0)
    return (filled - filled.sum(0) / np.maximum(count, 1)) * seen, count


def kpss(values: np.ndarray) -> np.ndarray:
    """Against a stationary level, for standardised values; zero if they are constant but for rounding."""
    e, count = centred(values)
    lags = np.floor(3 * np.sqrt(count) / 13)
    return kpss_of_residuals(e, ~np.isnan(values), count, lags, lagged_products(e, int(lags.max())))


def kpss_of_residuals(
    e: np.ndarray, seen: np.ndarray | None, count: np.ndarray, lags: np.ndarray, products: np.ndarray
) -> np.ndarray:
    """`e` is zero where not `seen`; None says that all are. `products` are its lagged ones, to `lags`."""
    lag = np.arange(1, len(products))[:, None]
    squares = products[0]
    variance = squares + 2 * (np.maximum(1 - lag / (lags + 1), 0) * products[1:]).sum(0)
    statistic = _squared_running_sums(e, seen) / (count * variance)
    return np.where(squares > count * 1e-26, statistic, 0)


def _squared_running_sums(e: np.ndarray, seen: np.ndarray | None) -> np.ndarray:
    """np.cumsum waits for each sum before the next. Products with a triangle of ones take half its time."""
    if e[0].size < MANY_LANES:
        sums = np.cumsum(e, 0)
        return lagged_products(sums if seen is None else sums * seen, 0)[0]
    total, last = np.zeros(e.shape[1:]), 0
    for start in range(0, len(e), len(TRIANGLE)):
        steps = e[(rows := slice(start, start + len(TRIANGLE)))]
        sums = TRIANGLE[: len(steps), : len(steps)] @ steps
        sums += last
        total += np.einsum("tl,tl->l", sums, sums if seen is None else sums * seen[rows])
        last = sums[-1]
    return total


def differences_needed(values: np.ndarray, most: np.ndarray | int) -> np.ndarray:
    once = kpss(values) > KPSS_CRITICAL
    return np.minimum(1 * once + (once & (kpss(changes(values, 1)) > KPSS_CRITICAL)), most)


def seasonal_strength(values: np.ndarray, season: int) -> np.ndarray:
    """1 - var(remainder) / var(remainder + seasonal); zero for two cycles or fewer.

    The trend is a moving average over one cycle, and the seasonal pattern a weighted average over the
    nearby cycles, so that it may change slowly as it does in STL.
    """
    steps, lanes = values.shape
    if season < 2 or steps <= 2 * season:
        return np.zeros(lanes)
    seen = ~np.isnan(values)
    filled = np.where(seen, values, 0)
    weights = np.ones(season) if season % 2 else np.convolve(np.ones(season), [0.5, 0.5])
    whole = _smoothed(np.maximum.accumulate(seen[::-1])[::-1] * 1.0, weights) > season - 0.25
    nearby = _smoothed(1.0 * seen, weights)
    detrended = np.where(
        seen & whole & (nearby > nearby.max(0) / 2), filled - _smoothed(filled, weights) / nearby, np.nan
    )

    cycles = np.pad(detrended, ((0, -steps % season), (0, 0)), constant_values=np.nan).reshape(
        -1, season, lanes
    )
    tricube = (1 - (abs(np.arange(-6, 7)) / 7) ** 3) ** 3
    support = _smoothed(1.0 * ~np.isnan(cycles), tricube)
    remainder = cycles - _smoothed(np.nan_to_num(cycles), tricube) / support
    total, count = centred(detrended)
    total = (total**2).sum(0)
    strength = 1 - np.nansum(remainder**2, (0, 1)) / total
    return np.where((seen.sum(0) > 2 * season) & (total > count * 1e-26), strength, 0)


def _smoothed(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    half, total = len(weights) // 2, np.zeros_like(values)
    wide = np.pad(values, [(half, half)] + [(0, 0)] * (values.ndim - 1))
    for j, weight in enumerate(weights):
        total += weight * wide[j : j + len(values)]
    return total


def less_regressors(values: np.ndarray, exog: np.ndarray) -> np.ndarray:
    """Residuals of least squares with an intercept, on which the differencing is then judged."""
    if not exog.shape[1]:
        return values
    seen = ~np.isnan(values)
    x = centred(np.where(seen[:, None], exog - exog[0], np.nan))[0]
    x = np.ascontiguousarray((x / np.maximum(abs(x).max(0), 1e-300)).transpose(2, 0, 1))
    y = centred(values)[0].T[:, :, None]
    inverse = np.linalg.pinv(x.mT @ x, rtol=1e-11, hermitian=True)
    return np.where(seen, (y - x @ (inverse @ (x.mT @ y)))[:, :, 0].T, np.nan)
