"""Holidays, categories, blanks, further interventions and bounds, through the verbs."""

from datetime import date

import holidays
import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal

import jarima
from tests.samples import bounds, monthly

MEAN = "arima(0,0,0)"
NOISE = np.random.default_rng(0).normal(size=150)


def days(y, **columns):
    stamps = pl.date_range(date(2023, 1, 1), date(2030, 1, 1), eager=True)[: len(y)]
    return pl.DataFrame({"ds": stamps, "y": y, **columns})


@pytest.mark.slow
def test_a_holiday_is_learnt_reported_and_forecast(tmp_path):
    table = days(100 + np.resize(NOISE, 600))
    shut = [day for day, name in holidays.US(years=range(2023, 2026)).items() if name == "Memorial Day"]
    table = table.with_columns(y=pl.col("y") - 40 * pl.col("ds").is_in(shut))
    jarima.fit(table[:200], MEAN, holidays="US").save(tmp_path / "fit.jarima")
    fit = jarima.load(tmp_path / "fit.jarima").update(table[200:])
    assert fit.statuses() == {"ok": 1}  # although it never saw a Christmas
    assert fit.effects().filter(term="Memorial Day")["effect"].item() == pytest.approx(-40, abs=3)
    assert fit.forecast(365).filter(pl.col("forecast") < 80)["ds"].to_list() == [date(2025, 5, 26)]
    assert "Christmas Day" in fit.update(table[:0], refit=True).effects()["term"]


def test_a_blank_regressor_gives_a_status_only_once_the_series_sells():
    price = np.r_[[np.nan] * 10, NOISE[:50]]
    table = monthly({"late": np.r_[np.zeros(10), 9 + NOISE[50:100]], "torn": 9 + NOISE[:60]})
    with pytest.warns(jarima.SeriesWarning, match="1 blank_regressor"):
        fit = jarima.fit(table.with_columns(price=np.tile(price, 2)), MEAN, exog="price")
    assert fit.summary().select("status", "n").rows() == [("ok", 50), ("blank_regressor", 50)]


def test_further_interventions():
    def pulse(step, name="sale"):
        return {"name": name, "ds": step, "kind": "pulse"}

    y = 20 + NOISE[:60] + 9 * np.isin(np.arange(60), [10, 30, 55])
    early = jarima.fit(y[:50], MEAN, interventions=[pulse(10), pulse(30)])
    knowing = jarima.fit(y[:50], MEAN, interventions=[pulse(10), pulse(30), pulse(55), pulse(62)])
    further = [pulse(30), {"name": "sale", "ds": 55}, pulse(62)]
    assert_allclose(bounds(early.forecast(15, interventions=further)), bounds(knowing.forecast(15)))
    assert_allclose(early.simulate(15, 2, interventions=further), knowing.simulate(15, 2))
    later = early.update(y[50:], interventions=further)
    assert_allclose(bounds(later.forecast(5)), bounds(knowing.update(y[50:]).forecast(5)))

    for given, message in ((pulse(55, "fair"), "no intervention 'fair'"), (pulse(20), "falls on 20")):
        with pytest.raises(jarima.InputError, match=f"{message}.*refit=True"):
            early.update(y[50:], interventions=given)
    refitted = jarima.fit(y[:50], MEAN).update(y[50:], refit=True, interventions=[pulse(10), pulse(62)])
    fresh = jarima.fit(y, MEAN, interventions=[pulse(10), pulse(62)])
    assert_allclose(bounds(refitted.forecast(5)), bounds(fresh.forecast(5)))


def test_bounds_hold_in_every_verb(tmp_path):
    table, model = monthly({"a": np.linspace(55, 98, 36) + NOISE[:36] / 2}), "arima(0,1,1)"
    free, fit = jarima.fit(table, model), jarima.fit(table[:30], model, bounds=(90, 100))
    assert "bounds=(0, 100)" in free.notes[-1]
    assert_allclose(
        bounds(jarima.forecast(table, 12, model, bounds=(None, 100))), bounds(free.forecast(12)).clip(max=100)
    )
    fit.save(tmp_path / "fit.jarima")
    for refit in (False, True):
        later = jarima.load(tmp_path / "fit.jarima").update(table[30:].with_columns(pl.col("y") - 9), refit)
        past = jarima.backtest(table, 6, model, refit=refit, point="mean", bounds=(90, 100))
        for values in (
            bounds(later.forecast(12)),
            later.simulate(12)["y"].to_numpy(),
            bounds(past.drop("cutoff", "y")),
        ):
            assert values.min() == pytest.approx(90)
            assert values.max() <= 100


@pytest.mark.parametrize("limits", [(1, 1), (5, 0), 100, (0, np.nan), ("0", "1"), (0, 1, 2)])
def test_bad_bounds(limits):
    with pytest.raises(jarima.InputError, match="lower limit and a higher"):
        jarima.fit(NOISE, bounds=limits)


@pytest.mark.slow
def test_a_folder_is_read_as_one_table(tmp_path):
    levels = {"a": ["none", "radio"], "b": ["flyer", "radio", "tv"]}
    table = pl.concat(
        days(50 + NOISE, advert=np.resize(own, 150)).with_columns(unique_id=pl.lit(name), land=pl.lit(code))
        for (name, own), code in zip(levels.items(), ["US", "FR"], strict=True)
    )
    past, future = (
        table.filter(side) for side in (pl.col("ds") < date(2023, 5, 1), pl.col("ds") >= date(2023, 5, 1))
    )
    (tmp_path / "in").mkdir()
    past.write_parquet(tmp_path / "in" / "rows.parquet")
    keywords = {"exog": "advert", "future": future, "holidays": "land", "bounds": (49, 51)}
    found = jarima.forecast(tmp_path / "in", 30, MEAN, partitions=2, **keywords)
    assert_frame_equal(found, jarima.forecast(past, 30, MEAN, **keywords))
