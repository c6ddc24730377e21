"""Minimising a loss in every lane.

A chunk of places steps together on the device. A lane that finishes gives its place to the next one
from a pool there, so no place waits for the slowest lane and the host only starts each pool. On an
accelerator the last searches move to narrower programs, so that a few do not hold thousands of places.
"""

from collections.abc import Hashable
from functools import lru_cache
from typing import Any, NamedTuple, Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jarima.engine import chunks, devices, resident
from jarima.engine.arrays import assigned, namespace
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
    start: np.ndarray  # (free, lanes); a lane whose start is not finite is skipped
    movable: np.ndarray  # (free, lanes) the other coordinates stay at their start
    size: np.ndarray  # (lanes,) observations behind the loss; a lane without any is skipped
    data: Any


class Minimum(NamedTuple):
    free: np.ndarray
    gradient: np.ndarray
    loss: np.ndarray  # infinite where the lane was skipped, or not even its start could be evaluated
    converged: np.ndarray
    evaluations: np.ndarray
    redone: np.ndarray  # in float64, because float32 could not resolve the lane

    @staticmethod
    def blank(coordinates: int) -> "Minimum":
        """One lane with the types of a search's results."""
        return _minimum(_no_results(coordinates, np.zeros(1)))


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
    keep: bool = False,
) -> Minimum:
    """Lanes stop when less than `tolerance` seems left to gain, or after `budget` evaluations.

    So do those that are still above their `bar` after the optimiser's `trial` evaluations.
    With `keep`, the results are `Resident` where the placement keeps arrays.
    """
    placement, count = devices.current(), len(problems.size)
    bars = np.broadcast_to(bar, count) if isinstance(bar, float) else bar

    def attempt(width: int) -> Minimum:
        return _search(loss, problems, optimiser, (tolerance, budget or optimiser.budget), bars, width)

    found = chunks.within_memory(
        loss, loss.numbers(problems.data), -(-count // TURNS), attempt, searches=True
    )
    if not placement.is_exact and budget != 1 and len(again := _unresolved(loss, problems, optimiser, found)):
        with placement.exact().active():
            put(
                found, again, minimise(loss, take(problems, again), optimiser, tolerance, budget, bars[again])
            )
        found.redone[again] = True
    return found if keep else resident.fetched(found)


def _unresolved(loss: Kernel, problems: Problems, optimiser: Optimiser, found: Minimum) -> np.ndarray:
    """The lanes whose search float32 was too coarse for."""
    nearby = problems._replace(start=found.free + PROBE * problems.movable)
    here, there = (
        minimise(loss, p, optimiser, 0.0, budget=1) for p in (problems._replace(start=found.free), nearby)
    )
    with np.errstate(invalid="ignore"):
        noise = abs(there.loss - here.loss - PROBE * here.gradient.sum(0))
    is_long = found.evaluations > LONG_SEARCH * optimiser.trial / Bfgs.trial
    return np.flatnonzero((~(noise < NOISE) | is_long) & (found.evaluations > 0))


def _search(
    loss: Kernel,
    problems: Problems,
    optimiser: Optimiser,
    limits: tuple[float, int],
    bar: np.ndarray,
    width: int,
) -> Minimum:
    """No step here reads a result, so the host never waits to learn how far the device has come."""
    placement, (coordinates, count) = devices.current(), problems.start.shape
    packed = Packed((problems, bar))
    rows = packed.by_lane()
    queue, results = resident.applied(_queued, (packed.packing,), rows, np.array(count))
    if isinstance(queue.length, np.integer):  # It is on the host, where no pool need be empty.
        count = int(queue.length)
    places, held = resident.applied(_no_searches, (optimiser, coordinates, width))
    first = 0
    while count and width:
        fewest = width - 1 if first + POOL * width < count else chunks.narrower(width)
        counts = np.array([*limits, first, fewest], float)
        lanes, *arguments = resident.applied(_pool, (width,), rows, queue, places, held, counts)
        call = program(
            _advance, (loss, optimiser, packed.packing), tuple(arguments), loss.is_fused and optimiser.fuses
        )
        places, *reports = call.on_device(*arguments) if placement.keeps_arrays else call(*arguments)
        results, held = resident.applied(_recorded, (), results, lanes, *reports)
        first += POOL * width
        width = width if first < count else fewest
    return resident.first_lanes(resident.applied(_minimum, (), results), packed.count)


class Queue(NamedTuple):
    lanes: Any  # the longest first, since a step costs as much as its longest lane; the skipped ones last
    length: Any  # without the skipped ones


def _queued(packing: Packing, rows: Any, count: Any) -> tuple[Queue, Any]:
    xp, (problems, _) = namespace(rows), packing.unpacked(rows.T)
    is_wanted = (problems.size > 0) & xp.isfinite(problems.start).all(0) & (xp.arange(len(rows)) < count)
    order = xp.argsort(xp.where(is_wanted, -problems.size, 0), stable=True)
    return Queue(order, is_wanted.sum()), _no_results(len(problems.start), problems.size)


def _no_results(coordinates: int, size: Any) -> Any:
    """As in `Pass`, with a row for each lane and a spare one."""
    return assigned(namespace(size).zeros((len(size) + 1, 2 * coordinates + 3)), np.s_[:, -3], np.inf)


def _no_searches(optimiser: Optimiser, coordinates: int, width: int) -> tuple[Places, Any]:
    """Idle places, and the lane in each."""
    placement = devices.current()
    xp, shapes = jnp if placement.keeps_arrays else np, _shapes(optimiser, coordinates, width, placement)
    return jax.tree.map(lambda leaf: xp.zeros(leaf.shape, leaf.dtype), shapes), xp.zeros(width, int)


def _pool(width: int, rows: Any, queue: Queue, places: Places, held: Any, counts: Any) -> tuple[Any, ...]:
    """The lanes of the next pool, which those `held` in the places lead, and the arguments of `_advance`."""
    xp, (tolerance, budget, first, fewest) = namespace(rows), counts
    if width < len(held):
        places, held = take((places, held), xp.argsort(~places.busy, stable=True)[:width])
    entering = queue.lanes.take(first.astype(int) + xp.arange(POOL * width), mode="clip")
    lanes, size = xp.concatenate([held, entering]), width + xp.minimum(queue.length - first, POOL * width)
    limits = xp.array([tolerance, budget, xp.maximum(size, width), fewest], rows.dtype)
    return lanes, places, rows[lanes], limits


def _recorded(results: Any, lanes: Any, places: Any, found: Any) -> tuple[Any, Any]:
    """The results with those of a pool, and the lane that each place now holds."""
    rows = namespace(results).where(found[:, -1] > 0, lanes, len(results) - 1)
    return assigned(results, rows, found), lanes[places]


def _minimum(results: Any) -> Minimum:
    xp, coordinates = namespace(results), (results.shape[1] - 3) // 2
    free, gradient, (value, settled, evaluations) = xp.split(results[:-1].T, [coordinates, 2 * coordinates])
    return Minimum(
        free, gradient, value, (settled > 0) & xp.isfinite(value), evaluations, xp.zeros(len(value), bool)
    )


def _begin(optimiser: Optimiser, start: Any, size: Any) -> Places:
    zero = jnp.zeros_like(size)
    point = Point(start, zero + jnp.inf, jnp.zeros_like(start), settled=zero > 0)
    return Places(point, optimiser.begin(start, size), evaluations=zero, busy=zero == 0)


@lru_cache(maxsize=64)
def _shapes(optimiser: Optimiser, coordinates: int, width: int, placement: devices.Placement) -> Places:
    with placement.tracing():
        return jax.eval_shape(lambda: _begin(optimiser, jnp.zeros((coordinates, width)), jnp.zeros(width)))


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

    def written(results: Array, rows: Array, report: Array) -> Array:
        if devices.current().memory:
            return results.at[rows].set(report, mode="drop")
        # JAX 0.11.1 to 0.12.0 cannot put a scatter into a CPU's one kernel.
        return lax.fori_loop(
            0,
            len(rows),
            lambda k, sofar: lax.dynamic_update_index_in_dim(sofar, report[k], rows[k], 0),
            results,
        )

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
        results = written(now.results, jnp.where(finished, lane, len(pool)), report)
        return Pass(
            Places(point, memory, evaluations, filled.busy & ~finished),
            lane,
            now.taken + is_new.sum(),
            results,
        )

    def unfinished(now: Pass) -> Array:
        return (now.taken < size) | (now.places.busy.sum() > fewest)

    # On a CPU the unfinished places report to a spare row.
    results = jnp.zeros((len(pool) + (not devices.current().memory), 2 * len(places.point.free) + 3))
    end = lax.while_loop(unfinished, step, Pass(places, index, jnp.array(len(index)), results))
    return end.places, end.lane, end.results[: len(pool)]
