"""A tree of arrays as one matrix, from which the chunks for a program are cut."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jarima.engine import devices, resident
from jarima.engine.programs import program
from jarima.engine.resident import Resident


class Packing(NamedTuple):
    """Where each array of a tree lies in one matrix (rows, lanes) of the placement's precision.

    One array crosses to the device faster than many. It also leaves a fused program no argument that
    optimisation could make unused, which XLA's single-kernel emitter answers by aborting the process.
    """

    structure: Any
    shapes: tuple[tuple[int, ...], ...]
    dtypes: tuple[np.dtype, ...]

    def unpacked(self, matrix: Any) -> Any:
        leaves, start = [], 0
        for shape, dtype in zip(self.shapes, self.dtypes, strict=True):
            stop = start + math.prod(shape)
            leaf = matrix[start:stop].reshape(*shape, matrix.shape[1])
            leaves.append(leaf.astype(jax.dtypes.canonicalize_dtype(dtype)))
            start = stop
        return self.structure.unflatten(leaves)


class Packed:
    """The lanes of a tree. Where some of its arrays are on the device, the chunks are put together there."""

    def __init__(self, tree: Any) -> None:
        placement = devices.current()
        leaves, structure = jax.tree.flatten(tree if placement.keeps_arrays else resident.fetched(tree))
        shapes, self.count = tuple(leaf.shape[:-1] for leaf in leaves), leaves[0].shape[-1]
        self.packing = Packing(structure, shapes, tuple(leaf.dtype for leaf in leaves))
        self._resident = [leaf for leaf in leaves if isinstance(leaf, Resident)]
        self._sources = tuple((isinstance(x, Resident), math.prod(x.shape[:-1])) for x in leaves)
        rows = [leaf.reshape(-1, self.count) for leaf in leaves if not isinstance(leaf, Resident)]
        with np.errstate(over="ignore"):
            self._matrix = np.concatenate([np.empty((0, self.count)), *rows], dtype=placement.dtype)

    def chunk(self, start: int, width: int) -> Any:
        """(rows, width), in which the last lane is repeated past the end."""
        part = self._matrix[:, min(start, self.count - 1) : start + width]
        short = width - part.shape[1]
        part = np.pad(part, ((0, 0), (0, short)), "edge") if short else np.ascontiguousarray(part)
        return self._completed(part, np.arange(start, start + width), 0) if self._resident else part

    def by_lane(self, lanes: np.ndarray) -> Any:
        """(lanes, rows)."""
        return (
            self._completed(self._transposed[lanes], lanes, 1) if self._resident else self._transposed[lanes]
        )

    @cached_property
    def _transposed(self) -> np.ndarray:
        return np.ascontiguousarray(self._matrix.T)

    def _completed(self, from_host: np.ndarray, lanes: np.ndarray, axis: int) -> Any:
        # Arrays of one tree usually share their positions, which are then looked up and sent once.
        distinct = {id(leaf.lanes): leaf.lanes for leaf in self._resident}
        which = tuple(list(distinct).index(id(leaf.lanes)) for leaf in self._resident)
        positions = np.array([each.take(lanes, mode="clip") for each in distinct.values()], np.int32)
        arguments = from_host, positions, [leaf.stored for leaf in self._resident]
        return program(_with_resident, (self._sources, which, axis), arguments, False).on_device(*arguments)


def _with_resident(
    sources: tuple[tuple[bool, int], ...],
    which: tuple[int, ...],
    axis: int,
    from_host: jax.Array,
    positions: jax.Array,
    stored: list[jax.Array],
) -> jax.Array:
    """`sources` says of each array whether it is resident, and how many rows it has. Rows lie on `axis`."""
    from_host, start, parts = jnp.moveaxis(from_host, axis, 0), 0, []
    gathered = (array.take(positions[k], -1, mode="clip") for array, k in zip(stored, which, strict=True))
    for is_resident, rows in sources:
        part = next(gathered) if is_resident else from_host[start : (start := start + rows)]
        parts.append(part.reshape(rows, from_host.shape[1]).astype(from_host.dtype))
    return jnp.moveaxis(jnp.concatenate(parts), 0, axis)
