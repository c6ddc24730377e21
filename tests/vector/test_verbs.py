"""Systems through every verb, on the cheapest model to compile."""

import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jarima
from benchmarks.known_systems import SYSTEMS
from jarima import analysis
from jarima.catalogue.specs import as_model
from jarima.cli.main import main
from tests.samples import BOUNDS, bounds, monthly, months

SPEC, TARGETS = "var(2)", ["y", "tea"]
Y = 20 + SYSTEMS[SPEC].draw(np.random.default_rng(0), 3, 90)


def table(systems, start=0):
    frame = monthly({name: y[0] for name, y in systems.items()}, start)
    return frame.with_columns(tea=np.concatenate([y[1] for y in systems.values()]))


PAST = table({"a": Y[0, :, :80], "b": Y[1, :, :70]})
NEW = table({"a": Y[0, :, 80:]}, 80)


@pytest.fixture(scope="module")
def fit():
    return jarima.fit(PAST, SPEC, target=TARGETS)


def test_tables_name_the_variable_and_the_summary_has_a_row_a_system(fit):
    ahead = fit.forecast(2)
    assert ahead.columns[:4] == ["unique_id", "variable", "ds", "forecast"]
    assert ahead["unique_id"].to_list() == 4 * ["a"] + 4 * ["b"]
    assert ahead["variable"].to_list() == 2 * ["y", "y", "tea", "tea"]
    assert_array_equal(ahead["ds"], [*months(80, 2)] * 2 + [*months(70, 2)] * 2)
    assert fit.summary().select("unique_id", "model", "n").rows() == [("a", SPEC, 80), ("b", SPEC, 70)]
    assert fit.statuses() == {"ok": 2}
    assert fit.coefficients()["term"][:3].to_list() == ["intercept", "ar1.y", "ar1.tea"]
    assert_array_equal(fit.residuals().filter(unique_id="b", variable="tea")["y"], Y[1, 1, :70])
    assert len(fit.diagnose()) == len(fit.candidates()) == 4


def test_each_variable_has_its_own_charts(fit):
    whole = fit.monitor(NEW, "ewma(limit=0.5)")
    rest = fit.with_charts("ewma(limit=0.5)").update(NEW[:4]).monitor(NEW[4:])
    assert whole.columns == ["unique_id", "variable", "ds", "chart", "statistic"]
    assert set(rest["variable"]) == set(TARGETS)
    assert_allclose(rest["statistic"], whole.filter(pl.col("ds") >= NEW["ds"][4])["statistic"])


def test_arrays_and_pandas_give_the_same(fit):
    wanted = bounds(fit.forecast(3)).reshape(5, 2, 2, 3)
    assert_allclose(bounds(jarima.forecast(Y[0, :, :80], 3, SPEC)), wanted[:, 0])
    assert_allclose(bounds(jarima.forecast(Y[:2, :, :70], 3, SPEC))[:, 1], wanted[:, 1])
    frame = pd.DataFrame(PAST.sample(fraction=1, shuffle=True, seed=0).to_dict(as_series=False))
    assert_allclose(bounds(jarima.forecast(frame, 3, SPEC, target=TARGETS)), wanted.reshape(5, -1))
    grown = jarima.fit(Y[:2, :, :80], SPEC).update(Y[:2, :, 80:])
    assert_allclose(
        bounds(grown.forecast(3))[:, 0], bounds(fit.update(NEW).forecast(3))[:, :6].reshape(5, 2, 3)
    )


def test_a_model_of_one_variable_takes_each_target_alone():
    both = jarima.forecast(PAST, 2, "arima(0,1,1)", target=TARGETS)
    assert (
        both.filter(variable="tea")
        .drop("variable")
        .equals(jarima.forecast(PAST, 2, "arima(0,1,1)", target="tea"))
    )


def test_odd_systems_get_a_status_and_change_no_other(fit):
    y, nothing = Y[2, 0], np.full(90, np.nan)
    odd = {
        "c": [y, 3 * y + 1],
        "d": [y, 0 * y + 7],
        "e": Y[2, :, :8],
        "f": [y, nothing],
        "g": [nothing, nothing],
    }
    odd["h"] = [y[1:], y[:-1]]
    with pytest.warns(jarima.SeriesWarning, match="6 of 7"):
        mixed = jarima.fit(table({"a": Y[0, :, :80] * [[1e9], [1e-9]], **odd}), SPEC, target=TARGETS)
    wanted = ["ok", "singular", "singular", "too_short", "too_short", "empty", "singular"]
    assert mixed.summary()["status"].to_list() == wanted
    found = bounds(mixed.forecast(1))
    assert_array_equal(np.isfinite(found).all(0), [True] * 9 + [False] * 3 + [True] * 2)
    assert_allclose(found[:, :2] / [1e9, 1e-9], bounds(fit.forecast(1))[:, :2], rtol=1e-7)
    with pytest.warns(jarima.SeriesWarning, match="5 of 7"):
        grown = mixed.update(table({"e": Y[2, :, 8:]}, 8))
    assert_allclose(
        bounds(grown.forecast(1).filter(unique_id="e")), bounds(jarima.forecast(Y[2], 1, SPEC))[..., 0]
    )
    with pytest.warns(jarima.SeriesWarning, match="6 stand_in"):
        assert analysis.error_covariances(mixed, 1)["covariance"].fill_nan(None).count() == 4


def test_an_update_goes_on_from_the_forecast_and_takes_new_systems(fit):
    grown = fit.update(pl.concat([PAST.tail(3), NEW, table({"c": Y[2]})]))
    past = grown.residuals().filter(unique_id="a", ds=months(80, 1)[0])
    assert_allclose(past["fitted"], fit.forecast(1)["forecast"][:2])
    assert_allclose(bounds(grown.forecast(2))[:, 8:], bounds(jarima.forecast(Y[2], 2, SPEC)).reshape(5, 4))
    halves = fit.update(NEW.head(4)).update(NEW.tail(6))
    assert_allclose(halves.summary()["loglik"], grown.summary()["loglik"][:2])
    assert_allclose(
        fit.update(NEW, refit=True).summary()["loglik"][0], jarima.fit(Y[0], SPEC).summary()["loglik"]
    )
    with pytest.raises(jarima.InputError, match=r"'b: tea' at .* contradicts"):
        fit.update(PAST.tail(1).with_columns(tea=0.0))
    with pytest.raises(jarima.InputError, match="no column 'tea'"):
        fit.update(NEW.drop("tea"))


def test_a_new_value_of_one_variable_informs_the_other(fit):
    ahead, (spread, *_) = (
        fit.forecast(1)["forecast"],
        analysis.error_covariances(fit, 1).partition_by("unique_id"),
    )
    sigma, ar = spread["covariance"].to_numpy().reshape(2, 2), analysis.VectorProcess.of(fit).ar[0]
    seen = NEW.head(1).with_columns(y=ahead[0] + 1, tea=None)
    moved = fit.update(seen).forecast(1)["forecast"][:2] - fit.forecast(2)["forecast"][[1, 3]]
    assert_allclose(moved, ar @ sigma[0] / sigma[0, 0])


@pytest.mark.parametrize("refit", [True, False])
def test_a_backtest_is_the_forecast_from_each_origin(fit, refit):
    data = table({"a": Y[0], "b": Y[1, :, :80]})
    report = jarima.evaluate(data, 5, SPEC, 2, refit=refit, target=TARGETS)
    first = report.forecasts.filter(pl.col("cutoff") == pl.col("cutoff").min().over("unique_id"))
    assert_allclose(bounds(first), bounds(fit.forecast(5)))
    assert_array_equal(first.filter(unique_id="b", variable="tea")["y"], Y[1, 1, 70:75])
    assert report.scores["variable"].to_list() == 2 * ["y", "y", "tea", "tea"]


@pytest.mark.parametrize("bootstrap", [False, True])
def test_paths_have_the_joint_spread(fit, bootstrap):
    paths = fit.simulate(3, 3000, bootstrap=bootstrap)["y"].to_numpy().reshape(2, 2, 3000, 3)
    wanted = analysis.error_covariances(fit, 3)["covariance"].to_numpy().reshape(2, 3, 2, 2)
    assert_allclose(
        [[np.cov(system[..., h]) for h in range(3)] for system in paths], wanted, rtol=0.15, atol=0.05
    )
    assert_allclose(paths.mean(2).ravel(), fit.forecast(3)["forecast"], atol=0.12)


def test_covariances_between_leads_are_exact(fit):
    own = fit.forecast_covariance(3).filter(pl.col("lead") == pl.col("other"))
    wanted = analysis.error_covariances(fit, 3).filter(pl.col("variable") == pl.col("other"))
    assert_allclose(
        own.sort("unique_id", "variable", "lead")["covariance"],
        wanted.sort("unique_id", "variable", "lead")["covariance"],
    )


def test_a_transform_applies_to_every_variable():
    logged, plain = jarima.fit(Y[0, :, :80], f"log {SPEC}"), jarima.fit(np.log(Y[0, :, :80]), SPEC)
    logged, plain = logged.update(Y[0, :, 80:]), plain.update(np.log(Y[0, :, 80:]))
    assert_allclose(bounds(logged.forecast(3)), np.exp(bounds(plain.forecast(3))))
    assert_allclose(logged.summary()["loglik"], plain.summary()["loglik"] - np.log(Y[0, :, 2:]).sum())


def test_an_intervention_is_a_regressor_of_every_variable():
    step, dated = 1.0 * (np.arange(92) >= 50), {"name": "sale", "ds": "2004-03-01", "kind": "step"}
    found = jarima.forecast(table({"a": Y[0]}), 2, SPEC, target=TARGETS, interventions=dated)
    future = pl.DataFrame({"ds": months(90, 2), "x": step[90:]})
    wanted = jarima.forecast(
        table({"a": Y[0]}).with_columns(x=step[:90]), 2, SPEC, target=TARGETS, exog="x", future=future
    )
    assert_allclose(bounds(found), bounds(wanted))


@pytest.mark.parametrize("history", [True, False])
def test_a_saved_fit_is_the_same_fit(fit, tmp_path, history):
    fit.save(tmp_path / "fit.jarima", history)
    loaded = jarima.load(tmp_path / "fit.jarima")
    assert loaded.update(NEW).forecast(2).equals(fit.update(NEW).forecast(2))
    assert loaded.coefficients().equals(fit.coefficients())


def test_a_folder_is_read_in_whole_systems(fit, tmp_path):
    for number, part in enumerate(PAST.iter_slices(100)):
        part.write_parquet(tmp_path / f"{number}.parquet")
    assert jarima.forecast(tmp_path, 2, SPEC, target=TARGETS, partitions=2).equals(fit.forecast(2))
    found, wanted = (jarima.evaluate(data, 2, SPEC, target=TARGETS).overall for data in (tmp_path, PAST))
    assert found.columns == wanted.columns
    assert_allclose(found["mase"], wanted["mase"])


def test_the_command_line_and_its_config(fit, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    PAST.write_csv("past.csv")
    NEW.write_csv("new.csv")
    (tmp_path / "run.toml").write_text('input = "past.csv"\nmodel = "var(2)"\ntarget = ["y", "tea"]\n')
    for command, wanted in (
        ("forecast past.csv --model var(2) --target y tea --save fit.jarima", fit.forecast(2)),
        ("forecast --model var(2) --target y tea past.csv", fit.forecast(2)),
        ("forecast --config run.toml", fit.forecast(2)),
        ("update fit.jarima new.csv", fit.update(NEW).forecast(2)),
        ("backtest --config run.toml", jarima.backtest(PAST, 2, SPEC, target=TARGETS)),
    ):
        assert main([*command.split(), "--horizon", "2", "--output", "out.csv"]) == 0
        found = pl.read_csv("out.csv")
        assert found["variable"].equals(wanted["variable"])
        assert_allclose(found[BOUNDS], wanted[BOUNDS], rtol=1e-6)


@pytest.mark.parametrize(
    "spec",
    [
        "var",
        "var(max_p=4,criterion=bic)",
        "var(2,d=[1,0],method=yule_walker)-mean",
        "var(2,ranks=[2,1])",
        "varma(1,1,d=1,D=1,zeros=[ar1:1:2,ma1])+drift",
        "varma(kronecker=[2,1],method=css)",
        "vecm(2,rank=1,trend=restricted_trend)",
        "log vecm(3)",
    ],
)
def test_specs_are_written_as_they_are_read(spec):
    assert as_model(spec).spec() == spec


@pytest.mark.parametrize(
    ("spec", "keywords", "message"),
    [
        (SPEC, {"target": "y"}, "systems of 2 to 12 variables, not 1"),
        (SPEC, {"target": []}, "empty list"),
        (SPEC, {"target": ["y", "y"]}, "named twice"),
        (SPEC, {"target": ["y", "tee"]}, "Did you mean 'tea'"),
        (SPEC, {"exog": "tea"}, "named twice"),
        (SPEC, {"outliers": True}, "ARIMA"),
        ("boxcox var(2)", {}, "log var"),
        ("var(1,d=[1,0,0])", {}, "3 values"),
        ("vecm(2,rank=3)", {}, "above the 2 variables"),
        ("varma(1,1,zeros=[ar1:3:1])", {}, "outside a matrix"),
        ("varma(1,1,zeros=[ar2])", {}, "ar1, ma1"),
        ("var(ranks=[1,2])", {}, "may not rise"),
        ("var(1)+drift", {}, "Give d=1"),
    ],
)
def test_mistakes_are_named(spec, keywords, message):
    with warnings.catch_warnings(action="error"), pytest.raises(jarima.InputError, match=message):
        jarima.fit(PAST, spec, **{"target": TARGETS} | keywords)


def test_an_array_with_time_first_is_refused():
    with pytest.raises(jarima.InputError, match="transpose"):
        jarima.fit(Y[0].T, SPEC)
