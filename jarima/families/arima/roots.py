"""Where the roots of 1 + c[0] z + c[1] z^2 + ... lie, for coefficients (order, lanes)."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jarima.core.constraints import stepped_down
from jarima.engine.arrays import namespace

ABERTH_STEPS = 40  # A simple root takes about ten, and each gains half a digit of a double one.


def outside(coefficients: np.ndarray, radius: float = 1.0) -> np.ndarray:
    """Whether every root is beyond `radius`, by the Schur-Cohn test."""
    scaled = coefficients * radius ** np.arange(1, len(coefficients) + 1)[:, None]
    with np.errstate(all="ignore"):
        return (abs(stepped_down(namespace(scaled), -scaled)) < 1).all(0)


def inverse_roots(coefficients: np.ndarray) -> np.ndarray:
    """(lanes, order)."""
    companion = np.tile(np.eye(len(coefficients), k=-1), (coefficients.shape[1], 1, 1))
    companion[:, :1] = -coefficients.T[:, None]
    return np.linalg.eigvals(companion)


def reflected(coefficients: Any) -> Any:
    """The polynomial with its inner roots mirrored in the unit circle: the same spectrum, rescaled."""
    xp = namespace(coefficients)
    is_mirrored = ~outside(coefficients) & xp.isfinite(coefficients).all(0)
    if not len(coefficients):
        return coefficients
    if xp is not np:
        return jnp.where(is_mirrored, _reflected_by_iteration(jnp.asarray(coefficients)), coefficients)
    result = coefficients.copy()
    result[:, is_mirrored] = _with_roots(_mirrored(inverse_roots(coefficients[:, is_mirrored]).T))
    return result


def _mirrored(inverse: Any) -> Any:
    return inverse / namespace(inverse).maximum(abs(inverse), 1) ** 2


def _with_roots(inverse: Any) -> Any:
    """The coefficients of the polynomial with these inverse roots."""
    terms = [1 + 0 * inverse[0]]
    for root in inverse:
        terms = [own - root * before for own, before in zip([*terms, 0], [0, *terms], strict=True)]
    return namespace(inverse).stack(terms[1:]).real


def _reflected_by_iteration(coefficients: Array) -> Array:
    """By Aberth's (1973) method, since a GPU has no quick eigenvalues of general matrices.

    Where it fails the polynomial is left as it is, which has the same likelihood and forecasts.
    """
    order, power = len(coefficients), np.arange(1, len(coefficients) + 1)[:, None]
    if order == 1:
        return 1 / coefficients
    degree, radius = (power * (coefficients != 0)).max(0), (abs(coefficients) ** (1 / power)).max(0)
    is_root = power <= degree  # The other inverse roots are zero.

    def step(_: Array, z: Array) -> Array:
        value, slope = jnp.ones_like(z), jnp.zeros_like(z)
        for coefficient in coefficients:
            value, slope = value * z + coefficient, slope * z + value
        repulsion = jnp.where(np.eye(order, dtype=bool)[..., None], 0, 1 / (z[:, None] - z)).sum(1)
        move = value / (slope - value * repulsion)
        return jnp.where(is_root & jnp.isfinite(move), z - move, z)

    start = is_root * radius * jnp.exp(1j * (2 * np.pi * power / degree + 0.4))
    found = lax.fori_loop(0, ABERTH_STEPS, step, start)
    error = abs(_with_roots(found) - coefficients).max(0)
    return jnp.where(error < 1e-6 * abs(coefficients).max(0), _with_roots(_mirrored(found)), coefficients)
