import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import jarima
from jarima import core
from tests.samples import AIRLINE, MODELS, bounds, monthly, seasonal

pytestmark = pytest.mark.filterwarnings("ignore::jarima.SeriesWarning")
X = np.random.default_rng(0).normal(size=110)


@pytest.mark.usefixtures("float64")
@pytest.mark.parametrize("gaps", [[], [70], [3, 59, 60, 61, 95]], ids=["none", "a new one", "old and new"])
def test_updating_equals_filtering_the_whole_series_with_the_same_coefficients(gaps):
    y = seasonal(0, 96) + 2 * X[:96]
    y[gaps] = np.nan
    data = monthly({"a": y}, x=X)
    fit = jarima.fit(data[:60], AIRLINE, exog="x")
    ma, sma, beta = fit.coefficients()["estimate"]
    p = core.Parameters(
        ma=[ma], sma=[sma], beta=[beta], sigma2=fit.summary()["sigma2"][0], d=1, D=1, season=12
    )
    updated = fit.update(data[60:61]).update(data[61:])

    ahead = updated.forecast(12, future=monthly({"a": np.zeros(12)}, 96, x=X))
    mean, variance = core.forecast(p, y, 12, X[:96], X[96:108])
    assert_allclose(ahead["forecast"], mean, rtol=1e-10)
    assert_allclose(ahead["forecast-hi-95"], mean + 1.959963984540054 * np.sqrt(variance), rtol=1e-10)
    assert updated.summary()["loglik"][0] == pytest.approx(float(core.loglik(p, y, X[:96])), abs=1e-8)
    assert_allclose(updated.residuals()["residual"], core.innovations(p, y, X[:96])[0], atol=1e-8)
    assert_allclose(updated.coefficients()["std_error"], fit.coefficients()["std_error"], rtol=1e-4)
    assert (fit.summary()["n"][0], updated.summary()["n"][0]) == (np.isfinite(y[:60]).sum(), 96 - len(gaps))


@pytest.mark.parametrize("model", MODELS)
def test_rows_in_one_call_or_in_several_and_a_refit(model):
    y = np.array([seasonal(seed, 80) for seed in range(3)])
    fit = jarima.fit(y[:, :70], model, season=12)
    at_once = fit.update(y[:, 70:])
    in_parts = fit.update(y[:, 70:71]).update(y[:, 71:])
    assert_allclose(bounds(in_parts.forecast(6)), bounds(at_once.forecast(6)), rtol=1e-9)
    fresh = bounds(jarima.forecast(y, 6, model, season=12))
    assert_allclose(bounds(fit.update(y[:, 70:], refit=True).forecast(6)), fresh, rtol=2e-4)
    assert_allclose(bounds(at_once.forecast(6))[2], fresh[2], atol=2)


@pytest.mark.parametrize("refit", [False, True])
def test_new_and_provisional_series_are_fitted_and_quiet_ones_stay(refit):
    whole = {
        "grown": seasonal(0, 50),
        "new": seasonal(1, 50),
        "quiet": seasonal(2, 50),
        "woken": seasonal(3, 50),
    }
    whole["woken"][:10] = 7
    data = monthly(whole)
    old = monthly({"grown": whole["grown"][:5], "quiet": whole["quiet"], "woken": whole["woken"][:10]})
    fit = jarima.fit(old, AIRLINE)
    assert fit.statuses() == {"too_short": 1, "ok": 1, "constant": 1}
    updated = fit.update(data.filter(pl.col("unique_id") != "quiet"), refit=refit)
    assert updated.statuses() == {"ok": 4}
    assert_allclose(
        bounds(updated.forecast(3).sort("unique_id", "ds")),
        bounds(jarima.forecast(data, 3, AIRLINE)),
        rtol=1e-4,
    )


def test_rows_seen_before_may_return_but_not_with_other_values():
    data = monthly({"a": seasonal(0, 60)})
    fit = jarima.fit(data[:50], AIRLINE).update(data[50:55])
    assert fit.update(data[45:]).forecast(2).equals(fit.update(data[55:]).forecast(2))
    with pytest.raises(
        jarima.InputError, match=r"'a' at 2004-05-01 contradicts the fit: the value was .* now 1 "
    ):
        fit.update(data[52:].with_columns(y=1.0))


def test_values_at_or_below_zero_reach_a_logged_model():
    y = seasonal(0, 60)
    logged = jarima.fit(y, "log " + AIRLINE)
    assert logged.update([0.0]).statuses() == {"skipped": 1}
    assert_allclose(bounds(logged.update([0.0]).forecast(2)), bounds(logged.update([np.nan]).forecast(2)))
    assert logged.update([0.0], refit=True).statuses() == {"not_positive": 1}

    mixed = jarima.fit(y, "auto(members=arima)", season=12).update([-300.0, -300.0])
    assert not any("log" in model for model in mixed.candidates()["model"])
    assert mixed.candidates()["weight"].sum() == pytest.approx(1)
    assert mixed.forecast(1)["forecast"][0] < 0


def test_a_logged_member_follows_a_series_far_above_where_it_was_fitted():
    y = np.exp(0.05 * np.arange(101) + 0.02 * X[:101])
    assert jarima.fit(y[:50]).update(y[50:100]).forecast(1)["forecast"][0] == pytest.approx(y[100], rel=0.1)
