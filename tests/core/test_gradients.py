import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.flatten_util import ravel_pytree
from numpy.testing import assert_allclose

from jarima import core
from tests.core.cases import HORIZON, random_case

pytestmark = [pytest.mark.optimised, pytest.mark.slow, pytest.mark.usefixtures("float64")]


@pytest.mark.parametrize("seed", [0, 1, 6, 7])
def test_gradients_of_likelihood_and_forecast_equal_finite_differences(seed):
    p, y, exog = random_case(seed)
    past, future = exog[: len(y)], exog[len(y) :]
    flat, unravel = ravel_pytree(p)

    @jax.jit
    def total(x):
        mean, variance = core.forecast(unravel(x), y, HORIZON, past, future)
        return core.loglik(unravel(x), y, past) + mean.mean() + jnp.log(variance).mean()

    numeric = [(total(flat + step) - total(flat - step)) / 2e-6 for step in 1e-6 * np.eye(flat.size)]
    assert_allclose(jax.grad(total)(flat), numeric, rtol=1e-5, atol=1e-5)
