from datetime import date
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import jarima


def test_percentages_get_a_note_and_then_keep_their_bounds(run):
    months = pl.date_range(date(2022, 1, 1), date(2024, 12, 1), "1mo", eager=True).dt.strftime("%Y-%m")
    coverage = [f"{y:.1f}%" for y in np.linspace(55, 98, 36) + np.sin(np.arange(36.0) ** 2) / 2]
    pl.DataFrame({"month": months, "coverage": coverage}).write_csv("percent.csv")
    line = "forecast percent.csv --horizon 12 --model arima(0,1,1)"
    free = run(line)
    assert "--bounds 0 100" in free.err
    assert free.table["forecast-hi-95"].max() > 100

    Path("settings.toml").write_text("bounds = [-inf, 100]")
    for flags in ("--bounds 0 100", "--bounds -inf 100", "--config settings.toml"):
        held = run(f"{line} {flags}")
        assert (held.table["forecast-hi-95"].max(), "--bounds" in held.err) == (100, False)


@pytest.mark.parametrize("model", ["arima(0,0,0)", pytest.param("auto", marks=pytest.mark.slow)])
def test_a_category_as_a_regressor(run, model):
    rng = np.random.default_rng(0)
    which = rng.integers(3, size=40)
    y, advert = (
        np.array([50, 60, 75])[which] + rng.normal(size=40),
        np.array(["none", "flyer", "radio"])[which],
    )
    pl.DataFrame({"ds": range(40), "y": y, "advert": advert}).write_csv("adverts.csv")
    line = f"forecast adverts.csv --horizon 3 --model {model} --exog advert --future future.csv"
    for future, expected in (("none none none", [50] * 3), ("radio tv flyer", [75, 50, 60])):
        pl.DataFrame({"ds": range(40, 43), "advert": future.split()}).write_csv("future.csv")
        outcome = run(line)
        assert outcome.table["forecast"].to_list() == pytest.approx(expected, abs=1.5)
        assert outcome.err.count("never saw 'tv'") == ("tv" in future)


def test_update_takes_further_interventions(run):
    y = 20 + 9 * (np.arange(50) == 10) + np.sin(np.arange(50.0) ** 2)
    pl.DataFrame({"ds": range(50), "y": y}).write_csv("all.csv")
    Path("first.csv").write_text("name,ds,kind\nsale,10,pulse\n")
    Path("next.csv").write_text("name,ds\nsale,51\n")
    assert (
        run(
            "forecast all.csv --horizon 1 --model arima(0,0,0) --interventions first.csv --save m.jarima"
        ).status
        == 0
    )
    later = run("update m.jarima all.csv --horizon 3 --interventions next.csv").table
    assert later["forecast"].to_list() == pytest.approx([20, 29, 20], abs=1.5)


@pytest.mark.slow
def test_a_regressor_out_of_range_is_in_the_summary_but_is_not_saved(run):
    rng = np.random.default_rng(0)
    price = rng.uniform(9, 10, 100)
    table = pl.DataFrame({"ds": range(100), "y": rng.normal(300 - 20 * price), "price": price})
    table.write_csv("prices.csv")
    pl.DataFrame({"ds": [100], "price": [2.0]}).write_csv("future.csv")
    files = "--future future.csv --summary summary.csv --save fit.jarima"
    done = run(f"forecast prices.csv --horizon 1 --model direct --exog price {files}")
    assert (
        122 < done.table["forecast"][0] < 132
    )  # The line gives 120 at the lowest price, and 260 at this one.
    assert "1 out_of_range" in done.err
    assert pl.read_csv("summary.csv")["status"][0] == "out_of_range"
    assert jarima.load("fit.jarima").statuses() == {"ok": 1}
