"""Steps when nothing could be sold, and regressors whose blanks are zeros."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import jarima
from jarima.data.tables.reading import read_future, read_new_rows, read_panel
from tests.samples import daily

SALES = daily(np.arange(1.0, 57).reshape(2, 28))
SPELLINGS = [(False, True), (0, 3), (0.0, 0.5), ("no", "Yes"), (" FALSE", "true"), ("0", "1")]


@settings(max_examples=30)
@given(st.lists(st.sampled_from([0, 1, None]), min_size=56, max_size=56), st.sampled_from(SPELLINGS))
def test_an_unavailable_step_is_a_gap_and_a_blank_flag_is_none(flags, spelling):
    table = SALES.with_columns(open=pl.Series([None if flag is None else spelling[flag] for flag in flags]))
    wanted = np.where([flag == 0 for flag in flags], np.nan, SALES["y"])
    assert_array_equal(read_panel(table.reverse(), available="open")[0].values, wanted)
    is_early = pl.col("ds") < SALES["ds"][20]
    layout = read_panel(table.filter(is_early), available="open")[1]
    new = read_new_rows(table.filter(~is_early), layout).panel
    assert_array_equal(new.values, wanted.reshape(2, 28)[:, 20:].ravel())


@pytest.mark.parametrize(("how", "first"), [("sum", np.nan), ("mean", 4.5)])
def test_a_week_with_a_day_out_of_stock_has_no_sum(how, first):
    table = SALES.with_columns(open=pl.col("y") != 1)
    panel, layout = read_panel(table, available="open", freq="W", repeats=how)
    assert_array_equal(panel.values[:2], [first, 77 if how == "sum" else 11])
    assert not any("count for nothing" in note for note in layout.notes)


def test_a_flag_that_is_missing_or_unclear_is_refused():
    layout = read_panel(SALES.with_columns(open=1), available="open")[1]
    with pytest.raises(jarima.InputError, match="no column 'open' in the new rows"):
        read_new_rows(SALES, layout)
    with pytest.raises(jarima.InputError, match="'open' has 'maybe'"):
        read_panel(SALES.with_columns(open=pl.lit("maybe")), available="open")
    with pytest.raises(jarima.InputError, match="put NaN where"):
        read_panel(np.ones(5), available=np.ones(5))


def test_blank_regressors_are_zeros_in_the_past_the_new_rows_and_the_future():
    table = SALES.with_columns(off=pl.when(pl.col("y") % 3 == 0).then(2.0))
    wanted, is_early = table["off"].fill_null(0).to_numpy().reshape(2, 28), pl.col("ds") < SALES["ds"][20]
    assert read_panel(table, exog="off")[1].blank.sum() == 38
    panel, layout = read_panel(table.filter(is_early), exog="off", blank_exog="zero")
    assert not layout.blank.any() and not np.isnan(panel.values).any()
    assert_array_equal(panel.exog.reshape(2, 20), wanted[:, :20])
    assert_array_equal(
        read_new_rows(table.filter(~is_early), layout).panel.exog.reshape(2, 8), wanted[:, 20:]
    )
    assert_array_equal(read_future(table, layout, 8)[..., 0], wanted[:, 20:])
    with pytest.raises(jarima.InputError, match="Future values of 'off' are missing"):
        read_future(table, layout, 9)

    blank = table["off"].to_numpy().reshape(2, 28, 1)
    panel, layout = read_panel(np.ones((2, 28)), exog=blank, blank_exog="zero")
    assert_array_equal(panel.exog.reshape(2, 28), wanted)
    assert_array_equal(read_future(blank, layout, 28)[..., 0], wanted)
