"""Absent rows as zeros, rolling up, ids and stamps in several columns, and doubtful values."""

from datetime import date, time

import narwhals as nw
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from polars.testing import assert_frame_equal

import jarima
from jarima.data.tables.reading import read_future, read_new_rows, read_panel
from jarima.errors import InputError, SeriesWarning
from tests.data.test_calendars import next_stamps, series
from tests.data.test_tables import rebuilt, reloaded


def orders(seed=0, start="2023-01-01", days=400, rows=600):
    random = np.random.default_rng(seed)
    stamps = pd.Timestamp(start) + pd.to_timedelta(
        np.r_[0, days - 1, random.integers(days, size=rows - 2)], "D"
    )
    return pd.DataFrame(
        {"unique_id": random.choice(list("abc"), rows), "ds": stamps, "y": 1.0 + random.poisson(3, rows)}
    )


@pytest.mark.parametrize(
    ("freq", "rule", "first", "last"),
    [
        (None, "D", "2023-01-01", "2024-02-04"),
        ("W", "W-MON", "2023-01-02", "2024-01-29"),
        ("W-SAT", "W-SAT", "2023-01-07", "2024-02-03"),
        ("M", "MS", "2023-01-01", "2024-01-01"),
        ("ME", "ME", "2023-01-31", "2024-01-31"),
        ("QS-FEB", "QS-FEB", "2023-02-01", "2023-11-01"),
    ],
)
def test_orders_become_what_pandas_makes_of_them(freq, rule, first, last):
    table, sides = orders(), {"closed": "left", "label": "left"} if freq == "W" else {}
    found = rebuilt(*read_panel(table, freq=freq, repeats="sum", absent="zero"))
    for name, own in table.groupby("unique_id"):
        sums = own.set_index("ds")["y"].resample(rule, **sides).sum()
        expected = sums.reindex(
            pd.date_range(max(sums.index[0], pd.Timestamp(first)), last, freq=rule), fill_value=0
        )
        expected = expected[(expected > 0).cummax()]
        assert found.query("unique_id == @name").set_index("ds")["y"].to_dict() == expected.to_dict(), name


def test_a_regular_series_loses_its_own_unfinished_periods():
    days = pd.date_range("2024-01-01", "2024-05-31")
    table = pd.concat([series(days, x=2.0), series(days[20:-5], unique_id="b", x=3.0)]).assign(y=1.0)
    panel, layout = read_panel(table, freq="M", repeats="sum", exog="x")
    assert (panel.values.tolist(), layout.stamp(1, 0)) == ([31, 29, 31, 30, 31, 29, 31, 30], "2024-02-01")
    assert "37 rows lie in unfinished periods" in layout.notes[-1]
    assert read_panel(table, freq="M", repeats="mean")[0].values.tolist() == [1] * 8
    future = pd.concat(series(pd.date_range("2024-05-01", periods=61), unique_id=k, x=4.0) for k in "ab")
    assert read_future(future, reloaded(layout), 1).ravel().tolist() == [4, 4]


def test_hours_are_rolled_up_to_local_days():
    hours = pd.date_range("2024-03-29 05:00", "2024-04-01 23:00", freq="h", tz="Europe/Berlin")
    assert read_panel(series(hours).assign(y=1), freq="D", repeats="sum")[0].values.tolist() == [24, 23, 24]


def test_updates_go_on_rolling_up_and_never_add_up_half_a_period():
    table, keywords = orders(), {"freq": "M", "repeats": "sum", "absent": "zero"}
    whole = read_panel(table, **keywords)[0].values.reshape(3, -1)
    layout = reloaded(read_panel(table[table["ds"] < "2023-06-20"], **keywords)[1])
    new = read_new_rows(table[table["ds"] >= "2023-05-20"], layout)
    assert (new.panel.values.tolist(), new.seen_steps.size) == (whole[:, 5:].ravel().tolist(), 0)
    with pytest.raises(InputError, match="Give those rows again"):
        read_new_rows(table[table["ds"] >= "2023-06-20"], layout)
    assert not read_new_rows(table[table["ds"].between("2023-06-01", "2023-06-25")], layout).panel.values.size


def test_zeros_reach_every_series_in_an_update_and_keep_the_last_regressors():
    table = pl.DataFrame({"unique_id": list("aabbac"), "ds": [1, 4, 2, 3, 6, 5], "y": [1, 2, None, 4, 5, 6]})
    table = table.with_columns(price=pl.col("ds") * 10)
    panel, layout = read_panel(table[:4], absent="zero", exog="price")
    assert_array_equal(panel.values, [1, 0, 0, 2, np.nan, 4, 0])
    assert panel.exog.ravel().tolist() == [10, 10, 10, 40, 20, 30, 30]
    new = read_new_rows(table[4:], reloaded(layout)).panel
    assert (new.values.tolist(), new.exog.ravel().tolist()) == ([0, 5, 0, 0, 6, 0], [40, 60, 30, 30, 50, 50])


def test_a_mistyped_last_stamp_fills_nothing():
    table = pd.concat([orders(), series([pd.Timestamp("2204-01-01")], unique_id="z")])
    with pytest.raises(InputError, match="2204-01-01 of series 'z'"):
        read_panel(table, absent="zero", repeats="sum")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::jarima.errors.SeriesWarning")
@pytest.mark.parametrize("freq", [None, "M"])
def test_a_folder_of_orders_is_read_as_one_table(tmp_path, freq):
    table = (
        pl.from_pandas(orders()).rename({"unique_id": "item"}).with_columns(store=pl.int_range(600) % 2 + 9)
    )
    table = table.filter((pl.col("store") == 9) | (pl.col("ds") < date(2023, 11, 11)))
    (tmp_path / "in").mkdir()
    table.write_parquet(tmp_path / "in" / "rows.parquet")
    keywords = {"freq": freq, "repeats": "sum", "absent": "zero", "model": "arima(0,0,0)", "horizon": 2}
    assert_frame_equal(
        jarima.forecast(tmp_path / "in", partitions=3, **keywords), jarima.forecast(table, **keywords)
    )
    assert_frame_equal(*(jarima.evaluate(data, **keywords).overall for data in (tmp_path / "in", table)))
    with pytest.raises(InputError, match=r"--id item,store --repeats sum"):
        jarima.forecast(tmp_path / "in", 2, id="item")


STORES = pl.DataFrame({"store": ["a/b", "a/b", "a", "a"], "item": ["c", "c", "b/c", "b/c"], "size": 7})
STORES = STORES.cast({"store": pl.Categorical}).with_columns(ds=pl.Series([1, 2, 1, 2]), y=1.0, x=2.0)


@pytest.mark.parametrize("convert", [pl.DataFrame.clone, pl.DataFrame.to_pandas, pl.DataFrame.to_arrow])
def test_several_ids_come_back_in_their_types(convert):
    ids, event = (
        ["store", "item", "size"],
        {"name": "fair", "ds": 2, "kind": "pulse", "store": "a", "item": "b/c", "size": 7},
    )
    panel, layout = read_panel(convert(STORES), id=ids, exog="x", interventions=event)
    assert panel.exog[:, 1].tolist() == [0, 1, 0, 0]
    later = convert(STORES.with_columns(pl.col("ds") + 2, size=pl.Series([7, 7, 8, 8], dtype=pl.Int32)))
    grown = reloaded(read_new_rows(later, reloaded(layout)).layout)
    found = nw.from_native(grown.table(np.arange(3), {"size": np.zeros(3)}))
    assert found.columns == ["unique_id", "store", "item", "size_id", "size"]
    assert found.rows() == [
        (r"a/b\/c/7", "a", "b/c", 7, 0),
        (r"a\/b/c/7", "a/b", "c", 7, 0),
        (r"a/b\/c/8", "a", "b/c", 8, 0),
    ]
    assert [found.schema[name] for name in ids[:2]] == [
        nw.from_native(convert(STORES)).schema[name] for name in ids[:2]
    ]


@pytest.mark.parametrize(
    ("columns", "keywords", "expected"),
    [
        ({"Year": [2023, 2023, 2024], "Month": ["Nov", "Dec", "Jan"]}, {}, "2024-02-01"),
        ({"yr": [2023.0, 2024.0], "qtr": ["Q4", "Q1"]}, {}, "2024-04-01"),
        ({"year": [2020, 2021], "week": [53, 1]}, {}, "2021-01-11"),
        ({"YEAR": 2024, "DOY": [59, 60]}, {}, "2024-03-01"),
        ({"year": 2024, "month": 2, "day": 29, "hour": [22, 23]}, {}, "2024-03-01 00:00:00"),
        ({"date": date(2024, 1, 1), "time": [time(9), time(9, 30)]}, {}, "2024-01-01 10:00:00"),
        ({"date": "2024-01-01", "time": [900, 930]}, {}, "2024-01-01 10:00:00"),
        ({"date": "2024-01-01", "hour": [23, 24]}, {}, "2024-01-02 01:00:00"),
        ({"date": ["2024-01-01", "2024-01-02"], "time": ["07:12", "08:40"]}, {}, "2024-01-03"),
        ({"year": 2023, "period": ["M11", "M12", "M13"]}, {}, "2024-01-01"),
        ({"a": [2023, 2023, 2024], "b": [11, 12, 1]}, {"time": "a,b"}, "2024-02-01"),
        ({"cycle": [1, 1, 2], "period": [2, 3, 1]}, {}, "2-02"),
    ],
)
def test_a_stamp_in_parts(columns, keywords, expected):
    assert str(next_stamps(pl.DataFrame(columns).with_columns(y=1.0), 1, **keywords)[0]) == expected


@pytest.mark.parametrize("code", [-999, -99.99, 9999.9, -32768])
def test_a_code_is_named_and_then_is_a_gap(code):
    table = pl.DataFrame({"ds": range(6), "y": [8, code, -3, 12.5, code, 9]}, strict=False).cast(
        {"y": pl.Float32}
    )
    with pytest.warns(SeriesWarning, match=rf"--missing {code}\)"):
        read_panel(table)
    assert_allclose(read_panel(table, missing=[code])[0].values, [8, np.nan, -3, 12.5, np.nan, 9])


@pytest.mark.parametrize("y", [[999, 500, 999, 20], [-99, -60, 40, -99], [0, 99, 0, 99], [3, 10**6, 4, 5]])
def test_nines_among_their_like_are_values(y):
    assert read_panel(pl.DataFrame({"ds": range(4), "y": y}))[1].notes == ()
