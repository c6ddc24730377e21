"""One step of the search in each lane, whichever device takes it."""

from collections.abc import Hashable
from functools import lru_cache
from typing import Any, NamedTuple, Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jarima.engine import devices
from jarima.engine.bfgs import Point
from jarima.engine.lanes import Kernel


class Optimiser(Hashable, Protocol):
    @property
    def budget(self) -> int: ...

    @property
    def trial(self) -> int: ...

    @property
    def fuses(self) -> bool: ...

    def begin(self, free: Array, size: Array) -> Any: ...

    def step(
        self, loss: Kernel, data: Any, movable: Any, tolerance: Any, point: Point, memory: Any
    ) -> tuple[Point, Any]: ...


class Problems(NamedTuple):
    start: np.ndarray  # (free, lanes); a lane whose start is not finite is skipped
    movable: np.ndarray  # (free, lanes) the other coordinates stay at their start
    size: np.ndarray  # (lanes,) observations behind the loss; a lane without any is skipped
    data: Any


class Limits(NamedTuple):
    """When each lane stops, as `minimise.minimise` says."""

    tolerance: np.ndarray
    budget: np.ndarray
    bar: np.ndarray


class Places(NamedTuple):
    """The searches that are under way on a device. Every array has the places on its last axis."""

    point: Point
    memory: Any  # the optimiser's
    evaluations: Array
    busy: Array


class Search(NamedTuple):
    """An optimiser on a loss, for one lane or for a chunk of them."""

    loss: Kernel
    optimiser: Optimiser

    def begin(self, problems: Problems, limits: Limits) -> Places:
        return _begin(self.optimiser, problems.start, problems.size)

    def step(self, places: Places, problems: Problems, limits: Limits) -> tuple[Places, Array, Array]:
        """The places after one more evaluation, which of them it finished, and their reports."""
        point, memory = self.optimiser.step(
            self.loss, problems.data, problems.movable, limits.tolerance, places.point, places.memory
        )
        evaluations = places.evaluations + 1
        hopeless = jnp.isinf(point.loss) | ((evaluations >= self.optimiser.trial) & (point.loss > limits.bar))
        finished = places.busy & (point.settled | hopeless | (evaluations >= limits.budget))
        report = jnp.vstack([point.free, point.gradient, point.loss, point.settled, evaluations])
        return Places(point, memory, evaluations, places.busy & ~finished), finished, report

    def idle(self, coordinates: int, width: int, xp: Any) -> Places:
        shapes = _shapes(self.optimiser, coordinates, width, devices.current())
        return jax.tree.map(lambda leaf: xp.zeros(leaf.shape, leaf.dtype), shapes)


class ThreadSearch(Search):
    """For one lane, which takes the smaller loss if it can."""

    def step(self, places: Places, problems: Problems, limits: Limits) -> tuple[Places, Array, Array]:
        if self.loss.smaller is None:
            return super().step(places, problems, limits)
        small = Search(Kernel(_of_first, self.loss.smaller, broadcasts=True), self.optimiser)
        return lax.cond(self.is_small(problems)[0], small.step, super().step, places, problems, limits)

    def is_small(self, problems: Problems) -> Any:
        if self.loss.smaller is None:
            return False
        return ~(problems.movable | (problems.start != 0))[self.loss.smaller[1] :].any(0)


def _of_first(loss: Kernel, coordinates: int, free: Array, data: Any) -> Array:
    return loss.many(free[:coordinates], data) if free.ndim > 1 else loss.one(free[:coordinates], data)


def _begin(optimiser: Optimiser, start: Any, size: Any) -> Places:
    zero = jnp.zeros_like(size)
    point = Point(start, zero + jnp.inf, jnp.zeros_like(start), settled=zero > 0)
    return Places(point, optimiser.begin(start, size), evaluations=zero, busy=zero == 0)


@lru_cache(maxsize=64)
def _shapes(optimiser: Optimiser, coordinates: int, width: int, placement: devices.Placement) -> Places:
    with placement.tracing():
        return jax.eval_shape(lambda: _begin(optimiser, jnp.zeros((coordinates, width)), jnp.zeros(width)))
