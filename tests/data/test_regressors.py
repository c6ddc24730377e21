"""Regressors that are categories, or have blanks."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_array_equal

from jarima.data.tables.reading import read_future, read_new_rows, read_panel
from jarima.errors import InputError, SeriesWarning
from tests.data.test_tables import reloaded

NAN = np.nan
ADVERTS = pl.DataFrame({"ds": range(4), "y": 1.0, "advert": ["radio", "none", "flyer", "radio"]})


@pytest.mark.parametrize("dtype", [pl.String, pl.Categorical, pl.Enum(["radio", "tv", "none", "flyer"])])
@pytest.mark.parametrize("convert", [pl.DataFrame.lazy, pl.DataFrame.to_pandas, pl.DataFrame.to_arrow])
def test_a_category_becomes_indicators_beside_its_baseline(dtype, convert):
    panel, layout = read_panel(convert(ADVERTS.cast({"advert": dtype})), exog="advert")
    assert (panel.exog_names, panel.exog_kinds) == (("advert=flyer", "advert=radio"), ("category",) * 2)
    assert panel.exog.tolist() == [[0, 1], [0, 0], [1, 0], [0, 1]]
    later = convert(pl.DataFrame({"ds": [4, 5], "y": 1.0, "Advert": ["none", "flyer"]}))
    assert read_future(later, reloaded(layout), 2).tolist() == [[[0, 0], [1, 0]]]
    assert read_new_rows(later, reloaded(layout)).panel.exog.tolist() == [[0, 0], [1, 0]]


def test_an_unseen_category_is_named_and_counts_as_the_baseline():
    _, layout = read_panel(ADVERTS, exog="advert")
    with pytest.warns(SeriesWarning, match="never saw 'tv'.*count as 'none'"):
        assert not read_future(pl.DataFrame({"ds": [4], "advert": "tv"}), layout, 1).any()


def test_a_list_of_events_is_blank_when_nothing_happened():
    panel, _ = read_panel(ADVERTS.with_columns(advert=pl.Series([None, "fair", "", None])), exog="advert")
    assert (panel.exog.ravel().tolist(), panel.values.tolist()) == ([0, 1, 0, 0], [1] * 4)


def test_numbers_with_a_mistyped_cell_are_no_category():
    with pytest.raises(InputError, match="'oops' in row 3"):
        read_panel(ADVERTS.with_columns(advert=pl.Series(["1.5", "2", "oops", "NA"])), exog="advert")


@pytest.mark.parametrize("as_array", [False, True])
def test_blank_regressors(as_array):
    y = [[0, 0, 3, 0, 4], [1, 2, 0, 4, 5], [0, 0, 0, 0, 0]]
    price = [[NAN, NAN, 1, 1, 1], [1, NAN, NAN, 1, 1], [NAN] * 5]
    if as_array:
        panel, layout = read_panel(y, exog=np.array(price)[..., None])
    else:
        columns = {"unique_id": np.repeat([1, 2, 3], 5), "y": np.ravel(y), "price": np.ravel(price)}
        panel, layout = read_panel(pl.DataFrame(columns | {"ds": np.tile(range(5), 3)}), exog="price")
    assert_array_equal(panel.values.reshape(3, 5), [[NAN, NAN, 3, 0, 4], [1, NAN, NAN, 4, 5], [0] * 5])
    assert np.isfinite(panel.exog).all()
    assert reloaded(layout).blank.tolist() == [0, 2, 0]


def test_a_blank_regressor_in_new_rows_is_a_gap():
    table = pl.DataFrame({"ds": range(4), "y": 2.0, "price": [1, None, 1, None]})
    rows = read_new_rows(table, read_panel(table[:3], exog="price")[1])
    assert_array_equal(rows.panel.values, [NAN])
    assert (rows.layout.blank.tolist(), rows.seen_steps.tolist()) == ([2], [0, 2])


def test_ids_of_interventions_stay_whole_beside_a_blank():
    dated = pl.DataFrame({"name": ["a", "b"], "ds": 1, "kind": "pulse", "unique_id": [7, None]}).to_pandas()
    for given in (dated, dated.to_dict("records")):
        panel, _ = read_panel(ADVERTS.with_columns(unique_id=7), interventions=given)
        assert panel.exog[1].tolist() == [1, 1]


def test_too_many_categories_in_all_are_refused_before_they_become_columns(monkeypatch):
    levels = {f"c{j}": [f"level {k}" for k in range(100)] for j in range(30)}
    table = pl.DataFrame({"ds": range(100), "y": 1.0, **levels})
    assert len(read_panel(table, exog=list(levels)[:10])[0].exog_names) == 990
    monkeypatch.delattr("jarima.data.tables.rows.indicators")
    with pytest.raises(InputError, match="3,000 categories in all, and the limit is 1,000"):
        read_panel(table, exog=list(levels))
