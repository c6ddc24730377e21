from datetime import date
from pathlib import Path

import pytest

import jarima
from jarima import datasets


@pytest.fixture
def saved(run):
    Path("new.csv").write_text("unique_id,ds,y\nairline,1961-01-01,450\n")
    assert run("forecast sales.csv --horizon 1 --model arima(0,1,0) --save m.jarima").status == 0
    return Path("m.jarima")


@pytest.mark.parametrize("flags", ["", "--refit"])
def test_update_forecasts_from_the_new_row_and_leaves_the_model(run, saved, flags):
    before = saved.read_bytes()
    table = run(f"update m.jarima new.csv --horizon 1 {flags}").table
    assert table.row(0)[:3] == ("airline", date(1961, 2, 1), pytest.approx(450))
    assert saved.read_bytes() == before


def test_save_may_replace_the_model(run, saved):
    assert run("update m.jarima new.csv --save m.jarima --no-history")[:2] == (0, "")
    assert jarima.load(saved).forecast(1)["ds"].to_list() == [date(1961, 2, 1)]


def test_a_model_saved_from_pandas(run, saved):
    expected = run("update m.jarima new.csv --horizon 1").table
    jarima.fit(datasets.load("airline", backend="pandas"), "arima(0,1,0)").save(saved)
    assert run("update m.jarima new.csv --horizon 1").table["forecast"].equals(expected["forecast"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("m.jarima new.csv", "--horizon"),
        ("m.jarima new.csv --horizon 1 --output m.jarima", "overwritten"),
        ("absent.jarima new.csv --horizon 1", "absent.jarima"),
        ("sales.csv new.csv --horizon 1", "sales.csv"),
    ],
)
def test_refusals(run, saved, arguments, message):
    outcome = run(f"update {arguments}")
    assert outcome.status == 2
    assert message in outcome.err
