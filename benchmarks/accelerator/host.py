"""What a forecast costs the host of an accelerator: its CPU time, its round trips and the bytes that cross.

The CPU stands in for the device. The host is given no real array of the device's, only a `Remote`, so it
cannot read one without being counted.
"""

import time
import timeit
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple
from unittest.mock import patch

import jax
import numpy as np

from benchmarks.accelerator.recording import as_accelerator
from benchmarks.works import Work
from jarima.engine import programs

REPEATS = 5  # The quickest counts.


class HostCosts(NamedTuple):
    seconds: float  # of CPU time, with programs and copies that take none
    round_trips: int  # times that the host read a result that it could not have read with the last one
    sent: int  # bytes
    fetched: int


class Recorded:
    """The shape of an array that was on the device, and its values if the host read them."""

    def __init__(self, array: Any) -> None:
        self.shape, self.dtype, self.values = array.shape, array.dtype, None

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        return np.asarray(self.values, dtype)


class Remote:
    """An array on the device."""

    def __init__(self, array: Any, recorded: Recorded, link: "Link") -> None:
        self.shape, self.dtype, self.program = array.shape, array.dtype, link.programs
        self.array, self.recorded, self.link = array, recorded, link

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        if self.recorded.values is None:  # JAX keeps the host's copy too.
            self.recorded.values = np.asarray(self.array)
            self.link.fetch(self)
        return np.asarray(self.recorded.values, dtype)


@dataclass
class Link:
    """The traffic between the host and the device."""

    programs: int = 0  # that have been started
    awaited: int = 0  # those that had been started when the host last read a result
    round_trips: int = 0
    sent: int = 0
    fetched: int = 0
    results: list[Any] = field(default_factory=list)  # of every program and copy, in order

    def run(self, function: Callable[..., Any], *arguments: Any) -> Any:
        self.programs += 1
        self.sent += sum(leaf.nbytes for leaf in jax.tree.leaves(arguments) if not isinstance(leaf, Remote))
        found = function(*jax.tree.map(lambda x: x.array if isinstance(x, Remote) else x, arguments))
        self.results.append(jax.tree.map(Recorded, found))
        return jax.tree.map(partial(Remote, link=self), found, self.results[-1])

    def fetch(self, remote: Remote) -> None:
        self.fetched += remote.array.nbytes
        if remote.program > self.awaited:
            self.round_trips, self.awaited = self.round_trips + 1, self.programs


@contextmanager
def through(run: Callable[..., Any]) -> Iterator[None]:
    """Every program and every copy to the device is left to `run(function, *arguments)`."""
    on_device, device_put = programs.Program.on_device, jax.device_put

    def program(own: programs.Program, *arguments: Any) -> Any:
        return run(lambda *given: on_device(own, *given), *arguments)

    def put(array: Any, device: Any) -> Any:
        if isinstance(array, Remote | Recorded):
            return array
        return run(lambda given: device_put(given, device), array)

    with (
        patch.object(programs.Program, "on_device", program),
        patch.object(jax, "device_put", put),
        as_accelerator(),
    ):
        yield


def host_costs(work: Callable[[], Any], repeats: int = REPEATS) -> HostCosts:
    """The host is timed in further runs, in which each program at once gives its earlier result."""
    link = Link()
    with through(link.run):
        work()

    def again() -> None:
        given = iter(link.results)
        with through(lambda *_: next(given)):
            work()

    seconds = min(timeit.repeat(again, timer=time.process_time, repeat=repeats, number=1))
    return HostCosts(seconds, link.round_trips, link.sent, link.fetched)


def needed_bytes(work: Work) -> int:
    """Of the values, the regressors and the five columns of the results, in float64."""
    regressors = len(work.keywords.get("exog") or ())
    rows = work.data.size if isinstance(work.data, np.ndarray) else len(work.data)
    return 8 * (rows * (1 + regressors) + work.count * work.horizon * (regressors + 5))
