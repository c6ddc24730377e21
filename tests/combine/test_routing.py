"""Which families `auto` gives a series, how it weights them, and that all of a fit still works."""

import base64
import gzip
import re
from dataclasses import dataclass

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jarima
from jarima import analysis
from jarima.combine.arima.recent import RecentArima, origin_errors
from jarima.combine.routing import AutoRoute
from jarima.core import origins
from jarima.data.panel import Panel
from jarima.families.arima import shrinkage
from jarima.fitting import inspection
from jarima.fitting.blocks import fitted_series
from jarima.fitting.record import record_of
from jarima.models import Arima
from tests import dense
from tests.samples import AIRLINE, bounds, daily, seasonal

pytestmark = pytest.mark.filterwarnings("ignore::jarima.SeriesWarning")


def kinds_of_series(steps):
    rng, week = np.random.default_rng(0), 1 + 0.3 * np.sin(2 * np.pi * np.arange(steps) / 7)
    return {
        "small": rng.poisson(2 * week),
        "lumpy": rng.poisson(60, steps) * (rng.random(steps) < 0.3),
        "closed": rng.poisson(500 * week) * (np.arange(steps) % 7 < 5),
        "noisy": rng.normal(100 * week, 8),
        "total": rng.poisson(1 + np.arange(steps) / 10).cumsum(),
    }


def families(fit):
    names = pl.col("model").str.replace("log ", "").str.extract("^([a-z]+)").unique().sort()
    return fit.candidates().group_by("unique_id").agg(names).sort("unique_id")["model"].to_list()


@pytest.mark.slow
def test_each_kind_of_series_gets_the_families_that_help_it():
    y = np.array(list(kinds_of_series(150).values()))
    fit = jarima.fit(daily(y))
    assert families(fit)[:4] == [["counts"], ["counts"], ["direct"], ["direct"]]
    assert "arima" in families(fit)[4]
    assert_allclose(fit.candidates().group_by("unique_id").agg(pl.col("weight").sum())["weight"], 1)
    assert {f for each in families(jarima.fit(daily(y), "auto(members=arima)")) for f in each} == {"arima"}
    alone = bounds(jarima.forecast(daily(y[4:]), 7))
    assert_allclose(bounds(fit.forecast(7))[:, -7:], alone)


@pytest.mark.parametrize("steps", [60, 400])
def test_a_route_is_judged_from_each_series_own_last_steps(steps):
    kinds = list(kinds_of_series(steps).values())
    series = [kinds[0][:40], kinds[0][:0], *kinds, np.append(np.full(50, 0.5), kinds[0])]
    values, offsets = 1.0 * np.concatenate(series), np.cumsum([0, *map(len, series)])
    route = AutoRoute(Panel(values, offsets, np.zeros((len(values), 0)), season=7))
    assert route.counts.tolist() == [True, False, True, True, False, False, False, steps > 256]


@pytest.mark.slow
def test_everything_works_on_a_long_fit_of_any_family(tmp_path):
    y = 1.0 * np.array(list(kinds_of_series(2110).values()))
    y[:, [5, 2090]] = np.nan
    fit = jarima.fit(daily(y[:, :2100]))
    assert (fit.summary()["n_used"] <= 2048).all()
    fitted = fit.residuals()["fitted"].to_numpy().reshape(5, -1)
    assert np.isfinite(fitted[:, 20:]).all()
    assert np.isfinite(fit.interpolate()["y"].to_numpy()).all()
    assert fit.states()["ds"].min() == fit.residuals()["ds"].min()
    for table in (
        fit.diagnose(),
        fit.covariance(),
        fit.coefficients(),
        analysis.overfit(fit),
        analysis.components(fit),
    ):
        assert table["unique_id"].n_unique() >= 3
    assert np.isfinite(analysis.score_test(fit).p_value).all()
    for table in (
        fit.forecast_sum(3),
        fit.forecast(3, bootstrap=True),
        fit.simulate(3),
        fit.forecast_covariance(3),
    ):
        assert np.isfinite(table[:, -1].to_numpy()).all()
    rows = daily(y[:, 2100:] + 400, 2100)
    assert fit.monitor(rows)["unique_id"].n_unique() == 5
    fit.save(tmp_path / "fit.jarima")
    loaded = jarima.load(tmp_path / "fit.jarima")
    assert_array_equal(bounds(loaded.update(rows).forecast(3)), bounds(fit.update(rows).forecast(3)))
    afresh = jarima.fit(pl.concat([daily(y[:, :2100]), rows]))
    assert_allclose(bounds(loaded.update(rows, refit=True).forecast(3)), bounds(afresh.forecast(3)))
    fit.report(tmp_path / "report.html", 7)
    packed = max(re.findall("[A-Za-z0-9+/=]+", (tmp_path / "report.html").read_text()), key=len)
    assert b"direct" in gzip.decompress(base64.b64decode(packed))


@pytest.mark.slow
def test_outliers_are_taken_out_and_closed_days_are_not():
    y = 1.0 * np.array([kinds_of_series(150)[name] for name in ("closed", "noisy")])
    y[:, 100] *= 4
    fit = jarima.fit(daily(y), outliers=True)
    assert fit.outliers().filter(pl.col("ds") == daily(y)["ds"][100])["unique_id"].to_list() == [0, 1]
    assert (fit.forecast(7)["forecast-hi-95"][2:4] == 0).all()


@pytest.mark.slow
def test_windows_that_share_fits_see_nothing_later():
    y = 1.0 * np.array(list(kinds_of_series(150).values()))
    changed = np.where(np.arange(150) < 130, y, 3 * y)
    first, second = (
        bounds(jarima.backtest(daily(each), 4, windows=9)).reshape(5, 5, 9, 4) for each in (y, changed)
    )
    assert_array_equal(first[:, :, :5], second[:, :, :5])
    assert not np.allclose(first[:, :, 5], second[:, :, 5])
    fit = jarima.fit(daily(y[:, :126]))
    assert_allclose(first[:, :, 3].reshape(5, -1), bounds(fit.forecast(4)))
    assert_allclose(first[:, :, 4].reshape(5, -1), bounds(fit.update(daily(y[:, 126:130], 126)).forecast(4)))


@pytest.mark.slow
@pytest.mark.parametrize("spec", ["auto", "auto(members=arima)", "best"])
@pytest.mark.parametrize("steps", [3, 8])
def test_more_regressors_than_any_series_has_observations_lose_nothing(spec, steps):
    rng = np.random.default_rng(0)
    columns = {f"x{j}": rng.normal(size=steps + 2) for j in range(9)}
    rows = daily(rng.normal(100, 5, (1, steps + 2)), **columns)
    fit = jarima.fit(rows[:steps], spec, exog=list(columns))
    assert_allclose(fit.forecast(2, future=rows[steps:].drop("y"))["forecast"], 100, atol=25)


def test_errors_on_rolling_origins_are_those_of_forecasts_from_each():
    y, model = seasonal(1, 150), "arima(1,1,1)+fixed(ar1=0.5,ma1=-0.3)"
    record = record_of(jarima.fit(y, model))
    (members,), panel = record.fitted.groups, record.history.panel()
    with record.placement.active():
        series = fitted_series(members, record.fitted, panel, 160)
        found = origin_errors(members, series, inspection.one_step(record.fitted, panel).mean[:, None])
    cut = np.array(
        [np.where(np.arange(150) >= 150 - stop, np.roll(y, 150 - stop), np.nan) for stop in range(1, 150)]
    )
    ahead, outcomes = jarima.forecast(cut[70:], 24, model)["forecast"], np.arange(100, 150)
    each = [abs(y[outcomes] - ahead[outcomes - lead - 70, lead - 1]).mean() for lead in origins.LEADS]
    assert_allclose(found.size, np.exp(np.log(each).mean()))


@pytest.mark.slow
def test_a_regressor_is_shrunk_by_its_t_statistic():
    rng = np.random.default_rng(2)
    x = rng.normal(size=(40, 120, 1))
    y = np.linspace(0, 1, 40)[:, None] * x[..., 0] + rng.normal(size=(40, 120)).cumsum(1)

    def effects(model):
        table = jarima.fit(y, model, exog=x).coefficients()
        return (table[name][table["term"] == "x1"] for name in ("estimate", "std_error"))

    (plain, error), (shrunk, _) = effects("arima(0,1,0)"), effects("auto(d=1, max_p=0, max_q=0)")
    assert_allclose(
        shrunk, plain * np.maximum(1 - shrinkage.NO_EVIDENCE * (error / plain) ** 2, 0), atol=0.01
    )


def test_a_short_doubtful_trend_fades_and_a_long_one_does_not():
    rng = np.random.default_rng(3)
    y = np.array([100 + 2 * np.arange(150) + dense.draw(rng, 150, d=1) * 2 for _ in range(2)])
    y[0, :130] = np.nan
    slopes = np.diff(jarima.forecast(y, 12)["forecast"])
    assert slopes[0, -1] < 0.8 * slopes[0, 0]
    assert slopes[1, -1] > 0.95 * slopes[1, 1]


@dataclass(frozen=True, kw_only=True)
class Runaway(RecentArima):
    """A search whose only member has far too steep a drift."""

    def fit(self, series, optimiser):
        return Arima((0, 1, 0), drift=True, fixed={"drift": 1e3}).fit(series, optimiser)


def test_a_forecast_that_leaves_the_history_falls_back():
    y = seasonal(4)
    fit = jarima.fit(y, Runaway(), season=12)
    assert fit.statuses() == {"implausible": 1}
    assert_allclose(fit.forecast(12)["forecast"], y[-1])
    assert jarima.fit(y, AIRLINE, season=12).statuses() == {"ok": 1}
