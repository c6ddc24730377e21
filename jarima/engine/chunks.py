"""How many lanes a device takes at once."""

import math
import re
from collections.abc import Callable, Hashable
from typing import TypeVar

import jax
import numpy as np

from jarima.engine import devices
from jarima.engine.programs import RUNNING_AT_ONCE

Result = TypeVar("Result")

# (numbers in a lane, lanes in a chunk) on a CPU. The compiler vectorises 64 lanes well. More spread the
# cost of a call where there is little to do; fewer bound the memory.
CPU_WIDTHS = ((2**9, 512), (2**14, 64), (2**16, 32), (2**19, 4))
# A search's filter then stays in the first-level cache, and the last stragglers idle few places.
WIDEST_CPU_SEARCH = 32
# Few, because each is compiled. The smallest fills a TPU's vector registers.
# The widest is about as many threads as a large GPU holds at once, when each needs all its registers.
ACCELERATOR_WIDTHS = (2**7, 2**10, 2**13, 2**15)
FILLS_A_DEVICE = 2**17  # numbers in a lane, past which idle lanes would cost more than a new shape
WORKING_COPIES = 6  # of a lane's numbers that a program holds
BLOCK_NUMBERS = 2**20  # of padded data, across the lanes of one block on a CPU
RESIDENT_COPIES = 12  # of a block's numbers that stay on the device from its preparation to its weights
LARGEST_SCALE = 64  # More would gain few busy places, and cost the host much memory.

_OUT_OF_MEMORY = re.compile("RESOURCE_EXHAUSTED|out of memory", re.IGNORECASE)
_ceilings: dict[Hashable, int] = {}


def width(program: Hashable, numbers: int, count: int, searches: bool = False) -> int:
    """Lanes in a device's chunk. On a CPU it never depends on `count`, so neither does a lane's rounding."""
    placement = devices.current()
    if placement.memory:
        each = numbers * placement.dtype.itemsize * WORKING_COPIES * RUNNING_AT_ONCE
        fitting = 2 ** int(math.log2(max(placement.memory / 2 / each, 1)))
        enough = next((w for w in ACCELERATOR_WIDTHS if w >= count), ACCELERATOR_WIDTHS[-1])
        if numbers > FILLS_A_DEVICE:
            enough = 1 << (count - 1).bit_length()
        chosen = min(fitting, enough)
    else:
        chosen = next((lanes for limit, lanes in CPU_WIDTHS if numbers <= limit), 1)
        chosen = min(chosen, WIDEST_CPU_SEARCH) if searches else chosen
    return min(chosen, _ceilings.get((program, numbers, placement), chosen))


def capacity(count: int) -> int:
    """The lanes of a device's array that holds `count`. Each program that reads it is compiled for that."""
    return next((w for w in ACCELERATOR_WIDTHS if w >= count), 1 << (count - 1).bit_length())


def rounded(count: int) -> int:
    """To sixteenths of a power of two, for a large array that crosses to or from a device."""
    return count + -count % (1 << max((count - 1).bit_length() - 4, 3))


def within_memory(
    program: Hashable, numbers: int, count: int, attempt: Callable[[int], Result], searches: bool = False
) -> Result:
    """`attempt(width)`, with the width halved, for good, each time that the device runs out of memory."""
    while True:
        placement, lanes = devices.current(), width(program, numbers, count, searches)
        try:
            return attempt(lanes)
        except jax.errors.JaxRuntimeError as error:
            if not _OUT_OF_MEMORY.search(str(error)):
                raise
            if lanes == 1:
                raise MemoryError(f"One series alone does not fit in the {placement.platform}.") from error
            _ceilings[program, numbers, placement] = lanes // 2


def block_scale() -> int:
    """How much larger than on a CPU a block of series should be, to fill the devices' chunks.

    Half of an accelerator's memory is for its programs, and half for the blocks of the threads that feed it.
    """
    placement = devices.current()
    if not placement.memory:
        return 1
    feeders = -(-placement.thread_count // placement.count)
    each = BLOCK_NUMBERS * RESIDENT_COPIES * np.dtype(float).itemsize
    return int(np.clip(placement.memory / 2 / feeders // each, 1, LARGEST_SCALE))
