"""The rational lag of an input, (omega0 + omega1 B + ...) B^b / (1 - delta1 B - ...), as regressors.

Given the deltas, the output is linear in the omegas, so each has a column: the input at its lag, filtered.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jarima.core.constraints import stepped_up

LARGEST_PARTIAL = 0.999  # Nearer to 1, a start-up transient cannot be told from the mean.
# How an input's future is known: not at all, from the user, or from the user and zero before the series.
FORECAST, PLANNED, EVENT = "forecast", "planned", "event"


class InputOrders(NamedTuple):
    """The largest orders that any lane has for one input."""

    name: str
    r: int = 0
    s: int = 0
    b: int = 0
    source: str = PLANNED

    @property
    def columns(self) -> int:
        """How many regressors the input becomes: one for each omega and each starting value of the filter."""
        return self.s + 1 + self.r

    @property
    def is_plain(self) -> bool:
        return not (self.r or self.s or self.b)


def deltas(free: Array) -> Array:
    return stepped_up(jnp, LARGEST_PARTIAL * jnp.tanh(free))


def take_rows(xp: Any, x: Any, index: Any) -> Any:
    """x[index] in each lane, where both have time first and the lanes last."""
    index = xp.clip(index, 0, len(x) - 1).astype(int)
    return xp.take_along_axis(x, index.reshape(len(index), *[1] * (x.ndim - index.ndim), *index.shape[1:]), 0)


def time_index(xp: Any, steps: int, like: Any) -> Any:
    """0, 1, 2, ... as (steps, lanes), where `like` has a number a lane."""
    return xp.arange(steps).reshape(steps, *[1] * like.ndim) + xp.zeros_like(like, int)


def lagged_input(xp: Any, orders: InputOrders, past: Any, x: Any, b: Any) -> Any:
    """The input `x`, which continues `past`, at the lags from `b` on, as (time, omegas, lanes)."""
    whole, time = xp.concatenate([past, x]), time_index(xp, len(x), b) + len(past)
    return xp.stack([take_rows(xp, whole, time - b - j) for j in range(orders.s + 1)], 1)


def recursive_filter(delta: Array, past_outputs: Array, columns: Array, live: Array) -> tuple[Array, Array]:
    """Divide `columns`, (time, columns), by 1 - delta(B). Returns the last outputs, and all of them.

    `past_outputs` is (r, columns), with the latest first.
    """
    if not len(delta):
        return past_outputs, columns

    def step(past_outputs: Array, inputs: tuple[Array, Array]) -> tuple[Array, Array]:
        value, is_live = inputs
        output = value + (delta[:, None] * past_outputs).sum(0)
        return jnp.where(is_live, jnp.concatenate([output[None], past_outputs[:-1]]), past_outputs), output

    return lax.scan(step, past_outputs, (columns, live))


Room = InputOrders  # Earlier versions pickled it by this name.
