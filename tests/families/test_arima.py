import jax
import numpy as np
import optax
import polars as pl
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.statespace.sarimax import SARIMAX

import jarima
from jarima.core import Parameters
from jarima.engine import programs
from jarima.families.arima import roots
from tests import dense
from tests.samples import AIRLINE, monthly, right_aligned, seasonal


def terms(fit, series=0):
    table = fit.coefficients()
    rows = table["unique_id"] == series
    return dict(zip(table["term"][rows], table["estimate"][rows], strict=True))


@pytest.mark.parametrize("gaps", [[], [1, 5, 13, 14, 40, 70, 71]], ids=["complete", "gaps"])
def test_fit_with_regressors_equals_the_dense_twin_at_its_estimates(gaps):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(84, 2)) + np.array([0, 2000])
    y = dense.draw(rng, 72, x[:72], ar=[0.6], sma=[-0.5], D=1, season=4, beta=[2, -1], drift=0.2)
    y[gaps] = np.nan
    fit = jarima.fit(y, "arima(1,0,0)(0,1,1)[4]+drift", exog=x[:72])
    t, summary, ahead = terms(fit), fit.summary(), fit.forecast(12, future=x[72:])

    def parameters(ar1, sma1, drift, x1, x2):
        return Parameters(
            ar=[ar1], sma=[sma1], drift=drift, beta=[x1, x2], D=1, season=4, sigma2=summary["sigma2"][0]
        )

    mean, covariance = dense.forecast(parameters(**t), y, 12, x)
    assert summary["loglik"][0] == pytest.approx(dense.loglik(parameters(**t), y, x[:72]), abs=1e-8)
    assert_allclose(ahead["forecast"], mean, rtol=1e-9)
    assert_allclose((ahead["forecast-hi-95"] - mean) / 1.959963985, np.sqrt(np.diag(covariance)), rtol=1e-6)
    for name in t:
        for step in (-0.01, 0.01):
            assert dense.loglik(parameters(**t | {name: t[name] + step}), y, x[:72]) < summary["loglik"][0]

    paths = fit.simulate(12, paths=4000, future=x[72:])
    scale = np.sqrt(np.diag(covariance))
    assert_allclose((paths.mean(0) - mean) / scale, 0, atol=0.07)
    assert_allclose((np.cov(paths.T) - covariance) / np.outer(scale, scale), 0, atol=0.08)


def test_mean_with_drift_and_fourier_terms_equal_statsmodels():
    time = np.arange(1, 121)
    x = np.column_stack(
        [np.ones(120), time, np.sin(2 * np.pi * time / 30.5), np.cos(2 * np.pi * time / 30.5)]
    )
    y = dense.draw(np.random.default_rng(1), 120, x, ar=[0.5], beta=[10, 0.1, 2, -1])
    theirs = SARIMAX(y, x, order=(1, 0, 0)).fit(disp=False, cov_type="approx", method="bfgs", gtol=1e-8)
    fit = jarima.fit(y, "arima(1,0,0)+drift+fourier(30.5,1)")
    table, order = fit.coefficients(), [4, 0, 1, 2, 3]
    assert table["term"].tolist() == ["ar1", "mean", "drift", "sin1_30.5", "cos1_30.5"]
    assert_allclose(table["estimate"], theirs.params[order], atol=1e-3)
    assert_allclose(table["std_error"], theirs.bse[order], rtol=0.01)
    assert_allclose(fit.residuals()["fitted"], theirs.fittedvalues, atol=2e-3)


def test_residuals_line_up_with_the_rows_and_skip_what_cannot_be_predicted():
    y = 2e6 + seasonal(0)
    y[[0, 1, 30, 71]] = np.nan
    fit = jarima.fit(monthly({"a": y}), AIRLINE)
    table = fit.residuals()
    assert np.flatnonzero(table["fitted"].is_null()).tolist() == list(range(15))
    assert np.flatnonzero(table["residual"].is_null()).tolist() == [*range(15), 30, 71]
    assert table["residual"].abs().max() < 10
    assert table["ds"].equals(monthly({"a": y})["ds"])
    assert fit.summary().select("n", "n_used").row(0) == (68, 55)


def test_ar2_near_the_boundary_is_recovered():
    rng = np.random.default_rng(2)
    table = jarima.fit(
        np.array([dense.draw(rng, 150, ar=[1.8, -0.9]) for _ in range(200)]), "arima(2,0,0)"
    ).coefficients()
    assert_allclose(table["estimate"][table["term"] == "ar1"], 1.8, atol=0.2)
    assert_allclose(table["estimate"][table["term"] == "ar2"], -0.9, atol=0.2)


@pytest.mark.parametrize(
    "spec", ["arima(0,1,1)", "arima(0,0,0)(1,0,0)[12]", "arima(3,0,3)", "arima(1,1,7)(0,1,1)[7]"]
)
@pytest.mark.slow
def test_roots_on_the_unit_circle_and_redundant_orders_give_finite_fits(spec):
    rng = np.random.default_rng(3)
    walks = [dense.draw(rng, 120, D=1, season=12) + 30 * np.tile(rng.normal(size=12), 10) for _ in range(20)]
    fit = jarima.fit(np.vstack([rng.normal(size=(20, 120)), walks]), spec)
    assert np.isfinite(fit.summary()["loglik"]).all()
    assert set(fit.summary()["model"]) == {spec}
    assert np.isfinite(list(fit.forecast(12).values())).all()
    assert abs(fit.forecast(12)["forecast"][:20]).max() < 5
    assert not (fit.coefficients()["std_error"] <= 0).any()


def test_reflection_keeps_the_autocorrelations_and_moves_the_roots_outside():
    ma = np.random.default_rng(4).normal(size=(3, 50)) * 1.5
    mirrored = roots.reflected(ma)
    assert roots.outside(mirrored).all() and not roots.outside(ma).all()
    for before, after in zip(ma.T, mirrored.T, strict=True):
        a, b = (np.correlate([1, *c], [1, *c], "full") for c in (before, after))
        assert_allclose(a / a[3], b / b[3], atol=1e-9)


def test_an_optax_optimiser_finds_the_same_fit():
    y = np.array([seasonal(seed) for seed in range(3)])
    ours, theirs = (jarima.fit(y, AIRLINE, optimizer=o).summary()["loglik"] for o in (None, optax.adam(0.05)))
    assert_allclose(theirs, ours, atol=0.01)


def test_other_lengths_and_horizons_need_no_new_program():
    jarima.forecast(seasonal(0, 50), 30, "arima(0,1,2)+drift")
    before = programs.compiled_count()
    jarima.forecast(right_aligned([seasonal(n, n) for n in range(33, 161)]), 9, "arima(0,1,2)+drift")
    assert programs.compiled_count() == before


@pytest.mark.filterwarnings("ignore::jarima.SeriesWarning")
class TestRegressors:
    STEPS = np.arange(84.0)
    NOISE = np.random.default_rng(5).normal(size=(2, 84))

    def fitted(self, y, spec, **columns):
        fit = jarima.fit(monthly({"a": y}, **columns), spec, exog=list(columns))
        future = monthly({"a": np.zeros(12)}, 72, **columns, unrelated=self.STEPS)
        return fit, fit.summary().row(0, named=True), fit.forecast(12, future=future)["forecast"]

    @pytest.mark.parametrize("spec", ["arima(0,1,1)", "arima(1,0,0)", "best", "auto"])
    @pytest.mark.parametrize("useless", ["constant", "zero", "copy"])
    def test_a_useless_column_is_dropped_and_named(self, spec, useless):
        y, x = 50 + 3 * self.NOISE[0, :72] + self.NOISE[1, :72], self.NOISE[0]
        other = {"constant": 0 * x + 7, "zero": 0 * x, "copy": 2 * x + 1}[useless]
        _, summary, forecast = self.fitted(y, spec, x=x, other=other)
        assert summary["status"] == "dropped" and summary["message"].endswith(": other.")
        assert_allclose(forecast, self.fitted(y, spec, x=x)[2], rtol=1e-5)
        assert_allclose(forecast, 50 + 3 * x[72:], atol=1)

    @pytest.mark.parametrize("gap", [False, True])
    def test_a_column_that_differencing_removes_is_dropped(self, gap):
        y = seasonal(0)
        y[20] = np.nan if gap else y[20]
        _, summary, forecast = self.fitted(y, AIRLINE, january=self.STEPS % 12 == 0)
        assert "january" in summary["message"]
        assert_allclose(forecast, jarima.forecast(y, 12, AIRLINE)["forecast"], rtol=1e-6)

    def test_one_of_twelve_dummies_gives_way_to_the_mean(self):
        fit, summary, _ = self.fitted(
            seasonal(0), "arima(0,0,0)", **{f"m{m}": m == self.STEPS % 12 for m in range(12)}
        )
        assert summary["message"].endswith(": m11.")
        assert fit.coefficients()["estimate"][0] == pytest.approx(seasonal(0)[11::12].mean())

    @pytest.mark.parametrize("spec", ["arima(0,1,1)+drift", "best(d=1)", "auto"])
    def test_time_as_a_regressor_takes_the_place_of_the_drift(self, spec):
        fit, summary, _ = self.fitted(2 * self.STEPS[:72] + self.NOISE[0, :72].cumsum(), spec, t=self.STEPS)
        table = fit.coefficients()
        assert "drift" not in summary["model"] and "drift" not in table["term"]
        assert summary["status"] == ("dropped" if "drift" in spec else "ok")
        assert table.filter(pl.col("term") == "t")["estimate"].item() == pytest.approx(2, abs=0.4)

    @pytest.mark.parametrize("spec", ["arima(1,0,0)", "best", "auto"])
    def test_an_exact_regression(self, spec):
        _, summary, forecast = self.fitted(2 * self.NOISE[0, :72], spec, x=self.NOISE[0])
        assert summary["status"] == "exact"
        assert_allclose(forecast, 2 * self.NOISE[0, 72:], atol=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("order", [1, 3, 8])
def test_a_device_mirrors_roots_as_the_eigenvalues_do(order, float64):
    rng = np.random.default_rng(order)
    ma = rng.normal(size=(order, 500)) * (np.arange(order)[:, None] < rng.integers(order + 1, size=500))
    if order > 1:
        ma[:, 0] = np.pad([-2.4, 1.44], (0, order - 2))  # a double root
    assert_allclose(jax.jit(roots.reflected)(ma), roots.reflected(ma), atol=1e-6)
