import json
import subprocess
import sys
from datetime import date, timedelta, timezone

import narwhals as nw
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from jarima.data.panel import ranges
from jarima.data.tables.layout import Labels, StepColumn
from jarima.data.tables.reading import read_future, read_new_rows, read_panel
from jarima.errors import InputError
from jarima.storage import layout as saved_layout

NAN = np.nan


def sales():
    months = [date(2024, month, 1) for month in (1, 2, 3, 2, 3, 4)]
    return pl.DataFrame(
        {"unique_id": list("aaabbb"), "ds": months, "y": np.arange(6.0), "price": np.arange(6.0) + 10}
    )


def reloaded(layout):
    meta, arrays = saved_layout.to_saved(layout)
    assert all(array.dtype != object for array in arrays.values())
    return saved_layout.from_saved(json.loads(json.dumps(meta)), arrays)


def rebuilt(panel, layout):
    series = np.repeat(np.arange(len(panel)), panel.lengths)
    return layout.table(series, {"y": panel.values}, ranges(0, panel.lengths))


def typed_tables():
    plain = sales().drop("price")
    for dtype in (pl.Categorical, pl.Enum(["z", "b", "a"])):
        yield plain.cast({"unique_id": dtype})
    for dtype in (pl.Date, pl.Datetime("ms"), pl.Datetime("ns", "Asia/Tokyo")):
        yield plain.cast({"ds": dtype})
        yield plain.cast({"ds": dtype}).to_arrow()
        yield plain.cast({"ds": dtype}).to_pandas()
    counted = plain.with_columns(
        unique_id=pl.Series([3, 3, 3, 20, 20, 20], dtype=pl.UInt8), ds=pl.col("ds").dt.month()
    )
    yield from (
        counted,
        counted.to_arrow(),
        counted.to_pandas(),
        counted.to_pandas().convert_dtypes().astype({"y": float}),
    )
    frame = plain.to_pandas()
    yield frame.assign(ds=frame.ds.dt.to_period("M"))
    yield frame.assign(ds=pd.PeriodIndex(["2023Q4", "2024Q1", "2024Q2"] * 2, freq="Q-MAR"))
    yield frame.assign(ds=frame.ds.dt.date, unique_id=frame.unique_id.astype(object))
    yield frame.assign(ds=frame.ds.dt.tz_localize(timezone(timedelta(hours=5, minutes=30))))
    yield frame.assign(unique_id=pd.Categorical(frame.unique_id, ["z", "b", "a"], ordered=True))
    yield frame.astype({"ds": "datetime64[s]"})
    yield plain.to_pandas(use_pyarrow_extension_array=True).astype({"y": float})
    arrow = pa.table(plain.to_dict(as_series=False))
    yield arrow
    yield arrow.set_column(0, "unique_id", arrow["unique_id"].dictionary_encode())
    yield arrow.set_column(1, "ds", arrow["ds"].cast(pa.timestamp("s", "+05:30")))


@pytest.mark.parametrize("table", list(typed_tables()))
def test_a_table_comes_back_in_its_own_types(table):
    panel, layout = read_panel(table)
    for each in (layout, reloaded(layout)):
        again = rebuilt(panel, each)
        assert type(again) is type(table)
        assert nw.from_native(again).schema == nw.from_native(table).schema
        assert again.equals(table)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.dictionaries(st.text(max_size=3), st.sets(st.integers(-5, 30), min_size=1), min_size=1),
    st.randoms(),
    st.booleans(),
)
def test_any_row_order_gives_the_obvious_panel(times, random, shuffle):
    rows = [(name, t, random.random()) for name in times for t in sorted(times[name])]
    values = {(name, t): y for name, t, y in rows}
    if shuffle:
        random.shuffle(rows)
    table = pl.DataFrame(rows, ["unique_id", "ds", "y"], orient="row").with_columns(x=-pl.col("y"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("jarima.data.tables.rows.BLOCK_ROWS", 2)
        panel, layout = read_panel(table, freq=1, exog="x")
    expected = [
        values.get((n, t), NAN) for n in sorted(times) for t in range(min(times[n]), max(times[n]) + 1)
    ]
    assert [layout.name(i) for i in range(len(panel))] == sorted(times)
    assert_array_equal(panel.values, expected)
    assert_array_equal(panel.exog[:, 0], -np.nan_to_num(expected))


@pytest.mark.parametrize("convert", [pl.DataFrame.lazy, pl.DataFrame.to_arrow, pl.DataFrame.to_pandas])
def test_labels_steps_and_missing_numbers(convert):
    _, layout = read_panel(convert(sales()))
    columns = {"cutoff": StepColumn(np.array([0, 1])), "status": Labels(np.array([1, 0]), ["ok", "short"])}
    table = layout.table(np.array([1, 0]), columns | {"n": np.array([1.0, NAN])}, np.array([3, 4]))
    table = nw.from_native(table)
    assert table.columns == ["unique_id", "ds", "cutoff", "status", "n"]
    assert table["ds"].dt.month().to_list() == [5, 5]
    assert table["cutoff"].dt.month().to_list() == [2, 2]
    assert table["status"].to_list() == ["short", "ok"]
    assert table["n"].is_null().to_list() == [False, True]
    assert nw.from_native(layout.table(None, {"n": np.ones(1)})).columns == ["n"]
    none = np.empty(0, int)
    assert len(layout.table(none, {"status": Labels(none, [])}, none)) == 0


def test_blank_ends_stay_and_infinities_become_gaps():
    panel, layout = read_panel(
        sales().with_columns(y=pl.Series([None, 1, None, -np.inf, 2, np.inf], strict=False))
    )
    assert_array_equal(panel.values, [NAN, 1, NAN, NAN, 2, NAN])
    assert layout.infinite.tolist() == [0, 2]


def test_the_panel_does_not_share_memory_with_pandas():
    frame = sales().to_pandas().copy()
    panel, _ = read_panel(frame)
    frame.loc[0, "y"] = 99
    assert panel.values[0] == 0


def test_pandas_series_and_indexes():
    one = pd.Series([1.0, 2, 3], pd.period_range("2024-01", periods=3, freq="M"), name="load")
    _, layout = read_panel(one)
    assert layout.grid({"f": np.zeros((1, 1))}, layout.lengths).values.tolist() == [
        ["load", pd.Period("2024-04"), 0]
    ]
    assert read_panel(one.to_frame())[0].season == 12
    assert read_panel(pd.Series([4, 5]))[1].stamp(0, 2) == "2"
    assert read_panel(sales().to_pandas().set_index(["unique_id", "ds"])["y"])[1].lengths.tolist() == [3, 3]


def test_obvious_names_are_found_and_noted():
    _, layout = read_panel(sales().rename({"unique_id": "SKU", "ds": " Date ", "y": "Sales"}))
    assert len(layout) == 2
    assert layout.notes == ("Using column ' Date ' as time, 'SKU' as id, 'Sales' as target.",)


@pytest.mark.parametrize(("repeats", "value"), [("sum", 8.0), ("mean", 4.0)])
def test_repeats_are_combined_on_request(repeats, value):
    table = pl.DataFrame({"ds": [1, 2, 1, 1, 2], "y": [3, None, 5, None, None], "x": [1, 2, 3, 2, 2]})
    panel, _ = read_panel(table, exog="x", repeats=repeats)
    assert_array_equal(panel.values, [value, NAN])
    assert panel.exog.tolist() == [[2], [2]]


@pytest.mark.parametrize(
    ("table", "keywords", "message"),
    [
        (pl.concat([sales(), sales()[4]]), {}, "series 'b' at 2024-03-01"),
        (sales().rename({"unique_id": "branch"}), {}, "id=.*'branch'"),
        (sales(), {"target": "prize"}, "Did you mean 'price'"),
        (sales().rename({"y": "weight"}), {}, "'weight', 'price' could be the target"),
        (sales().rename({"price": "ar1"}), {"exog": "ar1"}, "model term"),
        (sales(), {"exog": np.zeros(6)}, "list of names"),
        (sales(), {"exog": "price", "target": "price"}, "named twice"),
        (sales().with_columns(price=1 / (pl.col("y") - 4)), {"exog": "price"}, "'price'.*'b' at 2024-03-01"),
        (sales().with_columns(y=pl.Series(["1", "NA", "oops", "", "2", "3"])), {}, "'oops' in row 3"),
        (sales().with_columns(ds=pl.col("ds").shift()), {}, "Row 1 has a value but no time"),
        (sales().with_columns(ds=pl.col("y") / 2), {}, "0.5 in row 2"),
        (sales().clear(), {}, "no rows"),
        (sales()[0], {}, "freq="),
        (sales(), {"repeats": "first"}, "'sum'"),
        (pd.DataFrame([[1, 2]], columns=["y", "y"]), {}, "two columns of one name"),
    ],
)
def test_refusals(table, keywords, message):
    with pytest.raises(InputError, match=message):
        read_panel(table, **keywords)


def future_prices():
    months = [date(2024, month, 1) for month in (6, 5, 4, 5, 6, 1)]
    return pl.DataFrame({"unique_id": list("bbaaac"), "ds": months, "price": [4, 3, 1, 2, 9, 9], "note": "x"})


def test_future_is_matched_by_id_and_stamp():
    _, layout = read_panel(sales(), exog=["price"])
    assert read_future(future_prices().to_pandas(), layout, 2)[..., 0].tolist() == [[1, 2], [3, 4]]
    assert read_future(None, read_panel(sales())[1], 5).shape == (2, 5, 0)


@pytest.mark.parametrize(
    ("future", "message"),
    [
        (None, "'price'.*2024-04-01 to 2024-05-01"),
        (future_prices()[1:], "series 'b' at 2024-06-01"),
        (future_prices()[2:], "series 'b' at 2024-05-01, 2024-06-01"),
        (future_prices().drop("price"), "no column 'price' in the future table"),
        (future_prices().with_columns(ds=pl.int_range(6)), "fitted with dates"),
    ],
)
def test_an_incomplete_future_is_refused(future, message):
    with pytest.raises(InputError, match=message):
        read_future(future, read_panel(sales(), exog="price")[1], 2)


@pytest.mark.parametrize(
    "convert", [pl.DataFrame.lazy, lambda t: t.to_pandas().astype({"unique_id": "category"})]
)
def test_new_rows_extend_restate_and_add(convert):
    _, layout = read_panel(convert(sales()), exog="price")
    months = [date(2024, month, 1) for month in (6, 4, 9, 7)]
    table = pl.DataFrame(
        {"unique_id": list("bb0b"), "ds": months, "y": [7, 5, 8, np.inf], "price": 1}, strict=False
    )
    new = read_new_rows(convert(table), reloaded(layout))
    assert new.panel.lengths.tolist() == [0, 3, 1]
    assert_array_equal(new.panel.values, [NAN, 7, NAN, 8])
    assert (new.layout.lengths.tolist(), new.layout.infinite.tolist()) == ([3, 6, 1], [0, 1, 0])
    assert [seen.tolist() for seen in new[2:]] == [[1], [2], [5], [[1]]]
    ahead = nw.from_native(new.layout.grid({"f": np.zeros((3, 1))}, new.layout.lengths))
    assert (ahead["unique_id"].to_list(), ahead["ds"].dt.month().to_list()) == (["a", "b", "0"], [4, 8, 10])
    assert read_new_rows(table.clear(), layout).panel.lengths.tolist() == [0, 0]


@pytest.mark.parametrize(
    ("day", "message"),
    [(date(2023, 12, 1), "before its first"), (date(2024, 4, 2), "does not fit"), (date(2204, 4, 1), "gap")],
)
def test_new_rows_off_the_grid_are_refused(day, message):
    with pytest.raises(InputError, match=message) as refusal:
        read_new_rows(pl.DataFrame({"unique_id": "a", "ds": [day], "y": 1}), read_panel(sales())[1])
    assert str(day) in str(refusal.value)


def test_ids_match_across_types_but_keep_their_zeros():
    _, layout = read_panel(pl.DataFrame({"unique_id": 7, "ds": [1, 2], "y": 1}))
    assert read_new_rows(
        pl.DataFrame({"unique_id": "7", "ds": [3], "y": 1}), layout
    ).layout.lengths.tolist() == [3]
    grown = read_new_rows(pl.DataFrame({"unique_id": ["7", "007"], "ds": 3, "y": 1}), layout).layout
    assert (grown.lengths.tolist(), grown.name(1)) == ([3, 1], "007")


@pytest.mark.parametrize(("library", "absent"), [("pandas", ["pyarrow"]), ("polars", ["pandas", "pyarrow"])])
def test_works_without_the_other_libraries(library, absent):
    script = f"""
import sys
sys.modules.update(dict.fromkeys({absent}))
import numpy as np

from jarima.data.tables.reading import read_panel
read_panel(np.ones(3))
assert "polars" not in sys.modules
import {library}
_, layout = read_panel({library}.DataFrame(dict(unique_id=["a", "a"], ds=["2024-01", "2024-02"], y=[1, 2])))
from jarima.storage import layout as saved_layout
meta, arrays = saved_layout.to_saved(layout)
meta["table"]["backend"] = "pandas"
table = saved_layout.from_saved(meta, arrays).grid(dict(f=np.ones((1, 1))), layout.lengths)
print(type(table).__module__, table["ds"][0])
"""
    printed = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout
    assert printed.startswith(library)
    assert "2024-03-01" in printed
