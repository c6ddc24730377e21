from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jarima.data.tables.reading import read_panel
from jarima.errors import InputError


def series(stamps, **columns):
    return pd.DataFrame({"unique_id": "a", "ds": stamps, "y": np.arange(len(stamps), dtype=float), **columns})


def next_stamps(table, horizon=2, **keywords):
    _, layout = read_panel(table, **keywords)
    return list(layout.grid({"f": np.zeros((len(layout), horizon))}, layout.lengths)["ds"])


@pytest.mark.parametrize(
    ("stamps", "expected", "season"),
    [
        ("2024-01-01 2024-02-01", "2024-03-01 2024-04-01", 12),
        ("2023-01-31 2023-02-28", "2023-03-31 2023-04-30", 12),
        ("2023-01-30 2023-02-28", "2023-03-30 2023-04-30", 12),
        ("2023-11-15 2023-12-15", "2024-01-15 2024-02-15", 12),
        ("2023-06-30 2023-09-30", "2023-12-31 2024-03-31", 4),
        ("2023Q3 2023Q4", "2024-01-01 2024-04-01", 4),
        ("2023Q4", "2024-01-01 2024-04-01", 4),
        ("2023-11 2023-12", "2024-01-01 2024-02-01", 12),
        ("2020-W52 2020-W53", "2021-01-04 2021-01-11", 52),
        ("2024-01-04 2024-01-05 2024-01-08 2024-01-10 2024-01-11 2024-01-12", "2024-01-15 2024-01-16", 5),
        ("2024-01-03 2024-01-04 2024-01-05", "2024-01-06 2024-01-07", 7),
    ],
)
def test_next_dates(stamps, expected, season):
    table = pl.DataFrame({"ds": stamps.split(), "y": 1.0})
    assert [str(day) for day in next_stamps(table)] == expected.split()
    assert read_panel(table)[0].season == season


@pytest.mark.parametrize(
    ("stamps", "expected"),
    [
        ([2019, 2020, 2021], [2022, 2023]),
        ([-10, -5, 5], [10, 15]),
        ([7], [8, 9]),
        ([202310, 202311], [202312, 202401]),
        ([20240227, 20240228], [20240229, 20240301]),
    ],
)
def test_next_integers(stamps, expected):
    assert next_stamps(series(stamps)) == expected


ZONES = [None, "Europe/Berlin", "Australia/Lord_Howe", "Asia/Kolkata", "UTC"]
FREQUENCIES = [
    "YS",
    "YE",
    "QS",
    "QE",
    "MS",
    "ME",
    "BME",
    "BMS",
    "W-WED",
    "2W",
    "B",
    "D",
    "3D",
    "6h",
    "h",
    "15min",
]


@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    st.sampled_from(FREQUENCIES),
    st.sampled_from(ZONES),
    st.dates(date(1975, 1, 1), date(2025, 1, 1)),
    st.sets(st.integers(15, 38), max_size=8),
    st.booleans(),
)
def test_grid_agrees_with_pandas(freq, zone, start, absent, named):
    stamps = pd.date_range(start, periods=45, freq=freq, tz=zone)
    table = series(stamps[:40]).drop(index=list(absent))
    keywords = {"freq": freq} if named else {}
    assert next_stamps(table, 5, **keywords) == list(stamps[40:])
    assert set(np.flatnonzero(np.isnan(read_panel(table, **keywords)[0].values))) == absent


@pytest.mark.parametrize("start", ["2024-03-30", "2024-10-26"])
@pytest.mark.parametrize("freq", ["h", "D"])
@pytest.mark.parametrize("known", [2, 20, 40])
def test_clock_changes(start, freq, known):
    stamps = pd.date_range(start, periods=60, freq=freq, tz="Europe/Berlin")
    assert next_stamps(series(stamps[:known]), 60 - known) == list(stamps[known:])


def test_a_midnight_that_the_clocks_skip():
    stamps = pd.date_range("2018-10-30", periods=12).tz_localize(
        "America/Sao_Paulo", nonexistent="shift_forward"
    )
    assert next_stamps(series(stamps[:3]), 9) == list(stamps[3:])
    assert next_stamps(series(stamps[:9]), 3) == list(stamps[9:])


def test_each_series_keeps_its_weekday():
    weeks = [pd.date_range("2024-01-01", periods=6, freq=freq) for freq in ("W-WED", "W-SUN")]
    table = pd.concat([series(weeks[0][:5]), series(weeks[1][:5], unique_id="b")])
    assert next_stamps(table, 1) == [weeks[0][5], weeks[1][5]]


@pytest.mark.parametrize(
    ("freq", "season", "expected"),
    [
        ("D", None, (7, (365.25,))),
        ("h", None, (24, (168.0,))),
        ("30min", None, (48, (336.0,))),
        ("s", None, (3600, (86400.0,))),
        ("YS", None, (1, ())),
        ("h", 12, (12, ())),
        ("h", [168, 24], (24, (168.0,))),
    ],
)
def test_seasons(freq, season, expected):
    panel, _ = read_panel(series(pd.date_range("2024", periods=9, freq=freq)), season=season)
    assert (panel.season, panel.longer_seasons) == expected


@pytest.mark.parametrize("season", [0, -1, 2.5, "12", [], True, 10**6, np.nan])
def test_bad_seasons(season):
    with pytest.raises(InputError, match="season"):
        read_panel(np.arange(5), season=season)


@pytest.mark.parametrize(
    ("freq", "step"),
    [("1mo", "02-01 00:00"), ("M", "02-01 00:00"), ("1w", "01-08 00:00"), ("15m", "01-01 00:15")],
)
def test_frequency_spellings(freq, step):
    assert next_stamps(series([datetime(2024, 1, 1)]), 1, freq=freq) == [pd.Timestamp(f"2024-{step}")]


@pytest.mark.parametrize("freq", ["fortnight", "0D", "", 3, "-1D", "9999999999999Y"])
def test_bad_frequencies(freq):
    with pytest.raises(InputError, match="frequency"):
        read_panel(series(pd.date_range("2024", periods=3)), freq=freq)


@pytest.mark.parametrize("year", [224, 2204])
@pytest.mark.parametrize(
    "step", [timedelta(seconds=1), timedelta(hours=1), timedelta(days=1), timedelta(days=7)]
)
def test_a_mistyped_year_is_named(year, step):
    stamps = [datetime(2024, 1, 1) + i * step for i in range(50)]
    stamps[20] = stamps[20].replace(year=year)
    with pytest.raises(InputError, match=f"{year:04}-"):
        read_panel(pl.DataFrame({"ds": stamps, "y": 1.0}))


def test_a_mistyped_plain_year_is_named():
    with pytest.raises(InputError, match="2204"):
        read_panel(series([*range(2000, 2024), 2204]))


def test_a_sparse_series_passes():
    days = np.sort(np.random.default_rng(0).choice(3000, 150, replace=False))
    panel, layout = read_panel(series(np.datetime64("2015-01-01") + days))
    assert (panel.season, layout.lengths[0]) == (7, np.ptp(days) + 1)


@pytest.mark.parametrize("row", [0, 7, 19])
@pytest.mark.parametrize(("freq", "slip"), [("MS", "14D"), ("W", "1D"), ("h", "30min"), ("D", "1h")])
def test_a_stray_stamp_is_named(row, freq, slip):
    table = series(pd.date_range("2022-01-01", periods=20, freq=freq))
    table.loc[row, "ds"] += pd.Timedelta(slip)
    with pytest.raises(
        InputError, match=f"stamp {str(table.ds[row])[:16].removesuffix(' 00:00')} of series 'a'"
    ):
        read_panel(table)


def test_irregular_stamps_are_refused():
    seconds = np.sort(np.random.default_rng(0).choice(10**6, 50, replace=False))
    with pytest.raises(InputError, match="does not fit"):
        read_panel(series(np.datetime64("2024-01-01T00:00:00") + seconds))


@pytest.mark.parametrize(("fine", "coarse"), [("MS", "QS"), ("D", "MS"), ("D", "W")])
def test_mixed_frequencies_are_refused_unless_named(fine, coarse):
    table = pd.concat(
        [series(pd.date_range("2020", periods=24, freq=f), unique_id=f) for f in (fine, coarse)]
    )
    with pytest.raises(InputError, match=f"series '{coarse}'"):
        read_panel(table)
    assert read_panel(table, freq=fine)[1].lengths.max() > 48


def test_a_series_outside_the_sample_can_change_the_calendar(monkeypatch):
    monkeypatch.setattr("jarima.data.tables.placing._SAMPLE_ROWS", 20)
    parts = [series(pd.bdate_range("2024", periods=20), unique_id=i) for i in range(5)]
    parts[3] = series(pd.date_range("2024", periods=20), unique_id=3)
    assert read_panel(pd.concat(parts))[0].season == 7


def test_gaps_in_all_are_limited(monkeypatch):
    monkeypatch.setattr("jarima.data.tables.placing.MAX_ABSENT_ROWS", 100)
    with pytest.raises(InputError, match="rows are absent"):
        read_panel(series([0, 1, 300, 600]), freq=1)
