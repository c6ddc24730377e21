import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz
from scipy.optimize import minimize_scalar
from scipy.stats import linregress, multivariate_normal
from statsmodels.tsa.arima_process import arma_acovf

import jarima
from benchmarks.known_processes import fractional, fractional_covariances
from jarima import analysis
from jarima.core import long_memory

pytestmark = [pytest.mark.slow, pytest.mark.optimised]

A = jarima.datasets.load("series_a")["y"].to_numpy()


def convolved(d, ar, ma, count):
    short = arma_acovf([1, *-np.array(ar)], [1, *ma], 1500)
    long, lags = fractional_covariances(d, count + 1500), np.arange(-1499, 1500)
    return np.array([short[abs(lags)] @ long[abs(h - lags)] for h in range(count)])


@pytest.mark.parametrize(
    ("d", "ar", "ma"),
    [(0.3, [0.5], []), (0.499, [], []), (-0.49, [], [0.4]), (0.0, [1.2, -0.3], [0.5, 0.2, -0.3])],
)
def test_the_quadrature_gives_the_covariances(d, ar, ma, float64):
    model = long_memory.covariances(*(jnp.array(x, float) for x in (d, ar, ma)))
    lags, step = len(model.ar), np.asarray(model.transition(np.eye(len(model.first))))
    state, found = np.asarray(model.first), [float(model.variance)]
    for _ in range(2999):
        found.append(state[0])
        state = step @ state
    assert lags == max(len(ar), len(ma), 1)
    assert_allclose(found, convolved(d, ar, ma, 3000), atol=1e-8 * found[0])


def test_series_a():
    fit = jarima.fit(A, "arfima(0,0)")
    (d, mean), summary = fit.coefficients()["estimate"], fit.summary()
    assert (round(d, 3), round(summary["sigma2"][0], 4)) == (0.400, 0.0978)
    dense = summary["sigma2"][0] * toeplitz(fractional_covariances(d, len(A)))
    assert summary["loglik"][0] == pytest.approx(multivariate_normal.logpdf(A - mean, cov=dense), abs=1e-6)


def test_a_differenced_series_with_gaps_and_a_regressor_is_a_dense_normal():
    rng, n = np.random.default_rng(0), 100
    x = rng.normal(size=n + 8)
    y = (fractional(rng, 1, n + 8)[0] - 4.8).cumsum() + 2 * x
    y[[1, 40, 41, n - 1, n + 1]] = np.nan
    fit = jarima.fit(y[:n], "arfima(1,0,differences=1)+drift", exog=x[:n])
    (d, ar, drift, beta), sigma2 = fit.coefficients()["estimate"], fit.summary()["sigma2"][0]
    sums, level = np.tri(n + 8, n + 7, -1), y[0] + drift * np.arange(n + 8) + beta * (x - x[0])
    dense = sigma2 * sums @ toeplitz(convolved(d - 1, [ar], [], n + 7)) @ sums.T

    fit = fit.update(y[n : n + 4], exog=x[n : n + 4])
    seen, ahead = np.flatnonzero(~np.isnan(y[: n + 4]))[1:], np.arange(n + 4, n + 8)
    inside, between = dense[np.ix_(seen, seen)], dense[np.ix_(ahead, seen)]
    assert fit.summary()["loglik"][0] == pytest.approx(
        multivariate_normal.logpdf((y - level)[seen], cov=inside), abs=1e-5
    )
    weights, found = between @ np.linalg.inv(inside), fit.forecast(4, future=x[ahead])
    assert_allclose(found["forecast"], level[ahead] + weights @ (y - level)[seen], atol=1e-5)
    sd = np.sqrt(dense[ahead, ahead] - (weights * between).sum(1))
    assert_allclose(found["forecast-hi-95"] - found["forecast"], 1.959964 * sd, rtol=1e-5)


def test_whittles_estimate_minimises_his_sum():
    power, j = abs(np.fft.rfft(A)[1:99]) ** 2, np.arange(1, 99)

    def whittle(d):
        shape = (2 * np.sin(np.pi * j / len(A))) ** (-2 * d)
        return np.log((power / shape).mean()) + np.log(shape).mean()

    found = jarima.fit(A, "arfima(0,0,method=whittle)").coefficients()
    assert found["estimate"][0] == pytest.approx(minimize_scalar(whittle, bounds=(0, 0.5)).x, abs=1e-3)


def test_the_log_periodogram_regression():
    x = -np.log(4 * np.sin(np.pi * np.arange(1, 15) / len(A)) ** 2)
    assert analysis.log_periodogram(A)["d"] == pytest.approx(
        linregress(x, np.log(abs(np.fft.fft(A)[1:15]) ** 2)).slope
    )
    found = analysis.log_periodogram(fractional(np.random.default_rng(0), 400, 500), bandwidth=0.7)
    assert found["d"].mean() == pytest.approx(0.25, abs=0.015)
    assert found["d"].std() == pytest.approx(found["std_error"][0], rel=0.1)


def test_fractional_differences():
    psi = analysis.fractional_difference(np.eye(1, 31)[0], -0.41)
    assert_allclose(psi[[1, 2, 3, 10, 30]], [0.41, 0.28905, 0.23220, 0.11741, 0.06190], atol=1e-5)
    both = analysis.fractional_difference(np.array([A, A]), [1, 0.3])
    assert_allclose(both[0, 1:], np.diff(A), atol=1e-10)
    assert_allclose(analysis.fractional_difference(both[1], -0.3), A)
    with pytest.warns(jarima.SeriesWarning, match="1 gaps"):
        assert np.isnan(analysis.fractional_difference([1, np.nan, 2], 0.3)).all()
