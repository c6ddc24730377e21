"""Student's t with `nu` degrees of freedom, by its map to and from the standard normal.

Both directions use t² = nu (exp(w) - 1), where w is nearly proportional to the square of the normal value.
The exact functions cost ten times as much, and JAX has no inverse of them. `xp` is NumPy or jax.numpy.
"""

from typing import Any

import jax.numpy as jnp
from jax import Array, lax


def from_normal(xp: Any, z: Any, nu: Any) -> Any:
    """The t of the same probability, by Wallace (1959). At 97.5% it is within 3% from `nu` = 5."""
    w = (z * (8 * nu + 3) / (8 * nu + 1)) ** 2 / nu
    return xp.sign(z) * xp.sqrt(nu * xp.expm1(xp.minimum(w, 40)))


def to_normal(xp: Any, t: Any, nu: Any) -> tuple[Any, Any]:
    """The inverse of `from_normal`, and its derivative."""
    factor, ratio = (8 * nu + 1) / (8 * nu + 3), xp.maximum(t * t / nu, 1e-30)
    shrink = xp.sqrt(xp.log1p(ratio) / ratio)
    return factor * t * shrink, factor / (shrink * (1 + ratio))


def log_peak(nu: Array) -> Array:
    """With variance 1, the log density at z is this, less (nu + 1) / 2 times log(1 + z² / (nu - 2))."""
    return lax.lgamma((nu + 1) / 2) - lax.lgamma(nu / 2) - jnp.log(jnp.pi * (nu - 2)) / 2


def shock_from_normal(normal: Array, nu: Array) -> Array:
    """As `from_normal`, scaled to variance 1, with Hill's (1970) further terms for the body and the tail.

    A variance equation squares its shocks, so it needs the far tail more exactly than a bound does.
    """
    a, x = 1 / (nu - 0.5), -abs(normal)
    b = 48 / a**2
    c = ((20700 * a / b - 98) * a - 16) * a + 96.36
    d = ((94.5 / (b + c) - 3) / b + 1) * jnp.sqrt(a * jnp.pi / 2) * nu
    y = (d * lax.erfc(-x / 2**0.5)) ** (2 / nu)
    tail = 1 / (((nu + 6) / (nu * y) - 0.089 * d - 0.822) * (nu + 2) * 3) + 0.5 / (nu + 4)
    tail = (tail * y - 1) * (nu + 1) / (nu + 2) + 1 / y
    c = (
        (((0.05 * d * x - 5) * x - 7) * x - 2) * x
        + b
        + c
        + 0.3 * jnp.minimum(nu - 4.5, 0.5) * (x + 0.6) * (nu < 5)
    )
    body = (((((0.4 * x**2 + 6.3) * x**2 + 36) * x**2 + 94.5) / c - x**2 - 3) / b + 1) * x
    return jnp.sign(normal) * jnp.sqrt((nu - 2) * jnp.where(y > 0.05 + a, jnp.expm1(a * body**2), tail))
