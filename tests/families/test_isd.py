"""Cleveland and Liu's example, against their figures and against the dense matrices of their paper."""

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.stats import multivariate_normal

import jarima
from jarima import analysis
from jarima.data.tables.reading import read_panel
from jarima.engine.bfgs import Point
from jarima.families.isd.components import from_covariances, full_set, raise_order, spectra
from jarima.families.isd.em import Em
from jarima.families.isd.family import IsdFamily
from jarima.fitting.record import record_of
from jarima.protocol.estimation import kernel
from jarima.protocol.series import padded

pytestmark = [pytest.mark.slow, pytest.mark.optimised]

A = jarima.datasets.load("series_a")["y"].to_numpy()
W = np.diff(A)
DENOISING = [(1, 1), (2, 0), (2, 1), (15, 1), (16, 4)]


def loadings(q, k, rows):
    """The paper's H."""
    polynomial = np.poly([1] * k + [-1] * (q - k))[::-1]
    return sum(c * np.eye(rows, rows + q, j) for j, c in enumerate(polynomial))


def covariance(pairs, sigmas, rows):
    each = (loadings(q, k, rows) for q, k in pairs)
    return sum(sigma**2 * h @ h.T for sigma, h in zip(sigmas, each, strict=True))


def dense_loglik(pairs, estimates):
    return multivariate_normal.logpdf(W - estimates[-1], cov=covariance(pairs, estimates[:-1], len(W)))


@pytest.mark.parametrize("method", ["ml", "em", "ecme"])
def test_series_a(method):
    fit = jarima.fit(A, f"isd(1,1,method={method})+drift")
    estimates = fit.coefficients()["estimate"]
    assert [float(f"{value:.4g}") for value in estimates] == [0.04687, 0.2702, 0.004045]
    assert fit.summary()["loglik"][0] == pytest.approx(dense_loglik(full_set(1), estimates), abs=1e-8)
    ma, sigma2 = analysis.equivalent_arima(fit)["estimate"]
    assert (round(ma, 4), round(sigma2**0.5, 4)) == (-0.7044, 0.3171)


@pytest.mark.parametrize("conditional", [False, True])
def test_each_step_is_the_papers_and_none_lowers_the_likelihood(conditional, float64):
    family, n = IsdFamily(d=1, q=1, drift=True), 40
    series = padded(read_panel(A[: n + 1])[0], np.zeros(1, int), 0, np.array([n + 1]), n + 1)
    data = family.prepare(series, np.ones((1, 1), int)).loss_data
    w, (c0, c1) = data[0].columns[:n, 0, 0], (loadings(1, k, n) / 2**0.5 for k in (0, 1))
    em, point = Em(conditional, 2), Point(np.array([[2.0], [0.3]]), None, None, None)
    step = jax.jit(lambda *now: em.step(kernel(family, "loss", n), data, np.ones((2, 1), bool), 0.0, *now))
    memory, variances, drift, losses = em.begin(point.free, np.ones(1)), point.free[:, 0] ** 2, 0.0, []
    for turn in range(60):
        point, memory = step(point._replace(loss=None, gradient=None, settled=None), memory)
        losses.append(float(point.loss[0]))
        inverse = np.linalg.inv(variances[0] * c0 @ c0.T + variances[1] * c1 @ c1.T)
        if conditional and turn % 2 == 0:
            drift = inverse.sum(0) @ w / inverse.sum()
        u = inverse @ (w - drift)
        squares = [
            v**2 * (h.T @ u) @ (h.T @ u) + v * (n + 1) - v**2 * np.trace(h.T @ inverse @ h)
            for v, h in zip(variances, (c0, c1), strict=True)
        ]
        if conditional:
            variances[turn % 2] = squares[turn % 2] / (n + 1)
        else:  # equations 3 to 6
            g = c0 @ c0.T
            changes, weights = drift + variances[0] * g @ u, np.linalg.inv(g)
            spread = variances[0] * g - variances[0] ** 2 * g @ inverse @ g
            drift = weights.sum(0) @ changes / weights.sum()
            total = changes @ weights @ changes + np.trace(weights @ spread) - drift**2 * weights.sum()
            variances = np.array([total / n, squares[1] / (n + 1)])
        assert_allclose(point.free[:, 0] ** 2, variances, rtol=1e-8)
    assert (np.diff(losses) <= 1e-12).all() and losses[-1] < losses[0] - 10


def test_aic_picks_order_three_as_a_dense_computation_does():
    """The paper reports order 2. At the exact optima, that is 0.4 behind."""

    def least_aic(q):
        parts = np.array([covariance([pair], [1], len(W)) for pair in full_set(q)])
        parts /= parts[:, :1, :1]

        def deviance(variances):
            dense = np.tensordot(variances, parts, 1)
            inverse = np.linalg.inv(dense)
            errors = W - inverse.sum(0) @ W / inverse.sum()
            u = inverse @ errors
            value = np.linalg.slogdet(2 * np.pi * dense)[1] + errors @ u
            return value, np.tensordot(parts, inverse - np.outer(u, u), 2)

        start, limits = np.full(q + 1, W.var() / (q + 1)), [(1e-4, 1)] * (q + 1)
        return minimize(deviance, start, jac=True, bounds=limits, tol=1e-12).fun + 2 * (q + 2)

    wanted = [least_aic(q) for q in (1, 2, 3)]
    assert_allclose(wanted, [112.668, 111.267, 110.851], atol=1e-3)
    fit, lower = (jarima.fit(A, f"isd(1,{orders})+drift") for orders in ([1, 2, 3, 4, 16], [1, 2, 16]))
    assert [each.summary()["model"][0] for each in (fit, lower)] == ["isd(1,3)+drift", "isd(1,2)+drift"]
    assert_allclose([lower.summary()["aic"][0], fit.summary()["aic"][0]], wanted[1:], atol=1e-4)

    fit, estimates = lower, record_of(lower).fitted.groups[0].terms.estimates[:3, 0]
    table = analysis.component_spectra(fit, 201)
    totals = np.trapezoid(table["spectrum"].reshape(3, -1), dx=1 / 400)
    assert_allclose(
        totals, [covariance([pair], [s], 1)[0, 0] for pair, s in zip(full_set(2), estimates, strict=False)]
    )
    assert_allclose(table["share"][::201], totals / totals.sum())


def test_denoising_with_the_papers_components():
    fit = jarima.fit(A, jarima.models.Isd(1, DENOISING, drift=True))
    assert fit.summary()["model"][0] == "isd(1,[1:1,2:0,2:1,15:1,16:4])+drift"
    estimates, table = fit.coefficients()["estimate"], analysis.components(fit)
    assert fit.summary()["loglik"][0] == pytest.approx(dense_loglik(DENOISING, estimates), abs=1e-6)
    h, inverse = loadings(1, 1, len(W)), np.linalg.inv(covariance(DENOISING, estimates[:-1], len(W)))
    noise, signal = estimates[0] ** 2 * h.T @ inverse @ (W - estimates[-1]), table["component"] == "signal"
    assert_allclose(table["estimate"][signal], A - noise, atol=1e-6)
    variance = estimates[0] ** 2 - estimates[0] ** 4 * np.diag(h.T @ inverse @ h)
    assert_allclose(table["std_error"][signal] ** 2, variance, atol=1e-6)
    with pytest.raises(jarima.InputError, match="among c1_1, c2_1, c15_1, c16_4"):
        analysis.components(fit, noise="c2_0")


def test_with_gaps_and_a_regressor_em_finds_the_ima_model():
    x = np.random.default_rng(0).normal(size=150)
    y = np.where(np.arange(150) % 17 == 5, np.nan, A[:150] + 0.5 * x)
    fit = jarima.fit(y, "isd(1,1,method=em)+drift", exog=x)
    seen = ~np.isnan(y)
    sigma0, sigma1, drift, beta = record_of(fit).fitted.groups[0].terms.estimates[[0, 1, -2, -1], 0]
    across = np.diff(np.tri(150, 149, -1)[seen], axis=0)  # sums the differences between observations
    errors = np.diff((y - beta * x - drift * np.arange(150))[seen])

    def dense(sigmas):
        return multivariate_normal.logpdf(
            errors, cov=across @ covariance(full_set(1), sigmas, 149) @ across.T
        )

    assert fit.summary()["loglik"][0] == pytest.approx(dense([sigma0, sigma1]), abs=1e-5)
    nudged = [sigma0, sigma1] * (1 + 0.01 * np.vstack([np.eye(2), -np.eye(2)]))
    assert max(map(dense, nudged)) < dense([sigma0, sigma1])
    assert beta == pytest.approx(0.5, abs=0.06)


@given(st.lists(st.floats(-0.9, 0.9), min_size=3, max_size=3), st.floats(0.1, 10))
def test_real_roots_map_to_components_and_back(roots, sigma2):
    ma = np.poly(roots)[1:]
    sigmas = analysis.ma_to_isd(ma, sigma2)
    gamma = sigma2 * np.correlate([1, *ma], [1, *ma], "full")[3:]
    assert_allclose(covariance(full_set(3), sigmas, 4)[0], gamma, atol=1e-9)
    back, variance = analysis.isd_to_ma(sigmas)
    assert_allclose([*back, variance], [*ma, sigma2], atol=1e-5)


def test_complex_roots_may_need_a_higher_order():
    assert np.isnan(analysis.ma_to_isd([0, 0.5])).all()
    assert_allclose(
        covariance(full_set(9), analysis.ma_to_isd([0, 0.5], order=9), 4)[0], [1.25, 0, 0.5, 0], atol=1e-12
    )


def test_orders_are_nested():
    variances, frequencies = np.array([1.0, 0.2, 3.0]), np.linspace(0, 0.5, 7)
    higher = raise_order(variances, 3)
    assert_allclose(higher @ spectra(full_set(5), frequencies), variances @ spectra(full_set(2), frequencies))
    assert_allclose(from_covariances(covariance(full_set(2), variances**0.5, 6)[0]), higher)


def test_minimal_covers():
    assert analysis.minimal_cover(DENOISING) == DENOISING
    assert analysis.minimal_cover([(1, 0), (1, 1), (2, 0), (2, 1)]) == [(1, 1), (2, 0), (2, 1)]
    assert analysis.minimal_cover([*full_set(3), *full_set(30)]) == list(full_set(30))
    assert analysis.minimal_cover([(1, 0), *full_set(30)[1:]]) == [(1, 0), *full_set(30)[1:]]
