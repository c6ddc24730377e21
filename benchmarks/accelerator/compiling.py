"""The search's program, compiled for a GPU that is not there. It needs the extra `gpu-check`."""

from functools import partial
from typing import Any

import jax
import numpy as np
from jax.experimental import topologies

from jarima.engine import devices, lanes, minimise
from jarima.engine.accelerator import shaping
from jarima.engine.packing import Packed
from jarima.engine.bfgs import Bfgs

DESCRIPTION = """
gpu_device_info {{
  threads_per_block_limit: 1024 threads_per_warp: 32 threads_per_core_limit: 2048
  block_dim_limit_x: 2147483647 block_dim_limit_y: 65535 block_dim_limit_z: 65535
  registers_per_core_limit: 65536 registers_per_block_limit: 65536
  shared_memory_per_block: 49152 shared_memory_per_core: {shared} shared_memory_per_block_optin: {optin}
  core_count: {cores} fpus_per_core: {units} clock_rate_ghz: {clock} l2_cache_size: {cache}
  device_memory_size: 85000000000 memory_bandwidth: {bandwidth} cuda_compute_capability {{ major: {major} }}
}}
platform_name: "CUDA"
device_description_str: "NVIDIA {name}"
"""
# NVIDIA's figures for the SXM cards with 80 GB. Shared memory is in KiB and the cache in MiB.
GPUS = {
    "A100": {
        "major": 8,
        "cores": 108,
        "units": 64,
        "clock": 1.41,
        "shared": 164,
        "cache": 40,
        "bandwidth": 2039,
    },
    "H100": {
        "major": 9,
        "cores": 132,
        "units": 128,
        "clock": 1.98,
        "shared": 228,
        "cache": 50,
        "bandwidth": 3350,
    },
}
PLACEMENT = devices.Placement("gpu", memory=60 << 30)  # JAX takes three quarters of the memory


def absent_device(name: str) -> Any:
    card = GPUS[name]
    in_bytes = {
        "shared": card["shared"] * 2**10,
        "optin": (card["shared"] - 1) * 2**10,
        "cache": card["cache"] * 2**20,
    }
    text = DESCRIPTION.format(**card | in_bytes | {"bandwidth": card["bandwidth"] * 10**9, "name": name})
    return topologies.get_topology_desc(platform="cuda", target_config=text, topology="1x1x1").devices[0]


def compiled_search(
    loss: lanes.Kernel, problems: minimise.Problems, places: int, gpu: str, kernels: bool
) -> Any:
    """As the engine compiles it, or without loop `kernels`, as under JARIMA_NO_FUSION."""
    packed = Packed((problems, problems.size))
    packing, matrix = packed.packing, packed.chunk(0, 1)
    state = minimise._blank_state(Bfgs(), len(problems.start), places, PLACEMENT)
    pool = jax.ShapeDtypeStruct(((1 + minimise.POOL) * places, len(matrix)), matrix.dtype)
    where = jax.sharding.SingleDeviceSharding(absent_device(gpu))
    arguments = jax.tree.map(
        lambda x: jax.ShapeDtypeStruct(x.shape, x.dtype, sharding=where), (state, pool, np.zeros(4))
    )
    function = partial(minimise._advance, loss, Bfgs(), packing)

    def lower(function: Any) -> jax.stages.Lowered:
        return jax.jit(function).lower(*arguments)

    with PLACEMENT.tracing(), PLACEMENT.active():
        return shaping.compiled(function, places, "gpu", lower) if kernels else lower(function).compile()
