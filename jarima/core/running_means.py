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


def totals(x: Array, keep: Any, before: Array | None = None) -> Array:
    """(..., 1 + steps) the total `before` the first step, by default zero, and then after each step.

    `keep` broadcasts against the other axes of `x`. Where it is NumPy's, its powers need no compiling.
    """
    steps, lead = x.shape[-1], np.broadcast_shapes(x.shape[:-1], np.shape(keep))
    size, before = min(BLOCK, steps), jnp.zeros(lead, x.dtype) if before is None else before
    keep = keep[..., None] if np.ndim(keep) else keep
    within = _in_rows(x, size) @ _powers(keep, size)
    ends = jnp.concatenate([before[..., None], within[..., :-1, -1]], -1)
    carried = (ends[..., None, :] @ _powers(keep**size, ends.shape[-1])).reshape(*ends.shape, 1)
    after = within + carried * (keep ** np.arange(1.0, size + 1))[..., None, :]
    return jnp.concatenate([before[..., None], after.reshape(*lead, -1)[..., :steps]], -1)


def phase_totals(x: Array, keep: Any, season: int, before: Array | None = None) -> Array:
    """(..., season + steps) as `totals`, over the steps that lie whole seasons apart."""
    found = totals(_in_rows(x, season).mT, np.expand_dims(keep, -1), before).mT
    return found.reshape(*found.shape[:-2], -1)[..., : season + x.shape[-1]]


def mean(total: Array, weight: Array) -> Array:
    return total / (weight + NO_WEIGHT)


def surprises(x: Array, weight: Array, half_life: Any) -> Array:
    """`x`, (rows, steps), less the weighted running mean of the steps before. Zero where there are none.

    Half-lives of the shape (lives, 1) give (lives, rows, steps).
    """
    both = totals(jnp.concatenate([x * weight, weight[None]]), kept(half_life))[..., :-1]
    total, weight = both[..., :-1, :], both[..., -1:, :]
    return jnp.where(weight > 0, x - mean(total, weight), 0)


def _in_rows(x: Array, size: int) -> Array:
    """(..., rows, size) with zeros after the last step."""
    *lead, steps = x.shape
    whole = jnp.pad(x, [(0, 0)] * len(lead) + [(0, -steps % size)]) if steps % size else x
    return whole.reshape(*lead, -1, size)


def _powers(keep: Any, size: int) -> Array:
    """Entry (i, j) is what is left at step j of a unit at step i."""
    lag = np.arange(size) - np.arange(size)[:, None]
    return (keep ** np.arange(float(size)))[..., np.maximum(lag, 0)] * (lag >= 0)
