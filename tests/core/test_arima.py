from dataclasses import replace

import jax
import numpy as np
import pytest
from jax.flatten_util import ravel_pytree
from numpy.testing import assert_allclose
from statsmodels.tsa.statespace.sarimax import SARIMAX

from jarima import core
from tests import dense
from tests.core.cases import HORIZON, random_case

pytestmark = pytest.mark.usefixtures("float64")


@pytest.mark.parametrize("seed", range(24))
def test_likelihood_and_forecast_equal_a_dense_gaussian(seed):
    p, y, exog = random_case(seed)
    past, future = exog[: len(y)], exog[len(y) :]
    loglik, ahead = jax.jit(lambda p: (core.loglik(p, y, past), core.forecast(p, y, HORIZON, past, future)))(
        p
    )
    mean, covariance = dense.forecast(p, y, HORIZON, exog)
    assert_allclose(loglik, dense.loglik(p, y, past), rtol=0, atol=1e-8)
    assert_allclose(ahead.mean, mean, rtol=1e-7, atol=1e-7)
    assert_allclose(ahead.variance, np.diag(covariance), rtol=1e-7)


@pytest.mark.slow
def test_vmap_serves_a_batch_with_and_without_gaps():
    p = core.Parameters(ar=[0.5], sma=[-0.4], d=1, season=4, sigma2=1.5)
    batch = np.random.default_rng(0).normal(size=(3, 30)).cumsum(1)
    batched = jax.jit(jax.vmap(jax.value_and_grad(core.loglik), in_axes=(None, 0)))
    for gap in (batch[1, 5], np.nan):
        batch[1, 5] = gap
        values, gradients = batched(p, batch)
        assert_allclose(values, [dense.loglik(p, y) for y in batch], rtol=1e-10)
        assert np.isfinite(gradients.ar).all()


def test_likelihood_and_innovations_equal_statsmodels():
    y = dense.draw(np.random.default_rng(1), 80, ar=[0.6], ma=[0.3], sma=[-0.5], season=4)
    y[[3, 40, 41]] = np.nan
    theirs = SARIMAX(y, order=(1, 0, 1), seasonal_order=(0, 0, 1, 4)).filter([0.6, 0.3, -0.5, 2.0])
    p = core.Parameters(ar=[0.6], ma=[0.3], sma=[-0.5], season=4, sigma2=2.0)
    assert_allclose(core.loglik(p, y), theirs.llf, rtol=1e-9)
    assert_allclose(core.innovations(p, y)[0], theirs.resid, atol=1e-7)


def test_no_sigma2_takes_the_best_one():
    y = np.random.default_rng(2).normal(size=40)
    p = core.Parameters(ma=[0.4])
    errors, variances = core.innovations(replace(p, sigma2=1.0), y)
    assert_allclose(core.loglik(p, y), dense.loglik(replace(p, sigma2=np.mean(errors**2 / variances)), y))


@pytest.mark.slow
def test_a_regressor_may_be_missing_in_a_gap():
    y, x = np.array([1.0, np.nan, 2.0, 4.0, 3.0]), np.array([1.0, np.nan, 0.0, 2.0, 1.0])
    gradient = jax.grad(core.loglik)(core.Parameters(ar=[0.2], beta=[1.0]), y, x)
    assert np.isfinite(ravel_pytree(gradient)[0]).all()


def test_wrong_shapes_are_refused():
    with pytest.raises(ValueError, match="one series"):
        core.loglik(core.Parameters(), np.zeros((2, 5)))
    with pytest.raises(ValueError, match=r"future must have shape \(3, 1\)"):
        core.forecast(core.Parameters(beta=[1.0]), np.arange(5.0), 3, np.ones(5))


@pytest.mark.parametrize("order", range(6))
def test_stationary_has_its_roots_outside_the_circle_and_an_inverse(order):
    free = np.random.default_rng(order).normal(size=order)
    ar = core.stationary(free)
    assert (abs(np.roots([1, *-ar])) < 1).all()
    assert_allclose(core.unconstrained(ar), free, atol=1e-9)
