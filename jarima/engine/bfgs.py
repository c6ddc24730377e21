"""A quasi-Newton method in which every lane has its own trust radius, and a step is one evaluation.

A line search would make each lane wait for the slowest one's. Here a refused trial point shrinks the
lane's radius and still improves its curvature estimate.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jarima.engine.lanes import Kernel

FIRST_RADIUS, LARGEST_RADIUS, SMALLEST_RADIUS = 0.5, 2.0, 1e-7
LAST_STEP = 0.01  # a final step this short is well modelled, and is taken without an evaluation


class Point(NamedTuple):
    """What every optimiser reports of a lane."""

    free: Array
    loss: Array
    gradient: Array
    settled: Array


class BfgsMemory(NamedTuple):
    inverse: Array  # (free, free) of the Hessian
    radius: Array
    rounding: Array  # of the loss


def value_and_gradient(loss: Kernel, free: Array, data: Any) -> tuple[Array, Array]:
    value, pullback = jax.vjp(lambda x: loss.many(x, data), free)
    return value, pullback(jnp.ones_like(value))[0]


def _dot(a: Array, b: Array) -> Array:
    return (a * b).sum(0)


@dataclass(frozen=True)
class Bfgs:
    budget: int = 200  # evaluations a lane
    trial: int = 15
    fuses: bool = True

    def begin(self, free: Array, size: Array) -> BfgsMemory:
        """`size` is about the loss's curvature: for a log-likelihood, the number of observations."""
        rounding = 8 * jnp.finfo(size.dtype).eps * size
        return BfgsMemory(jnp.eye(len(free))[:, :, None] / size, jnp.full_like(size, FIRST_RADIUS), rounding)

    def step(
        self, loss: Kernel, data: Any, movable: Array, tolerance: Array, point: Point, memory: BfgsMemory
    ) -> tuple[Point, BfgsMemory]:
        inverse, radius, rounding = memory
        first = jnp.isinf(point.loss)
        direction = -_dot(inverse, point.gradient[:, None])
        reach = jnp.sqrt(_dot(direction, direction))
        fraction = jnp.minimum(1, radius / reach)
        move = direction * fraction
        value, gradient = value_and_gradient(loss, point.free + move, data)
        gradient = jnp.where(movable, gradient, 0)

        finite = jnp.isfinite(value + _dot(gradient, gradient))
        slope, gain = _dot(move, point.gradient), point.loss - value
        accepted = finite & (gain + rounding >= -1e-4 * slope)
        updated = _updated(inverse, move, gradient - point.gradient, -fraction * point.gradient)
        inverse = jnp.where(finite & ~first & (gain > 4 * slope), updated, inverse)
        grown = jnp.clip(jnp.where(gain > -0.3 * slope, 3, 1) * reach * fraction, radius, LARGEST_RADIUS)
        radius = jnp.where(accepted, grown, 0.35 * reach * fraction)

        gradient = jnp.where(accepted, gradient, point.gradient)
        onward = -_dot(inverse, gradient[:, None])
        expected = -_dot(gradient, onward) / 2
        # On a ridge the estimate of what is left is too low, so the last gain must be small as well.
        settled = ((expected < tolerance) & (abs(gain) < 30 * tolerance + rounding)) | (expected == 0)
        free = jnp.where(accepted, point.free + move, point.free)
        free += jnp.where(settled & (_dot(onward, onward) < LAST_STEP**2), onward, 0)
        point = Point(
            free, jnp.where(accepted, value, point.loss), gradient, settled | (radius < SMALLEST_RADIUS)
        )
        return point, BfgsMemory(inverse, radius, rounding)


def _updated(inverse: Array, move: Array, change: Array, predicted: Array) -> Array:
    """BFGS with Powell's damping, which lengthens the steps where the curvature is negative."""
    modelled, seen = _dot(move, predicted), _dot(move, change)
    share = jnp.where(seen < 0.2 * modelled, 0.8 * modelled / (modelled - seen), 1)
    change = share * change + (1 - share) * predicted
    rho = 1 / jnp.maximum(seen, 0.2 * modelled)
    image = _dot(inverse, change[:, None])
    half = rho * ((1 + rho * _dot(change, image)) / 2 * move - image)
    return inverse + half[:, None] * move + move[:, None] * half
