"""Ray actors as workers. They live for a whole run, so each compiles its programs once."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, Self, TypeVar

from jarima.errors import InputError

Result = TypeVar("Result")

RESOURCES: dict[str, dict[str, Any]] = {"cpu": {}, "gpu": {"num_gpus": 1}, "tpu": {"resources": {"TPU": 1}}}
MOST_FAILED_ROUNDS = 3  # The run gives up after this many rounds in which nothing finished.


class Worker:
    def __init__(self, device: str, precision: str | None) -> None:
        self._device, self._precision = device, precision
        if device == "cpu":  # Take one core, and leave alone an accelerator that another job may own.
            os.environ.update(POLARS_MAX_THREADS="1", JAX_PLATFORMS="cpu")

    def run(self, position: int, job: Callable[[], Result]) -> tuple[int, Result]:
        from jarima.engine import devices

        placement = devices.choose(self._device, self._precision)
        with (replace(placement, threads=1) if self._device == "cpu" else placement).active():
            return position, job()

    def process(self) -> int:
        return os.getpid()


class RayWorkers:
    """One actor for each accelerator of the cluster, or without any, for each core."""

    def __init__(self, ray: Any, device: str, precision: str | None) -> None:
        present = ray.cluster_resources()
        if device == "auto":
            device = next((kind for kind in ("gpu", "tpu") if present.get(kind.upper())), "cpu")
        self._resource = device.upper()
        if not present.get(self._resource):
            raise InputError(f"The Ray cluster has no {self._resource}. `ray status` shows what it has.")
        self._ray, self._arguments = ray, (device, precision)
        self._class = ray.remote(num_cpus=1, **RESOURCES[device])(Worker)
        self._actors: list[Any] = []
        self.count = max(int(ray.available_resources().get(self._resource, 0)), 1)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for actor in self._actors:
            self._ray.kill(actor)

    def run(self, jobs: Sequence[Callable[[], Result]]) -> Iterator[tuple[int, Result]]:
        """Ray's pool deals the jobs out. Those lost with a worker go into another round, with a new one."""
        waiting, failed_rounds = dict(enumerate(jobs)), 0
        while waiting:
            before = len(waiting)
            for position, result in self._run_round(waiting):
                del waiting[position]
                yield position, result
            failed_rounds = failed_rounds + 1 if len(waiting) == before else 0
            if failed_rounds == MOST_FAILED_ROUNDS:
                raise InputError(
                    f"Ray's workers keep dying, with {len(waiting):,} parts left. The usual cause is too "
                    "little memory for a part: ask for more partitions. Ray's logs have the details."
                )

    def _run_round(self, waiting: dict[int, Callable[[], Result]]) -> Iterator[tuple[int, Result]]:
        errors = self._ray.exceptions
        pool = self._ray.util.ActorPool(self._start_missing_actors(len(waiting)))
        for item in waiting.items():
            pool.submit(lambda actor, item: actor.run.remote(*item), item)
        while pool.has_next():
            try:
                yield pool.get_next_unordered()
            except errors.RayTaskError as error:
                if isinstance(error.cause, InputError | OSError | MemoryError):
                    raise error.cause from None
                raise
            except (errors.RayActorError, errors.OutOfMemoryError, errors.ObjectLostError):
                continue

    def _start_missing_actors(self, jobs: int) -> list[Any]:
        self._actors = [actor for actor in self._actors if self._is_alive(actor)]
        left = max(int(self._ray.cluster_resources().get(self._resource, 0)), 1)  # A node may have gone.
        for _ in range(min(self.count, left, jobs) - len(self._actors)):
            self._actors.append(self._class.remote(*self._arguments))
        return self._actors

    def _is_alive(self, actor: Any) -> bool:
        try:
            self._ray.get(actor.process.remote())
        except self._ray.exceptions.RayError:
            return False
        return True
