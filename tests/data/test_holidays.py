import warnings
from datetime import date, timedelta

import holidays
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal

from jarima.data.tables.reading import read_future, read_new_rows, read_panel
from jarima.errors import InputError, SeriesWarning
from tests.data.test_tables import reloaded


def daily(start="2021-01-01", periods=730, freq="D", tz=None, **columns):
    return pd.DataFrame({"ds": pd.date_range(start, periods=periods, freq=freq, tz=tz), "y": 1.0, **columns})


def marked(table, name, **keywords):
    panel, _ = read_panel(table, **keywords)
    return [str(stamp)[:10] for stamp in table["ds"][panel.exog[:, panel.exog_names.index(name)] == 1]]


@pytest.mark.parametrize("code", ["US", "DE-BY", "gb-eng", "JP", "CN", "SA"])
def test_the_days_off_are_those_of_the_package(code):
    table = daily()
    panel, _ = read_panel(table, holidays=code)
    assert {"holiday"} <= set(panel.exog_kinds) <= {"holiday", "span"}
    own = [
        not name.startswith(("day before ", "day after ", "week before ", "break around ", "make-up "))
        for name in panel.exog_names
    ]
    country, _, region = code.upper().partition("-")
    expected = holidays.country_holidays(country, region or None, [2021, 2022])
    assert set(table["ds"].dt.date[panel.exog[:, own].any(1)]) == set(expected)


@pytest.mark.parametrize(
    ("name", "days"),
    [
        ("Thanksgiving Day", "2021-11-25 2022-11-24"),
        ("day after Thanksgiving Day", "2021-11-26 2022-11-25"),
        ("Christmas Day", "2021-12-25 2022-12-25"),
        ("day before Christmas Day", "2022-12-24"),  # in 2021 that day stood in for a Saturday
        (
            "substitute or one-off holiday",
            "2021-06-18 2021-07-05 2021-12-24 2021-12-31 2022-06-20 2022-12-26",
        ),
    ],
)
def test_days_around_holidays(name, days):
    assert marked(daily(), name, holidays="US") == days.split()


@pytest.mark.parametrize(
    ("code", "name", "first", "last"),
    [
        ("DE", "break around Good Friday", "2022-04-15", "2022-04-18"),
        ("DE", "week before Good Friday", "2022-04-08", "2022-04-14"),
        # The weekend before it was worked.
        ("CN", "break around Chinese New Year (Spring Festival)", "2022-01-31", "2022-02-06"),
    ],
)
def test_a_break_and_its_run_up(code, name, first, last):
    days = marked(daily("2022-01-01", 365), name, holidays=code)
    assert days == [str(day.date()) for day in pd.date_range(first, last)]


@pytest.mark.parametrize(("freq", "months"), [("MS", 1), ("ME", 1), ("QS", 3), ("QE", 3)])
def test_months_and_quarters_count_their_working_days(freq, months):
    panel, layout = read_panel(daily("2021-01-01", 4, freq), holidays="GB-ENG")
    starts = (np.datetime64("2021-01") + months * np.arange(9)).astype("M8[D]")
    days_off = list(holidays.country_holidays("GB", "ENG", [2021, 2022]))
    found = np.append(panel.exog, read_future(None, reloaded(layout), 4))
    assert_array_equal(found, np.busday_count(starts[:-1], starts[1:], holidays=days_off))


def test_hours_follow_the_local_day():
    hours = daily("2022-07-02", 120, "h", "America/Chicago")
    assert marked(hours, "Independence Day", holidays="US") == ["2022-07-04"] * 24


@pytest.mark.parametrize(("freq", "week"), [("W-MON", "2021-11-22"), ("W-FRI", "2021-11-26")])
def test_weekly_data_mark_the_week_that_holds_the_holiday(freq, week):
    assert marked(daily(periods=50, freq=freq), "Thanksgiving Day", holidays="US") == [week]


def test_holidays_go_on_through_saving_updates_new_series_and_the_future():
    codes = {"a": "US", "b": None, "c": "DE-BY"}
    table = pd.concat(daily(unique_id=name, land=code, price=2.0) for name, code in codes.items())
    keywords = {
        "holidays": "land",
        "exog": "price",
        "interventions": {"name": "law", "ds": "2021-03-01", "kind": "step"},
    }
    whole, _ = read_panel(table, **keywords)
    expected = whole.exog.reshape(3, 730, -1)
    assert not expected[1, :, 1:-1].any()

    early = (table["ds"] < "2021-06-01") & ((table["unique_id"] != "b") | (table["ds"] < "2021-01-01"))
    first, layout = read_panel(table[early], **keywords)
    assert first.exog_names == whole.exog_names
    rows = read_new_rows(table[~early & (table["ds"] < "2022-01-01")], reloaded(layout))
    assert_array_equal(rows.panel.take(np.array([1])).exog, expected[2, 151:365])
    assert_array_equal(read_future(table, reloaded(rows.layout), 365), expected[[0, 2, 1], 365:])
    with pytest.raises(InputError, match="Give the column 'land'"):
        read_new_rows(table.drop(columns="land"), layout)


@pytest.mark.parametrize(
    ("table", "code", "message"),
    [
        (daily(), "Atlantis", "ISO code"),
        (daily(), "DE-XX", "'BW', 'BY'"),
        (daily(), ["US"], "name of a column"),
        (daily(periods=24, freq="YS"), "US", "steps of 1 year"),
        (pl.DataFrame({"ds": [1, 2], "y": 1}), "US", "needs dates"),
        (np.ones(9), "US", "needs dates"),
        (daily(periods=2, land=["US", "CA"]), "land", "both 'CA' and 'US'"),
    ],
)
def test_refusals(table, code, message):
    with pytest.raises(InputError, match=message):
        read_panel(table, holidays=code)


def test_a_worked_weekend_has_its_own_regressor():
    known = holidays.country_holidays("CN", years=2022)
    table = daily("2022-01-01", 365)
    worked = [str(day) for day in table["ds"].dt.date if day.weekday() > 4 and known.is_working_day(day)]
    assert marked(table, "make-up working day", holidays="CN") == worked
    assert "2022-01-29" in worked


@pytest.mark.parametrize("freq", ["D", "MS"])
def test_years_that_the_package_lacks_are_warned_of(freq):
    with pytest.warns(SeriesWarning, match="few or none for DE in 1985, so"):
        read_panel(daily("1985-01-01", 12, freq), holidays="DE")
    with warnings.catch_warnings(action="error", category=SeriesWarning):
        _, layout = read_panel(daily("2098-01-01", 12, freq), holidays="DE")
    with pytest.warns(SeriesWarning, match="few or none for DE in .* years from 2101"):
        read_future(None, layout, 2000 if freq == "D" else 60)


def test_a_far_future_still_has_holidays():
    _, layout = read_panel(daily(periods=30), holidays="US")
    days = np.flatnonzero(read_future(None, layout, 20_000)[0, :, layout.exog_names.index("Labor Day")])
    assert date(2021, 1, 31) + timedelta(int(days[-1])) == date(2075, 9, 2)
