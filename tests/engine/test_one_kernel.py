"""These fail if a version of JAX loses the fast path, which changes no result that another test sees."""

import re

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jarima
from jarima.core import loops
from jarima.engine import lanes, notices, one_kernel, programs
from jarima.engine.lanes import Kernel
from tests.samples import AIRLINE, seasonal


def test_the_compiler_takes_the_fast_path():
    assert one_kernel.probe().refusal == ""


@pytest.mark.parametrize(
    ("spec", "gaps"),
    [
        (AIRLINE, 0),
        pytest.param(AIRLINE, 5, marks=pytest.mark.slow),
        pytest.param("best", 0, marks=pytest.mark.slow),
    ],
)
def test_the_search_the_filter_and_the_forecast_are_one_kernel_each(spec, gaps, monkeypatch):
    for name in ("_programs", "_locks"):
        monkeypatch.setattr(programs, name, {})
    y = np.array(seasonal(0))
    y[30 : 30 + gaps] = np.nan
    jarima.forecast(y, 3, spec, season=12)
    assert len(programs._programs) >= 3
    assert all(map(one_kernel.is_one_kernel, programs._programs.values()))


@pytest.mark.filterwarnings("error")
def test_a_program_with_one_large_result_is_one_kernel():
    x = np.ones((4096, 256), np.float32)
    program = one_kernel.compiled(lambda x: jnp.exp(jnp.sin(x)), lambda function: jax.jit(function).lower(x))
    assert one_kernel.is_one_kernel(program)
    assert_allclose(program(x), np.exp(np.sin(x)), rtol=1e-5)


def test_a_plain_program_is_told_from_one_kernel():
    plain = jax.jit(lambda x: jax.lax.while_loop(lambda y: y[0] < 9, lambda y: y + 1, x))
    assert not one_kernel.is_one_kernel(plain.lower(np.ones(3, np.float32)).compile())


def test_an_option_that_xla_does_not_know_is_left_out(monkeypatch):
    known = one_kernel.probe()
    monkeypatch.setitem(one_kernel.OPTIONS, "xla_cpu_option_of_the_past", True)
    assert one_kernel.probe.__wrapped__() == known


def test_the_slow_path_is_announced_and_gives_the_same_results(monkeypatch):
    monkeypatch.setattr(one_kernel, "probe", lambda: one_kernel.Probe({}, "not today"))
    monkeypatch.setattr(notices, "_given", set())
    with pytest.warns(RuntimeWarning, match="not today"):
        assert_allclose(lanes.run(Kernel(lambda x: 2 * x, (), True), np.arange(3.0)), [0, 2, 4])


@pytest.mark.parametrize("terms", [1, 14, 75])
def test_a_sum_that_is_written_out_is_the_sum(terms, monkeypatch):
    monkeypatch.setattr(loops, "UNROLLS_SUMS", False)
    x = np.random.default_rng(0).random((2, terms, 4), np.float32)
    assert_allclose(jax.jit(lambda x: loops.total(x, 1))(x), x.sum(1), rtol=1e-5)


def test_a_sum_is_not_added_up_again_for_each_use():
    uses = jax.jit(lambda x: (x * (total := loops.total(x * x)), jnp.sin(x + total)))
    code = uses.lower(np.ones((14, 32), np.float32)).compile().as_text()
    assert len(re.findall(r" add\(", code)) <= 14
