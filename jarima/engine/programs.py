"""Compiled programs: one for each function and shape, shared by all threads, run in float64."""

import os
import threading
from collections.abc import Callable, Hashable
from contextlib import suppress
from typing import Any

import jax
import numpy as np
from jax.experimental.xla_metadata import set_xla_metadata

from jarima.engine import kept

# XLA's newer emitters compile half as fast, and its library fusions cannot go inside a single kernel.
# The region analysis removes some copies of what a loop carries.
CPU_OPTIONS: dict[str, str | bool] = {
    "xla_cpu_copy_insertion_use_region_analysis": True,
    "xla_cpu_use_fusion_emitters": False,
    "xla_cpu_experimental_ynn_fusion_type": "",
}

_programs: dict[Hashable, Any] = {}
_locks: dict[Hashable, threading.Lock] = {}


def compiled_count() -> int:
    return len(_programs)


def program(function: Callable[..., Any], static: tuple, arguments: tuple, fuse: bool) -> Callable[..., Any]:
    """`function(*static, *arguments)` compiled for the shapes of `arguments`."""
    key = _key(function, static, arguments)
    with _locks.setdefault(key, threading.Lock()):
        if key not in _programs:
            with jax.enable_x64(True):
                path = kept.path_for(key)
                compiled = kept.read(path) if path else None
                if compiled is None:
                    compiled = _compile(lambda *a: function(*static, *a), arguments, fuse)
                    if path:
                        kept.write(path, compiled, arguments)
                _programs[key] = compiled

    def call(*arguments: Any) -> Any:
        with jax.enable_x64(True):
            return _programs[key](*arguments)

    return call


def compile_meanwhile(function: Callable[..., Any], static: tuple, arguments: tuple, fuse: bool) -> None:
    """Start on a program that is needed next, so that another core compiles it beside the present one."""

    def quietly() -> None:
        with suppress(Exception):  # whoever needs the program meets the same error
            program(function, static, arguments, fuse)

    if _key(function, static, arguments) not in _locks:
        threading.Thread(target=quietly, name="jarima-compile").start()


def _key(function: Callable[..., Any], static: tuple, arguments: tuple) -> tuple:
    leaves, structure = jax.tree.flatten(arguments)
    return function, static, structure, tuple((leaf.shape, np.dtype(leaf.dtype)) for leaf in leaves)


def _compile(function: Callable[..., Any], arguments: tuple, fuse: bool) -> Any:
    if fuse and jax.default_backend() == "cpu" and not os.environ.get("JARIMA_NO_FUSION"):
        try:
            return jax.jit(_as_one_kernel(function)).lower(*arguments).compile(CPU_OPTIONS)
        except jax.errors.JaxRuntimeError:
            pass  # an operation or option that this XLA cannot fuse: the plain program gives the same results
    return jax.jit(function).lower(*arguments).compile()


def _as_one_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Have XLA emit the whole function, loops included, as one piece of machine code.

    Otherwise its CPU runtime schedules every operation of every time step, which costs more than they do.
    """

    def tagged(*arguments: Any) -> Any:
        leaves, structure = jax.tree.flatten(jax.jit(function)(*arguments))
        return jax.tree.unflatten(
            structure, set_xla_metadata(leaves, xla_cpu_small_call="true", inlineable="false")
        )

    return tagged
