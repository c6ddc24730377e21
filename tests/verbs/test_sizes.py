"""Requests that are within the limits, but at their far end."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jarima
from jarima.engine import chunks
from jarima.validation.limits import MAX_HORIZON
from tests.samples import AIRLINE, monthly, seasonal

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::jarima.SeriesWarning")]


def test_the_longest_horizon_is_not_worked_out_for_many_spare_lanes(monkeypatch):
    fit, widths, width = jarima.fit(seasonal(0), AIRLINE), [], chunks.width
    near = fit.forecast(12)["forecast"]
    monkeypatch.setattr(chunks, "width", lambda *given: widths.append(width(*given)) or widths[-1])
    assert_allclose(fit.forecast(MAX_HORIZON)["forecast"][:12], near)
    assert max(widths) <= 4


def test_very_many_regressors_go_to_the_ridge_alone():
    rng = np.random.default_rng(0)
    columns = {f"x{j}": rng.random(153) < 0.3 for j in range(101)}
    table = monthly({"a": rng.normal(100 + 30 * columns["x7"])}, **columns)
    fit = jarima.fit(table[:150], exog=list(columns))
    assert fit.summary()["model"].to_list() == ["direct"]
    assert_allclose(fit.forecast(3, future=table)["forecast"], table["y"][150:], atol=5)


def test_a_mean_from_two_points_stays_near_them():
    y = np.array([[1.0, 100], [100, 1], [1, 1000], [0.1, 10], [1e-3, 1]])
    assert (jarima.forecast(y, 12, point="mean")["forecast"] < 3 * y.max(1, keepdims=True)).all()
