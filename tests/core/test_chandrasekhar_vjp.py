import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from jarima.core import chandrasekhar, chandrasekhar_vjp, regression, stationary
from jarima.core.polynomials import Factored
from tests.core.gradients import assert_same_value_and_gradient

pytestmark = [pytest.mark.optimised, pytest.mark.usefixtures("float64")]


@pytest.mark.parametrize("spread", [0.3, 1.5])
def test_value_and_gradient_equal_those_of_the_plain_filter(spread):
    rng = np.random.default_rng(0)
    free, columns = rng.normal(size=(6, 5)) * spread, rng.normal(size=(90, 2, 5))
    length, weights = np.array([90, 3, 41, 77, 20]), rng.normal(size=(3, 3, 1))

    def system(free):
        ar = Factored(-stationary(free[:2]), -stationary(free[4:5]), 7)
        return ar, chandrasekhar.stationary_generator(ar, Factored(free[2:4], free[5:], 7), 10)

    def fast(free, columns):
        ar, generator = system(free)
        return chandrasekhar_vjp.moments(generator, ar.times(columns), length)

    def plain(free, columns):
        ar, generator = system(free)
        live, both = np.arange(90)[:, None] < length, jnp.concatenate([columns, jnp.ones((90, 1, 5))], 1)
        start, operator = (jnp.zeros((10, 3, 5)), generator), ar.expanded(10)
        return regression.moments(chandrasekhar.run(operator, operator, start, both, live, live)[1])

    assert_same_value_and_gradient(fast, plain, weights, (free, columns), 1e-7)


def test_regress_equals_least_squares_on_the_used_columns():
    columns = np.random.default_rng(0).normal(size=(30, 5))
    fit = regression.regress(jnp.asarray(columns.T @ columns), np.array([True, False, True, True]))
    x = columns[:, [1, 3, 4]]
    beta, squares, *_ = np.linalg.lstsq(x, columns[:, 0])
    assert_allclose(fit.coefficients, np.insert(beta, 1, 0))
    assert_allclose(fit.squares, squares[0])
    assert_allclose(np.asarray(fit.covariance)[np.ix_([0, 2, 3], [0, 2, 3])], np.linalg.inv(x.T @ x))
