"""Which series may have an upset, as an accelerator finds from the search's first steps.

Most series have none, and the host is spared their search. The upsets found are the same without it.
"""

from dataclasses import replace
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jarima.data.panel import Panel
from jarima.engine import buckets, devices, lanes, workers
from jarima.families.counts.model import are_counts
from jarima.families.drivers import closures
from jarima.families.drivers.calendar import Calendar
from jarima.fitting.blocks import blocks
from jarima.fitting.upsets import jumps, levels, zeros
from jarima.fitting.upsets.tuning import UPSETS
from jarima.protocol.series import uploaded

WORTH_COMPILING = 2**19  # values, which the host searches in about a fifth of a second
ROUNDING = 1e-6  # by which a jump's strength may differ from the host's
COPIES = 32  # of a series and its regressors, about, that a lane holds


def suspects(panel: Panel, index: np.ndarray, length: np.ndarray, young_steps: int) -> np.ndarray:
    """Of the series in `index`, whose last `length` steps count."""
    placement, regressors = devices.current(), panel.exog.shape[1]
    if not placement.keeps_arrays or length[index].sum() < WORTH_COMPILING:
        return index

    def screened(job: tuple[np.ndarray, int]) -> np.ndarray:
        chosen, steps = index[job[0]], job[1]
        stops = panel.lengths[chosen]
        series = uploaded(panel, chosen, stops - length[chosen], length[chosen], steps, gaps=True)
        calendar = replace(Calendar.of(series), kinds=("number",) * regressors)
        scratch = steps * (COPIES + 4 * regressors)
        kernel = lanes.Kernel(_may_have_upset, (calendar, young_steps), scratch=scratch, by_threads=False)
        week = np.zeros((0, len(chosen)), int) if series.first_week is None else series.first_week
        return chosen[lanes.run(kernel, series.values, series.exog, series.length, week)]

    with placement.with_few_threads().active():
        jobs = list(blocks(buckets.bucket(length[index]), 0, regressors))
        return np.concatenate(list(workers.in_parallel(screened, jobs)))


def _may_have_upset(
    calendar: Calendar, young_steps: int, values: Array, exog: Array, length: Array, week: Array
) -> Array:
    """For one series, which begins at its first row. The search wants it to end at the last."""
    values, exog = jnp.roll(values, -length), jnp.roll(exog, -length, 0).T
    if calendar.week:
        weeks, within = jnp.divmod(length + jnp.arange(calendar.week), calendar.week)
        week = week[within] + 7 * weeks
    has_zeros = (values == 0).sum() > 1
    is_open = closures.found(jnp, calendar, values, exog, week).is_open
    y: Any = jnp.where(has_zeros & ~is_open, jnp.nan, values)[None]
    rows: Any = values[None], exog[None]
    found = levels.adjusted(y, rows[1], are_counts(rows[0].T), calendar.cycles)
    contrasts = jumps.contrasts(found.levels.values)
    strength = jumps.largest(contrasts, jumps.spreads(contrasts, found.one)).strength
    by_zeros = zeros.began_lately(rows[0], young_steps) | zeros.has_unlikely_run(levels.Levels.of(y).values)
    return jnp.any((has_zeros & by_zeros) | ~(strength < UPSETS.jump_threshold * (1 - ROUNDING)))
