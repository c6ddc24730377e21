"""The estimates, against statsmodels, dense matrices and known processes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import solve_triangular
from scipy.stats import multivariate_normal
from statsmodels.tsa.api import VAR, VARMAX, VECM

import jarima
from benchmarks.known_systems import SYSTEMS
from jarima import analysis
from jarima.analysis import VectorProcess
from tests.samples import bounds
from tests.vector.samples import INVESTMENT, matrix

pytestmark = pytest.mark.slow

STEPS, HORIZON = 150, 4
RNG = np.random.default_rng(0)
X = RNG.normal(size=(STEPS + HORIZON, 1))
DRAWN = {spec: known.draw(RNG, 200, STEPS + HORIZON) for spec, known in SYSTEMS.items()}
THREE = np.concatenate([DRAWN["vecm(2,rank=1)"][0], DRAWN["var(2)"][0, :1]])[:, :STEPS] + X[:STEPS].T


@pytest.fixture(scope="module")
def fits():
    return {spec: jarima.fit(y[..., :STEPS], spec) for spec, y in DRAWN.items()}


def column(fit, name):
    return np.asarray(fit.summary()[name])


def covariance_of(ar, ma, sigma, steps, past=400):
    """Of all values, time first, from the shocks of a long past."""
    k, weights = len(sigma), [np.eye(len(sigma))]
    for lag in range(1, past + steps):
        weights.append(
            sum(a @ weights[-j] for j, a in enumerate(ar[:lag], 1))
            + (ma[lag - 1] if lag <= len(ma) else 0 * sigma)
        )
    weights, lag = (
        np.array(weights) @ np.linalg.cholesky(sigma),
        past + np.arange(steps)[:, None] - np.arange(past + steps),
    )
    loadings = (weights[lag] * (lag >= 0)[..., None, None]).swapaxes(1, 2).reshape(steps * k, -1)
    return loadings @ loadings.T


@pytest.mark.parametrize("spec", SYSTEMS)
def test_known_systems_come_back_and_intervals_hold(fits, spec):
    table, later = fits[spec].coefficients(), DRAWN[spec][..., STEPS:]
    assert fits[spec].statuses() == {"ok": 200}
    for term, value in SYSTEMS[spec].terms.items():
        estimate, error = (
            table[name][table["term"] == term].reshape(-1, 2) for name in ("estimate", "std_error")
        )
        assert (abs(np.median(estimate, 0) - value) < 0.6 * estimate.std(0) + 1e-9).all(), term
        assert 0.88 < (abs(estimate - value) < 1.96 * error)[~np.isnan(error)].mean() < 0.99, term
    low95, low80, _, high80, high95 = bounds(fits[spec].forecast(HORIZON))
    assert ((low80 <= later) & (later <= high80)).mean() == pytest.approx(0.8, abs=0.04)
    assert ((low95 <= later) & (later <= high95)).mean() == pytest.approx(0.95, abs=0.025)


@pytest.mark.parametrize("spec", SYSTEMS)
def test_bands_hold_the_true_responses(fits, spec):
    known, found = SYSTEMS[spec], analysis.impulse_responses(fits[spec], 3, level=80)
    sigma = np.array([known.terms["cov.y1"], known.terms["cov.y2"]])
    true = VectorProcess(ar=known.ar, ma=known.ma, sigma=sigma).psi_weights(3) @ np.linalg.cholesky(sigma)
    assert ((found["lo"] <= true) & (true <= found["hi"]))[:, 1:].mean() == pytest.approx(0.79, abs=0.05)


def test_the_order_and_the_rank_are_found():
    assert (column(jarima.fit(DRAWN["var(2)"], "var(criterion=hq)"), "model") == "var(2)").mean() > 0.9
    assert (column(jarima.fit(DRAWN["var(2)"], "var(criterion=lr)"), "model") == "var(2)").mean() > 0.65
    assert (column(jarima.fit(DRAWN["vecm(2,rank=1)"], "vecm(2)"), "model") == "vecm(2,rank=1)").mean() > 0.9


def test_least_squares_against_statsmodels():
    fit, theirs = jarima.fit(THREE, "var(2)", exog=X[:STEPS]), VAR(THREE.T, exog=X[:STEPS]).fit(2)
    table = {name: values.reshape(3, -1) for name, values in fit.coefficients().items()}
    assert_allclose(table["estimate"][:, :8], theirs.params.T, atol=1e-6)
    assert_allclose(table["std_error"][:, :8], theirs.stderr.T, rtol=1e-6)
    assert_allclose(table["estimate"][:, 8:], theirs.sigma_u_mle, rtol=1e-6)
    assert_allclose(
        [column(fit, "loglik")[0], column(fit, "sigma2")[0]],
        [theirs.llf, np.linalg.det(theirs.sigma_u_mle)],
        rtol=1e-6,
    )
    wanted = theirs.forecast_interval(THREE.T[-2:], HORIZON, exog_future=X[STEPS:])
    assert_allclose(bounds(fit.forecast(HORIZON, future=X[STEPS:]))[[2, 0, 4]].mT, wanted, atol=1e-5)
    assert_allclose(analysis.error_covariances(fit, HORIZON), theirs.mse(HORIZON), rtol=1e-6)


def test_differences_are_summed_again():
    z = np.diff(INVESTMENT)
    z[1] = INVESTMENT[1, 1:]
    fit, theirs = jarima.fit(INVESTMENT, "var(2,d=[1,0])"), VAR(z.T).fit(2)
    wanted = theirs.forecast(z.T[-2:], HORIZON).T
    assert_allclose(
        fit.forecast(HORIZON)["forecast"], [INVESTMENT[0, -1] + wanted[0].cumsum(), wanted[1]], rtol=1e-6
    )
    seasonal, z = jarima.fit(INVESTMENT, "var(1,D=1)", season=4), INVESTMENT[:, 4:] - INVESTMENT[:, :-4]
    wanted = VAR(z.T).fit(1, trend="n").forecast(z.T[-1:], 4).T + INVESTMENT[:, -4:]
    assert_allclose(seasonal.forecast(4)["forecast"], wanted, rtol=1e-6)


def test_yule_walker_matches_the_samples_covariances():
    y = DRAWN["var(2)"][0]
    fitted = VectorProcess.of(jarima.fit(y, "var(2,method=yule_walker)"))
    assert_allclose(fitted.covariances(2), analysis.correlation_matrices(y, 2)["covariance"], atol=1e-6)


@pytest.mark.parametrize(
    ("trend", "theirs"),
    [
        ("none", "n"),
        ("restricted_constant", "ci"),
        ("constant", "co"),
        ("restricted_trend", "coli"),
        ("trend", "colo"),
    ],
)
def test_error_correction_against_statsmodels(trend, theirs):
    fit = jarima.fit(THREE, f"vecm(2,rank=2,trend={trend})", exog=X[:STEPS])
    theirs = VECM(THREE.T, X[:STEPS], k_ar_diff=1, coint_rank=2, deterministic=theirs).fit()
    assert column(fit, "loglik")[0] == pytest.approx(theirs.llf, abs=1e-5)
    relations = theirs.stderr_coint.copy()
    relations[2:] = relations[2:].ravel("F").reshape(-1, 2)  # statsmodels lays these out by column
    for name, wanted, errors in (
        (r"alpha\d", theirs.alpha, theirs.stderr_alpha),
        (r"beta\d", theirs.beta, relations[:3]),
        (r"diff1\..*", theirs.gamma, theirs.stderr_gamma),
    ):
        assert_allclose(matrix(fit, name), wanted, atol=1e-5)
        assert_allclose(np.nan_to_num(matrix(fit, name, "std_error")), errors, rtol=1e-4, atol=1e-9)
    assert_allclose(matrix(fit, r"beta\d\..*", rows=1), theirs.det_coef_coint.reshape(1, -1), atol=1e-5)
    assert_allclose(matrix(fit, "intercept|trend|x1").sum(1), theirs.det_coef.sum(1), atol=1e-5)
    wanted = theirs.predict(HORIZON, 0.05, exog_fc=X[STEPS:])
    assert_allclose(bounds(fit.forecast(HORIZON, future=X[STEPS:]))[[2, 0, 4]].mT, wanted, atol=1e-4)


@pytest.mark.filterwarnings("ignore")
def test_varma_reaches_at_least_the_likelihood_of_statsmodels(fits):
    for y, ours in zip(DRAWN["varma(1,1)"][:2], column(fits["varma(1,1)"], "loglik"), strict=False):
        theirs = VARMAX(y.T[:STEPS], order=(1, 1)).fit(disp=False, maxiter=200)
        assert -1e-4 < ours - theirs.llf < 0.01
    assert_allclose(
        fits["varma(1,1)"].forecast(HORIZON)["forecast"][1].T, theirs.forecast(HORIZON), atol=0.01
    )


def test_varma_stays_stationary_and_invertible_whatever_the_units():
    noise = np.random.default_rng(1).normal(size=(20, 2, 101))
    y = np.concatenate([np.diff(noise), noise.cumsum(2)[..., 1:], noise[..., 1:]])
    with pytest.warns(jarima.SeriesWarning):
        fit = jarima.fit(np.concatenate([y, 1e6 * y[:3], 0 * y[:1]]), "varma(1,1)")
    assert set(column(fit, "status")[:-1]) <= {"ok", "not_converged"}
    assert all(p.is_stationary and p.is_invertible for p in (VectorProcess.of(fit, s) for s in range(60)))
    found = bounds(fit.forecast(2))
    assert_allclose(found[:, 60:63] / 1e6, found[:, :3], atol=1e-6)


def test_the_exact_likelihood_with_gaps_zeros_and_an_input_is_a_dense_gaussians():
    steps, y = 60, DRAWN["varma(1,1)"][0, :, :62] + X[:62].T
    y[0, [0, 7, 30, 31]] = y[1, [12, 30, 59]] = np.nan
    x = np.where(np.arange(62) == 30, np.delete(X[:steps], 30).mean(), X[:62, 0])  # a blank row has the mean
    fit = jarima.fit(y[:, :steps], "varma(1,1,zeros=[ar1:1:2])", exog=x[:steps])
    model, (intercept, effect) = VectorProcess.of(fit), matrix(fit, "intercept|x1").T
    assert model.ar[0, 0, 1] == 0 and len(fit.coefficients()["term"]) == 15
    seen = ~np.isnan(y.T.ravel()) & (np.arange(124) < 2 * steps)

    def moments(ar, ma):
        means = [np.linalg.solve(np.eye(2) - ar[0], intercept + effect * x[:steps].mean())]
        for value in x:
            means.append(ar[0] @ means[-1] + intercept + effect * value)
        return np.ravel(means[1:]), covariance_of(ar, ma, model.sigma, 62)

    def loglik(ar, ma):
        mean, covariance = moments(ar, ma)
        return multivariate_normal.logpdf(y.T.ravel()[seen], mean[seen], covariance[np.ix_(seen, seen)])

    assert column(fit, "loglik")[0] == pytest.approx(loglik(model.ar, model.ma), abs=1e-5)
    assert (
        max(loglik(model.ar * f, model.ma * g) for f, g in [(0.99, 1), (1.01, 1), (1, 0.99), (1, 1.01)])
        < column(fit, "loglik")[0]
    )
    mean, covariance = moments(model.ar, model.ma)
    gain = np.linalg.solve(covariance[np.ix_(seen, seen)], covariance[seen, -4:]).T
    assert_allclose(
        fit.forecast(2, future=x[steps:])["forecast"].T.ravel(),
        mean[-4:] + gain @ (y.T.ravel() - mean)[seen],
        atol=1e-5,
    )


def test_the_echelon_form_by_conditional_likelihood():
    y = DRAWN["varma(1,1)"][1, :, :STEPS]
    fit = jarima.fit(y, "varma(kronecker=[2,1],method=css)")
    table, model = fit.coefficients(), VectorProcess.of(fit)
    lagged = {(v, t) for v, t in zip(table["variable"], table["term"], strict=True) if t[:2] in ("ar", "ma")}
    both = [f"{name}.y{j}" for name in ("ma1", "ar2", "ma2") for j in (1, 2)]
    first, second = ["ar1.y1", *both], ["ar0.y1", "ar1.y1", "ar1.y2", *both[:2]]
    assert lagged == {("y1", t) for t in first} | {("y2", t) for t in second}  # as in BJR 14.2.3
    assert np.linalg.matrix_rank(np.hstack([model.ar[1], model.ma[1]]), 1e-9) == 1

    leading = np.array([[1, 0], [-matrix(fit, r"ar0\..*", rows=1).item(), 1]])
    constant, errors = (
        solve_triangular(leading, matrix(fit, "intercept")[:, 0], lower=True),
        np.zeros((STEPS, 2)),
    )
    for t in range(2, STEPS):
        past = sum(model.ar[j] @ y[:, t - 1 - j] + model.ma[j] @ errors[t - 1 - j] for j in (0, 1))
        errors[t] = y[:, t] - constant - past
    assert column(fit, "loglik")[0] == pytest.approx(
        multivariate_normal.logpdf(errors[2:], cov=model.sigma).sum(), abs=1e-4
    )
