"""Designing for a batch of processes. Polynomials here are (powers, lanes), and results have models first."""

from typing import Any

import numpy as np

from jarima.analysis.dynamics.process import Process
from jarima.analysis.shared.options import finite_numbers
from jarima.errors import InputError
from jarima.families.arima.operators import resized

DIFFERENCE = np.array([[1.0], [-1.0]])


def batch_shape(*shapes: tuple[int, ...]) -> tuple[int, ...]:
    """The shape to which these broadcast: () for one model, or (models,)."""
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        sizes = " and ".join(map(str, sorted({shape for shape in shapes if shape})))
        raise InputError(f"The arguments are batches of different shapes: {sizes}.") from None


def broadcast_lanes(array: Any, batch: tuple[int, ...]) -> np.ndarray:
    """The array with a lane for each model."""
    return array + np.zeros(batch or 1)


def models_first(by_lane: np.ndarray, batch: tuple[int, ...]) -> Any:
    """The array as callers get it: with the models on the first axis, or without that axis for one."""
    return np.moveaxis(broadcast_lanes(by_lane, batch), -1, 0) if batch else by_lane[..., 0][()]


def trimmed(poly: np.ndarray) -> np.ndarray:
    """The polynomial without the highest powers that are only rounding in every lane."""
    poly = np.where(abs(poly) <= 1e-11 * abs(poly).max(0), 0, poly)
    return poly[: max(np.flatnonzero(poly.any(1)), default=0) + 1]


def subtract(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    size = max(len(first), len(second))
    return resized(first, size) - resized(second, size)


def delayed(poly: np.ndarray, steps: int) -> np.ndarray:
    return np.pad(poly, ((steps, 0), (0, 0)))


def checked_non_negative(name: str, value: Any) -> np.ndarray:
    """The value as an array: one number, or one for each model."""
    if ((values := finite_numbers(name, value)) < 0).any():
        raise InputError(f"{name} cannot be negative; got {values.min():g}.")
    return values.reshape(np.shape(value))


def checked_noise(noise: Any, name: str = "The noise") -> Process:
    if not isinstance(noise, Process):
        raise InputError(f"{name} must be an analysis.Process, such as Process(ma=-0.8, d=1); got {noise!r}.")
    if not (noise._stable.all() and np.all(noise.is_invertible)):
        raise InputError(f"{name} must be invertible, and stationary but for its differences d and D.")
    if np.any(noise.drift):
        raise InputError(
            f"{name} has a drift. Cancel that by a fixed adjustment of -drift / gain at each step, "
            "and give the process without it."
        )
    return noise
