"""Compound operations of JAX in terms of simpler ones. Each takes its options, and then its arguments."""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

Options = dict[str, Any]


def _integer_power(options: Options, x: Array) -> Array:
    power = reduce(lax.mul, [x] * abs(options["y"]), jnp.ones_like(x))
    return power if options["y"] >= 0 else 1 / power


def _position(extreme: Callable[..., Array], options: Options, x: Array) -> Array:
    """Of the first extreme value, or of the first NaN."""
    (axis,) = options["axes"]
    is_extreme = (x == extreme(x, axis, keepdims=True)) | jnp.isnan(x)
    return jnp.where(is_extreme, lax.broadcasted_iota(np.int32, x.shape, axis), x.shape[axis]).min(axis)


def _running(combine: Callable[[Array, Array], Array], options: Options, x: Array) -> Array:
    def step(sofar: Array, now: tuple[Array, Array]) -> tuple[Array, Array]:
        sofar = jnp.where(now[1], now[0], combine(sofar, now[0]))
        return sofar, sofar

    rows, reverse = jnp.moveaxis(x, options["axis"], 0), options["reverse"]
    is_first = jnp.arange(len(rows)) == reverse * (len(rows) - 1)
    found = lax.scan(step, jnp.zeros(rows.shape[1:], x.dtype), (rows, is_first), reverse=reverse)[1]
    return jnp.moveaxis(found, 0, options["axis"])


def _product(options: Options, left: Array, right: Array) -> Array:
    """Both factors get the axes (batch, left's own, right's own, summed)."""
    summed, batch = options["dimension_numbers"]
    own = [
        [axis for axis in range(x.ndim) if axis not in (*summed[k], *batch[k])]
        for k, x in enumerate((left, right))
    ]
    left, right = (x.transpose(*batch[k], *own[k], *summed[k]) for k, x in enumerate((left, right)))
    first, second = len(batch[0]), len(batch[0]) + len(own[0])
    left = jnp.expand_dims(left, range(second, second + len(own[1])))
    right = jnp.expand_dims(right, range(first, second))
    return (left * right).sum(tuple(range(left.ndim - len(summed[0]), left.ndim)))


def _tiled(options: Options, x: Array) -> Array:
    for axis, copies in enumerate(options["reps"]):
        x = jnp.concatenate([x] * copies, axis)
    return x


REWRITES: dict[str, Callable[..., Array]] = {
    "argmax": partial(_position, jnp.max),
    "argmin": partial(_position, jnp.min),
    "clamp": lambda _, low, x, high: jnp.minimum(jnp.maximum(x, low), high),
    "cummax": partial(_running, lax.max),
    "cummin": partial(_running, lax.min),
    "cumprod": partial(_running, lax.mul),
    "cumsum": partial(_running, lax.add),
    "dot_general": _product,
    "empty": lambda options: jnp.zeros(options["shape"]),
    "fma": lambda _, x, y, z: x * y + z,
    "fmuladd": lambda _, x, y, z: x * y + z,
    "integer_pow": _integer_power,
    "logistic": lambda _, x: 1 / (1 + jnp.exp(-x)),
    "one_minus_square": lambda _, x: (1 - x) * (1 + x),
    "polynomial": lambda _, x, *terms: reduce(lambda sofar, term: sofar * x + term, terms[::-1], 0 * x),
    "rsqrt": lambda _, x: 1 / jnp.sqrt(x),
    "sign": lambda _, x: jnp.where(x > 0, 1, jnp.where(x < 0, -1, x)),
    "square": lambda _, x: x * x,
    "tile": _tiled,
}
