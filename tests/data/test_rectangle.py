"""Tables among clutter, and columns whose first rows mislead."""

import io
from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import jarima
from jarima.data.columns.roles import Wanted
from jarima.data.files.options import FileOptions
from jarima.data.files.reading import read_file
from jarima.data.tables.reading import read_panel
from jarima.errors import InputError
from jarima.problems.reading import read_for

VALUES = np.array([[5.5, 6, 7.25, np.nan, 9, 8], [1, 2.5, 2, 4, 3, 6]])
STAMPS = {
    "dates": [f"2024-01-{day}" for day in range(13, 19)],
    "years": [str(year) for year in range(2018, 2024)],
    "months": [f"{month} 2024" for month in ("Januar", "Februar", "März", "April", "Mai", "Juni")],
}
CELLS = [["" if np.isnan(value) else f"{value:g}" for value in row] for row in VALUES]


def read(folder, text, wanted=None, **options):
    (folder / "input.csv").write_text(text, encoding="utf-8")
    table = read_file(str(folder / "input.csv"), wanted, FileOptions(**options))
    return (*read_panel(table.frame, **table.roles.keywords), " ".join(table.notes))


def laid_out(layout, stamps):
    if layout == "a row a series":
        return [["Region", *stamps], ["north", *CELLS[0]], ["south", *CELLS[1]]]
    if layout == "a column a series":
        return [["When", "north", "south"], *map(list, zip(stamps, *CELLS, strict=True))]
    pairs = zip(("north", "south"), CELLS, strict=True)
    return [
        ["item", "period", "Tonnes"],
        *([n, *row] for n, own in pairs for row in zip(stamps, own, strict=True)),
    ]


@settings(max_examples=80)
@given(
    layout=st.sampled_from(["long", "a row a series", "a column a series"]),
    stamps=st.sampled_from(list(STAMPS)),
    above=st.lists(
        st.sampled_from(
            [["Output"], [], ["Table 7"], ["# made in 2024"], ["Code", "17"], ["Released", "2024-02-01"]]
        ),
        max_size=5,
    ),
    units=st.sampled_from([None, "t", "2015=100"]),
    total=st.sampled_from([None, 1, 99]),
    below=st.lists(
        st.sampled_from([["Notes:"], [], ["1", "Provisional."], ["Source: made up"], ["(c) 2024"]]),
        max_size=4,
    ),
    is_padded=st.booleans(),
)
def test_clutter_changes_nothing(tmp_path_factory, layout, stamps, above, units, total, below, is_padded):
    rows = laid_out(layout, STAMPS[stamps])
    size, labels = len(rows[0]), 1 + (layout == "long")
    if total and layout != "a row a series":  # There a total is a series like the others.
        rows.insert(total, ["Grand total", "", "54"] if layout == "long" else ["Total", "36", "18"])
    if units:
        rows.insert(1, [""] * labels + [units] * (size - labels))
    rows = [*above, *rows, [], *below]
    text = "\n".join(",".join(row + [""] * (size - len(row)) * is_padded) for row in rows)
    panel, found, _ = read(tmp_path_factory.mktemp("clutter"), text)
    assert [found.name(k) for k in range(len(found))] == ["north", "south"]
    assert_array_equal(panel.values.reshape(2, 6), VALUES)


def test_a_footnote_ends_a_large_file_too(tmp_path):
    text = "ds,y\n" + "".join(f"{t},1.5\n" for t in range(30_000)) + "\nSource: made up\n"
    panel, _, notes = read(tmp_path, text)
    assert len(panel.values) == 30_000 and "end at row 30,001" in notes


def test_the_rows_of_a_header_tell_its_repeated_names_apart(tmp_path):
    _, layout, _ = read(
        tmp_path, ",North,,South,\nday,in,out,in,out\n2024-01-13,1,2,3,4\n2024-01-14,1,2,3,4\n"
    )
    assert [layout.name(k) for k in range(4)] == ["in North", "in South", "out North", "out South"]


def test_two_tables_of_years_are_not_mixed(tmp_path):
    table = "Country,2021,2022,2023\nA,1,2,3\nB,4,5,6\n"
    with pytest.raises(InputError, match="begins at row 2, and another at row 6"):
        read(tmp_path, f"Exports\n{table}\nImports\n{table}")


@pytest.mark.parametrize(
    ("text", "place", "names", "values"),
    [
        ("101,102\n5,6\n7,9\n", {"header_rows": 1, "wide": True}, ["101", "102"], [5, 7, 6, 9]),
        ("Code,K7\nWhen,Rain\n2024-01-13,1\n2024-01-14,3\n", {"skip_rows": 1}, ["Rain"], [1, 3]),
        ("ds,y\n0,1000\n1,5\n2,7\n", {"skip_rows": 0, "header_rows": 2}, ["y"], [5, 7]),
        ("a,b\n2024-01-13,1\n2024-01-14,3\n", {"skip_rows": 1, "header_rows": 0}, ["column_2"], [1, 3]),
    ],
)
def test_the_user_may_say_where_the_table_begins(tmp_path, text, place, names, values):
    panel, layout, _ = read(tmp_path, text, **place)
    assert ([layout.name(k) for k in range(len(layout))], panel.values.tolist()) == (names, values)


def test_the_verbs_take_a_file_or_the_table_that_was_read_from_it(tmp_path):
    text = "Sales,\nds,y\n0,1000\n1,5\n2,7\n"
    (tmp_path / "sales.csv").write_text(text)
    for data in (tmp_path / "sales.csv", pd.read_csv(io.StringIO(text)), pl.read_csv(text.encode())):
        _, panel, layout = read_for("auto", data, skip_rows=1, header_rows=2)
        assert panel.values.tolist() == [5, 7]
        assert layout.form.backend == ("pandas" if isinstance(data, pd.DataFrame) else "polars")
    for data, keywords, message in [
        (np.ones(9), {"skip_rows": 1}, "for a file or a table"),
        (tmp_path, {"skip_rows": 1}, "for text or a workbook"),
        (tmp_path / "sales.csv", {"skip_rows": -1}, "whole number"),
        (tmp_path / "sales.csv", {"skip_rows": 9}, "empty below row 9"),
        (tmp_path / "sales.csv", {"output": "out"}, "for Parquet"),
    ]:
        with pytest.raises(InputError, match=message):
            jarima.forecast(data, 1, **keywords)


@pytest.mark.parametrize(
    ("headings", "first"),
    [
        ([f"{k // 2}:{k % 2 * 30:02}" for k in range(48)], "2024-03-01"),
        ([f"{k % 24:02}:00:00" for k in range(1, 25)], "2024-03-01 01:00"),
        ([f"{k:02}:00 - {k + 1:02}:00" for k in range(24)], "2024-03-01"),
        ([f"{k % 12 or 12}:00 {'AP'[k % 24 // 12]}M" for k in range(1, 25)], "2024-03-01 01:00"),
        ([f"H{k}" for k in range(1, 25)], "2024-03-01"),
    ],
)
def test_a_row_a_day_with_a_column_a_time(tmp_path, headings, first):
    values = np.random.default_rng(0).uniform(size=(6, len(headings))).round(3)
    table = pd.DataFrame(values, columns=headings)
    table.insert(0, "Day", list(pd.date_range("2024-03-01", periods=3)) * 2)
    table.insert(0, "Meter", np.repeat(["a", "b"], 3))
    for panel, layout, *_ in (read(tmp_path, table.to_csv(index=False)), read_panel(table)):
        assert_array_equal(panel.values, values.ravel())
        assert (panel.season, layout.name(1), layout.stamp(0, 0)) == (len(headings), "b", first)


LATE = 1500  # rows, past any that are read first
DAYS = [date(2010, 1, 1) + timedelta(k) for k in range(2 * LATE + 99)]


def halves(top, rest):
    return [top] * LATE + [rest] * (LATE + 99)


@pytest.mark.parametrize(
    ("columns", "names", "note"),
    [
        ({"a": 1.5, "b": halves("N/A", "2.5")}, ["a", "b"], ""),
        ({"a": 1.5, "": halves(None, 2.5)}, ["a", "column_3"], ""),
        (
            {"a": 1.5, "b": 2.5, "c": halves("7", "seven")},
            ["a", "b"],
            "not mostly numbers were left out: 'c'",
        ),
        ({"a": 1.5, "No.": [*range(LATE), *[7] * (LATE + 99)]}, ["No.", "a"], ""),
    ],
)
def test_a_column_is_judged_by_all_its_rows(tmp_path, columns, names, note):
    _, layout, notes = read(tmp_path, pl.DataFrame({"Date": DAYS, **columns}).write_csv())
    assert [layout.name(k) for k in range(len(layout))] == names
    assert note in notes and ("left out" in notes) == bool(note) and "counts up" not in notes


def test_so_is_a_column_of_a_table_in_memory():
    table = pd.DataFrame({"when": list(map(str, DAYS)), "remark": "fine", "level": halves("N/A", "2.5")})
    assert read_panel(table)[1].form.roles.target == "level"


def test_a_decimal_mark_that_is_proven_late_settles_the_other_columns(tmp_path):
    text = pl.DataFrame({"Date": DAYS, "a": "1.234", "b": halves("7", "2,5")}).write_csv(separator=";")
    assert read(tmp_path, text)[0].values[0] == 1234


def test_a_regressor_that_is_mostly_numbers_is_no_category(tmp_path):
    price = ["low", "mid", "high", "top"] * 250 + [f"{k}.5" for k in range(len(DAYS) - 1000)]
    with pytest.raises(InputError, match="'low' in row 2, which is not a number"):
        read(tmp_path, pl.DataFrame({"ds": DAYS, "y": 1, "price": price}).write_csv(), Wanted(exog=["price"]))


def test_a_time_that_only_varies_further_down_is_the_time(tmp_path):
    stamps = np.repeat([datetime(2024, 1, day, 5) for day in (1, 2)], LATE)
    table = pd.DataFrame({"exported": "2024-05-01", "at": stamps, "sku": [*range(LATE)] * 2, "y": 1})
    assert read(tmp_path, table.to_csv(index=False))[0].lengths.tolist() == [2] * LATE
