"""Regressors that hardly varied, that leave their range, or that met zeros by chance."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import jarima
from jarima.data.panel import Panel, offsets_of
from jarima.families import extrapolation
from jarima.families.drivers.lone_zeros import without_lone_zeros

STEPS, HORIZON = 400, 14


def prices():
    """For each case, the sales and the price over the past and the future."""
    rng, step, cases = np.random.default_rng(0), np.arange(STEPS), {}

    def add(name, y, past, future):
        cases[name] = 1.0 * y, np.append(past, np.full(HORIZON, future))

    y = rng.poisson(100, STEPS)
    add("rounding, cheaper", y, np.round(9.99 * y, 2) / y, 8.99)
    add("rounding, dearer", y, np.float32(9.99 * y) / y, 10.99)
    add("one cent", rng.poisson(100 + 30 * (step >= 300)), 9.99 + 0.01 * (step >= 300), 11.0)
    for name, is_on in {
        "one markdown": abs(step - 201) < 2,
        "two markdowns": abs(step % 200 - 99) < 2,
    }.items():
        add(name, y * ~is_on, 9.99 - 2 * is_on, 7.99)
    price = rng.uniform(9, 10, STEPS)
    y = rng.poisson(100 - 40 * (price - 9.5))
    add("just beyond", y, price, 8.7)
    add("well beyond", y, price, 6.0)
    return cases


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*are not ok")
@pytest.mark.parametrize("model", ["auto", "counts", "auto(members=arima)"])
def test_an_odd_price_leaves_a_sane_forecast(model):
    cases = prices()
    y, price = (np.array(each) for each in zip(*cases.values(), strict=True))
    fit = jarima.fit(y, model, season=7, exog=price[:, :STEPS, None])
    with pytest.warns(jarima.SeriesWarning, match="2 of 7 series are out_of_range, the first being '2'"):
        found = fit.forecast(HORIZON, future=price[:, STEPS:, None])
    median, low, high = (
        dict(zip(cases, found[name].mean(1), strict=True))
        for name in ("forecast", "forecast-lo-95", "forecast-hi-95")
    )
    width = {name: high[name] - low[name] for name in cases}
    for name in ("rounding, cheaper", "rounding, dearer", "one markdown"):
        assert median[name] == pytest.approx(100, abs=6) and width[name] < 60
    assert list(fit.summary()["status"][:2]) == ["dropped"] * 2
    assert median["one cent"] == pytest.approx(130, abs=8) and width["one cent"] > 70
    assert median["two markdowns"] < 5
    assert median["just beyond"] == pytest.approx(132, abs=10)
    assert median["just beyond"] < median["well beyond"] < 160
    assert width["well beyond"] > 1.5 * width["just beyond"]


@given(st.floats(-1e3, 1e3), st.floats(0.01, 100), st.floats(-50, 50))
def test_bounds_follow_a_change_of_units_and_origin(x, unit, origin):
    x, low, high = np.array([[x], [0.0], [1.0]])
    plain = extrapolation.bounded(x, low, high)
    assert -0.5 <= plain <= 1.5 and (plain == x) == (-0.5 <= x <= 1.5)
    moved = extrapolation.bounded(*(unit * each + origin for each in (x, low, high)))
    assert_allclose(moved, unit * plain + origin, atol=1e-8)


def test_only_zeros_of_one_past_occasion_become_gaps():
    occasions = [[50], [50, 100], [197], [0], [50]]
    is_on = np.array([np.isin(np.arange(200), np.add.outer(each, range(3))) for each in occasions])
    y = 5.0 * ~is_on
    y[4, ::2] = 0  # so often zero that three more say nothing
    panel = Panel(y.ravel(), offsets_of(np.full(5, 200)), 1.0 * is_on.reshape(-1, 1))
    gaps = np.isnan(without_lone_zeros(panel).values)
    assert_array_equal(np.flatnonzero(gaps), [50, 51, 52])
    assert not np.isnan(panel.values).any()
