"""What a forecast is made of."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import jarima
from jarima.analysis.estimates.contributions import without_seasons
from tests.reconcile.test_totals import KEYWORDS, sales


def terms(fit, horizon, future=None):
    table = fit.explain(horizon, future)
    found = {term: rows["effect"].to_numpy() for (term,), rows in table.group_by("term", maintain_order=True)}
    assert_allclose(sum(found.values()), fit.forecast(horizon, future=future, point="mean")["forecast"])
    return found


def test_a_line_and_two_seasons_are_told_apart():
    steps = np.arange(60)
    trend, short, long = 5 + 0.3 * steps, np.resize([1.0, -1], 60), np.sin(np.pi * steps / 6)
    found = without_seasons((trend + short + long)[None], [2, 12], np.array([24]))[:, 0]
    assert_allclose(found[1:], [trend + long, trend], atol=0.02)


def test_a_season_that_was_not_seen_twice_or_does_not_come_back_is_none():
    steps = np.arange(30)
    values = np.array([np.sin(np.pi * steps / 6), 10 * 0.6**steps])
    assert_allclose(without_seasons(values, [12], np.array([23, 99]))[1], values)


def test_the_level_is_on_the_datas_scale_though_the_mean_a_year_ahead_is_not():
    days = pl.date_range(date(2021, 1, 1), date(2023, 12, 31), eager=True)
    y = 50 * np.exp(np.random.default_rng(0).normal(0, 0.15, len(days)))
    fit = jarima.fit(pl.DataFrame({"ds": days, "y": y}), "log naive", season=[7, 365])
    assert fit.forecast(365, point="mean")["forecast"][-1] > 1000
    found = terms(fit, 7)
    assert list(found) == ["level", "season 7", "season 365"]
    assert_allclose(found["level"], y[-1], rtol=0.2)


@pytest.mark.filterwarnings("ignore::jarima.SeriesWarning")
def test_with_totals_the_terms_include_what_makes_them_add_up():
    assert abs(terms(jarima.fit(sales(), "log naive", **KEYWORDS), 3)["reconciliation"]).max() > 0


@pytest.mark.slow
def test_the_effects_are_those_that_made_the_data():
    random, days = np.random.default_rng(0), pl.date_range(date(2023, 6, 1), date(2024, 7, 7), eager=True)
    price, weekend = random.choice([3.0, 4.0, 4.0], len(days)), (days.dt.weekday() > 5).to_numpy()
    is_fourth = ((days.dt.month() == 7) & (days.dt.day() == 4)).to_numpy()
    y = 100 - 10 * price + 14 * weekend - 30 * is_fourth + random.normal(0, 0.1, len(days))
    table = pl.DataFrame({"ds": days, "price": price, "y": y})
    fit = jarima.fit(table[:-7], "arima(0,0,0)(0,1,1)[7]", exog="price", holidays="US")
    found = terms(fit, 7, table[-7:].drop("y"))
    assert_allclose(found["level"], 64, atol=0.3)
    assert_allclose(found["price"], -10 * (price[-7:] - 4), atol=0.3)
    assert_allclose(found["holidays"], -30 * is_fourth[-7:], atol=0.5)
    assert_allclose(found["season 7"], 14 * weekend[-7:] - 4, atol=0.3)
