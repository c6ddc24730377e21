import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from jarima.core import chandrasekhar, diffuse, kalman, kalman_vjp, regression, stationary
from jarima.core.arima import difference_polynomial
from jarima.core.covariance import ma_covariances
from jarima.core.polynomials import Factored
from tests.core.gradients import assert_same_value_and_gradient

pytestmark = pytest.mark.optimised


@pytest.mark.usefixtures("float64")
def test_value_and_gradient_equal_those_of_the_plain_filter():
    rng, size = np.random.default_rng(0), 12
    free, columns, weights = (
        rng.normal(size=(5, 3)) / 2,
        rng.normal(size=(50, 2, 3)),
        rng.normal(size=(2, 2, 1)),
    )
    differences = jnp.asarray(difference_polynomial(1, 1, 4)[:, None] * np.ones(3))
    live = np.arange(50)[:, None] < [45, 20, 33]
    unknowns = diffuse.starting_unknowns(differences, 5)
    _, plan = diffuse.schedule(differences, unknowns, rng.random((50, 3)) > 0.2, live)

    def system(free):
        ar, ma = Factored(-stationary(free[:2]), -stationary(free[2:3]), 4), Factored(free[3:4], free[4:], 4)
        return (
            ar,
            kalman.excess_of(chandrasekhar.stationary_generator(ar, ma, size)),
            ma_covariances(ma, size),
        )

    def fast(free, columns):
        ar, excess, shocks = system(free)
        return kalman_vjp.moments(ar, excess, shocks, columns, plan.direction, plan.scored)

    def plain(free, columns):
        ar, excess, shocks = system(free)
        start = jnp.zeros((size, 2, 3)), excess
        return regression.moments(kalman.run(ar, ar.expanded(size), shocks, start, columns, plan, live)[1])

    assert_same_value_and_gradient(fast, plain, weights, (free, columns), 1e-8)


@pytest.mark.usefixtures("float64")
@pytest.mark.parametrize("unseen", [False, True], ids=["all fixed", "a phase never seen"])
def test_a_schedule_that_stops_early_is_the_whole_one(unseen):
    differences = jnp.asarray(difference_polynomial(1, 1, 4)[:, None] * np.ones(3))
    live = np.arange(50)[:, None] < [45, 4, 33]
    observed = live & (np.random.default_rng(1).random((50, 3)) > 0.3)
    observed[::4, 2] &= not unseen
    given = differences, diffuse.starting_unknowns(differences, 5), observed, live
    (left, plan), (expected_left, expected) = (
        diffuse.schedule(*given, jnp.array(45)),
        diffuse.schedule(*given),
    )
    assert_allclose(left, expected_left, atol=1e-12)
    assert (abs(left).max((0, 1)) > 0).tolist() == [False, True, unseen]
    assert_array_equal(plan[1:], expected[1:])
    assert_allclose(plan.direction * live[:, None], expected.direction * live[:, None], atol=1e-12)
