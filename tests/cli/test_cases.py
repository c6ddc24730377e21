"""Invented files, one for each kind of calendar and layout that people have."""

import re
import shlex
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest

from jarima.cli import console, reading
from jarima.cli.main import parse
from jarima.data.tables.reading import read_panel
from jarima.errors import InputError

CASES = Path(__file__).parent / "cases"


@pytest.fixture
def read(capsys):
    """The panel and layout that the command would fit, and what it says on the way."""

    def read(path, flags=""):
        console.told.clear()
        options = parse(["forecast", str(CASES / path), "--horizon", "3", *shlex.split(flags)])
        with warnings.catch_warnings(action="ignore"):
            _, panel, layout = reading.read_problem(options, reading.read_input(options))
        return panel, layout, capsys.readouterr().err

    return read


def ahead(layout, horizon=3):
    return [layout.stamp(0, layout.lengths[0] + step) for step in range(horizon)]


def suggested(text):
    return re.findall(r"\((--[a-z-]+ [^)]+)\)", text)[-1]


MONTHS = "2024-01-01|2024-02-01|2024-03-01"
HOURS = "2024-06-06|2024-06-06 01:00|2024-06-06 02:00"
# The file, its flags, its series' lengths, their season, the next stamps and a part of the notes.
READINGS = [
    ("opening_hours.csv", "", [252], 9, "2024-04-01 09:00|2024-04-01 10:00|2024-04-01 11:00", "09:00-18:00"),
    (
        "opening_hours.csv",
        "--freq h",
        [657],
        24,
        "2024-03-31 18:00|2024-03-31 19:00|2024-03-31 20:00",
        "gaps",
    ),
    ("office_5min.csv", "", [5040], 168, "2024-02-19 07:00|2024-02-19 07:05|2024-02-19 07:10", "to Friday"),
    ("six_day_week.csv", "", [72], 6, "2024-03-25|2024-03-26|2024-03-27", "Monday to Saturday"),
    ("fiscal_445.csv", "", [36], 12, "2024-01-27|2024-02-24|2024-03-30", "4-4-5"),
    ("fiscal_445.csv", "--freq M --repeats sum", [36], 12, "2024-01-27|2024-02-24|2024-03-30", "4-4-5"),
    ("semi_monthly.csv", "", [24], 24, "2024-01-01|2024-01-15|2024-02-01", "days 1 and 15"),
    ("local_midnight_utc.csv", "", [60], 7, "2024-04-29 22:00|2024-04-30 22:00|2024-05-01 22:00", "Berlin"),
    ("order_lines.csv", "", [120, 67], 7, "2024-04-30|2024-05-01|2024-05-02", "--absent zero"),
    ("order_lines.csv", "--absent zero", [120, 111], 7, "2024-04-30|2024-05-01|2024-05-02", "as zeros"),
    ("yyyyww.csv", "", [70], 52, "2023-05-08|2023-05-15|2023-05-22", "ISO weeks"),
    ("week53.csv", "", [24], 53, "2023-03-12|2023-03-19|2023-03-26", "from 1 January"),
    ("decimal_year.csv", "", [30], 12, "2024-07-01|2024-08-01|2024-09-01", "decimal years"),
    ("interval_stamps.csv", "", [72], 24, HOURS, ""),
    ("cycle_period.csv", "", [24], 12, "3-01|3-02|3-03", "12 periods"),
    ("two_ids.csv", "", [18] * 4, 12, "2024-07-01|2024-08-01|2024-09-01", "'store' with 'item'"),
    ("year_month.csv", "", [30], 12, "2024-07-01|2024-08-01|2024-09-01", "'year' with 'month'"),
    ("date_and_time.csv", "", [72], 24, HOURS, "'Date' with 'Time'"),
    ("year_by_month.csv", "", [72], 12, MONTHS, "is a year"),
    ("rows_two_labels.csv", "", [12] * 3, 1, "2022|2023|2024", "'region'"),
    ("rows_no_dates.csv", "", [12] * 3, 1, "13|14|15", "is a series"),
    ("long_preamble.csv", "", [12], 12, MONTHS, "row 51"),
    ("second_header.csv", "", [12], 12, MONTHS, "'tonnes'"),
    ("stacked_periods.csv", "", [24], 12, MONTHS, "--freq Q"),
    ("stacked_periods.csv", "--freq Q", [8], 4, "2024-01-01|2024-04-01|2024-07-01", "quarterly ones were"),
    ("stacked_periods.csv", "--freq Y", [2], 1, "2024|2025|2026", "yearly ones were"),
    ("counter_as_series.csv", "", [12], 1, "33|34|35", "'Takings' as target"),
    ("flagged_cells.tsv", "", [12] * 2, 1, "2022|2023|2024", "'235 p'"),
    ("error_cell.csv", "", [20], 7, "2024-02-21|2024-02-22|2024-02-23", "'#DIV/0!'"),
    ("sentinel.csv", "", [60], 7, "2024-06-30|2024-07-01|2024-07-02", "--missing -999"),
]
GAPS = {
    "opening_hours.csv --freq h": 405,
    "order_lines.csv": 155,
    "flagged_cells.tsv": 1,
    "error_cell.csv": 1,
}


@pytest.mark.parametrize(("name", "flags", "lengths", "season", "stamps", "note"), READINGS)
def test_a_file_is_read(read, name, flags, lengths, season, stamps, note):
    panel, layout, said = read(name, flags)
    assert (panel.lengths.tolist(), panel.season, ahead(layout)) == (lengths, season, stamps.split("|"))
    assert np.isnan(panel.values).sum() == GAPS.get(f"{name} {flags}".strip(), 0)
    assert note in said


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::jarima.errors.SeriesWarning")
@pytest.mark.parametrize("name", [row[0] for row in READINGS if not row[1] and row[0] != "long_preamble.csv"])
def test_a_table_in_memory_is_read_as_its_file_is(read, name):
    expected, layout, _ = read(name)
    separator = "\t" if name.endswith("tsv") else ","
    for reader in (pd.read_csv, pl.read_csv):
        table = reader(CASES / name, **{"sep" if reader is pd.read_csv else "separator": separator})
        panel, own = read_panel(table)
        np.testing.assert_array_equal(panel.values, expected.values)
        assert ahead(own) == ahead(layout)
        assert type(own.grid({"f": np.zeros((len(own), 1))}, own.lengths)) is type(table)


def resavings(text, separator):
    rows = [line.split(separator) for line in text.splitlines()]

    def written(mark, number=str):
        return "\r\n".join(mark.join(map(number, row)) for row in rows)

    def with_comma(cell):
        return cell.replace(".", ",") if re.fullmatch(r"-?\d+\.\d+", cell) else cell

    yield written(";", with_comma).encode("cp1252")
    yield written("\t").upper().encode("utf-16")
    yield ("Exported by me\n\n" + written(",", '"{}"'.format).lower() + "\n\n").encode("utf-8-sig")


@pytest.mark.slow
@pytest.mark.parametrize("name", [row[0] for row in READINGS if not row[1] and "office" not in row[0]])
def test_any_way_of_saving_it_gives_the_same(read, tmp_path, name):
    expected, layout, _ = read(name)
    for content in resavings((CASES / name).read_text(), "\t" if name.endswith("tsv") else ","):
        (tmp_path / "saved.csv").write_bytes(content)
        panel, own, _ = read(tmp_path / "saved.csv")
        np.testing.assert_array_equal(panel.values, expected.values)
        assert ahead(own) == ahead(layout)


def lines(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


DAYS = [f"2024-03-{day:02}" for day in range(1, 21)]
TIMES = np.datetime64("2024-03-01T00:00:00") + np.sort(
    np.random.default_rng(0).choice(20 * 86400, 150, False)
)
BRANCHES = [(branch, day, 5.5) for branch in ("north", "south") for day in DAYS]


@pytest.mark.parametrize(
    ("content", "flags", "remedy", "lengths"),
    [
        ("year_month.csv", "--time year", "--time year,month", [30]),
        ("year_month.csv", "--time month", "--time year,month", [30]),
        ("date_and_time.csv", "--time Date", "--time Date,Time", [72]),
        ("two_ids.csv", "--id store", "--id store,item", [18] * 4),
        ("six_day_week.csv", "--freq W", "--repeats sum", [12]),
        (lines("Sales branch,date,y", BRANCHES), "", "--id 'Sales branch'", [20, 20]),
        (lines("branch,date,y", BRANCHES + BRANCHES[:1]), "", "--id branch --repeats sum", [20, 20]),
        (lines("order,date,y", [(k, *row[1:]) for k, row in enumerate(BRANCHES)]), "", "--repeats sum", [20]),
        (lines("time,y", [(t, 1) for t in TIMES]), "", "--freq D --repeats sum --absent zero", [20]),
        (lines("start,end,y", [(day, day, 1) for day in DAYS]), "", "--time start", [20]),
        (lines("sku,ds,a,b", [("x", day, 1, 2) for day in DAYS]), "", "--target a", [20]),
        (lines("ds,y", zip(DAYS, [1, "x", *range(18)], strict=True)), "", "--missing x", [20]),
    ],
    ids=range(12),
)
def test_the_flags_that_a_refusal_suggests_work(read, tmp_path, content, flags, remedy, lengths):
    path = content
    if "\n" in content:
        (path := tmp_path / "input.csv").write_text(content)
    with pytest.raises(InputError) as refusal:
        read(path, flags)
    assert suggested(str(refusal.value)) == remedy
    assert ("--repeats" in str(refusal.value)) == ("--repeats" in remedy)
    assert read(path, f"{flags} {remedy}")[0].lengths.tolist() == lengths


@pytest.mark.parametrize(
    ("name", "gaps"), [("order_lines.csv", 0), ("sentinel.csv", 8), ("stacked_periods.csv", 0)]
)
def test_the_flags_that_a_note_suggests_work(read, name, gaps):
    before, _, said = read(name)
    after, _, later = read(name, suggested(said))
    assert np.isnan(after.values).sum() == gaps
    assert not np.array_equal(before.values, after.values, equal_nan=True)
    assert suggested(said) not in later


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "rows", "expected", "tolerance"),
    [
        ("opening_hours.csv --horizon 18", range(9, 18), [12, 25, 31, 58, 66, 37, 29, 33, 15], 0.3),
        ("office_5min.csv --horizon 1000", [60], [135], 0.15),
        ("fiscal_445.csv --horizon 3", range(3), [1000, 1000, 1250], 0.04),
        ("order_lines.csv --horizon 3 --absent zero --point mean", range(3), [1] * 3, 0.5),
        ("year_month.csv --horizon 3", [0], [130], 0.04),
        ("sentinel.csv --horizon 3 --missing -999", range(3), [8] * 3, 0.15),
    ],
)
def test_forecasts(run, line, rows, expected, tolerance):
    table = run(f"forecast {CASES}/{line}").table
    assert table["forecast"].gather(list(rows)).to_list() == pytest.approx(expected, rel=tolerance)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "last"),
    [("yyyyww", 202319), ("week53", "2023-03-12"), ("decimal_year", "2024-07-01"), ("cycle_period", "3-01"),
     ("year_month", "2024-07-01"), ("year_by_month", "2024-01-01"), ("stacked_periods", "2024-01-01")],
)  # fmt: skip
def test_one_later_row_is_read_as_the_fit_was(run, name, last):
    header, *rows = (CASES / f"{name}.csv").read_text().splitlines()
    Path("early.csv").write_text("\n".join([header, *rows[:-1]]))
    Path("late.csv").write_text("\n".join([header, rows[-1]]))
    assert run("forecast early.csv --horizon 1 --model arima(0,1,0) --save fit.jarima").status == 0
    table = run("update fit.jarima late.csv --horizon 1").table
    assert (str(table["ds"][0]), table["forecast"][0]) == (
        str(last),
        pytest.approx(float(rows[-1].split(",")[-1])),
    )
