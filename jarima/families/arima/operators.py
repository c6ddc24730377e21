"""Polynomials in the backshift operator, in NumPy, with the power first and lanes last."""

import numpy as np

from jarima.families.arima.correlations import lagged, lagged_products

NEWTON_STEPS = 60  # convergence is only linear for a root on the unit circle


def monic(coefficients: np.ndarray, stride: int = 1) -> np.ndarray:
    """1 + c[0] B^stride + c[1] B^(2 stride) + ..."""
    poly = np.zeros((stride * len(coefficients) + 1, *coefficients.shape[1:]))
    poly[0], poly[stride::stride] = 1, coefficients
    return poly


def resized(poly: np.ndarray, terms: int) -> np.ndarray:
    return np.pad(poly[:terms], [(0, max(terms - len(poly), 0))] + [(0, 0)] * (poly.ndim - 1))


def times(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The product. Its loop is over the powers that `first` has."""
    product = np.zeros(
        (len(first) + len(second) - 1, *np.broadcast_shapes(first.shape[1:], second.shape[1:]))
    )
    for power in np.flatnonzero(first.reshape(len(first), -1).any(1)):
        product[power : power + len(second)] += first[power] * second
    return product


def over(numerator: np.ndarray, denominator: np.ndarray, terms: int | None = None) -> np.ndarray:
    """The first terms of the quotient by a monic polynomial: a recursive filter, started from zeros."""
    rest = resized(numerator, len(numerator) if terms is None else terms) + 0 * denominator[0]
    powers = np.flatnonzero(denominator.any(1))[1:]
    if len(powers):
        weights, rest = denominator[powers], np.concatenate([np.zeros((powers[-1], rest.shape[1])), rest])
        for t in range(powers[-1], len(rest)):
            rest[t] -= (weights * rest[t - powers]).sum(0)
        rest = rest[powers[-1] :]
    return rest


def solved(matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
    """x (k, lanes) with matrix (k, k, lanes) x = right; NaN in a lane without a single solution."""
    stacked = np.moveaxis(matrix, -1, 0)
    with np.errstate(all="ignore"):
        regular = np.isfinite(np.linalg.slogdet(stacked)[1])
    stacked = np.where(regular[:, None, None], stacked, np.eye(len(right)))
    return np.where(regular, np.linalg.solve(stacked, right.T[:, :, None])[:, :, 0].T, np.nan)


def _symmetric_product(poly: np.ndarray) -> np.ndarray:
    """The matrix that takes x to the powers 0, 1, ... of x(B) poly(1 / B) + x(1 / B) poly(B)."""
    k, j = np.indices((len(poly),) * 2)
    padded = resized(poly, 2 * len(poly))
    return padded[j + k] + padded[j - k]


def autocovariances(ar: np.ndarray, ma: np.ndarray, lags: int) -> np.ndarray:
    """Of the stationary ar(B) y = ma(B) e, for shocks of variance 1, as in `core.covariance`."""
    size = max(len(ar), len(ma))
    half = solved(_symmetric_product(resized(ar, size)), lagged_products(ma, size - 1))
    covariances = over(half, ar, lags + 1)
    covariances[0] *= 2
    return covariances


def moving_average(covariances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The invertible polynomial and shock variance with these autocovariances; NaN if there is none.

    By Newton's method (Tunnicliffe Wilson 1969).
    """
    target = covariances / covariances[0]
    factor = resized(np.ones_like(target[:1]), len(target))
    for _ in range(NEWTON_STEPS):
        reached = lagged_products(factor, len(target) - 1)
        error = abs(reached - target).max(0)
        if not (active := np.flatnonzero(error > 1e-14)).size:
            break
        factor[:, active] = solved(_symmetric_product(factor[:, active]), (reached + target)[:, active])
    factor = np.where(error < 1e-9, factor, np.nan)
    return factor / factor[0], covariances[0] * factor[0] ** 2


def sensitivities(parts: list[np.ndarray], season: int, shocks: np.ndarray) -> list[np.ndarray]:
    """For each coefficient of ar, ma, sar and sma, how fast it lowers the `shocks` (time, lanes)."""
    columns = []
    for part, sign, stride in zip(parts, (-1, 1, -1, 1), (1, 1, season, season), strict=True):
        response = over(shocks, monic(sign * part, stride)) if len(part) else shocks
        columns += [lagged(response, stride * (j + 1), 0) for j in range(len(part))]
    return columns


def responses(parts: list[np.ndarray], season: int, estimated: np.ndarray, count: np.ndarray) -> np.ndarray:
    """(lanes, coefficients, lag) sensitivities to one shock, as far as `count` observations show them."""
    lag = np.arange(int(count.max()) + 1)[:, None]
    columns = sensitivities(parts, season, (lag == 0) * np.ones(len(count)))
    stacked = np.reshape(columns, (len(estimated), len(lag), len(count)))
    return np.where(estimated[:, None] & (lag <= count), stacked, 0).transpose(2, 0, 1)


def inverse_information(responses: np.ndarray) -> np.ndarray:
    """(lanes, coefficients, coefficients): n times the large-sample covariance of efficient estimates."""
    information = responses @ responses.mT
    finite = np.isfinite(information).all((1, 2), keepdims=True)
    return np.where(finite, np.linalg.pinv(np.where(finite, information, 0), hermitian=True), np.nan)
