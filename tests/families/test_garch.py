import numpy as np
import pytest
from arch import arch_model
from numpy.testing import assert_allclose
from scipy import stats
from scipy.signal import lfilter
from statsmodels.stats.diagnostic import het_arch

import jarima
from benchmarks.known_processes import KNOWN
from jarima import analysis, core
from jarima.core import student

RETURNS = 100 * np.diff(np.log(jarima.datasets.load("series_b")["y"].to_numpy()))


@pytest.mark.parametrize(
    ("spec", "theirs"),
    [
        ("garch(1,1)", {}),
        ("gjr(1,1)+t", {"o": 1, "dist": "t"}),
        ("egarch(1,1)", {"vol": "EGARCH", "o": 1}),
    ],
)
def test_against_arch(spec, theirs):
    fit = jarima.fit(RETURNS, spec)
    table, model = fit.coefficients(), arch_model(RETURNS, **theirs)
    start = ((RETURNS - table["estimate"][0]) ** 2).mean()
    result = model.fit(disp="off", backcast=start, cov_type="classic", tol=1e-10)
    assert fit.summary()["loglik"][0] == pytest.approx(result.loglikelihood, abs=2e-3)
    assert (abs(table["estimate"] - result.params) < 0.05 * table["std_error"]).all()
    assert_allclose(table["std_error"][0], result.std_err.iloc[0], rtol=0.1)
    assert_allclose(analysis.volatility(fit)["variance"], result.conditional_volatility**2, rtol=0.02)

    normals = np.random.default_rng(0).standard_normal
    how = {"method": "simulation", "simulations": 20_000, "rng": normals} if "egarch" in spec else {}
    wanted = result.forecast(horizon=8, **how).variance.to_numpy()[-1]
    variance, ahead = analysis.volatility(fit, 8)["variance"], fit.forecast(8, 99)
    assert_allclose(variance, wanted, rtol=0.02)
    nu, half = table["estimate"][-1], ahead["forecast-hi-99"] - ahead["forecast"]
    if spec.endswith("+t"):
        assert half[0] == pytest.approx(
            stats.t.ppf(0.995, nu) * np.sqrt(variance[0] * (1 - 2 / nu)), rel=1e-3
        )
        first = fit.simulate(1, 500, bootstrap=True) - table["estimate"][0]
        shocks = (RETURNS - table["estimate"][0]) / np.sqrt(analysis.volatility(fit)["variance"])
        assert abs(first / np.sqrt(variance[0]) - (shocks - shocks.mean())).min(1).max() < 0.02
        gained = fit.update([3.0]).summary()["loglik"] - fit.summary()["loglik"]
        assert gained[0] == pytest.approx(
            stats.t.logpdf(3, nu, table["estimate"][0], np.sqrt(variance[0] * (1 - 2 / nu)))
        )
    else:
        assert_allclose(half, stats.norm.ppf(0.995) * np.sqrt(variance))


@pytest.mark.parametrize("gaps", [[], [1, 50, 51, 120]], ids=["complete", "with gaps"])
def test_as_the_shocks_of_an_arima_model(gaps, float64):
    rng = np.random.default_rng(3)
    x = rng.normal(size=155)
    y = lfilter([1, 0.4], [1, -1], KNOWN["garch(1,1)"].draw(rng, 1, 150)[0] - 1) + 2 * x[:150]
    y[gaps] = np.nan
    fit = jarima.fit(y, "arima(0,1,1)+garch(1,1)", exog=x[:150])

    def by_hand(ma, slope, omega, alpha, beta):
        errors, factors = map(
            np.asarray, core.innovations(core.Parameters(ma=[ma], d=1, sigma2=1), y - slope * x[:150])
        )
        squares, total = errors**2 / factors, 0
        h = omega + (alpha + beta) * np.nanmean(squares)
        for t in range(np.isfinite(squares).argmax(), 150):
            total += np.nan_to_num(-(np.log(2 * np.pi * h * factors[t]) + squares[t] / h) / 2)
            h = omega + alpha * np.nan_to_num(squares[t], nan=h) + beta * h
        return total, h

    table = fit.coefficients()
    assert list(table["term"]) == ["ma1", "x1", "omega", "alpha1", "beta1"]
    (loglik, h), (ma, _, omega, alpha, beta) = by_hand(*table["estimate"]), table["estimate"]
    assert fit.summary()["loglik"][0] == pytest.approx(loglik, abs=1e-6)
    nudges = np.diag(0.1 * table["std_error"])[:2]
    assert all(by_hand(*table["estimate"] + nudge)[0] < loglik for nudge in (*nudges, *-nudges))

    shocks = lfilter([1], [1, -alpha - beta], [h] + [omega] * 4)
    wanted = np.convolve(shocks, np.array([1] + [1 + ma] * 4) ** 2)[:5]
    ahead = fit.forecast(5, future=x[150:])
    assert_allclose(ahead["forecast-hi-95"] - ahead["forecast"], 1.959964 * np.sqrt(wanted), rtol=1e-5)


def test_t_values_from_normal_ones(float64):
    z, nu = np.linspace(-6, 6, 60)[:, None], np.array([2.1, 3, 4.9, 5.1, 12, 500])
    wanted = np.sign(z) * stats.t.isf(stats.norm.sf(abs(z)), nu) * np.sqrt(1 - 2 / nu)
    assert_allclose(student.shock_from_normal(z, nu), wanted, rtol=2e-3)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_the_arch_test():
    found = analysis.arch_lm(RETURNS, 4)
    assert_allclose([found.statistic, found.p_value], het_arch(RETURNS - RETURNS.mean(), 4)[:2])
    assert analysis.arch_lm(jarima.fit(RETURNS, "egarch(1,1)"), 4).p_value > 0.05 > 1e6 * found.p_value
    calm = analysis.arch_lm(np.random.default_rng(0).normal(size=(2000, 300)))
    assert (calm.p_value < 0.05).mean() == pytest.approx(0.05, abs=0.015)
