"""Earlier forecasts against what happened."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal

import jarima
from tests.samples import daily

SALES = daily(np.random.default_rng(0).poisson(5, (3, 60)))
DAY = pl.int_range(pl.len()).over("unique_id")


@pytest.fixture(scope="module")
def earlier():
    past = (SALES.filter(stop > DAY) for stop in (50, 52, 58))
    return pl.concat(jarima.forecast(rows, 4, "naive", quantiles=0.9, cutoff_column=True) for rows in past)


@settings(max_examples=15)
@given(st.sets(st.integers(0, 35), max_size=20), st.sets(st.integers(150, 179), max_size=8))
def test_the_scores_are_those_of_a_plain_join(earlier, dropped, blank):
    forecasts = earlier.filter(~pl.int_range(36).is_in(dropped))
    data = SALES.with_columns(y=pl.when(~pl.int_range(180).is_in(blank)).then("y"))
    error, y = pl.col("forecast") - pl.col("y"), pl.col("y")
    joined = forecasts.join(data.drop_nulls(), ["unique_id", "ds"])
    joined = joined.with_columns(lead=(pl.col("ds") - pl.col("cutoff")).dt.total_days(), by=pl.lit("all"))
    wanted = {
        "n": pl.len(),
        "rmse": (error**2).mean().sqrt(),
        "wape": error.abs().sum() / y.sum(),
        "bias": error.sum() / y.sum(),
        "coverage-80": y.is_between(pl.col("forecast-lo-80"), pl.col("forecast-hi-80")).mean(),
        "coverage-q-90": (y <= pl.col("forecast-q-90")).mean(),
    }
    found = jarima.score(pl.concat([forecasts.with_columns(forecast=0.0), forecasts]), data)
    for by, key in {"all": "by", "lead": "lead", "series": "unique_id"}.items():
        expected = joined.group_by(key).agg(**wanted).sort(key)
        assert_frame_equal(found.filter(by=by).select(key, *wanted), expected, check_dtypes=False)


@pytest.mark.parametrize("lead_time", [None, 3])
def test_a_backtests_table_gets_the_backtests_scores(lead_time):
    past = jarima.evaluate(SALES, 4, ["naive", "seasonal_naive"], lead_time=lead_time)
    found = jarima.score(past.forecasts, SALES).filter(by="series").drop("by", "lead", "n")
    assert_frame_equal(found, past.scores.select(found.columns), check_exact=False)


def test_the_data_are_read_as_for_a_fit_and_the_result_is_of_their_kind(earlier):
    sparse = SALES.with_columns(y=pl.col("y") * (DAY != 51))
    found = jarima.score(earlier.to_pandas(), sparse.filter(DAY != 51).to_pandas(), absent="zero")
    assert_allclose(found["wape"], jarima.score(earlier, sparse)["wape"])
    assert jarima.score(earlier, SALES.with_columns(open=DAY != 51), available="open")["n"][0] == 27


def test_without_cutoffs_only_one_run_has_leads(earlier):
    one = earlier[:12]
    assert_frame_equal(jarima.score(one.drop("cutoff"), SALES), jarima.score(one, SALES))
    with pytest.raises(jarima.InputError, match="--cutoff-column"):
        jarima.score(earlier.drop("cutoff"), SALES)
    with pytest.raises(jarima.InputError, match="None of the forecasts has an outcome"):
        jarima.score(one, SALES.filter(DAY < 50))
    with pytest.warns(jarima.SeriesWarning, match="4 forecasts match no step .* '2' at"):
        jarima.score(one, SALES.filter(pl.col("unique_id") < 2))
