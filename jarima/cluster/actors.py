"""Ray actors as workers. They live for a whole run, so each compiles its programs once."""

import os
import time
import warnings
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, Self, TypeVar

from jarima.engine import notices
from jarima.errors import InputError, Outage
from jarima.validation.checks import time_limit

Result = TypeVar("Result")

RESOURCES: dict[str, dict[str, Any]] = {"cpu": {}, "gpu": {"num_gpus": 1}, "tpu": {"resources": {"TPU": 1}}}
MOST_WORKER_FAILURES = 3  # of workers on one job, or in turn before they are ready
PLACING_SECONDS = 300.0  # An autoscaler takes some minutes to start a node.
NOTICE_SECONDS = 30.0


class Worker:
    def __init__(self, device: str, precision: str | None) -> None:
        self._device, self._precision = device, precision
        if device == "cpu":  # Take one core, and leave alone an accelerator that another job may own.
            os.environ.update(POLARS_MAX_THREADS="1", JAX_PLATFORMS="cpu")

    def run(self, job: Callable[[], Result]) -> tuple[Result, notices.Notices]:
        """Nobody reads a worker's warnings, so its notices go to the driver with the result."""
        from jarima.engine import devices

        with notices.recorded() as given:
            placement = devices.choose(self._device, self._precision)
            with (replace(placement, threads=1) if self._device == "cpu" else placement).active():
                return job(), dict(given)

    def process(self) -> int:
        return os.getpid()


class RayWorkers:
    """As many actors as are `wanted`, or else one for each accelerator, or without any, for each core.

    An actor that waits for a place is the demand that an autoscaler sees. It gets no work until it answers.
    """

    patience = 90.0  # By default NFS remembers for up to a minute that a file was not there.

    def __init__(self, ray: Any, device: str, precision: str | None, wanted: int | None = None) -> None:
        present = ray.cluster_resources()
        if device == "auto":
            device = next((kind for kind in ("gpu", "tpu") if present.get(kind.upper())), "cpu")
        self.platform, self._resource = device, device.upper()
        self._limit = time_limit("JARIMA_WORKER_TIMEOUT", PLACING_SECONDS, may_be_infinite=True)
        if wanted is None and not present.get(self._resource):
            raise InputError(
                f"The Ray cluster has no {self._resource}. `ray status` shows what it has. If an autoscaler "
                "can add some, ask for them with workers= (--workers)."
            )
        self._ray, self._arguments, self._wanted = ray, (device, precision), wanted
        self._class = ray.remote(num_cpus=1, **RESOURCES[device])(Worker)
        self._starting: dict[Any, tuple[Any, float]] = {}  # by their first call: each actor, and since when
        self._ready: list[Any] = []
        self._failed_starts, self._told = 0, set[str]()
        self.count = wanted or max(int(ray.available_resources().get(self._resource, 0)), 1)
        self.block_scale = 1 if device == "cpu" else 8

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for actor in [*self._ready, *(actor for actor, _ in self._starting.values())]:
            self._ray.kill(actor)

    def run(self, jobs: Sequence[Callable[[], Result]]) -> Iterator[tuple[int, Result]]:
        """A job that is lost with its worker goes to another, and a new worker is asked for."""
        errors, waiting, deaths = self._ray.exceptions, deque(range(len(jobs))), Counter[int]()
        running: dict[Any, tuple[Any, int]] = {}
        while waiting or running:
            self._ask_for(self._wanted or min(self.count, len(waiting) + len(running)))
            busy = {id(actor) for actor, _ in running.values()}
            for actor in [actor for actor in self._ready if id(actor) not in busy][: len(waiting)]:
                position = waiting.popleft()
                running[actor.run.remote(jobs[position])] = actor, position
            if (call := self._next_answer(list(running))) is None:
                continue
            actor, position = running.pop(call)
            try:
                result, given = self._ray.get(call)
            except errors.RayTaskError as error:
                if isinstance(error.cause, InputError | OSError | MemoryError):
                    raise error.cause from None
                raise
            except (errors.RayActorError, errors.OutOfMemoryError, errors.ObjectLostError):
                self._ray.kill(actor)
                self._ready = [other for other in self._ready if other is not actor]
                waiting.append(position)
                deaths[position] += 1
                if deaths[position] == MOST_WORKER_FAILURES:
                    raise Outage(
                        f"Ray's workers keep dying, with {len(waiting) + len(running):,} parts left. The "
                        "usual cause is too little memory for a part: ask for more partitions. Ray's logs "
                        "have the details."
                    ) from None
            else:
                notices.repeat(given)
                yield position, result

    def _ask_for(self, count: int) -> None:
        for _ in range(count - len(self._ready) - len(self._starting)):
            actor = self._class.remote(*self._arguments)
            self._starting[actor.process.remote()] = actor, time.monotonic()

    def _next_answer(self, running: list[Any]) -> Any:
        """The call of a job that has ended; None after a second, or when a worker has become ready."""
        answers, _ = self._ray.wait([*self._starting, *running], timeout=1)
        if not answers:
            self._check_the_wait()
            return None
        if answers[0] not in self._starting:
            return answers[0]
        actor, _ = self._starting.pop(answers[0])
        try:
            self._ray.get(answers[0])
        except self._ray.exceptions.RayError as error:
            self._failed_starts += 1
            if self._failed_starts >= MOST_WORKER_FAILURES * self.count:
                raise Outage(
                    f"Ray's workers die as they start ({str(error).strip().splitlines()[-1]}). "
                    "Install the same jarima on every node. Ray's logs have the details."
                ) from None
        else:
            self._failed_starts = 0
            self._ready.append(actor)
        return None

    def _check_the_wait(self) -> None:
        waits = [time.monotonic() - since for _, since in self._starting.values()]
        needs = "a CPU" if self._resource == "CPU" else f"a CPU and a {self._resource}"
        if self._ready:
            if late := sum(wait > self._limit for wait in waits):
                self._tell(
                    "some", f"Ray has not placed {late:,} of {self.count:,} workers. The others go on."
                )
        elif min(waits) > self._limit:
            raise Outage(
                f"Ray placed no worker in {self._limit:g} s. Each needs {needs} that no other job holds, and "
                "`ray status` shows what is free. JARIMA_WORKER_TIMEOUT sets the seconds to wait."
            )
        elif min(waits) > NOTICE_SECONDS:
            self._tell("none", f"Waiting up to {self._limit:g} s for Ray to place a worker, with {needs}.")

    def _tell(self, subject: str, text: str) -> None:
        if subject not in self._told:
            self._told.add(subject)
            warnings.warn(text, RuntimeWarning, stacklevel=2)
