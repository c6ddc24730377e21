"""Writing one function for both NumPy and JAX.

On a CPU such a function runs in NumPy, which needs no compiling. On an accelerator it is traced instead,
by `lanes.computed`.
"""

from typing import Any

import jax
import jax.numpy as jnp
import jax.scipy.special
import numpy as np
import scipy.special


def namespace(*arrays: Any) -> Any:
    """`jax.numpy` if any of the arrays is JAX's, and otherwise NumPy."""
    return jnp if any(isinstance(array, jax.Array) for array in arrays) else np


def special(*arrays: Any) -> Any:
    """The special functions that go with `namespace`."""
    return scipy.special if namespace(*arrays) is np else jax.scipy.special


def assigned(array: Any, index: Any, values: Any) -> Any:
    """The array with `values` at `index`. NumPy's is changed in place, so it must be the caller's own."""
    if isinstance(array, jax.Array):
        return array.at[index].set(values)
    array[index] = values
    return array


def added(array: Any, index: Any, values: Any) -> Any:
    """As `assigned`, where the values are added to those that are there."""
    if isinstance(array, jax.Array):
        return array.at[index].add(values)
    array[index] += values
    return array


def surely(condition: Any) -> bool:
    """Whether it is known to hold everywhere, so that work can be skipped. A traced one never is."""
    return not isinstance(condition, jax.Array) and bool(np.all(condition))


def running_maximum(values: Any) -> Any:
    """Along the first axis."""
    if isinstance(values, jax.Array):
        return jax.lax.associative_scan(jnp.maximum, values)
    return np.maximum.accumulate(values)


def lowest(values: Any) -> Any:
    """Along the first axis, without NaN unless there is nothing else."""
    return jnp.nanmin(values, 0) if isinstance(values, jax.Array) else np.fmin.reduce(values)


def highest(values: Any) -> Any:
    """Along the first axis, without NaN unless there is nothing else."""
    return jnp.nanmax(values, 0) if isinstance(values, jax.Array) else np.fmax.reduce(values)
