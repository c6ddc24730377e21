import errno
import io
import re
from datetime import date
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import jarima
from jarima import datasets

WALK = "--model arima(0,1,0)"


def test_csv_goes_to_stdout_and_one_line_to_stderr(run):
    outcome = run(f"forecast dataset:airline --horizon 2 {WALK}")
    assert_frame_equal(outcome.table, jarima.fit(datasets.load("airline"), "arima(0,1,0)").forecast(2))
    assert outcome.table.row(0)[:3] == ("airline", date(1961, 1, 1), pytest.approx(432))
    assert re.fullmatch(r"jarima: 1 series \(1 ok\), horizon 2, [\d.]+ s\n", outcome.err)


def test_files_in_and_out(run):
    pl.read_csv("sales.csv", try_parse_dates=True).write_parquet("sales.parquet")
    outcome = run(f"forecast sales.parquet --horizon 2 {WALK} --level 50 --output f.parquet --summary s.csv")
    assert (outcome.status, outcome.out) == (0, "")
    assert pl.read_parquet("f.parquet").columns[2:] == ["forecast", "forecast-lo-50", "forecast-hi-50"]
    assert pl.read_csv("s.csv")["status"].to_list() == ["ok"]


def test_standard_input_with_guessed_columns(run, monkeypatch):
    text = Path("sales.csv").read_text().replace("unique_id,ds,y", "SKU,Date,Sales").replace(",", ";")
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(text.encode("utf-16"))))
    outcome = run(f"forecast - --horizon 2 {WALK}")
    assert outcome.out == run(f"forecast sales.csv --horizon 2 {WALK}").out != ""
    assert outcome.err.count("'Date' as time, 'SKU' as id, 'Sales' as target") == 1


def test_an_odd_series_gets_one_warning_and_the_run_succeeds(run):
    with Path("sales.csv").open("a") as file:
        file.write("blank,1960-01-01,\nblank,1960-02-01,\n")
    outcome = run(f"forecast sales.csv --horizon 1 {WALK}")
    assert outcome.table["forecast"].is_null().to_list() == [False, True]
    assert outcome.err.count("warning:") == 1


def test_regressors(run):
    table = datasets.load("sales_lead")
    table.head(148).write_csv("past.csv")
    table.tail(2).drop("y").write_csv("future.csv")
    expected = jarima.fit(table.head(148), "arima(0,1,0)", exog="lead").forecast(2, future=table.tail(2))
    assert_frame_equal(
        run(f"forecast past.csv --horizon 2 {WALK} --exog lead --future future.csv").table, expected
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("sales.csv", "--horizon is required"),
        ("--horizon 1", "INPUT is required"),
        ("sales.csv --horizon 0", "from 1 to"),
        ("sales.csv --horizon 1000000000", "from 1 to"),
        ("sales.csv --horizon 1 --level 100", "below 100"),
        ("sales.csv --horizon 1 --colour", "--colour"),
        ("absent.csv --horizon 1", "absent.csv: No such file"),
        (". --horizon 1", "not named like a Parquet file"),
        ("dataset:airlines --horizon 1", "'airline'"),
        ("sales.csv --horizon 1 --target units", "no column 'units'"),
        ("sales.csv --horizon 1 --output no/f.csv", "no folder"),
        ("sales.csv --horizon 1 --output sales.csv", "overwritten"),
        ("sales.csv --horizon 1 --output f.csv --summary ./f.csv", "overwritten"),
        ("sales.csv --horizon 1 --output f.json", ".parquet"),
        ("sales.csv --horizon 1 --summary -", "one table"),
        ("sales.csv --horizon 1 --future sales.csv", "--exog"),
        ("dataset:sales_lead --horizon 1 --exog lead", "--future"),
        ("dataset:sales_lead --horizon 2 --exog lead --future short.csv", "'sales_lead' at 152"),
    ],
)
def test_refusals_are_one_line_and_come_before_the_fit(run, monkeypatch, arguments, message):
    Path("short.csv").write_text("ds,lead\n151,13\n")
    monkeypatch.setattr("jarima.runs.batches.fit_problem", lambda *_: pytest.fail("fitted"))
    outcome = run(f"forecast {arguments}")
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert message in outcome.err


@pytest.mark.parametrize(
    ("trouble", "status", "message"),
    [
        (OSError(errno.ENOSPC, "No space left"), 2, "f.csv could not be written"),
        (KeyboardInterrupt(), 130, "interrupted"),
    ],
)
def test_a_write_that_fails_leaves_the_old_output(run, monkeypatch, trouble, status, message):
    def fail(descriptor):
        raise trouble

    Path("f.csv").write_text("old")
    monkeypatch.setattr("jarima.filesystem.atomic.os.fsync", fail)
    outcome = run(f"forecast sales.csv --horizon 1 {WALK} --output f.csv")
    assert (outcome.status, Path("f.csv").read_text()) == (status, "old")
    assert message in outcome.err
    assert sorted(file.name for file in Path().iterdir()) == ["f.csv", "sales.csv"]


def test_progress_is_drawn_on_a_terminal(run, monkeypatch):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    assert "fitting" in run(f"forecast sales.csv --horizon 1 {WALK}").err
