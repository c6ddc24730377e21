"""The programs that a forecast asks of an accelerator, recorded while the CPU stands in for the device."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np

from jarima.engine import chunks, lanes, minimise, workers
from jarima.engine.devices import Placement
from jarima.engine.lanes import Kernel
from jarima.engine.packing import Packing

STAND_IN = Placement(memory=60 << 30, threads=1)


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


def calls_of(work: Callable[[], Any]) -> list[Call]:
    found, fills, (split, run, search) = [], [], (workers.split, lanes._run, minimise._search)

    def noted_split(items: np.ndarray, largest: int, *rest: Any) -> list[np.ndarray]:
        fills.append(len(items) * chunks.block_scale() / largest)
        return split(items, largest, *rest)

    def noted_run(kernel: Kernel, arguments: Any, *rest: Any) -> Any:
        count = lanes._count(arguments)
        found.append(Call(kernel, Packing.of(arguments), kernel.numbers(arguments), count, fills[-1]))
        return run(kernel, arguments, *rest)

    def noted_search(loss: Kernel, problems: minimise.Problems, *rest: Any) -> minimise.Minimum:
        ends, size = search(loss, problems, *rest), np.asarray(problems.size)
        call = loss, Packing.of((problems, size)), loss.numbers(problems.data), len(size), fills[-1]
        found.append(Call(*call, len(problems.start), ends.evaluations[size > 0], int(size.max())))
        return ends

    with (
        patch.object(workers, "split", noted_split),
        patch.object(lanes, "_run", noted_run),
        patch.object(minimise, "_search", noted_search),
        as_accelerator(),
    ):
        work()
    return found
