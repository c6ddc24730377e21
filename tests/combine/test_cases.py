"""Invented series of kinds that an ARIMA alone forecasts wrongly."""

from pathlib import Path

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import jarima
from tests.samples import bounds

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::jarima.SeriesWarning")]


def read(name):
    return pl.read_csv(Path(__file__).parent / "cases" / f"{name}.csv")


def forecast(name, horizon, future=None, **options):
    return bounds(jarima.forecast(read(name), horizon, future=future, **options))


@pytest.mark.parametrize("model", ["auto", "best", "auto(members=arima)"])
def test_hours_that_were_never_seen_stay_within_the_data(model):
    fit = jarima.fit(read("opening_hours"), model, freq="h")
    found = fit.forecast(24)["forecast"].to_numpy()
    assert fit.statuses() == {"unidentified": 1}
    assert_allclose(found[15:], [12, 25, 31, 58, 66, 37, 29, 33, 15], atol=3)
    assert ((found > 5) & (found < 80)).all()


def test_given_waves_lose_the_harmonics_that_no_data_hold_down():
    fit = jarima.fit(read("opening_hours"), "arima(1,0,0)+fourier(24,4)", freq="h")
    assert fit.statuses() == {"unidentified": 1}
    assert fit.forecast(24)["forecast"].is_between(5, 80).all()


def test_a_product_that_has_ended():
    assert (forecast("discontinued", 52) == 0).all()


def test_a_switch_that_closes():
    future = read("open_flag_future")
    found, is_open = forecast("open_flag", 14, future, exog="open"), future["open"].to_numpy() == 1
    recent = read("open_flag").filter(pl.col("open") == 1)["y"][-14:].mean()
    assert (found[:, ~is_open] == 0).all()
    assert_allclose(found[2, is_open], recent, rtol=0.07)


def test_a_date_that_closes():
    found = forecast("closed_one_day", 8)
    assert (found[:, 4] == 0).all()
    assert found[2, 3] == pytest.approx(190, rel=0.05)


def test_the_first_of_the_month():
    assert_allclose(forecast("first_of_month", 7)[2], [100] * 4 + [300] + [100] * 2, rtol=0.04)


def test_one_surge_does_not_return():
    found = forecast("one_off_spike", 120)[2]
    before, february = found[56:84].reshape(4, 7).mean(0), found[91:119].reshape(4, 7)
    assert (february < 1.12 * before).all()


def test_an_odd_last_value_does_not_become_the_season():
    fit = jarima.fit(read("last_point_outlier"))
    assert fit.forecast(12)["forecast"][11] == pytest.approx(30, abs=3)
    assert fit.statuses() == {"recent_change": 1}
    assert fit.residuals()["residual"][-1] == pytest.approx(70, abs=4)


def test_a_category():
    future = read("category_future").with_columns(advert=pl.Series(["none", "flyer", "radio"]))
    assert_allclose(forecast("category_regressor", 3, future, exog="advert")[2], [50, 60, 75], atol=1.5)
    assert np.ptp(forecast("category_regressor", 3, read("category_future"), exog="advert")[2]) < 1
