"""Free coordinates for stationary autoregressions, through partial autocorrelations (Monahan 1984)."""

from typing import Any

import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jarima.core.polynomials import advance, delay, one


def stationary(free: ArrayLike) -> Array:
    """Coefficients of a stationary 1 - ar[0] B - ar[1] B^2 - ..., from any real vector.

    Parameters
    ----------
    free
        (p,) numbers, whose hyperbolic tangents are the partial autocorrelations.

    Returns
    -------
    Array
        The coefficients `ar`, (p,).

    Examples
    --------
    >>> from jarima import core
    >>> [round(a, 2) for a in core.stationary([2.0, -1.0]).tolist()]
    [1.7, -0.76]
    """
    return stepped_up(jnp, jnp.tanh(jnp.asarray(free, float)))


def unconstrained(ar: ArrayLike) -> Array:
    """The inverse of `stationary`.

    Parameters
    ----------
    ar
        (p,) coefficients of 1 - ar[0] B - ar[1] B^2 - ...

    Returns
    -------
    Array
        The free coordinates, (p,). They are not all finite where `ar` is not stationary.

    Examples
    --------
    >>> from jarima import core
    >>> [round(x, 2) for x in core.unconstrained(core.stationary([2.0, -1.0])).tolist()]
    [2.0, -1.0]
    """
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


def stepped_up_in_a_loop(partials: Array) -> Array:
    """AR coefficients from partial autocorrelations, in a program that does not grow with the order.

    The loop carries the polynomial and its reversal, so that no index depends on the step.
    """

    def step(carry: tuple[Array, Array], partial: Array) -> tuple[tuple[Array, Array], None]:
        poly, reverse = carry[0], delay(carry[1], 1)
        return (poly - partial * reverse, reverse - partial * poly), None

    unit = one(len(partials) + 1, partials)
    return -lax.scan(step, (unit, unit), partials)[0][0][1:]


def roots_outside(poly: Array) -> Array:
    """Whether the roots of a monic polynomial all lie outside the unit circle, by stepping it down."""

    def step(carry: tuple[Array, Array], _: None) -> tuple[tuple[Array, Array], Array]:
        poly, reverse = carry
        partial = reverse[0] / poly[0]
        return (poly - partial * reverse, advance(reverse - partial * poly)), abs(partial)

    return (lax.scan(step, (poly, poly[::-1]), length=len(poly) - 1)[1] < 1).all(0)
