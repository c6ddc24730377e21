import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.arima_process import arma_acovf
from statsmodels.tsa.statespace.structural import UnobservedComponents

import jarima
from benchmarks.known_processes import structural
from jarima import analysis

LONG = structural(4)(np.random.default_rng(3), 1, 170)[0]
X = np.random.default_rng(1).normal(size=120)
QUARTERLY = structural(4)(np.random.default_rng(2), 1, 120)[0]
GAPPED = np.where(np.isin(np.arange(120), [2, 30, 31, 32, 77]), np.nan, QUARTERLY + 2 * X)
TRIG = {"level": "lltrend", "freq_seasonal": [{"period": 5}]}


def part(table, name, column="estimate"):
    return table[column][table["component"] == name]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("y", "exog", "spec", "theirs"),
    [
        (LONG, None, "structural(season=4)", {"level": "lltrend", "seasonal": 4}),
        (GAPPED, X, "structural(seasonal=trig,season=5)", TRIG),
    ],
    ids=["dummy", "trigonometric with gaps and a regressor"],
)
def test_against_statsmodels(y, exog, spec, theirs):
    fit, future = jarima.fit(y, spec, exog=exog), None if exog is None else X[:6]
    estimates = fit.coefficients()["estimate"]
    model = UnobservedComponents(y, exog=exog, use_exact_diffuse=True, **theirs)
    at_ours = model.smooth([*estimates[:4] ** 2, *estimates[4:]])
    best = model.fit(model.fit(method="nm", maxiter=400, disp=False).params, disp=False)
    assert at_ours.llf > best.llf - 1e-4
    assert_allclose(estimates[:4] ** 2, best.params[:4], atol=0.02 * best.params[:4].max())
    scored = at_ours.filter_results.forecasts_error_diffuse_cov[0, 0] < 1e-8
    assert fit.summary()["loglik"][0] == pytest.approx(at_ours.llf_obs[scored].sum(), abs=1e-5)

    ahead, wanted = fit.forecast(6, future=future), at_ours.get_forecast(6, exog=future).conf_int()
    assert_allclose(np.array([ahead["forecast-lo-95"], ahead["forecast-hi-95"]]).T, wanted, rtol=1e-6)
    table, seasonal = analysis.components(fit), at_ours.seasonal or at_ours.freq_seasonal[0]
    for name, found in (("level", at_ours.level), ("slope", at_ours.trend)):
        assert_allclose(part(table, name), found.smoothed, atol=1e-6)
        assert_allclose(part(table, name, "std_error") ** 2, found.smoothed_cov, rtol=1e-4)
    assert_allclose(part(table, "seasonal"), seasonal.smoothed, atol=1e-6)
    seen = ~np.isnan(y)
    assert_allclose(part(table, "adjusted")[seen], (y - seasonal.smoothed)[seen], atol=1e-6)
    names = set(table["component"]) - {"slope", "adjusted"}
    assert_allclose(sum(part(table, name) for name in names)[seen], y[seen], atol=1e-8)


def test_the_equivalent_arima_has_the_books_autocovariances():
    fit = jarima.fit(LONG, "structural(season=4)")
    (irregular, level, slope, seasonal), table = (
        fit.coefficients()["estimate"] ** 2,
        analysis.equivalent_arima(fit),
    )
    assert table["model"][0] == "arima(0,1,5)(0,1,0)[4]"
    wanted = slope * np.array([4.0, 3, 2, 1, 0, 0])  # Box, Jenkins and Reinsel's 9.4.4
    wanted[:3] += 2 * level + 6 * seasonal + 4 * irregular, -4 * seasonal - 2 * irregular, seasonal
    wanted[3:] += irregular, -level - 2 * irregular, irregular
    *ma, sigma2 = table["estimate"]
    assert_allclose(arma_acovf([1], [1, *ma], 6, sigma2), wanted, atol=1e-8)


def test_bands_hold_the_true_level():
    rng = np.random.default_rng(0)
    shocks, slopes, noise = rng.normal(size=(3, 60, 200))
    level = (shocks + 0.1 * slopes.cumsum(1)).cumsum(1)
    y = level + 2 * noise + np.resize([3, -1, 0, -2], 200)
    table = analysis.components(jarima.fit(y[:, :190], "structural(season=4)").update(y[:, 190:]), level=80)
    low, high = (part(table, "level", f"estimate-{side}-80") for side in ("lo", "hi"))
    assert ((low < level.ravel()) & (level.ravel() < high)).mean() == pytest.approx(0.79, abs=0.025)


@pytest.mark.parametrize("noise", [None, 0.02])
def test_signal_extraction_from_an_arima_model(noise):
    y = jarima.datasets.load("series_a")["y"].to_numpy()[:150]
    fit = jarima.fit(y, "arima(0,1,1)")
    (ma,), (sigma2,) = fit.coefficients()["estimate"], fit.summary()["sigma2"]
    variance, difference = noise or sigma2 * (1 - ma) ** 2 / 4, np.diff(np.eye(150), axis=0)
    covariance = sigma2 * ((1 + ma**2) * np.eye(149) + ma * (np.eye(149, k=1) + np.eye(149, k=-1)))
    gain = variance * difference.T @ np.linalg.solve(covariance, difference)
    table = analysis.components(fit, noise=noise)
    assert_allclose(part(table, "signal"), y - gain @ y, atol=1e-7)
    assert_allclose(part(table, "signal", "std_error") ** 2, variance * (1 - np.diag(gain)), rtol=1e-6)


def test_an_autoregression_plus_noise_has_the_books_weights():
    y = jarima.datasets.load("series_a")["y"].to_numpy()[:150]
    fit = jarima.fit(y, "arima(1,0,1)")
    (phi, ma, mean), (sigma2,) = fit.coefficients()["estimate"], fit.summary()["sigma2"]
    noise = -sigma2 * ma / phi
    shocks = sigma2 * (1 + ma**2) - (1 + phi**2) * noise
    weights = shocks / (sigma2 * (1 - ma**2)) * (-ma) ** abs(np.arange(150) - 75)
    signal = part(analysis.components(fit, noise=noise), "signal")
    assert signal[75] == pytest.approx(mean + weights @ (y - mean), abs=1e-8)
