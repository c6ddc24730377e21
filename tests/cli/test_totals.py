from pathlib import Path

import polars as pl
from polars.testing import assert_frame_equal

from tests.reconcile.test_totals import assert_adds_up, sales


def test_totals_through_flags_settings_and_updates(run):
    sales().filter(pl.col("ds") < 35).write_csv("early.csv")
    sales().write_csv("all.csv")
    flags = "--horizon 2 --model arima(0,0,0) --save fit.jarima"
    first = run(f"forecast {flags} --totals state state,store item early.csv").table
    Path("run.toml").write_text('id = ["store", "item"]\ntotals = [["state"], ["state", "store"], "item"]')
    assert_frame_equal(run(f"forecast early.csv {flags} --config run.toml").table, first)
    later = run("update fit.jarima all.csv --horizon 2").table
    assert (later["ds"].min(), len(later)) == (40, len(first))
    assert_adds_up(later, "forecast", "ds")


def test_labels_before_years_may_be_summed_over(run):
    Path("rows.csv").write_text("area,town,2020,2021,2022\nN,a,1,3,2\nN,b,2,5,5\nS,c,7,4,1\n")
    table = run("forecast rows.csv --horizon 1 --model arima(0,0,0) --totals area").table
    assert table["unique_id"].to_list() == ["total", "area=N", "area=S", "a/N", "b/N", "c/S"]
