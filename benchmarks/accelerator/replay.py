"""Recorded evaluation counts, sent through the engine's own schedule for an accelerator."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from benchmarks.accelerator.recording import Call, as_accelerator
from jarima.engine import minimise
from jarima.engine.bfgs import Point
from jarima.engine.lanes import Kernel


@dataclass(frozen=True, eq=False)
class Countdown:
    """An optimiser whose lanes settle after as many evaluations as their data say."""

    passes: Counter = field(default_factory=Counter)  # by the number of places
    budget: int = 10**6
    trial: int = 10**6
    fuses: bool = False

    def begin(self, free: jax.Array, size: jax.Array) -> tuple:
        return ()

    def step(
        self, loss: Kernel, needed: jax.Array, movable: Any, tolerance: Any, point: Point, memory: tuple
    ) -> tuple:
        jax.debug.callback(lambda _: self.passes.update([len(needed)]), needed[0])
        done = point.free + 1
        return Point(done, jnp.zeros_like(needed), point.gradient, done[0] >= needed), memory


COUNTDOWN = Countdown()  # one, so that its programs are compiled once


def replayed(search: Call, lanes: int) -> tuple[int, Counter]:
    """The evaluations of so many lanes, drawn from the recorded ones, and the passes at each width."""
    needed, start = np.random.default_rng(0).choice(search.evaluations, lanes), np.zeros((1, lanes))
    as_large = Kernel(print, scratch=search.numbers)
    COUNTDOWN.passes.clear()
    with as_accelerator():
        problems = minimise.Problems(start, start == 0, 1 + start[0], needed)
        found = minimise.minimise(as_large, problems, COUNTDOWN, 0.0)
    jax.effects_barrier()
    return int(found.evaluations.sum()), COUNTDOWN.passes.copy()
