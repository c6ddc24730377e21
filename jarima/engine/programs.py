"""Compiled programs: one for each function, shape and placement, shared by all threads."""

import threading
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from contextvars import copy_context
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from jarima.engine import devices, executable_cache, one_kernel
from jarima.engine.accelerator import shaping
from jarima.engine.devices import Placement

# Programs that hold their working memory on an accelerator: one runs while the next one's data arrive.
RUNNING_AT_ONCE = 2

_programs: dict[Hashable, Any] = {}
_locks: dict[Hashable, threading.Lock] = {}
_running: dict[int, threading.Semaphore] = {}  # by device


def compiled_count() -> int:
    return len(_programs)


class Program(NamedTuple):
    compiled: Any
    placement: Placement

    def __call__(self, shares: Sequence[tuple]) -> list:
        """From the arguments for each device, each device's results as NumPy arrays."""
        results = jax.tree.map(np.asarray, self.on_device(*_stacked(shares)))
        if len(shares) == 1:
            return [results]
        return [jax.tree.map(lambda leaf, i=i: leaf[i], results) for i in range(len(shares))]

    def on_device(self, *arguments: Any) -> Any:
        """For a placement of one device, where the results are left."""
        with self.placement.tracing():
            if not self.placement.memory:
                return self.compiled(*arguments)
            with _running.setdefault(self.placement.first, threading.Semaphore(RUNNING_AT_ONCE)):
                return jax.block_until_ready(self.compiled(*arguments))


def program(function: Callable[..., Any], static: tuple, arguments: tuple, fuse: bool) -> Program:
    """`function(*static, *arguments)` compiled for the shapes of `arguments`."""
    placement, key = devices.current(), _key(function, static, arguments)
    with _locks.setdefault(key, threading.Lock()):
        if key not in _programs:
            with placement.tracing():
                is_first_cpu = (placement.platform, placement.first, placement.count) == ("cpu", 0, 1)
                path = executable_cache.path_for(key) if is_first_cpu and not placement.memory else None
                compiled = executable_cache.read(path) if path else None
                if compiled is None:
                    compiled = _compile(partial(function, *static), arguments, fuse, placement)
                    if path:
                        executable_cache.write(path, compiled, arguments)
                _programs[key] = compiled
    return Program(_programs[key], placement)


def compile_meanwhile(function: Callable[..., Any], static: tuple, arguments: tuple, fuse: bool) -> None:
    """Start on a program that is needed next, so that another core compiles it beside the present one."""

    def quietly() -> None:
        with suppress(Exception):  # whoever needs the program meets the same error
            program(function, static, arguments, fuse)

    if _key(function, static, arguments) not in _locks:
        threading.Thread(target=copy_context().run, args=(quietly,), name="jarima-compile").start()


def _key(function: Callable[..., Any], static: tuple, arguments: tuple) -> tuple:
    leaves, structure = jax.tree.flatten(arguments)
    where = devices.current()
    shapes = tuple((leaf.shape, np.dtype(leaf.dtype)) for leaf in leaves)
    device = where.platform, where.precision, where.count, where.first, bool(where.memory)
    return function, static, structure, shapes, *device


def _stacked(shares: Sequence[tuple]) -> tuple:
    return shares[0] if len(shares) == 1 else jax.tree.map(lambda *leaves: np.stack(leaves), *shares)


def _compile(function: Callable[..., Any], arguments: tuple, fuse: bool, placement: Placement) -> Any:
    stacked = _stacked([arguments] * placement.count)

    def lower(function: Callable[..., Any]) -> jax.stages.Lowered:
        with jax.default_device(placement.devices[0]):
            return _on_each_device(function, placement).lower(*stacked)

    if placement.memory:
        lanes = jax.tree.leaves(arguments)[0].shape[-1]
        return (
            shaping.compiled(function, lanes, placement.platform, lower)
            if fuse
            else lower(function).compile()
        )
    fused = one_kernel.compiled(function, lower) if fuse else None
    return fused or lower(function).compile(one_kernel.plain_options())


def _on_each_device(function: Callable[..., Any], placement: Placement) -> Any:
    """Every device runs the whole function on its own share, so its loops end without asking the others."""
    if placement.count == 1:
        return jax.jit(function)

    def on_share(*share: Any) -> Any:
        return jax.tree.map(lambda leaf: leaf[None], function(*jax.tree.map(lambda leaf: leaf[0], share)))

    mesh, spec = Mesh(np.array(placement.devices), ("lanes",)), PartitionSpec("lanes")
    sharded = jax.shard_map(on_share, mesh=mesh, in_specs=spec, out_specs=spec, check_vma=False)
    return jax.jit(sharded, in_shardings=NamedSharding(mesh, spec))
