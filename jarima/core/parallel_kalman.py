"""The exact filter with all its time steps at once, for a device that a few series cannot fill.

Each step is a map from one prediction of the state to the next. Such maps compose associatively (Sarkka and
Garcia-Fernandez 2021), so the depth is O(log n), for O(n r^3) work in all. The state and the excess
covariance are those of `gapped`. These functions take one series, with no trailing axes.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jarima.core.chandrasekhar import Errors
from jarima.core.kalman import next_excess
from jarima.core.polynomials import advance
from jarima.core.regression import Moments


class Stretch(NamedTuple):
    """Some steps: what their values say about the state before them, and the state after, given that one."""

    transition: Array  # (r, r)
    shift: Array  # (r, columns)
    excess: Array  # (r, r)
    score: Array  # (r, columns)
    information: Array  # (r, r)


def run(
    operator: Array, shocks: Array, excess: Array, columns: Array, absorbing: Array, scored: Array
) -> tuple[tuple[Array, Array], Errors]:
    """Filter `columns`, (time, columns), from a zero state. Steps not scored have the gains `absorbing`."""
    identity = jnp.eye(len(shocks), dtype=shocks.dtype)
    first, zero = identity[0], jnp.zeros_like(identity)

    def one_step(value: Array, absorbing: Array, scored: Array) -> Stretch:
        gain, weight = jnp.where(scored, shocks / shocks[0], absorbing), scored / shocks[0]
        return Stretch(
            advance(identity - gain[:, None] * first),
            advance((gain - operator)[:, None] * value),
            next_excess(zero, shocks, gain),
            weight * first[:, None] * value,
            weight * first[:, None] * first,
        )

    nothing = jnp.zeros((len(shocks), columns.shape[1]), shocks.dtype)
    start, steps = (
        Stretch(zero, nothing, excess, nothing, zero),
        jax.vmap(one_step)(columns, absorbing, scored),
    )
    steps = jax.tree.map(lambda head, rest: jnp.concatenate([head[None], rest]), start, steps)
    so_far = lax.associative_scan(jax.vmap(_joined), steps)
    errors = Errors(columns - so_far.shift[:-1, 0], shocks[0] + so_far.excess[:-1, 0, 0], scored)
    return (so_far.shift[-1], so_far.excess[-1]), errors


def moments(errors: Errors) -> Moments:
    """As `regression.moments`, without its loop."""
    variance = jnp.where(errors.scored, errors.variance, 1)
    return Moments(
        errors.values.T @ (errors.values * (errors.scored / variance)[:, None]), jnp.log(variance).sum()
    )


def _joined(early: Stretch, late: Stretch) -> Stretch:
    identity = jnp.eye(len(early.excess), dtype=early.excess.dtype)
    shrink = jnp.linalg.inv(identity + early.excess @ late.information)
    onward, back = late.transition @ shrink, (shrink @ early.transition).T
    return Stretch(
        onward @ early.transition,
        onward @ (early.shift + early.excess @ late.score) + late.shift,
        onward @ early.excess @ late.transition.T + late.excess,
        back @ (late.score - late.information @ early.shift) + early.score,
        back @ late.information @ early.transition + early.information,
    )
