"""Ridge regression in which each block of columns gets the penalty that the data support (MacKay 1992)."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jarima.core import cholesky
from jarima.core.reductions import summed

LIGHTEST, HEAVIEST = 1e-6, 1e9  # penalties, for columns of about unit size
# A block is charged for this many columns more than it has. A lone column then needs a t of 1.4, not of 1.
COMPLEXITY_CHARGE = 1.0
LEAST_NOISE = 1e-14


class Ridge(NamedTuple):
    coefficients: Array  # (columns,)
    root: Array  # (columns, columns); the coefficients' covariance is noise * root.T @ root
    noise: Array  # the variance of an error of weight 1
    used: Array  # (columns,) the share of each coefficient that the data decide; the rest is the penalty's
    penalties: Array  # (blocks,) for the next fit


def unfitted(blocks: np.ndarray) -> Ridge:
    """Where `refitted` begins. `blocks` numbers the block of each column, from zero."""
    size, zero = len(blocks), jnp.zeros(())
    return Ridge(
        jnp.zeros(size), jnp.zeros((size, size)), zero, jnp.zeros(size), jnp.ones(blocks.max(initial=-1) + 1)
    )


def refitted(
    fit: Ridge,
    columns: Array,
    weight: Array,
    blocks: np.ndarray,
    count: Array,
    rounds: int,
    complexity_charge: float | np.ndarray | Array = COMPLEXITY_CHARGE,
) -> Ridge:
    """The last row of `columns`, (1 + columns, steps), on the others. `count` is the effective steps."""
    scaled = columns * jnp.sqrt(weight)
    products = scaled @ scaled.T
    gram, target, squares = products[:-1, :-1], products[:-1, -1], products[-1, -1]
    member = 1.0 * (blocks == np.arange(len(fit.penalties))[:, None])
    sizes, identity = member.sum(1), np.eye(len(blocks))

    def step(_: Array, fit: Ridge) -> Ridge:
        penalty = fit.penalties[blocks]
        root = cholesky.inverse_factor(gram + identity * penalty)
        beta = (root @ target) @ root
        each = jnp.maximum(1 - penalty * summed(root**2, 0), 0)
        used = member @ each
        left = squares - summed(beta * (target + penalty * beta))
        noise = jnp.maximum(left / jnp.maximum(count - used.sum(), count / 4), LEAST_NOISE)
        # The charge fades as the data take over, so that a plain effect is not shrunk for it.
        charge = 1 + complexity_charge / sizes * (1 - used / sizes)
        penalties = charge * (used + 1e-12) * noise / (member @ beta**2 + 1e-30)
        return Ridge(beta, root, noise, each, jnp.clip(penalties, LIGHTEST, HEAVIEST))

    return lax.fori_loop(0, rounds, step, fit) if len(blocks) else fit
