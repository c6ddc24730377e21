"""The real programs, compiled for an A100 that is not there. They need the extra `gpu-check`."""

import importlib.util

import jax
import jax.numpy as jnp
import pytest

from benchmarks.accelerator import compiling, recording
from benchmarks.accelerator.costs import Code
from benchmarks.accelerator.workloads import WORKLOADS

pytestmark = [
    pytest.mark.slow,
    pytest.mark.optimised,
    pytest.mark.filterwarnings("ignore::jarima.SeriesWarning"),
    pytest.mark.skipif(not importlib.util.find_spec("jax_cuda12_plugin"), reason="no CUDA compiler"),
]

PLACES = 128 * 31  # No other axis is a multiple of it.
MOST_LAUNCHES = 270  # a tenth of those of a search that is shaped for a CPU


def calls_of(name):
    return recording.calls_of(WORKLOADS[name](4).forecast)


def largest_search(calls):
    return max((call for call in calls if call.coordinates), key=lambda call: call.lanes)


def code_of(search, shaped=True):
    return Code(compiling.compiled(search, PLACES, "A100", shaped).as_text(), search.steps)


@pytest.mark.parametrize("name", WORKLOADS)
def test_every_step_compiles_and_an_evaluation_never_waits_for_the_host_or_has_a_square_array(name):
    calls = calls_of(name)
    for step in {call.kernel: call for call in calls if not call.coordinates}.values():
        assert "ENTRY" in compiling.compiled(step, 128, "A100").as_text()
    code = code_of(largest_search(calls))
    assert code.evaluation().waits == 0
    assert code.evaluation().launches <= MOST_LAUNCHES
    assert code.square_arrays(PLACES) == 0


def test_waits_are_seen_in_the_cpus_shape_and_are_gone_even_without_kernels(monkeypatch):
    search = largest_search(calls_of("airline"))
    assert code_of(search, shaped=False).evaluation().waits > 100
    monkeypatch.setenv("JARIMA_NO_FUSION", "1")
    assert code_of(search).evaluation().waits == 0


def test_a_square_array_is_seen():
    def count_before(free):
        return jnp.where(jnp.tri(PLACES, k=-1, dtype=bool), free, 0).sum(1)

    where = jax.sharding.SingleDeviceSharding(compiling.absent_device("A100"))
    compiled = jax.jit(count_before).lower(jax.ShapeDtypeStruct((PLACES,), "int32", sharding=where)).compile()
    assert Code(compiled.as_text(), 0).square_arrays(PLACES) > 0
