"""A sorted table is read with few passes and a shuffled one with many, and both give the same."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_array_equal

from jarima.data.tables.reading import read_future, read_panel
from jarima.errors import InputError, SeriesWarning

HORIZON, REGRESSORS = 3, ["price", "promotion", "open", "advert"]
STAMPS = {
    "integers": lambda t: pl.Series(2 * t),
    "days": lambda t: pl.Series(np.datetime64("2024-03-20") + t.astype("m8[D]")),
    "months": lambda t: pl.Series((np.datetime64("2020-01") + t.astype("m8[M]")).astype("M8[D]")),
    "local days": lambda t: STAMPS["days"](t).cast(pl.Datetime).dt.replace_time_zone("Europe/Berlin"),
}


@pytest.fixture(autouse=True)
def many_blocks(monkeypatch):
    monkeypatch.setattr("jarima.data.tables.rows.BLOCK_ROWS", 8)
    monkeypatch.setattr("jarima.data.stretches.STRETCH_SIZE", 64)


def tables(random, stamps):
    """The past and the future of series that may differ in length and start, and lack rows or values."""
    count, (is_ragged, is_late, has_gaps, has_blanks) = 12, random.random(4) < 0.5
    lengths = 12 + is_ragged * random.choice([1, 4]) * random.integers(0, 3, count)
    owner = np.arange(count).repeat(lengths + HORIZON)
    step = np.concatenate([np.arange(length + HORIZON) for length in lengths])
    is_past, size = step < lengths[owner], step.size
    is_blank = has_blanks & is_past & (random.random((3, size)) < 0.05)
    table = pl.DataFrame(
        {
            "unique_id": random.permutation(count).astype(str)[owner],
            "ds": STAMPS[stamps](step + is_late * random.integers(0, 4, count)[owner]),
            "y": np.where(is_blank[0], np.inf, random.random(size)),
            "price": np.where(is_blank[1], np.nan, random.random(size)),
            "promotion": pl.Series(random.integers(0, 3, size, np.int8)).set(pl.Series(is_blank[2]), None),
            "open": random.random(size) < 0.5,
            "advert": random.choice(["none", "radio", "tv"], size),
        }
    )
    is_absent = has_gaps & (step > 1) & (step < 10) & (random.random(size) < 0.05)
    return table.filter(is_past & ~is_absent), table.filter(~is_past).drop("y")


def outcome(past, future, **keywords):
    panel, layout = read_panel(past, exog=REGRESSORS, **keywords)
    result = layout.grid({"f": np.zeros((len(layout), HORIZON))}, layout.lengths)
    try:
        ahead = read_future(future, layout, HORIZON)
    except InputError as error:  # Zeros carry a short series on, past the rows of its future.
        ahead = str(error)
    numbers = panel.values, panel.exog, panel.offsets, layout.infinite, layout.blank, layout.last_exog
    return *numbers, ahead, layout.notes, *result


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 6))])
@pytest.mark.parametrize("stamps", STAMPS)
def test_a_shuffled_table_gives_what_the_sorted_one_does(stamps, seed):
    random = np.random.default_rng([seed, list(STAMPS).index(stamps)])
    grouped, absent = tables(random, stamps), ("gap", "zero")[seed % 2]
    expected = outcome(*(table.sort("unique_id", "ds") for table in grouped), absent=absent)
    for given in (grouped, [table[random.permutation(len(table))] for table in grouped]):
        for found, wanted in zip(outcome(*given, absent=absent), expected, strict=True):
            assert_array_equal(found, wanted)


def regular():
    owner, step = np.indices((30, 10)).reshape(2, -1)
    return pl.DataFrame({"unique_id": owner, "ds": 2 * step, "y": 1.0 * step, "x": step.astype(np.int16)})


def changed(column, row, value):
    return regular().with_columns(regular()[column].scatter(row, value))


@pytest.mark.parametrize("row", [7, 8, 9, 135, 136, 137, 299])
def test_a_fault_is_found_on_either_side_of_a_blocks_edge(row):
    with pytest.raises(InputError, match=f"more than one row for series '{row // 10}'"):
        read_panel(changed("ds", row, 2 * (row % 10 - 1)))
    with pytest.raises(InputError, match=f"of series '{row // 10}' does not fit"):
        read_panel(changed("ds", row, 2 * (row % 10) + 1), freq=2)


def test_a_code_is_noticed_in_a_regressor_of_narrow_integers():
    table = changed("x", 250, -32768)
    with pytest.warns(SeriesWarning, match="'x' has -32768 in series '25'"):
        read_panel(table, exog="x")
    assert read_panel(table, exog="x", missing=-32768)[0].exog.min() == 0


def test_narrow_integers_are_averaged_without_overflow():
    table = pl.DataFrame({"ds": [0, 0, 1], "y": 1.0, "x": pl.Series([120, 125, 1], dtype=pl.Int8)})
    assert read_panel(table, exog="x", repeats="mean")[0].exog.ravel().tolist() == [122.5, 1]
