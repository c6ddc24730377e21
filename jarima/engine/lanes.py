"""Cutting lanes into chunks of a fixed shape, and running a function over them."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from jarima.engine import chunks, devices, resident
from jarima.engine.accelerator import launching
from jarima.engine.arrays import namespace
from jarima.engine.packing import Packed, Packing
from jarima.engine.programs import compile_meanwhile, program
from jarima.engine.resident import Resident

Tree = TypeVar("Tree")


class Kernel(NamedTuple):
    """A pure function of one lane, with the hashable arguments that come first."""

    function: Callable[..., Any]
    static: tuple = ()
    broadcasts: bool = False  # it also takes a trailing axis of lanes, and uses only plain arithmetic
    scratch: int = 0  # numbers that a lane holds beyond its arguments
    fuses: bool = True  # False for one that broadcasts, but calls another that does not
    by_threads: bool = True  # False for one that XLA should spread over a GPU, and not a thread to a lane
    # Of a loss: a cheaper one of only so many first coordinates, for lanes whose others stay at zero.
    smaller: "tuple[Kernel, int] | None" = None
    # Arrays that all lanes share, which come after the static arguments. One program serves all their values.
    shared: tuple = ()

    @property
    def is_fused(self) -> bool:
        return self.broadcasts and self.fuses

    def around(self, function: Callable[..., Any], static: tuple) -> "Kernel":
        """For a function that runs this kernel, and so needs its room and its way of compiling."""
        return Kernel(function, static, True, self.scratch, self.is_fused, self.by_threads)

    def one(self, *arguments: Any) -> Any:
        return self.function(*self.static, *self.shared, *arguments)

    def many(self, *arguments: Any) -> Any:
        return (self.one if self.broadcasts else jax.vmap(self.one, -1, -1))(*arguments)

    def numbers(self, arguments: Any) -> int:
        """About how many a lane holds."""
        return self.scratch + sum(math.prod(leaf.shape[:-1]) for leaf in jax.tree.leaves(arguments))


def take(tree: Tree, lanes: np.ndarray) -> Tree:
    """`lanes` may be (slots, lanes), which gives every array one more axis."""
    positions: dict[int, np.ndarray] = {}  # Resident arrays that share their positions go on sharing them.

    def taken(leaf: Any) -> Any:
        if not isinstance(leaf, Resident):
            return leaf.take(lanes, -1)
        if isinstance(leaf.lanes, range):
            return Resident(leaf.stored, lanes, leaf.device)
        if id(leaf.lanes) not in positions:
            positions[id(leaf.lanes)] = leaf.lanes.take(lanes, -1)
        return Resident(leaf.stored, positions[id(leaf.lanes)], leaf.device)

    return jax.tree.map(taken, tree)


class Slots(NamedTuple):
    """Which lanes belong to each of some owners, such as the members of each series."""

    order: np.ndarray  # the lanes, by owner
    firsts: np.ndarray  # (owners,) into `order`
    counts: np.ndarray

    @staticmethod
    def of(owner: np.ndarray) -> "Slots":
        counts = np.bincount(owner)
        return Slots(np.argsort(owner, kind="stable"), np.cumsum(counts) - counts, counts)

    def lanes(self, owners: np.ndarray, slots: int) -> np.ndarray:
        """(slots, owners), in which spare slots repeat an owner's last lane."""
        return self.order[
            self.firsts[owners] + np.minimum(np.arange(slots)[:, None], self.counts[owners] - 1)
        ]


def put(tree: Tree, lanes: np.ndarray, new: Tree) -> None:
    for leaf, values in zip(jax.tree.leaves(tree), jax.tree.leaves(new), strict=True):
        leaf[..., lanes] = values


def concatenate(trees: Sequence[Tree]) -> Tree:
    if len(trees) == 1:
        return trees[0]
    structure: Any = jax.tree.structure(trees[0])
    arrays = list(zip(*map(structure.flatten_up_to, trees), strict=True))
    here = {k: parts for k, parts in enumerate(arrays) if all(map(resident.is_here, parts))}
    kept = resident.concatenated([list(part) for part in zip(*here.values(), strict=True)]) if here else []
    joined = dict(zip(here, kept, strict=True))
    return structure.unflatten(
        [joined[k] if k in here else np.concatenate(x, -1) for k, x in enumerate(arrays)]
    )


def run(
    kernel: Kernel, *arguments: Any, resolved: Callable[[Any], np.ndarray] | None = None, keep: bool = False
) -> Any:
    """The kernel's results for every lane of `arguments`, as NumPy arrays.

    It runs in float32 only if `resolved` can tell from the results which lanes that was enough for.
    With `keep`, the results are `Resident` where the placement keeps arrays.
    """
    placement = devices.current()
    if namespace(*jax.tree.leaves(arguments)) is not np:  # It is a part of a larger program.
        return kernel.many(*arguments)
    if placement.is_exact:
        return _run(kernel, arguments, keep and placement.keeps_arrays)
    if resolved is None:
        with placement.exact().active():
            return _run(kernel, arguments)
    results = jax.tree.map(_widened, _run(kernel, arguments))
    with np.errstate(all="ignore"):
        again = np.flatnonzero(~resolved(results))
    if len(again):
        put(results, again, run(kernel, *take(arguments, again)))
    return results


def computed(function: Callable[..., Any], static: tuple, *arguments: Any, keep: bool = False) -> Any:
    """`function(*static, *arguments)`, which is written for NumPy and for JAX, with lanes on the last axis.

    It runs on the device where the placement keeps arrays, as in `run`, and elsewhere in NumPy.
    """
    if not devices.current().keeps_arrays:
        return function(*static, *resident.fetched(arguments))
    return run(Kernel(function, static, broadcasts=True), *arguments, keep=keep)


def computed_in_place(function: Callable[[Any], Any], array: Any, keep: bool = False) -> Any:
    """As `computed` of one array, but wherever that lies, so that it does not move."""
    return computed(function, (), array, keep=keep) if resident.is_here(array) else function(array)


def spread(kernel: Kernel, *arguments: Any) -> Any:
    """`kernel.many` inside a program, with a thread for each of these lanes where a device has threads."""
    rows = [leaf.reshape(-1, _count(arguments)) for leaf in jax.tree.leaves(arguments)]
    return _on_packed(kernel, Packing.of(arguments), jnp.concatenate(rows, dtype=float))


def expect(kernel: Kernel, *arguments: Any) -> None:
    """Announce a `run` with arguments of these shapes. The first has the number of lanes."""
    if devices.current().is_exact:
        width, packing = (
            chunks.width(kernel, kernel.numbers(arguments), _count(arguments)),
            Packing.of(arguments),
        )
        compile_meanwhile(_on_packed, (kernel, packing), (np.zeros((packing.rows, width)),), kernel.is_fused)


def _count(arguments: Any) -> int:
    return jax.tree.leaves(arguments)[0].shape[-1]


def _widened(leaf: np.ndarray) -> np.ndarray:
    return leaf.astype({"f": np.float64, "i": np.int64, "c": np.complex128}.get(leaf.dtype.kind, leaf.dtype))


def _run(kernel: Kernel, arguments: Any, keep: bool = False) -> Any:
    packed = Packed(arguments)
    count, kernel, shared = packed.count, kernel._replace(shared=()), kernel.shared

    def attempt(width: int) -> Any:
        parts: list[Any] = []
        for start in range(0, count, width):
            given = packed.chunk(start, width), *shared
            if not parts:
                call = program(_on_packed, (kernel, packed.packing), given, kernel.is_fused)
            parts.append(call.on_device(*given) if devices.current().keeps_arrays else call(*given))
        if keep:
            return resident.joined(parts, count)
        return jax.tree.map(lambda *leaves: np.concatenate(leaves, -1)[..., :count], *parts)

    return chunks.within_memory(kernel, kernel.numbers(arguments), count, attempt)


def _on_packed(kernel: Kernel, packing: Packing, matrix: Any, *shared: Any) -> Any:
    found = launching.mapped(kernel, packing, matrix) if kernel.by_threads and not shared else None
    return kernel._replace(shared=shared).many(*packing.unpacked(matrix)) if found is None else found
