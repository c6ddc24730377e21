"""The engine's programs, compiled for a GPU that is not there. It needs the extra `gpu-check`."""

from functools import cache, partial
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.experimental import topologies

from benchmarks.accelerator.recording import STAND_IN, Call
from jarima.engine import lanes, minimise
from jarima.engine.accelerator import shaping
from jarima.engine.bfgs import Bfgs
from jarima.engine.devices import Placement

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


def compiled(call: Call, width: int, gpu: str, shaped: bool = True) -> Any:
    """As the engine compiles it for a GPU, or if not `shaped`, as it is traced for a CPU."""
    rows, placement = call.packing.rows, STAND_IN if shaped else Placement()
    if not call.coordinates:
        function = partial(lanes._on_packed, call.kernel, call.packing)
        arguments: tuple = (jax.ShapeDtypeStruct((rows, width), np.float64),)
    else:
        function = partial(minimise._advance, call.kernel, Bfgs(), call.packing)
        pool = jax.ShapeDtypeStruct(((1 + minimise.POOL) * width, rows), np.float64)
        arguments = minimise._shapes(Bfgs(), call.coordinates, width, placement), pool, np.zeros(4)
    where = jax.sharding.SingleDeviceSharding(absent_device(gpu))
    arguments = jax.tree.map(lambda x: jax.ShapeDtypeStruct(x.shape, x.dtype, sharding=where), arguments)

    def lower(function: Any) -> jax.stages.Lowered:
        return jax.jit(function).lower(*arguments)

    # With JAX 0.12, Pallas asks for the card while it lowers a kernel.
    card = jax.sharding.AbstractDevice(f"NVIDIA {gpu}", None, "cuda")
    mesh = jax.sharding.AbstractMesh((), (), abstract_device=card)
    with placement.tracing(), placement.active(), jax.sharding.use_abstract_mesh(mesh):
        if shaped and call.kernel.is_fused:
            return shaping.compiled(function, width, "gpu", lower)
        return lower(function).compile()
