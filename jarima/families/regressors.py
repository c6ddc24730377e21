"""The regression part of a family that borrows ARIMA's preparation: centring, scaling, mean and drift."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from jarima.families.arima.state import RegressionState


def row_index(values: Array) -> Array:
    """0, 1, 2, ... for the rows of (time, ...) values, to compare with a number for each lane."""
    return jnp.arange(len(values)).reshape(-1, *[1] * (values.ndim - 1))


def standardised_noise(state: RegressionState, values: Array, known: Any) -> Array:
    """The values less their regression, with zeros in the gaps. ARIMA's `in_units` is the inverse."""
    noise = (values - known.level) / state.scale[0] - (known.x * state.beta).sum(1)
    return jnp.where(jnp.isnan(values), 0, noise)
