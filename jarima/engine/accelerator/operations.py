"""The code for each operation that is neither a loop nor a choice."""

import math
from collections.abc import Sequence
from functools import partial, reduce

import numpy as np
from jax import lax

from jarima.engine.accelerator import indexing, scalars, values
from jarima.engine.accelerator.scalars import Scalar, c_type, text
from jarima.engine.accelerator.source import SourceCode
from jarima.engine.accelerator.tracing import Node, Operation
from jarima.engine.accelerator.values import Index, Stored, Update, Value, for_each, positions

REDUCTIONS = {"reduce_sum": "add", "reduce_prod": "mul"} | {
    f"reduce_{x}": x for x in ("max", "min", "and", "or")
}
SCATTERS = ("scatter", "scatter-add", "scatter_add")
CHOOSING = ("concatenate", "gather", "pad", "stack")  # They test a position, which costs an operation.
SUPPORTED = {
    *scalars.FORMS,
    *indexing.RULES,
    *REDUCTIONS,
    *SCATTERS,
    "dynamic_update_slice",
    "split",
    "unstack",
}


def results_of(source: SourceCode, operation: Operation, given: list[Value]) -> list[Value]:
    name, options, result = operation.name, operation.options, operation.results[0]
    if name in ("split", "unstack"):
        rules = indexing.pieces(source, name, options, given[0])
        return [
            Value(x.shape, x.dtype, rule, given[0].cost)
            for x, rule in zip(operation.results, rules, strict=True)
        ]
    if not math.prod(result.shape):
        return [Value(result.shape, result.dtype, lambda _: result.dtype.type(0))]
    if name in REDUCTIONS:
        return [_reduced(source, REDUCTIONS[name], options["axes"], result, given[0])]
    if name in SCATTERS:
        return [_scattered(source, operation, *given)]
    if name == "dynamic_update_slice":
        return [_updated(source, *given)]
    if name in scalars.FORMS or name in ("broadcast_in_dim", "gather"):
        size = math.prod(result.shape)
        given = [values.repeatable(source, x) if math.prod(x.shape) < size else x for x in given]
    cost = sum(x.cost for x in given)
    if name in indexing.RULES:
        rule = indexing.RULES[name](source, options, result, *given)
        return [Value(result.shape, result.dtype, rule, cost + (name in CHOOSING) * max(len(given) - 1, 1))]
    if name == "select_n" and len(given) != 3:
        return [Value(result.shape, result.dtype, partial(_selected, source, given), cost + len(given))]
    if name == "round" and options["rounding_method"] == lax.RoundingMethod.TO_NEAREST_EVEN:
        name = "rint"
    return [
        Value(
            result.shape,
            result.dtype,
            lambda i: source.operation(name, result.dtype, *(x.at(i) for x in given)),
            cost + 1,
        )
    ]


def _selected(source: SourceCode, given: Sequence[Value], index: Index) -> Scalar:
    which, chosen, *others = (x.at(index) for x in given)
    for k, other in enumerate(others, 1):
        is_meant = source.operation("eq", bool, which, k)
        chosen = source.operation("select_n", given[1].dtype, is_meant, chosen, other)
    return chosen


def _updated(source: SourceCode, base: Value, part: Value, *given: Value) -> Value:
    start = indexing.starts(source, base.shape, part.shape, [each.at(()) for each in given])
    part = values.repeatable(source, part)
    rule = indexing.overlaid(source, base.at, part, start, base.shape)
    return Value(base.shape, base.dtype, rule, base.cost + 1, Update(base, part, start))


def _neutral(name: str, dtype: np.dtype) -> Scalar:
    if name in ("max", "min") and dtype.kind != "b":
        low, high = (-np.inf, np.inf) if dtype.kind == "f" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
        return dtype.type(low if name == "max" else high)
    return ~dtype.type(0) if name in ("and", "min") else dtype.type(name == "mul")


def _reduced(source: SourceCode, name: str, axes: tuple[int, ...], result: Node, x: Value) -> Value:
    over, dtype = tuple(x.shape[axis] for axis in axes), result.dtype

    def term(outer: Index, inner: Index) -> Scalar:
        rest = iter(outer)
        return x.at(tuple(inner[axes.index(a)] if a in axes else next(rest) for a in range(len(x.shape))))

    def written_out(outer: Index) -> Scalar:
        terms = [term(outer, inner) for inner in positions(over)] or [_neutral(name, dtype)]
        return reduce(lambda sofar, new: source.operation(name, dtype, sofar, new), terms)

    def in_one_loop(outers: list[Index]) -> list[Scalar]:
        totals = [source.variable(dtype, _neutral(name, dtype)) for _ in outers]

        def include(inner: Index) -> None:
            for total, outer in zip(totals, outers, strict=True):
                source.lines.append(
                    f"{total} = {scalars.expression(name, dtype, total, term(outer, inner))};"
                )

        for_each(source, over, include)
        return totals

    if math.prod(over) <= values.WRITTEN_OUT or values.is_small(x.shape):
        return Value(result.shape, dtype, written_out, math.prod(over) * (x.cost + 1) - 1)
    if values.is_small(result.shape):
        return values.listed(source, result, in_one_loop(list(positions(result.shape))))
    return values.copied(source, Value(result.shape, dtype, lambda outer: in_one_loop([outer])[0]))


def _scattered(source: SourceCode, operation: Operation, base: Value, indices: Value, parts: Value) -> Value:
    numbers, is_sum = operation.options["dimension_numbers"], operation.name != "scatter"
    windows = iter(parts.shape[axis] for axis in numbers.update_window_dims)
    dropped = (*numbers.inserted_window_dims, *numbers.operand_batching_dims)
    sizes = [1 if axis in dropped else next(windows) for axis in range(len(base.shape))]
    room = Stored.like(source, base)
    room.write(base)

    def place(index: Index) -> None:
        where, exists = indexing.located(source, index, numbers, indices, base.shape, sizes)
        exists = np.True_ if operation.options["mode"] == lax.GatherScatterMode.CLIP else exists
        element = text(parts.at(index))
        cell = source.cell(room.buffer, source.flat(where, base.shape), base.dtype)
        new = f"{c_type(base.dtype)}({cell} + {element})" if is_sum else element
        source.lines.append(f"if ({text(exists)}) {cell} = {new};")

    for_each(source, parts.shape, place)
    return room.value()
