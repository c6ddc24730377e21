"""A type checker knows which kind of table a call gives."""

import inspect
from pathlib import Path

import pytest

import jarima
from jarima.verbs import keywords

PROGRAM = """
from pathlib import Path
from typing import Any, assert_type

import jax
import jax.numpy as jnp
import numpy as np
import polars as pl
from matplotlib.axes import Axes

import jarima
from jarima import Evaluation, Fit, analysis, control, datasets

table, array = datasets.load("airline"), np.arange(9.0)
fit, of_array = jarima.fit(table), jarima.fit(array, season=3)
Columns = dict[str, np.ndarray]
assert_type(table, pl.DataFrame)
assert_type(analysis.acf(table, 3), pl.DataFrame)
assert_type(analysis.acf(table.lazy(), season=12), pl.DataFrame)
assert_type(analysis.acf(array), np.ndarray)
assert_type(analysis.correlogram(array), dict[str, np.ndarray])
assert_type(analysis.correlogram(fit), pl.DataFrame)
assert_type(analysis.overfit(fit), pl.DataFrame)
assert_type(control.sampled(control.Dynamics(), 2), control.Dynamics)

assert_type(fit, Fit[pl.DataFrame])
assert_type(of_array, Fit[Columns])
assert_type(analysis.acf(of_array), np.ndarray)
assert_type(jarima.fit(data=table.lazy(), model="best", id="shop"), Fit[pl.DataFrame])
assert_type(jarima.load("models.jarima"), Fit[Any])
assert_type(fit.update(table).with_charts(), Fit[pl.DataFrame])
assert_type(fit.simulate(3), pl.DataFrame)
assert_type(of_array.simulate(3), np.ndarray)
assert_type(fit.forecast_covariance(3), pl.DataFrame)
assert_type(of_array.forecast_covariance(3), np.ndarray)
assert_type(fit.plot(), Axes)

assert_type(jarima.forecast("sales", 3, output="forecasts", save="models"), pl.LazyFrame)
assert_type(jarima.backtest("sales", 3, output=Path("past")), pl.LazyFrame)
assert_type(jarima.evaluate(table, 3).scores, pl.DataFrame)
assert_type(jarima.forecast(jnp.ones(9), 3, on_device=True), dict[str, jax.Array])
assert_type(of_array.forecast(3, on_device=True), dict[str, jax.Array])
assert_type(fit.forecast(3, on_device=False), pl.DataFrame)
jarima.forecast(table, 3, levels=80)  # type: ignore[call-overload]
"""
for data, kind in {
    "table": "pl.DataFrame",
    "table.lazy()": "pl.DataFrame",
    "Path('sales')": "pl.DataFrame",
    "array": "Columns",
    "jnp.ones(9)": "Columns",
    "[1.0, 2.0]": "Columns",
}.items():
    PROGRAM += f"""
assert_type(jarima.forecast({data}, 3, "best", level=80, season=12), {kind})
assert_type(jarima.backtest({data}, 3, "best", 2, refit=False), {kind})
assert_type(jarima.evaluate({data}, 3, step=1), Evaluation[{kind}])
"""
for call in (
    *(
        "forecast(3)",
        "forecast_sum(3)",
        "explain(3)",
        "summary()",
        "candidates()",
        "coefficients()",
        "residuals()",
    ),
    *("covariance()", "diagnose()", "states()", "interpolate()", "effects()", "counterfactual()"),
    *("outliers()", "monitor(table)"),
):
    PROGRAM += f"assert_type(fit.{call}, pl.DataFrame)\nassert_type(of_array.{call}, Columns)\n"


def test_the_overloads_take_every_keyword():
    for verb, typed in (
        (jarima.fit, keywords.FitKeywords),
        (jarima.forecast, keywords.ForecastKeywords),
        (jarima.backtest, keywords.BacktestKeywords),
        (jarima.evaluate, keywords.BacktestKeywords),
    ):
        given = (p for each in (jarima.fit, verb) for p in inspect.signature(each).parameters.values())
        assert set(typed.__annotations__) == {p.name for p in given if p.kind is p.KEYWORD_ONLY}


@pytest.mark.slow
def test_a_table_keeps_its_kind(tmp_path, monkeypatch):
    from mypy import api

    monkeypatch.chdir(Path(__file__).parents[1])  # The project's own check then reuses the cache.
    (tmp_path / "program.py").write_text(PROGRAM)
    report, _, status = api.run([str(tmp_path / "program.py")])
    assert status == 0, report
