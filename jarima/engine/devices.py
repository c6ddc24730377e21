"""Where programs run, and in what precision."""

import os
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import jax
import numpy as np

from jarima.engine.notices import warn_once
from jarima.errors import InputError
from jarima.validation.limits import DEVICES, PRECISIONS

_EXTRAS = {"gpu": "cuda", "tpu": "tpu"}
_FAILED, _NOT_INSTALLED = re.compile("(Unable|failed) to initialize"), re.compile("Failed to open libtpu")
# NVIDIA's cards whose float64 has a 32nd or a 64th of the speed of their float32.
_SLOW_FLOAT64 = re.compile(r"\b(GeForce|RTX|T4G?|L4|L20|L40S?|A2|A10G?|A16|A40)\b")
# Whoever sets one of these has decided how JAX takes a card's memory.
_PREALLOCATE = "XLA_PYTHON_CLIENT_PREALLOCATE"
_MEMORY_SETTINGS = (
    _PREALLOCATE,
    "XLA_PYTHON_CLIENT_ALLOCATOR",
    "XLA_PYTHON_CLIENT_MEM_FRACTION",
    "XLA_CLIENT_MEM_FRACTION",
)
ASSUMED_MEMORY = 8 << 30  # of an accelerator that does not report its own
THREADS_PER_DEVICE = (
    4  # threads for each device, so that some blocks are read or written while others are fitted
)


@dataclass(frozen=True)
class Placement:
    platform: str = "cpu"
    precision: str = "float64"
    count: int = 1  # local devices, of which accelerators take blocks in turn
    memory: int = 0  # bytes on each, if they are accelerators, or CPUs that run their programs for a test
    threads: int = 0  # 0 for one on each core
    first: int = 0  # of the local devices

    @property
    def devices(self) -> list[Any]:
        return jax.local_devices(backend=self.platform)[self.first : self.first + self.count]

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(self.precision)

    @property
    def is_exact(self) -> bool:
        return self.precision == "float64"

    @property
    def thread_count(self) -> int:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        return min(self.threads or cores, cores)

    @property
    def keeps_arrays(self) -> bool:
        """Whether the work between programs, which needs float64, is done on the device and stays there."""
        return bool(self.memory) and self.is_exact

    def with_few_threads(self) -> "Placement":
        """For work that stays on the device, where more threads would only make the blocks smaller."""
        return (
            replace(self, threads=min(self.thread_count, THREADS_PER_DEVICE * self.count))
            if self.keeps_arrays
            else self
        )

    def exact(self) -> "Placement":
        """Where the work goes that needs float64."""
        return self if self.is_exact else Placement(threads=self.threads)

    @contextmanager
    def active(self) -> Iterator[None]:
        token = _current.set(self)
        try:
            yield
        finally:
            _current.reset(token)

    @contextmanager
    def tracing(self) -> Iterator[None]:
        """Accelerators would otherwise round the factors of a float32 matrix product to 8 or 11 bits."""
        with jax.enable_x64(self.is_exact), jax.default_matmul_precision("highest"):
            yield


_current: ContextVar[Placement | None] = ContextVar("placement", default=None)
_may_hide_accelerators = threading.Event()
_opening = threading.Lock()


def current() -> Placement:
    return _current.get() or _default()


def check(device: str, precision: str | None) -> None:
    if not isinstance(device, str) or device not in DEVICES:
        raise InputError(f"The device must be one of {', '.join(DEVICES)}; got {device!r}.")
    if precision is not None and (not isinstance(precision, str) or precision not in PRECISIONS):
        raise InputError(f"The precision must be {' or '.join(PRECISIONS)}; got {precision!r}.")


def choose(device: str = "auto", precision: str | None = None) -> Placement:
    """All local devices of one kind. `auto` is JAX's own choice: an accelerator if there is one."""
    check(device, precision)
    if device == "cpu" and _may_hide_accelerators.is_set() and not _opening_error.cache_info().currsize:
        jax.config.update("jax_platforms", "cpu")
    if (error := _opening_error()) and not (device == "cpu" and present("cpu")):
        raise InputError(f"JAX cannot open a device; `--device cpu` runs without it. JAX says: {error}")
    platform = jax.default_backend() if device == "auto" else device
    if not (found := present(platform)):
        raise InputError(absence(platform))
    if precision is None and platform == "gpu" and _SLOW_FLOAT64.search(kind := found[0].device_kind):
        warn_once(
            "slow float64",
            f'The {kind} is slow in float64. precision="float32" (--precision float32) may be much faster. '
            'With precision="float64" this note is not given.',
        )
    precision = precision or ("float32" if platform == "tpu" else "float64")
    if precision == "float32" and not present("cpu"):
        raise InputError(f"float32 needs the CPU as well, for lanes it cannot resolve. {absence('cpu')}")
    outer = _current.get() or Placement()
    if platform == "cpu":  # It goes on standing in for an accelerator, if it is doing so.
        memory = outer.memory if outer.platform == "cpu" else 0
    else:
        memory = min(map(memory_of, found))
    return Placement(platform, precision, len(found), memory, outer.threads)


def own_the_process() -> None:
    """From now on, if the first choice is the CPU, no accelerator is opened.

    JAX opens all its devices at once and for good, so a library must leave that decision to its caller.
    """
    _may_hide_accelerators.set()


def present(platform: str) -> list[Any]:
    return _looked_for(platform)[0]


def _looked_for(platform: str) -> tuple[list[Any], str]:
    """The devices, or JAX's reason why there are none."""
    opening_error = _opening_error()
    try:
        return jax.local_devices(backend=platform), ""
    except RuntimeError as error:
        return [], opening_error or str(error)


@cache
def _opening_error() -> str:
    """JAX reports a device that fails only once, and then goes on as if there were none."""
    try:
        with _memory_on_demand():
            jax.local_devices()
    except RuntimeError as error:
        return str(error)
    return ""


@contextmanager
def _memory_on_demand() -> Iterator[None]:
    """JAX would claim three quarters of a card that it opens here, and leave no room for other processes."""
    with _opening:
        ours = {} if any(name in os.environ for name in _MEMORY_SETTINGS) else {_PREALLOCATE: "false"}
        os.environ.update(ours)
        try:
            yield
        finally:
            for name in ours:
                del os.environ[name]


def memory_of(device: Any) -> int:
    return (device.memory_stats() or {}).get("bytes_limit", ASSUMED_MEMORY)


def absence(platform: str) -> str:
    allowed = jax.config.values["jax_platforms"]
    hidden = f" JAX_PLATFORMS allows only {allowed}." if allowed else ""
    if _FAILED.search(reason := _looked_for(platform)[1]) and not _NOT_INSTALLED.search(reason):
        return f"JAX cannot open the {platform.upper()}. It says: {reason}"
    if platform not in _EXTRAS:
        return f"JAX sees no {platform.upper()}.{hidden} Add {platform} to JAX_PLATFORMS."
    return (
        f"JAX sees no {platform.upper()}.{hidden} On a machine that has one, run "
        f'`pip install ".[{_EXTRAS[platform]}]"` in jarima\'s folder, and check with `jarima devices`.'
    )


@cache
def _default() -> Placement:
    """For work such as an analysis, which has no `precision` that a note could suggest."""
    return choose("auto", "float64" if present("gpu") else None)
