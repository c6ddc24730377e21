"""The searches of a real forecast on the CPU, and their replay through an accelerator's places."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple
from unittest.mock import patch

import jax
import jax.numpy as jnp
import numpy as np

from jarima.engine import chunks, devices, minimise, programs, workers
from jarima.engine.bfgs import Point
from jarima.engine.lanes import Kernel


class Search(NamedTuple):
    loss: Kernel
    problems: minimise.Problems
    evaluations: np.ndarray  # of each lane
    fill: float  # the share of a CPU's largest block that the sample's block was


def recorded(work: Callable[[], Any]) -> list[Search]:
    """For work on so few series that each shape has one block."""
    searches, fills, search, split = [], [], minimise._search, workers.split

    def noted_split(items: np.ndarray, largest: int, *rest: Any) -> list[np.ndarray]:
        fills.append(len(items) / largest)
        return split(items, largest, *rest)

    def noted_search(loss: Kernel, problems: minimise.Problems, *rest: Any) -> minimise.Minimum:
        found = search(loss, problems, *rest)
        searches.append(Search(loss, problems, found.evaluations, fills[-1]))
        return found

    with (
        patch.object(minimise, "_search", noted_search),
        patch.object(workers, "split", noted_split),
        devices.Placement(threads=1).active(),
    ):
        work()
    return searches


def host_seconds(work: Callable[[], Any]) -> tuple[float, float]:
    """The CPU seconds of warm work outside its compiled programs, and in all."""
    inside = []

    def timed(compiled: Any) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            started = time.process_time()
            results = jax.block_until_ready(compiled(*arguments))
            inside.append(time.process_time() - started)
            return results

        return call

    with (
        patch.dict(programs._programs, {key: timed(each) for key, each in programs._programs.items()}),
        devices.Placement(threads=1).active(),
    ):
        started = time.process_time()
        work()
        whole = time.process_time() - started
    return whole - sum(inside), whole


@dataclass(frozen=True, eq=False)
class Countdown:
    """An optimiser whose lanes settle after as many evaluations as their data say."""

    widths: list[int] = field(default_factory=list)  # of every pass so far
    budget: int = 10**6
    trial: int = 10**6
    fuses: bool = False

    def begin(self, free: jax.Array, size: jax.Array) -> tuple:
        return ()

    def step(
        self, loss: Kernel, needed: jax.Array, movable: Any, tolerance: Any, point: Point, memory: tuple
    ) -> tuple:
        jax.debug.callback(lambda _: self.widths.append(len(needed)), needed[0])
        return Point(
            point.free + 1, jnp.zeros_like(needed), point.gradient, point.free[0] + 1 >= needed
        ), memory


class Replay(NamedTuple):
    busy: float  # the share of places, over all passes
    passes: float  # for each evaluation of a lane
    widest: int


def replayed(searches: list[Search], memory: int) -> Replay:
    """The engine's own schedule for full blocks, whose lanes are drawn from the recorded ones."""
    countdown, rng, evaluations = Countdown(), np.random.default_rng(0), 0
    with replace(devices.Placement(), memory=memory).active():
        for search in searches:
            needed = rng.choice(
                search.evaluations, round(len(search.evaluations) * chunks.block_scale() / search.fill)
            )
            start, as_large = (
                np.zeros((1, len(needed))),
                Kernel(print, scratch=search.loss.numbers(search.problems.data)),
            )
            found = minimise.minimise(
                as_large, minimise.Problems(start, start == 0, 1 + start[0], needed), countdown, 0.0
            )
            evaluations += found.evaluations.sum()
    jax.effects_barrier()
    return Replay(
        evaluations / sum(countdown.widths), len(countdown.widths) / evaluations, max(countdown.widths)
    )
