"""The algebra of vector ARMA models. Coefficients are (lags, k, k, lanes), and sigma is (k, k, lanes)."""

import numpy as np

from jarima.families.arima import operators
from jarima.families.vector.regression import cholesky, matmul

DOUBLINGS = 40


def psi_weights(ar: np.ndarray, ma: np.ndarray, lags: int) -> np.ndarray:
    """The coefficients of (I - ar(B))^-1 (I + ma(B)), from lag 0."""
    weights = np.zeros((lags + 1, *ar.shape[1:]))
    weights[0], weights[1 : len(ma) + 1] = np.eye(ar.shape[1])[..., None], ma[:lags]
    for lag in range(1, lags + 1):
        weights[lag] += np.einsum("aijl,ajkl->ikl", ar[:lag], weights[lag - 1 :: -1][: len(ar)])
    return weights


def orthogonal_responses(ar: np.ndarray, ma: np.ndarray, sigma: np.ndarray, lags: int) -> np.ndarray:
    """The responses to uncorrelated unit shocks, which at once move only their own and later variables."""
    return np.einsum("aijl,jkl->aikl", psi_weights(ar, ma, lags), cholesky(sigma))


def companion(ar: np.ndarray) -> np.ndarray:
    """The companion matrices, as (lanes, size, size)."""
    stacked = np.moveaxis(operators.resized(ar, max(len(ar), 1)).reshape(-1, *ar.shape[2:]), -1, 0)
    size, k = stacked.shape[1:]
    return np.concatenate([stacked, np.eye(size, size - k) + 0 * stacked[..., :1]], 2)


def autocovariances(ar: np.ndarray, ma: np.ndarray, sigma: np.ndarray, lags: int) -> np.ndarray:
    """A stationary model's covariances of the row's variable with the column's, each lag later."""
    k, size = len(sigma), max(len(ar), len(ma) + 1)
    transition = power = companion(operators.resized(ar, size))
    loadings = np.moveaxis(psi_weights(0 * ar[:0], ma, size - 1).reshape(size * k, k, -1), -1, 0)
    state = loadings @ np.moveaxis(sigma, -1, 0) @ loadings.mT
    for _ in range(DOUBLINGS):
        state, power = state + power @ state @ power.mT, power @ power
    by_lag = [state[..., :k]]
    for _ in range(lags):
        by_lag.append(transition @ by_lag[-1])
    return np.array(by_lag)[:, :, :k].transpose(0, 3, 2, 1)


def spectrum(ar: np.ndarray, ma: np.ndarray, sigma: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    """The spectral matrix (Box, Jenkins and Reinsel, equation 14.1.3)."""
    gain = np.linalg.solve(_on_unit_circle(-ar, frequencies), _on_unit_circle(ma, frequencies))
    return np.moveaxis(2 * gain.conj() @ np.moveaxis(sigma, -1, 0) @ gain.mT, 1, -1)


def marginal_models(
    ar: np.ndarray, ma: np.ndarray, sigma: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each variable's own model: the AR coefficients that all share, then MA (lags, k, lanes) and variances.

    The determinant of the AR operator, applied to any variable, leaves a moving average.
    """
    k, degree = len(sigma), (len(sigma) - 1) * len(ar) + len(ma)
    points = k * len(ar) + 1
    determinant = np.fft.ifft(np.linalg.det(_on_unit_circle(-ar, np.arange(points) / points)), axis=0).real
    weights = operators.times(determinant[:, None, None], orthogonal_responses(ar, ma, sigma, degree))[
        : degree + 1
    ]
    covariances = np.array(
        [(weights[: degree + 1 - lag] * weights[lag:]).sum((0, 2)) for lag in range(degree + 1)]
    )
    polynomial, variance = operators.moving_average(covariances.reshape(degree + 1, -1))
    return -determinant[1:], polynomial[1:].reshape(degree, k, sigma.shape[-1]), variance.reshape(k, -1)


def transfer_weights(ar: np.ndarray, ma: np.ndarray, sigma: np.ndarray, lags: int) -> np.ndarray:
    """The weights of the other variables on each; on the diagonal, the psi weights of its noise.

    Each equation of the AR form is first freed of the other variables' shocks, by regression.
    """
    precision = np.moveaxis(np.linalg.inv(np.moveaxis(sigma, -1, 0)), 0, -1)
    decorrelation = precision / np.einsum("iil->il", precision)[:, None]
    pi, rows = np.array([matmul(decorrelation, weight) for weight in psi_weights(-ma, -ar, lags)]), []
    for i in range(len(sigma)):
        numerator = -pi[:, i]
        numerator[:, i] = np.eye(lags + 1, 1)
        rows.append(np.stack([operators.over(numerator[:, j], pi[:, i, i]) for j in range(len(sigma))], 1))
    return np.stack(rows, 1)


def _on_unit_circle(coefficients: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    """The operator I + coefficients(B) on the unit circle, as (frequencies, lanes, k, k)."""
    waves = np.exp(-2j * np.pi * frequencies[:, None] * np.arange(1, len(coefficients) + 1))
    return np.eye(coefficients.shape[1]) + np.einsum("fa,aijl->flij", waves, coefficients)
