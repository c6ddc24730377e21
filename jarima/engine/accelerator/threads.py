"""The two kinds of kernel: one that maps a function over the lanes, and one that searches each lane.

A kernel has three arguments. `rows` are the packed lanes. `plan` holds the number of lanes, and for a search
also the queue. `results` takes (numbers, lanes), followed by the threads' working memory.
"""

import math
from collections.abc import Callable, Sequence
from importlib import resources
from typing import Any, NamedTuple

import jax
import numpy as np

from jarima.engine.accelerator.carry import Carry
from jarima.engine.accelerator.evaluation import evaluated
from jarima.engine.accelerator.scalars import text
from jarima.engine.accelerator.source import SourceCode
from jarima.engine.accelerator.tracing import Graph, Node, UnsuitedError
from jarima.engine.accelerator.values import Index, Value, for_each

WARP = 32  # threads in a block
NAME = "lanes"
_HEAD = f"""
extern "C" __global__ void __launch_bounds__(WARP)
{NAME}(const number* __restrict__ rows, int* plan, number* __restrict__ results) {{
const int64 width = plan[0];
Cell* __restrict__ cells = (Cell*) results + RESULTS * width + blockIdx.x * CELLS * WARP + threadIdx.x;"""


class Code(NamedTuple):
    text: str
    results: int  # numbers for each lane
    cells: int  # of working memory for each thread


def mapping(graph: Graph, dtype: np.dtype) -> Code:
    """For `rows` of (numbers, lanes), so that neighbouring threads read neighbouring addresses."""
    source = SourceCode()
    with source.block(
        "for (int lane = blockIdx.x * WARP + threadIdx.x; lane < width; lane += gridDim.x * WARP)"
    ):
        given = _unpacked(source, graph.arguments, "rows[{} * width + lane]")
        _write_results(source, evaluated(source, graph, given))
    return _code(source, graph.results, dtype)


def searching(begin: Graph, step: Graph, dtype: np.dtype) -> Code:
    """For `rows` of (lanes, numbers). `plan` goes on with the lanes taken, those to take, and their order.

    `begin` gives a lane's first state. `step` takes the state and the lane, and gives the next state, whether
    it is the last, and the results.
    """
    source, numbers = SourceCode(), sum(math.prod(node.shape) for node in begin.arguments)
    state, row = Carry(source, begin.results), f"rows[lane * {numbers}LL + {{}}]"
    source.lines.append("int lane = 0; bool is_busy = false, has_more = true;")
    with source.block("ROLLED while (true)"):
        with source.block("if (!is_busy && has_more)"):
            source.lines.append("const int turn = atomicAdd(plan + 1, 1);")
            with source.block("if ((is_busy = has_more = turn < plan[2]))"):
                source.lines.append("lane = plan[3 + turn];")
                state.fill(evaluated(source, begin, _unpacked(source, begin.arguments, row)))
        # The vote joins the warp again, so a thread that has taken a new lane steps with the others.
        source.lines.append("if (!__any_sync(~0u, is_busy)) return;")
        with source.block("if (is_busy)"):
            *onward, is_last, report = evaluated(
                source, step, state.read() + _unpacked(source, begin.arguments, row)
            )
            with source.block(f"if ({text(is_last.at((0,)))})"):
                _write_results(source, [report])
                source.lines.append("is_busy = false;")
            state.advance(onward)
    return _code(source, step.results[-1:], dtype)


def one_lane(packing: Any) -> Any:
    """The shapes that a function is traced with."""
    kinds = zip(packing.shapes, map(jax.dtypes.canonicalize_dtype, packing.dtypes), strict=True)
    return packing.structure.unflatten([jax.ShapeDtypeStruct((*shape, 1), dtype) for shape, dtype in kinds])


def _firsts(kinds: Sequence[Node | Value]) -> list[int]:
    """Where each array begins among a lane's numbers, and where the last one ends."""
    return np.cumsum([0, *(math.prod(kind.shape) for kind in kinds)]).tolist()


def _unpacked(source: SourceCode, kinds: Sequence[Node], cell: str) -> list[Value]:
    def rule(kind: Node, first: int) -> Callable[[Index], str]:
        def element(index: Index) -> str:
            return source.let(
                kind.dtype, cell.format(source.index("add", source.flat(index, kind.shape), first))
            )

        return element

    return [Value(x.shape, x.dtype, rule(x, first)) for x, first in zip(kinds, _firsts(kinds), strict=False)]


def _write_results(source: SourceCode, results: Sequence[Value]) -> None:
    for value, first in zip(results, _firsts(results), strict=False):
        if value.dtype.kind == "c" or value.shape[-1:] != (1,):
            raise UnsuitedError(f"a result of shape {value.shape} and type {value.dtype}")

        def write(index: Index, value: Value = value, first: int = first) -> None:
            position = source.index("add", source.flat(index, value.shape), first)
            source.lines.append(f"results[{position} * width + lane] = {text(value.at(index))};")

        for_each(source, value.shape, write)


def _code(source: SourceCode, results: Sequence[Node], dtype: np.dtype) -> Code:
    declarations, lines, cells = source.finished()
    numbers, (number, whole) = (
        _firsts(results)[-1],
        {4: ("float", "int"), 8: ("double", "long long")}[dtype.itemsize],
    )
    parts = [
        f"typedef {number} number;\ntypedef {whole} whole_number;",
        resources.files(__package__).joinpath("prelude.h").read_text(),
        f"constexpr int64 RESULTS = {numbers}, CELLS = {cells};",
    ]
    return Code("\n".join([*parts, *declarations, _HEAD, *lines, "}\n"]), numbers, cells)
