"""A planner's commands give what Python gives for one table, however the data come."""

from pathlib import Path

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import jarima
from tests.samples import daily

pytestmark = [pytest.mark.optimised, pytest.mark.filterwarnings("ignore::jarima.SeriesWarning")]

RANDOM, DAY = np.random.default_rng(0), pl.int_range(pl.len()).over("unique_id")
SALES = daily(RANDOM.poisson(20, (6, 90)) + 1, in_stock=RANDOM.random((6, 90)) > 0.03).with_columns(
    unique_id=pl.format("={}", "unique_id"),
    wait=pl.col("unique_id") % 3 + 2,
    markdown=pl.when(DAY % 9 == 0).then(2.0),
)
MODEL, READING = "arima(0,1,0)", {"available": "in_stock", "exog": "markdown", "blank_exog": "zero"}
ASKED = "--horizon 5 --quantiles 0.95 --lead-time wait"
FLAGS = f"--available in_stock --exog markdown --blank-exog zero {ASKED}"


def assert_written(**wanted):
    for name, table in wanted.items():
        assert_frame_equal(pl.read_parquet(f"{name}.parquet"), table, check_exact=False, check_dtypes=False)


def outputs(*names):
    return " ".join(f"--{name} {name}.parquet" for name in names)


def test_forecasts_sums_and_explanations_go_on_through_an_update_and_are_scored(way):
    past, new = SALES.filter(DAY < 80), SALES.filter(DAY.is_between(80, 81))
    fit, asked = (
        jarima.fit(past, MODEL, lead_time="wait", **READING),
        {"quantiles": 0.95, "cutoff_column": True},
    )
    SALES.drop("y", "in_stock").write_csv("future.csv")
    Path("earlier").mkdir()
    given = f"--future future.csv --cutoff-column {outputs('sums', 'explain')} --save models/"
    commands = [
        f"forecast {way.written(past, 'past')} --model {MODEL} {FLAGS} -o earlier/1.csv",
        f"update models {way.written(new, 'new')} {ASKED} -o earlier/2.csv",
    ]
    forecasts = []
    for command, own in zip(commands, (fit, fit.update(new)), strict=True):
        way.run(f"{command} {given}")
        assert_written(
            sums=own.forecast_sum(5, future=SALES, lead_time="wait", **asked), explain=own.explain(5, SALES)
        )
        forecasts.append(own.forecast(5, future=SALES, **asked))
    way.run(f"score earlier {way.written(SALES, 'all')} --available in_stock {outputs('output')}")
    assert_written(output=jarima.score(pl.concat(forecasts), SALES, available="in_stock"))


def test_a_backtest_compares_models_at_cutoffs_over_lead_times(way, capsys):
    models, cutoffs = ["mix(log naive,croston)", "average(28)"], ["2022-03-01", "2022-03-20"]
    given = f"--model mix(lognaive,croston) --model average(28) --cutoffs {','.join(cutoffs)}"
    way.run(f"backtest {way.written(SALES, 'all')} {FLAGS} {given} {outputs('output', 'sums', 'scores')}")
    asked = {"cutoffs": cutoffs, "quantiles": 0.95, **READING}
    sums = jarima.evaluate(SALES, 5, models, lead_time="wait", **asked)
    assert_written(output=jarima.backtest(SALES, 5, models, **asked), sums=sums.forecasts, scores=sums.scores)
    assert f"{sums.overall['wape'][1]:.4f}"[:-1] in capsys.readouterr().err


@pytest.mark.slow
def test_a_folder_with_totals_gives_what_one_table_gives(tmp_path):
    table = SALES.with_columns(state=pl.col("wait") > 2, y=pl.when(in_stock=1).then("y"))
    table.write_parquet(tmp_path / "all.parquet")
    asked = {"totals": ["state"], "cutoffs": ["2022-03-01", "2022-03-30"], "lead_time": 3, "exog": "in_stock"}
    parts = jarima.evaluate(tmp_path, 5, ["naive", "average(28)"], partitions=3, **asked)
    whole = jarima.evaluate(table, 5, ["naive", "average(28)"], **asked)
    for name in ("forecasts", "scores", "overall"):
        assert_frame_equal(getattr(parts, name), getattr(whole, name), check_exact=False)
    forecasts = jarima.forecast(table.filter(DAY < 80), 3, "naive", totals=["state"])
    wanted = jarima.score(forecasts, table, totals=["state"])
    assert_frame_equal(jarima.score(forecasts, tmp_path, totals=["state"]), wanted)
    assert len(wanted.filter(by="series")) == 9
