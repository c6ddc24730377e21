"""The baselines, against statsforecast and against loops that follow their definitions."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import jarima
from jarima.backtesting.scores import NaiveBenchmark
from jarima.catalogue.specs import as_model
from jarima.data.panel import Panel
from tests.samples import bounds

pytestmark = pytest.mark.filterwarnings("ignore::jarima.SeriesWarning")

SPECS = ["naive", "seasonal_naive", "average(28)", "croston"]
RANDOM = np.random.default_rng(0)
SALES = RANDOM.poisson(np.array([0.1, 0.7, 3, 40])[:, None], (4, 100)) * RANDOM.choice([1.0, 2.5], (4, 100))


@pytest.mark.parametrize("spec", SPECS)
def test_they_equal_statsforecasts(spec):
    peers = pytest.importorskip("statsforecast.models")
    each = peers.Naive(), peers.SeasonalNaive(7), peers.WindowAverage(28), peers.CrostonClassic()
    peer, level = each[SPECS.index(spec)], [80, 95] if "naive" in spec else None
    fit = jarima.fit(SALES, spec, season=7)
    assert fit.statuses() == {"ok": 4} and as_model(spec).spec() == spec
    ours, means = fit.forecast(16), fit.forecast(16, point="mean")["forecast"]
    for k, y in enumerate(SALES):
        for name, values in peer.forecast(y, 16, level=level).items():
            assert_allclose(ours["forecast" if name == "mean" else f"forecast-{name}"][k], values, atol=1e-9)
    assert_allclose(means, ours["forecast"], atol=1e-12)


def croston(y):
    sales = np.flatnonzero(y > 0)
    size, interval = y[sales[0]], sales[0] + 1
    for sale, waited in zip(sales[1:], np.diff(sales), strict=True):
        size, interval = 0.9 * size + 0.1 * y[sale], 0.9 * interval + 0.1 * waited
    return size / interval


@pytest.mark.parametrize("spec", SPECS)
@settings(max_examples=15)
@given(st.sets(st.integers(14, 99), max_size=60), st.integers(70, 99))
def test_gaps_are_skipped_in_a_fit_and_in_an_update(spec, gaps, split):
    y = SALES[2].copy()
    y[list(gaps)] = np.nan
    naive = NaiveBenchmark(Panel(y, np.array([0, 100]), np.zeros((100, 0)), season=7), 16)
    seen = y[~np.isnan(y)]
    wanted = [seen[-1], naive.centre[0], seen[-28:].mean(), croston(seen)][SPECS.index(spec)]
    for fit in (jarima.fit(y, spec, season=7), jarima.fit(y[:split], spec, season=7).update(y[split:])):
        assert_allclose(fit.forecast(16)["forecast"], wanted, atol=1e-12)


@pytest.mark.parametrize(
    ("spec", "draw"),
    [
        ("naive", lambda shocks: shocks.cumsum(1)),
        ("seasonal_naive", lambda shocks: shocks.reshape(len(shocks), -1, 7).cumsum(1).reshape(shocks.shape)),
        ("average(28)", lambda shocks: shocks),
        ("croston", lambda shocks: np.exp(shocks / 4) * (shocks > 0)),
    ],
)
def test_intervals_of_sums_hold_their_level_and_paths_follow_the_steps(spec, draw):
    y = draw(np.random.default_rng(0).normal(size=(600, 154)))
    fit, total = jarima.fit(y[:, :140], spec, season=7), y[:, 140:].sum(1)
    sums = fit.forecast_sum(14, lead_time=14)
    assert 0.75 < ((sums["forecast-lo-80"] <= total) & (total <= sums["forecast-hi-80"])).mean() < 0.9
    spread = np.sqrt(np.einsum("sii->si", fit.forecast_covariance(14)))
    assert_allclose(np.diff(bounds(fit.forecast(14))[[2, 4]], axis=0)[0], 1.959964 * spread, rtol=1e-6)


@pytest.mark.parametrize("spec", SPECS)
def test_they_are_saved_and_serve_odd_series(spec, tmp_path):
    y = np.full((4, 100), np.nan)
    y[0], y[1, -2:], y[2] = 1e9 * SALES[3], [1, 2], 5
    fit = jarima.fit(y, spec, season=7)
    short = "too_short" if spec == "seasonal_naive" else "ok"
    assert list(fit.summary()["status"]) == ["ok", short, "constant", "empty"]
    fit.save(tmp_path / "m.jarima", history=False)
    found = bounds(jarima.load(tmp_path / "m.jarima").forecast(16))
    assert_allclose(
        found[:, 0], 1e9 * bounds(jarima.fit(SALES[3], spec, season=7).forecast(16)), rtol=1e-9, atol=1e-3
    )
    assert np.isfinite(found[:, :3]).all()
