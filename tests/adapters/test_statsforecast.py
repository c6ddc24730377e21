import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsforecast import StatsForecast
from statsforecast.models import Naive
from statsforecast.utils import ConformalIntervals
from utilsforecast.evaluation import evaluate
from utilsforecast.losses import coverage, mae, rmse

import jarima
from jarima.adapters.statsforecast import Jarima
from tests.samples import AIRLINE, seasonal

COLUMNS = ["", "-lo-95", "-lo-80", "-hi-80", "-hi-95"]


@pytest.fixture(scope="module")
def table():
    months = pd.date_range("2010-01-01", periods=len(seasonal(0)), freq="MS")
    parts = [{"unique_id": name, "ds": months, "y": seasonal(seed)} for seed, name in enumerate("ab")]
    return pd.concat(map(pd.DataFrame, parts), ignore_index=True)


def assert_same(theirs, ours):
    assert_allclose(
        theirs[[f"Jarima{c}" for c in COLUMNS]], ours[[f"forecast{c}" for c in COLUMNS]], rtol=1e-6
    )


def test_forecasts_are_jarimas_own_by_every_route(table):
    runner, own = StatsForecast([Jarima(AIRLINE, 12)], "MS"), jarima.fit(table, AIRLINE)
    assert_same(runner.forecast(df=table, h=4, level=[80, 95], fitted=True), own.forecast(4))
    inside = runner.forecast_fitted_values().dropna()
    assert_allclose(inside["Jarima"], own.residuals()["fitted"].dropna(), rtol=1e-6)
    assert inside["y"].between(inside["Jarima-lo-80"], inside["Jarima-hi-80"]).mean() == pytest.approx(
        0.8, abs=0.08
    )
    assert_same(runner.fit(table).predict(4, level=[95, 80]), own.forecast(4))
    for refit in (True, False):
        rolled = runner.cross_validation(4, table, n_windows=2, step_size=4, level=[80, 95], refit=refit)
        assert_same(rolled, jarima.backtest(table, 4, AIRLINE, 2, refit=refit))


def test_regressors_are_passed_on(table):
    priced = table.assign(price=np.random.default_rng(0).normal(size=len(table)))
    past, future = priced.groupby("unique_id").head(-4), priced.groupby("unique_id").tail(4).drop(columns="y")
    found = StatsForecast([Jarima("arima(0,1,1)")], "MS").forecast(df=past, h=4, X_df=future, level=[80, 95])
    assert_same(found, jarima.forecast(past, 4, "arima(0,1,1)", exog="price", future=future))


TWO_JOBS = """
import sys, pandas as pd
from statsforecast import StatsForecast
from statsforecast.models import Naive
from jarima.adapters.statsforecast import Jarima
table, runner = pd.read_parquet(sys.argv[1]), StatsForecast([Jarima(sys.argv[2], 12)], "MS", 2, Naive())
before = runner.forecast(df=table, h=4, level=[80, 95])
runner.n_jobs = 1
runner.forecast(df=table, h=4)  # This starts JAX, whose threads the next processes lack.
runner.n_jobs = 2
pd.concat([before, runner.fit(table).predict(4, level=[80, 95])]).to_parquet(sys.argv[1])
"""


@pytest.mark.slow
def test_two_jobs_give_jarimas_numbers_before_and_after_jax_has_started(table, tmp_path):
    table.to_parquet(path := tmp_path / "table.parquet")
    subprocess.run([sys.executable, "-c", TWO_JOBS, path, AIRLINE], check=True, timeout=300)
    assert_same(pd.read_parquet(path), pd.concat([jarima.forecast(table, 4, AIRLINE)] * 2))


def test_a_fallback_does_not_stand_in_unannounced(table):
    with pytest.raises(jarima.InputError, match="not understood"):
        Jarima("arima(0,1")
    runner = StatsForecast([Jarima(AIRLINE, 12)], "MS", fallback_model=Naive())
    with pytest.warns(jarima.SeriesWarning, match="is infinite.*the column Jarima has its numbers"):
        runner.fit(table.assign(price=np.inf))


@pytest.mark.parametrize("method", ["conformal_distribution", "conformal_error"])
def test_conformal_intervals_of_a_random_walk_are_those_of_statsforecasts_naive(table, method):
    def runner():
        return StatsForecast([Jarima("arima(0,1,0)"), Naive()], "MS")

    wanted = ConformalIntervals(n_windows=3, h=4, method=method)
    for found in (
        runner().forecast(df=table, h=4, level=[80, 95], prediction_intervals=wanted),
        runner().fit(table, prediction_intervals=wanted).predict(4, level=[80, 95]),
    ):
        assert_allclose(
            found[[f"Jarima{c}" for c in COLUMNS]], found[[f"Naive{c}" for c in COLUMNS]], rtol=1e-6
        )


def test_utilsforecast_scores_a_backtest_as_it_is(table):
    ours = jarima.evaluate(table, 4, AIRLINE, 1)
    theirs = evaluate(ours.forecasts, [mae, rmse, coverage], models=["forecast"], level=[80])
    wanted = ours.scores[ours.scores["model"] == AIRLINE]
    for their_name, our_name in (("mae", "mae"), ("rmse", "rmse"), ("coverage_level80", "coverage-80")):
        assert_allclose(theirs[theirs["metric"] == their_name]["forecast"], wanted[our_name])


def test_the_device_reaches_every_fit_and_a_wrong_one_is_refused_at_once(monkeypatch):
    def on_the_cpu(*arguments, device, **keywords):
        asked.append(device)
        return fit(*arguments, device="cpu", **keywords)

    asked, fit = [], jarima.fit
    monkeypatch.setattr(jarima, "fit", on_the_cpu)
    Jarima(AIRLINE, 12, prediction_intervals=ConformalIntervals(2, 3), device="gpu").fit(seasonal(0))
    assert asked == ["gpu"] * 3
    with pytest.raises(jarima.InputError, match="The device must be"):
        Jarima(device="cuda")
