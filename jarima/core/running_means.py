"""Exponentially weighted totals and means, with time on the last axis.

The recursion total[t] = keep * total[t - 1] + x[t] is computed by two small matrix products, one within
blocks of steps and one between them. That has no loop over time, so it is quick for a single series too.
"""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

BLOCK = 32
NO_WEIGHT = 1e-200  # keeps the mean of no observations at zero


def kept(half_life: Any) -> Any:
    """The share of a total that is carried to the next step."""
    return 0.5 ** (1 / half_life)


def totals(x: Array, keep: Array | float, before: Array | None = None) -> Array:
    """(..., 1 + steps) the total `before` the first step, by default zero, and then after each step."""
    *lead, steps = x.shape
    size, before = min(BLOCK, steps), jnp.zeros(lead, x.dtype) if before is None else before
    blocks = jnp.pad(x, [(0, 0)] * len(lead) + [(0, -steps % size)]).reshape(*lead, -1, size)
    within = blocks @ _powers(keep, size)
    ends = jnp.concatenate([before[..., None], within[..., :-1, -1]], -1)
    carried = ends @ _powers(keep**size, ends.shape[-1])
    after = within + carried[..., None] * keep ** np.arange(1.0, size + 1)
    return jnp.concatenate([before[..., None], after.reshape(*lead, -1)[..., :steps]], -1)


def phase_totals(x: Array, keep: Array | float, season: int, before: Array | None = None) -> Array:
    """(..., season + steps) as `totals`, over the steps that lie whole seasons apart."""
    *lead, steps = x.shape
    cycles = jnp.pad(x, [(0, 0)] * len(lead) + [(0, -steps % season)]).reshape(*lead, -1, season)
    return totals(cycles.mT, keep, before).mT.reshape(*lead, -1)[..., : season + steps]


def mean(total: Array, weight: Array) -> Array:
    return total / (weight + NO_WEIGHT)


def surprises(x: Array, weight: Array, half_life: Array | float) -> Array:
    """`x`, (rows, steps), less the weighted running mean of the steps before. Zero where there are none."""
    both = totals(jnp.concatenate([x * weight, weight[None]]), kept(half_life))[:, :-1]
    return jnp.where(both[-1] > 0, x - mean(both[:-1], both[-1]), 0)


def _powers(keep: Array | float, size: int) -> Array:
    """Entry (i, j) is what is left at step j of a unit at step i."""
    lag = np.arange(size) - np.arange(size)[:, None]
    return (keep ** np.arange(float(size)))[np.maximum(lag, 0)] * (lag >= 0)
