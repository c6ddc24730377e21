import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.stattools import kpss

import jarima
from jarima.combine.arima import harmonics
from jarima.data.tables.reading import read_panel
from jarima.families.arima import differencing_tests
from jarima.families.arima.shape import ArimaShape
from jarima.protocol.series import padded
from tests import dense
from tests.samples import bounds, seasonal

pytestmark = pytest.mark.optimised


def batch(count, steps=132, **parameters):
    rng = np.random.default_rng(7)
    return np.array([dense.draw(rng, steps, **parameters) for _ in range(count)])


def test_kpss_equals_statsmodels():
    y = batch(5, 100, ar=[0.7])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        theirs = [kpss(row, nlags=2)[0] for row in y]
    assert_allclose(differencing_tests.kpss(np.pad(y.T, ((0, 9), (0, 0)), constant_values=np.nan)), theirs)


def test_seasonal_strength_tells_a_season_from_noise_and_trend_despite_gaps():
    y = np.column_stack([seasonal(0, 96), batch(1, 96)[0], batch(1, 96, d=1, drift=1)[0]])
    y[[7, 50], :] = np.nan
    assert (differencing_tests.seasonal_strength(y, 12) > differencing_tests.STRONG_SEASON).tolist() == [
        True,
        False,
        False,
    ]


@pytest.mark.parametrize(
    ("parameters", "spec"),
    [
        ({"ar": [1.2, -0.7], "mean": 20}, "arima(2,0,0)"),
        ({"ma": [0.7]}, "arima(0,0,1)-mean"),
        ({"ma": [0.6], "d": 1, "drift": 1.0}, "arima(0,1,1)+drift"),
    ],
)
def test_best_most_often_finds_the_true_model(parameters, spec):
    assert (
        np.mean(jarima.fit(batch(40, **parameters), "best(criterion=bic)").summary()["model"] == spec) > 0.6
    )


def test_best_names_a_spec_that_fits_the_same_model_again():
    data = jarima.datasets.load("airline")
    chosen = jarima.fit(data, "log best").summary().row(0, named=True)
    assert chosen["model"] == "log arima(0,1,1)(0,1,1)[12]"  # as R's auto.arima finds
    assert jarima.fit(data, chosen["model"]).summary()["aicc"][0] == pytest.approx(chosen["aicc"], abs=0.01)


@pytest.mark.parametrize("kind", ["best", "auto"])
def test_limits_and_fixed_differences_hold_for_every_member(kind):
    y = np.array([seasonal(seed) for seed in range(5)])
    models = jarima.fit(y, f"{kind}(max_p=0,max_q=1,max_P=0,d=0,D=1)", season=12).candidates()["model"]
    allowed = {f"arima(0,0,{q})(0,1,{big_q})[12]" for q in (0, 1) for big_q in (0, 1)}
    assert {model.removeprefix("log ").removesuffix("+drift") for model in models} <= allowed


def test_auto_lists_its_members_and_summarises_the_heaviest():
    fit = jarima.fit(np.array([seasonal(seed) for seed in range(4)]), season=12)
    members, summary = fit.candidates(), fit.summary()
    first = np.unique(members["unique_id"], return_index=True)[1]
    assert_allclose(np.bincount(members["unique_id"], members["weight"]), 1)
    assert len(members["weight"]) > 12 and any(model.startswith("log ") for model in members["model"])
    assert summary["model"].tolist() == members["model"][first].tolist()
    assert_allclose(summary["weight"], np.maximum.reduceat(members["weight"], first))


def test_auto_simulates_the_distribution_that_it_forecasts():
    fit = jarima.fit(np.array([seasonal(1, 40), np.exp(batch(1, 40, d=1, sigma2=0.05)[0])]), season=12)
    paths, ahead = fit.simulate(12, paths=20_000), fit.forecast(12, quantiles=[0.3], point="mean")
    for name, probability in {"forecast-lo-95": 0.025, "forecast-q-30": 0.3, "forecast-hi-80": 0.9}.items():
        assert_allclose((paths <= ahead[name][:, None]).mean(1), probability, atol=0.012)
    assert_allclose(paths.mean(1), ahead["forecast"], rtol=0.03)


@pytest.mark.parametrize(
    "parameters",
    [{"ar": [0.6]}, {"ar": [1.4, -0.8], "mean": -30}, {"ma": [-0.4], "d": 1}, {"ma": [-0.5], "d": 2}],
    ids=["zero mean", "negative cycle", "integrated", "twice integrated"],
)
def test_auto_covers_what_it_promises_and_errs_no_more_than_best(parameters):
    y = batch(500, **parameters)
    ours, rival = (bounds(jarima.forecast(y[:, :-12], 12, model)) for model in ("auto", "best"))
    outcomes = y[:, -12:]
    assert np.mean((ours[0] <= outcomes) & (outcomes <= ours[4])) == pytest.approx(0.95, abs=0.025)
    assert np.mean((ours[1] <= outcomes) & (outcomes <= ours[3])) == pytest.approx(0.80, abs=0.04)
    assert abs(ours[2] - outcomes).mean() < 1.03 * abs(rival[2] - outcomes).mean()


def test_auto_does_not_explode_after_a_logarithm():
    y = np.exp(0.2 * np.arange(40) + batch(1, 40, sigma2=0.01)[0])
    assert bounds(jarima.forecast(y, 200)).max() < 1e3 * y.max()


@pytest.mark.parametrize(
    "model", [pytest.param("auto", marks=pytest.mark.slow), "auto(members=arima)", "best"]
)
def test_hourly_data_get_both_the_daily_and_the_weekly_pattern(model):
    hours = np.arange(168 * 4)
    pattern = (
        50
        + 10 * np.sin(2 * np.pi * hours / 24)
        + 8 * np.cos(2 * np.pi * hours / 168)
        + 4 * np.sin(2 * np.pi * hours / 84)
    )
    y = pattern + batch(2, len(hours), ar=[0.5])
    fit = jarima.fit(y[:, :-168], model, season=[24, 168])
    # `direct` follows each phase's recent noise in part. Without the smallest wave the error would be 2.5.
    assert abs(fit.forecast(168)["forecast"] - pattern[-168:]).mean() < (1.0 if model == "auto" else 0.7)
    assert np.nanstd(fit.residuals()["residual"]) < 1.3
    if model != "auto":
        assert all("fourier(168," in spec for spec in fit.summary()["model"])
        assert "cos1_168" in fit.coefficients()["term"]


@pytest.mark.slow
def test_a_long_season_is_served_by_fourier_terms_despite_gaps():
    weeks = np.arange(208)
    pattern = 100 + 0.1 * weeks + 20 * np.sin(2 * np.pi * weeks / 52) + 5 * np.cos(6 * np.pi * weeks / 52)
    y = (pattern + batch(1, 208)[0])[:156]
    y[[9, 77, 78]] = np.nan
    assert abs(jarima.forecast(y, 52, season=52)["forecast"] - pattern[156:]).mean() < 1


def test_pooling_brings_short_series_nearer_the_truth_that_they_share():
    y, spec = batch(200, 25, ma=[-0.5], d=1), "auto(max_p=0,max_q=1,d=1,pool={})"
    alone, pooled = (jarima.fit(y, spec.format(pool)).coefficients() for pool in ("false", "true"))
    errors = [np.mean((table["estimate"][table["term"] == "ma1"] + 0.5) ** 2) for table in (alone, pooled)]
    assert errors[1] < 0.8 * errors[0]

    early = jarima.backtest(y, 2, spec.format("true"), windows=2)["forecast"].reshape(200, 2, 2)[:, 0]
    assert_allclose(early, jarima.forecast(y[:, :-4], 2, spec.format("true"))["forecast"])


def test_a_random_walk_is_seldom_given_a_long_cycle():
    panel, _ = read_panel(batch(60, 800, d=1), season=365)
    series = padded(panel, np.arange(60), 0, panel.lengths, 1024)
    _, (chosen, _) = harmonics.estimated(ArimaShape(fourier=harmonics.room(series, 1)), series)
    assert np.mean(chosen > 0) < 0.45
