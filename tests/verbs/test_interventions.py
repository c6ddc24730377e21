from datetime import date

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import jarima
from jarima.data.tables.reading import read_future, read_new_rows, read_panel
from tests.samples import bounds, monthly

STEPS, TIME = 120, np.arange(120)
DATED = [
    {"name": "strike", "kind": "pulse", "ds": "2000-03-15", "unique_id": "NA"},
    {"name": "strike", "kind": "pulse", "ds": "2000-08-01"},
    {"name": "law", "kind": "step", "ds": "2000-02-01", "unique_id": "b"},
    {"name": "law", "kind": "step", "ds": "2000-07-01", "unique_id": "NA"},
    {"name": "wear", "kind": "ramp", "ds": "1999-12-01"},
]


def test_dates_become_regressors_that_go_on_through_updates_and_the_future():
    table = monthly({"NA": np.ones(6), "b": np.ones(6)})
    panel, layout = read_panel(table.filter(pl.col("ds") < date(2000, 5, 1)), interventions=DATED)
    rows = read_new_rows(table, layout)
    parts = panel.exog.reshape(2, 4, 3), rows.panel.exog.reshape(2, 2, 3), read_future(None, rows.layout, 3)
    strike, law, wear = np.concatenate(parts, 1).transpose(2, 0, 1)
    assert [list(np.flatnonzero(row)) for row in strike] == [[2, 7], [7]]
    assert_allclose(law, [TIME[:9] >= 6, TIME[:9] >= 1])
    assert_allclose(wear, [TIME[:9] + 2] * 2)


def test_gradual_and_decaying_effects_come_back_at_each_series_own_date(tmp_path):
    rng, count = np.random.default_rng(0), 100
    onset = rng.integers(30, 60, (count, 1))
    law, sale = lfilter([4], [1, -0.6], 1.0 * (onset <= TIME)), lfilter([12], [1, -0.5], 1.0 * (TIME == 90))
    noise = 20 + lfilter([1], [1, -0.4], rng.normal(size=(count, STEPS)))
    dated = [
        {"unique_id": i, "name": "law", "ds": t, "kind": "step", "response": "gradual"}
        for i, (t,) in enumerate(onset)
    ]
    dated.append({"name": "sale", "ds": 90, "kind": "pulse", "response": "decaying"})
    fit = jarima.fit(noise + law + sale, "arima(1,0,0)", interventions=dated)

    effects = pl.DataFrame({name: list(column) for name, column in fit.effects().items()})
    for term, truth in {"law": (4, 10, 0.6), "sale": (12, 0, 0.5)}.items():
        found = effects.filter(term=term)
        assert_allclose(found.select("effect", "long_run", "delta").mean().row(0), truth, rtol=0.03)
        assert found["std_error"].median() == pytest.approx(found["effect"].std(), rel=0.25)
    found = effects.filter(term="law")
    assert found["long_run_std_error"].median() == pytest.approx(found["long_run"].std(), rel=0.25)
    assert abs(fit.counterfactual()["without"] - noise.ravel()).mean() < 0.3
    assert abs(fit.counterfactual("sale")["effect"] - np.tile(sale, count)).mean() < 0.05

    fit.save(tmp_path / "fit.jarima")
    loaded = jarima.load(tmp_path / "fit.jarima").update(np.full((count, 1), 30.0))
    assert loaded.forecast(12)["forecast"][:, -1].mean() == pytest.approx(30, abs=0.1)


def test_an_abrupt_intervention_is_its_regressor():
    y = np.random.default_rng(1).normal(size=STEPS).cumsum() + 8 * (TIME >= 70)
    dated = jarima.fit(y, "arima(0,1,1)", interventions={"name": "law", "ds": 70, "kind": "step"})
    plain = jarima.fit(y, "arima(0,1,1)", exog=1.0 * (TIME >= 70))
    assert_allclose(bounds(dated.forecast(3)), bounds(plain.forecast(3, future=np.ones(3))))
    assert_allclose(dated.effects()["long_run"], plain.coefficients()["estimate"][-1])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"kind": "jump"}, "'pulse', 'step', 'ramp'; got 'jump'"),
        ({"ds": None}, "needs a ds"),
        ({"ds": "soon"}, "dates of the interventions"),
        ({"ds": 5}, "dates of the interventions"),
        ({"size": 3}, "has no 'size'"),
        ({"name": "mean"}, "name of a model term"),
        ({"kind": "ramp", "response": "decaying"}, "cannot decay"),
        ({"response": "gradual"}, "ARIMA noise of a given order"),
    ],
)
def test_mistakes_are_named(change, message):
    with pytest.raises(jarima.InputError, match=message):
        jarima.fit(monthly({"a": TIME}), interventions=[DATED[1] | change])


@pytest.mark.parametrize(
    "column", [pl.Series([["x"]]), pl.Series([1], dtype=pl.Duration), pl.Series([object()])]
)
@pytest.mark.parametrize(
    ("key", "message"), [("tags", "has no 'tags'"), ("name", "name cannot be of the type")]
)
def test_a_column_that_is_no_text_is_named(column, key, message):
    table = pl.DataFrame([DATED[1]]).with_columns(column.alias(key))
    with pytest.raises(jarima.InputError, match=message):
        jarima.fit(monthly({"a": TIME}), interventions=table)


@pytest.mark.parametrize("blank", ["Unnamed: 3", "unique_id", "response"])
def test_pandas_blanks_are_passed_over(blank):
    dated = {"name": "strike", "ds": 70, "kind": "step"}
    table = pd.DataFrame([{}, dated | {blank: np.nan}])
    y = np.random.default_rng(0).normal(size=len(TIME)) + 5.0 * (TIME >= 70)
    found, expected = (jarima.fit(y, "arima(0,1,1)", interventions=given) for given in (table, [dated]))
    assert_allclose(bounds(found.forecast(3)), bounds(expected.forecast(3)))


def test_an_id_that_matches_nothing_is_noted():
    assert "such as 'NA'" in read_panel(monthly({"b": TIME}), interventions=DATED)[1].notes[-1]
