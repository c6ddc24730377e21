"""A nightly job that is left alone: what it counts, records, stops for and goes back to."""

import json
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import jarima
from jarima.cli.record import COUNTS
from tests.cluster.nights import MODEL, run
from tests.cluster.test_saved_folders import contents
from tests.samples import daily

pytestmark = [pytest.mark.optimised, pytest.mark.filterwarnings("ignore::jarima.SeriesWarning")]

DAYS = 120
SALES = np.random.default_rng(0).poisson(np.arange(50, 170, 10)[:, None], (12, DAYS + 30))
CONFIG = f"""
model = "{MODEL}"
horizon = 3
blank-exog = "zero"
save = "models"
keep = 2
output = "forecasts.parquet"
record = "run.json"
fail-on = {{ stale = 0.1, surprising = 0.5, new = 0.2 }}

[update]
model-file = "models"
"""


def rows_of(day):
    return daily(SALES[:, day : day + 1], day)


def recorded():
    return json.loads(Path("run.json").read_text())


def files():
    return {path: path.read_bytes() for path in [*Path("models").rglob("*.*"), Path("forecasts.parquet")]}


@pytest.fixture
def place(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("job.toml").write_text(CONFIG)
    daily(SALES[:, :DAYS]).write_csv("history.csv")


def test_broken_feeds_stop_the_job_and_a_night_can_be_undone(way, place, capsys):
    way.run(f"forecast {way.written(daily(SALES[:, :DAYS]), 'past')} --config job.toml")
    assert [recorded()[name] for name in COUNTS] == [12, 0, 0, 12, 0]
    before, models, rows = files(), contents(Path("models")), rows_of(DAYS)
    for name, feed, counts, named in [
        ("header", rows[:0], [12, 0, 12, 0, 0], "12 stale"),
        ("partial", rows[:2], [12, 2, 10, 0, 0], "10 stale"),
        ("cents", rows.with_columns(pl.col("y") * 100), [12, 12, 0, 0, 12], "12 surprising"),
    ]:
        way.run(f"update models {way.written(feed, name)} --config job.toml", status=3)
        *_, summary, error = capsys.readouterr().err.splitlines()
        assert named in summary and "past the share" in error and files() == before
        assert [recorded()[name] for name in COUNTS] == counts and recorded()["exit_status"] == 3

    rows = pl.concat([rows[1:], rows[:1].with_columns(pl.col("unique_id") + 99)])
    way.run(f"update models {way.written(rows, 'good')} --config job.toml")
    assert "11 updated, 1 stale, 1 new, 0 surprising" in capsys.readouterr().err
    record = recorded()
    assert record["examples"] == {"stale": ["0"], "new": ["99"], "surprising": []}
    assert (record["statuses"], record["device"], record["error"]) == (
        {"ok": 12, "one_point": 1},
        "cpu",
        None,
    )
    assert record["versions"]["jarima"] == jarima.__version__ and "1 one_point" in record["warnings"][0]
    assert 0 < record["timings"]["working"] < record["timings"]["total"]
    assert len(contents(Path("models"))) == 13 * 3
    run("rollback", "models")
    assert contents(Path("models")).equals(models)


@pytest.mark.slow
def test_thirty_ordinary_nights_stop_none(place):
    run("forecast", "history.csv", "--config", "job.toml")
    for day in range(DAYS, DAYS + 30):
        rows_of(day).write_csv("new.csv")
        run("update", "models", "new.csv", "--config", "job.toml")
        assert recorded()["updated"] == 12 and recorded()["surprising"] <= 1
    assert len(list(Path("models/versions").iterdir())) == 3


def test_one_file_of_models_is_guarded_too_and_lost_rows_are_not_taken_for_zeros(place, capsys):
    rare = daily(np.where(np.arange(DAYS) % 3 == 0, 1, np.nan)[None]).with_columns(pl.col("unique_id") + 99)
    pl.concat([daily(SALES[:, :DAYS]), rare]).write_csv("history.csv")
    run("forecast", "history.csv", "--horizon", 1, "--model", MODEL, "--absent", "zero", "--save", "m.jarima")
    before = Path("m.jarima").read_bytes()
    rows_of(DAYS)[:2].write_csv("new.csv")
    for command in ("update", "monitor"):
        run(command, "m.jarima", "new.csv", "--save", "m.jarima", "--fail-on", "stale=0.5", status=3)
        assert "3 updated, 10 stale" in capsys.readouterr().err and Path("m.jarima").read_bytes() == before


def test_a_status_stops_a_fit(place):
    daily(np.ones((2, 9))).write_csv("history.csv")
    run("forecast", "history.csv", "--config", "job.toml", "--fail-on", "constant=0.9", status=3)
    assert recorded()["statuses"] == {"constant": 2} and not Path("models").exists()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("forecast absent.csv --horizon 1", "absent.csv"),
        ("forecast history.csv --horizon none", "whole number"),
        ("forecast history.csv --horizon 1 --fail-on stail=0.1", "Did you mean stale"),
        ("forecast history.csv --horizon 1 --fail-on stale=10", "from 0 to below 1"),
        ("forecast history.csv --horizon 1 --save m.jarima --keep 1", "m.jarima is one file"),
        ("forecast history.csv --horizon 1 --keep 1", "--save"),
    ],
)
def test_a_run_that_is_refused_leaves_its_record(place, line, message):
    run(*line.split(), "--record", "run.json", status=2)
    assert message in recorded()["error"] and (recorded()["exit_status"], recorded()["series"]) == (2, None)


def test_the_record_of_an_earlier_run_is_gone_before_the_work_begins(place, monkeypatch):
    Path("run.json").write_text('{"exit_status": 0}')
    monkeypatch.setattr("jarima.cli.forecast.run", lambda _: 1 / (recorded()["exit_status"] is not None))
    with pytest.raises(ZeroDivisionError):
        run("forecast", "history.csv", "--config", "job.toml")
    assert recorded()["exit_status"] == 1 and "ZeroDivisionError" in recorded()["error"]


def test_a_record_takes_the_place_of_no_other_file(place):
    before = Path("history.csv").read_bytes()
    for horizon in (1, "none"):
        run("forecast", "history.csv", "--horizon", horizon, "--record", "history.csv", status=2)
    assert Path("history.csv").read_bytes() == before


def test_one_file_of_settings_serves_a_fit_with_regressors_and_its_updates(place, capsys):
    table = daily(SALES, price=np.arange(DAYS + 30) % 5)
    day = pl.int_range(pl.len()).over("unique_id")
    for name, rows in {"history": day < DAYS, "new": day == DAYS, "future": day >= DAYS}.items():
        table.filter(rows).write_csv(f"{name}.csv")
    event = '[[interventions]]\nname = "sale"\nds = "2022-02-01"\nkind = "pulse"\n'
    Path("job.toml").write_text(f'exog = ["price"]\nfuture = "future.csv"\n{CONFIG}{event}')
    run("forecast", "history.csv", "--config", "job.toml")
    run("update", "models", "new.csv", "--config", "job.toml")
    assert pl.read_parquet("forecasts.parquet")["ds"].min() == table["ds"][DAYS + 1]
    Path("job.toml").write_text(f'exog = ["price", "rain"]\n{CONFIG}')
    run("update", "models", "new.csv", "--config", "job.toml", status=2)
    assert "An update cannot change them" in capsys.readouterr().err
