"""Methods of estimation, and what is computed from a fit."""

import blackjax
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.linalg import toeplitz
from scipy.optimize import minimize, minimize_scalar
from scipy.signal import lfilter
from statsmodels.tsa.ar_model import AutoReg
from statsmodels.tsa.arima.estimators.burg import burg
from statsmodels.tsa.arima.estimators.hannan_rissanen import hannan_rissanen
from statsmodels.tsa.arima.estimators.yule_walker import yule_walker
from statsmodels.tsa.arima.model import ARIMA

import jarima
from benchmarks import rejections
from jarima import InputError, SeriesWarning, analysis, core
from jarima.analysis import Process
from jarima.catalogue.specs import as_model
from jarima.fitting.record import record_of
from jarima.models import Arima
from jarima.problems.requests import with_method
from tests import dense, samples
from tests.analysis.classics import AIRLINE, estimates, fitted, series

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::FutureWarning")]
A = series("a")


def values(fit):
    return list(estimates(fit).values())


def test_closed_forms_agree_with_statsmodels():
    for method, function in (("yule_walker", yule_walker), ("burg", burg)):
        fit, theirs = jarima.fit(A, "arima(3,0,0)", method=method), function(A, 3)[0]
        assert_allclose(
            [*values(fit), fit.summary()["sigma2"][0]],
            [*theirs.ar_params, A.mean(), theirs.sigma2],
            rtol=1e-6,
        )


def test_hannan_rissanen_is_a_gauss_newton_step_from_the_two_regressions():
    """For its third step, statsmodels multiplies by 1 - ma1 B where this divides by 1 + ma1 B."""
    (ar, ma), w = hannan_rissanen(A, 1, 1, unbiased=False)[0].params[:2], A - A.mean()
    shocks = lfilter([1], [1, ma], np.r_[0, w[1:] - ar * w[:-1]])
    slopes = np.column_stack([lfilter([1], poly, shocks)[:-1] for poly in ([1, -ar], [1, ma])])
    found = values(jarima.fit(A, "arima(1,0,1)", method="hannan-rissanen"))[:2]
    assert_allclose(found, np.array([ar, ma]) + np.linalg.lstsq(slopes, shocks[1:])[0], rtol=1e-6)


def test_conditional_least_squares_of_an_autoregression_is_a_regression():
    fit, theirs = jarima.fit(A, "arima(2,0,0)", method="css"), AutoReg(A, 2).fit()
    constant, *ar = theirs.params
    assert_allclose(
        [*values(fit), fit.summary()["sigma2"][0]], [*ar, constant / (1 - sum(ar)), theirs.sigma2], rtol=1e-3
    )
    at = core.Parameters(ar=values(fit)[:2], mean=values(fit)[2], sigma2=fit.summary()["sigma2"][0])
    assert_allclose(fit.summary()["loglik"], dense.loglik(at, A))


@pytest.mark.parametrize("method", ["css", "uls", "reml", "moments", "innovations", "hannan_rissanen"])
def test_every_method_recovers_an_arma_in_any_units(method):
    paths = Process(ar=0.7, ma=0.4, mean=5).simulate(500, 40)
    found = jarima.fit(paths, "arima(1,0,1)", method=method).coefficients()["estimate"].reshape(40, -1)
    assert_allclose(np.median(found, 0), [0.7, 0.4, 5], rtol=0.02, atol=0.02)
    assert_allclose(
        values(jarima.fit(1e9 * paths[3], Arima((1, 0, 1), method=method))), found[3] * [1, 1, 1e9], rtol=1e-6
    )


def test_conditional_least_squares_steps_over_gaps():
    y = np.where(np.isin(np.arange(len(A)), [5, 40, 41]), np.nan, A)

    def squares(arma):
        w, last, shock, total = np.diff(y), y[1] - y[0], 0, 0
        for value in w[1:]:
            predicted = arma[0] * last + arma[1] * shock
            last, shock = (predicted, 0) if np.isnan(value) else (value, value - predicted)
            total += shock**2
        return total

    found = record_of(jarima.fit(y, "arima(1,1,1)", method="css")).fitted.groups[0].terms.estimates[[0, 3], 0]
    assert_allclose(found, minimize(squares, [0, -0.5]).x, atol=1e-3)


def test_reml_maximises_the_likelihood_of_the_contrasts():
    y, lag = series("d")[:170], np.arange(170)
    x = np.column_stack([np.ones(170), np.sin(lag / 9)])
    contrasts = np.linalg.qr(x, "complete")[0][:, 2:]

    def profile(phi):
        covariance, u = contrasts.T @ toeplitz(phi**lag / (1 - phi**2)) @ contrasts, contrasts.T @ y
        sigma2 = u @ np.linalg.solve(covariance, u) / 168
        return 168 * np.log(sigma2) + np.linalg.slogdet(covariance)[1], sigma2

    phi = minimize_scalar(lambda phi: profile(phi)[0], bounds=(0, 0.999)).x
    fit = jarima.fit(y, "arima(1,0,0)", exog=x[:, 1], method="reml")
    assert_allclose([values(fit)[0], fit.summary()["sigma2"][0]], [phi, profile(phi)[1]], rtol=1e-4)

    inverse = np.linalg.inv(x.T @ np.linalg.solve(toeplitz(phi**lag / (1 - phi**2)), x)) * profile(phi)[1]
    matrix = fit.covariance()["covariance"].reshape(3, 3)
    assert_allclose(
        matrix[1:, 1:] - np.outer(matrix[0, 1:], matrix[0, 1:]) / matrix[0, 0], inverse, rtol=2e-3
    )
    assert_allclose(np.sqrt(np.diag(matrix)), fit.coefficients()["std_error"], rtol=1e-6)
    held = jarima.fit(y, Arima((1, 0, 0), fixed={"x1": 0.25, "ar1": 0.8}), exog=x[:, 1])
    assert_allclose(
        values(held), [*values(jarima.fit(y - 0.25 * x[:, 1], "arima(1,0,0)+fixed(ar1=0.8)")), 0.25]
    )


def test_subset_lags_and_fixed_values_agree_with_statsmodels(tmp_path):
    fit = jarima.fit(A, Arima(([1, 3], 0, 1), fixed={"mean": 17}))
    theirs = ARIMA(A - 17, order=([1, 3], 0, 1), trend="n").fit(cov_type="approx")
    assert list(estimates(fit)) == ["ar1", "ar3", "ma1", "mean"]
    assert_allclose(values(fit), [*theirs.params[:3], 17], atol=2e-3)
    assert_allclose(
        [fit.summary()["loglik"][0], fit.summary()["aic"][0]], [theirs.llf, theirs.aic], atol=1e-3
    )
    assert_allclose(
        fit.covariance()["covariance"].reshape(4, 4)[:3, :3], theirs.cov_params()[:3, :3], rtol=0.03
    )
    assert np.isnan(fit.coefficients()["std_error"][3]) and analysis.ljung_box(fit, 10).degrees == 7

    fit.save(tmp_path / "subset.jarima")
    later = jarima.load(tmp_path / "subset.jarima").update(A[:9], refit=True)
    assert later.summary()["model"][0] == "arima([1,3],0,1)+fixed(mean=17.0)"
    assert_allclose(
        values(later), values(jarima.fit(np.r_[A, A[:9]], later.summary()["model"][0])), atol=1e-3
    )


def test_a_series_without_moment_estimates_falls_back():
    with pytest.warns(SeriesWarning, match="1 fallback"):
        fit = jarima.fit(series("g").cumsum() ** 1.5, AIRLINE, method="moments")
    assert fit.summary()["model"][0] == AIRLINE


@pytest.mark.parametrize(
    "spec",
    [
        "arima([1,12],1,[2])([2],0,0)[4]+drift+fixed(ar1=-0.25,drift=1e-05)+method(css)",
        "log arima(2,0,0)+method(burg)",
    ],
)
def test_specs_survive_a_round_trip(spec):
    assert as_model(spec).spec() == spec


@pytest.mark.parametrize(
    ("spec", "method", "wanted"),
    [
        ("log var(2)", "ml", "log var(2,method=ml)"),
        ("varma(1,1)", "css", "varma(1,1,method=css)"),
        ("isd(1,1)", "em", "isd(1,1,method=em)"),
        ("arfima(0,0,method=whittle)", "ml", "arfima(0,0)"),
        ("garch(1,1)", "ml", "garch(1,1)"),
    ],
)
def test_a_method_reaches_every_family_that_has_some(spec, method, wanted):
    assert with_method(spec, method) == as_model(wanted)


@pytest.mark.parametrize(
    ("spec", "method", "cause"),
    [
        ("arima(1,0,0)", "mle", "one of ml, css"),
        ("auto", "css", "needs given ARIMA orders"),
        ("arima(1,0,1)", "burg", "without an MA part"),
        ("arima([2],0,0)", "moments", "no subset lags"),
        ("arima(1,1,0)+fixed(mean=1)", None, "no term 'mean'"),
        ("arima(1,0,0)+fixed(ar1=1)", None, "not stationary"),
        ("arima([2],0,0)+fixed(ar1=0.1)", None, "not among the model's lags"),
        ("arima(1,0,0)+fixed(x1=1)", None, "have 0 regressors"),
    ],
)
def test_a_bad_method_or_constraint_is_refused(spec, method, cause):
    with pytest.raises(InputError, match=cause):
        jarima.fit(A, spec, method=method)


def test_the_verbs_take_a_method():
    expected = jarima.fit(A[:-2], "arima(2,0,0)+method(burg)").forecast(2)["forecast"]
    assert_allclose(jarima.forecast(A[:-2], 2, "arima(2,0,0)", method="burg")["forecast"], expected)
    assert_allclose(np.ravel(jarima.backtest(A, 2, "arima(2,0,0)", 1, method="burg")["forecast"]), expected)


def test_the_table_of_criteria_agrees_with_statsmodels():
    with pytest.warns(SeriesWarning, match="1 of 2"):
        found = analysis.information_criteria(np.array([A, A * np.nan]), "arima(2,0,1)")
    for p, q in ((0, 0), (1, 1), (2, 0)):
        theirs = ARIMA(A, order=(p, 0, q)).fit()
        ours = [found[name][0, p, q] for name in ("aic", "aicc", "bic", "hq")]
        assert_allclose(ours, [theirs.aic, theirs.aicc, theirs.bic, theirs.hqic], atol=5e-3)
    assert found["bic"][0].argmin() == 3
    larger = analysis.overfit(fitted("a", "arima(1,0,0)"))
    assert larger["term"].tolist() == ["ar2", "ma1"]
    assert_allclose(
        larger["statistic"], 2 * (found["loglik"][0, [2, 1], [0, 1]] - found["loglik"][0, 1, 0]), atol=1e-3
    )


def test_the_checks_of_fits_reject_5_percent_of_right_models_and_most_wrong_ones():
    for name, _, size, _, power in rejections.of_fits(500, 200, 7, "arima(1,0,0)+method(uls)"):
        assert 0.02 < size < 0.085 and power > 0.8, (name, size, power)


def test_residual_autocorrelations_have_their_true_spread():
    found = analysis.residual_acf(
        jarima.fit(Process(ar=0.5).simulate(200, 500), "arima(1,0,0)", method="uls"), 3
    )
    assert_allclose(found["acf"].std(0)[1:], found["std_error"].mean(0)[1:], rtol=0.1)
    assert_allclose(found["std_error"][:, 1].mean(), 0.5 / np.sqrt(200), rtol=0.05)


def test_diagnose_finds_the_few_bad_fits():
    paths = Process(ar=0.6).simulate(200, 1000, seed=5)
    paths[[17, 400]] = Process(ar=[0.9, -0.7]).simulate(200, 2)
    paths[800, 90] += 12
    paths[999] = np.nan
    with pytest.warns(SeriesWarning):
        checks = jarima.fit(paths, "arima(1,0,0)", method="uls").diagnose()
    assert set(np.argsort(checks["p_value"])[:3]) == {17, 400, 800}
    assert (checks["worst"][800], checks["check"][999], checks["status"][999]) == (
        "jarque_bera",
        "empty",
        "empty",
    )


def test_blackjax_and_importance_sampling_find_the_same_posterior(float64):
    y = np.diff(A)

    def density(arma):
        return core.log_posterior(core.Parameters(ar=arma[:1], ma=arma[1:]), y)

    walker = blackjax.normal_random_walk(density, jnp.array([[0.15, 0], [-0.07, 0.06]]))

    def step(state, key):
        state = walker.step(key, state)[0]
        return state, state.position

    keys = jax.random.split(jax.random.key(0), 6000)
    chain = np.asarray(jax.jit(lambda: jax.lax.scan(step, walker.init(jnp.array([0.2, -0.8])), keys)[1])())
    found = analysis.posterior(jarima.fit(y, "arima(1,0,1)-mean", method="uls"))
    assert found["term"].tolist() == ["ar1", "ma1", "sigma2"] and found["effective_draws"][0] > 500
    assert_allclose([found["mean"][:2], found["sd"][:2]], [chain.mean(0), chain.std(0)], atol=0.012)


def test_the_posterior_of_a_mean_is_students():
    found = analysis.posterior(jarima.fit(A, "arima(0,0,0)", method="uls"))
    assert_allclose(
        [found["lo"][0], found["hi"][0]], stats.t.interval(0.95, 196, A.mean(), stats.sem(A)), atol=1e-3
    )
    assert_allclose(found["hi"][1], 197 * A.var() / stats.chi2.ppf(0.025, 196), rtol=2e-3)


def test_covariances_between_leads_and_sums_are_those_of_the_joint_normal():
    fit = fitted("g", AIRLINE)
    model = Process.of(fit)
    at = core.Parameters(ma=model.ma, sma=model.sma, d=1, D=1, season=12, sigma2=model.sigma2)
    mean, covariance = dense.forecast(at, series("g"), 14)
    assert_allclose(fit.forecast_covariance(14), covariance, rtol=1e-6)
    sums = fit.forecast_sum(14, 95)
    assert_allclose(sums["forecast-hi-95"][-1], mean.sum() + 1.959964 * np.sqrt(covariance.sum()))

    logged = jarima.fit(samples.monthly({"g": np.exp(series("g"))}), "log " + AIRLINE, method="uls")
    level = np.exp(mean + np.diag(covariance) / 2)
    found = logged.forecast_covariance(14, paths=20_000)["covariance"].to_numpy().reshape(14, 14)
    assert_allclose(found, np.outer(level, level) * np.expm1(covariance), rtol=0.08)
    assert_allclose(logged.forecast_sum(14, point="mean")["forecast"], level.cumsum(), rtol=4e-3)


def test_bootstrapped_bounds_follow_skewed_shocks():
    shocks = np.random.default_rng(1).exponential(size=500)
    fit = jarima.fit(analysis.linear_filter(shocks, [1], feedback=[0.5]), "arima(1,0,0)", method="uls")
    found, normal = fit.forecast(2, 90, bootstrap=True), fit.forecast(2, 90)
    offsets = [found[f"forecast-{end}-90"][0] - normal["forecast"][0] for end in ("lo", "hi")]
    assert_allclose(offsets, np.quantile(shocks, [0.05, 0.95]) - shocks.mean(), rtol=0.12)
    assert fit.simulate(3, 50, bootstrap=True).shape == (50, 3)


def test_states_agree_with_statsmodels():
    y = np.where(np.isin(np.arange(len(A)), [3, 50, 51, 190]), np.nan, A)
    fit = jarima.fit(y[:180], "arima(1,0,1)", method="css").update(y[180:])
    model, found = Process.of(fit), fit.states()
    theirs = ARIMA(y - model.mean, order=(1, 0, 1), trend="n").smooth([*model.ar, *model.ma, model.sigma2])
    reading = np.array([[1, 0], [model.ar[0], 1]])  # their second state is the next value less its AR term
    for name in ("filtered", "smoothed"):
        mean, covariance = getattr(theirs, f"{name}_state"), getattr(theirs, f"{name}_state_cov")
        assert_allclose(found[name].reshape(-1, 2), (reading @ mean).T + np.array([model.mean, 0]), atol=1e-7)
        variances = np.einsum("ij,jkt,ik->ti", reading, covariance, reading)
        assert_allclose(found[f"{name}_sd"].reshape(-1, 2) ** 2, variances, atol=1e-8)
