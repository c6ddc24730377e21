"""What drives a forecast."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import jarima
from jarima.data.tables.reading import read_future
from jarima.fitting.record import record_of
from jarima.report import contributions


def test_a_line_and_two_seasons_are_told_apart():
    steps = np.arange(60)
    trend, short, long = 5 + 0.3 * steps, np.resize([1.0, -1], 60), np.sin(np.pi * steps / 6)
    found = contributions._trend_and_seasons((trend + short + long)[None], [2, 12], np.array([24]))
    assert_allclose(np.vstack(list(found.values())), [trend, short, long], atol=0.02)
    unseen = contributions._trend_and_seasons((trend + long)[None], [12], np.array([23]))
    assert_allclose(unseen["Trend"][0], trend + long)


@pytest.mark.slow
def test_the_effects_are_those_that_made_the_data_and_add_up_to_the_forecast():
    random, days = np.random.default_rng(0), pl.date_range(date(2023, 6, 1), date(2024, 7, 7), eager=True)
    price, weekend = random.choice([3.0, 4.0], len(days)), (days.dt.weekday() > 5).to_numpy()
    is_fourth = ((days.dt.month() == 7) & (days.dt.day() == 4)).to_numpy()
    y = 100 - 10 * price + 14 * weekend - 30 * is_fourth + random.normal(0, 0.1, len(days))
    table = pl.DataFrame({"ds": days, "price": price, "y": y})
    fit = jarima.fit(table[:-7], "arima(0,0,0)(0,1,1)[7]", exog="price", holidays="US")
    record, future = record_of(fit), table[-7:].drop("y")
    found = contributions.contributions(record, record.layout, read_future(future, record.layout, 7))
    assert_allclose(sum(found.values())[0], fit.forecast(7, future=future, point="mean")["forecast"])
    assert_allclose(found["Effect of price"][0], -10 * (price[-7:] - price[:-7].mean()), atol=0.3)
    assert_allclose(found["Holidays"][0], -30 * is_fourth[-7:], atol=0.5)
    assert_allclose(found["Season of 7 steps"][0], 14 * weekend[-7:] - 4, atol=0.3)
