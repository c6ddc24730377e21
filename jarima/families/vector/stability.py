"""Keeping the roots of a matrix polynomial inside the unit circle, by a map that a search can follow."""

import jax.numpy as jnp
from jax import Array, lax

from jarima.core import varma
from jarima.core.varma import matmul, transpose

SMALLEST = 0.5  # No root this small is ever bent, so its size need not be known.


def spectral_radius(stacked: Array) -> Array:
    """The size of the largest inverse root, with a gradient that is right for a complex pair too.

    Gelfand's bound takes the norm of one high power, which ripples as the angle of such a pair turns. The
    ripples are tiny, but so short that their slope is as large as the true one. So the bound is refined by
    a Rayleigh quotient, whose two Gramians are means over all the powers, and hence over all the phases.
    """
    matrix, fixed = varma.companion(stacked), lax.stop_gradient(stacked)

    def double(carry: tuple[Array, Array, Array], _: None) -> tuple[tuple[Array, Array, Array], None]:
        power, left, right = carry
        left = (left + matmul(matmul(transpose(power), left), power)) / 2
        right = (right + matmul(matmul(power, right), transpose(power))) / 2
        return (matmul(power, power), left, right), None

    eye = varma.identity(len(matrix), len(matrix), matrix)
    first = varma.companion(fixed) / jnp.maximum(varma.root_bound(fixed), SMALLEST), eye, eye
    (_, left, right), _ = lax.scan(double, first, length=varma.SQUARINGS)
    square = (matmul(left, matrix) * matmul(matrix, right)).sum((0, 1)) / (left * right).sum((0, 1))
    return jnp.sqrt(jnp.maximum(square, SMALLEST**2))


def shrinkage(stacked: Array, width: float) -> Array:
    """The factor s for which the lag j coefficients times s^j are stable, which keeps their zeros.

    It is 1 until the largest inverse root is within `width` of 1. From there the root follows a parabola
    over its limit, so that the limit is an ordinary stationary point. Far beyond, it is NaN.
    """
    root = spectral_radius(stacked) / varma.LARGEST_ROOT
    excess = jnp.maximum(root - 1 + width, 0)
    return jnp.where(excess < 4 * width, 1 - excess**2 / (4 * width * root), jnp.nan)
