from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jarima
from benchmarks.known_processes import KNOWN
from jarima.catalogue.specs import as_model
from jarima.cli.main import main
from jarima.families.arima.family import ArimaFamily
from jarima.models import Arima, Family, Filtered, Mix, Prepared, Steps, Tar
from tests.samples import bounds

SMOOTHING, WALK, MEAN = "arima(0,1,1)", "arima(0,1,0)", "arima(0,0,0)"
Y, LATER = np.split(KNOWN["tar(1)"].draw(np.random.default_rng(0), 3, 154) + 50, [150], 1)
NOISE = np.random.default_rng(1).normal(size=(20, 150))


def weight_of(fit, word):
    table = fit.candidates()
    return np.bincount(table["unique_id"], table["weight"] * [word in model for model in table["model"]])


@dataclass(frozen=True)
class Median(Family):
    """A family from outside the package, with nothing to search for."""

    def spec(self):
        return "median"

    def terms(self, exog_names):
        return ["median"]

    def prepare(self, series, settings):
        count = series.observed.sum(0)
        return Prepared(series.values, count, np.full_like(count, 2))

    def starts(self, prepared):
        return np.zeros((1, 0, len(prepared.observations)))

    def loss(self, free, values):
        return -self.filter(free, values).loglik

    def filter(self, free, values):
        state = {"centre": jnp.nanmedian(values), "sd": jnp.nanstd(values)}
        loglik = -jnp.nansum(jnp.log(state["sd"]) + ((values - state["centre"]) / state["sd"]) ** 2 / 2)
        return Filtered(
            state, self.forecast(state, values), loglik, state["sd"] ** 2, state["centre"][None], jnp.zeros(1)
        )

    def extend(self, state, values, exog, length):
        return state, self.forecast(state, values)

    def forecast(self, state, future):
        return Steps(jnp.full(len(future), state["centre"]), jnp.full(len(future), state["sd"]))

    def simulate(self, state, future, normals):
        return state["centre"] + state["sd"] * normals[: len(future)]


@pytest.mark.parametrize(
    "spec",
    [
        "mix(tar(2), arima(0,1,1))",
        "mix(log arima([1,12],0,1), auto(max_p=1,max_q=1), weights=[3,1])",
        "log mix(best, mix(garch(1,1), isd(1,1)), weights=validation)",
    ],
)
def test_a_spec_is_read_and_written(spec):
    assert as_model(as_model(spec).spec()) == as_model(spec)
    assert as_model("Mix(tar(2), arima(0,1,1), weights=(1, 3))") == Mix([Tar(2), Arima((0, 1, 1))], [1, 3])


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ("mix()", "not understood"),
        ("mix(auto, best", "not understood"),
        ("mix(auto, prophet)", "'prophet' is not understood"),
        ("mix(auto, best, weights=[1])", "must list 2 numbers"),
        ("mix(auto, best, weights=[1,-1])", "none negative"),
        ("mix(auto, best, weights=[0,0])", "not all zero"),
        ("mix(auto, best, weights=luck)", "one of validation"),
        ("log mix(log auto, best)", "without one"),
        ("mix(" * 50 + "auto" + ")" * 50, "deep"),
    ],
)
def test_a_wrong_spec_is_refused(spec, words):
    with pytest.raises(jarima.InputError, match=words):
        as_model(spec)


def test_the_mean_is_the_mean_of_the_members_means():
    specs = "mix(tar(2), arima(0,1,1))", "tar(2)", SMOOTHING
    mixed, first, second = (jarima.forecast(Y, 4, spec, point="mean")["forecast"] for spec in specs)
    assert abs(first - second).max() > 0.1
    assert_allclose(mixed, (first + second) / 2, rtol=1e-12)


def test_the_weight_of_a_simulated_member_counts():
    mostly = jarima.fit(Y, f"mix(tar(2), {SMOOTHING}, weights=[0.99, 0.01])")
    ours, alone, other = (
        bounds(fit.forecast(4)) for fit in (mostly, jarima.fit(Y, "tar(2)"), jarima.fit(Y, SMOOTHING))
    )
    assert abs(ours - alone)[1:4].max() < 0.05 * abs(other - alone)[1:4].max()


def test_paths_sums_and_resampled_paths_follow_the_mixture():
    fit = jarima.fit(NOISE[:2].cumsum(1), f"mix({WALK}, {MEAN}, weights=[0.7, 0.3])")
    wanted, paths = bounds(fit.forecast(4)), fit.simulate(4, 4000)
    assert_allclose(
        (paths[None] < wanted[:, :, None]).mean((1, 2, 3)), [0.025, 0.1, 0.5, 0.9, 0.975], atol=0.01
    )
    width = wanted[3] - wanted[1]
    assert (abs(bounds(fit.forecast(4, bootstrap=True)) - wanted)[1:4] / width).mean() < 0.05
    assert (abs(bounds(fit.forecast_sum(4)) - wanted)[1:4] / width)[..., 0].mean() < 0.05


@pytest.mark.parametrize("rule", ["validation", "aicc"])
def test_the_true_model_gets_most_of_the_weight(rule):
    fit = jarima.fit(np.vstack([NOISE.cumsum(1), NOISE]), f"mix({WALK}, {MEAN}, weights={rule})")
    walk = weight_of(fit, WALK)
    assert np.median(walk[:20]) > 0.95 and np.median(walk[20:]) < 0.2
    assert_allclose(weight_of(fit, "arima"), 1)
    alone = jarima.fit(1e6 * NOISE[3], f"mix({WALK}, {MEAN}, weights={rule})")
    assert_allclose(weight_of(alone, WALK), walk[23], atol=1e-9)


@pytest.mark.parametrize("weights", ["[3,1]", "validation"])
@pytest.mark.parametrize("first", [MEAN, "tar(2)"])
def test_updates_refits_and_files_keep_the_weights(first, weights, tmp_path):
    fit = jarima.fit(Y, f"mix({first}, {SMOOTHING}, weights={weights})")
    fit.save(tmp_path / "mix.jarima")
    loaded = jarima.load(tmp_path / "mix.jarima")
    assert_array_equal(bounds(loaded.update(LATER).forecast(4)), bounds(fit.update(LATER).forecast(4)))
    refit = loaded.update(LATER, refit=True)
    assert_allclose(weight_of(refit, SMOOTHING), weight_of(fit, SMOOTHING))
    assert_allclose(weight_of(refit, ""), 1)
    assert not np.isin(refit.candidates()["sigma2"], fit.candidates()["sigma2"]).any()


def test_members_that_differ_only_in_their_method_stay_apart():
    assert ArimaFamily(p=1).with_constraints("css") != ArimaFamily(p=1).with_constraints("burg")
    specs = ["arima(1,0,0)+method(css)", "arima(1,0,0)+method(burg)"]
    fit = jarima.fit(Y[0], f"mix({', '.join(specs)})").update(LATER[0], refit=True)
    alone = [jarima.fit(np.append(Y[0], LATER[0]), spec).summary()["loglik"][0] for spec in specs]
    assert list(fit.candidates()["model"]) == specs
    assert_allclose(fit.candidates()["loglik"], alone, atol=1e-3)


def test_a_family_from_outside_joins_an_ensemble(tmp_path):
    fit = jarima.fit(Y, Mix([Median(), Arima((0, 1, 1))], "validation"))
    fit.save(tmp_path / "mix.jarima")
    found = jarima.load(tmp_path / "mix.jarima", [Median]).forecast(4, point="mean")["forecast"]
    share = weight_of(fit, "median")[:, None]
    assert ((share > 0) & (share < 1)).all()
    other = jarima.forecast(Y, 4, SMOOTHING)["forecast"]
    assert_allclose(found, share * np.median(Y, 1, keepdims=True) + (1 - share) * other)


def test_an_analysis_finds_the_member_that_it_needs():
    mixed, alone = jarima.fit(Y, f"mix(tar(2), {SMOOTHING}, weights=[9,1])"), jarima.fit(Y, SMOOTHING)
    assert set(mixed.summary()["model"]) == {"tar(2)"}
    assert_allclose(
        jarima.analysis.residual_acf(mixed, 5)["acf"], jarima.analysis.residual_acf(alone, 5)["acf"]
    )
    assert_allclose(jarima.analysis.Process.of(mixed).ma, jarima.analysis.Process.of(alone).ma)


def test_a_model_that_had_to_be_replaced_shows_in_the_status():
    with pytest.warns(jarima.SeriesWarning, match="member_fallback"):
        fit = jarima.fit(Y[0, :8], f"mix({SMOOTHING}, tar(2), weights=[3,1])")
    assert "tar(2)" in fit.update(Y[0, 8:]).candidates()["model"]


def test_the_variables_of_a_system_share_each_paths_member():
    rng = np.random.default_rng(2)
    system = (rng.normal(size=150) + 0.1 * rng.normal(size=(2, 150))).cumsum(1)
    paths = jarima.fit(system, "mix(var(1), var(0))").simulate(1, 500)
    assert np.corrcoef(paths[..., 0].reshape(2, -1))[0, 1] > 0.9


def test_a_backtest_and_the_command_line_give_the_same_forecast(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    spec = f"mix(tar(2), {SMOOTHING}, weights=validation)"
    wanted = bounds(jarima.forecast(Y[0], 4, spec))
    assert_allclose(bounds(jarima.backtest(np.append(Y[0], LATER[0]), 4, spec, windows=1)), wanted)
    pl.DataFrame({"ds": range(150), "y": Y[0]}).write_csv("in.csv")
    assert main(["forecast", "in.csv", "--horizon", "4", "--model", spec, "--output", "out.csv"]) == 0
    assert_allclose(bounds(pl.read_csv("out.csv")), wanted, rtol=1e-6)
