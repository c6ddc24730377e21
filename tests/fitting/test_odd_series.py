import warnings
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jarima
from tests.samples import AIRLINE, MODELS, bounds, monthly, right_aligned, seasonal

pytestmark = [
    pytest.mark.slow,
    pytest.mark.optimised,
    pytest.mark.filterwarnings("ignore::jarima.SeriesWarning"),
]
T, NOISE, _ = np.arange(1.0, 91), np.random.default_rng(0).normal(size=90), np.nan
SERIES = {
    "healthy": seasonal(0),
    "fives": [5] * 40,
    "zeros": [0] * 40,
    "fives with gaps": [_, 5, 5, _, 5, _],
    "almost fives": [5] * 39 + [5.1],
    "line": 3 * T[:50],
    "almost a line": 3 * T[:50] + 1e-13 * (T[:50] == 7),
    "pattern": list(range(1, 13)) * 4,
    "one sale": 40.0 * (T == 9),
    "jump": [0] * 26 + [2, 95],
    "one point": [812],
    "two points": [3, 1],
    "three points": [30, 10, 25],
    "four points": [210000, 198000, 305000, 290000],
    "13 points": seasonal(1, 13),
    "14 points": seasonal(1, 14),
    "25 points": seasonal(1, 25),
    "missing": [_] * 20,
    "gaps": [4, 6, _, 7, 5, _, _, 8, 6, 7],
    "gaps at the ends": [_, _, *seasonal(2, 50), _, _, _],
    "no january": np.where(np.arange(72) % 12 == 0, _, seasonal(3)),
    "infinite": np.where(T[:60] == 30, np.inf, seasonal(4, 60)),
    "large level": 1e9 + NOISE[:60],
    "noise": 50 + 4 * NOISE[:60],
    "fall": np.maximum(np.linspace(60, 1, 40) + NOISE[:40], 0.5),
    "wild value": np.where(T[:60] == 30, 1e6, seasonal(4, 60)),
}
SANE = [name for name in SERIES if name not in ("missing", "line", "almost a line")]


@cache
def results(model):
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        fit = jarima.fit(monthly(SERIES), model)
        forecasts = {name: bounds(rows) for (name,), rows in fit.forecast(12).group_by("unique_id")}
    return fit, forecasts, {row["unique_id"]: row for row in fit.summary().to_dicts()}, heard


@pytest.mark.parametrize("model", MODELS)
class TestEveryModel:
    def test_forecasts_are_sane(self, model):
        for name in SANE:
            values, y = results(model)[1][name], np.array(SERIES[name], float)
            low, high = y[np.isfinite(y)].min(), y[np.isfinite(y)].max()
            reach = (high - low) * (12 if name == "jump" else 2)
            assert np.isfinite(values).all() and (np.diff(values, axis=0) >= 0).all(), name
            assert low - reach <= values[2].min() and values[2].max() <= high + reach, name

    def test_statuses(self, model):
        summary = results(model)[2]
        expected = {"fives": "constant", "zeros": "constant", "fives with gaps": "constant", "healthy": "ok"}
        expected |= {
            "one point": "one_point",
            "two points": "too_short",
            "missing": "empty",
            "infinite": "infinite",
        }
        assert {name: summary[name]["status"] for name in expected} == expected
        assert all((row["status"] == "ok") == (row["message"] == "") for row in summary.values())

    def test_constants_are_repeated_and_an_empty_series_has_no_values(self, model):
        fit, forecasts, *_ = results(model)
        for name, value in {"fives": 5, "zeros": 0, "one point": 812}.items():
            assert (forecasts[name] == value).all()
        assert fit.residuals().filter(unique_id="fives")["fitted"].to_list() == [5] * 40
        assert fit.coefficients().filter(unique_id="fives").select("term", "estimate").rows() == [("mean", 5)]
        assert np.isnan(forecasts["missing"]).all()
        assert fit.simulate(2, paths=3).filter(unique_id="missing")["y"].null_count() == 6

    def test_exact_patterns_go_on(self, model):
        forecasts = results(model)[1]
        for name in ("line", "almost a line"):
            assert_allclose(forecasts[name], np.tile(3 * T[50:62], (5, 1)), rtol=1e-9)
        assert_allclose(forecasts["pattern"], np.tile(T[:12], (5, 1)), rtol=1e-9)

    def test_levels_and_spreads(self, model):
        forecasts = results(model)[1]
        assert 5 - 1e-3 <= forecasts["almost fives"][2].min() <= forecasts["almost fives"][2].max() <= 5.2
        assert 3 < np.ptp(forecasts["large level"][:, 0]) < 6
        assert_allclose(forecasts["noise"][2], 50, atol=2 if model != AIRLINE else 8)
        assert forecasts["four points"][2].min() > 150000
        assert forecasts["three points"][2].min() > 10

    def test_one_warning_and_the_healthy_series_is_untouched(self, model):
        _, forecasts, _, heard = results(model)
        assert [type(warning.message) for warning in heard] == [jarima.SeriesWarning]
        assert_allclose(
            forecasts["healthy"], bounds(jarima.forecast(SERIES["healthy"], 12, model, season=12)), rtol=1e-10
        )


def test_the_airline_model_names_what_stood_in_for_it():
    summary = results(AIRLINE)[2]
    for name, simpler in {"13 points": "arima(0,1,1)", "25 points": "arima(0,1,1)(0,1,0)[12]"}.items():
        assert (summary[name]["status"], summary[name]["model"]) == ("too_short", simpler)
        assert simpler in summary[name]["message"]
    assert summary["no january"]["status"] == "unidentified"


def test_auto_keeps_series_that_were_never_negative_so():
    forecasts = results("auto")[1]
    assert all(np.nanmin(values, initial=0) >= 0 for values in forecasts.values())
    assert forecasts["one sale"][2].max() < 1
    assert jarima.forecast(SERIES["fall"], 12, "auto(negative=true)", season=12)["forecast"][-1] < 0


def odd_series(rng):
    n = int(rng.choice([rng.integers(1, 12), rng.integers(12, 30), rng.integers(30, 90)]))
    t, e = np.arange(n), rng.normal(size=n)
    y = [
        e,
        e.cumsum().cumsum(),
        rng.poisson(0.2, n) * 1.0,
        np.exp(e.cumsum()),
        np.where(t > rng.integers(n), 5 + e, 0),
        rng.normal(size=12)[t % 12] + 1e-9 * e * rng.integers(2),
        1.5**t,
        (-1.0) ** t,
        rng.standard_cauchy(n),
        1.0 * t**2 + rng.integers(2) * 1e-7 * e,
    ][rng.integers(10)]
    y = (y + rng.choice([0, 0, 1e6])) * 10.0 ** rng.choice([0, 0, -30, -9, 12, 100])
    y[rng.random(n) < rng.choice([0, 0, 0, 0, 0.1, 0.7])] = rng.choice([np.nan, np.inf])
    return y


@pytest.mark.parametrize("model", [*MODELS, "boxcox " + AIRLINE])
def test_thousands_of_odd_series_get_finite_ordered_forecasts(model):
    rng = np.random.default_rng(len(model))
    y = right_aligned([odd_series(rng) for _ in range(2000)])
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        values = bounds(jarima.forecast(y, 24, model, season=12))
    observed = np.isfinite(y).any(1)
    assert (np.isfinite(values).all((0, 2)) == observed).all()
    assert (np.diff(values[:, observed], axis=0) >= 0).all()
