"""The search for jumps in a large batch, on an accelerator.

The few series that may have a launch or an unlikely run of zeros are left to the host.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jarima.data.panel import Panel
from jarima.engine import buckets, devices, lanes, workers
from jarima.families.counts.model import are_counts
from jarima.families.drivers import closures
from jarima.families.drivers.calendar import DriverCalendar
from jarima.families.drivers.sample import DriverLane, at_end
from jarima.fitting.blocks import blocks
from jarima.fitting.upsets import levels, zeros
from jarima.fitting.upsets.rounds import CalendarFacts, Changes, changes_of
from jarima.protocol.series import uploaded

WORTH_COMPILING = 2**19  # values, which the host searches in about a fifth of a second
COPIES = 32  # of a series and its regressors, about, that a lane holds
Block = tuple[np.ndarray, Changes, int]


def searched(
    panel: Panel, index: np.ndarray, length: np.ndarray, rules: CalendarFacts, young_steps: int
) -> list[Block]:
    """Some of the series in `index`, whose last `length` steps count, with their changes and columns."""
    placement, regressors = devices.current(), panel.exog.shape[1]
    if not placement.keeps_arrays or length[index].sum() < WORTH_COMPILING:
        return []

    def search(job: tuple[np.ndarray, int]) -> Block:
        chosen, steps = index[job[0]], job[1]
        series = uploaded(
            panel, chosen, panel.lengths[chosen] - length[chosen], length[chosen], steps, gaps=True
        )
        static, scratch = (DriverCalendar.of(series), rules, young_steps), steps * (COPIES + 4 * regressors)
        rows = DriverLane(series.values, series.exog, series.length, None, series.first_week, None)
        changes, is_left = lanes.run(
            lanes.Kernel(_of_series, static, scratch=scratch, by_threads=False), rows
        )
        return chosen[~is_left], lanes.take(changes, np.flatnonzero(~is_left)), steps

    with placement.with_few_threads().active():
        return list(workers.in_parallel(search, list(blocks(buckets.bucket(length[index]), 0, regressors))))


def _of_series(
    calendar: DriverCalendar, rules: CalendarFacts, young_steps: int, rows: DriverLane
) -> tuple[Changes, Array]:
    """Its changes, and whether it is left to the host."""
    values, exog, week = at_end(calendar, rows)
    has_zeros, is_open = (values == 0).sum() > 1, closures.detect(jnp, calendar, values, exog, week).is_open
    y: Any = jnp.where(has_zeros & ~is_open, jnp.nan, values)[None]
    given: Any = values[None], exog[None]
    changes = changes_of(y, given[1], are_counts(given[0].T), rules)
    by_zeros = zeros.began_lately(given[0], young_steps) | zeros.has_unlikely_run(
        levels.GaplessRows.of(y).values
    )
    return jax.tree.map(lambda array: array[:, 0], changes), has_zeros & by_zeros[0]
