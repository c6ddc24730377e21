import numpy as np
import pytest
from numpy.testing import assert_array_equal

from jarima.data.tables.layout import Labels
from jarima.data.tables.reading import read_future, read_new_rows, read_panel
from jarima.errors import InputError
from jarima.storage import layout as saved_layout


def test_one_series_gives_flat_forecasts():
    panel, layout = read_panel([1, None, np.inf], freq="M")
    layout = saved_layout.from_saved(*saved_layout.to_saved(layout))
    assert_array_equal(panel.values, [1, np.nan, np.nan])
    assert (panel.season, layout.infinite.tolist(), layout.is_single) == (12, [1], True)
    assert layout.grid({"f": np.zeros((1, 4))}, layout.lengths)["f"].shape == (4,)
    assert read_new_rows(5.0, layout).layout.lengths.tolist() == [4]


def test_several_series_give_arrays_by_name():
    panel, layout = read_panel(np.ma.masked_equal([[1, 2], [3, 4]], 4))
    assert_array_equal(panel.values, [1, 2, 3, np.nan])
    table = layout.table(
        np.array([1, 0]), {"status": Labels(np.array([0, 1]), ["ok", "short"])}, np.array([2, 3])
    )
    assert {k: v.tolist() for k, v in table.items()} == {
        "unique_id": [1, 0],
        "ds": [2, 3],
        "status": ["ok", "short"],
    }


@pytest.mark.parametrize("shape", [(3,), (3, 1), (2, 3, 1)])
def test_regressors_are_shared_or_not(shape):
    exog = np.resize([1.0, 2, 3], shape)
    panel, layout = read_panel(np.ones((2, 3)), exog=exog)
    assert (panel.exog_names, panel.exog[:, 0].tolist()) == (("x1",), [1, 2, 3, 1, 2, 3])
    assert read_future(exog, layout, 2)[..., 0].tolist() == [[1, 2], [1, 2]]
    assert_array_equal(read_new_rows(np.ones((2, 3)), layout, exog).panel.exog, panel.exog)
    with pytest.raises(InputError, match=r"\(2, 4, 1\)"):
        read_future(exog, layout, 4)


@pytest.mark.parametrize(
    ("data", "keywords", "message"),
    [
        ([[1, 2], [3]], {}, "unequal length"),
        ("sales.csv", {}, "cannot be read as numbers"),
        (np.ones(3, complex), {}, "real numbers"),
        (None, {}, "shape"),
        ([], {}, "at least one"),
        (np.ones((2, 2, 2)), {}, "shape"),
        ([1, 2], {"id": "sku"}, "name columns"),
        ([1, 2], {"exog": [1, np.inf]}, "'x1'.*series 0 at step 1"),
    ],
)
def test_refusals(data, keywords, message):
    with pytest.raises(InputError, match=message):
        read_panel(data, **keywords)


@pytest.mark.parametrize("copy", [True, False])
def test_an_array_is_shared_only_if_that_is_asked_for(copy):
    y, x = np.ones((2, 3)), np.ones((2, 3, 1))
    panel, _ = read_panel(y, exog=x, copy=copy)
    assert np.shares_memory(panel.values, y) == np.shares_memory(panel.exog, x) == (not copy)
    assert panel.values.flags.writeable == panel.exog.flags.writeable == copy
    assert y.flags.writeable and x.flags.writeable


@pytest.mark.parametrize(("dtype", "order"), [(np.float64, "C"), (np.float32, "C"), (np.float64, "F")])
def test_an_array_is_read_alike_in_many_stretches_and_is_left_unchanged(dtype, order, monkeypatch):
    monkeypatch.setattr("jarima.data.stretches.STRETCH_SIZE", 7)
    y = np.arange(60, dtype=dtype).reshape(20, 3).copy(order)
    y[[2, 19], [1, 2]] = np.inf, -np.inf
    panel, layout = read_panel(y, copy=False)
    assert_array_equal(panel.values, np.where(np.isinf(y), np.nan, y).ravel())
    assert np.flatnonzero(layout.infinite).tolist() == [2, 19] and np.isinf(y).sum() == 2
