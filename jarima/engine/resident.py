"""Arrays that stay in an accelerator's memory from one program to the next."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from jarima.engine import devices
from jarima.engine.programs import program

Tree = TypeVar("Tree")

FEWEST_ROWS = 16  # numbers in a lane, below which an array is as cheap to send again


@dataclass(frozen=True, eq=False)
class Resident:
    """Some lanes of an array on the device. Taking lanes moves only their positions; `np.asarray` fetches."""

    stored: jax.Array  # padded on its last axis, so that few programs are compiled to read it
    lanes: np.ndarray

    @property
    def shape(self) -> tuple[int, ...]:
        return (*self.stored.shape[:-1], len(self.lanes))

    @property
    def dtype(self) -> np.dtype:
        return self.stored.dtype

    def __len__(self) -> int:
        return self.shape[0]

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        return np.asarray(self.stored, dtype).take(self.lanes, -1)


def sent(tree: Tree) -> Tree:
    """With its large arrays on the device, if the placement keeps any there."""
    placement = devices.current()

    def send(leaf: Any) -> Any:
        if isinstance(leaf, Resident) or leaf.size < FEWEST_ROWS * leaf.shape[-1]:
            return leaf
        count = leaf.shape[-1]
        padded = np.empty((*leaf.shape[:-1], 1 << (count - 1).bit_length()), leaf.dtype)
        padded[..., :count] = leaf
        with placement.tracing():
            return Resident(jax.device_put(padded, placement.devices[0]), np.arange(count))

    return jax.tree.map(send, tree) if placement.keeps_arrays else tree


def fetched(tree: Tree) -> Tree:
    return jax.tree.map(lambda leaf: np.asarray(leaf) if isinstance(leaf, Resident) else leaf, tree)


def joined(chunks: Sequence[Tree], count: int) -> Tree:
    """The first `count` lanes of some chunks that are on the device."""
    if len(chunks) > 1:
        chunks = [program(_concatenated, (), tuple(chunks), False).on_device(*chunks)]
    lanes = np.arange(count)
    return jax.tree.map(lambda leaf: Resident(leaf, lanes), chunks[0])


def _concatenated(*chunks: Any) -> Any:
    return jax.tree.map(lambda *leaves: jnp.concatenate(leaves, -1), *chunks)
