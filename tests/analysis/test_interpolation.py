import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

import jarima
from jarima import core
from jarima.fitting.record import record_of
from tests import dense

STEPS, GAPS = 70, [3, 20, 21, 22, 40, 69]


def conditional(p, y):
    """Of the gaps, from the precision matrix of the whole series."""
    _, _, differences = dense.polynomials(p)
    ar, ma, k = *dense.polynomials(p)[:2], len(differences) - 1
    psi = lfilter(ma, ar, np.eye(1, 5000)[0])
    gamma = np.array([psi[j:] @ psi[: psi.size - j] for j in range(len(y) - k)])
    steps, changes = np.arange(len(gamma)), lfilter(differences, [1], np.eye(len(y)), axis=0)[k:]
    precision = changes.T @ np.linalg.solve(p.sigma2 * gamma[abs(steps[:, None] - steps)], changes)
    gap = np.isnan(y)
    covariance = np.linalg.inv(precision[gap][:, gap])
    return -covariance @ precision[gap][:, ~gap] @ y[~gap], np.sqrt(covariance.diagonal())


def gapped(y):
    return np.where(np.isin(np.arange(STEPS), GAPS), np.nan, y)


def estimates(fit):
    return dict(zip(*(fit.coefficients()[name] for name in ("term", "estimate")), strict=True))


def test_the_airline_model_fills_gaps_as_a_dense_gaussian_does():
    y = gapped(dense.draw(np.random.default_rng(0), STEPS, ma=[-0.4], sma=[-0.6], d=1, D=1, season=12))
    fit = jarima.fit(y, "arima(0,1,1)(0,1,1)[12]")
    found, terms = fit.interpolate(), estimates(fit)
    p = core.Parameters(
        ma=[terms["ma1"]], sma=[terms["sma1"]], d=1, D=1, season=12, sigma2=fit.summary()["sigma2"][0]
    )
    assert_allclose([found["y"][GAPS], found["std_error"][GAPS]], conditional(p, y), atol=1e-7)
    assert_array_equal(np.delete(found["y"], GAPS), np.delete(y, GAPS))
    assert not np.delete(found["std_error"], GAPS).any()


def test_the_response_to_an_intervention_is_filled_in_too():
    step = 1.0 * (np.arange(STEPS) >= 19)
    y = gapped(5 + lfilter([8], [1, -0.6], step) + dense.draw(np.random.default_rng(1), STEPS, ar=[0.5]))
    fit = jarima.fit(
        y, "arima(1,0,0)", interventions={"name": "law", "ds": 19, "kind": "step", "response": "gradual"}
    )
    terms = estimates(fit)
    level = terms["mean"] + lfilter([terms["law.omega0"]], [1, -terms["law.delta1"]], step)
    mean, sd = conditional(core.Parameters(ar=[terms["ar1"]], sigma2=fit.summary()["sigma2"][0]), y - level)
    assert_allclose(
        [fit.interpolate()[name][GAPS] for name in ("y", "std_error")], [level[GAPS] + mean, sd], atol=1e-6
    )


def test_gaps_keep_their_own_level_and_scale_and_need_their_regressors():
    y = 100 + dense.draw(np.random.default_rng(2), STEPS, ma=[-0.5], d=1) + 40 * (np.arange(STEPS) >= 50)
    found = jarima.fit(gapped(y), "log arima(0,1,1)", outliers=True).interpolate()
    assert (abs(found["y"] - y)[GAPS] < 3 * found["std_error"][GAPS]).all()
    assert found["std_error"].max() == pytest.approx(1.2, abs=0.6)

    price = np.where(np.arange(STEPS) == 40, np.nan, 2 + np.sin(np.arange(STEPS)))
    assert list(
        np.flatnonzero(np.isnan(jarima.fit(gapped(y), "arima(0,1,1)", exog=price).interpolate()["y"]))
    ) == [40]


@pytest.mark.slow
def test_auto_with_a_regressor_fills_gaps_and_has_states():
    rng = np.random.default_rng(0)
    x = rng.normal(size=STEPS)
    y = 50 + 5 * x + 0.1 * rng.normal(size=STEPS)
    fit = jarima.fit(pl.DataFrame({"ds": np.arange(STEPS), "y": gapped(y), "x": x}), exog="x")
    assert_allclose(fit.interpolate()["y"], y, atol=0.5)
    assert_allclose(fit.states().filter(state=0)["smoothed"], y, atol=0.5)


@pytest.mark.slow
def test_auto_with_the_days_of_the_months_fills_gaps():
    months = np.arange("2010-01", "2020-02", dtype="datetime64[M]").astype("datetime64[D]")
    y = 100.0 * np.busday_count(months[:-1], months[1:]) + np.random.default_rng(0).normal(size=120)
    gaps = np.isin(np.arange(120), GAPS)
    fit = jarima.fit(pl.DataFrame({"ds": months[:-1], "y": np.where(gaps, np.nan, y)}))
    assert any(group.state.day_effects is not None for group in record_of(fit).fitted.groups)
    assert_allclose(fit.interpolate()["y"].to_numpy()[gaps], y[gaps], rtol=0.01)
