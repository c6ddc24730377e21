"""The exact filter with all its time steps at once, for a device that a few series cannot fill.

Each step is a map from one prediction of the state to the next. Such maps compose associatively (Sarkka and
Garcia-Fernandez 2021), so the depth is O(log n), for O(n r^3) work in all. The state and the excess
covariance are those of `kalman`. These functions take one series, with no trailing axes.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jarima.core.chandrasekhar import Errors
from jarima.core.kalman import next_excess
from jarima.core.polynomials import advance
from jarima.core.regression import Moments


class ScanElement(NamedTuple):
    """A run of steps: what its values say of the state before it, and the state after, given that one."""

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

    def one_step(value: Array, absorbing: Array, scored: Array) -> ScanElement:
        gain, weight = jnp.where(scored, shocks / shocks[0], absorbing), scored / shocks[0]
        return ScanElement(
            advance(identity - gain[:, None] * first),
            advance((gain - operator)[:, None] * value),
            next_excess(zero, shocks, gain),
            weight * first[:, None] * value,
            weight * first[:, None] * first,
        )

    zero_columns = jnp.zeros((len(shocks), columns.shape[1]), shocks.dtype)
    start = ScanElement(zero, zero_columns, excess, zero_columns, zero)
    steps = jax.vmap(one_step)(columns, absorbing, scored)
    steps = jax.tree.map(lambda head, rest: jnp.concatenate([head[None], rest]), start, steps)
    prefixes = lax.associative_scan(jax.vmap(_compose), steps)
    errors = Errors(columns - prefixes.shift[:-1, 0], shocks[0] + prefixes.excess[:-1, 0, 0], scored)
    return (prefixes.shift[-1], prefixes.excess[-1]), errors


def moments(errors: Errors) -> Moments:
    """The same sums as `regression.moments` gives, computed without its loop."""
    variance = jnp.where(errors.scored, errors.variance, 1)
    return Moments(
        errors.values.T @ (errors.values * (errors.scored / variance)[:, None]), jnp.log(variance).sum()
    )


def _compose(early: ScanElement, late: ScanElement) -> ScanElement:
    identity = jnp.eye(len(early.excess), dtype=early.excess.dtype)
    shrink = jnp.linalg.inv(identity + early.excess @ late.information)
    forward, backward = late.transition @ shrink, (shrink @ early.transition).T
    return ScanElement(
        forward @ early.transition,
        forward @ (early.shift + early.excess @ late.score) + late.shift,
        forward @ early.excess @ late.transition.T + late.excess,
        backward @ (late.score - late.information @ early.shift) + early.score,
        backward @ late.information @ early.transition + early.information,
    )
