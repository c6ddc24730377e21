"""The contract of the model protocol, for every family. Each is fitted to a batch from a known process.

Fitting through gaps takes other programs, and is checked against dense matrices in each family's own tests.
"""

import warnings
from typing import Any, NamedTuple

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

import jarima
from benchmarks.known_processes import KNOWN, Known
from jarima.catalogue.specs import as_model
from jarima.cli.main import main
from tests.samples import bounds
from tests.specs import SPECS

pytestmark = [pytest.mark.slow, pytest.mark.optimised]

SERIES, STEPS, HORIZON = 300, 200, 4
PROCESSES = KNOWN | {
    "arima(0,1,1)": Known(
        lambda rng, *shape: lfilter([1, -0.5], [1, -1], rng.normal(size=shape)), {"ma1": -0.5}
    )
}


class Case(NamedTuple):
    spec: str
    y: np.ndarray
    later: np.ndarray
    fit: Any


@pytest.fixture(scope="module", params=SPECS)
def case(request):
    rng = np.random.default_rng(0)
    y, later = np.split(PROCESSES[request.param].draw(rng, SERIES, STEPS + HORIZON), [STEPS], 1)
    with warnings.catch_warnings(action="ignore", category=jarima.SeriesWarning):
        return Case(request.param, y, later, jarima.fit(y, request.param))


def test_the_spec_and_the_model_column_name_the_model(case):
    model, summary = as_model(case.spec), case.fit.summary()
    assert as_model(model.spec()) == model
    assert (summary["status"] == "ok").mean() > 0.98
    assert_allclose(jarima.fit(case.y[-2:], summary["model"][-1]).summary()["loglik"], summary["loglik"][-2:])


def test_coefficients_come_back_with_honest_errors(case):
    table = case.fit.coefficients()
    for term, value in PROCESSES[case.spec].terms.items():
        estimate, error = (table[name][table["term"] == term] for name in ("estimate", "std_error"))
        spread = np.subtract(*np.quantile(estimate, [0.84, 0.16])) / 2
        assert abs(np.median(estimate) - value) < 0.6 * spread, term
        if term != "threshold":
            assert 0.6 < np.nanmedian(error) / spread < 1.4, term


def test_intervals_hold_their_level(case):
    low95, low80, _, high80, high95 = bounds(case.fit.forecast(HORIZON))
    assert ((low80 <= case.later) & (case.later <= high80)).mean() == pytest.approx(0.8, abs=0.05)
    assert ((low95 <= case.later) & (case.later <= high95)).mean() == pytest.approx(0.95, abs=0.03)


def test_paths_follow_the_forecast(case):
    fit = jarima.fit(case.y[-2:], case.spec)
    wanted, paths = bounds(fit.forecast(HORIZON))[1:4], fit.simulate(HORIZON, 3000)
    resampled, width = bounds(fit.forecast(HORIZON, bootstrap=True))[1:4], wanted[2] - wanted[0]
    assert (abs(np.quantile(paths, [0.1, 0.5, 0.9], 1) - wanted) / width).mean() < 0.025
    assert (abs(resampled - wanted) / width).mean() < 0.08


def test_a_series_depends_on_neither_its_units_nor_its_batch(case):
    odd = np.full((3, STEPS), np.nan)
    odd[0], odd[1, -2:] = 7, [1, 2]
    with pytest.warns(jarima.SeriesWarning):
        fit = jarima.fit(np.concatenate([odd, 1e6 * case.y[[-1, 0]]]), case.spec)
    assert list(fit.summary()["status"][:3]) == ["constant", "too_short", "empty"]
    found, wanted = bounds(fit.forecast(HORIZON)), bounds(case.fit.forecast(HORIZON))[:, [-1, 0]]
    assert np.isfinite(found[:, :2]).all()
    assert_allclose(found[:, 3:] / 1e6, wanted, rtol=1e-5, atol=1e-5)


def test_an_update_goes_on_from_the_forecast(case):
    y, later = case.y[-3:], case.later[-3:]
    fit = jarima.fit(y, case.spec)
    whole = fit.update(later)
    halves = fit.update(later[:, :1]).update(later[:, 1:])
    assert_allclose(bounds(halves.forecast(2)), bounds(whole.forecast(2)))
    assert_allclose(halves.summary()["loglik"], whole.summary()["loglik"])
    first = whole.residuals()["fitted"].reshape(3, -1)[:, STEPS]
    assert_allclose(first, fit.forecast(1)["forecast"][:, 0], atol=1e-6)

    refit, afresh = fit.update(later, refit=True), jarima.fit(np.hstack([y, later]), case.spec)
    assert np.median(abs(refit.summary()["loglik"] - afresh.summary()["loglik"])) < 0.01
    assert (refit.summary()["loglik"] > whole.summary()["loglik"] - 0.05).all()


def test_a_final_gap_is_forecast_through(case):
    fit = jarima.fit(case.y[:2], case.spec)
    wanted, found = bounds(fit.forecast(3))[..., 2], bounds(fit.update(np.full((2, 2), np.nan)).forecast(1))
    assert (abs(found[..., 0] - wanted) < 0.05 * (wanted[-1] - wanted[0])).all()


def test_a_backtest_is_the_forecast_from_each_origin(case):
    rolled = jarima.backtest(np.hstack([case.y, case.later])[-2:], HORIZON, case.spec, windows=2)
    wanted = bounds(case.fit.forecast(HORIZON))[:, -2:]
    assert_allclose(bounds(rolled).reshape(5, 2, 2, HORIZON)[:, :, 1], wanted)


def test_a_saved_fit_is_the_same_fit(case, tmp_path):
    fit = jarima.fit(case.y[[0, -1]], case.spec)
    fit.save(tmp_path / "fit.jarima", history=False)
    loaded, later = jarima.load(tmp_path / "fit.jarima"), case.later[[0, -1]]
    assert_array_equal(bounds(loaded.update(later).forecast(2)), bounds(fit.update(later).forecast(2)))
    assert_array_equal(loaded.coefficients()["std_error"], fit.coefficients()["std_error"])


def test_charts_go_on_from_an_update(case):
    later, chart = case.later[-3:], "ewma(limit=0.3)"
    fit = jarima.fit(case.y[-3:], case.spec)
    whole, rest = fit.monitor(later, chart), fit.update(later[:, :1]).monitor(later[:, 1:], chart)
    assert len(rest["ds"])
    assert_allclose(rest["statistic"], whole["statistic"][whole["ds"] > STEPS])


def test_the_command_line(case, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pl.DataFrame({"ds": range(STEPS), "y": case.y[-1]}).write_csv("in.csv")
    assert main(["forecast", "in.csv", "--horizon", "3", "--model", case.spec, "--output", "out.csv"]) == 0
    assert_allclose(bounds(pl.read_csv("out.csv")), bounds(case.fit.forecast(3))[:, -1], rtol=1e-6, atol=1e-9)
