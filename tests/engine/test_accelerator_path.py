"""The CPU stands in for an accelerator, and must give the results of its own path."""

import os
import subprocess
import sys
import warnings

import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import jarima
from jarima.engine import chunks, lanes, minimise, pools, resident
from jarima.engine.bfgs import Bfgs
from jarima.engine.devices import Placement
from jarima.engine.lanes import Kernel
from tests.engine.test_minimise import valley, valleys
from tests.samples import bounds, daily, seasonal

STAND_IN = Placement(memory=8 << 30)
Y = np.array([seasonal(seed, 48) for seed in range(20)])


@settings(max_examples=6)
@given(st.integers(1, 3000))
def test_places_are_counted_as_by_a_cumulative_sum(count):
    free = np.random.default_rng(count).integers(2, size=count)
    assert_array_equal(jax.jit(pools._count_before)(free), free.cumsum() - free)


def test_one_program_searches_all_lanes_and_ends_where_the_pools_do():
    kernel, problems = Kernel(valley, (), True), valleys(3000)
    problems.size[5], problems.start[0, 7] = 0, np.nan
    expected = minimise.minimise(kernel, problems, Bfgs(), 1e-12)
    with STAND_IN.active():
        found = minimise.minimise(kernel, problems, Bfgs(), 1e-12)
    assert list(np.flatnonzero(~found.converged)) == list(np.flatnonzero(np.isinf(found.loss))) == [5, 7]
    assert_allclose(found.free, expected.free, atol=1e-5)
    assert (found.evaluations == expected.evaluations).mean() > 0.95


def doubled(x):
    return 2 * x


def test_arrays_stay_on_the_device_between_programs(monkeypatch):
    x, chosen = np.random.default_rng(0).normal(size=(20, 300)), np.array([299, 0, 0, 130])
    monkeypatch.setattr(chunks, "ACCELERATOR_WIDTHS", (128,))
    with STAND_IN.active(), monkeypatch.context() as forbidding:
        forbidding.setattr(resident.Resident, "__array__", lambda *_, **__: pytest.fail("It was fetched."))
        kept = lanes.computed(doubled, (), resident.sent(x), keep=True)
        found = lanes.computed(doubled, (), lanes.take(kept, chosen))
    assert isinstance(kept, resident.Resident)
    assert_array_equal(found, 4 * x[:, chosen])
    assert_array_equal(resident.fetched(kept), 2 * x)


def assert_same_on_both(work, tolerance):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", jarima.SeriesWarning)
        expected = work()
        with STAND_IN.active():
            found = work()
    for ours, theirs in zip(found, expected, strict=True):
        assert np.isfinite(theirs).any()
        assert_allclose(ours, theirs, rtol=tolerance)


@pytest.mark.slow
def test_auto_on_daily_series_with_gaps_and_a_regressor():
    rng = np.random.default_rng(0)
    price = rng.random(207)
    y = 50 + 5 * (np.arange(200) % 7) - 9 * price[:200] + rng.normal(size=(3, 200))
    y[:, 30::11] = np.nan
    future = daily(np.zeros((3, 7)), 200, price=price[200:]).drop("y")
    past = daily(y, price=price[:200])
    assert_same_on_both(lambda: [bounds(jarima.forecast(past, 7, exog=["price"], future=future))], 1e-5)


@pytest.mark.slow
def test_a_var():
    assert_same_on_both(lambda: [bounds(jarima.forecast(Y.reshape(10, 2, -1), 3, "var(2)"))], 1e-8)


SEVERAL = """
import sys, numpy as np, jarima
from jarima.engine import chunks, devices, programs
chunks.BLOCK_NUMBERS, chunks.LARGEST_SCALE = 2**12, 1
with devices.Placement(memory=8 << 30).active():
    np.save(sys.argv[1], jarima.forecast(np.load(sys.argv[1]), 3, "arima(0,1,1)")["forecast"])
print(sorted({key[-2] for key in programs._programs}))
"""


@pytest.mark.slow
def test_two_accelerators_each_take_whole_blocks(tmp_path):
    y = np.array([seasonal(seed) for seed in range(300)])
    np.save(tmp_path / "y.npy", y)
    environment = os.environ | {"XLA_FLAGS": "--xla_force_host_platform_device_count=2"}
    command = [sys.executable, "-c", SEVERAL, tmp_path / "y.npy"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.stdout == "[0, 1]\n", done.stderr  # Both are in use.
    assert_allclose(np.load(tmp_path / "y.npy"), jarima.forecast(y, 3, "arima(0,1,1)")["forecast"], 1e-8)
