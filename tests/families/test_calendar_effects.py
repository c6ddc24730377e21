"""Cycles that the stamps do not imply, the days of a month, and what earlier years teach of holidays."""

import holidays
import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jarima
from jarima.data.panel import Panel, offsets_of
from jarima.families.arima import month_days
from jarima.families.drivers import hidden_cycles
from jarima.families.drivers.calendar import DriverCalendar
from jarima.families.drivers.earlier_weeks import with_earlier_weeks
from jarima.protocol.records import Steps
from jarima.protocol.series import Series

MONTHS = np.arange("2013-01", "2021-03", dtype="M8[M]").astype("M8[D]")
LENGTHS, WEEKDAYS = np.diff(MONTHS).astype(float), np.busday_count(MONTHS[:-1], MONTHS[1:])


def table(stamps, y, **columns):
    y = np.atleast_2d(y)
    owner, step = np.indices(y.shape).reshape(2, -1)
    others = {name: values[step] for name, values in columns.items()}
    return pl.DataFrame({"unique_id": owner, "ds": stamps[step], "y": y.ravel(), **others})


def medians(forecast, horizon):
    return forecast["forecast"].to_numpy().reshape(-1, horizon)


def cycle(steps, period):
    angle = 2 * np.pi * np.arange(steps) / period
    return 20 + 6 * np.sin(angle) + 3 * np.cos(2 * angle)


def test_periods_are_found_in_errors_and_not_in_noise():
    rng, periods = np.random.default_rng(0), [5, 12.42, 37, 60, 200]
    errors = rng.normal(size=(1024, 205))
    errors[:, :5] += np.transpose([0.8 * (np.arange(1024) % period < period / 3) for period in periods])
    found = hidden_cycles.periods(DriverCalendar(), errors, Steps(0 * errors, 1 + 0 * errors))
    assert_allclose(found[:5], periods, rtol=0.01)
    assert not found[5:].any()
    known = hidden_cycles.periods(
        DriverCalendar(60), errors[:, :5], Steps(0 * errors[:, :5], 1 + 0 * errors[:, :5])
    )
    assert_array_equal(known > 0, [False, True, True, False, True])


@pytest.mark.slow
def test_each_series_gets_its_own_cycle(tmp_path):
    step = np.timedelta64(100, "ms")
    truth = np.array([cycle(1020, period) for period in (60, 50, 12.42, np.inf)])
    y, stamps = (
        np.random.default_rng(0).normal(truth, 0.3),
        np.datetime64("2022-05-09") + step * np.arange(1020),
    )
    fit = jarima.fit(table(stamps, y[:, :900]))
    found = medians(fit.forecast(120), 120)
    assert abs(found - truth[:, 900:]).mean(1).max() < 0.3
    assert_allclose(medians(jarima.forecast(table(stamps, y[1, :900]), 120), 120)[0], found[1])
    fit.save(tmp_path / "fit.jarima")
    later = jarima.load(tmp_path / "fit.jarima").update(table(stamps[900:], y[:, 900:917]))
    assert abs(medians(later.forecast(103), 103) - truth[:, 917:]).mean(1).max() < 0.3


@pytest.mark.slow
def test_an_array_without_a_season_gets_its_cycle():
    truth = np.array([cycle(200, period) for period in (7, 30)])
    found = jarima.forecast(np.random.default_rng(0).normal(truth, 0.3)[:, :150], 50)
    assert abs(found["forecast"] - truth[:, 150:]).mean(1).max() < 0.4


def test_a_weekdays_worth_is_that_of_least_squares_and_noise_has_none():
    y = np.random.default_rng(0).normal(5000, 40, (97, 101))
    y[:, 0] += 240 * (WEEKDAYS - 5 / 7 * LENGTHS)
    first, none = np.full(101, MONTHS[0].astype("M8[M]").astype(int)), np.zeros((0, 101))
    series = Series(y, np.zeros((97, 0, 101)), first * 0 + 97, first * np.nan, none, first_month=first)
    found = month_days.estimated(series)
    design = np.column_stack([np.diff(WEEKDAYS - 5 / 7 * LENGTHS), np.eye(12)[np.arange(96) % 12]])
    assert found[0, 0] == pytest.approx(np.linalg.lstsq(design, np.diff(y[:, 0]))[0][0])
    assert np.count_nonzero(found[:, 1:]) <= 3


@pytest.mark.slow
def test_monthly_totals_follow_their_weekdays_and_their_length():
    truth = np.array([240.0 * WEEKDAYS, 410 * LENGTHS, 410 * LENGTHS, 5000 + 0 * LENGTHS])
    y = truth * np.random.default_rng(0).normal(1, 0.005, truth.shape)
    y[2, :48] = np.nan  # no leap year is left
    fit = jarima.fit(table(MONTHS, y[:, :84]))
    assert_allclose(medians(fit.forecast(12), 12), truth[:, 84:96], rtol=0.015)
    later = fit.update(table(MONTHS[84:], y[:, 84:85]))
    assert_allclose(medians(later.forecast(11), 11), truth[:, 85:96], rtol=0.015)


@pytest.mark.slow
def test_monthly_totals_follow_their_working_days():
    days_off = list(holidays.country_holidays("DE", years=range(2013, 2022)))
    truth = 240.0 * np.busday_count(MONTHS[:-1], MONTHS[1:], holidays=days_off)
    y = truth * np.random.default_rng(0).normal(1, 0.005, truth.shape)
    found = jarima.forecast(table(MONTHS, y[:84]), 12, holidays="DE")
    assert_allclose(found["forecast"], truth[84:96], rtol=0.015)


@pytest.mark.slow
def test_a_whole_break_and_a_run_up_are_learnt():
    days = np.arange("2016-01-01", "2019-03-01", dtype="M8[D]")
    starts = np.array(["2016-02-07", "2017-01-27", "2018-02-15", "2019-02-04"], "M8[D]")
    since = (days[:, None] - starts).astype(int)
    is_off, is_near = (((since >= first) & (since < first + 7)).any(1) for first in (0, -6))
    truth = (
        900
        * np.where(np.is_busday(days), 1, 0.85)
        * np.where(is_off, 0.35, [1 + 0 * is_near, 1 + 0.8 * is_near])
    )
    y = truth * np.random.default_rng(0).normal(1, 0.02, truth.shape)
    found = medians(jarima.forecast(table(days, y[:, :-45]), 45, holidays="CN"), 45)
    assert abs(found - truth[:, -45:]).max() < 0.1 * 900


def test_the_hottest_week_of_this_time_last_year_replaces_the_oldest_of_a_steady_series():
    heat, y = np.zeros((3, 60 * 168)), np.random.default_rng(0).normal(size=(3, 60 * 168))
    heat[:, -5], heat[1:, -52 * 168 + 30], heat[1:, -30 * 168] = 1, 2, 1.5
    y[2] = y[2].cumsum()
    panel = Panel(y.ravel(), offsets_of(np.full(3, 60 * 168)), heat.reshape(-1, 1), ("heat",), 24, (168.0,))
    found, expected = with_earlier_weeks(panel, 2048), y.copy()
    expected[1, 48 * 168 : 49 * 168] = y[1, 8 * 168 : 9 * 168]
    assert_array_equal(found.values, expected.ravel())
    assert found.exog[(60 + 48) * 168 + 30] == 2


@pytest.mark.slow
def test_hours_remember_the_heat_and_the_holidays_of_earlier_years():
    rng, hours = np.random.default_rng(0), np.arange("2012-01-01", "2014-04-19", dtype="M8[h]")
    days, daytime = hours.astype("M8[D]"), np.sin(np.pi * (np.arange(len(hours)) % 24) / 24) ** 2
    is_working = np.is_busday(days, holidays=list(holidays.country_holidays("NO", years=[2012, 2013, 2014])))
    is_warm = np.isin(days, np.array(["2013-04-16", "2013-04-17", "2013-04-23", "2014-04-16"], "M8[D]"))
    heat = 10 + daytime * (5 + 20 * is_warm) + rng.normal(0, 1, len(hours) // 24).repeat(24)
    truth = 100 + daytime * (20 + 30 * is_working) + 3 * np.maximum(heat - 20, 0)
    rows = table(hours.astype("M8[ms]"), rng.normal(truth, 1), heat=heat)
    found = jarima.forecast(rows[:-72], 72, exog="heat", holidays="NO", future=rows[-72:].drop("y"))
    assert abs(found["forecast"].to_numpy() / truth[-72:] - 1).reshape(3, 24).mean(1).max() < 0.04
