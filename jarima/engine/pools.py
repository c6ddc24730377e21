"""A chunk of places that step together, and take their lanes from a pool."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jarima.engine import devices
from jarima.engine.packing import Packing
from jarima.engine.search import Places, Search

GROUP = 32  # places that are counted together


class PoolState(NamedTuple):
    """The state of the loop that works through one pool of lanes."""

    places: Places
    lane: Array  # (places,) the row of the pool that each place holds
    taken: Array  # how many rows of the pool have been given a place
    results: Array  # (pool, numbers) of the lanes that have finished; the last column is their evaluations


def _count_before(counts: Array) -> Array:
    """For each place, the sum of those before it. XLA's own cumulative sum takes quadratic work on a GPU."""
    if len(counts) <= GROUP:
        return jnp.cumsum(counts) - counts
    groups = jnp.pad(counts, (0, -len(counts) % GROUP)).reshape(-1, GROUP)
    within = (groups[:, None] * jnp.tri(GROUP, k=-1, dtype=counts.dtype)).sum(2)
    return (_count_before(groups.sum(1))[:, None] + within).ravel()[: len(counts)]


def advance(
    search: Search, packing: Packing, places: Places, pool: Array, counts: Any
) -> tuple[Places, Array, Array]:
    """Step until the pool's first `size` rows are taken, and no more than the `fewest` places are busy."""
    size, fewest = counts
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

    def step(now: PoolState) -> PoolState:
        is_free = ~now.places.busy
        turn = now.taken + _count_before(1 * is_free)
        is_new = is_free & (turn < size)
        lane = jnp.where(is_new, turn, now.lane)
        matrix = pool.at[lane].get(mode="promise_in_bounds").T
        if devices.current().memory:  # Or every kernel that uses the data would gather them again.
            matrix = lax.optimization_barrier(matrix)
        chunk, limits = packing.unpacked(matrix)
        start = search.begin(chunk, limits)
        filled = jax.tree.map(lambda new, old: jnp.where(is_new, new, old), start, now.places)
        places, finished, report = search.step(filled, chunk, limits)
        results = written(now.results, jnp.where(finished, lane, len(pool)), report.T)
        return PoolState(places, lane, now.taken + is_new.sum(), results)

    def unfinished(now: PoolState) -> Array:
        return (now.taken < size) | (now.places.busy.sum() > fewest)

    # On a CPU the unfinished places report to a spare row.
    results = jnp.zeros((len(pool) + (not devices.current().memory), 2 * len(places.point.free) + 3))
    end = lax.while_loop(unfinished, step, PoolState(places, index, jnp.array(len(index)), results))
    return end.places, end.lane, end.results[: len(pool)]
