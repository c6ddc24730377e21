import datetime
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

import jarima
from jarima.cli.main import main
from jarima.cluster.workers import ThisProcess
from jarima.data.partitions import folder as files
from jarima.data.partitions import ranges
from jarima.runs.sources import data_folder, sorting
from tests.samples import monthly, seasonal

MODEL = "arima(0,1,1)"
pytestmark = [pytest.mark.optimised, pytest.mark.filterwarnings("ignore::jarima.SeriesWarning")]

KILLED = """
import os, signal, sys, jarima
def progress(done, total):
    if done == 2:
        os.kill(os.getpid(), signal.SIGKILL)
jarima.forecast(sys.argv[1], 3, "arima(0,1,1)", output=sys.argv[2], partitions=5, progress=progress)
"""


@pytest.mark.parametrize("output", [None, "out", "out.parquet"])
def test_a_folder_gives_what_one_table_gives(table, folder, output, monkeypatch):
    monkeypatch.setattr(data_folder, "PARTITION_ROWS", 300)
    monkeypatch.setattr(sorting, "PIECE_ROWS", 300)
    output = output and folder.parent / output
    with pytest.warns(jarima.SeriesWarning, match="1 of 41 series are not ok: 1 constant") as caught:
        result = jarima.forecast(folder, 3, MODEL, output=output, summary=folder.parent / "models.csv")
    assert len(caught) == 1
    assert_frame_equal(result.lazy().collect(), jarima.forecast(table, 3, MODEL), check_exact=True)
    assert pl.read_csv(folder.parent / "models.csv")["unique_id"].to_list() == sorted(set(table["unique_id"]))
    assert not list(folder.parent.glob("*.partial"))


@pytest.mark.parametrize("refit", [True, False])
def test_a_backtest_of_a_folder_survives_a_partition_that_is_all_too_short(table, tmp_path, refit):
    table = pl.concat([table, monthly({f"a{i:03}": [1.0, 2.0, 4.0] for i in range(200)})])
    table.write_parquet(tmp_path / "all.parquet")
    with pytest.warns(
        jarima.SeriesWarning, match="400 of 482 windows .* in 200 series, the first being 'a000'"
    ):
        parts = jarima.evaluate(tmp_path, 3, MODEL, 2, refit=refit, partitions=8)
    whole = jarima.evaluate(table, 3, MODEL, 2, refit=refit)
    for name in ("forecasts", "scores", "overall", "skipped"):
        assert_frame_equal(getattr(parts, name), getattr(whole, name))


def test_a_killed_driver_resumes_unless_something_changed(table, folder, pytestconfig):
    output = folder.parent / "out"
    environment = os.environ | {"JAX_COMPILATION_CACHE_DIR": str(pytestconfig.cache.mkdir("compiled"))}
    killed = subprocess.run([sys.executable, "-c", KILLED, folder, output], env=environment, check=False)
    assert killed.returncode == -signal.SIGKILL and not output.exists()

    with pytest.raises(jarima.InputError, match="have changed since: horizon, model"):
        jarima.forecast(folder, 4, "arima(1,1,0)", output=output, partitions=5)
    file = next(folder.rglob("*.parquet"))
    written = file.stat().st_mtime_ns
    os.utime(file, ns=(written, written + 10**9))
    with pytest.raises(jarima.InputError, match="have changed since: the input"):
        jarima.forecast(folder, 3, MODEL, output=output, partitions=5)
    os.utime(file, ns=(written, written))

    seen = []
    result = jarima.forecast(
        folder, 3, MODEL, output=output, partitions=5, progress=lambda n, _: seen.append(n)
    )
    assert seen == [2, 3, 4, 5]
    assert_frame_equal(result.collect(), jarima.forecast(table, 3, MODEL), check_exact=True)


def test_folder_names_are_columns_that_stay_text_and_the_future_follows_its_series(tmp_path):
    price = np.random.default_rng(0).normal(size=43)
    series = {name: seasonal(k, 40) + k * price[:40] for k, name in enumerate(["007", "7", "a/b"])}
    table = monthly(series, price=price)
    future = monthly({name: np.zeros(3) for name in series}, 40, price=price).drop("y")
    for (name,), rows in table.group_by("unique_id"):
        (place := tmp_path / "in" / f"unique_id={name.replace('/', '%2F')}").mkdir(parents=True)
        rows.drop("unique_id").write_parquet(place / "0.parquet")
    future.reverse().write_parquet(tmp_path / "future.parquet")
    expected = jarima.forecast(table, 3, MODEL, exog="price", future=future)
    for given_as in (future.to_pandas(), future.lazy(), tmp_path / "future.parquet"):
        found = jarima.forecast(tmp_path / "in", 3, MODEL, exog="price", future=given_as, partitions=3)
        assert_frame_equal(found, expected)
    with pytest.raises(jarima.InputError, match="a/b"):
        jarima.forecast(tmp_path / "in", 3, MODEL, exog="price", future=future[:-1], output=tmp_path / "out")
    assert not (tmp_path / "out.partial").exists()


def test_partitions_agree_on_one_calendar(tmp_path):
    days = np.datetime64("2024-01-01") + np.arange(40)
    every = pl.DataFrame({"unique_id": "b", "ds": days, "y": seasonal(1, 40)})
    weekdays = every.filter(pl.col("ds").dt.weekday() < 6).with_columns(unique_id=pl.lit("a"))
    table = pl.concat([weekdays, every, every[:1].with_columns(unique_id=pl.lit("c"))])
    table.write_parquet(tmp_path / "all.parquet")
    found = jarima.forecast(tmp_path, 3, "arima(0,1,0)", partitions=200)
    assert found["ds"].gather([0, 3]).to_list() == [datetime.date(2024, 2, day) for day in (12, 10)]
    assert_frame_equal(found, jarima.forecast(table, 3, "arima(0,1,0)"))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path, rows: path.with_suffix(".csv").touch(), "not named like a Parquet file"),
        (lambda path, rows: path.write_bytes(b"PAR1 cut short"), "z.parquet: It cannot be read"),
        (lambda path, rows: rows.drop("y").write_parquet(path), "z.parquet has no column 'y'"),
        (lambda path, rows: rows.write_parquet(path), "repeat|more than one|twice"),
        (lambda path, rows: rows.with_columns(ds=1).write_parquet(path), "with one type"),
        (lambda path, rows: rows.with_columns(unique_id=None).write_parquet(path), "2 rows have no id"),
    ],
)
def test_a_bad_file_is_refused_by_name_before_any_fit(table, folder, spoil, message):
    spoil(folder / "z.parquet", table[:2])
    with pytest.raises(jarima.InputError, match=message):
        jarima.forecast(folder, 3, MODEL, output=folder.parent / "out", partitions=3, progress=pytest.fail)
    assert [entry.name for entry in folder.parent.iterdir()] == ["in"]


def test_no_file_of_the_users_is_overwritten(folder):
    for name in ("mine", "out.partial"):
        (folder.parent / name).mkdir()
        (folder.parent / name / "notes.txt").touch()
    for output, message in {"mine": "other files", "out": "other files", "in/out": "overlaps"}.items():
        with pytest.raises(jarima.InputError, match=message):
            jarima.forecast(folder, 3, MODEL, output=folder.parent / output)
    assert len(list(folder.parent.rglob("notes.txt"))) == 2


def test_the_command_takes_a_folder(table, folder, capsys, monkeypatch):
    command = ["forecast", str(folder), "--horizon", "3", "--model", MODEL, "--partitions", "4"]
    assert main(command) == 0
    out, err = capsys.readouterr()
    assert_frame_equal(pl.read_csv(out.encode(), try_parse_dates=True), jarima.forecast(table, 3, MODEL))
    assert "41 series (40 ok, 1 constant)" in err
    assert main([*command, "--report", str(folder.parent / "page.html"), "--windows", "0"]) == 0
    assert "41 series</h1>" in (folder.parent / "page.html").read_text()


@settings(max_examples=25)
@given(
    st.lists(st.integers(-5, 30), min_size=1, max_size=60)
    | st.lists(st.text("aZ é0", max_size=2), min_size=1),
    st.integers(1, 20),
    st.integers(1, 9),
)
def test_every_row_lands_in_one_partition_with_the_rest_of_its_series(tmp_path_factory, ids, rows, count):
    place = tmp_path_factory.mktemp("ranges")
    table = pl.DataFrame({"id": ids}).with_row_index("row")
    table.write_parquet(place / "in.parquet")
    pieces = files.pieces(files.files_of(place / "in.parquet"), rows)
    paths = [place / f"{k}.parquet" for k in range(len(pieces))]
    for piece, path in zip(pieces, paths, strict=True):
        ranges.sort_piece(piece, table.schema, ["id"], path)
    cuts = ranges.boundaries(paths, count)
    parts = [part.read().sort("id", "row") for part in ranges.partitions(paths, table.schema, "id", cuts)]
    assert len(parts) <= count and all(map(len, parts))
    assert sum(part["id"].n_unique() for part in parts) == len(set(ids))
    assert_frame_equal(pl.concat(parts), table.sort("id", "row"))


def test_files_that_the_driver_does_not_yet_see_are_waited_for_and_never_deleted(table, folder, monkeypatch):
    """As on NFS, which remembers for a while that a file of another node was not there."""
    output, exists, looks, seen = folder.parent / "out", Path.exists, [], []

    def hiding(path, times):
        looks.extend([path] * (path.name == "1-forecasts.parquet"))
        return exists(path) and not (path.name == "1-forecasts.parquet" and len(looks) <= times)

    monkeypatch.setattr(ThisProcess, "patience", 0.05)
    monkeypatch.setattr(Path, "exists", lambda path: hiding(path, 99))
    with pytest.raises(jarima.InputError, match=r"1-forecasts\.parquet was written on another node"):
        jarima.forecast(folder, 3, MODEL, output=output, partitions=3)
    looks.clear()
    monkeypatch.setattr(ThisProcess, "patience", 60)
    monkeypatch.setattr(Path, "exists", lambda path: hiding(path, 1))
    found = jarima.forecast(
        folder, 3, MODEL, output=output, partitions=3, progress=lambda n, _: seen.append(n)
    )
    assert seen == [3] and len(looks) == 2
    assert_frame_equal(found.collect(), jarima.forecast(table, 3, MODEL), check_exact=True)


def test_workers_are_refused_without_a_cluster(table):
    with pytest.raises(jarima.InputError, match="Set ray="):
        jarima.forecast(table, 3, MODEL, workers=2)
