import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import jarima
from jarima.distributions import transform
from tests import dense
from tests.samples import AIRLINE, bounds, seasonal


@pytest.mark.parametrize("power", [np.nan, 0, 0.3, 1.5])
def test_onto_inverts_backward_on_both_sides_of_the_ceiling(power):
    y, ones = np.array([0.01, 1, 9.9, 10, 500]), np.ones(5)
    there, slope = transform.forward_with_slope(y, power * ones, 10 * ones)
    assert_allclose(transform.backward(there, power * ones, 10 * ones), y)
    assert_allclose(
        (transform.forward_with_slope(y + 1e-7, power * ones, 10 * ones)[0] - there) / 1e-7, slope, rtol=1e-4
    )


def test_log_equals_the_fit_of_the_logs_with_a_lognormal_mean_and_a_jacobian():
    y = seasonal(0)
    fit, plain = jarima.fit(y, "log " + AIRLINE), jarima.fit(np.log(y), AIRLINE)
    logs = bounds(plain.forecast(12))
    assert_allclose(bounds(fit.forecast(12)), np.exp(logs))
    variance = ((logs[4] - logs[2]) / stats.norm.ppf(0.975)) ** 2
    assert_allclose(fit.forecast(12, point="mean")["forecast"], np.exp(logs[2] + variance / 2))
    assert_allclose(fit.summary()["loglik"], plain.summary()["loglik"] - np.log(y[13:]).sum())
    assert_allclose(fit.residuals()["fitted"], np.exp(plain.residuals()["fitted"]))


@pytest.mark.parametrize("power", [0, 0.5, 1])
def test_the_box_cox_power_is_that_of_greatest_likelihood(power):
    rng = np.random.default_rng(1)
    z = np.linspace(3, 8, 150) + np.array([dense.draw(rng, 150, sigma2=0.02) for _ in range(8)])
    y = z ** (1 / power) if power else np.exp(z)
    summary = jarima.fit(y, "boxcox arima(0,1,1)+drift").summary()
    found = [0 if spec.startswith("log") else float(spec[7 : spec.index(")")]) for spec in summary["model"]]
    assert np.median(found) == pytest.approx(power, abs=0.12)
    for step in (0, 0.1):
        other = jarima.fit(y[0], f"boxcox({found[0] + step}) arima(0,1,1)+drift").summary()["loglik"][0]
        assert (
            (other < summary["loglik"][0] - 1e-3) if step else (other == pytest.approx(summary["loglik"][0]))
        )


def test_box_cox_of_a_few_small_values_and_of_values_that_are_not_positive():
    with pytest.warns(jarima.SeriesWarning, match="1 not_positive"):
        fit = jarima.fit(np.array([[0.004, 0.003, 0.009, 0.005], [4, 0, 9, 5]]), "boxcox arima(0,0,0)")
    values = bounds(fit.forecast(3))
    assert values[:, 0].min() >= 0 and values[:, 0].max() < 0.02
    assert_allclose(values[2, 1], 4.5)


def test_the_mean_is_on_the_scale_of_box_and_cox():
    y = np.array([4.0, 3, 9, 5, 6])
    assert jarima.fit(y, "boxcox(0.5) arima(0,0,0)").coefficients()["estimate"] == pytest.approx(
        stats.boxcox(y, 0.5).mean()
    )
