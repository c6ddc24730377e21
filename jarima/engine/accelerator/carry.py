"""Arrays that change: what a loop carries from one step to the next, and what a choice gives."""

import math
from collections.abc import Sequence

from jarima.engine.accelerator.scalars import text
from jarima.engine.accelerator.source import INDEX, SourceCode
from jarima.engine.accelerator.tracing import Node
from jarima.engine.accelerator.values import Stored, Update, Value, copied, is_small, listed, positions


class Carry:
    """A small array is a variable for each element.

    A large one has two places, of which a step reads one and fills the other, so no rule can meet an element
    that has already changed. One that only has parts replaced, such as a record of steps, changes in place.
    """

    def __init__(self, source: SourceCode, kinds: Sequence[Node | Value]) -> None:
        self.source, self.kinds = source, kinds
        small = {k: kind for k, kind in enumerate(kinds) if is_small(kind.shape)}
        self._variables = {
            k: [source.variable(x.dtype, 0) for _ in positions(x.shape)] for k, x in small.items()
        }
        self._stored = {k: Stored.like(source, kind) for k, kind in enumerate(kinds) if k not in small}
        self._sides = {k: source.variable(INDEX, 0) for k in self._stored}  # where the present place begins
        self._read: list[Value] = []

    def fill(self, values: Sequence[Value]) -> None:
        """With values that do not depend on the present ones."""
        self._assign_small(values)
        for k, stored in self._stored.items():
            stored._replace(offset=0).write(values[k])
            self.source.lines.append(f"{self._sides[k]} = 0;")

    def read(self) -> list[Value]:
        """They hold until the end of the block, or until `advance`."""
        source, found = self.source, {}
        for k, names in self._variables.items():
            found[k] = listed(source, self.kinds[k], [source.snapshot(self.kinds[k].dtype, x) for x in names])
        for k, side in self._sides.items():
            self._stored[k] = self._stored[k]._replace(offset=source.snapshot(INDEX, side))
            found[k] = self._stored[k].value()
        self._read = [found[k] for k in range(len(found))]
        return self._read

    def advance(self, values: Sequence[Value]) -> None:
        """To values that may depend on those last read, which hold no longer."""
        updates = {k: self._updates(values[k], self._read[k]) for k in self._stored}
        self._assign_small(values)
        for k, stored in self._stored.items():
            if updates[k] is None:
                size = math.prod(stored.kind.shape)
                stored.buffer.size, other = 2 * size, self.source.index("sub", size, stored.offset)
                stored._replace(offset=other).write(values[k])
                self.source.lines.append(f"{self._sides[k]} = {other};")
        for k, stored in self._stored.items():
            for _, part, start in updates[k] or ():
                stored.write(part, start)

    def _updates(self, new: Value, old: Value) -> list[Update] | None:
        """The replacements that lead from the old array to the new one, if nothing else does."""
        chain: list[Update] = []
        while new.update is not None:
            chain, new = [new.update, *chain], new.update.base
        return [each._replace(part=copied(self.source, each.part)) for each in chain] if new is old else None

    def _assign_small(self, values: Sequence[Value]) -> None:
        for k, names in self._variables.items():
            elements = [values[k].at(index) for index in positions(values[k].shape)]
            self.source.lines += [f"{name} = {text(x)};" for name, x in zip(names, elements, strict=True)]
