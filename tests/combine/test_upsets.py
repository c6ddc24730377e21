"""What `auto` forecasts after outliers, outages, shifts, ends and launches, in a fit and in updates."""

from itertools import pairwise

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jarima
from benchmarks import upsets
from jarima.report import harm
from tests.combine.test_cases import read
from tests.samples import bounds, daily

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::jarima.SeriesWarning")]

FALLS, STOPS = (7, 14, 21), (5, 14, 25)


def steady(count, steps=400):
    return np.random.default_rng(0).normal(1000, 50, (count, steps))


def forecast(fit, horizon=28, **options):
    """(bounds, series, horizon)."""
    return bounds(fit.forecast(horizon, **options)).reshape(5, -1, horizon)


@pytest.fixture(scope="module")
def changed():
    y = steady(7)
    for row, days, times in zip(y, FALLS + STOPS, [0.2] * 3 + [0] * 3, strict=False):
        row[-days:] *= times
    y[6, 100] = 1e9
    return jarima.fit(daily(y))


def test_no_kind_of_upset_is_forecast_wrongly():
    ratio, is_wrong, _ = upsets.scores(upsets.SHAPES[0], each=3, seed=0)
    assert not is_wrong.any()
    # A recent end pays for intervals that cover a return.
    limits = [4 if kind == "end" else 1.6 for kind in upsets.KINDS]
    assert (np.exp(np.log(ratio).mean(1)) < limits).all()


def test_a_fall_is_believed_and_the_more_so_the_older_it_is(changed):
    assert_allclose(forecast(changed)[2, :3], 200, rtol=0.1)
    paths = changed.simulate(1, 20_000)["y"].to_numpy().reshape(7, -1)
    assert_allclose((paths[:3] > 600).mean(1), [0.106, 0.08, 0.08], atol=0.008)


def test_zeros_are_forecast_with_intervals_that_cover_a_return(changed):
    found = forecast(changed)[:, 3:6]
    assert (found[2] == 0).all() and (found[4] > 1000).all()
    assert changed.summary()["status"].to_list() == ["recent_change"] * 6 + ["ok"]
    assert_allclose(changed.candidates().group_by("unique_id").agg(pl.col("weight").sum())["weight"], 1)


def test_residuals_are_at_each_step_own_level_and_an_outlier_is_not_resampled(changed):
    residuals = changed.residuals()["residual"].to_numpy().reshape(7, -1)
    assert np.nanstd(residuals[:3, 10:370]) == pytest.approx(50, rel=0.15)
    assert residuals[6, 100] == pytest.approx(1e9, rel=1e-5)
    assert changed.simulate(28, 200, bootstrap=True)["y"].max() < 1500


def test_the_report_puts_a_recent_change_before_other_faults():
    statuses = np.array(["too_short", "lost_to_plain", "surprised", "recent_change"])
    ranked = harm.of_statuses(statuses, statuses).harm
    assert (np.diff(ranked) > 0).all()


def test_a_saved_fit_goes_on_alike_and_says_when_it_cannot_judge(changed, tmp_path):
    changed.save(tmp_path / "fit.jarima", history=False)
    loaded, rows = jarima.load(tmp_path / "fit.jarima"), daily(np.full((7, 5), 200.0), 400)
    assert_array_equal(forecast(loaded), forecast(changed))
    assert_array_equal(forecast(loaded.update(rows))[:, :6], forecast(changed.update(rows))[:, :6])
    assert [fit.update(rows).summary()["status"][6] for fit in (loaded, changed)] == [
        "surprised",
        "recent_change",
    ]


def test_a_corrected_outlier_is_no_longer_taken_out(changed):
    y = steady(7)
    after = changed.update(daily(y)[6 * 400 + 100], revisions="accept")
    assert_allclose(forecast(after)[:, 6], forecast(jarima.fit(daily(y[6:])))[:, 0])


def test_nightly_updates_follow_an_end_a_shift_and_a_launch_as_a_refit_does():
    y = steady(5, 468) / 5
    y[:3, 409:] *= np.array([[0], [0.2], [3]])
    y[3, :409], y[4, 409] = 0, 5000
    fit = jarima.fit(daily(y[:, :400]))
    for start, stop in pairwise([400, *range(408, 414), 420, 439, 440]):
        fit = fit.update(daily(y[:, start:stop], start))
    updated, refitted = forecast(fit), forecast(jarima.fit(daily(y[:, :440])))
    assert_allclose(updated[2].mean(1), [0, 40, 600, 200, 200], rtol=0.05)
    errors = y[:, 440:] - np.array([updated, refitted])
    ours, theirs = (errors * (np.array([0.025, 0.1, 0.5, 0.9, 0.975])[:, None, None] - (errors < 0))).mean(
        (1, 3)
    )
    assert (ours <= 1.2 * theirs).all()
    assert ((updated[0] <= y[:, 440:]) & (y[:, 440:] <= updated[4])).mean(1).min() > 0.85


def test_windows_of_a_backtest_that_share_a_fit_notice_a_shift():
    y = steady(1)
    y[:, -26:] *= 0.2
    found = jarima.backtest(daily(y), 4, windows=8)["forecast"].to_numpy().reshape(8, 4)
    assert_allclose(found[3:], 200, rtol=0.1)


def test_a_launch_of_five_days_flattens():
    fit = jarima.fit(daily(np.array([[20, 95, 260, 480, 758], [47, 95, 190, 380, 758]])))
    low, _, median, _, high = forecast(fit, 365)[..., -1]
    assert fit.statuses() == {"recent_change": 2}
    assert ((low < 400) & (median > 600) & (median < 3000) & (high > 3000)).all()


def test_one_observation_in_a_pool_gets_a_wide_interval():
    fit = jarima.fit(daily(np.array([[50.0]])), "auto(pool=true)", freq="D")
    low, _, median, _, high = forecast(fit)[:, 0, 0]
    assert fit.statuses() == {"one_point": 1} and low < 25 and median == pytest.approx(50) and high > 75


def test_two_observations_have_a_mean_near_them():
    fit = jarima.fit(daily(np.array([[100.0, 104], [10, 30]])))
    assert fit.statuses() == {"too_short": 2}
    assert_allclose(forecast(fit, 4, point="mean")[2], [[102] * 4, [26] * 4], rtol=0.25)


def test_small_counts_that_took_off_do_not_fall_back_to_nothing():
    y = 1.0 * np.random.default_rng(0).poisson(np.where(np.arange(72) < 61, 0.3, 9), (20, 72))
    assert (forecast(jarima.fit(y, season=12), 12)[2].mean(1) > 5).mean() >= 0.9


def test_a_shop_that_is_shut_for_the_first_time_sells_again_when_it_is_to_open():
    is_open = (np.arange(414) < 360) | (np.arange(414) >= 407)
    y = steady(1, 414) * is_open
    fit = jarima.fit(daily(y[:, :400], open=is_open[:400]), exog="open")
    median = forecast(fit, 14, future=daily(y[:, 400:], 400, open=is_open[400:]).drop("y"))[2, 0]
    assert_allclose(median, 1000 * is_open[400:], atol=100)
    assert fit.statuses() == {"recent_change": 1}


def test_a_bulk_order_does_not_ruin_counts():
    y = 1.0 * np.random.default_rng(0).poisson(5, (1, 405)).repeat(3, 0)
    y[1, 390], y[2, 402] = 1000, 1000
    found = forecast(jarima.fit(daily(y[:, :400]), "counts").update(daily(y[:, 400:], 400)))
    assert abs(found[:, 1:] - found[:, :1]).mean(2).max() <= 2


def test_counts_with_too_few_sales_to_tell_a_bulk_order_are_fitted():
    y = np.where(np.arange(400) % 90 == 5, 40.0, 0)[None]
    assert jarima.fit(daily(y), "counts").summary()["model"].to_list() == ["counts"]


def test_a_shift_in_a_short_series():
    assert_allclose(jarima.forecast(read("level_shift"), 7)["forecast"], 180, rtol=0.05)


def test_an_s_curve_flattens():
    fit = jarima.fit(read("saturating"))
    assert_allclose(fit.forecast(24)["forecast"], 8000, rtol=0.08)
    assert fit.statuses() == {"lost_to_plain": 1}


def test_an_outage_that_is_over_does_not_return():
    found = jarima.forecast(read("after_an_outage"), 168)["forecast"].to_numpy()
    assert_allclose(found.reshape(7, 24).mean(1), 200, rtol=0.02)
