"""Restated values, late rows, and refits of the series that need one."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from polars.testing import assert_frame_equal
from statsmodels.tsa.statespace.sarimax import SARIMAX

import jarima
from jarima.updating import refiltering
from tests.samples import AIRLINE, bounds, daily, monthly, seasonal
from tests.specs import SPECS

MODEL = "arima(0,1,1)"
pytestmark = pytest.mark.filterwarnings("ignore::jarima.SeriesWarning")
slow = pytest.mark.slow


def rows(name, step, *values, **columns):
    return monthly({name: values}, step).with_columns(**columns)


def assert_same(found, wanted, horizon=4, future=None):
    assert_allclose(*(bounds(fit.forecast(horizon, future=future)) for fit in (found, wanted)), rtol=1e-8)
    assert_frame_equal(found.summary(), wanted.summary(), check_exact=False)


def estimates(fit):
    return dict(fit.coefficients().select("term", "estimate").iter_rows())


@slow
@pytest.mark.parametrize("step", [1, 30, 59, 64])
def test_a_regression_equals_statsmodels_on_the_corrected_data_with_the_same_coefficients(step):
    x = np.random.default_rng(1).normal(size=74)
    y = seasonal(0, 70) + 3 * x[:70]
    y[20] = np.nan
    table = monthly({"a": y.copy()}, price=x.copy())
    before = jarima.fit(table[:60], "arima(1,0,1)", exog="price").update(table[60:])
    y[[step, 20]], x[step] = (y[step] + 25, 99.0), 2.0
    after = before.update(monthly({"a": y}, price=x)[[step, 20]], revisions="accept")

    own = estimates(before)
    assert estimates(after) == own and after.notes[-1] == "Revised 2 values in 1 series."
    held = [own[term] for term in ("mean", "price", "ar1", "ma1")] + [before.summary()["sigma2"][0]]
    design = np.column_stack([np.ones(74), x])
    twin = SARIMAX(y, design[:70], (1, 0, 1), tolerance=0).filter(held)
    ahead = twin.get_forecast(4, exog=design[70:])
    found = after.forecast(4, 95, monthly({"a": np.zeros(4)}, 70, price=x).drop("y"))
    assert_allclose(found[:, 2:], np.column_stack([ahead.predicted_mean, ahead.conf_int()]), rtol=1e-8)
    assert_allclose(after.residuals()["fitted"], twin.fittedvalues, rtol=1e-8)
    assert_allclose(after.summary()["loglik"][0], twin.llf, rtol=1e-8)


@pytest.fixture(scope="module")
def past():
    return jarima.fit(monthly({name: seasonal(k, 40) for k, name in enumerate("abc")}), MODEL).with_charts()


CELLS = st.dictionaries(st.tuples(st.integers(0, 2), st.integers(0, 5)), st.floats(50, 150) | st.just(np.nan))


@settings(max_examples=15)
@given(CELLS, CELLS)
@pytest.mark.slow
def test_corrected_updates_leave_no_trace_of_the_wrong_ones(past, wrong, right):
    def table(cells):
        values = np.array([seasonal(k, 47)[40:] for k in range(3)])
        for place, value in cells.items():
            values[place] = value
        return monthly(dict(zip("abc", values, strict=True)), 40)

    found, wanted = (
        past.update(table(wrong)).update(table(right), revisions="accept"),
        past.update(table(right)),
    )
    assert_same(found, wanted)
    jump = monthly(dict.fromkeys("abc", (130.0, 70.0)), 47)
    assert_frame_equal(found.monitor(jump), wanted.monitor(jump), check_exact=False)


def test_the_refusal_names_the_option_and_only_the_series_touched_are_filtered(past, monkeypatch, tmp_path):
    restated = rows("b", 38, 70.0)
    for verb in (past.update, past.monitor):
        with pytest.raises(
            jarima.InputError, match=r"'b' at 2003-03-01.*revisions='accept' \(--revisions accept"
        ):
            verb(restated)
    with pytest.raises(jarima.InputError, match="revisions must be one of refuse, accept"):
        past.update(restated, revisions="yes")
    sizes, revised = [], refiltering.revised
    monkeypatch.setattr(refiltering, "revised", lambda *given: sizes.append(len(given[1])) or revised(*given))
    after = past.update(restated, revisions="accept")
    changed = (after.forecast(1)["forecast"] != past.forecast(1)["forecast"]).to_list()
    assert sizes == [1] and changed == [False, True, False]
    after.save(tmp_path / "m")
    assert_frame_equal(jarima.load(tmp_path / "m").residuals(), after.residuals())
    past.save(tmp_path / "m", history=False)
    with pytest.raises(jarima.InputError, match="saved without the history"):
        jarima.load(tmp_path / "m").update(restated, revisions="accept")


def test_a_series_that_now_begins_elsewhere_is_fitted_afresh(past):
    whole = monthly({name: seasonal(k, 40) for k, name in enumerate("abc")})
    late = pl.concat([rows("a", -3, 101.0, 103.0), rows("a", 40, 90.0), rows("c", 0, np.nan)])
    with pytest.raises(jarima.InputError, match=r"before its first one.*--revisions accept"):
        past.update(late)
    corrected = pl.concat([whole, late]).unique(["unique_id", "ds"], keep="last")
    assert_same(past.update(late, revisions="accept"), jarima.fit(corrected, MODEL))
    with pytest.raises(jarima.InputError, match="fit again with the longer history"):
        past.update(rows("a", -1200, 1.0), revisions="accept")


@slow
@pytest.mark.parametrize(
    "spec",
    [
        *SPECS,
        "auto",
        "auto(members=arima)",
        "direct",
        "counts",
        f"log {AIRLINE}",
        "arima(1,1,0)+drift+method(css)",
        "arima(1,0,0)+tf(x,1,0,1)",
    ],
)
def test_every_family_holds_its_coefficients(spec):
    """With the same coefficients, the predictions up to a restated step stay as they were."""
    x = np.random.default_rng(1).normal(size=90)
    y = np.rint(seasonal(0, 80)) if spec == "counts" else seasonal(0, 80) + 2 * x[:80] * ("tf" in spec)
    table, exog = monthly({"a": y}, x=x), "x" if "tf" in spec else None
    before = jarima.fit(table[:76], spec, exog=exog).update(table[76:])
    after = before.update(table[70].with_columns(pl.col("y") + 9), revisions="accept")
    was, now = (fit.residuals()["fitted"].to_numpy() for fit in (before, after))
    assert_allclose(now[:71], was[:71], rtol=1e-8)
    assert abs(after.summary()["loglik"][0] - before.summary()["loglik"][0]) > 1e-3
    assert_same(after.update(table[70], revisions="accept"), before)
    wrong = jarima.fit(table[:76], spec, exog=exog).update(table[76:].with_columns(pl.col("y") * 0))
    # To `auto` the zeros are an upset, for which it fits the series afresh, and so it does without them.
    wanted = jarima.fit(table) if spec == "auto" else before
    assert_same(wrong.update(table[76:], revisions="accept"), wanted)


@slow
@pytest.mark.parametrize("spec", ["var(1)", "varma(1,1)", "vecm(1)"])
def test_a_system_holds_its_coefficients(spec):
    rng = np.random.default_rng(2)
    table = monthly(
        {"a": seasonal(0, 80)}, z=seasonal(0, 80) / 3 + rng.normal(size=80), x=rng.normal(size=80)
    )
    before = jarima.fit(table, spec, target=["y", "z"], exog="x")
    # The exact likelihood of a VARMA starts from the regressors' mean, which therefore has to stay.
    restated = table[70].with_columns(pl.col("y") + 30, pl.col("x") + 4 * (spec != "varma(1,1)"))
    after = before.update(restated, revisions="accept")
    was, now = (fit.residuals()["fitted"].to_numpy().reshape(2, -1) for fit in (before, after))
    assert_allclose(now[:, :70], was[:, :70], rtol=1e-8)
    assert not np.allclose(now[:, 71], was[:, 71], rtol=1e-4)
    assert_same(after.update(table[70], revisions="accept"), before, 1, rows("a", 80, 0.0, x=1.0).drop("y"))


@slow
def test_a_corrected_outlier_is_no_longer_taken_out():
    clean = {name: seasonal(k) for k, name in enumerate("ab")}
    spoilt = {name: y + 60 * (np.arange(72) == 40) for name, y in clean.items()}
    before = jarima.fit(monthly(spoilt), AIRLINE, outliers=True)
    after = before.update(rows("a", 40, clean["a"][40]), revisions="accept")
    wanted = jarima.fit(monthly(spoilt | {"a": clean["a"]}), AIRLINE, outliers=True)
    assert before.outliers()["unique_id"].to_list() == ["a", "b"]
    assert_same(after, wanted)
    assert_frame_equal(after.outliers(), wanted.outliers())
    assert_frame_equal(after.update(rows("b", 9, 99.0), revisions="accept").outliers(), wanted.outliers())


@slow
def test_earlier_rows_get_their_holidays_and_zeros():
    values = np.random.default_rng(0).poisson(20, (2, 420)).astype(float)
    values[0, 1:200:7] = np.nan
    table, options = daily(values), {"holidays": "US", "absent": "zero", "season": 1}
    is_late = (pl.col("unique_id") == 0) & (pl.int_range(pl.len()) < 60)
    after = jarima.fit(table.filter(~is_late), MODEL, **options).update(
        table.filter(is_late), revisions="accept"
    )
    assert_same(after, jarima.fit(table, MODEL, **options))


def test_a_mended_infinity_is_forgotten():
    y = seasonal(0, 40)
    before = jarima.fit(monthly({"a": np.where(np.arange(40) == 9, np.inf, y)}), MODEL)
    assert before.statuses() == {"infinite": 1}
    assert before.update(rows("a", 9, y[9]), revisions="accept").statuses() == {"ok": 1}


def test_a_refit_is_limited_to_alarmed_or_old_series(past):
    def moved(fit):
        return (fit.coefficients()["estimate"] != past.coefficients()["estimate"]).to_list()

    calm = past.forecast(5, None).rename({"forecast": "y"})
    new = pl.concat([rows("a", 40, 300.0), calm.filter(pl.col("unique_id") == "b")[:2], calm[10:]])
    plain, whole = past.update(new), past.update(new, refit=True)
    for limits, wanted in [
        ({"alarmed": True}, [True, False, False]),
        ({"older_than": 2}, [False, False, True]),
        ({"older_than": 1}, [False, True, True]),
        ({"older_than": 2, "alarmed": True}, [True, False, True]),
    ]:
        # An alarm of an earlier update counts as much as one of this.
        for found in (past.update(new, True, **limits), plain.update(new, True, **limits)):
            assert moved(found) == wanted and found.notes[-1] == f"Refitted {sum(wanted)} series."
            each = (fit.forecast(1)["forecast"].to_numpy() for fit in (whole, plain))
            assert_array_equal(found.forecast(1)["forecast"], np.where(wanted, *each))
            assert found.update(new, True, **limits).notes[-1] == "Refitted 0 series."
    with pytest.raises(jarima.InputError, match="Set refit=True"):
        past.update(new, alarmed=True)


def test_a_restated_part_restates_its_totals():
    def table(start, stop):
        values = {name: seasonal(k, 46)[start:stop] for k, name in enumerate("abc")}
        return monthly(values, start).with_columns(state=pl.col("unique_id").replace({"b": "a"}))

    past, right = jarima.fit(table(1, 40), MODEL, totals=["state"]), table(40, 44)
    wrong = past.update(right[1:].with_columns(pl.col("y") + 5 * (pl.col("unique_id") == "b")))
    found = wrong.update(table(40, 46), revisions="accept")
    assert_same(found, past.update(table(40, 46)))
    assert found.notes[-1] == "Revised 5 values in 2 series."
    assert_same(
        past.update(table(0, 1), revisions="accept"), jarima.fit(table(0, 40), MODEL, totals=["state"])
    )


@pytest.mark.parametrize("totals", [None, True])
def test_a_weekly_sum_is_restated_only_from_the_whole_week(totals):
    values = np.array([seasonal(k, 287) for k in range(2)])
    past = jarima.fit(daily(values[:, :280]), MODEL, freq="W", repeats="sum", season=1, totals=totals)
    values[1, 269] += 50
    late = pl.concat([daily(values[:, 259:], 259).filter(unique_id=0), daily(values[:, 269:270], 269)[1]])
    with pytest.raises(jarima.InputError, match=r"restate series '1' at 2022-09-26 from only 1 of"):
        past.update(late, revisions="accept")
    with pytest.warns(jarima.SeriesWarning, match="the sum of the new rows alone"):
        after = past.update(daily(values[:, 259:], 259), revisions="accept")
    assert_allclose(after.residuals()["y"][-41:], values[1].reshape(-1, 7).sum(1))
