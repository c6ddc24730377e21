"""Filled series propose coefficients for series with gaps, and everything reported stays exact."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import jarima
from jarima.families.arima.family import ArimaFamily
from jarima.families.arima.filling import filled
from jarima.families.arima.shape import ArimaShape
from jarima.protocol.series import Series
from tests.samples import seasonal

MONTHLY = ArimaShape(season=12)


def block(values, exog=None):
    steps, count = values.shape
    exog = np.empty((steps, 0, count)) if exog is None else exog
    return Series(values, exog, np.full(count, steps), np.full(count, np.nan), np.empty((0, count)), True)


def holed(values, share=0.1, seed=0):
    is_gap = np.random.default_rng(seed).random(values.shape) < share
    is_gap[0] = False
    return np.where(is_gap, np.nan, values)


@settings(max_examples=40)
@given(
    st.integers(0, 999),
    st.integers(1, 80),
    st.floats(0, 0.95),
    st.sampled_from([1e-200, 3, 1e200]),
    st.booleans(),
)
def test_filling_keeps_the_observations_and_depends_on_neither_units_nor_batch(
    seed, steps, share, unit, drawn
):
    y = holed(np.random.default_rng(seed).normal(size=(steps, 3)).cumsum(0), share, seed)
    found = filled(MONTHLY, block(y[:, [0, 0, 1, 2]]), drawn)
    assert_array_equal(found.observed, np.arange(steps)[:, None] < found.length)
    assert_array_equal(found.values[:, 1:][~np.isnan(y)], y[~np.isnan(y)])
    alone = filled(MONTHLY, block(unit * y[:, 1:2]), drawn)
    assert_allclose(alone.values[:, 0] / unit, found.values[:, 2], atol=1e-6)


def test_a_season_and_a_regressor_are_carried_across_gaps():
    rng = np.random.default_rng(0)
    y = (np.tile(rng.normal(0, 10, 12), 12) + np.arange(144))[:, None]
    gaps = holed(y)
    assert np.std((filled(MONTHLY, block(gaps), False).values - y)[np.isnan(gaps)]) < 2.5
    x = rng.normal(size=(144, 1, 1))
    found = filled(MONTHLY, block(holed(5 + 3 * x[:, 0]), x), False)
    assert_allclose(found.values, 5 + 3 * found.exog[:, 0])


def test_drawn_values_are_as_rough_as_the_observed_ones():
    y = np.random.default_rng(1).normal(size=(2000, 1)).cumsum(0)
    expected, drawn = (
        np.diff(filled(ArimaShape(), block(holed(y, 0.3)), d).values, axis=0) for d in (False, True)
    )
    assert np.nanvar(expected) < 0.8 and abs(np.nanvar(drawn) - 1) < 0.1


@pytest.mark.slow
def test_screening_reaches_the_peaks_of_the_exact_search(monkeypatch):
    y = holed(np.array([seasonal(seed) for seed in range(20)]).T).T
    y[0, 5::5] = y[0, 7::7] = np.nan  # too many gaps to be screened

    def loglik():
        return jarima.fit(y, "arima(1,1,1)(0,1,1)[12]").summary()["loglik"]

    screened = loglik()
    monkeypatch.setattr("jarima.families.arima.model.SMALLEST_SCREENED_STATE", 1000)
    shortfall = loglik() - screened
    assert shortfall[0] == 0 and shortfall.any()
    assert np.sort(shortfall)[-2] < 0.01


@pytest.mark.slow
def test_a_mixture_forecasts_much_as_after_exact_searches(monkeypatch):
    y = holed(np.array([seasonal(seed) for seed in range(20)]).T).T
    found = jarima.forecast(y, 12, season=12)
    monkeypatch.setattr(ArimaFamily, "searches_filled", False)
    exact = jarima.forecast(y, 12, season=12)
    deviation = (exact["forecast-hi-95"] - exact["forecast"]) / 1.96
    assert 0 < np.mean(abs(found["forecast"] - exact["forecast"]) / deviation) < 0.1
