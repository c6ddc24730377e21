"""Running a function of one lane as a thread kernel, from inside a program that JAX is tracing.

Where there is no kernel the result is None, and the caller traces the plain program instead.
"""

import math
from collections.abc import Callable, Hashable
from functools import cache, lru_cache
from typing import Any, Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jarima.engine import devices, one_kernel
from jarima.engine.accelerator import cuda, evaluation, threads, values
from jarima.engine.accelerator.threads import WARP, Code
from jarima.engine.accelerator.tracing import Graph, every_operation, traced
from jarima.engine.notices import first_line, warn_once
from jarima.engine.packing import Packing

# For each platform that has thread kernels. From a kernel's text, the number of threads, and the kind of its
# results, with its rows and its plan, it gives the results.
LAUNCHERS: dict[str, Callable[[str, int, jax.ShapeDtypeStruct, Array, Array], Array]] = {"gpu": cuda.launched}
MEMORY_SHARE = 1 / 8  # of the device's, for the threads of one kernel
# For a function without a loop over time: its fewest operations, the most elements that they may make, and
# the most of those that may be written out.
SLOW_FOR_XLA, LIGHT_LANE, SHORT_KERNEL = 100, 2**17, 8_000


class LaneFunction(Hashable, Protocol):
    def many(self, *arguments: Any) -> Any: ...


class Searchable(Hashable, Protocol):
    """Both methods take the unpacked lanes last. `threads.searching` says what they give."""

    def begin(self, *arguments: Any) -> Any: ...

    def step(self, state: Any, *arguments: Any) -> tuple[Any, Array, Array]: ...


def mapped(function: LaneFunction, packing: Packing, matrix: Array) -> Any:
    """`function.many(*packing.unpacked(matrix))`. `_is_better_as_kernel` says of which functions."""

    def launched() -> Any:
        if (written := _mapping(function, packing, matrix.dtype)) is None:
            return None
        (code, results), width = written, matrix.shape[1]
        return results.unpacked(_launched(code, matrix, jnp.array([width], np.int32), width, width))

    return _if_possible(launched)


def searched(
    search: Searchable, packing: Packing, rows: Array, queue: Array, length: Array, places: int
) -> Any:
    """(numbers, lanes), which are defined only for the first `length` lanes of the queue."""
    return _if_possible(lambda: _searched(search, packing, rows, queue, length, places))


def _searched(
    search: Searchable, packing: Packing, rows: Array, queue: Array, length: Array, places: int
) -> Array:
    # The kernel counts in this array, which is safe because each call makes it anew for the kernel alone.
    plan = jnp.concatenate([jnp.array([len(rows), 0, length]), queue], dtype=np.int32)
    return _launched(_searching(search, packing, rows.dtype), rows, plan, len(rows), places)


def _if_possible(launched: Callable[[], Any]) -> Any:
    placement = devices.current()
    if not placement.memory or placement.platform not in LAUNCHERS or one_kernel.is_switched_off():
        return None
    if not (refusal := _refusal(LAUNCHERS[placement.platform], placement.precision, placement.first)):
        try:
            return launched()
        except Exception as error:  # A newer JAX or a user's family may trace to anything.
            refusal = first_line(error)
    warn_once(
        f"thread kernel: {refusal}",
        f"With JAX {jax.__version__}, a loop cannot run as one kernel ({refusal}), so it runs far more "
        "slowly. The results are the same. JARIMA_NO_FUSION=1 skips the attempt.",
    )
    return None


def _launched(code: Code, rows: Array, plan: Array, width: int, most_threads: int) -> Array:
    placement, numbers = devices.current(), code.results * width
    room = int(MEMORY_SHARE * placement.memory / rows.dtype.itemsize / max(code.cells, 1))
    count = WARP * max(min(-(-most_threads // WARP), room // WARP), 1)
    result = jax.ShapeDtypeStruct((numbers + count * code.cells,), rows.dtype)
    return LAUNCHERS[placement.platform](code.text, count, result, rows, plan)[:numbers].reshape(-1, width)


@lru_cache(maxsize=64)
def _mapping(function: LaneFunction, packing: Packing, dtype: np.dtype) -> tuple[Code, Packing] | None:
    graph, results = traced(function.many, *threads.one_lane(packing))
    return (threads.mapping(graph, dtype), Packing.of(results)) if _is_better_as_kernel(graph) else None


@lru_cache(maxsize=64)
def _searching(search: Searchable, packing: Packing, dtype: np.dtype) -> Code:
    lane = threads.one_lane(packing)
    begin, state = traced(search.begin, *lane)
    return threads.searching(begin, traced(search.step, state, *lane)[0], dtype)


def _is_better_as_kernel(graph: Graph) -> bool:
    """XLA would launch each step of a loop over time by itself. Without one it only compiles slowly.

    A thread is quick enough only where its lane is small, and a kernel compiles quickly only if it is short.
    """
    every = list(every_operation(graph))
    if any(x.name == "while" or (x.name == "scan" and x.options["length"] > values.SHORT) for x in every):
        return True
    sizes = [(math.prod(node.shape), values.is_small(node.shape)) for x in every for node in x.results]
    is_short = sum(size if is_small else 1 for size, is_small in sizes) <= SHORT_KERNEL
    is_light = sum(size for size, _ in sizes) <= LIGHT_LANE
    return len(every) >= SLOW_FOR_XLA and is_short and is_light and all(map(evaluation.is_supported, every))


class _Countdown:
    """A search whose lanes take different numbers of steps, with a state that needs working memory."""

    def begin(self, steps: Array) -> tuple[Array, Array]:
        return steps, jnp.zeros((2 * values.SMALL, *steps.shape), steps.dtype)

    def step(self, state: tuple[Array, Array], steps: Array) -> tuple[Any, Array, Array]:
        left, sums = state[0] - 1, state[1] + steps
        return (left, sums), left <= 0, sums[-1:]


@cache
def _refusal(launcher: Callable[..., Array], precision: str, device: int) -> str:
    """Why kernels do not work on this device, found by running a small search. It is empty if they do."""
    steps = 1 + np.arange(5 * WARP, dtype=precision) % 7

    def search(steps: Array, queue: Array) -> Array:
        return _searched(_Countdown(), Packing.of((steps,)), steps[:, None], queue, queue.max() + 1, 2 * WARP)

    try:
        arguments = steps, np.arange(len(steps), dtype=np.int32)[::-1].copy()
        with jax.ensure_compile_time_eval():
            compiled = jax.jit(search).lower(*arguments).compile()
            found = [np.asarray(compiled(*arguments)) for _ in range(2)]
    except Exception as error:  # The compiler, XLA and the driver each have errors of their own.
        return first_line(error)
    return "" if (np.array(found) == steps**2).all() else "a trial gave wrong results"
