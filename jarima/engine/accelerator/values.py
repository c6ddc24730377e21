"""The arrays of one lane, as a kernel holds them.

A small array is a variable for each element, so that it can lie in registers and a shift only renames. A
large one is a rule that gives any element, so that its arithmetic goes into the loop that reads it. It is
stored only where the rule would be dear to repeat.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from jarima.engine.accelerator.scalars import Scalar, is_known, text
from jarima.engine.accelerator.source import Buffer, SourceCode
from jarima.engine.accelerator.tracing import Node

Index = tuple[Scalar, ...]
Rule = Callable[[Index], Scalar]

# A thread has room for 127 numbers in its registers. An array is small if it has at most so many elements,
# and no longer an axis.
SMALL, SHORT = 100, 32
WRITTEN_OUT = 16  # elements that one step of a loop over a large array may take
CHEAP, DEAR = 2, 64  # operations in a rule that is still repeated, and in one that is still extended


class Update(NamedTuple):
    base: "Value"
    part: "Value"
    start: Index


@dataclass(frozen=True, eq=False)
class Value:
    shape: tuple[int, ...]
    dtype: np.dtype
    rule: Rule = field(repr=False)
    cost: int = 0  # operations for an element
    update: Update | None = None  # if it is another array with a part replaced

    def at(self, index: Index) -> Scalar:
        """An axis of length 1 is broadcast."""
        return self.rule(tuple(0 if size == 1 else j for j, size in zip(index, self.shape, strict=False)))


def is_small(shape: tuple[int, ...]) -> bool:
    return not (size := math.prod(shape)) or (size <= SMALL and max(shape, default=0) <= SHORT)


def positions(shape: tuple[int, ...]) -> Iterator[Index]:
    return itertools.product(*map(range, shape))


def for_each(source: SourceCode, shape: tuple[int, ...], action: Callable[[Index], None]) -> None:
    """The shortest axes are written out, and the others become loops."""
    axes = sorted(range(len(shape)), key=lambda axis: shape[axis])
    short = np.cumprod([shape[axis] for axis in axes]) <= (SMALL if is_small(shape) else WRITTEN_OUT)
    looped = sorted(axes[short.sum() :])
    with ExitStack() as loops:
        counters = {axis: [loops.enter_context(source.counting(shape[axis]))] for axis in looped}
        for index in itertools.product(*(counters.get(axis, range(n)) for axis, n in enumerate(shape))):
            action(index)


def constant(source: SourceCode, node: Node) -> Value:
    array = np.asarray(node.constant)
    if array.size and (array == array.flat[0]).all():
        return Value(node.shape, node.dtype, lambda _: array.flat[0])
    return listed(source, node, list(array.flat))


def listed(
    source: SourceCode, kind: Node | Value, elements: list[Scalar], origin: Rule | None = None
) -> Value:
    """A position that is not known yet reads from the `origin`, or from a copy in a C++ array."""
    line, table = len(source.lines), list[str]()

    def rule(index: Index) -> Scalar:
        if is_known(position := source.flat(index, kind.shape)):
            return elements[position]
        if origin is not None:
            return origin(index)
        if not table:
            if len(set(map(text, elements))) == 1:
                return elements[0]
            table.append(source.table(kind.dtype, elements, line))
        return source.let(kind.dtype, f"{table[0]}[{position}]")

    return Value(kind.shape, kind.dtype, rule)


def settled(source: SourceCode, value: Value) -> Value:
    """A small array with its elements worked out here, and a large one stored if its rule is dear."""
    if is_small(value.shape):
        return listed(
            source,
            value,
            [value.at(index) for index in positions(value.shape)],
            None if value.cost else value.rule,
        )
    return copied(source, value) if value.cost > DEAR else value


def repeatable(source: SourceCode, value: Value) -> Value:
    """For an array whose elements are read several times."""
    return copied(source, value) if value.cost > CHEAP else value


def copied(source: SourceCode, value: Value) -> Value:
    """With elements that no later assignment changes."""
    if is_small(value.shape):
        return settled(source, value)
    room = Stored.like(source, value)
    room.write(value)
    return room.value()


class Stored(NamedTuple):
    """An array in the thread's working memory."""

    source: SourceCode
    kind: Node | Value
    buffer: Buffer
    offset: Scalar = 0

    @staticmethod
    def like(source: SourceCode, kind: Node | Value) -> "Stored":
        return Stored(source, kind, source.buffer(math.prod(kind.shape)))

    def value(self) -> Value:
        return Value(
            self.kind.shape, self.kind.dtype, lambda i: self.source.let(self.kind.dtype, self._cell(i))
        )

    def put(self, index: Index, element: Scalar) -> None:
        self.source.lines.append(f"{self._cell(index)} = {text(element)};")

    def write(self, part: Value, start: Index | None = None) -> None:
        def write_one(index: Index) -> None:
            self.put(moved(self.source, index, start) if start else index, part.at(index))

        for_each(self.source, part.shape, write_one)

    def _cell(self, index: Index) -> str:
        position = self.source.index("add", self.offset, self.source.flat(index, self.kind.shape))
        return self.source.cell(self.buffer, position, self.kind.dtype)


def moved(source: SourceCode, index: Index, start: Index) -> Index:
    return tuple(source.index("add", first, j) for first, j in zip(start, index, strict=True))
