"""A GPU's thread kernels, run on the CPU, against the JAX functions that they are written from."""

import shutil
import warnings
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from jax import lax
from numpy.testing import assert_allclose

from benchmarks.accelerator import on_cpu
from jarima.core import loops
from jarima.engine import lanes, minimise, notices
from jarima.engine.accelerator import launching
from jarima.engine.bfgs import Bfgs
from jarima.engine.lanes import Kernel
from tests.engine.test_minimise import valley, valleys

pytestmark = pytest.mark.skipif(not shutil.which(on_cpu.COMPILER), reason="no C++ compiler")

RANDOM = np.random.default_rng(0)
SMALL, LARGE, LENGTH = (
    RANDOM.normal(size=(6, 4, 40)),
    RANDOM.normal(size=(50, 6, 40)),
    RANDOM.integers(0, 50, 40),
)


@pytest.fixture(autouse=True)
def always_a_kernel(monkeypatch):
    monkeypatch.setattr(launching, "_is_better_as_kernel", lambda graph: True)
    monkeypatch.setattr(notices, "_given", set())


def assert_as_in_jax(function):
    """`function(x, n)` is given a small array, which lies in variables, and a large one, which does not."""

    def both(small, large, n):
        return function(small, n % 6), function(large, n)

    launches = len(on_cpu.texts)
    with on_cpu.kernels(), warnings.catch_warnings(action="error", category=RuntimeWarning):
        found = lanes.run(Kernel(both), SMALL, LARGE, LENGTH)
    assert len(on_cpu.texts) > launches
    with jax.enable_x64():
        expected = jax.jit(jax.vmap(both, -1, -1))(SMALL, LARGE, LENGTH)
    jax.tree.map(partial(assert_allclose, rtol=1e-11, atol=1e-12), found, expected)


def moves(x, n):
    return (
        jnp.roll(x, n, 0),
        jnp.tile(x[:3], (2, 3)),
        x.T.reshape(2, -1, 2)[::-1, ::2],
        lax.pad(x, 7.0, [(2, -1, 1), (-1, 3, 0)]),
        jnp.stack(jnp.split(x, 2), 1),
        lax.dynamic_slice(x, (n, n - 3), (3, 2)),
        lax.dynamic_update_slice(x, x[:2, :3] ** 2, (n, n)),
        jnp.take(x, jnp.arange(4) * n - 2, 0, mode="fill"),
        x.at[jnp.array([1, n, n, 70])].add(x[:4]),
        x.at[n, 1:].set(3.0),
        jnp.asarray(np.array([np.nan, np.inf, -np.inf, 0.1]))[n % 4],
        lax.select_n(n % 3, x, -x, x * x),
        jnp.take_along_axis(x, (x > 0).argmax(1)[:, None], 1),
    )


def sums(x, n):
    holed = jnp.where(x > 2, jnp.nan, x)
    return (
        x.T @ x,
        (x @ x.T).sum(1),
        jnp.cumsum(x, 0),
        lax.cummax(x, 1, reverse=True),
        (
            x.max(0),
            jnp.minimum(holed, 0),
            x.argmin(0),
            (x > 0).all(1),
            (x > 0).any(),
            (x[:0].sum(0)),
            x.prod(0),
        ),
    )


def functions(x, n):
    z = jnp.exp(1j * x[0]) / (x[1] + 2j) * x[2]
    return (
        (jax.scipy.special.digamma(5 * x), jax.scipy.special.gammaln(x**2), jax.scipy.special.ndtr(x)),
        (jnp.frexp(x), jnp.rint(4 * x), jnp.sign(x), x % 0.3, abs(x) ** x[0], x**-3, jax.nn.sigmoid(x)),
        (
            n // (n - 3),
            lax.rem(7 * n, n - 3),
            (100 * x).astype(int),
            ~n,
            n << 2,
            lax.shift_right_logical(-n, 60),
        ),
        (z.real, z.imag, abs(z), jnp.isfinite(1 / jnp.floor(x))),
    )


def recursions(x, n):
    def shift(state, row):
        state = jnp.concatenate([state[1:], row[None]]) * 0.5 + state[::-1] / 3
        return state, jnp.where(state[0] > 0, state[1], state[2].sum())

    def swap(t, both):
        first, second = both
        return loops.with_row(second, t, loops.row(first, t + 1) + loops.row(second, t - 1)), first

    def record(t, rows):
        return loops.with_row(loops.with_row(rows, t, rows[0] * t), 0, loops.row(rows, t) + 1)

    def nested(t, state):
        return lax.cond(
            state.sum() > t, lambda: lax.fori_loop(0, t % 3, record, state), lambda: state[::-1] + 0.1
        )

    return (
        lax.scan(shift, x, x, reverse=True),
        lax.fori_loop(0, n, swap, (x, -x)),
        lax.fori_loop(0, n, nested, x),
        jax.grad(lambda x: jnp.tanh(lax.scan(shift, x, x)[1]).sum())(x),
    )


@pytest.mark.slow
@pytest.mark.parametrize("function", [moves, sums, functions, recursions])
def test_operations_give_what_jax_gives(function):
    assert_as_in_jax(function)


STEPS = [
    lambda x, y, n: x[::-1] - y,
    lambda x, y, n: jnp.tanh(x * y),
    lambda x, y, n: jnp.roll(x, n, 0),
    lambda x, y, n: x.T.reshape(x.shape),
    lambda x, y, n: x - y.mean(0),
    lambda x, y, n: jnp.cumsum(x, 0) / len(x),
    lambda x, y, n: loops.with_row(x, n, loops.row(y, n // 2)),
    lambda x, y, n: jnp.concatenate([y[-2:], x[:-2]]),
]


@pytest.mark.slow
@settings(max_examples=5)
@given(st.lists(st.sampled_from(STEPS), min_size=2, max_size=6))
def test_any_chain_of_operations_in_a_loop_gives_what_jax_gives(chain):
    def step(t, both):
        for operation in chain:
            both = operation(*both, t), both[0]
        return both

    assert_as_in_jax(lambda x, n: lax.fori_loop(0, n % 5, step, (x, jnp.sin(x))))


def test_a_search_ends_where_the_cpus_does():
    kernel, problems = Kernel(valley, (), True), valleys(300)
    problems.size[5], problems.start[0, 7] = 0, np.nan
    expected, launches = minimise.minimise(kernel, problems, Bfgs(), 1e-12), len(on_cpu.texts)
    with on_cpu.kernels():
        found = minimise.minimise(kernel, problems, Bfgs(), 1e-12)
        minimise.minimise(kernel, valleys(3), Bfgs(), 1e-12)
    assert len(on_cpu.texts) >= launches + 2 and on_cpu.texts[-1] == on_cpu.texts[-2]  # for any batch size
    assert list(np.flatnonzero(~found.converged)) == [5, 7]
    assert_allclose(found.free, expected.free, atol=1e-5)


def test_what_cannot_be_a_kernel_runs_as_a_plain_program_with_a_warning():
    with on_cpu.kernels(), pytest.warns(RuntimeWarning, match="no code for the operation sort"):
        assert_allclose(lanes.run(Kernel(jnp.sort), LARGE[:, 0]), np.sort(LARGE[:, 0], 0))


@pytest.mark.parametrize(
    ("launcher", "reason"),
    [
        (lambda text, threads, result, *_: jnp.ones(result.shape), "wrong results"),
        (lambda *_: 1 / 0, "by zero"),
    ],
)
def test_a_device_that_fails_the_trial_gets_plain_programs(launcher, reason, monkeypatch):
    with on_cpu.kernels(), monkeypatch.context() as patch, pytest.warns(RuntimeWarning, match=reason):
        patch.setitem(launching.LAUNCHERS, "cpu", launcher)
        assert_allclose(lanes.run(Kernel(partial(jnp.cumsum)), LARGE[:, 0]), LARGE[:, 0].cumsum(0))
