"""Minimising a loss in every lane.

A chunk of places steps together on the device. A lane that finishes gives its place to the next one
from a pool there, so no place waits for the slowest lane and the host is needed only once a pool. On an
accelerator the last searches move to narrower programs, so that a few do not hold thousands of places.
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
from jarima.engine.lanes import Kernel, put, take
from jarima.engine.packing import Packed, Packing
from jarima.engine.programs import program

POOL = 8  # lanes sent to the device at a time, for each place
TURNS = 16  # on an accelerator, the most lanes for each place before a wider program is taken
GROUP = 32  # places that are counted together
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
    bar = bar + np.zeros(count)

    def attempt(width: int) -> Minimum:
        return _search(loss, problems, optimiser, (tolerance, budget or optimiser.budget), bar, width)

    found = chunks.within_memory(
        loss, loss.numbers(problems.data), -(-count // TURNS), attempt, searches=True
    )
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
) -> Minimum:
    placement, (coordinates, count) = devices.current(), problems.start.shape
    packed = Packed((problems, bar))
    waiting = np.argsort(-problems.size, kind="stable")  # a step costs as much as the chunk's longest lane
    held = np.zeros((placement.count, width), int)  # the lane in each place; these lead the next pool
    states = [_blank_state(optimiser, coordinates, width, placement)] * placement.count
    results = np.empty((count, 2 * coordinates + 3))
    while len(waiting) or any(np.asarray(state.busy).any() for state in states):
        if not len(waiting):
            states = jax.tree.map(np.asarray, states)
            width = chunks.narrower(width)
            busiest = [np.argsort(~state.busy, kind="stable")[:width] for state in states]
            states, held = list(map(take, states, busiest)), np.take_along_axis(held, np.array(busiest), 1)
        entering, waiting = np.split(waiting, [POOL * held.size])
        fewest, pools, shares = width - 1 if len(waiting) else chunks.narrower(width), [], []
        for device, state in enumerate(states):
            share = entering[device :: placement.count]
            pools.append(np.concatenate([held[device], np.resize(share, POOL * width)]))
            counts = np.array([*limits, width + len(share), fewest], placement.dtype)
            shares.append((state, packed.by_lane(pools[-1]), counts))
        static = loss, optimiser, packed.packing
        call = program(_advance, static, shares[0], loss.broadcasts and optimiser.fuses)
        ends = [call.on_device(*shares[0])] if placement.keeps_arrays else call(shares)
        for device, (states[device], *reports) in enumerate(ends):
            places, found = map(np.asarray, reports)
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


def _count_before(counts: Array) -> Array:
    """For each place, the sum of those before it. XLA's own cumulative sum takes quadratic work on a GPU."""
    if len(counts) <= GROUP:
        return jnp.cumsum(counts) - counts
    groups = jnp.pad(counts, (0, -len(counts) % GROUP)).reshape(-1, GROUP)
    within = (groups[:, None] * jnp.tri(GROUP, k=-1, dtype=counts.dtype)).sum(2)
    return (_count_before(groups.sum(1))[:, None] + within).ravel()[: len(counts)]


def _advance(
    loss: Kernel, optimiser: Optimiser, packing: Packing, places: Places, pool: Array, limits: Array
) -> tuple[Places, Array, Array]:
    """Step until the pool is used up, and no more than the `fewest` places are busy."""
    tolerance, budget, size, fewest = limits
    index = jnp.arange(len(places.busy))

    def step(now: Pass) -> Pass:
        is_free = ~now.places.busy
        turn = now.taken + _count_before(1 * is_free)
        is_new = is_free & (turn < size)
        lane = jnp.where(is_new, turn, now.lane)
        matrix = pool.at[lane].get(mode="promise_in_bounds").T
        if devices.current().memory:  # Or every kernel that uses the data would gather them again.
            matrix = lax.optimization_barrier(matrix)
        chunk, bar = packing.unpacked(matrix)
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
        return (now.taken < size) | (now.places.busy.sum() > fewest)

    results = jnp.zeros((len(pool), 2 * len(places.point.free) + 3))
    end = lax.while_loop(unfinished, step, Pass(places, index, jnp.array(len(index)), results))
    return end.places, end.lane, end.results
