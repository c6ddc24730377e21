"""`past_exog=` and `signs=`, without a pool."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal

import jarima
from tests.samples import daily

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::jarima.SeriesWarning")]
SERIES, DAYS, LAG = 24, 400, 5


def led_by_visits():
    rng, day = np.random.default_rng(0), np.arange(DAYS + LAG)
    surprise, useless = rng.normal(size=(2, SERIES, len(day)))
    y = (
        200
        + 20 * np.sin(2 * np.pi * day[:DAYS] / 7)
        + 10 * surprise[:, :DAYS]
        + rng.normal(0, 3, (SERIES, DAYS))
    )
    visits = 1000 + 50 * surprise + 100 * np.cos(2 * np.pi * day / 7)
    return daily(y, visits=visits[:, LAG:], useless=useless[:, LAG:]), y


TABLE, Y = led_by_visits()
PAST = {"past_exog": ["visits", "useless"]}


def before(day):
    return TABLE.group_by("unique_id", maintain_order=True).head(day)


def test_an_indicator_is_followed_as_far_as_it_leads_and_no_further():
    found = jarima.fit(before(DAYS - 14), **PAST).forecast(14)
    errors = found["forecast"].to_numpy().reshape(SERIES, 14) - Y[:, -14:]
    width = (found["forecast-hi-80"] - found["forecast-lo-80"]).to_numpy().reshape(SERIES, 14) / 2.56
    assert errors[:, :LAG].std() < 4.5 and 9 < errors[:, LAG:].std() < 12
    assert width[:, : LAG - 1].mean() < 5 and 8.5 < width[:, LAG + 1 :].mean() < 12


def test_an_update_and_a_saved_fit_go_on_following_it(tmp_path):
    jarima.fit(before(DAYS - 14), **PAST).save(tmp_path / "fit.jarima", history=False)
    rows = before(DAYS - 4).group_by("unique_id").tail(10)
    found = jarima.load(tmp_path / "fit.jarima").update(rows).forecast(4)
    assert (found["forecast"].to_numpy() - Y[:, -4:].ravel()).std() < 4.5


def test_a_backtest_does_not_see_its_future():
    is_later = pl.int_range(pl.len()).over("unique_id") >= DAYS - 14
    changed = TABLE.with_columns(visits=pl.when(is_later).then(-pl.col("visits")).otherwise("visits"))
    assert_frame_equal(*(jarima.backtest(each, 14, windows=1, **PAST) for each in (TABLE, changed)))


@pytest.mark.parametrize("level", [3, 300])
def test_with_a_sign_a_price_cut_lowers_no_forecast_and_an_effect_against_it_is_reported(level):
    rng = np.random.default_rng(1)
    price, elasticity = rng.choice([4, 5], (SERIES, DAYS)), np.repeat([-2, 0, 2], SERIES // 3)[:, None]
    table = daily(rng.poisson(level * (price / 5) ** elasticity), price=price)
    fit = jarima.fit(table, exog="price", signs={"price": -1})
    found = np.array(
        [
            fit.forecast(7, None, daily(np.ones((SERIES, 7)), DAYS, price=each), point="mean")["forecast"]
            for each in (500, 5, 4, 0.01)
        ]
    ).reshape(4, 3, -1)
    assert (np.diff(found, axis=0) >= 0).all()
    assert_allclose((found[2] / found[1]).mean(1), [0.8**-2, 1, 1], rtol=0.08)
    statuses = fit.summary()["status"].to_numpy().reshape(3, -1)
    assert (statuses[0] == "ok").all() and (statuses[2] == "unknown_effect").all()
    assert "price" in fit.summary()["message"][-1]
