"""Demand over a lead time."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal

import jarima
from tests.samples import bounds, daily

SALES = daily(np.random.default_rng(0).poisson(20, (3, 60))).with_columns(wait=pl.col("unique_id") + 2)


def test_it_is_a_number_a_list_a_kept_column_or_one_of_the_future():
    fit, plain = jarima.fit(SALES, "naive", lead_time="wait"), jarima.fit(SALES, "naive")
    running, found = plain.forecast_sum(5), fit.forecast_sum(5, lead_time="wait")
    assert_frame_equal(found.drop("lead_time"), running[[1, 7, 13]], check_exact=False)
    assert_frame_equal(plain.forecast_sum(5, lead_time=[2, 3, 4]), found)
    assert_frame_equal(
        plain.forecast_sum(5, future=SALES.select("unique_id", "wait").unique(), lead_time="wait"), found
    )
    assert_allclose(bounds(plain.forecast_sum(5, lead_time=3)), bounds(running.gather_every(5, 2)))
    with pytest.raises(jarima.InputError, match="keep no column 'wait'"):
        plain.forecast_sum(5, lead_time="wait")
    with pytest.raises(jarima.InputError, match="series '2' has 4"):
        fit.forecast_sum(3, lead_time="wait")


def test_the_latest_is_saved_and_a_series_without_one_gets_no_sum(tmp_path):
    jarima.fit(SALES, "naive", lead_time="wait").save(tmp_path / "m.jarima")
    new = daily(np.full((4, 2), 20), 60).with_columns(wait=pl.Series([5, 1, *[None] * 6]))
    with pytest.warns(jarima.SeriesWarning) as caught:
        sums = jarima.load(tmp_path / "m.jarima").update(new).forecast_sum(5, lead_time="wait")
    assert sums["forecast"].to_list() == [20, 60, 80, None] and "no lead time" in str(caught[-1].message)


def test_sums_from_paths_follow_the_paths_and_do_not_depend_on_the_batch():
    model = "mix(log naive, average(28), weights=[0.3, 0.7])"
    fit = jarima.fit(SALES, model)
    found = fit.forecast_sum(5, lead_time=5)
    alone = jarima.fit(SALES.filter(unique_id=2), model).forecast_sum(5, lead_time=5)
    assert_frame_equal(found[2:], alone, check_exact=False, rel_tol=1e-9)
    paths = fit.simulate(5, 4000)["y"].to_numpy().reshape(3, 4000, 5).sum(2)
    held = (paths <= bounds(found)[..., None]).mean((1, 2))
    assert_allclose(held, [0.025, 0.1, 0.5, 0.9, 0.975], atol=0.02)


@pytest.mark.slow
def test_stock_is_held_for_an_item_whose_sales_may_come_back():
    y = np.random.default_rng(0).poisson(3.0, (2, 150))
    y[1, -40:] = 0
    fit = jarima.fit(y, "counts")
    sums, means = (
        fit.forecast_sum(14, lead_time=14, quantiles=0.99),
        fit.forecast(14, point="mean")["forecast"],
    )
    assert sums["forecast"][1] <= 1 and sums["forecast-q-99"][1] > 20
    assert fit.forecast_sum(14, point="mean")["forecast"][0, -1] == pytest.approx(means[0].sum(), rel=0.02)
