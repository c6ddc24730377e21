"""Compiled programs: one for each function, shape and placement, shared by all threads."""

import threading
from collections.abc import Callable, Hashable
from contextlib import suppress
from contextvars import copy_context
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np

from jarima.engine import devices, executable_cache, notices, one_kernel
from jarima.engine.devices import Placement

# Programs that hold their working memory on an accelerator: one runs while the next one's data arrive.
RUNNING_AT_ONCE = 2
# Timing the variants of each operation takes most of a GPU's compile time, and makes no program much quicker.
GPU_OPTIONS: dict[str, Any] = {"xla_gpu_autotune_level": 0}

_programs: dict[Hashable, Any] = {}
_locks: dict[Hashable, threading.Lock] = {}
_running: dict[int, threading.Semaphore] = {}  # by device


def compiled_count() -> int:
    return len(_programs)


class Program(NamedTuple):
    compiled: Any
    placement: Placement

    def __call__(self, *arguments: Any) -> Any:
        """The results as NumPy arrays."""
        return jax.tree.map(np.asarray, self.on_device(*arguments))

    def on_device(self, *arguments: Any) -> Any:
        """The results, left on the device. Waiting for them lets the caller see that memory ran out."""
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
                path = executable_cache.path_for(key)
                compiled = executable_cache.read(path) if path else None
                if compiled is None:
                    with notices.recorded() as fallbacks:
                        compiled = _compile(partial(function, *static), arguments, fuse, placement)
                    if path:
                        executable_cache.write(path, compiled, arguments, fallbacks)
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
    device = where.platform, where.precision, where.first, bool(where.memory)
    return function, static, structure, shapes, *device


def _compile(function: Callable[..., Any], arguments: tuple, fuse: bool, placement: Placement) -> Any:
    def lower(function: Callable[..., Any]) -> jax.stages.Lowered:
        with jax.default_device(placement.devices[0]):
            return jax.jit(function).lower(*arguments)

    if placement.memory:
        return lower(function).compile(GPU_OPTIONS if placement.platform == "gpu" else {})
    fused = one_kernel.compiled(function, lower) if fuse else None
    return fused or lower(function).compile(one_kernel.plain_options())
