"""Free coordinates for stationary autoregressions, through partial autocorrelations (Monahan 1984)."""

from typing import Any

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike


def stationary(free: ArrayLike) -> Array:
    """Coefficients of a stationary 1 - ar[0] B - ar[1] B^2 - ..., from any real vector."""
    return stepped_up(jnp, jnp.tanh(jnp.asarray(free, float)))


def unconstrained(ar: ArrayLike) -> Array:
    """The inverse of `stationary`. Not finite where `ar` is not stationary."""
    return jnp.arctanh(stepped_down(jnp, jnp.asarray(ar, float)))


def stepped_up(xp: Any, partials: Any) -> Any:
    """AR coefficients from partial autocorrelations, in NumPy or JAX."""
    ar: list[Any] = []
    for partial in partials:
        ar = [a - partial * b for a, b in zip(ar, ar[::-1], strict=True)] + [partial]
    return xp.stack(ar) if ar else partials


def stepped_down(xp: Any, ar: Any, largest: float = float("inf")) -> Any:
    """Partial autocorrelations from AR coefficients, each clipped to `largest` on the way."""
    partials = ar[:0]
    while len(ar):
        last = xp.clip(ar[-1:], -largest, largest)
        partials, ar = xp.concatenate([last, partials]), (ar[:-1] + last * ar[:-1][::-1]) / (1 - last**2)
    return partials
