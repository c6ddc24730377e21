"""The workers that run a job's parts: this process, or the actors of a Ray cluster."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

from jarima.engine import chunks, devices
from jarima.errors import InputError
from jarima.validation import limits
from jarima.validation.checks import whole_number

Result = TypeVar("Result")


class Workers(Protocol):
    @property
    def count(self) -> int: ...

    @property
    def platform(self) -> str:
        """The kind of device that they compute on."""

    @property
    def block_scale(self) -> int:
        """How many times more series than a CPU each needs at once, to be kept busy."""

    @property
    def patience(self) -> float:
        """The seconds for which a file that one has written may be hidden from the others."""

    def run(self, jobs: Sequence[Callable[[], Result]]) -> Iterator[tuple[int, Result]]:
        """Each job's position and result, as they finish. A job may run twice, so it must be repeatable."""


@dataclass(frozen=True)
class StagedJob:
    """A job whose reading and writing need no device, and so may overlap the computing of others."""

    read: Callable[[], Any]
    compute: Callable[[Any], Any]
    write: Callable[[Any], Any]

    def __call__(self) -> Any:
        return self.write(self.compute(self.read()))


class ThisProcess:
    """This process, whose engine already uses every core and device for one job."""

    count, patience = 1, 0.0

    def __init__(self, placement: devices.Placement) -> None:
        self._placement, self.platform = placement, placement.platform
        with placement.active():
            self.block_scale = chunks.block_scale()

    def run(self, jobs: Sequence[Callable[[], Result]]) -> Iterator[tuple[int, Result]]:
        if len(staged := [job for job in jobs if isinstance(job, StagedJob)]) == len(jobs) > 1:
            yield from self._overlapped(staged)
            return
        for position, job in enumerate(jobs):
            with self._placement.active():
                result = job()
            yield position, result

    def _overlapped(self, jobs: Sequence[StagedJob]) -> Iterator[tuple[int, Any]]:
        """One job is read ahead and one is written behind, which keeps the memory bounded."""
        with ThreadPoolExecutor(2) as threads:
            reading, writing = threads.submit(jobs[0].read), Future[Any]()
            for position, job in enumerate(jobs):
                given = reading.result()
                if position + 1 < len(jobs):
                    reading = threads.submit(jobs[position + 1].read)
                with self._placement.active():
                    given = job.compute(given)
                if position:
                    yield position - 1, writing.result()
                writing = threads.submit(job.write, given)
            yield len(jobs) - 1, writing.result()


@contextmanager
def worker_pool(
    address: Any, device: str, precision: str | None, count: int | None = None
) -> Iterator[Workers]:
    """So many workers of the Ray cluster at `address`, or with None, this process."""
    if count is not None:
        count = whole_number("workers", count, 1, limits.MAX_PARTITIONS)
        if address is None:
            raise InputError("workers= (--workers) asks a Ray cluster for workers. Set ray= (--ray) too.")
    if address is None:
        yield ThisProcess(devices.choose(device, precision))
        return
    devices.check(device, precision)
    if not isinstance(address, str) or not address.strip():
        raise InputError(f'ray= must be "local", "auto" or an address such as "head:6379"; got {address!r}.')
    from jarima.cluster import actors, connection

    with connection.connected(address) as ray, actors.RayWorkers(ray, device, precision, count) as workers:
        yield workers


def in_order(workers: Workers, jobs: Sequence[Callable[[], Result]]) -> list[Result]:
    results = dict(workers.run(jobs))
    return [results[position] for position in range(len(jobs))]


def driver_placement(address: str | None, device: str, precision: str | None) -> devices.Placement:
    """Where this process computes. The accelerators of a cluster belong to its workers."""
    return devices.choose(device, precision) if address is None else devices.choose("cpu")
