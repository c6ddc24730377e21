from datetime import date

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal
from scipy.stats import norm

import jarima
from jarima.backtesting.scores import NaiveBenchmark
from jarima.data.panel import Panel
from tests.samples import AIRLINE, MODELS, bounds, monthly, months, seasonal

Y = seasonal(0, 80)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("refit", [True, False])
def test_each_window_equals_a_forecast_from_its_past(model, refit):
    table = jarima.backtest(monthly({"a": Y}), 6, model, windows=3, step=4, refit=refit)
    for window, stop in enumerate([66, 70, 74]):
        rows, fit = (
            table[6 * window : 6 * window + 6],
            jarima.fit(Y[: stop if refit else 66], model, season=12),
        )
        fit = fit if refit or stop == 66 else fit.update(Y[66:stop])
        assert_allclose(bounds(rows), bounds(fit.forecast(6)), rtol=1e-9)
        assert_allclose(rows["y"], Y[stop : stop + 6])
        assert (rows["ds"].to_numpy() == months(stop, 6)).all()
        assert (rows["cutoff"].to_numpy() == months(stop - 1, 1)).all()


@pytest.mark.parametrize("refit", [True, False])
def test_windows_that_are_too_short_are_skipped_and_reported(refit):
    data = monthly({"long": Y, "short": Y[:40], "tiny": Y[:5]})
    with pytest.warns(jarima.SeriesWarning, match="5 of 9 windows .* 2 series"):
        report = jarima.evaluate(data, 12, AIRLINE, refit=refit)
    assert report.skipped.rows() == [
        ("short", 1, 4),
        ("short", 2, 16),
        ("tiny", 1, 0),
        ("tiny", 2, 0),
        ("tiny", 3, 0),
    ]
    assert report.forecasts["unique_id"].to_list() == ["long"] * 36 + ["short"] * 12
    with pytest.raises(jarima.InputError, match="No series is long enough"):
        jarima.backtest(Y[:5], 12, AIRLINE, refit=refit)


def test_a_dummy_that_is_zero_in_early_windows():
    promotion = np.isin(np.arange(80), [70, 77])
    table = jarima.backtest(monthly({"a": Y + 30 * promotion}, x=promotion), 6, AIRLINE, exog="x")
    assert table["forecast"].null_count() == 0
    assert abs(table["y"] - table["forecast"])[-3] < 10


def test_scores_equal_their_definitions():
    y = Y.copy()
    y[75] = np.nan
    report = jarima.evaluate(monthly({"a": y, "b": seasonal(1, 80)}), 12, AIRLINE, windows=1)
    rows = report.forecasts.filter(unique_id="a").drop_nulls()
    outcome, (low, low80, point, high80, high) = rows["y"].to_numpy(), bounds(rows)
    error, scale, sd = abs(outcome - point), abs(y[12:68] - y[:56]).mean(), (high - point) / norm.ppf(0.975)
    z = error / sd
    expected = {
        "mae": error.mean(),
        "rmse": np.sqrt((error**2).mean()),
        "smape": (200 * error / (abs(outcome) + abs(point))).mean(),
        "mase": error.mean() / scale,
        "msis": (
            high - low + 40 * np.clip(low - outcome, 0, None) + 40 * np.clip(outcome - high, 0, None)
        ).mean()
        / scale,
        "coverage-80": ((low80 <= outcome) & (outcome <= high80)).mean(),
        "coverage-95": ((low <= outcome) & (outcome <= high)).mean(),
        "crps": (sd * (z * (2 * norm.cdf(z) - 1) + 2 * norm.pdf(z) - 1 / np.sqrt(np.pi))).mean(),
    }
    expected |= {"wape": error.sum() / outcome.sum(), "bias": (point - outcome).sum() / outcome.sum()}
    ours, naive = report.scores.filter(unique_id="a").drop("unique_id", "model").to_dicts()
    assert ours == pytest.approx(expected, rel=2e-3)
    assert naive["mae"] == pytest.approx(np.nanmean(abs(y[68:] - y[56:68])))
    means = report.scores.group_by("model", maintain_order=True).agg(pl.exclude("unique_id").mean())
    assert report.overall["model"].to_list() == [AIRLINE, "seasonal naive"]
    assert_allclose(report.overall.drop("model", "wape", "bias"), means.drop("model", "wape", "bias"))
    both = report.forecasts.drop_nulls()
    assert report.overall["wape"][0] == pytest.approx(
        abs(both["y"] - both["forecast"]).sum() / both["y"].sum()
    )


def test_the_naive_forecast_steps_back_over_gaps_and_repeats_the_last_value_of_a_short_series():
    values = np.array([1, 2, np.nan, 4, np.nan, np.nan, 7, 9])
    naive = NaiveBenchmark(Panel(values, np.array([0, 6, 8]), np.zeros((8, 0)), season=3), 4)
    assert naive.centre.tolist() == [[4, 2, 4, 4], [9, 9, 9, 9]]
    assert_allclose(naive.sd[1], 2 * np.sqrt([1, 2, 3, 4]))


@pytest.mark.parametrize("refit", [True, False])
def test_cutoffs_are_dates_for_every_series_and_may_lie_near_its_end(refit):
    data = pl.concat([monthly({"long": Y, "ended": Y[:66]}), monthly({"late": Y[:15]}, 65)])
    cutoffs = [date(2005, 11, 30), "2005-04-01"]  # The steps 70 and 63.
    with pytest.warns(jarima.SeriesWarning, match="2 of 6 windows"):
        found = jarima.evaluate(data, 4, "naive", cutoffs=cutoffs, refit=refit)
    assert found.skipped.select("unique_id", "window").rows() == [("ended", 2), ("late", 1)]
    firsts = found.forecasts.gather_every(4)
    assert (firsts["cutoff"].to_numpy() == months(0, 80)[[63, 70, 63, 70]]).all()
    assert_allclose(firsts["forecast"], Y[[63, 5, 63, 70]])
    assert found.forecasts["y"][:4].to_list() == [Y[64], Y[65], None, None]
    assert_allclose(jarima.backtest(Y, 2, "naive", cutoffs=[70])["y"], Y[71:73])


def test_models_are_compared_on_the_windows_that_all_of_them_can_fit():
    data, models = monthly({"a": Y, "b": Y[:20]}), ["naive", "seasonal_naive"]
    with pytest.warns(jarima.SeriesWarning, match="1 of 4 windows"):
        found = jarima.evaluate(data, 6, models, 2, quantiles=[0.9])
    assert found.overall["model"].to_list() == models
    with pytest.raises(jarima.InputError, match="several models"):
        jarima.plot.backtest(found)
    for model in models:
        rows = found.forecasts.filter(model=model, unique_id="a").drop("model")
        assert_frame_equal(rows, jarima.backtest(monthly({"a": Y}), 6, model, 2, quantiles=[0.9]))
        over, own = rows["y"] - rows["forecast-q-90"], found.scores.filter(model=model).row(0, named=True)
        assert own["quantile-loss-90"] == pytest.approx(np.maximum(0.9 * over, -0.1 * over).mean())
        assert own["coverage-q-90"] == (over <= 0).mean()
        assert len(found.forecasts.filter(model=model, unique_id="b")) == 6


def test_a_lead_time_gives_the_sums_that_a_fit_would_and_their_scores():
    y = Y.copy()
    y[76] = np.nan
    data = monthly({"a": y, "b": y + 50}).with_columns(
        wait=pl.col("unique_id").replace_strict({"a": 2, "b": 14})
    )
    found = jarima.evaluate(data, 14, "seasonal_naive", 2, lead_time="wait")
    assert found.forecasts["y"].to_list() == pytest.approx(
        [y[52:54].sum(), y[66:68].sum(), 700 + y[52:66].sum(), None]
    )
    fit = jarima.fit(data.filter(pl.col("ds") < months(66, 1)[0]), "seasonal_naive", lead_time="wait")
    wanted = fit.forecast_sum(14, lead_time="wait", cutoff_column=True)
    assert_frame_equal(found.forecasts.gather_every(2, 1).drop("y"), wanted, check_exact=False)
    # The reference is worked out apart, in NumPy.
    assert_allclose(*(found.scores.gather_every(2, k).drop("unique_id", "model") for k in range(2)))


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"model": ["naive", "naive"]}, "each of them once"),
        ({"cutoffs": ["2030-01-01"]}, "No cutoff has"),
        ({"cutoffs": ["soon"]}, "The cutoffs do not suit"),
        ({"cutoffs": []}, "number of cutoffs"),
        ({"cutoffs": ["2003-01-01"], "step": 2}, "leave out step"),
        ({"lead_time": 7}, "from 1 to the horizon"),
        ({"lead_time": "wait"}, "no column 'wait'"),
        ({"quantiles": [95]}, "between 0 and 1"),
    ],
)
def test_mistakes_are_refused(keywords, message):
    with pytest.raises(jarima.InputError, match=message):
        jarima.backtest(monthly({"a": Y}), 6, **{"model": "naive"} | keywords)
