"""The engine's programs, compiled for a GPU that is not there. It needs the extra `gpu-check`."""

import importlib.util
import re
import resource
import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import jax
from jax.experimental import topologies

from benchmarks.accelerator.recording import STAND_IN, Call
from jarima.engine import programs
from jarima.engine.accelerator import cuda, launching, tracing

IS_INSTALLED = importlib.util.find_spec("jax_cuda12_plugin") is not None
DESCRIPTION = """
gpu_device_info {{
  threads_per_block_limit: 1024 threads_per_warp: 32 threads_per_core_limit: 2048
  block_dim_limit_x: 2147483647 block_dim_limit_y: 65535 block_dim_limit_z: 65535
  registers_per_core_limit: 65536 registers_per_block_limit: 65536 shared_memory_per_block: 49152
  shared_memory_per_core: {card.shared} shared_memory_per_block_optin: {for_a_block}
  core_count: {card.cores} fpus_per_core: {card.units} clock_rate_ghz: {card.clock}
  l2_cache_size: {card.cache} device_memory_size: 85000000000 memory_bandwidth: {card.bandwidth}
  cuda_compute_capability {{ major: {card.generation} }}
}}
platform_name: "CUDA"
device_description_str: "NVIDIA {name}"
"""


class Card(NamedTuple):
    """NVIDIA's figures for an SXM card with 80 GB."""

    generation: int
    cores: int
    units: int
    clock: float  # GHz
    shared: int  # bytes of shared memory in a core
    cache: int
    bandwidth: int  # bytes a second


GPUS = {
    "A100": Card(8, 108, 64, 1.41, 164 << 10, 40 << 20, 2039 * 10**9),
    "H100": Card(9, 132, 128, 1.98, 228 << 10, 50 << 20, 3350 * 10**9),
}


@cache
def absent_device(name: str) -> Any:
    text = DESCRIPTION.format(card=GPUS[name], name=name, for_a_block=GPUS[name].shared - 1024)
    return topologies.get_topology_desc(platform="cuda", target_config=text, topology="1x1x1").devices[0]


class Assembled(NamedTuple):
    """What NVIDIA's assembler reports of a kernel."""

    registers: int
    stack: int  # bytes of a thread's local memory, for spilled registers and for tables


class Compiled(NamedTuple):
    program: Any
    kernels: list[str]  # the text of each thread kernel in it


def compiled(call: Call, gpu: str) -> Compiled:
    """As the engine compiles it for a GPU on which kernels have passed their trial."""
    where, kernels = jax.sharding.SingleDeviceSharding(absent_device(gpu)), []
    arguments = jax.tree.map(lambda x: jax.ShapeDtypeStruct(x.shape, x.dtype, sharding=where), call.arguments)

    def launched(text: str, *rest: Any) -> jax.Array:
        kernels.append(text)
        return cuda.launched(text, *rest)

    with (
        STAND_IN.tracing(),
        STAND_IN.active(),
        patch.dict(launching.LAUNCHERS, cpu=launched),
        patch.object(launching, "_refusal", lambda *_: ""),
        patch.object(cuda, "capability", lambda: f"{GPUS[gpu].generation}.0"),
    ):
        lowered = jax.jit(partial(call.function, *call.static)).lower(*arguments)
        return Compiled(lowered.compile(programs.GPU_OPTIONS), kernels)


@cache
def assembled(text: str, capability: str) -> Assembled:
    """The driver does the same when the kernel is first launched."""
    (folder,) = importlib.util.find_spec("nvidia.cuda_nvcc").submodule_search_locations
    with tempfile.TemporaryDirectory() as scratch:
        (source := Path(scratch) / "lanes.ptx").write_text(cuda.ptx(text, capability))
        command = [Path(folder) / "bin" / "ptxas", "-v", f"-arch=sm_{capability.replace('.', '')}", source]
        report = subprocess.run(command, capture_output=True, text=True, check=True, cwd=scratch).stderr
    return Assembled(*(int(re.findall(rf"(\d+) {what}", report)[0]) for what in ("registers", "bytes stack")))


def working_memory(text: str) -> int:
    """The bytes of the device's memory that each thread of a kernel has in float64."""
    return 8 * int(re.findall(r"CELLS = (\d+)", text)[0])


def cpu_seconds(work: Callable[[], Any]) -> float:
    """Of all threads, and of the processes that it starts."""

    def so_far() -> float:
        return time.process_time() + sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    start = so_far()
    work()
    return so_far() - start


def forget() -> None:
    """So that the next program is traced and compiled as in a new process."""
    jax.clear_caches()
    for cached in (tracing._rewritten, launching._mapping, launching._searching, cuda.ptx, assembled):
        cached.cache_clear()
