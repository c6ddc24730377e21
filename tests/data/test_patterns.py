"""Calendars that repeat, against dates that are listed the slow way."""

from datetime import date, datetime, timedelta
from itertools import pairwise

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jarima
from jarima.data.files.reading import read_file
from jarima.data.tables.reading import read_future, read_new_rows, read_panel
from jarima.errors import InputError
from jarima.fitting.history import History
from tests.data.test_calendars import next_stamps, series
from tests.data.test_days import days_of, true_days
from tests.data.test_tables import reloaded

DAYS = pd.date_range("2019-01-01", "2031-01-01")


def shop(hours=range(9, 17), days=range(7), step="h", zone=None, weeks=9):
    stamps = pd.date_range(
        "2024-02-26", pd.Timestamp("2024-02-26") + timedelta(weeks=weeks), freq=step, tz=zone
    )
    return stamps[stamps.hour.isin(hours) & stamps.weekday.isin(days)]


def fiscal(weeks, month=1, variation="nearest", first=2015):
    """The years are pandas'."""
    ends = pd.date_range(
        f"{first}-{month}-15", periods=14, freq=pd.offsets.FY5253(1, False, 5, month, variation)
    )
    within = np.cumsum(weeks * (52 // sum(weeks)))[:-1]
    return pd.DatetimeIndex(
        [day for a, b in pairwise(ends) for day in (*(a + timedelta(7 * int(w)) for w in within), b)]
    )


def short_saturday():
    stamps = shop(days=range(6))
    return stamps[(stamps.weekday < 5) | (stamps.hour < 13)]


# Each has its stamps, how many of them show the pattern, and its season.
CALENDARS = {
    "opening hours": (shop(), 200, 8),
    "a lunch break": (shop([8, 9, 10, 11, 14, 15, 16], range(5), "30min"), 300, 14),
    "past midnight": (shop([20, 21, 22, 23, 0, 1]), 200, 6),
    "a short Saturday": (short_saturday(), 250, 44),
    "hours in a zone": (shop(zone="Europe/Berlin"), 200, 8),
    "a stock exchange in UTC": (
        shop(range(9, 16), range(5), zone="America/New_York").tz_convert("UTC"),
        150,
        7,
    ),
    "all of every weekday": (shop(range(24), range(5)), 400, 24),
    "twice a day": (shop([8, 17]), 60, 2),
    "six days": (DAYS[DAYS.weekday < 6], 70, 6),
    "Sunday to Thursday": (DAYS[~DAYS.weekday.isin([4, 5])], 70, 5),
    "Monday and Thursday": (DAYS[DAYS.weekday.isin([0, 3])], 70, 2),
    "the 1st and 15th": (DAYS[DAYS.day.isin([1, 15])], 50, 24),
    "the 15th and last": (DAYS[(DAYS.day == 15) | DAYS.is_month_end], 50, 24),
    "thirds of months": (DAYS[DAYS.day.isin([1, 11, 21])], 50, 36),
    "last Fridays": (pd.date_range("2019", periods=99, freq=pd.offsets.LastWeekOfMonth(weekday=4)), 50, 12),
    "weeks from 1 January": (DAYS[DAYS.dayofyear % 7 == 1], 110, 53),
    "52 weeks from 1 January": (DAYS[(DAYS.dayofyear % 7 == 1) & (DAYS.dayofyear < 360)], 110, 52),
    "4-5-4 months": (fiscal([4, 5, 4]), 60, 12),
    "4-4-5 months before a 53rd week": (fiscal([4, 4, 5], 12, first=2020), 50, 12),
    "5-4-4 months to September": (fiscal([5, 4, 4], 9, "last"), 100, 12),
    "their first days": (fiscal([4, 5, 4]) + timedelta(1), 60, 12),
    "13 periods": (fiscal([4]), 60, 13),
    "fiscal quarters": (fiscal([13]), 40, 4),
    "local midnights": (DAYS.tz_localize("America/Chicago").tz_convert("UTC"), 100, 7),
    "without their zone": (DAYS.tz_localize("Europe/London").tz_convert("UTC").tz_localize(None), 100, 7),
    "local months": (DAYS[DAYS.day == 1].tz_localize("Australia/Sydney").tz_convert("UTC"), 50, 12),
}


@pytest.mark.parametrize("name", CALENDARS)
def test_a_pattern_goes_on_through_gaps_saving_and_updates(name):
    stamps, known, season = CALENDARS[name]
    stamps, random = stamps[: known + 300], np.random.default_rng(len(name))
    absent = 1 + random.choice(known - 2, known // 30, replace=False)
    table = series(stamps, x=1.0)
    panel, layout = read_panel(table[:known].drop(index=absent), exog="x")
    assert (panel.season, set(np.flatnonzero(np.isnan(panel.values)))) == (season, set(absent))
    assert "The stamps" in layout.notes[0]
    layout, horizon = reloaded(layout), len(stamps) - known
    assert list(layout.grid({"f": np.zeros((1, horizon))}, layout.lengths)["ds"]) == list(stamps[known:])
    assert read_future(table[known:], layout, horizon).all()
    assert_array_equal(read_new_rows(table[known:], layout).panel.values, table["y"][known:])


def layouts(long):
    """The same table as files of each layout."""
    text = long.assign(ds=long["ds"].astype(str))
    yield text.sample(frac=1, random_state=0).to_csv(index=False)
    yield "# a remark\n" * 70 + text.to_csv(index=False).replace("\n", "\n,,units\n", 1)
    yield text.pivot(index="ds", columns="unique_id", values="y").to_csv()
    rows = text.pivot(index="unique_id", columns="ds", values="y")
    yield rows.assign(unit="kg").set_index("unit", append=True).to_csv(sep="\t", na_rep=":")
    if long["ds"].dt.tz is None:
        parts = {part: getattr(long["ds"].dt, part) for part in ("year", "month", "day", "hour", "minute")}
        yield text.drop(columns="ds").assign(**parts).to_csv(index=False)


@pytest.mark.parametrize("name", ["six days", "4-5-4 months"])
def test_random_panels_in_each_layout_are_the_clean_one(name, tmp_path):
    check_layouts(name, 0, tmp_path, lambda table, **roles: read_panel(table, **roles)[0].values)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::jarima.errors.SeriesWarning")
@pytest.mark.parametrize("name", CALENDARS)
def test_random_panels_in_each_layout_get_the_clean_forecast(name, tmp_path):
    def forecast(data, **keywords):
        return np.asarray(jarima.forecast(data, 5, "arima(1,0,0)", **keywords)["forecast"]).ravel()

    check_layouts(name, 1, tmp_path, forecast)


def check_layouts(name, seed, folder, result):
    stamps, known, _ = CALENDARS[name]
    random = np.random.default_rng([seed, known])
    values = random.normal(50, 5, (3, known)).round(2)
    values[random.random(values.shape) < 0.02] = np.nan
    long = pd.concat(
        series(stamps[:known]).assign(unique_id=id, y=y) for id, y in zip("abc", values, strict=True)
    )
    expected = result(values)
    for text in layouts(long.reset_index(drop=True)):
        (folder / "input.csv").write_text(text)
        table = read_file(str(folder / "input.csv"))
        assert_allclose(result(table.frame, **table.roles.keywords), expected, rtol=1e-9)
        found = pd.DatetimeIndex(next_stamps(table.frame, 5, **table.roles.keywords))
        if (
            stamps.tz is not None and found.tz is None
        ):  # One time of day throughout is kept without its offset.
            found = found.tz_localize(stamps.tz)
        assert list(found) == list(stamps[known : known + 5]) * 3


def shops():
    hours = {"a": shop(), "b": shop(range(10, 22), range(6)), "c": shop(range(10, 18))}
    tables = [series(stamps, unique_id=name).assign(y=stamps.hour + np.sin(np.arange(len(stamps)) ** 2) / 9)
              for name, stamps in hours.items()]  # fmt: skip
    return pd.concat(tables, ignore_index=True)


def test_shops_keep_their_own_hours_days_and_seasons():
    table = shops()
    early = (table["ds"] < "2024-04-01") & (table["unique_id"] != "c")
    panel, layout = read_panel(table[early])
    assert (panel.seasons.tolist(), np.isnan(panel.values).any()) == ([8, 12], False)
    assert (panel.take(np.array([1])).longer_seasons, panel.take(np.array([1])).first_week.shape) == (
        (72,),
        (1, 72),
    )
    new = read_new_rows(table[~early], reloaded(layout))
    whole = History((panel,), np.ones(2, bool)).with_rows(new.panel).panel()
    assert_array_equal(whole.values, table["y"])
    assert_array_equal(days_of(whole), true_days(table))
    assert sorted(own.tolist() for own in whole.by_cycles()) == [[0, 2], [1]]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::jarima.errors.SeriesWarning")
@pytest.mark.parametrize("outliers", [False, True])
def test_a_shop_is_forecast_as_it_would_be_alone(outliers):
    def forecast(table):
        early = table["ds"] < "2024-04-20"
        fit = jarima.fit(table[early], outliers=outliers).update(table[~early])
        return pd.concat([fit.forecast(20), fit.update(table[:0], refit=True).forecast(20)])

    together = forecast(shops())
    assert_allclose(together["forecast"], together["ds"].dt.hour, atol=0.5)
    alone = forecast(shops().query("unique_id == 'b'"))
    assert_allclose(together.query("unique_id == 'b'")["forecast"], alone["forecast"], rtol=1e-6)


def test_an_update_may_bring_the_first_change_of_the_clocks():
    stamps = CALENDARS["local midnights"][0]
    new = read_new_rows(series(stamps[40:100]), read_panel(series(stamps[:40]))[1])
    assert new.layout.grid({"f": np.zeros((1, 1))}, new.layout.lengths)["ds"][0] == stamps[100]


def test_rows_that_are_absent_by_chance_make_no_pattern():
    random = np.random.default_rng(0)
    tables = [series(DAYS[:84][random.random(84) > random.random() * 0.6], unique_id=k) for k in range(300)]
    assert read_panel(pd.concat(tables))[1].calendar.pattern is None


def test_an_intervention_at_a_closed_time_falls_on_the_next_open_one():
    panel, _ = read_panel(
        series(shop()[:80]), interventions={"name": "a", "ds": date(2024, 2, 27), "kind": "pulse"}
    )
    assert panel.exog[:, 0].argmax() == 8


def test_a_new_row_outside_the_hours_is_refused():
    with pytest.raises(InputError, match=r"2024-05-01 03:00.*09:00-17:00"):
        read_new_rows(series([datetime(2024, 5, 1, 3)]), read_panel(series(shop()))[1])


@pytest.mark.parametrize(
    ("stamps", "expected"),
    [
        ([202052, 202053], "202101"),
        ([202151, 202152], "202201"),
        ([201452, 201453, 201501], "201502"),
        ([202252, 202253], "202301"),
        (["2014-W52", "2014-W53"], "2015-01-04"),
        ([1999.5, 1999.75, 2000.0], "2000-04-01"),
        ([1958.2027, 1958.2877, 1958.3699], "1958-06-01"),
        (["2024.01", "2024.02"], "2024-03-01"),
        (["2023-P12", "2023-P13", "2024-P01"], "2024-P02"),
        (["2024-01-01/2024-01-07", "2024-01-08/2024-01-14"], "2024-01-15"),
        (["1 Jan 2024 to 31 Jan 2024", "1 Feb 2024 to 29 Feb 2024"], "2024-03-01"),
        (["2024-01-01 22:00 - 23:00", "2024-01-01 23:00 - 00:00"], "2024-01-02 00:00:00"),
    ],
)
def test_more_stamps(stamps, expected):
    assert str(next_stamps(pl.DataFrame({"ds": stamps, "y": 1.0}), 1)[0]) == expected
