"""A tree of arrays as one matrix, from which the chunks for a program are cut."""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jarima.engine import chunks, devices, resident
from jarima.engine.resident import Resident


class Packing(NamedTuple):
    """Where each array of a tree lies in one matrix (rows, lanes) of the placement's precision.

    One array crosses to the device faster than many. It also leaves a fused program no argument that
    optimisation could make unused, which XLA's single-kernel emitter answers by aborting the process.
    """

    structure: Any
    shapes: tuple[tuple[int, ...], ...]
    dtypes: tuple[np.dtype, ...]

    @staticmethod
    def of(tree: Any) -> "Packing":
        leaves, structure = jax.tree.flatten(tree)
        return Packing(structure, tuple(leaf.shape[:-1] for leaf in leaves), tuple(x.dtype for x in leaves))

    @property
    def rows(self) -> int:
        return sum(map(math.prod, self.shapes))

    def unpacked(self, matrix: Any) -> Any:
        leaves, start, is_traced = [], 0, isinstance(matrix, jax.Array)
        for shape, dtype in zip(self.shapes, self.dtypes, strict=True):
            stop = start + math.prod(shape)
            leaf = matrix[start:stop].reshape(*shape, matrix.shape[1])
            leaves.append(
                leaf.astype(jax.dtypes.canonicalize_dtype(dtype) if is_traced else dtype, copy=False)
            )
            start = stop
        return self.structure.unflatten(leaves)


class Packed:
    """The lanes of a tree. Where the device keeps arrays, the chunks are put together there."""

    def __init__(self, tree: Any) -> None:
        self.packing, leaves = Packing.of(tree), list(map(_source, jax.tree.leaves(tree)))
        self.count = leaves[0].shape[-1]
        self._resident = [leaf for leaf in leaves if isinstance(leaf, Resident)]
        self._sources = tuple((isinstance(x, Resident), math.prod(x.shape[:-1])) for x in leaves)
        rows = [leaf.reshape(-1, self.count) for leaf in leaves if not isinstance(leaf, Resident)]
        with np.errstate(over="ignore"):
            self._matrix = np.concatenate([np.empty((0, self.count)), *rows], dtype=devices.current().dtype)

    def chunk(self, start: int, width: int) -> Any:
        """(rows, width), in which the last lane is repeated past the end."""
        return self._completed(start, width, 0) if self._resident else _window(self._matrix, start, width)

    def by_lane(self) -> Any:
        """(lanes, rows). For an accelerator the last lane is repeated up to a capacity."""
        placement = devices.current()
        width = chunks.capacity(self.count) if placement.memory else self.count
        if placement.keeps_arrays:
            return self._completed(0, width, 1)
        return np.ascontiguousarray(_window(self._matrix, 0, width).T)

    def _completed(self, start: int, width: int, axis: int) -> Any:
        # Arrays of one tree usually share their positions, which are then sent once.
        distinct = {resident.identity(leaf.lanes): leaf.lanes for leaf in self._resident}
        which = tuple(list(distinct).index(resident.identity(leaf.lanes)) for leaf in self._resident)
        positions = [
            None if isinstance(each, range) else _window(each, start, width).astype(np.int32)
            for each in distinct.values()
        ]
        span, stored = np.array([start, self.count], np.int32), [leaf.stored for leaf in self._resident]
        arguments = _window(self._matrix, start, width), span, positions, stored
        return resident.applied(_with_resident, (self._sources, which, axis), *arguments)


def _source(leaf: Any) -> Any:
    if isinstance(leaf, Resident):
        return leaf if resident.is_here(leaf) else np.asarray(leaf)
    placement = devices.current()
    if placement.keeps_arrays and resident.is_uniform(leaf):
        return Resident(leaf[..., :1].copy(), range(leaf.shape[-1]), placement.first)
    return leaf


def _window(array: np.ndarray, start: int, width: int) -> np.ndarray:
    part = array[..., start : start + width]
    if part.shape[-1] == width:
        return np.ascontiguousarray(part)
    window = np.empty((*part.shape[:-1], width), part.dtype)
    window[..., : part.shape[-1]], window[..., part.shape[-1] :] = part, part[..., -1:]
    return window


def _with_resident(
    sources: tuple[tuple[bool, int], ...],
    which: tuple[int, ...],
    axis: int,
    from_host: jax.Array,
    span: jax.Array,
    positions: list[jax.Array | None],
    stored: list[jax.Array],
) -> jax.Array:
    """`sources` says of each array whether it is resident, and how many rows it has. Rows lie on `axis`."""
    width, start, parts = from_host.shape[1], 0, []
    in_order = jnp.minimum(span[0] + jnp.arange(width, dtype=span.dtype), span[1] - 1)
    taken = [in_order if each is None else each for each in positions]
    gathered = (array.take(taken[k], -1, mode="clip") for array, k in zip(stored, which, strict=True))
    for is_resident, rows in sources:
        part = next(gathered) if is_resident else from_host[start : (start := start + rows)]
        parts.append(part.reshape(rows, width).astype(from_host.dtype))
    return jnp.moveaxis(jnp.concatenate(parts), 0, axis)
