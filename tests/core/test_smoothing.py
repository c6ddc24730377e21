import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from jarima.core import Parameters, arima_smoother
from jarima.core.polynomials import Factored
from tests import dense

MODEL = {"ar": [0.5], "ma": [-0.3], "sma": [-0.6], "d": 1, "D": 1, "season": 4, "sigma2": 1.0}
GAPS = [1, 3, 10, 11, 12, 25, 39]


@jax.jit
def both(y):
    differences = jnp.asarray(dense.polynomials(Parameters(**MODEL))[2])
    ar, ma = Factored(jnp.array([-0.5]), jnp.zeros(0), 4), Factored(jnp.array([-0.3]), jnp.array([-0.6]), 4)
    operators = arima_smoother.Operators(ar, ma, differences, 5, 7)
    return arima_smoother.filtered(operators, y, 2), arima_smoother.smoothed(operators, y, 2)


@pytest.fixture
def y():
    values = dense.draw(np.random.default_rng(0), 40, **MODEL) + 30
    values[GAPS] = np.nan
    return values


def test_smoothed_values_are_those_of_the_joint_normal(y, float64):
    contrast, loadings, scored = dense.contrasts(Parameters(**MODEL), y)
    covariance, values = loadings @ loadings.T, contrast @ np.nan_to_num(y)
    gain = np.linalg.solve(covariance[np.ix_(scored, scored)], covariance[np.ix_(scored, GAPS)]).T
    mean, variance = (np.asarray(part)[GAPS, 0] for part in both(y)[1])
    assert_allclose(mean, gain @ values[scored] - values[GAPS], rtol=1e-8)
    assert_allclose(
        variance, np.diag(covariance)[GAPS] - (gain * covariance[np.ix_(GAPS, scored)]).sum(1), rtol=1e-7
    )


def test_the_second_filtered_component_is_the_next_forecast(y, float64):
    mean, variance = both(y)[0]
    for t in (12, 20):
        expected, covariance = dense.forecast(Parameters(**MODEL), y[: t + 1], 1)
        assert_allclose([mean[t, 1], variance[t, 1] + 1], [expected[0], covariance[0, 0]], rtol=1e-8)
    assert np.isnan(mean[0, 1]) and np.isinf(variance[0, 1])


def test_a_season_that_is_never_observed_is_not_identified(y, float64):
    y[2::4] = np.nan
    mean, variance = (np.asarray(part)[:, 0] for part in both(y)[1])
    assert np.isinf(variance[2::4]).all() and np.isnan(mean[2::4]).all()
    assert np.isfinite(np.delete(variance, np.s_[2::4])).all()
