"""The stationary start of an ARMA filter, in O(r^2) with no linear solve. Shocks have variance 1."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jarima.core.polynomials import Factored, advance, delay, one, resize

# The gradient of such a step needs only its carry, which halves what the loops write to memory.
_recomputed = partial(jax.checkpoint, prevent_cse=False)


class _StepDownState(NamedTuple):
    poly: Array  # (size,) the AR polynomial at the present degree
    reverse: Array  # (size,) its reversal
    rest: Array  # (size,) what is left of the right-hand side, the highest lag first


class _Reduction(NamedTuple):
    """What stepping down by one degree leaves for the step back up."""

    reflection: Array  # the reflection coefficient
    gain: Array  # 1 / (1 - reflection²)
    top: Array  # the right-hand side's coefficient at that degree


def ma_covariances(ma: Factored, size: int) -> Array:
    """Autocovariances of the moving average alone, from lag 0. `size` must exceed its degree."""
    return ma.times(ma.expanded(size), direction=-1)


def causal_part(ar: Factored, ma: Factored) -> Array:
    """The h with h(B) / ar(B) = gamma_0 / 2 + gamma_1 B + gamma_2 B^2 + ..., for autocovariances gamma.

    It solves h(B) ar(1/B) + h(1/B) ar(B) = ma(B) ma(1/B), by stepping `ar` down to degree 0 and the
    solution back up (Tunnicliffe Wilson 1979). The loops carry each polynomial and its reversal, so
    that a step is a shift and never an index that depends on the degree.
    """
    size = max(ar.degree, ma.degree) + 1
    right = ma_covariances(ma, size)
    unit = one(size, right)
    if ar.degree == 0:
        return right - unit * right[0] / 2

    @_recomputed
    def step_down(carry: _StepDownState, _: None) -> tuple[_StepDownState, _Reduction]:
        poly, reverse, rest = carry
        reflection, top = reverse[0], rest[0]
        gain = 1 / (1 - reflection**2)
        lower = (poly - reflection * reverse) * gain
        reverse = advance(reverse - reflection * poly) * gain
        return _StepDownState(lower, reverse, advance(rest - top * lower)), _Reduction(reflection, gain, top)

    @_recomputed
    def step_up(
        carry: tuple[Array, Array], level: tuple[_Reduction, Array]
    ) -> tuple[tuple[Array, Array], None]:
        (reflection, gain, top), position = level
        poly, reverse = carry[0] + top * position, delay(carry[1], 1) + top * unit
        return ((poly - reflection * reverse) * gain, (reverse - reflection * poly) * gain), None

    full = ar.expanded(size)
    last, reductions = lax.scan(step_down, _StepDownState(full, full[::-1], right[::-1]), length=size - 1)
    positions = jnp.eye(size, dtype=full.dtype)[:0:-1].reshape(size - 1, size, *[1] * (full.ndim - 1))
    lowest = resize(last.rest[:1] / 2, size)
    (solution, _), _ = lax.scan(step_up, (lowest, lowest), (reductions, positions), reverse=True)
    return solution
