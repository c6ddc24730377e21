"""What is estimated at a few leads, and interpolated at those between them."""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax


def window(rows: Array, start: Array | int, count: int) -> Array:
    """`count` steps of the last axis. A start that is known while tracing makes it a plain slice."""
    if isinstance(start, int):
        return rows[..., start : start + count]
    return lax.dynamic_slice_in_dim(rows, start, count, rows.ndim - 1, allow_negative_indices=False)


def blend(known: np.ndarray, lead: Array) -> Array:
    """(steps, known) the weights that interpolate between the known leads, in the logarithm of the lead."""
    logs = np.log(known)
    rising, falling = np.diff(logs, prepend=-1), np.diff(logs, append=logs[-1] + 1)
    distance = jnp.log(lead)[:, None] - logs
    return jnp.maximum(1 - jnp.maximum(-distance / rising, distance / falling), 0)
