"""The workers that run a job's parts: this process, or the actors of a Ray cluster."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Protocol, TypeVar

from jarima.engine import devices
from jarima.errors import InputError

Result = TypeVar("Result")


class Workers(Protocol):
    @property
    def count(self) -> int: ...

    def run(self, jobs: Sequence[Callable[[], Result]]) -> Iterator[tuple[int, Result]]:
        """Each job's position and result, as they finish. A job may run twice, so it must be repeatable."""


class ThisProcess:
    """This process, whose engine already uses every core and device for one job."""

    count = 1

    def __init__(self, placement: devices.Placement) -> None:
        self._placement = placement

    def run(self, jobs: Sequence[Callable[[], Result]]) -> Iterator[tuple[int, Result]]:
        for position, job in enumerate(jobs):
            with self._placement.active():
                result = job()
            yield position, result


@contextmanager
def worker_pool(address: Any, device: str, precision: str | None) -> Iterator[Workers]:
    """The workers of the Ray cluster at `address`, or with None, this process."""
    if address is None:
        yield ThisProcess(devices.choose(device, precision))
        return
    devices.check(device, precision)
    if not isinstance(address, str) or not address.strip():
        raise InputError(f'ray= must be "local", "auto" or an address such as "head:6379"; got {address!r}.')
    from jarima.cluster import actors, connection

    with connection.connected(address) as ray, actors.RayWorkers(ray, device, precision) as workers:
        yield workers


def in_order(workers: Workers, jobs: Sequence[Callable[[], Result]]) -> list[Result]:
    results = dict(workers.run(jobs))
    return [results[position] for position in range(len(jobs))]


def driver_placement(address: str | None, device: str, precision: str | None) -> devices.Placement:
    """Where this process computes. The accelerators of a cluster belong to its workers."""
    return devices.choose(device, precision) if address is None else devices.choose("cpu")
