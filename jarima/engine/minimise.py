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

from jarima.engine import chunks, devices
from jarima.engine.bfgs import Bfgs, Point
from jarima.engine.lanes import Kernel, Packing, put, take
from jarima.engine.programs import program

WIDEST = 32  # its filter stays in the first-level cache, and the last stragglers idle few places
# Lanes sent to the device at a time, for each place. An accelerator has thousands of places.
POOL, ACCELERATOR_POOL = 8, 2
# In float32, a loss that a step of PROBE moves by NOISE more than its gradient explains is mostly rounding.
# A search of more than LONG_SEARCH evaluations is on a ridge, where rounding decides where it ends.
PROBE, NOISE, LONG_SEARCH = 1e-6, 3e-4, 30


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
    redone: np.ndarray  # in float64, because float32 could not resolve the lane


class Places(NamedTuple):
    """The searches that are under way on a device. Every array has the places on its last axis."""

    point: Point
    memory: Any  # the optimiser's
    evaluations: Array
    busy: Array


class Pass(NamedTuple):
    """The state of the loop that works through one pool of lanes."""

    places: Places
    lane: Array  # (places,) the row of the pool that each place holds
    taken: Array  # how many rows of the pool have been given a place
    results: Array  # (pool, numbers) of the lanes that have finished; the last column is their evaluations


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
    placement, count = devices.current(), len(problems.size)
    bar, depth = bar + np.zeros(count), ACCELERATOR_POOL if placement.memory else POOL

    def attempt(width: int) -> Minimum:
        return _search(loss, problems, optimiser, (tolerance, budget or optimiser.budget), bar, width, depth)

    found = chunks.within_memory(loss, loss.numbers(problems.data), -(-count // depth), attempt, WIDEST)
    if not placement.is_exact and budget != 1 and len(again := _unresolved(loss, problems, optimiser, found)):
        with placement.exact().active():
            put(found, again, minimise(loss, take(problems, again), optimiser, tolerance, budget, bar[again]))
        found.redone[again] = True
    return found


def _unresolved(loss: Kernel, problems: Problems, optimiser: Optimiser, found: Minimum) -> np.ndarray:
    """The lanes whose search float32 was too coarse for."""
    nearby = problems._replace(start=found.free + PROBE * problems.movable)
    here, there = (
        minimise(loss, p, optimiser, 0.0, budget=1) for p in (problems._replace(start=found.free), nearby)
    )
    with np.errstate(invalid="ignore"):
        noise = abs(there.loss - here.loss - PROBE * here.gradient.sum(0))
    is_long = found.evaluations > LONG_SEARCH * optimiser.trial / Bfgs.trial
    return np.flatnonzero(~(noise < NOISE) | is_long)


def _search(
    loss: Kernel,
    problems: Problems,
    optimiser: Optimiser,
    limits: tuple[float, int],
    bar: np.ndarray,
    width: int,
    depth: int,
) -> Minimum:
    placement, (coordinates, count) = devices.current(), problems.start.shape
    packing, matrix = Packing.of((problems, bar))
    waiting = np.argsort(-problems.size, kind="stable")  # a step costs as much as the chunk's longest lane
    held = np.zeros((placement.count, width), int)  # the lane in each place; these lead the next pool
    states = [_blank_state(optimiser, coordinates, width, placement)] * placement.count
    results, rows = np.empty((count, 2 * coordinates + 3)), np.ascontiguousarray(matrix.T)
    while len(waiting):
        entering, waiting = np.split(waiting, [depth * held.size])
        pools, shares = [], []
        for device, state in enumerate(states):
            share = entering[device :: placement.count]
            pools.append(np.concatenate([held[device], np.resize(share, depth * width)]))
            counts = np.array([*limits, width + len(share), len(waiting) > 0], placement.dtype)
            shares.append((state, rows[pools[-1]], counts))
        call = program(_advance, (loss, optimiser, packing), shares[0], loss.broadcasts and optimiser.fuses)
        for device, (states[device], places, found) in enumerate(call(shares)):
            finished, held[device] = found[:, -1] > 0, pools[device][places]
            results[pools[device][finished]] = found[finished]
    free, gradient, (value, converged, evaluations) = np.split(results.T, [coordinates, 2 * coordinates])
    return Minimum(
        free, gradient, value, (converged > 0) & np.isfinite(value), evaluations, np.zeros(count, bool)
    )


def _begin(optimiser: Optimiser, start: Any, size: Any) -> Places:
    zero = jnp.zeros_like(size)
    point = Point(start, zero + jnp.inf, jnp.zeros_like(start), settled=zero > 0)
    return Places(point, optimiser.begin(start, size), evaluations=zero, busy=zero == 0)


@lru_cache(maxsize=64)
def _blank_state(optimiser: Optimiser, coordinates: int, width: int, placement: devices.Placement) -> Places:
    with placement.tracing():
        shapes = jax.eval_shape(lambda: _begin(optimiser, jnp.zeros((coordinates, width)), jnp.zeros(width)))
    return jax.tree.map(lambda leaf: np.zeros(leaf.shape, leaf.dtype), shapes)


def _advance(
    loss: Kernel, optimiser: Optimiser, packing: Packing, places: Places, pool: Array, limits: Array
) -> tuple[Places, Array, Array]:
    """Step until the pool cannot fill a free place, or with nothing left on the host, until all are free."""
    tolerance, budget, size, left_on_host = limits
    index = jnp.arange(len(places.busy))

    def step(now: Pass) -> Pass:
        is_free = ~now.places.busy
        turn = now.taken + jnp.cumsum(is_free) - is_free
        is_new = is_free & (turn < size)
        lane = jnp.where(is_new, turn, now.lane)
        chunk, bar = packing.unpacked(pool.at[lane].get(mode="promise_in_bounds").T)
        start = _begin(optimiser, chunk.start, chunk.size)
        filled = jax.tree.map(lambda new, old: jnp.where(is_new, new, old), start, now.places)
        point, memory = optimiser.step(
            loss, chunk.data, chunk.movable, tolerance, filled.point, filled.memory
        )
        evaluations = filled.evaluations + 1
        hopeless = jnp.isinf(point.loss) | ((evaluations >= optimiser.trial) & (point.loss > bar))
        finished = filled.busy & (point.settled | hopeless | (evaluations >= budget))
        report = jnp.vstack([point.free, point.gradient, point.loss, point.settled, evaluations]).T
        results = now.results.at[jnp.where(finished, lane, len(pool))].set(report, mode="drop")
        return Pass(
            Places(point, memory, evaluations, filled.busy & ~finished),
            lane,
            now.taken + is_new.sum(),
            results,
        )

    def unfinished(now: Pass) -> Array:
        return (now.taken < size) | jnp.where(left_on_host > 0, now.places.busy.all(), now.places.busy.any())

    results = jnp.zeros((len(pool), 2 * len(places.point.free) + 3))
    end = lax.while_loop(unfinished, step, Pass(places, index, jnp.array(len(index)), results))
    return end.places, end.lane, end.results
