"""The rational lag of an input, (omega0 + omega1 B + ...) B^b / (1 - delta1 B - ...), as regressors.

Given the deltas, the output is linear in the omegas, so each has a column: the input at its lag, filtered.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jarima.core.constraints import stepped_up

LARGEST_PARTIAL = 0.999  # nearer to 1, a start-up transient cannot be told from the mean
# How an input's future is known: not at all, from the user, or from the user and zero before the series.
FORECAST, PLANNED, EVENT = "forecast", "planned", "event"


class Room(NamedTuple):
    """For one input, the largest orders of any lane."""

    name: str
    r: int = 0
    s: int = 0
    b: int = 0
    source: str = PLANNED

    @property
    def columns(self) -> int:
        """The omegas', then one for each unknown starting value of the filter."""
        return self.s + 1 + self.r

    @property
    def is_plain(self) -> bool:
        return not (self.r or self.s or self.b)


def deltas(free: Array) -> Array:
    return stepped_up(jnp, LARGEST_PARTIAL * jnp.tanh(free))


def rows(xp: Any, x: Any, index: Any) -> Any:
    """x[index] in each lane, where both have time first and the lanes last."""
    index = xp.clip(index, 0, len(x) - 1).astype(int)
    return xp.take_along_axis(x, index.reshape(len(index), *[1] * (x.ndim - index.ndim), *index.shape[1:]), 0)


def counting(xp: Any, steps: int, like: Any) -> Any:
    """0, 1, 2, ... as (steps, lanes), where `like` has a number a lane."""
    return xp.arange(steps).reshape(steps, *[1] * like.ndim) + xp.zeros_like(like, int)


def lagged(xp: Any, room: Room, past: Any, x: Any, b: Any) -> Any:
    """(time, omegas, lanes): `x`, which continues `past`, at the lags from `b` on."""
    whole, time = xp.concatenate([past, x]), counting(xp, len(x), b) + len(past)
    return xp.stack([rows(xp, whole, time - b - j) for j in range(room.s + 1)], 1)


def filtered(delta: Array, memory: Array, drive: Array, live: Array) -> tuple[Array, Array]:
    """`drive`, (time, columns), over 1 - delta(B). `memory` is (r, columns), the latest output first."""
    if not len(delta):
        return memory, drive

    def step(memory: Array, now: tuple[Array, Array]) -> tuple[Array, Array]:
        output = now[0] + (delta[:, None] * memory).sum(0)
        return jnp.where(now[1], jnp.concatenate([output[None], memory[:-1]]), memory), output

    return lax.scan(step, memory, (drive, live))
