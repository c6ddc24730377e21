"""Cutting lanes into chunks of a fixed shape, and running a function over them."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

import jax
import numpy as np

from jarima.engine.programs import compile_meanwhile, program

Tree = TypeVar("Tree")

# (numbers in a lane, lanes in a chunk). The compiler vectorises 64 lanes well. More spread the cost of
# a call where there is little to do; fewer bound the memory.
WIDTHS = ((2**9, 512), (2**14, 64), (2**16, 32), (2**19, 4))


class Kernel(NamedTuple):
    """A pure function of one lane, with the hashable arguments that come first."""

    function: Callable[..., Any]
    static: tuple = ()
    broadcasts: bool = False  # it also takes a trailing axis of lanes, and uses only plain arithmetic
    scratch: int = 0  # numbers that a lane holds beyond its arguments

    def one(self, *arguments: Any) -> Any:
        return self.function(*self.static, *arguments)

    def many(self, *arguments: Any) -> Any:
        return (self.one if self.broadcasts else jax.vmap(self.one, -1, -1))(*arguments)

    def width(self, arguments: Any) -> int:
        """Lanes in a chunk. It never depends on how many there are, so neither does a lane's rounding."""
        size = self.scratch + sum(math.prod(leaf.shape[:-1]) for leaf in jax.tree.leaves(arguments))
        return next((width for limit, width in WIDTHS if size <= limit), 1)


def take(tree: Tree, lanes: np.ndarray) -> Tree:
    return jax.tree.map(lambda leaf: leaf.take(lanes, -1), tree)


def concatenate(trees: Sequence[Tree]) -> Tree:
    return trees[0] if len(trees) == 1 else jax.tree.map(lambda *leaves: np.concatenate(leaves, -1), *trees)


class Packing(NamedTuple):
    """Where each array of a tree lies in one float64 matrix (rows, lanes).

    One array crosses to the device faster than many. It also leaves a fused program no argument that
    optimisation could make unused, which XLA's single-kernel emitter answers by aborting the process.
    """

    structure: Any
    shapes: tuple[tuple[int, ...], ...]
    dtypes: tuple[np.dtype, ...]

    @staticmethod
    def of(tree: Any) -> tuple["Packing", np.ndarray]:
        leaves, structure = jax.tree.flatten(tree)
        packing = Packing(
            structure, tuple(leaf.shape[:-1] for leaf in leaves), tuple(leaf.dtype for leaf in leaves)
        )
        return packing, np.concatenate([leaf.reshape(-1, leaf.shape[-1]) for leaf in leaves], dtype=float)

    def unpacked(self, matrix: Any) -> Any:
        leaves, start = [], 0
        for shape, dtype in zip(self.shapes, self.dtypes, strict=True):
            stop = start + math.prod(shape)
            leaves.append(matrix[start:stop].reshape(*shape, matrix.shape[1]).astype(dtype))
            start = stop
        return self.structure.unflatten(leaves)


def run(kernel: Kernel, *arguments: Any) -> Any:
    """The kernel's results for every lane of `arguments`, as NumPy arrays."""
    (packing, matrix), width = Packing.of(arguments), kernel.width(arguments)
    count = matrix.shape[1]
    chunks = [matrix[:, start : start + width] for start in range(0, count, width)]
    chunks[-1] = np.pad(chunks[-1], ((0, 0), (0, -count % width)), "edge")
    call = program(_on_packed, (kernel, packing), (chunks[0],), kernel.broadcasts)
    parts = [jax.tree.map(np.asarray, call(np.ascontiguousarray(chunk))) for chunk in chunks]
    return jax.tree.map(lambda *leaves: np.concatenate(leaves, -1)[..., :count], *parts)


def expect(kernel: Kernel, *arguments: Any) -> None:
    """Announce a `run` with arguments of these shapes, apart from their number of lanes."""
    packing, chunk = Packing.of(take(arguments, np.zeros(kernel.width(arguments), int)))
    compile_meanwhile(_on_packed, (kernel, packing), (chunk,), kernel.broadcasts)


def _on_packed(kernel: Kernel, packing: Packing, matrix: Any) -> Any:
    return kernel.many(*packing.unpacked(matrix))
