import jax.numpy as jnp
import numpy as np
import optax
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from jarima.engine import lanes, programs, workers
from jarima.engine.bfgs import Bfgs
from jarima.engine.curvature import propagated_variance
from jarima.engine.lanes import Kernel
from jarima.engine.minimise import Problems, minimise
from jarima.engine.optax_adapter import Optax


def valley(free, data):
    """Rosenbrock's function, with its minimum at (a, a^2)."""
    return (data["a"] - free[0]) ** 2 + data["b"] * (free[1] - free[0] ** 2) ** 2


def valleys(count, steepest=50):
    rng = np.random.default_rng(0)
    data = {"a": rng.uniform(-1, 1, count), "b": rng.uniform(1, steepest, count)}
    return Problems(rng.normal(size=(2, count)), np.ones((2, count), bool), np.ones(count), data)


@pytest.mark.parametrize("broadcasts", [False, True])
@pytest.mark.parametrize("count", [1, 256, 700])
def test_every_lane_reaches_its_own_minimum(broadcasts, count):
    problems = valleys(count)
    found = minimise(Kernel(valley, (), broadcasts), problems, Bfgs(), 1e-12)
    assert found.converged.all()
    assert_allclose(found.free, [problems.data["a"], problems.data["a"] ** 2], atol=1e-4)


def test_a_lane_steps_and_stops_alone():
    kernel, problems = Kernel(valley, (), True), valleys(700)
    together = minimise(kernel, problems, Bfgs(), 1e-6)
    few = np.array([650, 3, 41])
    apart = minimise(kernel, lanes.take(problems, few), Bfgs(), 1e-6)
    assert np.ptp(together.evaluations) > 10
    assert_array_equal(apart.evaluations, together.evaluations[few])
    assert_array_equal(apart.free, together.free[:, few])


def test_held_coordinates_a_hopeless_lane_and_a_spent_budget():
    kernel, problems = Kernel(valley, (), True), valleys(3)
    problems.movable[0, 0], problems.data["b"][1] = False, np.nan
    found = minimise(kernel, problems, Bfgs(), 1e-12)
    assert_allclose(found.free[:, 0], problems.start[0, 0] ** np.array([1, 2]), atol=1e-6)
    assert found.converged.tolist() == [True, False, True]
    assert (found.loss[1], found.evaluations[1]) == (np.inf, 1)
    assert not minimise(kernel, problems, Bfgs(), 1e-12, budget=3).converged[2]


def test_a_lane_that_stays_above_its_bar_is_given_up():
    kernel, problems = Kernel(valley, (), True), lanes.take(valleys(1), np.zeros(2, int))
    found = minimise(
        kernel, problems._replace(start=problems.start - 5), Bfgs(), 1e-12, bar=np.array([-1, np.inf])
    )
    assert found.evaluations[0] == Bfgs().trial < found.evaluations[1]


@pytest.mark.parametrize("transformation", [optax.adam(0.05), optax.lbfgs()], ids=["adam", "lbfgs"])
def test_an_optax_optimiser_takes_the_place(transformation):
    problems = valleys(40, steepest=3)
    found = minimise(Kernel(valley), problems, Optax(transformation), 1e-9)
    assert found.converged.all()
    assert_allclose(found.free[0], problems.data["a"], atol=1e-3)


def test_variances_are_the_inverse_hessian_carried_through_the_estimates():
    a, b = np.array([0.5, 1.0]), np.array([2.0, 0.0])  # the second valley has a flat floor
    optimum = Problems(np.array([a, a**2]), np.ones((2, 2), bool), np.ones(2), {"a": a, "b": b})
    variance = propagated_variance(
        Kernel(valley, (), True), optimum, lambda free: np.stack([3 * free[0], free[1]])
    )
    assert_allclose(variance[:, 0], np.diag(np.linalg.inv([[6, -4], [-4, 4]])) * [9, 1], rtol=1e-6)
    assert np.isnan(variance[:, 1]).all()


def second(unused, empty, x):
    return jnp.where(x["on"], x["n"] / 3, 0)


def test_run_keeps_types_and_float64_in_one_program_for_any_number_of_lanes():
    before = programs.compiled_count()
    for count in (1, 512, 1300):
        x = {"n": np.arange(count), "on": np.arange(count) % 2 == 0}
        result = lanes.run(Kernel(second, (), True), np.ones(count), np.ones((0, count)), x)
        assert_allclose(result, x["on"] * x["n"] / 3, rtol=1e-15)
    assert programs.compiled_count() == before + 1


@pytest.mark.parametrize("count", [0, 1, 63, 200, 5000])
def test_blocks_cover_the_items_and_results_keep_their_order(count):
    blocks = workers.split(np.arange(count), 300)
    assert all(0 < len(block) <= 300 for block in blocks)
    assert [item for part in workers.in_parallel(list, blocks) for item in part] == list(range(count))
