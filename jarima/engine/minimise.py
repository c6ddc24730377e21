"""Minimising a loss in every lane.

A chunk of places steps together on the device. A lane that finishes gives its place to the next one
from a pool there, so no place waits for the slowest lane and the host is needed only once a pool.
"""

from collections.abc import Hashable
from functools import lru_cache
from typing import Any, NamedTuple, Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jarima.engine.bfgs import Point
from jarima.engine.lanes import Kernel, Packing
from jarima.engine.programs import program

WIDEST = 32  # its filter stays in the first-level cache, and the last stragglers idle few places
POOL = 8  # lanes sent to the device at a time, for each place


class Optimiser(Hashable, Protocol):
    @property
    def budget(self) -> int: ...

    @property
    def trial(self) -> int: ...

    @property
    def fuses(self) -> bool: ...

    def begin(self, free: Array, size: Array) -> Any: ...

    def step(
        self, loss: Kernel, data: Any, movable: Array, tolerance: Array, point: Point, memory: Any
    ) -> tuple[Point, Any]: ...


class Problems(NamedTuple):
    start: np.ndarray  # (free, lanes)
    movable: np.ndarray  # (free, lanes) the other coordinates stay at their start
    size: np.ndarray  # (lanes,) observations behind the loss
    data: Any


class Minimum(NamedTuple):
    free: np.ndarray
    gradient: np.ndarray
    loss: np.ndarray  # infinite where not even the start could be evaluated
    converged: np.ndarray
    evaluations: np.ndarray


def minimise(
    loss: Kernel,
    problems: Problems,
    optimiser: Optimiser,
    tolerance: float,
    budget: int = 0,
    bar: np.ndarray | float = np.inf,
) -> Minimum:
    """Lanes stop when less than `tolerance` seems left to gain, or after `budget` evaluations.

    So do those that are still above their `bar` after the optimiser's `trial` evaluations.
    """
    coordinates, count = problems.start.shape
    width = min(loss.width(problems.data), WIDEST)
    packing, matrix = Packing.of((problems, bar + np.zeros(count)))
    waiting = np.argsort(-problems.size, kind="stable")  # a step costs as much as the chunk's longest lane
    held = np.zeros(width, int)  # the lane in each place; these lead the next pool
    state, rows = _blank_state(optimiser, coordinates, width), np.ascontiguousarray(matrix.T)
    results, fuse = np.empty((count, 2 * coordinates + 3)), loss.broadcasts and optimiser.fuses
    while len(waiting):
        entering, waiting = waiting[: POOL * width], waiting[POOL * width :]
        pool = np.concatenate([held, np.resize(entering, POOL * width)])
        arguments = (
            state,
            rows[pool],
            np.array([tolerance, budget or optimiser.budget, width + len(entering), len(waiting)]),
        )
        state, places, found = program(_advance, (loss, optimiser, packing), arguments, fuse)(*arguments)
        found, held = np.asarray(found), pool[np.asarray(places)]
        finished = found[:, -1] > 0
        results[pool[finished]] = found[finished]
    free, gradient, (value, converged, evaluations) = np.split(results.T, [coordinates, 2 * coordinates])
    return Minimum(free, gradient, value, (converged > 0) & np.isfinite(value), evaluations)


def _begin(optimiser: Optimiser, start: Any, size: Any) -> tuple[Point, Any, Array]:
    zero = jnp.zeros_like(size)
    return Point(start, zero + jnp.inf, jnp.zeros_like(start), zero > 0), optimiser.begin(start, size), zero


@lru_cache(maxsize=64)
def _blank_state(optimiser: Optimiser, coordinates: int, width: int) -> tuple:
    with jax.enable_x64(True):
        shapes = jax.eval_shape(lambda: _begin(optimiser, jnp.zeros((coordinates, width)), jnp.zeros(width)))
    return jax.tree.map(lambda leaf: np.zeros(leaf.shape, leaf.dtype), shapes), np.zeros(width, bool)


def _advance(
    loss: Kernel, optimiser: Optimiser, packing: Packing, state: tuple, pool: Array, limits: Array
) -> tuple[tuple, Array, Array]:
    """Step until the pool cannot fill a free place, or with nothing left on the host, until all are free."""
    tolerance, budget, size, left_on_host = limits
    (point, _, _), busy = state
    index = jnp.arange(len(busy))

    def step(carry: tuple) -> tuple:
        (lanes, busy), places, taken, found = carry
        turn = taken + (~busy[:, None] & (index[:, None] < index)).sum(0)
        fresh = ~busy & (turn < size)
        places, busy = jnp.where(fresh, turn, places), busy | fresh
        chunk, bar = packing.unpacked(pool.at[places].get(mode="promise_in_bounds").T)
        start = _begin(optimiser, chunk.start, chunk.size)
        point, memory, evaluations = jax.tree.map(lambda new, old: jnp.where(fresh, new, old), start, lanes)
        point, memory = optimiser.step(loss, chunk.data, chunk.movable, tolerance, point, memory)
        evaluations += 1
        hopeless = jnp.isinf(point.loss) | ((evaluations >= optimiser.trial) & (point.loss > bar))
        finished = busy & (point.settled | hopeless | (evaluations >= budget))
        report = jnp.vstack([point.free, point.gradient, point.loss, point.settled, evaluations]).T
        found = found.at[jnp.where(finished, places, len(pool))].set(report, mode="drop")
        return ((point, memory, evaluations), busy & ~finished), places, taken + fresh.sum(), found

    def unfinished(carry: tuple) -> Array:
        (_, busy), _, taken, _ = carry
        return (taken < size) | jnp.where(left_on_host > 0, busy.all(), busy.any())

    found = jnp.zeros((len(pool), 2 * len(point.free) + 3))
    state, places, _, found = lax.while_loop(unfinished, step, (state, index, jnp.array(len(busy)), found))
    return state, places, found
