"""Whittle's (1953) approximate likelihood, which after one Fourier transform needs no recursion."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jarima.core.polynomials import Factored


class Periodogram(NamedTuple):
    """The periodogram at the Fourier frequencies between 0 and 1/2, padded with zeros."""

    power: Any  # (frequencies,)
    log_gain: Any  # (frequencies,) the log of the squared gain of 1 - B
    cosines: Any  # (lags, frequencies) from lag 1
    count: Any  # how many frequencies are not padding


def periodogram(values: np.ndarray, length: np.ndarray, lags: int) -> Periodogram:
    """The periodogram of the first `length` values of each lane."""
    count, index = np.maximum(length - 1, 0) // 2, np.arange(1, len(values) // 2 + 1)[:, None]
    power = np.zeros((len(index), len(length)))
    for size in np.unique(length[count > 0]):
        same, kept = length == size, (size - 1) // 2
        power[:kept, same] = abs(np.fft.rfft(values[:size, same], axis=0)[1 : kept + 1]) ** 2 / size
    angles = 2 * np.pi * index / np.maximum(length, 1)
    log_gain = np.log(np.where(index <= count, 4 * np.sin(angles / 2) ** 2, 1))
    return Periodogram(power, log_gain, np.cos(np.arange(1, lags + 1)[:, None, None] * angles), count)


def loss(d: Array, ar: Array, ma: Array, data: Periodogram) -> Array:
    def gain(coefficients: Array) -> Array:
        polynomial = Factored(coefficients, coefficients[:0], 1)
        lags = polynomial.times(polynomial.expanded(len(coefficients) + 1), direction=-1)
        return lags[0] + 2 * (lags[1:, None] * data.cosines[: len(coefficients)]).sum(0)

    live = jnp.arange(len(data.power)).reshape(-1, *[1] * d.ndim) < data.count
    log_shape = jnp.log(jnp.where(live, gain(ma) / gain(-ar), 1)) - d * data.log_gain
    return data.count * jnp.log((data.power * jnp.exp(-log_shape)).sum(0) / data.count) + log_shape.sum(0)
