"""Cutting lanes into chunks of a fixed shape, and running a function over them."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

import jax
import numpy as np

from jarima.engine.programs import program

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
        size = self.scratch + sum(int(np.prod(leaf.shape[:-1])) for leaf in jax.tree.leaves(arguments))
        return next((width for limit, width in WIDTHS if size <= limit), 1)


def lane_count(tree: Any) -> int:
    return jax.tree.leaves(tree)[0].shape[-1]


def take(tree: Tree, lanes: np.ndarray) -> Tree:
    return jax.tree.map(lambda leaf: leaf.take(lanes, -1), tree)


def concatenate(trees: Sequence[Tree]) -> Tree:
    return trees[0] if len(trees) == 1 else jax.tree.map(lambda *leaves: np.concatenate(leaves, -1), *trees)


def run(kernel: Kernel, *arguments: Any) -> Any:
    """The kernel's results for every lane of `arguments`, as NumPy arrays."""
    count, width = lane_count(arguments), kernel.width(arguments)
    chunks = np.minimum(np.arange(-(-count // width) * width), count - 1).reshape(-1, width)
    call = program(Kernel.many, (kernel,), take(arguments, chunks[0]), kernel.broadcasts)
    parts = [jax.tree.map(np.asarray, call(*take(arguments, chunk))) for chunk in chunks]
    return jax.tree.map(lambda *leaves: np.concatenate(leaves, -1)[..., :count], *parts)
