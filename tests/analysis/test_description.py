import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import signal, stats
from statsmodels.regression.linear_model import yule_walker
from statsmodels.stats.stattools import jarque_bera
from statsmodels.tsa import stattools
from statsmodels.tsa.filters.filtertools import convolution_filter
from statsmodels.tsa.holtwinters import SimpleExpSmoothing
from statsmodels.tsa.seasonal import seasonal_decompose
from statsmodels.tsa.tsatools import detrend

from benchmarks import rejections
from jarima import InputError, SeriesWarning, analysis
from jarima.analysis import Process
from jarima.analysis.identification import brownian_bridges
from tests import samples
from tests.analysis.classics import printed, series

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore:The test statistic is outside")
Y = samples.seasonal(0, 100)
SEASONAL = {"season": 12}
EVERY = [
    (analysis.autocovariance, {"lags": 5}),
    (analysis.correlogram, {"lags": 5}),
    (analysis.inverse_acf, {"lags": 5}),
    (analysis.variogram, {"lags": 5}),
    (analysis.periodogram, {}),
    (analysis.smoothed_spectrum, {}),
    (analysis.ar_spectrum, {}),
    (analysis.moving_average, {"window": 4}),
    (analysis.exponential_trend, {"weight": 0.3}),
    (analysis.polynomial_trend, {"degree": 2}),
    (analysis.decompose, SEASONAL),
    (analysis.difference, {"D": 1, **SEASONAL}),
    (analysis.range_mean, {}),
    (analysis.range_mean_power, {}),
    (analysis.extended_acf, {"max_p": 1, "max_q": 1}),
    (analysis.canonical_correlations, {"max_p": 1, "max_q": 1}),
    (analysis.needed_differences, SEASONAL),
    (analysis.describe, SEASONAL),
    (analysis.canova_hansen, SEASONAL),
    *(
        (test, {})
        for test in (analysis.adf, analysis.kpss, analysis.monti, analysis.pena_rodriguez, analysis.mcleod_li)
    ),
    *((test, {}) for test in (analysis.turning_point, analysis.difference_sign, analysis.rank_test)),
    *((test, {}) for test in (analysis.jarque_bera, analysis.cumulative_periodogram)),
]


@pytest.mark.filterwarnings("ignore::jarima.SeriesWarning", "error::RuntimeWarning")
@pytest.mark.parametrize(("function", "options"), EVERY, ids=lambda value: getattr(value, "__name__", ""))
def test_a_series_gets_the_same_result_among_odd_ones(function, options):
    def table(named):
        found = function(samples.monthly(named), **options)
        return found.table() if isinstance(found, analysis.TestResult) else found

    gappy = np.where(np.isin(np.arange(100), [7, 8, 50]), np.nan, Y)
    odd = {
        "empty": [np.nan] * 3,
        "one": [1.0],
        "two": [1.0, 2.0],
        "flat": [0.1] * 95,
        "line": np.arange(99.0),
    }
    good = {"whole": Y[:93], "gappy": gappy}
    together = table(odd | good | {"huge": 1e250 * Y, "sparse": np.where(np.arange(100) % 2, Y, np.nan)})
    for name, y in good.items():
        alone, among = (found.filter(found["unique_id"] == name) for found in (table({name: y}), together))
        numbers = [column for column, kind in alone.schema.items() if kind.is_numeric()]
        assert np.isfinite(alone[numbers[-1]].to_numpy()).any()
        assert_allclose(among[numbers].to_numpy(), alone[numbers].to_numpy(), rtol=1e-7, atol=1e-10)


def test_spectra_agree_with_scipy_and_statsmodels():
    frequency, density = signal.periodogram(Y)
    found = analysis.periodogram(Y)
    assert_allclose([found["frequency"], found["intensity"]], [frequency[1:], density[1:]])
    assert_allclose(analysis.smoothed_spectrum(Y, 5)["spectrum"][10], density[9:14].mean())
    ar, sd = yule_walker(Y, 3, method="mle")
    assert_allclose(analysis.ar_spectrum(Y, 3)["spectrum"], Process(ar=ar, sigma2=sd**2).spectrum())


def test_spectral_bands_hold_the_true_spectrum():
    model = Process(ar=[0.5, -0.3])
    paths = model.simulate(400, 300)
    for found in (analysis.smoothed_spectrum(paths, 11), analysis.ar_spectrum(paths, 2)):
        truth = model.spectrum(np.atleast_2d(found["frequency"])[0])
        assert 0.93 < np.mean((found["lo"] < truth) & (truth < found["hi"])) < 0.97
    assert np.median(analysis.ar_spectrum(paths)["order"]) == 2


def test_trends_agree_with_statsmodels():
    assert_allclose(analysis.moving_average(Y, 5)["trend"], convolution_filter(Y, np.ones(5) / 5))
    assert_allclose(analysis.polynomial_trend(Y, 3)["remainder"], detrend(Y, 3), atol=1e-8)
    theirs = SimpleExpSmoothing(Y, initialization_method="known", initial_level=Y[0]).fit(
        0.3, optimized=False
    )
    assert_allclose(analysis.exponential_trend(Y, 0.3)["trend"], theirs.level)
    for kind in ("additive", "multiplicative"):
        ours, theirs = (
            analysis.decompose(Y, multiplicative=kind[0] == "m", season=12),
            seasonal_decompose(Y, kind, period=12),
        )
        assert_allclose(list(ours.values()), [theirs.trend, theirs.seasonal, theirs.resid])


def test_a_filter_changes_a_wave_by_its_gain_and_phase():
    options, angle = {"feedback": [0.4], "first_lag": -1}, 2 * np.pi * 0.1 * np.arange(100)
    response = analysis.frequency_response([0.5, 0.3, 0.1], frequencies=[0.1], **options)
    filtered = analysis.linear_filter(np.cos(angle), [0.5, 0.3, 0.1], **options)
    assert_allclose(
        filtered[40:-1], (response["gain"] * np.cos(angle + response["phase"]))[40:-1], atol=1e-12
    )
    with pytest.warns(SeriesWarning, match="1 gaps"):
        analysis.linear_filter([1, np.nan, 3], [1], feedback=[0.5])


def test_ranges_find_the_power_that_evens_them():
    level = np.linspace(10, 100, 4000) + Process().simulate(4000)
    assert_allclose(
        analysis.range_mean_power(np.array([level, level**2, np.exp(level / 10)]))["power"],
        [1, 0.5, 0],
        atol=0.04,
    )
    found = analysis.range_mean(Y, 30)
    assert_allclose([found["mean"][2], found["range"][2]], [Y[60:90].mean(), np.ptp(Y[60:90])])


@pytest.mark.parametrize("name", "acef")
@pytest.mark.parametrize(("trend", "code"), [("none", "n"), ("constant", "c"), ("linear", "ct")])
def test_unit_root_tests_agree_with_statsmodels(name, trend, code):
    y = series(name)
    for options, same in (
        ({}, {}),
        ({"criterion": "bic"}, {"autolag": "BIC"}),
        ({"lags": 3}, {"maxlag": 3, "autolag": None}),
    ):
        ours = analysis.adf(y, trend=trend, **options)
        assert_allclose(
            [ours.statistic, ours.p_value, ours.lags, ours.n],
            stattools.adfuller(y, regression=code, **same)[:4],
            rtol=1e-6,
        )
    for lags in (None, 4) if code != "n" else ():
        ours, theirs = analysis.kpss(y, lags, trend=trend), stattools.kpss(y, code, lags or "auto")
        assert_allclose([ours.statistic, ours.lags], [theirs[0], theirs[2]])
        assert_allclose(np.clip(ours.p_value, 0.01, 0.1), theirs[1], atol=0.006)  # theirs is interpolated


@pytest.mark.parametrize("missing", [0, 0.1])
def test_kpss_of_a_wide_batch_is_that_of_each_series_alone(missing):
    batch = np.array(Process(ar=0.8).simulate(67, 150))
    batch[np.random.default_rng(0).random(batch.shape) < missing] = np.nan
    before = batch.copy()
    assert_allclose(analysis.kpss(batch).statistic[::30], [analysis.kpss(y).statistic for y in batch[::30]])
    assert batch.flags.writeable and np.array_equal(batch, before, equal_nan=True)


def test_limiting_distributions_give_the_published_critical_values():
    printed(
        brownian_bridges.tail(np.array([0.347, 0.461, 0.743, 1.168])), "0.100 0.050 0.010 0.001"
    )  # Anderson and Darling
    printed(brownian_bridges.tail(np.array([0.119, 0.146, 0.216]), trend=True), "0.10 0.05 0.01")  # KPSS
    printed(
        [brownian_bridges.tail(np.array(0.749), 2), brownian_bridges.tail(np.array(2.75), 11)], "0.05 0.05"
    )  # Canova and Hansen
    assert (np.diff(brownian_bridges.tail(np.linspace(0.03, 20, 500))) < 0).all()


def test_differences_are_found():
    models = Process(ar=0.3), Process(d=1), Process(d=2), Process(D=1, season=12)
    found = [analysis.needed_differences(model.simulate(240, 51), season=12) for model in models]
    assert [(np.median(f["d"]), np.median(f["D"])) for f in found] == [(0, 0), (1, 0), (2, 0), (0, 1)]


def test_the_corner_of_the_tables_lies_at_the_orders():
    y = Process(ar=[1.2, -0.6], ma=0.6).simulate(3000, seed=4)
    for table in (analysis.extended_acf, analysis.canonical_correlations):
        small = table(y, 3, 3)["p_value"] > 0.01
        assert small[2, 1:].all() and not small[2, 0] and not small[1, 1] and not small[0, :2].any()
    assert_allclose(analysis.extended_acf(y, 0, 3)["correlation"][0], analysis.acf(y, 4)[1:])
    assert_allclose(
        analysis.canonical_correlations(y, 0, 3)["squared_correlation"][0],
        analysis.acf(y, 4)[1:] ** 2,
        atol=2e-3,
    )


@given(st.lists(st.integers(0, 9), min_size=5, max_size=40).filter(lambda y: len(set(y)) > 3))
def test_counting_tests_follow_their_definitions_with_ties(values):
    y = np.array(values, float)
    signs = np.sign(np.diff(y)[np.diff(y) != 0])
    assert analysis.turning_point(y).statistic == (signs[1:] != signs[:-1]).sum()
    assert analysis.difference_sign(y).statistic == (signs > 0).sum()
    assert_allclose(
        analysis.rank_test(y).p_value, stats.kendalltau(range(len(y)), y, method="asymptotic").pvalue
    )
    assert_allclose(analysis.jarque_bera(y).p_value, jarque_bera(y)[1])


def test_each_test_rejects_5_percent_of_nulls_and_most_alternatives():
    for name, _, size, _, power in rejections.of_series(2500, 200, seed=7):
        assert 0.025 < size < 0.08 and power > 0.6, (name, size, power)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: analysis.decompose(Y), "Give season="),
        (lambda: analysis.smoothed_spectrum(Y, 4), "must be odd"),
        (lambda: analysis.ar_spectrum(Y, frequencies=[3.1]), "from 0 to 0.5"),
        (lambda: analysis.exponential_trend(Y, 1.5), "up to 1"),
        (lambda: analysis.linear_filter(Y, ["a"]), "finite numbers"),
        (lambda: analysis.kpss(Y, trend="none"), "one of constant, linear"),
        (lambda: analysis.overfit(Y), "needs a fit"),
        (lambda: analysis.information_criteria(Y, "auto"), "largest orders"),
    ],
)
def test_a_bad_request_is_refused(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
