"""`global` and `auto(pool=true)`. Training compiles for each shape, so all but a few tests share one shop."""

from pathlib import Path

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from polars.testing import assert_frame_equal

import jarima
from jarima.fitting.panel_fit import fit_panel
from jarima.fitting.record import record_of
from jarima.predict.forecasts import quantiles
from jarima.results.forecasts import known_future
from tests.runs.conftest import cluster, way  # noqa: F401
from tests.samples import daily

pytestmark = [
    pytest.mark.slow,
    pytest.mark.optimised,
    pytest.mark.filterwarnings("ignore::jarima.SeriesWarning"),
]

ITEMS, DAYS, HORIZON, POOL = 48, 154, 14, "auto(pool=true)"
KEYWORDS = {"exog": ["price", "open"], "static": "kind", "signs": {"price": -1}}
KINDS, ELASTICITIES = np.arange(ITEMS) % 2, np.array([-1.0, -2.5])
NEVER_MOVED, NEW, YOUNG = np.arange(8), np.arange(40, 44), np.arange(44, 48)


def shop(seed=0):
    """Two kinds of item, with their own levels and elasticities. The shop is shut on some days."""
    rng, day = np.random.default_rng(seed), np.arange(DAYS + HORIZON)
    share = 1 - np.repeat(rng.choice([0, 0, 0.15, 0.3], (ITEMS, len(day) // 7)), 7, 1)
    share[NEVER_MOVED], share[:, DAYS:] = 1, 1
    is_open = (rng.random(len(day)) > 0.08) & (day != DAYS + 3)
    level = np.where(KINDS, 400, 60) * rng.lognormal(0, 0.15, ITEMS)
    mean = level[:, None] * (1 + 0.25 * np.sin(2 * np.pi * day / 7)) * share ** ELASTICITIES[KINDS, None]
    y = mean * rng.lognormal(0, 0.1, mean.shape) * is_open
    table = daily(y, price=share * rng.uniform(2, 20, (ITEMS, 1)), open=is_open)
    return table.with_columns(
        kind=pl.format("k{}", pl.col("unique_id") % 2), day=pl.int_range(pl.len()).over("unique_id")
    )


WHOLE = shop()
IS_KNOWN = ~pl.col("unique_id").is_in(NEW) & (~pl.col("unique_id").is_in(YOUNG) | (pl.col("day") >= DAYS - 7))
PAST, LATER = (
    WHOLE.filter(IS_KNOWN, pl.col("day") < DAYS).drop("day"),
    WHOLE.filter(pl.col("day") >= DAYS).drop("day"),
)
FUTURE, OUTCOMES = LATER.drop("y"), LATER["y"].to_numpy().reshape(ITEMS, HORIZON)


def by_item(table, column="forecast"):
    return table.sort("unique_id", "ds")[column].to_numpy().reshape(-1, HORIZON)


def shared(fit):
    return record_of(fit).model.shared


@pytest.fixture(scope="module")
def fits():
    return {model: jarima.fit(PAST, model, **KEYWORDS) for model in ("global", POOL)}


@pytest.fixture(params=["global", POOL])
def fit(request, fits):
    return fits[request.param]


def test_the_intervals_are_honest_and_any_quantile_can_be_asked_for(fit):
    found = fit.forecast(HORIZON, future=FUTURE, quantiles=[0.001, 0.37, 0.999])
    names = ["q-0.1", "lo-95", "lo-80", "q-37", "hi-80", "hi-95", "q-99.9"]
    bounds = np.array([by_item(found, f"forecast-{name}") for name in names])
    assert (np.diff(bounds, axis=0) >= 0).all() and (bounds >= 0).all()
    holds = ((bounds[[2, 1]] <= OUTCOMES) & (bounds[[4, 5]] >= OUTCOMES))[:, OUTCOMES > 0].mean(1)
    assert 0.72 < holds[0] < 0.9 and holds[1] > 0.92


def test_so_are_those_of_sums(fit):
    found = fit.forecast_sum(HORIZON, future=FUTURE)
    low, high = (by_item(found, f"forecast-{end}-80") for end in ("lo", "hi"))
    assert 0.68 < ((low <= OUTCOMES.cumsum(1)) & (OUTCOMES.cumsum(1) <= high))[:, 6:].mean() < 0.95


def test_a_price_cut_lowers_no_forecast_and_has_its_kind_s_elasticity(fit):
    before, after = (
        fit.forecast(HORIZON, future=FUTURE.with_columns(pl.col("price") * share)) for share in (1, 0.8)
    )
    for column in before.columns[2:]:
        assert (after[column] >= before[column]).all()
    elasticity = np.log(by_item(after).sum(1) / by_item(before).sum(1)) / np.log(0.8)
    assert_allclose(elasticity[NEVER_MOVED], ELASTICITIES[KINDS[NEVER_MOVED]], rtol=0.2)
    assert_allclose(elasticity[8:40], ELASTICITIES[KINDS[8:40]], rtol=0.2)


def test_a_new_product_is_forecast_from_its_kind_and_sells_nothing_in_a_shut_shop(fit):
    found, young = fit.forecast(HORIZON, future=FUTURE), np.r_[NEW, YOUNG]
    assert found["unique_id"].unique(maintain_order=True).to_list()[-len(NEW) :] == NEW.tolist()
    assert not by_item(found, "forecast-hi-95")[OUTCOMES == 0].any()
    assert_allclose(by_item(found)[YOUNG].sum(1), OUTCOMES[YOUNG].sum(1), rtol=0.25)
    assert_allclose(np.log(by_item(found)[young].sum(1) / OUTCOMES[young].sum(1)), 0, atol=0.6)
    assert fit.summary().filter(status="new")["unique_id"].to_list() == YOUNG.tolist()
    with pytest.raises(jarima.InputError, match=r"not described.*'kind'"):
        fit.forecast(HORIZON, future=FUTURE.drop("kind"))


@pytest.mark.parametrize("history", [True, False])
def test_the_weights_are_saved_and_held_through_an_update(fit, history, tmp_path):
    fit.save(tmp_path / "fit.jarima", history=history)
    loaded, rows = jarima.load(tmp_path / "fit.jarima"), LATER.group_by("unique_id").head(3)
    assert_frame_equal(loaded.forecast(HORIZON, future=FUTURE), fit.forecast(HORIZON, future=FUTURE))
    after = loaded.update(rows)
    assert shared(after) == shared(fit) and len(after) == ITEMS
    found = after.forecast(7, future=FUTURE).sort("unique_id", "ds")["forecast"].to_numpy().reshape(ITEMS, 7)
    # The series that have joined, with three days of their own, have the weekly shape of the others.
    assert (
        not found[NEW, 0].any() and np.corrcoef(found[NEW, 1:].sum(0), OUTCOMES[NEW, 4:10].sum(0))[0, 1] > 0.8
    )


def test_a_refit_renews_them_and_is_a_fresh_fit(fits):
    rows = LATER.filter(~pl.col("unique_id").is_in(NEW))
    refit = fits["global"].update(rows, refit=True)
    assert shared(fits["global"]) != shared(refit)
    assert shared(refit) == shared(jarima.fit(pl.concat([PAST, rows]), "global", **KEYWORDS))


def test_an_update_gives_the_state_of_a_fit_with_the_same_weights(fits):
    rows, model = (
        LATER.filter(pl.col("unique_id") < 40).group_by("unique_id").head(5),
        record_of(fits["global"]).model,
    )
    updated = fits["global"].update(rows)
    first = fits["global"].forecast(1, future=FUTURE).filter(pl.col("unique_id") < 40)
    fitted = first.join(updated.residuals(), on=["unique_id", "ds"])
    assert len(fitted) == 40
    assert_allclose(fitted["fitted"], fitted["forecast"], rtol=1e-4)
    record = record_of(updated)
    again, future = (
        fit_panel(model, record.history.panel(), record.optimiser),
        known_future(record, FUTURE, 7),
    )
    assert_allclose(
        quantiles(again, future, [0.5])[0][:40], quantiles(record.fitted, future, [0.5])[0][:40], rtol=0.02
    )


def test_the_seed_decides_the_weights_and_the_order_of_rows_and_ids_does_not(fits):
    renamed = PAST.sample(fraction=1, shuffle=True, seed=0).with_columns(-pl.col("unique_id"))
    assert shared(jarima.fit(renamed, "global", **KEYWORDS)) == shared(fits["global"])
    assert shared(jarima.fit(PAST, "global(seed=1)", **KEYWORDS)) != shared(fits["global"])


def test_every_verb_works(fit, tmp_path):
    mean = by_item(fit.forecast(HORIZON, future=FUTURE, point="mean"))
    parts = fit.explain(HORIZON, FUTURE).group_by("unique_id", "ds").agg(forecast=pl.sum("effect"))
    assert_allclose(by_item(parts), mean, atol=1e-6)
    paths = fit.simulate(HORIZON, 200, future=FUTURE).group_by("unique_id", "ds").agg(forecast=pl.mean("y"))
    assert_allclose(by_item(paths)[:40], mean[:40], rtol=0.06)
    assert fit.effects().filter(term="price")["effect"].max() < 0
    assert len(fit.diagnose()) == len(fit.summary()) == fit.coefficients()["unique_id"].n_unique() == len(fit)
    assert np.nanmedian(abs(fit.residuals()["residual"] / fit.residuals()["y"])) < 0.1
    fit.report(tmp_path / "report.html", HORIZON, FUTURE, windows=0)
    assert "global" in fit.candidates()["model"]


@pytest.mark.parametrize("refit", [True, False])
def test_no_value_after_an_origin_changes_the_forecast_from_it(refit):
    table = WHOLE.filter(IS_KNOWN, pl.col("day") < DAYS + 7)
    is_later, noise = (
        pl.col("day") >= DAYS - 7 * refit,
        pl.Series(np.random.default_rng(1).lognormal(0, 1, len(table))),
    )
    found = [
        jarima.backtest(each.drop("day"), 7, POOL, 2, refit=refit, **KEYWORDS)
        .group_by("unique_id")
        .head(7 if refit else 14)
        for each in (table, table.with_columns(y=pl.when(is_later).then(noise * pl.col("y")).otherwise("y")))
    ]
    old = [each.filter(pl.col("unique_id") < 40).sort("unique_id", "ds") for each in found]
    assert (old[0]["y"] != old[1]["y"]).any()
    assert_frame_equal(old[0].drop("y"), old[1].drop("y"), check_exact=True)


def test_a_folder_and_a_cluster_give_the_results_of_one_table(way, fits):  # noqa: F811
    flags = "--horizon 7 --model global --exog price open --static kind --signs price=-1"
    FUTURE.write_parquet("future.parquet")
    rows = LATER.group_by("unique_id").head(2)
    way.run(f"forecast {way.written(PAST, 'past')} {flags} --future future.parquet -o first.parquet --save m")
    way.run(
        f"update m {way.written(rows, 'rows')} --refit --horizon 7 --future future.parquet -o next.parquet"
    )
    for name, fit in (("first", fits["global"]), ("next", fits["global"].update(rows, refit=True))):
        found = pl.read_parquet(Path(f"{name}.parquet")).with_columns(pl.col("unique_id").cast(int))
        expected = fit.forecast(7, future=FUTURE).sort("unique_id", "ds")
        assert_allclose(
            found.sort("unique_id", "ds").drop("unique_id", "ds"), expected.drop("unique_id", "ds"), rtol=1e-6
        )


def test_so_does_a_backtest_of_a_folder(tmp_path):
    PAST.write_parquet(tmp_path / "rows.parquet")
    one, parts = (
        jarima.backtest(data, 7, "global", 1, **KEYWORDS, **more).sort("unique_id", "ds")
        for data, more in ((PAST, {}), (tmp_path, {"partitions": 3}))
    )
    assert_allclose(parts["forecast"], one["forecast"], rtol=1e-9)


def test_odd_series_do_not_spoil_the_batch():
    y = np.random.default_rng(2).normal(50, 2, (24, 60))
    y[0], y[1], y[2, :-1], y[3], y[4], y[5, 30], y[6] = np.nan, 7, np.nan, 0, y[4] * 1e150, 1e200, y[6] - 50
    fit = jarima.fit(y, POOL)
    found = fit.forecast(5)
    assert np.isfinite(list(found.values())).all()
    assert_array_equal(fit.summary()["status"][:4], ["new", "constant", "new", "constant"])
    assert_allclose(found["forecast"][[1, 3]], [[7] * 5, [0] * 5])
    assert_allclose(found["forecast"][[2, 5, *range(7, 24)]], 50, rtol=0.15)
    assert_allclose(found["forecast"][4], 50e150, rtol=0.1)


def test_a_batch_that_is_too_small_to_learn_from_gets_a_simple_model():
    y = 100 + np.random.default_rng(0).normal(size=(2, 20))
    fit = jarima.fit(y, "global")
    assert fit.statuses() == {"fallback": 2} and set(fit.summary()["model"]) == {"plain"}
    assert_allclose(jarima.forecast(y, 3, POOL)["forecast"], jarima.forecast(y, 3)["forecast"], rtol=0.01)
