"""Sums of series, and forecasts of them that add up."""

from dataclasses import replace
from datetime import date

import narwhals as nw
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from polars.testing import assert_frame_equal
from scipy.optimize import nnls

import jarima
from jarima.data.tables.reading import read_future, read_new_rows, read_panel
from jarima.data.tables.summing.joining import summed_again
from jarima.data.tables.totals import Hierarchy
from jarima.errors import InputError, SeriesWarning
from jarima.reconcile.forecasts import HIGH, LOW, moved, reconciled
from jarima.reconcile.means import KEPT, reconciled_means
from jarima.report import page
from tests.data.test_tables import rebuilt, reloaded

NAN = np.nan
MEAN = "arima(0,0,0)"
LEVELS = [["state"], ["state", "store"], ["item"]]
KEYWORDS = {"id": ["store", "item"], "totals": LEVELS}
pytestmark = pytest.mark.filterwarnings("ignore:.*series are not ok")


def sales(seed=0, steps=40):
    """Stores nest in states, and cross with items, of which some are not sold everywhere."""
    random = np.random.default_rng(seed)
    pairs = [(store, item) for store in range(5) for item in "abcd" if random.random() < 0.8]
    common = random.normal(size=steps)
    return pl.concat(
        pl.DataFrame({"ds": range(steps), "y": random.uniform(0, 9) + common + random.normal(size=steps)})
        .with_columns(pl.col("y").clip(0))
        .with_columns(state=pl.lit("NS"[store % 2]), store=store, item=pl.lit(item))
        for store, item in pairs
    )  # fmt: skip


def assert_adds_up(table, column, *keys):
    parts = table.drop_nulls(["store", "item"])
    for level in ([], *LEVELS):
        others = [name for name in ("state", "store", "item") if name not in level]
        own = table.drop_nulls(level or "ds").filter(pl.all_horizontal(pl.col(others).is_null()))
        sums = parts.group_by(*level, *keys).agg(pl.sum(column)).sort(*level, *keys)
        assert_allclose(own.sort(*level, *keys)[column], sums[column], rtol=1e-12, atol=1e-9)


def problem(seed):
    totals, random = read_panel(sales(seed, 2), **KEYWORDS)[1].totals, np.random.default_rng(seed)
    summing = totals.summed(np.eye(len(totals.parts)))
    return (
        totals,
        summing,
        random.lognormal(0, 1.5, (len(totals), 3)),
        random.lognormal(0, 2, (len(totals), 3)),
    )


@pytest.mark.parametrize("seed", range(6))
def test_the_means_are_those_of_dense_least_squares(seed):
    totals, summing, means, variances = problem(seed)
    free, floored = (reconciled_means(totals, means, variances, np.array(flag)) for flag in (False, True))
    assert free.min() < 0
    for k, (mean, sd) in enumerate(zip(means.T, np.sqrt(variances.T), strict=True)):
        weighted = summing / sd[:, None], mean / sd
        assert_allclose(free[:, k], summing @ np.linalg.lstsq(*weighted)[0], atol=1e-7)
        least = summing @ (KEPT * mean[totals.parts])
        above = nnls(summing / sd[:, None], (mean - least) / sd)[0]
        assert_allclose(floored[:, k], least + summing @ above, atol=1e-7)


@pytest.mark.parametrize(
    ("is_floored", "theirs"),
    [(False, [-0.1276073, 4.2092024, 8.2509202, 5.7496933]), (True, [0, 4.1666665, 8.2058821, 5.7647061])],
)
def test_the_means_are_hierarchicalforecasts(is_floored, theirs, monkeypatch):
    """As `MinTrace("wls_var", nonnegative=is_floored)` gives them in its version 1.5.3, whose floor is 0."""
    monkeypatch.setattr("jarima.reconcile.means.KEPT", 0)
    crossed = Hierarchy(np.arange(5, 9), np.array([[0, 0, 0, 0], [1, 1, 2, 2], [3, 4, 3, 4]]))
    means, variances = np.array([[20, 3, 15, 9, 8, 0.2, 5, 7, 6], [4, 1, 3, 2, 2, 2, 0.5, 1, 1.5]])[..., None]
    assert_allclose(
        reconciled_means(crossed, means, variances, np.array(is_floored))[5:, 0], theirs, atol=1e-6
    )


def test_certain_and_absent_forecasts():
    totals = read_panel(pl.DataFrame({"unique_id": list("abc"), "ds": 0, "y": 1}), totals=True)[1].totals
    means = np.array([[10, 10, NAN, 10], [1, 1, 1, 1], [2, NAN, 2, 2], [3, 3, 3, 3]])
    variances = np.array([[0, 1, NAN, 1], [0, 1, 1, 0], [1, NAN, 1, 0], [1, 1, 1, 0]])
    expected = [[10, 8, 6, 6], [1, 3, 1, 1], [4, NAN, 2, 2], [5, 5, 3, 3]]
    assert_allclose(reconciled_means(totals, means, variances, np.array(True)), expected, atol=1e-4)


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr("jarima.reconcile.means.MOST_ITERATIONS", 1)
    with pytest.warns(SeriesWarning, match="stopped after 1 iterations"):
        reconciled_means(problem(0)[0], *problem(0)[2:], np.array(False))


@pytest.mark.parametrize("convert", [pl.DataFrame.lazy, pl.DataFrame.to_pandas, pl.DataFrame.to_arrow])
def test_the_totals_are_sums_with_nulls_for_what_was_summed_over(convert):
    panel, layout = read_panel(
        convert(sales().cast({"state": pl.Categorical}).sample(fraction=1, shuffle=True, seed=0)), **KEYWORDS
    )
    table = pl.from_arrow(nw.from_native(rebuilt(panel, reloaded(layout))).to_arrow())
    assert table.columns == ["unique_id", "store", "item", "state", "ds", "y"]
    assert table["unique_id"].unique(maintain_order=True)[:4].to_list() == [
        "total",
        "state=N",
        "state=S",
        "state=N/store=0",
    ]
    assert table["store"].dtype.is_integer()
    assert_adds_up(table, "y", "ds")


def test_starts_gaps_ends_and_regressors_in_a_sum():
    rows = {
        "large": [100, 100, 100, NAN, 100, 100],
        "late": [None, None, 20, 20, 20, 20],
        "small": [1, NAN, 3, 3, 4, None],
    }
    table = pl.DataFrame(
        [(name, t, y, len(name)) for name, own in rows.items() for t, y in enumerate(own) if y is not None],
        {"unique_id": pl.String, "ds": pl.Int64, "y": pl.Float64, "price": pl.Int64},
        orient="row",
    )
    panel, layout = read_panel(table, totals=[], exog="price")
    assert_array_equal(panel.values[:6], [101, 101, 123, NAN, 124, 124])
    assert_allclose(panel.exog[:6, 0], [5, 5, 14 / 3, 4.5, 14 / 3, 4.5])
    assert layout.lengths.tolist() == [6, 6, 4, 6]
    assert any("'small'" in note and "--absent zero" in note for note in layout.notes)
    assert read_panel(table, totals=[], absent="zero")[0].values[5] == 120
    future = pl.DataFrame({"unique_id": list(rows), "ds": 6, "price": [1, 2, 6]})
    assert read_future(future, layout, 1).ravel().tolist() == [3, 1, 2, 6]


def test_updates_continue_the_sums_and_add_new_ones():
    table = sales().filter((pl.col("item") != "d") | (pl.col("ds") >= 33))
    table = table.with_columns(y=pl.when((pl.int_range(pl.len()) != 30) | (pl.col("ds") != 30)).then("y"))
    new = read_new_rows(
        table.filter(pl.col("ds") >= 29), reloaded(read_panel(table.filter(pl.col("ds") < 30), **KEYWORDS)[1])
    )
    panel, layout = read_panel(table, **KEYWORDS)
    assert sorted(new.layout.form.ids.keys) == sorted(layout.form.ids.keys)
    same = panel.take(layout.form.ids.find(new.layout.form.ids.keys))
    assert_allclose(
        new.panel.values,
        same.windows(np.arange(len(same)), same.lengths - new.panel.lengths, same.lengths).values,
    )
    assert new.layout.lengths.tolist() == same.lengths.tolist()
    assert set(new.layout.totals.level[new.seen_series]) == {4}


@pytest.mark.parametrize(
    ("table", "keywords", "message"),
    [
        (sales(), {"totals": [["stat"]]}, "Did you mean 'state'"),
        (sales(), {"totals": 3}, "lists the columns"),
        (sales().with_columns(state=pl.col("ds")), {"totals": ["state"]}, "changes within"),
        (sales(), {"totals": [], "bounds": (0, 9)}, "other limits"),
        (sales().with_columns(x=1), {"totals": [], "target": ["x", "y"]}, "one target"),
        (pl.DataFrame({"unique_id": ["a", "total"], "ds": 1, "y": 1}), {"totals": True}, "drop its rows"),
        (pl.DataFrame({"ds": [1, 2], "y": 1}), {"totals": True}, "several series"),
        (np.ones((2, 5)), {"totals": True}, "an array has none"),
        (
            pl.DataFrame({"sku": [1, 1, 2, 2], "ds": [date(2024, 1, k) for k in (1, 8, 2, 9)], "y": 1}),
            {"totals": []},
            "same stamps",
        ),
    ],
)
def test_refusals(table, keywords, message):
    with pytest.raises(InputError, match=message):
        read_panel(table, **keywords)


def test_the_way_down_takes_the_next_finer_levels():
    layout = read_panel(sales(steps=2), **KEYWORDS)[1]
    below = {
        layout.name(k): list(map(layout.name, own))
        for k, own in page._series_below(layout.totals, np.arange(len(layout))).items()
    }
    assert below["total"] == ["state=N", "state=S", *(f"item={item}" for item in "abcd")]
    assert below["state=S"] == ["state=S/store=1", "state=S/store=3"]
    assert {name[:2] for name in below["state=S/store=1"]} == {"1/"}


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 5))])
def test_means_and_paths_add_up_and_stay_positive(seed, tmp_path):
    table = sales(seed)
    jarima.fit(table.filter(pl.col("ds") < 35), MEAN, **KEYWORDS).save(tmp_path / "fit.jarima")
    fit = jarima.load(tmp_path / "fit.jarima").update(table.filter(pl.col("ds") >= 35))
    forecasts, paths = fit.forecast(3), fit.simulate(3, 7)
    assert_adds_up(forecasts, "forecast", "ds")
    assert_adds_up(paths, "y", "ds", "path")
    assert_adds_up(fit.forecast_sum(3, paths=50), "forecast", "ds")
    assert min(forecasts["forecast-lo-95"].min(), paths["y"].min()) >= 0


def test_a_part_that_has_ended_adds_nothing_and_needs_no_future():
    table = pl.DataFrame({"unique_id": np.repeat(list("abc"), 9), "ds": np.tile(range(9), 3), "price": 2.0})
    last = pl.col("unique_id").replace_strict({"a": 8, "b": 4, "c": 5})
    table = table.with_columns(y=pl.col("unique_id").replace_strict({"a": 100.0, "b": 5, "c": 1}))
    rows = table.filter(pl.col("ds") <= last)
    panel, layout = read_panel(rows, totals=[], exog="price")
    assert panel.values[:9].tolist() == [106] * 5 + [101] * 4
    assert reloaded(layout).totals.silences.ended().ravel().tolist() == [False, False, True, False]
    future = pl.DataFrame({"unique_id": ["a", "c"], "ds": 9, "price": [1, 3]})
    assert read_future(future, layout, 1).ravel().tolist() == [2, 1, 0, 3]

    blank = pl.DataFrame({"unique_id": "a", "ds": [30], "price": 2.0, "y": NAN})
    waiting = read_panel(pl.concat([rows, blank]), totals=[], exog="price")[1]
    assert_array_equal(waiting.totals.silences.ended(), layout.totals.silences.ended())

    back = pl.DataFrame({"unique_id": ["a", "b"], "ds": 9, "price": 2.0, "y": [100.0, 7]})
    new = read_new_rows(back, layout)
    assert (new.panel.values[0], new.layout.totals.silences.ended().ravel().tolist()) == (107, [0, 0, 0, 1])


def test_corrected_parts_give_the_totals_of_the_corrected_table():
    right = sales().with_columns(y=pl.when(pl.col("ds") == 39).then(-pl.col("y")).otherwise("y"))
    wanted, wanted_layout = read_panel(right, **KEYWORDS)
    panel, layout = read_panel(sales(), **KEYWORDS)
    is_part = np.repeat(np.isin(np.arange(len(layout)), layout.totals.parts), layout.lengths)
    found, layout = summed_again(replace(panel, values=np.where(is_part, wanted.values, 0)), layout)
    assert_array_equal(found.values, wanted.values)
    assert_array_equal(layout.totals.negative_from, wanted_layout.totals.negative_from)
    assert_array_equal(layout.totals.last, wanted_layout.totals.last)


def test_a_total_that_was_never_negative_stays_so_above_parts_that_were():
    totals = read_panel(pl.DataFrame({"unique_id": list("ab"), "ds": 0, "y": 1}), totals=True)[1].totals
    means, is_floored = np.array([[0.0], [2], [-8]]), np.array([[True], [True], [False]])
    assert_allclose(reconciled_means(totals, means, np.ones((3, 1)), is_floored).ravel(), [0, 5, -5])


@pytest.mark.parametrize("is_floored", [True, False])
def test_a_wild_part_is_neither_pushed_to_zero_nor_bounded_above_its_totals(is_floored):
    crossed = Hierarchy(np.arange(5, 9), np.array([[0, 0, 0, 0], [1, 1, 2, 2], [3, 4, 3, 4]]))
    mean = np.array([140, 90, 50, 100, 40, 300, 20, 30, 20.0])[:, None]
    width = np.array([20, 900, 8, 800, 8, 2000, 5, 5, 5.5])[:, None]
    base = {None: mean, 0.5: mean, LOW: np.maximum(mean - width, 0), HIGH: mean + width}
    found = reconciled(crossed, base, np.full((9, 1), is_floored))
    assert_allclose(found[None], crossed.summed(found[None][5:]))
    high = found[HIGH].ravel()
    is_within = (high[crossed.parts] <= high[crossed.parents]).all() and high.max() == high[0]
    assert is_within == is_floored
    if is_floored:
        assert found[None][5] == 75 and (found[LOW] <= found[0.5]).all() and (found[None] < found[HIGH]).all()


def test_a_likely_zero_stays_in_the_interval_of_a_count_whose_mean_rises():
    base = {p: np.array([[value]]) for p, value in {None: 0.5, 0.5: 0.0, LOW: 0.0, HIGH: 3.0}.items()}
    found = moved(base, np.array([[1.4]]), np.array([[True]]))
    assert (found[LOW], found[HIGH]) == (0, 4)


@pytest.mark.slow
def test_a_part_of_two_values_does_not_spoil_its_total():
    y = np.append(100 + np.random.default_rng(0).normal(0, 3, 60), [100, 104])
    table = pl.DataFrame({"unique_id": ["old"] * 60 + ["new"] * 2, "ds": [*range(60), 58, 59], "y": y})
    assert_allclose(jarima.forecast(table, 4, totals=[])["forecast"][:4], 202, rtol=0.15)


def test_every_verb_takes_an_ended_part_for_zero():
    table = sales().filter((pl.col("item") != "a") | (pl.col("ds") < 30))
    fit = jarima.fit(table, MEAN, **KEYWORDS)
    assert set(fit.summary().filter(status="ended")["item"]) == {"a"}
    for found, column, keys in (
        (fit.forecast(3), "forecast", ["ds"]),
        (fit.forecast(3, bootstrap=True), "forecast", ["ds"]),
        (fit.forecast_sum(3), "forecast", ["ds"]),
        (fit.simulate(3, 7), "y", ["ds", "path"]),
    ):
        assert_adds_up(found, column, *keys)
        assert not found.filter(item="a").select(pl.col(pl.Float64)).to_numpy().any()
    past = jarima.backtest(table, 3, MEAN, 3, **KEYWORDS)
    assert_adds_up(past, "forecast", "ds")
    ended = past.filter(item="a").group_by("cutoff").agg(pl.max("forecast") == 0).sort("cutoff")
    assert ended.rows() == [(30, False), (33, True), (36, True)]


@pytest.mark.slow
def test_paths_keep_their_dependence_over_time():
    steps = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], 150)
    y = (100 + steps.cumsum(0)).ravel()
    table = pl.DataFrame({"unique_id": np.tile([1, 2], 150), "ds": np.arange(300) // 2, "y": y})
    paths = jarima.fit(table, "arima(0,1,0)", totals=[]).simulate(6, 2000)["y"].to_numpy().reshape(3, -1, 6)
    expected = np.array([steps.sum(1).std(), *steps.std(0)])
    assert_allclose(np.diff(paths).std(1), expected[:, None].repeat(5, 1), rtol=0.1)


@pytest.mark.parametrize("correlation", [0.9, 0, -0.9])
def test_a_total_is_as_uncertain_as_the_correlation_of_its_parts_makes_it(correlation):
    y = np.random.default_rng(0).multivariate_normal([50, 50], [[1, correlation], [correlation, 1]], 150)
    fit = jarima.fit(
        pd.DataFrame({"unique_id": np.tile([1, 2], 150), "ds": np.arange(300) // 2, "y": y.ravel()}),
        MEAN,
        totals=[],
    )
    expected, first = [y.sum(1).std(), *y.std(0)], fit.forecast(1)
    assert_allclose((first["forecast-hi-95"] - first["forecast-lo-95"]) / 3.92, expected, rtol=0.03)
    assert_allclose(fit.simulate(1, 2000).groupby("unique_id", sort=False)["y"].std(), expected, rtol=0.08)


@pytest.mark.slow
@pytest.mark.parametrize("refit", [True, False])
def test_a_backtest_is_the_reconciled_forecast_and_scores_each_level(refit):
    table = sales()
    found = jarima.evaluate(table, 4, "arima(1,0,0)", 2, refit=refit, **KEYWORDS)
    first = jarima.forecast(table.filter(pl.col("ds") < 32), 4, "arima(1,0,0)", **KEYWORDS)
    assert_frame_equal(found.forecasts.filter(cutoff=31).drop("cutoff", "y"), first)
    assert_adds_up(found.forecasts, "forecast", "ds")
    assert found.overall["level"].to_list()[::2] == ["total", "state", "state/store", "item", "store/item"]
    states = found.scores.filter(level="state", model="arima(1,0,0)")
    assert found.overall["mae"][2] == pytest.approx(states["mae"].mean())


@pytest.mark.slow
def test_counts_under_auto_with_regressors_and_a_gap(tmp_path):
    table = sales(steps=60).with_columns(
        (pl.col("y") / 3).floor(), price=(pl.col("ds") * pl.col("store")).sin()
    )
    table = table.filter(pl.int_range(pl.len()) != 57)
    past, future = table.filter(pl.col("ds") < 50), table.filter(pl.col("ds") >= 50)
    fit = jarima.fit(past, exog="price", **KEYWORDS)
    forecasts = fit.forecast(5, future=future.drop("state"))
    assert_adds_up(forecasts, "forecast", "ds")
    assert_adds_up(fit.simulate(5, 10, future=future), "y", "ds", "path")
    assert_adds_up(fit.update(future[:0], refit=True).forecast(5, future=future), "forecast", "ds")
    assert jarima.backtest(table, 5, windows=1, exog="price", **KEYWORDS)["forecast"].null_count() == 1
    (tmp_path / "in").mkdir()
    past.write_parquet(tmp_path / "in" / "rows.parquet")
    assert_frame_equal(
        jarima.forecast(tmp_path / "in", 5, exog="price", future=future, **KEYWORDS), forecasts
    )
    assert_frame_equal(
        *(jarima.evaluate(data, 5, MEAN, **KEYWORDS).overall for data in (tmp_path / "in", past))
    )
