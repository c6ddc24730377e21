"""Any optax optimiser in the place of the quasi-Newton one, with a state for each lane."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import optax
from jax import Array

from jarima.engine.bfgs import Point
from jarima.engine.lanes import Kernel


class OptaxMemory(NamedTuple):
    position: Array  # which may be worse than the best point so far
    size: Array
    inner: Any


@dataclass(frozen=True)
class Optax:
    """The optimiser sees the loss per observation, so that one learning rate suits every length."""

    transformation: optax.GradientTransformation
    budget: int = 5000
    trial: int = 500
    fuses: bool = False

    def begin(self, free: Array, size: Array) -> OptaxMemory:
        return OptaxMemory(free, size, jax.vmap(self.transformation.init, -1, -1)(free))

    def step(
        self, loss: Kernel, data: Any, movable: Array, tolerance: Array, point: Point, memory: OptaxMemory
    ) -> tuple[Point, OptaxMemory]:
        update = optax.with_extra_args_support(self.transformation).update

        def lane(
            data: Any, movable: Array, tolerance: Array, best: Point, memory: OptaxMemory
        ) -> tuple[Point, OptaxMemory]:
            position, size, inner = memory

            def mean_loss(free: Array) -> Array:
                return loss.one(jnp.where(movable, free, position), data) / size

            value, gradient = jax.value_and_grad(mean_loss)(position)
            move, inner = update(gradient, inner, position, value=value, grad=gradient, value_fn=mean_loss)
            flat = size * (gradient @ gradient) < tolerance
            here = Point(position, size * value, size * gradient, flat)
            better = here.loss < best.loss + jnp.where(flat, tolerance, 0)
            best = jax.tree.map(lambda new, old: jnp.where(better, new, old), here, best)
            usable = jnp.isfinite(value) & jnp.isfinite(move).all()
            position = jnp.where(usable, position + movable * move, (position + best.free) / 2)
            return best, OptaxMemory(position, size, inner)

        return jax.vmap(lane, -1, -1)(data, movable, tolerance, point, memory)
