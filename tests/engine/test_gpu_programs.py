"""The real programs, compiled for cards that are not there. They need the extra `gpu-check`."""

import importlib.util
from functools import partial

import jax
import numpy as np
import pytest

import jarima
from benchmarks.accelerator import compiling, recording
from jarima.engine import minimise
from jarima.engine.accelerator import cuda, threads
from jarima.engine.accelerator.tracing import traced
from tests.engine.test_thread_kernels import LARGE, LENGTH, functions, moves, recursions, sums
from tests.samples import seasonal
from tests.specs import SPECS, WITH_INPUT, sample_for

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::jarima.SeriesWarning", "error:.*cannot run as one kernel"),
    pytest.mark.skipif(not importlib.util.find_spec("jax_cuda12_plugin"), reason="no CUDA compiler"),
]

CAPABILITIES = ("7.5", "8.0", "9.0")
LARGEST_STACK = 4096  # bytes. The driver sets that much aside for every thread that a card could hold.


def assert_compiles(work):
    calls = recording.calls_of(work)
    assert any(call.function is minimise._whole_search for call in calls)
    for call in calls:
        program, kernels = compiling.compiled(call, "A100")
        if call.function is minimise._whole_search:
            code = program.as_text()
            assert code.count(cuda.CALL) == len(kernels) == 1 and " while(" not in code
        for text in kernels:
            assert all(compiling.assembled(text, each).stack <= LARGEST_STACK for each in CAPABILITIES)


@pytest.mark.parametrize("spec", [*SPECS, WITH_INPUT, "varma(0,1)"])
def test_a_familys_search_is_one_kernel_and_compiles_for_every_generation(spec):
    y, exog, _ = sample_for(spec, 2)
    assert_compiles(partial(jarima.fit, y, spec, exog=exog))


def test_so_does_all_of_auto_with_gaps():
    y = np.array([seasonal(seed, 72) for seed in range(2)])
    y[:, 20::13] = np.nan
    assert_compiles(partial(jarima.forecast, y, 6, season=12))


@pytest.mark.usefixtures("float64")
@pytest.mark.parametrize("function", [moves, sums, functions, recursions])
def test_so_does_every_operation(function):
    graph, _ = traced(jax.vmap(function, -1, -1), LARGE[..., :1], LENGTH[:1])
    assert compiling.assembled(threads.mapping(graph, np.dtype(float)).text, "8.0").registers > 0


def test_a_refusal_gives_the_compilers_words():
    with pytest.raises(cuda.CompilerError, match="nonsense"):
        cuda.ptx("nonsense x;", "8.0")
