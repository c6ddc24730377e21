import gzip
import io
import zipfile
from datetime import date

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from jarima.data.columns.roles import Roles, Wanted
from jarima.data.files.options import FileOptions
from jarima.data.files.reading import read_file
from jarima.data.files.writing import to_polars, write_file
from jarima.errors import InputError

DAYS = [date(2024, 1, day) for day in range(11, 16)]
VALUES = {
    "007": [1200.5, 3.25, None, 4.0, 5.0],
    "Café": [1.0, 2.0, 3.0, 4.5, 1e6],
    "NA": [0.0, 1.0, 2.0, 3.0, 4.0],
}
ROWS = [(name, day, y) for name, values in VALUES.items() for day, y in zip(DAYS, values, strict=True)]
CLEAN = pl.DataFrame(ROWS, ["unique_id", "ds", "y"], orient="row")
CYRILLIC = "Москва"
WIDE = pl.DataFrame({"Date": DAYS, **VALUES})


@pytest.fixture
def read(tmp_path):
    def read(content, wanted=None, **options):
        path = tmp_path / "input [1].dat"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_file(str(path), wanted, FileOptions(**options))

    return read


def rows(table):
    return table.frame.select(table.roles.names).collect().fill_nan(None).rows()


def zipped(data):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("sales.csv", data)
    return buffer.getvalue()


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    separator=st.sampled_from([",", ";", "\t", "|", ", "]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    header=st.sampled_from([("unique_id", "ds", "y"), (" SKU ", "Date", "VALUE")]),
    title=st.sampled_from(["", "Sales, all shops\n\n"]),
    spelling=st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d %b %Y"]),
    marks=st.sampled_from([",.", ".,", " ,"]),
    missing=st.sampled_from(["", "NA", "#N/A", "null"]),
    pack=st.sampled_from([bytes, bytes, gzip.compress, zipped]),
)
def test_any_way_of_saving_gives_the_clean_table(
    tmp_path_factory, encoding, separator, newline, header, title, spelling, marks, missing, pack
):
    def number(y):
        return missing if y is None else f'"{y:,.2f}"'.translate(str.maketrans(",.", marks))

    lines = [header, *((name, day.strftime(spelling), number(y)) for name, day, y in ROWS)]
    path = tmp_path_factory.mktemp("saved") / "sales.csv"
    path.write_bytes(pack((title + newline.join(map(separator.join, lines))).encode(encoding)))
    assert rows(read_file(str(path))) == ROWS


@pytest.mark.parametrize(
    "text",
    [
        WIDE.write_csv(),
        WIDE.with_columns(remark=pl.lit("checked")).write_csv(),
        "Keys,,Values\n" + CLEAN.write_csv(),
        WIDE.write_csv(separator=";").replace(".", ","),
        WIDE.to_pandas().to_csv(),
        CLEAN.to_pandas().to_csv(),
        CLEAN.pivot("ds", index="unique_id").write_csv(),
        CLEAN.write_csv(include_header=False),
        CLEAN.write_json(),
        CLEAN.write_ndjson(),
        CLEAN.with_columns(pl.col("ds").dt.epoch("ms")).write_json(),
        f'{{"count": 15, "fields": [{{"name": "y"}}], "answer": {{"rows": {CLEAN.write_json()}}}}}',
        CLEAN.select(pl.struct(id="unique_id").alias("unique"), "ds", "y").write_ndjson(),
        CLEAN.write_csv(separator=" ", null_value="NA"),
        CLEAN.write_csv() + "Total,,99\n,,\n",
        "sep=|\nExported|2024-02-01|by me\n" + CLEAN.write_csv(separator="|"),
        CLEAN.with_columns(ds=pl.col("ds").cast(pl.Int32) + 25569).rename({"ds": "date"}).write_csv(),
        CLEAN.with_columns(note=pl.lit('two\nlines, "quoted"')).write_csv(),
        CLEAN.with_columns(note=pl.lit('5" pipe')).write_csv(quote_style="never"),
        CLEAN.with_columns(note=pl.Series(['5"', '5"', "x"] * 5)).write_csv(quote_style="never"),
    ],
)
def test_layouts(read, text):
    assert rows(read(text)) == ROWS


def test_clean_files_never_reach_the_slow_reader(read, monkeypatch):
    monkeypatch.delattr("jarima.data.files.reading.read_text")
    buffer = io.BytesIO()
    CLEAN.write_parquet(buffer)
    for content in (CLEAN.write_csv(), buffer.getvalue(), gzip.compress(CLEAN.write_csv().encode())):
        table = read(content)
        assert (rows(table), table.notes) == (ROWS, ())


@pytest.mark.parametrize(
    "text", ["load\n1.5\n\n3\n\n", "1.5\nNA\n3", "Load in MW\n1,5\n\n3\n", "My report\n\nvalue\n1.5\n-\n3"]
)
def test_a_single_column_keeps_its_blank_lines_as_gaps(read, text):
    assert rows(read(text)) == [(1.5,), (None,), (3,)]


def test_ids_are_integers_only_when_nothing_is_lost(read):
    assert [row[0] for row in rows(read("unique_id,ds,y\n10,1,1\n2,1,1"))] == [10, 2]
    assert [row[0] for row in rows(read("unique_id,ds,y\n10,1,1\n02,1,1"))] == ["10", "02"]


def test_a_later_wide_file_matches_a_fit(read):
    table = read(WIDE.head(1).write_csv(), Wanted(fitted=Roles("unique_id", "ds", "y")))
    assert rows(table) == ROWS[::5]


LONG_CLEAN = "ds,y,note\n" + "".join(f"{t},1,ok\n" for t in range(40_000))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("ds,y\n", "no rows"),
        ("Title\n\nds,y\n1,2\n2,oops\n", "'oops' in row 5"),
        ("ds,y\n1,2\n\n,3\n", "Row 4 has a value but no time"),
        ("ds;y\n1;1.234\n2;2.500\n", "may be 1.234 or 1234"),
        ("ds,y\n01/02/2024,1\n01/03/2024,2\n", "--date-order"),
        ("ds,y,y\n1,2,3\n", "'y' more than once"),
        ("ds,y\n1,1,234\n2,2,345\n", "3 fields where the header has 2"),
        pytest.param(LONG_CLEAN + "40000,1,234,ok\n", "Row 40,002 has 4 fields", id="late extra field"),
        pytest.param(LONG_CLEAN + '40000,1,"ok\n40001,1,ok\n', "Row 40,002 opens a quote", id="late quote"),
        ('ds,y,note\n1,2,"ok\n2,3,ok\n', "Row 2 opens a quote"),
        (f"sku,ds,y\n{CYRILLIC},1,2\n".encode("cp1251"), "Line 2.*--encoding"),
        (gzip.compress(b"ds,y\n1,2\n", mtime=0)[:-6], "cannot be unpacked"),
        (b"PAR1 and then nothing", "cannot be read"),
        (b"\xd0\xcf\x11\xe0 and then nothing", "workbook"),
        ('[{"ds": 1, "y": 2},', "begins like JSON.*line 1"),
        ('{"a": [{"y": 1}, {"y": 2}], "b": [{"y": 3}, {"y": 4}]}', "several lists of like records"),
        ('[{"id": 1, "rows": [{"y": 1}]}, {"id": 2, "rows": [{"y": 1}]}]', "'rows' holds records within"),
        ("<html><table></table></html>", "HTML"),
    ],
)
def test_refusals_name_the_file_and_the_cause(read, content, message):
    with pytest.raises(InputError, match=rf"input \[1\]\.dat: .*{message}"):
        read(content)


def test_options_settle_what_is_ambiguous(read):
    content = f"sku;ds;y\n{CYRILLIC};01/02/2024;1.234\n".encode("cp1251")
    table = read(content, encoding="cp1251", date_order="dmy", decimal=",")
    assert rows(table) == [(CYRILLIC, date(2024, 2, 1), 1234)]


def test_unpacking_is_limited(read, monkeypatch):
    monkeypatch.setattr("jarima.data.files.decoding.MAX_TEXT_BYTES", 100)
    with pytest.raises(InputError, match="limit"):
        read(gzip.compress(CLEAN.write_csv().encode()))


@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    st.lists(
        st.sampled_from([*',;\t\n\n\r" -.', "ds", "y", "id", "1", "20", "2024-01-01", "é", "NA"]), max_size=25
    )
)
def test_nonsense_is_read_or_refused_but_never_crashes(tmp_path_factory, pieces):
    path = tmp_path_factory.mktemp("nonsense") / "input.csv"
    path.write_text("".join(pieces), encoding="utf-8")
    try:
        table = read_file(str(path))
    except InputError as refusal:
        assert str(refusal).startswith(str(path))
    else:
        assert table.frame.collect()[table.roles.target].dtype == pl.Float64


def test_a_workbook_with_a_cover_sheet_and_a_title(read):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer) as book:
        book.add_worksheet("Cover").write_column("A1", ["Sales", "Exported in May"])
        sheet = book.add_worksheet("Sales")
        sheet.write("B1", "Sales by day")
        CLEAN.write_excel(book, sheet, position="B3")
    assert rows(read(buffer.getvalue())) == ROWS
    with pytest.raises(InputError, match="'Cover', 'Sales'"):
        read(buffer.getvalue(), sheet="sales 2")


@pytest.mark.parametrize("name", ["out.csv", "out.TSV", "out.tsv.gz", "out.parquet", "out.xlsx"])
def test_what_is_written_reads_back_with_the_same_ids(tmp_path, name):
    ids = ["=1+1", "'=1+1", "+a", "-5", "-x", "@b", "'plain", "007", 'a,"b"']
    table = pl.DataFrame({"unique_id": ids, "ds": date(2024, 1, 1), "y": 1 / 8})
    write_file(table, str(tmp_path / name))
    assert rows(read_file(str(tmp_path / name))) == table.rows()
    assert [file.name for file in tmp_path.iterdir()] == [name]


def test_formulas_are_escaped_in_text_output(capsys):
    notes = write_file(pl.DataFrame({"unique_id": ["=A1", "-5", "a=b"], "y": -1.0}), None)
    assert capsys.readouterr().out == "unique_id,y\n'=A1,-1.0\n-5,-1.0\na=b,-1.0\n"
    assert "apostrophe" in notes[0]


def test_a_stream_that_takes_a_little_at_a_time_gets_everything(monkeypatch):
    class Narrow(io.BytesIO):
        def write(self, data):
            return super().write(data[:7])

    monkeypatch.setattr("sys.stdout", io.TextIOWrapper(stream := Narrow()))
    write_file(CLEAN, None)
    assert stream.getvalue().decode() == CLEAN.write_csv()


def test_zoned_hours_are_written_with_their_offsets(tmp_path):
    hours = pd.date_range("2024-10-27 01:00", periods=3, freq="h", tz="Europe/Berlin")
    path = tmp_path / "out.csv"
    write_file(to_polars(pd.DataFrame({"ds": hours, "y": np.ones(3)})), str(path))
    assert path.read_text().splitlines()[2:] == [
        "2024-10-27 02:00:00+02:00,1.0",
        "2024-10-27 02:00:00+01:00,1.0",
    ]
    assert [row[0] for row in rows(read_file(str(path)))] == list(hours.tz_convert("UTC"))


def test_an_id_too_long_for_a_cell_is_refused_and_not_cut(tmp_path):
    table = pl.DataFrame({"unique_id": ["é" * 32_767], "ds": 1, "y": 0.5})
    write_file(table, str(tmp_path / "out.xlsx"))
    with pytest.raises(InputError, match=r"longer than the 32,767 characters.*CSV or Parquet"):
        write_file(table.with_columns(pl.col("unique_id") + "x"), str(tmp_path / "out.xlsx"))
    assert rows(read_file(str(tmp_path / "out.xlsx"))) == table.rows()
