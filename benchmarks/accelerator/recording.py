"""What a forecast asks of an accelerator and of its host, recorded while the CPU stands in for the device."""

import os
import time
import timeit
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple
from unittest.mock import patch

import jax
import numpy as np

from jarima.engine import chunks, lanes, minimise, programs, workers
from jarima.engine.devices import Placement
from jarima.engine.lanes import Kernel
from jarima.engine.packing import Packed, Packing

STAND_IN = Placement(memory=60 << 30, threads=1)
REPEATS = 3  # The quickest counts, so a run that compiles does not.


class Call(NamedTuple):
    """One search, or one run of a kernel, over the lanes of a block."""

    kernel: Kernel
    packing: Packing
    numbers: int  # that a lane holds
    lanes: int
    fill: float  # the share of a CPU's largest block that the recorded block was
    coordinates: int = 0  # of a search
    evaluations: np.ndarray | None = None  # of each of a search's lanes
    steps: int = 0  # of its longest lane


@contextmanager
def as_accelerator() -> Iterator[None]:
    """Without the loop kernels, which a CPU could only interpret. They change nothing for the host."""
    with STAND_IN.active(), patch.dict(os.environ, JARIMA_NO_FUSION="1"):
        yield


class Recording(NamedTuple):
    calls: list[Call]
    host: float  # CPU seconds, with programs that take no time


def recorded(work: Callable[[], Any]) -> Recording:
    """For work on so few series that each kind of them makes one block.

    The host is timed in further runs, in which every program at once gives the result that it gave before.
    """
    results, on_device = [], programs.Program.on_device

    def noted(program: programs.Program, *arguments: Any) -> Any:
        results.append(on_device(program, *arguments))
        return results[-1]

    def again() -> None:
        given = iter(results)
        with patch.object(programs.Program, "on_device", lambda *_: next(given)), as_accelerator():
            work()

    with patch.object(programs.Program, "on_device", noted):
        calls = calls_of(work)
    return Recording(calls, _least_seconds(again))


def on_a_cpu(work: Callable[[], Any]) -> tuple[float, float]:
    """The CPU seconds of warm work on one core: in all, and outside its compiled programs."""
    inside, wholes, on_device = [], [], programs.Program.on_device

    def timed(program: programs.Program, *arguments: Any) -> Any:
        started = time.process_time()
        results = jax.block_until_ready(on_device(program, *arguments))
        inside[-1] += time.process_time() - started
        return results

    with patch.object(programs.Program, "on_device", timed), Placement(threads=1).active():
        for _ in range(REPEATS):
            inside.append(0.0)
            wholes.append(_least_seconds(work, 1))
    return min(wholes), min(wholes) - inside[np.argmin(wholes)]


def _least_seconds(work: Callable[[], Any], repeats: int = REPEATS) -> float:
    return min(timeit.repeat(work, timer=time.process_time, repeat=repeats, number=1))


def calls_of(work: Callable[[], Any]) -> list[Call]:
    found, fills, (split, run, search) = [], [], (workers.split, lanes._run, minimise._search)

    def noted_split(items: np.ndarray, largest: int, *rest: Any) -> list[np.ndarray]:
        fills.append(len(items) * chunks.block_scale() / largest)
        return split(items, largest, *rest)

    def noted_run(kernel: Kernel, arguments: Any, *rest: Any) -> Any:
        packed = Packed(arguments)
        found.append(Call(kernel, packed.packing, kernel.numbers(arguments), packed.count, fills[-1]))
        return run(kernel, arguments, *rest)

    def noted_search(loss: Kernel, problems: minimise.Problems, *rest: Any) -> minimise.Minimum:
        ends, packed = search(loss, problems, *rest), Packed((problems, 1.0 * problems.size))
        call = loss, packed.packing, loss.numbers(problems.data), packed.count, fills[-1]
        found.append(Call(*call, len(problems.start), ends.evaluations, int(problems.size.max())))
        return ends

    with (
        patch.object(workers, "split", noted_split),
        patch.object(lanes, "_run", noted_run),
        patch.object(minimise, "_search", noted_search),
        as_accelerator(),
    ):
        work()
    return found
