"""`direct` and `counts` on simulated daily sales with a promotion. All share one compiled shape."""

from typing import Any, NamedTuple

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal

import jarima
from jarima.engine import lanes, resident
from jarima.engine.devices import Placement
from jarima.families.counts.model import are_counts
from jarima.families.direct.model import _floor
from tests.samples import bounds, daily

pytestmark = pytest.mark.filterwarnings("ignore::jarima.SeriesWarning")

SERIES, STEPS, HORIZON = 48, 154, 14
WEEK = np.array([0.8, 0.9, 1.0, 1.0, 1.1, 1.4, 0.8])[np.arange(STEPS + HORIZON) % 7]
PROMOTION = np.random.default_rng(0).random(STEPS + HORIZON) < 0.25
MEAN = WEEK * (1 + PROMOTION)


def past(y):
    return daily(y[:, :STEPS], promotion=PROMOTION[:STEPS])


def later(y, start=STEPS, stop=None):
    return daily(y[:, start:stop], start, promotion=PROMOTION[start:stop])


def forecast(fit, start=STEPS, **options):
    future = later(np.zeros((len(fit), len(MEAN))), start).drop("y")
    return bounds(fit.forecast(len(MEAN) - start, future=future, **options)).reshape(5, len(fit), -1)


class Case(NamedTuple):
    spec: str
    size: float
    y: np.ndarray
    fit: Any

    def fitted(self, y):
        return jarima.fit(past(y), self.spec, exog="promotion")


@pytest.fixture(scope="module", params=["direct", "counts"])
def case(request):
    rng, shape = np.random.default_rng(1), (SERIES, len(MEAN))
    size, y = (
        (100, rng.normal(100 * MEAN, 8, shape))
        if request.param == "direct"
        else (3, rng.poisson(3 * MEAN, shape))
    )
    return Case(request.param, size, 1.0 * y, jarima.fit(past(y), request.param, exog="promotion"))


def test_the_mean_and_the_intervals_are_right(case):
    assert case.fit.statuses() == {"ok": SERIES}
    low95, low80, _, high80, high95 = forecast(case.fit)
    outcomes, slack = case.y[:, STEPS:], 0.1 * (case.spec == "counts")  # Whole bounds hold more.
    assert 0.76 < ((low80 <= outcomes) & (outcomes <= high80)).mean() < 0.88 + slack
    assert ((low95 <= outcomes) & (outcomes <= high95)).mean() > 0.93
    mean = forecast(case.fit, point="mean")[2].mean(0)
    # The season and the promotion multiply, and `direct` adds them on its scale of roots.
    assert_allclose(mean, case.size * MEAN[STEPS:], rtol=0.05 if case.spec == "direct" else 0.13)


def test_the_effect_is_near_that_of_statsmodels(case):
    x = np.column_stack([np.eye(7)[np.arange(STEPS) % 7], PROMOTION[:STEPS]])
    wanted = [sm.OLS(y[:STEPS], x).fit().params[-1] for y in case.y]
    ratio = case.fit.effects()["effect"].to_numpy() / wanted
    assert np.median(ratio) == pytest.approx(1, abs=0.05 if case.spec == "direct" else 0.15)


def test_a_useless_regressor_gets_next_to_no_effect(case):
    switch = np.random.default_rng(3).permutation(PROMOTION[:STEPS])
    y = case.y[:, :STEPS][:, np.random.default_rng(4).permutation(STEPS)]
    effects = jarima.fit(daily(y, promotion=switch), case.spec, exog="promotion").effects()["effect"]
    by_least_squares = y[:, switch].mean(1) - y[:, ~switch].mean(1)
    assert effects.abs().mean() < 0.4 * abs(by_least_squares).mean()


def test_updates_compose_and_go_on_from_the_forecast(case):
    fit, y = case.fitted(case.y[:2]), case.y[:2]
    whole = fit.update(later(y, STEPS, STEPS + 9))
    halves = fit.update(later(y, STEPS, STEPS + 4)).update(later(y, STEPS + 4, STEPS + 9))
    assert_allclose(forecast(halves, STEPS + 9), forecast(whole, STEPS + 9))
    assert_allclose(halves.summary()["loglik"], whole.summary()["loglik"])
    first = whole.residuals()["fitted"].to_numpy().reshape(2, -1)[:, STEPS]
    assert_allclose(first, forecast(fit, point="mean" if case.spec == "counts" else "median")[2, :, 0])


def test_paths_follow_the_forecast(case):
    fit = case.fitted(case.y[:1])
    drawn = fit.simulate(HORIZON, 2000, future=later(case.y[:1]).drop("y")).sort("path", "ds")["y"]
    paths, wanted = drawn.to_numpy().reshape(2000, HORIZON), forecast(fit)[1:4, 0]
    assert (abs(np.quantile(paths, [0.1, 0.5, 0.9], 0) - wanted) / (wanted[2] - wanted[0])).mean() < 0.04
    assert (paths % 1 == 0).all() == (wanted % 1 == 0).all() == (case.spec == "counts")


def test_a_saved_fit_is_the_same_fit(case, tmp_path):
    case.fit.save(tmp_path / "fit.jarima", history=False)
    rows = later(case.y, STEPS, STEPS + 4)
    found, wanted = (
        forecast(fit.update(rows), STEPS + 4) for fit in (jarima.load(tmp_path / "fit.jarima"), case.fit)
    )
    assert_array_equal(found, wanted)


def test_a_series_depends_on_neither_its_batch_nor_its_units(case):
    factor, odd = 1e9 if case.spec == "direct" else 1, np.zeros((2, len(MEAN)))
    odd[1, 9] = 40
    found = forecast(case.fitted(np.vstack([odd, factor * case.y[[5]]])))
    assert (found[:, 0] == 0).all()
    assert (found[2, 1] < 1).all()
    assert_allclose(found[:, 2] / factor, forecast(case.fit)[:, 5], rtol=1e-7)


def test_closed_days_a_launch_and_an_end(case):
    y = np.tile(case.y[0] + 2, (3, 1))
    y[0, 6::7], y[1, :100], y[2, 100:] = 0, 0, 0
    fit = case.fitted(y)
    found, wanted = forecast(fit, point="mean"), (case.size * MEAN + 2)[STEPS:]
    assert (found[:, 0, 6::7] == 0).all()
    assert found[2, 0, np.arange(HORIZON) % 7 < 6].mean() == pytest.approx(
        np.delete(wanted, [6, 13]).mean(), rel=0.15
    )
    assert found[2, 1].mean() == pytest.approx(wanted.mean(), rel=0.15)
    assert (found[:, 2] == 0).all()
    reopened = fit.update(later(np.tile(case.y[0] + 2, (3, 1)), STEPS, STEPS + 4))
    assert (forecast(reopened, STEPS + 4, point="mean")[2, 2] > 0).all()


@pytest.mark.slow
def test_statuses_and_counts_come_from_the_open_steps(case):
    y, promotion = np.tile(case.y[0, :STEPS] + 2, (3, 1)), np.tile(PROMOTION[:STEPS], (3, 1))
    y[0, 6::7], promotion[1], y[2, :-3] = 0, True, 0
    summary = jarima.fit(daily(y, promotion=promotion), case.spec, exog="promotion").summary()
    assert summary["status"][:2].to_list() == ["ok", "dropped"]
    assert (summary["status"][2] == "too_short") == (case.spec == "direct")
    assert summary["n_used"][:2].to_list() == [STEPS * 6 // 7, STEPS]


@pytest.mark.slow
def test_a_revision_that_fills_an_unseen_phase_is_fitted_afresh():
    y = 2.0 + np.random.default_rng(5).poisson(5 * WEEK[:70])
    whole = pl.DataFrame({"ds": np.arange(70), "y": y})
    gaps = whole.with_columns(y=pl.when(pl.col("ds") % 7 != 3).then("y"))
    fit = jarima.fit(gaps, "counts", season=7)
    assert fit.statuses() == {"unidentified": 1}
    revised = fit.update(whole, revisions="accept")
    assert revised.statuses() == {"ok": 1}
    assert_allclose(bounds(revised.forecast(7)), bounds(jarima.forecast(whole, 7, "counts", season=7)))


def test_counts_hands_other_values_to_direct():
    y = np.random.default_rng(2).normal(100 * MEAN, 8, (1, len(MEAN)))
    summary = jarima.fit(past(y), "counts", exog="promotion").summary()
    assert (summary["model"][0], summary["status"][0]) == ("direct", "not_counts")


@pytest.mark.slow
@pytest.mark.parametrize("steps", range(50, 60))
def test_a_season_seen_about_once_is_not_extrapolated(steps):
    y = 4000 * np.exp(0.1 * np.random.default_rng(steps).normal(size=(16, steps)).cumsum(1))
    fit = jarima.fit(y, "direct", season=52)
    assert fit.statuses() == {"ok": 16}
    assert (abs(np.log(fit.forecast(13)["forecast"] / y[:, -1:])) < 1).all()


@pytest.mark.slow
@pytest.mark.parametrize(("spec", "size"), [("auto", 2), ("auto", 300), ("direct", 300), ("counts", 2)])
def test_a_new_product_gets_its_pool_s_season_and_promotion(spec, size):
    rng, week = np.random.default_rng(3), np.arange(182)
    promotion = (rng.random((40, 182)) < 0.2) * np.where(np.arange(40)[:, None] == 0, week >= 156, 1)
    mean = (
        size
        * rng.uniform(1, 3, (40, 1))
        * (1 + 0.5 * np.sin(2 * np.pi * week / 52.18))
        * (1 + 0.6 * promotion)
    )
    y = 1.0 * rng.poisson(mean)
    y[0, :146], y[1:20, 140:] = np.nan, np.nan  # Half of the others end earlier, at another phase.
    table = daily(y[:, :156], step=7, promotion=promotion[:, :156])
    future = daily(np.zeros((40, 42)), 140, step=7, promotion=promotion[:, 140:])

    def correlation(model):
        found = jarima.fit(table, model, exog="promotion").forecast(26, future=future, point="mean")
        return np.corrcoef(found["forecast"][:26] + 1e-9 * week[:26], mean[0, 156:])[0, 1]

    assert correlation(f"{spec}(pool=true)") > 0.85 > correlation(spec)


@pytest.mark.slow
@pytest.mark.parametrize("function", [are_counts, _floor])
def test_a_block_on_the_device_is_judged_as_on_the_host(function):
    values = np.tile([[0, 1.5, -1, np.nan], [3, 2, 2, 4]], (16, 1))
    with Placement(memory=8 << 30).active():
        found = lanes.computed_in_place(function, resident.sent(values))
    assert_array_equal(found, function(values))
