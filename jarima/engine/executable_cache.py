"""Compiled programs kept on disk beside JAX's persistent cache, when that is switched on.

JAX finds an entry of its own only after tracing and lowering the function, which for one series takes
longer than everything else together. These entries are found by name and by the state of our source.
"""

import hashlib
import os
import pickle
import platform
import re
from contextlib import suppress
from dataclasses import fields, is_dataclass
from functools import cache
from pathlib import Path
from typing import Any

import jax
import jaxlib
from jax.experimental import serialize_executable

from jarima.atomic import atomic_path

# Code from anywhere else could change without the name of the entry changing.
KNOWN_PACKAGES = ("jarima", "builtins", "numpy", "jax", "jaxlib")
# JAX's settings that change the code that a function compiles to.
COMPILER_SETTINGS = (
    "jax_disable_most_optimizations",
    "jax_optimization_level",
    "jax_exec_time_optimization_effort",
)


def path_for(key: tuple) -> Path | None:
    settings = jax.config.values
    folder = settings["jax_compilation_cache_dir"]
    if not (folder and settings["jax_enable_compilation_cache"]) or "://" in folder or not _is_ours(key):
        return None
    switches = os.environ.get("JARIMA_NO_FUSION"), [settings.get(name) for name in COMPILER_SETTINGS]
    described = re.sub(" at 0x[0-9a-f]+", "", repr(key)), _surroundings(), switches
    return Path(folder) / f"jarima-{hashlib.sha256(repr(described).encode()).hexdigest()}"


def read(path: Path) -> Any:
    """None if absent or damaged. Like JAX's entries it is code, so the folder must be trusted."""
    with suppress(Exception):
        content = path.read_bytes()
        if hashlib.sha256(content[32:]).digest() == content[:32]:
            return _loaded(content[32:])
    return None


def write(path: Path, compiled: Any, arguments: tuple) -> None:
    """A failure only costs the next process some time."""
    with suppress(Exception):
        # LAPACK and the like are only loaded by lowering, and a call into them without it is a crash.
        if "custom-call" in compiled.as_text():
            return
        content = pickle.dumps(serialize_executable.serialize(compiled))
        # A program that came from JAX's own cache is written without its code, and fails only when run.
        jax.block_until_ready(_loaded(content)(*arguments))
        with atomic_path(path) as target:
            target.write_bytes(hashlib.sha256(content).digest() + content)


def _loaded(content: bytes) -> Any:
    code, inputs, outputs = pickle.loads(content)
    return serialize_executable.deserialize_and_load(
        code, inputs, outputs, execution_devices=jax.local_devices(backend="cpu")[:1]
    )


def _is_ours(value: Any) -> bool:
    module = value.__module__ if callable(value) else type(value).__module__
    parts = [getattr(value, field.name) for field in fields(value)] if is_dataclass(value) else value
    nested = all(map(_is_ours, parts)) if isinstance(parts, list | tuple) else True
    return module.partition(".")[0] in KNOWN_PACKAGES and nested


@cache
def _surroundings() -> str:
    source = hashlib.sha256()
    for file in sorted(Path(__file__).parents[1].rglob("*.py")):
        source.update(file.read_bytes())
    processor = platform.node()
    with suppress(OSError, StopIteration), Path("/proc/cpuinfo").open() as lines:
        processor = next(line for line in lines if line.startswith(("flags", "Features")))
    return repr(
        (source.hexdigest(), jax.__version__, jaxlib.__version__, processor, os.environ.get("XLA_FLAGS"))
    )
