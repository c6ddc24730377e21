"""Minimising a loss in every lane.

A lane that finishes gives its place to the next one, so no place waits for the slowest lane. On a GPU a place
is a thread, and the whole search is one kernel. Elsewhere a chunk of places steps together: a CPU's is fed
from pools of a fixed size, so that one program serves every batch.
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jarima.engine import chunks, devices, pools, resident
from jarima.engine.accelerator import launching
from jarima.engine.arrays import namespace
from jarima.engine.bfgs import Bfgs
from jarima.engine.lanes import Kernel, put, take
from jarima.engine.packing import Packed, Packing
from jarima.engine.programs import program
from jarima.engine.search import Limits, Optimiser, Problems, Search, ThreadSearch

POOL = 8  # lanes that a CPU's program takes at a time, for each place
LANES_PER_PLACE = 16  # lanes for each place, where an accelerator's places step together
# In float32, a loss that a step of PROBE moves by NOISE more than its gradient explains is mostly rounding.
# A search of more than LONG_SEARCH evaluations is on a ridge, where rounding decides where it ends.
PROBE, NOISE, LONG_SEARCH = 1e-6, 3e-4, 30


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
        return _minimum(_no_report(coordinates)[:, None])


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
    given = float(tolerance), float(budget or optimiser.budget), bar
    limits = Limits(*(np.broadcast_to(x, count) if isinstance(x, float) else x for x in given))
    attempt = partial(_search, loss, problems, optimiser, limits)
    found = chunks.within_memory(loss, loss.numbers(problems.data), count, attempt, searches=True)
    if not placement.is_exact and budget != 1 and len(again := _unresolved(loss, problems, optimiser, found)):
        with placement.exact().active():
            put(
                found,
                again,
                minimise(loss, take(problems, again), optimiser, tolerance, budget, limits.bar[again]),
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


def _search(loss: Kernel, problems: Problems, optimiser: Optimiser, limits: Limits, width: int) -> Minimum:
    search, packed, placement = Search(loss, optimiser), Packed((problems, limits)), devices.current()
    if not placement.memory:
        return _minimum(_search_by_pools(search, packed.packing, packed.by_lane(), width).T)
    arguments = packed.by_lane(), np.array(packed.count, np.int32)
    found = program(_whole_search, (search, packed.packing, width), arguments, False).on_device(*arguments)
    return resident.first_lanes(found if placement.keeps_arrays else jax.tree.map(_copy, found), packed.count)


def _copy(leaf: Array) -> np.ndarray:
    return np.array(leaf, bool if leaf.dtype == bool else float)


def _search_by_pools(search: Search, packing: Packing, rows: np.ndarray, width: int) -> np.ndarray:
    """Each lane's report. The lanes that the places still hold lead the next pool."""
    problems = packing.unpacked(rows.T)[0]
    queue, is_wanted = _queued(problems, len(rows))
    queue, coordinates = queue[: is_wanted.sum()], len(problems.start)
    reports, held = np.tile(_no_report(coordinates), (len(rows), 1)), np.zeros(width, int)
    places, fuses = search.idle(coordinates, width, np), search.loss.is_fused and search.optimiser.fuses
    for first in range(0, len(queue), POOL * width):
        lanes = np.concatenate([held, queue.take(first + np.arange(POOL * width), mode="clip")])
        left = len(queue) - first
        counts = np.array([width + min(left, POOL * width), (width - 1) * (left > POOL * width)], rows.dtype)
        arguments = places, rows[lanes], counts
        places, holds, found = program(pools.advance, (search, packing), arguments, fuses)(*arguments)
        reports[lanes[found[:, -1] > 0]], held = found[found[:, -1] > 0], lanes[holds]
    return reports


def _whole_search(search: Search, packing: Packing, width: int, rows: Array, count: Array) -> Minimum:
    """An accelerator's one program, so the host never waits to learn how far it has come."""
    problems, alone = packing.unpacked(rows.T)[0], ThreadSearch(*search)
    queue, is_wanted = _queued(problems, count, alone.is_small(problems))
    length = is_wanted.sum()
    reports = (
        launching.searched(alone, packing, rows, queue, length, width) if search.loss.by_threads else None
    )
    if reports is None:
        width = min(width, max(len(rows) // LANES_PER_PLACE, chunks.ACCELERATOR_WIDTHS[0]))
        idle, pool = search.idle(len(problems.start), width, jnp), rows[jnp.pad(queue, (width, 0))]
        found = pools.advance(search, packing, idle, pool, (width + length, 0))[2][width:]
        reports = jnp.zeros_like(found).at[queue].set(found, unique_indices=True).T
    return _minimum(jnp.where(is_wanted, reports, _no_report(len(problems.start))[:, None]))


def _queued(problems: Problems, count: Any, is_small: Any = False) -> tuple[Any, Any]:
    """The order of the lanes, and which are searched. The others come last.

    The dearest come first, since a step costs as much as the dearest lane beside it.
    """
    xp = namespace(problems.size)
    is_wanted = (
        (problems.size > 0) & xp.isfinite(problems.start).all(0) & (xp.arange(len(problems.size)) < count)
    )
    rank = xp.where(is_small, 1 / xp.maximum(problems.size, 1), -problems.size)
    return xp.argsort(xp.where(is_wanted, rank, np.inf), stable=True), is_wanted


def _no_report(coordinates: int) -> np.ndarray:
    """Of a lane that is skipped. `Search.step` says what a report holds."""
    return np.r_[np.zeros(2 * coordinates), np.inf, 0, 0]


def _minimum(reports: Any) -> Minimum:
    xp, coordinates = namespace(reports), (len(reports) - 3) // 2
    free, gradient, (value, settled, evaluations) = xp.split(reports, [coordinates, 2 * coordinates])
    return Minimum(
        free, gradient, value, (settled > 0) & xp.isfinite(value), evaluations, xp.zeros(len(value), bool)
    )
