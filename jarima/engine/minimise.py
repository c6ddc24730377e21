"""Minimising a loss in every lane: a chunk steps on the device, and finished lanes give up their places."""

from functools import lru_cache
from typing import Any, NamedTuple, Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jarima.engine.bfgs import Point
from jarima.engine.lanes import Kernel, Packing
from jarima.engine.programs import program

# A chunk returns to the host once this share of its places is free and there are lanes to fill them.
REFILL_SHARE = 0.25
WIDEST = 64  # the last stragglers run in a chunk that is otherwise idle


class Optimiser(Protocol):
    @property
    def budget(self) -> int: ...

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
    loss: Kernel, problems: Problems, optimiser: Optimiser, tolerance: float, budget: int = 0
) -> Minimum:
    """Lanes stop when less than `tolerance` seems left to gain, or after `budget` evaluations."""
    coordinates, count = problems.start.shape
    width = min(loss.width(problems.data), WIDEST)
    queue = np.argsort(-problems.size, kind="stable")  # a chunk costs as much as its longest lane
    holder, fresh = np.resize(queue[:width], width), np.arange(width) < count
    busy, waiting = fresh.copy(), queue[width:]
    packing, matrix = Packing.of(problems)
    chunk = matrix[:, holder].copy()
    state = _blank_state(optimiser, coordinates, width)
    limits = np.array([tolerance, budget or optimiser.budget, 0.0])
    fuse = loss.broadcasts and optimiser.fuses
    advance = program(
        _advance, (loss, optimiser, packing), (state, chunk, np.stack([fresh, busy]), limits), fuse
    )

    results = np.empty((2 * coordinates + 3, count))
    while busy.any():
        limits[2] = width * (1 - REFILL_SHARE) // 1 if len(waiting) else 0
        state, packed = advance(state, chunk, np.stack([fresh, busy]), limits)
        packed = np.asarray(packed)
        finished = np.flatnonzero(busy & (packed[-1] == 0))
        results[:, holder[finished]] = packed[:-1, finished]
        places, entering, waiting = (
            finished[: len(waiting)],
            waiting[: len(finished)],
            waiting[len(finished) :],
        )
        busy[finished], fresh[:] = False, False
        busy[places], fresh[places], holder[places] = True, True, entering
        chunk[:, places] = matrix[:, entering]
    value, converged, evaluations = results[-3:]
    return Minimum(results[:coordinates], results[coordinates:-3], value, converged > 0, evaluations)


def _begin(optimiser: Optimiser, start: Any, size: Any) -> tuple[Point, Any, Array]:
    zero = jnp.zeros_like(size)
    return Point(start, zero + jnp.inf, jnp.zeros_like(start), zero > 0), optimiser.begin(start, size), zero


@lru_cache(maxsize=64)
def _blank_state(optimiser: Optimiser, coordinates: int, width: int) -> tuple:
    with jax.enable_x64(True):
        shapes = jax.eval_shape(lambda: _begin(optimiser, jnp.zeros((coordinates, width)), jnp.zeros(width)))
    return jax.tree.map(lambda leaf: np.zeros(leaf.shape, leaf.dtype), shapes)


def _advance(
    loss: Kernel,
    optimiser: Optimiser,
    packing: Packing,
    state: tuple,
    matrix: Array,
    places: Array,
    limits: Array,
) -> tuple[tuple, Array]:
    (fresh, busy), (tolerance, budget, fewest), chunk = places, limits, packing.unpacked(matrix)

    def choose(condition: Array, new: tuple, old: tuple) -> tuple:
        return jax.tree.map(lambda a, b: jnp.where(condition, a, b), new, old)

    def running(state: tuple) -> Array:
        point, _, evaluations = state
        hopeless = (evaluations > 0) & jnp.isinf(point.loss)
        return busy & ~point.settled & ~hopeless & (evaluations < budget)

    def step(state: tuple) -> tuple:
        point, memory, evaluations = state
        stepped = optimiser.step(loss, chunk.data, chunk.movable, tolerance, point, memory)
        return choose(running(state), (*stepped, evaluations + 1), state)

    state = choose(fresh, _begin(optimiser, chunk.start, chunk.size), state)
    state = lax.while_loop(lambda state: running(state).sum() > fewest, step, state)
    point, _, evaluations = state
    return state, jnp.vstack(
        [point.free, point.gradient, point.loss, point.settled, evaluations, running(state)]
    )
