import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

import jarima
from benchmarks.known_processes import KNOWN
from jarima import analysis
from jarima.fitting.record import record_of

LYNX = np.log10(jarima.datasets.load("lynx")["y"].to_numpy())


def regime(y, rows, lags):
    design = np.column_stack([np.ones(len(rows)), *(y[rows - lag] for lag in lags)])
    return np.linalg.lstsq(design, y[rows])[:2]


@pytest.mark.slow
def test_the_books_threshold_model_of_the_lynx(float64):
    fit = jarima.fit(LYNX, "tar([1,4,12],[1,2,9,12],delay=2,threshold=3.1)")
    low, high, _ = np.split(fit.coefficients()["estimate"], [5, 11])
    assert_allclose(low[:4], [1.3206, 0.9427, -0.2161, -0.1411], atol=5e-5)
    assert_allclose(high[:5], [1.8259, 1.1971, -0.7266, 0.1667, -0.2229], atol=5e-5)
    assert_allclose([low[4] ** 2 * 60 / 59, high[5] ** 2 * 42 / 41], [0.0249, 0.0386], atol=5e-5)
    assert fit.summary()["sigma2"][0] * 102 / 93 == pytest.approx(0.0328, abs=5e-5)

    (members,) = record_of(fit).fitted.groups
    skeleton = jax.jit(members.family.forecast)(members.state, np.zeros((1000, 0, 1))).mean[-100:, 0]
    assert [lag for lag in range(1, 40) if abs(skeleton[lag:] - skeleton[:-lag]).max() < 1e-4] == [28]


def test_the_search_finds_the_best_of_all_splits():
    rows, best = np.arange(2, len(LYNX)), (np.inf,)
    for delay in (1, 2):
        for threshold in np.unique(LYNX):
            parts = rows[LYNX[rows - delay] <= threshold], rows[LYNX[rows - delay] > threshold]
            if min(map(len, parts)) >= 0.15 * len(rows):
                score = sum(
                    len(p) * np.log(2 * np.pi * np.e * regime(LYNX, p, [1, 2])[1][0] / len(p)) for p in parts
                )
                best = min(best, (score, threshold, delay))
    fit = jarima.fit(LYNX, "tar(2)")
    threshold, delay = fit.coefficients()["estimate"][-2:]
    assert (LYNX[threshold >= LYNX].max(), delay) == best[1:] and delay == 2
    assert fit.summary()["loglik"][0] == pytest.approx(-best[0] / 2, abs=1e-5)


def test_the_likelihood_with_a_gap_and_a_regressor_by_hand():
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=150), KNOWN["bilinear(1,0,1,1)"].draw(rng, 1, 150)[0]
    y[60] = np.nan
    with pytest.warns(jarima.SeriesWarning, match="dropped"):
        fit = jarima.fit(y, "bilinear(1,1,2,1)", exog=np.column_stack([x, 2 * x]))
    centre, ar, ma, b1, b2, sigma, beta = fit.coefficients()["estimate"]
    z, shock, total = y - centre, 0, 0
    for t in range(2, 150):
        effect = beta * (x[t] - x[~np.isnan(y)].mean())
        shock = z[t] - effect - ar * z[t - 1] - (ma + b1 * z[t - 1] + b2 * z[t - 2]) * shock
        total, shock = total + np.nan_to_num(norm.logpdf(shock, 0, sigma)), np.nan_to_num(shock)
    assert fit.summary()["loglik"][0] == pytest.approx(total, abs=1e-4)
    assert fit.summary()["n_used"][0] == 145


def test_forecasts_do_not_depend_on_the_horizon_and_are_exact_one_step_ahead():
    fit = jarima.fit(LYNX, "rca(1)")
    centre, ar, spread, sigma = fit.coefficients()["estimate"]
    z, found = LYNX[-1] - centre, fit.forecast(3, quantiles=[0.9999])
    wanted = norm.ppf([0.1, 0.9999], centre + ar * z, np.hypot(sigma, spread * z))
    assert_allclose([found["forecast-lo-80"][0], found["forecast-q-99.99"][0]], wanted)
    assert_allclose(fit.forecast(40)["forecast"][:3], found["forecast"])


def test_keenans_and_tsays_tests_of_the_lynx():
    assert_allclose(
        [analysis.keenan(LYNX).statistic, analysis.tsay(LYNX).statistic], [2.812, 8.284], atol=5e-4
    )


@pytest.mark.parametrize("test", [analysis.keenan, analysis.tsay, analysis.transition_test])
def test_size_and_power(test):
    rng = np.random.default_rng(0)
    linear = rng.normal(size=(2000, 200))
    assert (test(linear).p_value < 0.05).mean() == pytest.approx(0.045, abs=0.015)
    assert (test(KNOWN["tar(1)"].draw(rng, 100, 200), 1).p_value < 0.05).mean() > 0.7
    with pytest.warns(jarima.SeriesWarning):
        assert list(test(np.array([np.ones(50), np.arange(50.0)])).status) == ["constant", "undefined"]
