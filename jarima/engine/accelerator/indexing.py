"""Operations that move elements and compute none. Each gives the rule for an element of its result."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from jax import lax

from jarima.engine.accelerator.scalars import Scalar, is_known
from jarima.engine.accelerator.source import SourceCode
from jarima.engine.accelerator.tracing import Node
from jarima.engine.accelerator.values import Index, Rule, Value, moved

Options = dict[str, Any]


def _with(index: Index, axis: int, position: Scalar) -> Index:
    return (*index[:axis], position, *index[axis + 1 :])


def _iota(source: SourceCode, options: Options, result: Node) -> Rule:
    return lambda i: source.operation("convert_element_type", result.dtype, i[options["dimension"]])


def _broadcast(source: SourceCode, options: Options, result: Node, x: Value) -> Rule:
    return lambda i: x.at(tuple(i[axis] for axis in options["broadcast_dimensions"]))


def _transposed(source: SourceCode, options: Options, result: Node, x: Value) -> Rule:
    order = np.argsort(options["permutation"])
    return lambda i: x.at(tuple(i[axis] for axis in order))


def _reversed(source: SourceCode, options: Options, result: Node, x: Value) -> Rule:
    axes = options["dimensions"]
    return lambda i: x.at(
        tuple(source.index("sub", x.shape[axis] - 1, j) if axis in axes else j for axis, j in enumerate(i))
    )


def _reshaped(source: SourceCode, options: Options, result: Node, x: Value) -> Rule:
    """Axes are matched in the smallest groups of equal size, so that most positions need no division."""
    if "new_sizes" in options and options["dimensions"] is not None:
        order = {"permutation": options["dimensions"]}
        shape = tuple(x.shape[axis] for axis in options["dimensions"])
        x = Value(shape, x.dtype, _transposed(source, order, result, x))
    before, after = (np.cumprod([1, *shape]).tolist() for shape in (x.shape, result.shape))

    def rule(index: Index) -> Scalar:
        found = []
        for axis, size in enumerate(x.shape):
            low = max(n for n in after if n in before[: axis + 1])
            high = min(n for n in after if n in before[axis + 1 :])
            group = slice(after.index(low), after.index(high))
            position = source.flat(index[group], result.shape[group]) if size > 1 else 0
            position = source.index("div", position, high // before[axis + 1])
            found.append(position if before[axis] == low else source.index("rem", position, size))
        return x.at(tuple(found))

    return rule


def _sliced(source: SourceCode, options: Options, result: Node, x: Value) -> Rule:
    strides, start = options["strides"] or [1] * len(x.shape), tuple(map(int, options["start_indices"]))
    return lambda i: x.at(
        moved(source, tuple(source.index("mul", j, int(n)) for j, n in zip(i, strides, strict=True)), start)
    )


def starts(source: SourceCode, whole: Sequence[int], part: Sequence[int], given: Sequence[Scalar]) -> Index:
    """As in XLA, a part that would jut out is moved inside."""
    return tuple(source.clipped(start, n - m) for start, n, m in zip(given, whole, part, strict=True))


def _dynamic_slice(source: SourceCode, options: Options, result: Node, x: Value, *given: Value) -> Rule:
    start = starts(source, x.shape, result.shape, [each.at(()) for each in given])
    return lambda i: x.at(moved(source, i, start))


def overlaid(source: SourceCode, base: Rule, part: Value, start: Index, whole: Sequence[int]) -> Rule:
    """The elements of `part` where it lies, and those of `base` elsewhere. It may jut out."""

    def rule(index: Index) -> Scalar:
        inside, own = np.True_, []
        for j, first, size, room in zip(index, start, part.shape, whole, strict=True):
            j = source.index("sub", j, first)
            if not (is_known(first) and first <= 0 and first + size >= room):
                inside = source.operation("and", bool, inside, source.is_within(j, size))
                j = source.clipped(j, max(size - 1, 0))
            own.append(j)
        if is_known(inside):
            return part.at(tuple(own)) if inside else base(index)
        return source.operation("select_n", part.dtype, inside, base(index), part.at(tuple(own)))

    return rule if math.prod(part.shape) else base


def _padded(source: SourceCode, options: Options, result: Node, x: Value, filler: Value) -> Rule:
    config = options["padding_config"]
    steps = [int(between) + 1 for _, _, between in config]

    def spread(index: Index) -> Scalar:
        element = x.at(tuple(source.index("div", j, n) for j, n in zip(index, steps, strict=True)))
        for j, step in zip(index, steps, strict=True):
            if step > 1:
                element = source.operation(
                    "select_n",
                    x.dtype,
                    source.operation("ne", bool, source.index("rem", j, step), 0),
                    element,
                    filler.at(()),
                )
        return element

    shape = tuple(max((size - 1) * step + 1, 0) for size, step in zip(x.shape, steps, strict=True))
    start = tuple(int(low) for low, _, _ in config)
    return overlaid(source, lambda _: filler.at(()), Value(shape, x.dtype, spread), start, result.shape)


def _concatenated(source: SourceCode, options: Options, result: Node, *parts: Value) -> Rule:
    axis, corner = options["dimension"], (0,) * len(result.shape)
    first, *others = [part for part in parts if part.shape[axis]] or parts
    end = first.shape[axis]

    def of_first(index: Index) -> Scalar:
        return first.at(_with(index, axis, source.clipped(index[axis], first.shape[axis] - 1)))

    rule: Rule = of_first
    for part in others:
        rule, end = (
            overlaid(source, rule, part, _with(corner, axis, end), result.shape),
            end + part.shape[axis],
        )
    return rule


def _stacked(source: SourceCode, options: Options, result: Node, *parts: Value) -> Rule:
    axis = options["axis"]
    shape = _with(result.shape, axis, 1)
    rows = [Value(shape, x.dtype, lambda i, x=x: x.at(i[:axis] + i[axis + 1 :])) for x in parts]  # type: ignore[misc]
    return _concatenated(source, {"dimension": axis}, result, *rows)


def pieces(source: SourceCode, name: str, options: Options, x: Value) -> list[Rule]:
    """The results of `split` or `unstack`."""
    axis = options["axis"]

    def piece(first: int) -> Rule:
        if name == "unstack":
            return lambda i: x.at((*i[:axis], first, *i[axis:]))
        return lambda i: x.at(_with(i, axis, source.index("add", i[axis], first)))

    return list(map(piece, np.cumsum([0, *options.get("sizes", [1] * x.shape[axis])])[:-1].tolist()))


def located(
    source: SourceCode,
    index: Index,
    numbers: tuple,
    indices: Value,
    whole: Sequence[int],
    part: Sequence[int],
) -> tuple[Index, Scalar]:
    """The element of a gather's or a scatter's operand that `index` stands for, and whether it exists.

    `numbers` are the five fields that JAX's dimension numbers have for both.
    """
    window_axes, dropped, mapped, batched, batches = numbers
    batch = tuple(j for axis, j in enumerate(index) if axis not in window_axes)
    kept = [axis for axis in range(len(whole)) if axis not in (*dropped, *batched)]
    position, exists = [0] * len(whole), np.True_
    for axis, own in zip(kept, window_axes, strict=True):
        position[axis] = index[own]
    for axis, own in zip(batched, batches, strict=True):
        position[axis] = batch[own]
    for k, axis in enumerate(mapped):
        start, last = indices.at((*batch, k)), whole[axis] - part[axis]
        exists = source.operation("and", bool, exists, source.is_within(start, last + 1))
        position[axis] = source.index("add", source.clipped(start, last), position[axis])
    return tuple(position), exists


def _gathered(source: SourceCode, options: Options, result: Node, x: Value, indices: Value) -> Rule:
    def rule(index: Index) -> Scalar:
        where, exists = located(
            source, index, options["dimension_numbers"], indices, x.shape, options["slice_sizes"]
        )
        if options["mode"] != lax.GatherScatterMode.FILL_OR_DROP:
            return x.at(where)
        return source.operation("select_n", x.dtype, exists, x.dtype.type(options["fill_value"]), x.at(where))

    return rule


RULES: dict[str, Callable[..., Rule]] = {
    "broadcast_in_dim": _broadcast,
    "concatenate": _concatenated,
    "dynamic_slice": _dynamic_slice,
    "gather": _gathered,
    "iota": _iota,
    "pad": _padded,
    "reshape": _reshaped,
    "rev": _reversed,
    "slice": _sliced,
    "squeeze": _reshaped,
    "stack": _stacked,
    "transpose": _transposed,
}
