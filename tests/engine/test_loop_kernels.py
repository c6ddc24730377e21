"""A GPU's loop kernels, run by Pallas' interpreter, against the loops that they are derived from."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax
from numpy.testing import assert_allclose

from jarima.core import chandrasekhar, chandrasekhar_vjp, loops
from jarima.core.polynomials import Factored
from jarima.engine import notices
from jarima.engine.accelerator import loop_kernels, shaping

pytestmark = pytest.mark.usefixtures("float64")

LANES, STEPS = 256, 12
AS_KERNEL = partial(loop_kernels.as_kernel, lanes=LANES, interpret=True)
X = np.random.default_rng(0).normal(size=(STEPS, 3, LANES))
LENGTH = np.random.default_rng(1).integers(1, STEPS - 2, LANES)


def shifts(x, length):
    def step(state, row):
        state = jnp.concatenate([state[1:], row.sum(0)[None]]) * 0.5 + jnp.pad(row[:2], [(1, 0), (0, 0)])
        return state, jnp.where(state[0] > 0, jnp.exp(-(state[1] ** 2)), state[2])

    return lax.scan(step, x[0], x, reverse=True)


def stops_early(x, length, mix=lambda state: state):
    def step(state, now):
        state = jnp.where(now[1], 0.5 * mix(state) + now[0], state)
        return state, now[1] * state[0]

    return loops.scan(step, x[0], (x, jnp.arange(STEPS)[:, None] < length), length.max())


def constant_by_lane(x, length):
    return stops_early(x, length, lambda state: state * np.arange(LANES) / LANES)


def moving_index(x, length):
    def step(t, state):
        return loops.with_row(state, t % 3, loops.row(state, (t + 1) % 3) - loops.row(x, t)[0])

    return lax.fori_loop(0, loops.steps_needed(length.max(), STEPS), step, x[0])


def likelihood_and_gradient(x, length):
    def loss(free):
        ar, ma = Factored(free[:1], free[:0], 1), Factored(free[1:2], free[2:], 2)
        generator = chandrasekhar.stationary_generator(ar, ma, 4)
        products, log_determinant = chandrasekhar_vjp.moments(generator, ar.times(x[:, :1]), length)
        return (products.sum((0, 1)) + log_determinant).sum()

    return jax.value_and_grad(loss)(jnp.tanh(x[0]) / 2)


def operations_after_shaping(function):
    """Those outside the kernels. The results are checked on the way."""
    shaped = jax.jit(shaping.shaped(function, AS_KERNEL)).trace(X, LENGTH)
    found = shaped.lower().compile()(X, LENGTH)
    jax.tree.map(partial(assert_allclose, rtol=1e-10, atol=1e-12), found, jax.jit(function)(X, LENGTH))
    return {equation.primitive.name for equation in shaped.jaxpr.eqns}


@pytest.mark.parametrize(
    "function", [shifts, stops_early, constant_by_lane, moving_index, likelihood_and_gradient]
)
def test_every_loop_becomes_a_kernel_with_the_same_results(function):
    assert operations_after_shaping(function) & {"pallas_call", "scan", "while"} == {"pallas_call"}


@pytest.mark.parametrize(
    "mix",
    [
        lambda state: jnp.roll(state, 1, -1),
        lambda state: jnp.pad(state[:, 1:], [(0, 0), (0, 1)]),
        lambda state: state - state.mean(-1, keepdims=True),
    ],
    ids=["roll", "shift", "sum"],
)
def test_a_loop_that_mixes_lanes_stays_a_loop_of_a_known_length(mix):
    function = partial(stops_early, mix=mix)
    assert "pallas_call" not in operations_after_shaping(function)
    shaped = jax.jit(shaping.shaped(function, AS_KERNEL))
    assert "known_trip_count" in shaped.lower(X, LENGTH).compile().as_text()
    assert "known_trip_count" not in jax.jit(function).lower(X, LENGTH).compile().as_text()


def test_a_kernel_that_fails_to_compile_is_reported_and_left_out(monkeypatch):
    def broken(*arguments, **keywords):
        raise NotImplementedError("no such back end")

    monkeypatch.setattr(loop_kernels.pallas, "pallas_call", broken)
    monkeypatch.setattr(notices, "_given", set())
    with pytest.warns(RuntimeWarning, match=r"cannot compile loops as kernels \(.*no such back end"):
        compiled = shaping.compiled(shifts, LANES, "cpu", lambda function: jax.jit(function).lower(X, LENGTH))
    assert_allclose(compiled(X, LENGTH)[1], shifts(X, LENGTH)[1], 1e-12)
