import datetime

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

import jarima
from tests.samples import AIRLINE, bounds, monthly, seasonal

DATA = monthly({"a": seasonal(0, 60), "b": seasonal(1, 50)})
COLUMNS = ["forecast", "forecast-lo-80", "forecast-hi-80", "forecast-lo-95", "forecast-hi-95"]


@pytest.mark.parametrize("data", [DATA, DATA.to_pandas(), DATA.to_arrow()], ids=["polars", "pandas", "arrow"])
def test_every_table_comes_back_in_the_kind_that_went_in(data):
    fit = jarima.fit(data, "arima(0,1,1)(0,1,1)")
    report = jarima.evaluate(data, 3, AIRLINE)
    expected = [
        (fit.forecast(3), ["unique_id", "ds", *COLUMNS], 6),
        (
            fit.summary(),
            [
                "unique_id",
                "model",
                "status",
                "message",
                "n",
                "n_used",
                "loglik",
                "aic",
                "aicc",
                "bic",
                "sigma2",
                "weight",
            ],
            2,
        ),
        (fit.coefficients(), ["unique_id", "term", "estimate", "std_error"], 4),
        (fit.residuals(), ["unique_id", "ds", "y", "fitted", "residual"], 110),
        (fit.simulate(3, paths=5), ["unique_id", "ds", "path", "y"], 30),
        (fit.candidates(), ["unique_id", "model", "weight", "loglik", "aicc", "sigma2"], 2),
        (report.forecasts, ["unique_id", "ds", "cutoff", "y", *COLUMNS], 18),
        (report.skipped, ["unique_id", "window", "n"], 0),
    ]
    for table, columns, rows in expected:
        assert type(table) is type(data)
        assert (list(table.column_names if isinstance(table, pa.Table) else table.columns), len(table)) == (
            columns,
            rows,
        )


def test_each_series_goes_on_from_its_own_last_date():
    dates = jarima.forecast(DATA, 2, AIRLINE)["ds"].to_list()
    assert dates == [datetime.date(*day, 1) for day in [(2005, 1), (2005, 2), (2004, 3), (2004, 4)]]


def test_arrays_and_a_pandas_series_give_the_same_numbers():
    y, expected = seasonal(0, 60), bounds(jarima.forecast(DATA, 4, AIRLINE))[:, :4]
    assert_allclose(bounds(jarima.forecast(y, 4, AIRLINE)), expected)
    assert_allclose(bounds(jarima.forecast(np.stack([y, y]), 4, AIRLINE))[:, 1], expected)
    series = pd.Series(y, pd.date_range("2000-01-31", periods=60, freq="ME"))
    table = jarima.forecast(series, 4, "arima(0,1,1)(0,1,1)")
    assert_allclose(bounds(table), expected)
    assert table["ds"][1] == pd.Timestamp("2005-02-28")


def test_any_level_quantile_and_horizon():
    fit = jarima.fit(DATA, AIRLINE)
    table = fit.forecast(40, level=99.5, quantiles=[0.0025])
    assert table.columns[2:] == ["forecast", "forecast-lo-99.5", "forecast-hi-99.5", "forecast-q-0.25"]
    assert_allclose(table["forecast-lo-99.5"], table["forecast-q-0.25"])
    assert_allclose(fit.forecast(1, level=None).drop("unique_id", "ds"), table[[0, 40], ["forecast"]])


def test_information_criteria():
    row = jarima.fit(DATA, AIRLINE).summary().row(0, named=True)
    assert (row["n"], row["n_used"]) == (60, 47)
    assert row["aicc"] == pytest.approx(-2 * row["loglik"] + 6 + 24 / 43)
    assert row["bic"] - row["aic"] == pytest.approx(3 * np.log(47) - 6)


def test_the_seed_decides_the_paths():
    fit = jarima.fit(DATA, AIRLINE)
    assert fit.simulate(3, seed=1).equals(fit.simulate(3, seed=1))
    assert not fit.simulate(3, seed=1).equals(fit.simulate(3, seed=2))


def test_progress_reaches_the_total():
    calls = []
    jarima.fit(DATA, AIRLINE, progress=lambda *call: calls.append(call))
    assert (calls[0], calls[-1]) == ((0, 2), (2, 2))


def test_a_batch_with_no_observation_at_all():
    with pytest.warns(jarima.SeriesWarning, match="2 empty"):
        fit = jarima.fit(np.full((2, 5), np.nan))
    assert np.isnan(bounds(fit.forecast(2))).all() and np.isnan(fit.simulate(2)).all()
    assert len(fit.coefficients()["term"]) == len(fit.candidates()["model"]) == 0
    assert np.isnan(fit.residuals()["fitted"]).all()


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"horizon": 0}, "horizon must be a whole number from 1"),
        ({"horizon": 2.5}, "got 2.5"),
        ({"horizon": "12"}, "got '12'"),
        ({"horizon": 10**9}, "to 100,000"),
        ({"level": [0.95]}, "percentage"),
        ({"level": 100}, "percentage"),
        ({"quantiles": [50]}, "between 0 and 1"),
        ({"point": "mode"}, "median, mean"),
        ({"optimizer": "adam"}, "optax"),
        ({"season": 1, "model": "arima(0,1,1)(0,1,1)"}, "no season"),
        ({"target": "sales"}, "sales"),
        ({"exog": ["price"], "model": "arima(0,1,0)"}, "future"),
    ],
)
def test_a_mistake_is_refused_with_its_cause(keywords, cause):
    with pytest.raises(jarima.InputError, match=cause):
        jarima.forecast(DATA.with_columns(price=pl.col("y").sin()), **{"horizon": 3} | keywords)
