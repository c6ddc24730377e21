"""Arrays that stay in an accelerator's memory from one program to the next."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from jarima.engine import chunks, devices
from jarima.engine.programs import program

Tree = TypeVar("Tree")


@dataclass(frozen=True, eq=False)
class Resident(NDArrayOperatorsMixin):
    """Some lanes of an array on the device. Taking lanes moves only their positions.

    Reading it in any other way fetches it, so code that is written for NumPy stays right.
    """

    stored: Any  # padded on its last axis, so that few programs are compiled to read it
    lanes: np.ndarray | range  # A range starts at zero. Positions with two axes are (slots, lanes).
    device: int  # the position among the local ones

    @property
    def shape(self) -> tuple[int, ...]:
        own = (len(self.lanes),) if isinstance(self.lanes, range) else self.lanes.shape
        return (*self.stored.shape[:-1], *own)

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def dtype(self) -> np.dtype:
        return self.stored.dtype

    def __len__(self) -> int:
        return self.shape[0]

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        whole = np.asarray(self.stored, dtype)
        if isinstance(self.lanes, range):
            return np.array(whole[..., : len(self.lanes)], copy=copy)
        return whole.take(self.lanes, -1)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
        if any(isinstance(target, Resident) for target in keywords.get("out", ())):
            raise TypeError("An array on the device cannot be changed in place.")
        return getattr(ufunc, method)(*fetched(inputs), **fetched(keywords))

    def __getitem__(self, index: Any) -> Any:
        return np.asarray(self)[index]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(name)
        return getattr(np.asarray(self), name)


def is_here(leaf: Any) -> bool:
    """Whether the array is on the device where programs now run."""
    placement = devices.current()
    return isinstance(leaf, Resident) and placement.keeps_arrays and leaf.device == placement.first


def applied(function: Callable[..., Any], static: tuple, *arguments: Any) -> Any:
    """`function(*static, *arguments)` of whole arrays: on the device if it keeps any, or in NumPy."""
    if not devices.current().keeps_arrays:
        return function(*static, *arguments)
    return program(function, static, arguments, False).on_device(*arguments)


def first_lanes(tree: Tree, count: int) -> Tree:
    """Of arrays that a program or `applied` gave."""
    placement = devices.current()
    if not placement.keeps_arrays:
        return jax.tree.map(lambda leaf: leaf[..., :count], tree)
    return jax.tree.map(lambda leaf: Resident(leaf, range(count), placement.first), tree)


def sent(tree: Tree) -> Tree:
    """With its arrays on the device, if the placement keeps any there."""
    placement = devices.current()

    def send(leaf: Any) -> Any:
        if is_here(leaf):
            return leaf
        count = leaf.shape[-1]
        padded = np.zeros((*leaf.shape[:-1], chunks.capacity(count)), leaf.dtype)
        padded[..., :count] = leaf
        with placement.tracing():
            return first_lanes(jax.device_put(padded, placement.devices[0]), count)

    return jax.tree.map(send, tree) if placement.keeps_arrays else tree


def fetched(tree: Tree) -> Tree:
    return jax.tree.map(lambda leaf: np.array(leaf) if isinstance(leaf, Resident) else leaf, tree)


def has_room() -> bool:
    """Whether more results may be left on the device. Three quarters of its memory are for the work."""
    placement = devices.current()
    return (placement.devices[0].memory_stats() or {}).get("bytes_in_use", 0) < placement.memory / 4


def joined(parts: Sequence[Tree], count: int) -> Tree:
    """The first `count` lanes of some chunks of one width that are on the device."""
    if len(parts) > 1:
        spare = (1 << (len(parts) - 1).bit_length()) - len(parts)
        parts = [applied(_concatenated, (), *parts, *[parts[-1]] * spare)]
    return first_lanes(parts[0], count)


def concatenated(parts: list[list[Resident]]) -> list[Resident]:
    """Each of the first part's arrays, followed by the lanes of its counterparts in the others."""
    stored = applied(_concatenated, (), *([leaf.stored for leaf in part] for part in parts))
    positions: dict[tuple, np.ndarray] = {}  # Arrays that share their positions go on sharing them.

    def joined_lanes(leaves: tuple[Resident, ...]) -> np.ndarray:
        key = tuple((identity(leaf.lanes), leaf.stored.shape[-1]) for leaf in leaves)
        if key not in positions:
            starts = np.cumsum([0, *(leaf.stored.shape[-1] for leaf in leaves)])
            own = (np.arange(len(x.lanes)) if isinstance(x.lanes, range) else x.lanes for x in leaves)
            positions[key] = np.concatenate([a + b for a, b in zip(own, starts, strict=False)], -1)
        return positions[key]

    pairs = zip(stored, zip(*parts, strict=True), strict=True)
    return [Resident(array, joined_lanes(leaves), leaves[0].device) for array, leaves in pairs]


def identity(lanes: np.ndarray | range) -> int | range:
    """Equal for positions that are known to be the same."""
    return lanes if isinstance(lanes, range) else id(lanes)


def _concatenated(*parts: Any) -> Any:
    def padded(*leaves: jax.Array) -> jax.Array:
        count = sum(leaf.shape[-1] for leaf in leaves)
        spare = jnp.zeros((*leaves[0].shape[:-1], chunks.capacity(count) - count), leaves[0].dtype)
        return jnp.concatenate([*leaves, spare], -1)

    return jax.tree.map(padded, *parts)
