"""The real programs, compiled for cards that are not there. They need the extra `gpu-check`."""

from functools import partial

import jax
import numpy as np
import pytest

import jarima
from benchmarks.accelerator import compiling, recording
from jarima.data.tables.reading import read_panel
from jarima.engine import minimise
from jarima.engine.accelerator import cuda, threads
from jarima.engine.accelerator.tracing import traced
from jarima.fitting.upsets import on_device
from jarima.fitting.upsets.search import upsets_of
from tests.engine.test_thread_kernels import LARGE, LENGTH, functions, moves, recursions, sums
from tests.samples import daily, seasonal

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::jarima.SeriesWarning"),
    pytest.mark.skipif(not compiling.IS_INSTALLED, reason="no CUDA compiler"),
]


def test_all_of_auto_compiles_and_a_search_is_one_kernel():
    y = np.array([seasonal(seed, 48) for seed in range(2)])
    calls = recording.calls_of(partial(jarima.forecast, y, 6, season=4))
    assert any(call.function is minimise._whole_search for call in calls)
    for call in calls:
        program, kernels = compiling.compiled(call, "A100")
        code = program.as_text()
        assert code.count(cuda.CALL) == len(kernels)
        if call.function is minimise._whole_search:
            assert len(kernels) == 1 and " while(" not in code


def test_so_does_direct():
    y = np.random.default_rng(0).normal(50, 1, (2, 100))
    calls = recording.calls_of(partial(jarima.forecast, y, 7, "direct", season=7))
    assert calls and all("ENTRY" in compiling.compiled(call, "A100").program.as_text() for call in calls)


def test_so_does_the_search_for_upsets(monkeypatch):
    monkeypatch.setattr(on_device, "WORTH_COMPILING", 0)
    y, price = np.random.default_rng(0).normal(50, 1, (2, 2, 100))
    calls = recording.calls_of(partial(upsets_of, read_panel(daily(y, price=price[0]), exog=["price"])[0]))
    assert calls and all("ENTRY" in compiling.compiled(call, "A100").program.as_text() for call in calls)


@pytest.mark.usefixtures("float64")
@pytest.mark.parametrize("function", [moves, sums, functions, recursions])
def test_so_does_every_operation(function):
    graph, _ = traced(jax.vmap(function, -1, -1), LARGE[..., :1], LENGTH[:1])
    assert compiling.assembled(threads.mapping(graph, np.dtype(float)).text, "8.0").registers > 0


def test_a_refusal_gives_the_compilers_words():
    with pytest.raises(cuda.CompilerError, match="nonsense"):
        cuda.ptx("nonsense x;", "8.0")
