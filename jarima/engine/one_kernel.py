"""The fast path on a CPU: a whole program, loops included, as one piece of machine code.

Otherwise XLA's runtime schedules every operation of every time step, which costs more than they do. The mark
that asks for this is no documented interface, so the compiler is probed once before it is relied on.
"""

import os
import re
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.experimental.xla_metadata import set_xla_metadata

from jarima.engine.notices import first_line, warn_once

# Each is used where this XLA knows it.
OPTIONS: dict[str, str | bool] = {
    "xla_cpu_copy_insertion_use_region_analysis": True,  # removes some copies of what a loop carries
    "xla_cpu_use_fusion_emitters": False,  # these compile half as fast; from JAX 0.11.2 there is no choice
    "xla_cpu_experimental_ynn_fusion_type": "",  # a library's fusions cannot go inside a kernel
}
_UNKNOWN_OPTION = re.compile(r"No such compile option: '(\w+)'")

Lower = Callable[[Callable[..., Any]], jax.stages.Lowered]


class Probe(NamedTuple):
    options: dict[str, str | bool]
    refusal: str = ""  # why this XLA makes no single kernels


def is_switched_off() -> bool:
    return bool(os.environ.get("JARIMA_NO_FUSION"))


def compiled(function: Callable[..., Any], lower: Lower) -> jax.stages.Compiled | None:
    """None where the plain program has to serve, which gives the same results."""
    if is_switched_off():
        return None
    options, refusal = probe()
    if not refusal:
        try:
            return lower(_marked(function)).compile(options)
        except jax.errors.JaxRuntimeError as error:
            refusal = first_line(error)
    warn_once(
        "one kernel",
        f"JAX {jax.__version__} cannot compile a program as one kernel ({refusal}), so it runs more slowly. "
        "The results are the same. JARIMA_NO_FUSION=1 skips the attempt.",
    )
    return None


def plain_options() -> dict[str, str | bool]:
    """The option that also halves the time to compile a program of many kernels, where this XLA knows it."""
    return {name: value for name, value in probe().options.items() if name == "xla_cpu_use_fusion_emitters"}


def is_one_kernel(program: jax.stages.Compiled) -> bool:
    entry = (program.as_text() or "").partition("\nENTRY ")[2]
    return 'inlineable="false"' in entry and " while(" not in entry


@cache
def probe() -> Probe:
    def loop(x: Any) -> Any:
        return lax.while_loop(lambda y: y[0, 0] < 9, lambda y: y + y.sum(0), x)

    with jax.default_device(jax.local_devices(backend="cpu")[0]):
        lowered = jax.jit(_marked(loop)).lower(np.ones((300, 32), np.float32))
    options = dict(OPTIONS)
    while True:
        try:
            return Probe(options, "" if is_one_kernel(lowered.compile(options)) else "XLA ignores the mark")
        except jax.errors.JaxRuntimeError as error:
            unknown = _UNKNOWN_OPTION.search(str(error))
            if not unknown or unknown[1] not in options:
                return Probe(options, first_line(error))
            del options[unknown[1]]


def _marked(function: Callable[..., Any]) -> Callable[..., Any]:
    def with_second_result(*arguments: Any) -> Any:
        # XLA would split a lone large result among threads, and then fail to call its own kernel.
        return function(*arguments), jnp.zeros((), jnp.int32)

    def marked(*arguments: Any) -> Any:
        leaves, structure = jax.tree.flatten(jax.jit(with_second_result)(*arguments))
        leaves = set_xla_metadata(leaves, xla_cpu_small_call="true", inlineable="false")
        # The barrier keeps JAX from pruning the second result.
        return jax.tree.unflatten(structure, lax.optimization_barrier(leaves))[0]

    return marked
