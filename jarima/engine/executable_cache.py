"""Compiled programs for the current placement's device, kept on disk for later processes.

JAX finds an entry of its own cache only after tracing and lowering the function, which for a few series
takes longer than everything else together. These entries are found by name and by the state of our source.
"""

import hashlib
import os
import pickle
import platform
import re
import sys
from contextlib import suppress
from dataclasses import fields, is_dataclass
from enum import Enum
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any

import jax
import jaxlib
import numpy as np
from jax.experimental import serialize_executable

from jarima.engine import cache_folder, devices, notices, one_kernel
from jarima.engine.notices import first_line, warn_once

# Code from anywhere else could change without the name of the entry changing.
KNOWN_PACKAGES = ("jarima", "builtins", "numpy", "jax", "jaxlib")
# JAX's settings that change the code that a function compiles to.
COMPILER_SETTINGS = (
    "jax_default_prng_impl",
    "jax_disable_most_optimizations",
    "jax_exec_time_optimization_effort",
    "jax_optimization_level",
    "jax_threefry_partitionable",
)
# How the names of LAPACK's routines begin, and from JAX 0.12 those of its special functions.
KNOWN_CALLS = ("lapack_", "cpu_lgamma", "cpu_digamma")
_PLAIN_VALUES = (type(None), bool, int, float, str, bytes, Enum, np.generic, np.dtype)
_CALLED = re.compile(r'custom_call_target="([^"]*)"')


class _UnnamedError(Exception):
    """No text says all that this value would make a program do."""


def path_for(key: tuple) -> Path | None:
    if (folder := cache_folder.location()) is None:
        return None
    if devices.current().memory and _may_lack_code():
        return None  # A CPU that stands in for an accelerator must run no program just to check it.
    try:
        name = _name(key)
    except _UnnamedError:
        return None
    switches = one_kernel.is_switched_off(), [jax.config.values.get(name) for name in COMPILER_SETTINGS]
    return cache_folder.entry(folder, repr((name, _SOURCE, _surroundings(), _hardware(_device()), switches)))


def read(path: Path) -> Any:
    """None if absent or damaged. Like JAX's entries it is code, so the folder must be trusted."""
    if (content := cache_folder.read(path)) is None:
        return None
    try:
        compiled, fallbacks = _loaded(content)
    except Exception as error:  # Unpickling and XLA's loader raise errors of many kinds.
        cache_folder.damaged(path, first_line(error))
        return None
    notices.repeat(fallbacks)
    return compiled


def write(path: Path, compiled: Any, arguments: tuple, fallbacks: notices.Notices | None = None) -> None:
    """`fallbacks` are the notices that compiling gave, which loading then gives too."""
    # On a CPU, a library that only lowering would have loaded crashes the process, so each must be one that
    # we load. JAX registers an accelerator's libraries when it is imported.
    is_cpu = _device().platform == "cpu"
    calls = set(_CALLED.findall(compiled.as_text())) if is_cpu else set()
    if unknown := sorted(call for call in calls if not call.startswith(KNOWN_CALLS)):
        warn_once("cache calls", f"Code that calls {unknown[0]} cannot be saved, so each run compiles it.")
        return
    if _source() != _SOURCE:
        return  # The files changed under this process, so its code may be of either version.
    try:
        content = pickle.dumps((bool(calls), fallbacks or {}, serialize_executable.serialize(compiled)))
    except Exception as error:  # Pickling and each platform's serialiser raise errors of many kinds.
        warn_once("cache format", f"JAX cannot save code ({first_line(error)}), so each run compiles it.")
        return
    if _may_lack_code():
        try:
            jax.block_until_ready(_loaded(content)[0](*arguments))
        except jax.errors.JaxRuntimeError:
            return  # It came from JAX's own cache, which still has it.
    cache_folder.write(path, content)


def _loaded(content: bytes) -> tuple[Any, notices.Notices]:
    calls_libraries, fallbacks, (code, inputs, outputs) = pickle.loads(content)
    if calls_libraries:
        _load_libraries()
    device = _device()
    return serialize_executable.deserialize_and_load(
        code, inputs, outputs, device.client, [device]
    ), fallbacks


def _device() -> Any:
    return devices.current().devices[0]


def _may_lack_code() -> bool:
    """A CPU's program that came from JAX's own cache is saved without its code, which only a run shows."""
    return _device().platform == "cpu" and bool(jax.config.values["jax_compilation_cache_dir"])


def _hardware(device: Any) -> tuple:
    """A program is compiled for one kind of card, with one version of its libraries, and names its device."""
    return device.platform, device.device_kind, device.client.platform_version, device.id


@cache
def _load_libraries() -> None:
    """JAX loads all of a library when it first lowers a call into it."""
    traced = jax.jit(lambda x: jax.lax.lgamma(jax.lax.linalg.cholesky(x))).trace(np.eye(2, dtype=np.float32))
    traced.lower(lowering_platforms=("cpu",))


def _name(value: Any) -> Any:
    """Nested tuples of text. A lambda or a local function has no name: it may close over anything."""
    if isinstance(value, FunctionType | type):
        if value.__module__.partition(".")[0] not in KNOWN_PACKAGES or "<" in value.__qualname__:
            raise _UnnamedError
        return value.__module__, value.__qualname__
    if isinstance(value, _PLAIN_VALUES):
        return repr(value)
    if isinstance(value, jax.tree_util.PyTreeDef):
        return _name((value.node_data(), value.children()))
    if is_dataclass(value):
        return _name(type(value)), *(_name(getattr(value, field.name)) for field in fields(value))
    if isinstance(value, tuple | list):
        return _name(type(value)), *map(_name, value)
    if isinstance(value, frozenset):
        return tuple(sorted(repr(_name(element)) for element in value))
    raise _UnnamedError


def _source() -> str:
    digest = hashlib.sha256()
    for file in sorted(file for kind in ("*.py", "*.h") for file in Path(__file__).parents[1].rglob(kind)):
        with suppress(FileNotFoundError):
            digest.update(file.read_bytes())
    return digest.hexdigest()


@cache
def _surroundings() -> tuple:
    processor = platform.node()
    with suppress(OSError, StopIteration), Path("/proc/cpuinfo").open() as lines:
        processor = next(line for line in lines if line.startswith(("flags", "Features")))
    versions = sys.version, np.__version__, jax.__version__, jaxlib.__version__
    return *versions, platform.machine(), processor, os.environ.get("XLA_FLAGS")


_SOURCE = _source()
