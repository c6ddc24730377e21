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
# The file, the flags that the messages lead to, each series' last value, the next stamp and a note.
DOWNLOADS = [
    ("dashed_times.csv", "", {"y": 73}, "2024-05-06 20:00", ""),
    ("column_blank_at_top.csv", "", {"AAA": 1.104, "BBB": 3.4, "CCC": 7.493}, "2024-07-01", "'BBB', 'CCC'"),
    ("sdmx_last_update.csv", "--id geo", {"AA": 45.9, "BB": 112.1, "CC": 77.5}, "2024", "'TIME_PERIOD' as"),
    ("german_flat.csv", "--repeats gap", {"%": np.nan, "2015=100": 109.2}, "2024-01-01", ""),
    ("german_year_and_month.csv", "", {"Index": 105.4, "Änderung zum Vormonat": -0.1}, "2023-11-01", "row 4"),
    (
        "wide_with_units_and_footnotes.csv",
        "",
        {"Seeds": 109.4, "Soil": 99.7, "Tools 1": 128.1},
        "2024-01-01",
        "'Footnotes:'",
    ),
    ("labels_below_header.csv", "", {"Ventes de vélos - Nordland": 542}, "2024-01-01", "'idBank'"),
    (
        "total_row_first.csv",
        "",
        {"Compute($)": 11.24, "Storage($)": 3.04, "Total costs($)": 14.28},
        "2024-05-01",
        "'Service total'",
    ),
    ("monthly_then_annual.csv", "", {"Fund A": -2.45, "Fund B": 0.74}, "2024-01-01", "another at row 41"),
    ("meter_day_per_row.csv", "", {"y": 0.37}, "2024-04-15", "Each row is a day"),
    ("records.json", "", {"value": 52.6}, "2024-01-01", ""),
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


def followed(read, path, flags=""):
    """What comes of taking each refusal's advice, and the flags that this leads to."""
    for _ in range(5):
        try:
            return (*read(path, flags), flags)
        except InputError as refusal:
            assert re.search(r"\(--[a-z-]+ ", str(refusal)), refusal
            flags += " " + suggested(str(refusal))
    pytest.fail(f"The messages lead nowhere: {flags}")


@pytest.mark.parametrize(("name", "flags", "last", "stamp", "note"), DOWNLOADS, ids=[d[0] for d in DOWNLOADS])
def test_a_download_is_read_at_once_or_as_the_messages_lead(read, name, flags, last, stamp, note):
    panel, layout, said, used = followed(read, name)
    seen = [values[~np.isnan(values)] for values in np.split(panel.values, panel.offsets[1:-1])]
    found = {layout.name(k): values[-1] if values.size else np.nan for k, values in enumerate(seen)}
    assert found == pytest.approx(last, rel=0.01, nan_ok=True)
    assert (ahead(layout)[0], bool(used)) == (stamp, bool(flags))
    assert note in said and flags in used and "sum" not in used


def test_a_second_table_is_read_as_the_note_says(read):
    panel, layout, _ = read("monthly_then_annual.csv", suggested(read("monthly_then_annual.csv")[2]))
    assert (panel.values[:3].tolist(), ahead(layout, 1)) == ([15.17, 10.25, 4.52], ["2024"])


def random_layout(rng):
    """A long table among other columns, and its values by series and stamp. Some rows may truly repeat."""
    keys = {
        name: [
            values[0] + k * values[1] if name != "measure" else "xyzw"[k] * 2
            for k in range(rng.integers(2, 5))
        ]
        for name, values in {"branch": (10, 7), "measure": None, "dose": (0.5, 1), "item": (1, 1)}.items()
        if rng.random() < 0.5
    }
    steps = pd.date_range("2021-01-01", periods=24, freq=(freq := rng.choice(["MS", "D", "6h", "YS"])))
    table = pd.MultiIndex.from_product([*keys.values(), steps], names=[*keys, "stamp"]).to_frame(index=False)
    table = table[(rng.random(len(table)) < 0.9) | (table["stamp"] < steps[14])]
    if rng.random() < 0.4:
        table = pd.concat([table, table.sample(5, random_state=rng)])
    table = table.assign(value=rng.uniform(10, 99, len(table)).round(2))
    wanted = table.groupby([*keys, "stamp"])["value"].sum()
    stamps = table.pop("stamp").dt
    times = {
        "MS": {"time": stamps.year, "label": stamps.month_name()},
        "D": {"when": stamps.strftime("%d.%m.%Y")},
        "6h": {"date": stamps.strftime("%Y-%m-%d"), "time": stamps.strftime("%H:%M")},
        "YS": {"ref": stamps.year},
    }[freq]
    others = {
        "updated": "2024-02-14 23:00:00",
        "source": "survey",
        "line": rng.permutation(len(table)) + 5000,
    }
    others |= {"weight": rng.random(len(table)).round(3), "flag": np.where(table.index % 9, "", "p")}
    table = table.assign(**times, **{name: own for name, own in others.items() if rng.random() < 0.5})
    table = table.sort_index(kind="stable") if freq == "YS" else table.sample(frac=1, random_state=rng)
    return table[rng.permutation(table.columns)], wanted


@pytest.mark.parametrize(
    "seed", [*range(25), *(pytest.param(k, marks=pytest.mark.slow) for k in range(25, 100))]
)
def test_no_message_leads_to_a_sum_over_rows_that_a_column_tells_apart(read, tmp_path, seed):
    table, wanted = random_layout(np.random.default_rng(seed))
    table.to_csv(tmp_path / "input.csv", index=False)
    panel, layout, _, flags = followed(read, tmp_path / "input.csv")
    assert len(layout) * 24 >= len(wanted) > (len(layout) - 1) * 14, flags
    np.testing.assert_allclose(np.sort(panel.values[~np.isnan(panel.values)]), np.sort(wanted), err_msg=flags)


@pytest.mark.parametrize("flags", ["", "--freq D"])
def test_events_are_only_added_up_once_each_series_has_its_own(read, tmp_path, flags):
    rows = [(time, ("north", "south")[k % 3 % 2], 1) for k, time in enumerate(TIMES)]
    (tmp_path / "input.csv").write_text(lines("time,branch,y", rows))
    panel, _, _, used = followed(read, tmp_path / "input.csv", flags)
    assert [np.nansum(values) for values in np.split(panel.values, panel.offsets[1:-1])] == [100, 50]
    assert used.index("--id branch") < used.index("--repeats sum")


@pytest.mark.parametrize(
    ("header", "row", "message"),
    [
        ("date,y", ("2024-03-01", 5), "time never varies"),
        ("exported,y", ("2024-03-01", 5), "No column is clearly the time"),
    ],
)
def test_a_column_that_never_varies_is_not_the_time(read, tmp_path, header, row, message):
    (tmp_path / "input.csv").write_text(lines(header, [row] * 9))
    with pytest.raises(InputError, match=message) as refusal:
        read(tmp_path / "input.csv")
    assert "sum" not in str(refusal.value).replace(str(tmp_path), "")


def test_a_label_with_blanks_is_not_summed_over(read, tmp_path):
    (tmp_path / "input.csv").write_text(
        lines("kind,date,y", [(k, day, 1) for day in DAYS for k in ("", "net")])
    )
    with pytest.raises(InputError, match=r"Fill the blanks of 'kind'.*--id kind\)\.$"):
        read(tmp_path / "input.csv")


def test_where_the_table_begins_is_kept_for_later_files(run):
    def write(name, rows, top=""):
        Path(name).write_text(top + lines("date,y", rows))

    write("early.csv", [("x", 0), *((day, k % 3) for k, day in enumerate(DAYS[:-2]))], "My sales\n")
    write("late.csv", [("x", 0), (DAYS[-2], 7)], "My sales\n")
    write("clean.csv", [(DAYS[-1], 9)])
    line = "forecast early.csv --horizon 1 --model arima(0,1,0) --save fit.jarima"
    assert (flags := suggested(run(line).err)) == "--skip-rows 1 --header-rows 2"
    assert run(f"{line} {flags}").status == 0
    for name, value in (("late.csv", 7), ("clean.csv", 9)):
        assert run(f"update fit.jarima {name} --horizon 1 --save fit.jarima").table["forecast"][
            0
        ] == pytest.approx(value)


def test_a_long_id_is_refused_for_a_workbook_before_the_fit(read, tmp_path):
    (tmp_path / "input.csv").write_text(lines("id,date,y", [("x" * 40_000, day, 1) for day in DAYS[:3]]))
    with pytest.raises(InputError, match="32,767 characters"):
        read(tmp_path / "input.csv", "--output out.xlsx")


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
        (
            lines("ds,y", [("base", 100), *((day, 1) for day in DAYS)]),
            "",
            "--skip-rows 0 --header-rows 2",
            [20],
        ),
        (
            lines("ds,y", [(day, 1) for day in DAYS]) + lines("ds,y", [(day, 1) for day in DAYS[:5]]),
            "",
            "--skip-rows 21",
            [5],
        ),
        (lines("sku,ds,a,b", [("x", day, 1, 2) for day in DAYS]), "", "--target a", [20]),
        (lines("ds,y", zip(DAYS, [1, "x", *range(18)], strict=True)), "", "--missing x", [20]),
    ],
    ids=range(14),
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
