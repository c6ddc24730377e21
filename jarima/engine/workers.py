"""Blocks of work on every core. Compiled programs and most of NumPy release the interpreter lock."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import replace
from typing import TypeVar

import numpy as np

from jarima.engine import chunks, devices

Block = TypeVar("Block")
Result = TypeVar("Result")

# A thread that gets fewer lanes than a chunk saves nothing.
SMALLEST_SHARE, SMALLEST_FOR_ACCELERATOR = 64, chunks.ACCELERATOR_WIDTHS[-1]


def split(items: np.ndarray, largest: int, lanes_each: int = 1) -> list[np.ndarray]:
    """Even blocks of at most `largest` items, as many for each core where there is enough work."""
    placement, count = devices.current(), -(-len(items) // max(largest, 1))
    cores, smallest = placement.thread_count, SMALLEST_FOR_ACCELERATOR if placement.memory else SMALLEST_SHARE
    useful = min(len(items), len(items) * lanes_each // smallest)
    return np.array_split(items, max(count, min(-(-count // cores) * cores, useful))) if count else []


def in_parallel(work: Callable[[Block], Result], blocks: Sequence[Block]) -> Iterator[Result]:
    """The results in order. Blocks not yet begun are dropped on an error or an interrupt."""
    placement, context = devices.current(), copy_context()

    def placed(position: int) -> Result:
        with _share(placement, position).active():
            return work(blocks[position])

    if len(blocks) <= 1:
        yield from map(placed, range(len(blocks)))
        return
    pool = ThreadPoolExecutor(placement.thread_count, "jarima")
    try:
        yield from pool.map(lambda position: context.copy().run(placed, position), range(len(blocks)))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _share(placement: devices.Placement, position: int) -> devices.Placement:
    """Accelerators take whole blocks in turn, so that a block's arrays lie on one of them."""
    if not placement.memory or placement.count == 1:
        return placement
    threads = -(-placement.thread_count // placement.count)
    return replace(placement, count=1, first=placement.first + position % placement.count, threads=threads)
