"""The text of one kernel, as it is written: its lines, its variables and its working memory."""

import itertools
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from jarima.engine.accelerator import scalars
from jarima.engine.accelerator.scalars import Scalar, c_type, text
from jarima.engine.accelerator.tracing import UnsuitedError

INDEX = np.dtype(np.int32)
LONGEST = 20_000  # lines. The assembler takes minutes and gigabytes for 50,000.
_NAME, _DEFINITION = re.compile(r"\bv\d+\b"), re.compile(r"const \w+ (v\d+)")


@dataclass
class Scope:
    """The lines between a pair of braces."""

    names: dict[str, str] = field(default_factory=dict)  # of the expressions that it has worked out
    end: int = 0


@dataclass
class Buffer:
    """A stretch of a thread's working memory. Buffers that are never needed together share their place."""

    name: str
    size: int
    depth: int  # how many blocks were open at its first line
    first: int
    last: Scope  # A loop that reads it needs it up to its own end.


class SourceCode:
    def __init__(self) -> None:
        self.lines: list[str] = []
        self._blocks, self._numbers = [Scope()], itertools.count()
        self._buffers: list[Buffer] = []
        self._inserted: dict[int, list[str]] = defaultdict(list)
        self._tables: dict[str, str] = {}

    def name(self, letter: str) -> str:
        return f"{letter}{next(self._numbers)}"

    def let(self, dtype: Any, expression: str) -> str:
        """The name of a constant with this value, which is worked out only once."""
        definition = f"const {c_type(dtype)} @ = {expression};"
        for block in self._blocks:
            if definition in block.names:
                return block.names[definition]
        name = self._blocks[-1].names[definition] = self.name("v")
        self.lines.append(definition.replace("@", name))
        return name

    def snapshot(self, dtype: Any, variable: str) -> str:
        """The name of a constant with the variable's present value."""
        name = self.name("v")
        self.lines.append(f"const {c_type(dtype)} {name} = {variable};")
        return name

    def variable(self, dtype: Any, start: Scalar) -> str:
        name = self.name("m")
        self.lines.append(f"{c_type(dtype)} {name} = {text(start)};")
        return name

    def operation(self, name: str, dtype: Any, *arguments: Scalar) -> Scalar:
        dtype = np.dtype(dtype)
        found = scalars.simplified(name, dtype, *arguments)
        return self.let(dtype, scalars.expression(name, dtype, *arguments)) if found is None else found

    def index(self, name: str, *arguments: Scalar) -> Scalar:
        """An operation on positions."""
        found = self.operation(name, INDEX, *arguments)
        return int(found) if scalars.is_known(found) else found

    def clipped(self, position: Scalar, last: int) -> Scalar:
        """Into 0 to `last`. The position may have more bits than an index."""
        if not last:
            return 0
        if scalars.is_known(position):
            return min(max(int(position), 0), last)
        return self.let(INDEX, f"{position} < 0 ? 0 : {position} > {last} ? {last} : {position}")

    def is_within(self, position: Scalar, size: int) -> Scalar:
        if scalars.is_known(position):
            return np.bool_(0 <= position < size)
        return self.let(bool, f"{position} >= 0 && {position} < {size}")

    def flat(self, index: Sequence[Scalar], shape: Sequence[int]) -> Scalar:
        """The known part is added last, so that the compiler can make it part of an address."""
        known, unknown, stride = 0, 0, 1
        for position, size in zip(index[::-1], shape[::-1], strict=True):
            if scalars.is_known(position):
                known += int(position) * stride
            else:
                unknown = self.index("add", unknown, self.index("mul", position, stride))
            stride *= size
        return self.index("add", unknown, known)

    @contextmanager
    def block(self, head: str) -> Iterator[None]:
        self.lines.append(head + " {")
        self._blocks.append(Scope())
        yield
        self._blocks.pop().end = len(self.lines)
        self.lines.append("}")

    @contextmanager
    def counting(self, stop: int) -> Iterator[str]:
        name = self.name("t")
        with self.block(f"ROLLED for (int {name} = 0; {name} < {stop}; {name}++)"):
            yield name

    def table(self, dtype: Any, elements: Sequence[Scalar], line: int) -> str:
        """The name of a C++ array. One that cannot be global is filled before that `line`."""
        definition = f"const {c_type(dtype)} @[] = {{{', '.join(map(text, elements))}}};"
        # CUDA fills a global array only from plain numbers.
        if (
            all(map(scalars.is_known, elements))
            and np.dtype(dtype).kind != "c"
            and np.isfinite(elements).all()
        ):
            return self._tables.setdefault(definition, self.name("k"))
        name = self.name("v")
        self._inserted[line].append(definition.replace("@", name))
        return name

    def buffer(self, size: int) -> Buffer:
        here = len(self.lines)
        self._buffers.append(Buffer(self.name("b"), size, len(self._blocks), here, Scope(end=here)))
        return self._buffers[-1]

    def cell(self, buffer: Buffer, position: Scalar, dtype: np.dtype) -> str:
        """An expression that can be read or assigned to."""
        if dtype.kind == "c":
            raise UnsuitedError("a large array of complex numbers")
        is_nested = len(self._blocks) > buffer.depth
        buffer.last = self._blocks[buffer.depth] if is_nested else Scope(end=len(self.lines))
        return f"CELL({buffer.name} + {text(position)}).{'real' if dtype.kind == 'f' else 'whole'}"

    def finished(self) -> tuple[list[str], list[str], int]:
        """The declarations, the lines that have an effect, and the cells of working memory."""
        places: list[tuple[int, int, int]] = []  # the first cell, the one after the last, and the last line
        declarations = [f"__device__ {table.replace('@', name)}" for table, name in self._tables.items()]
        cells = 0
        for buffer in self._buffers:
            places, start = sorted(place for place in places if place[2] >= buffer.first), 0
            for first, stop, _ in places:
                start = start if start + buffer.size <= first else max(start, stop)
            places.append((start, start + buffer.size, buffer.last.end))
            declarations.append(f"constexpr int {buffer.name} = {start};")
            cells = max(cells, start + buffer.size)
        if len(lines := self._needed_lines()) > LONGEST:
            raise UnsuitedError(f"a function of more than {LONGEST:,} lines")
        return declarations, lines, cells

    def _needed_lines(self) -> list[str]:
        needed, kept = set[str](), []
        lines = [each for k, line in enumerate(self.lines) for each in (*self._inserted.get(k, ()), line)]
        for line in reversed(lines):
            if not (defined := _DEFINITION.match(line)) or defined[1] in needed:
                needed.update(_NAME.findall(line))
                kept.append(line)
        return kept[::-1]
