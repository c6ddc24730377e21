"""The quantiles of a mixture of Student's t, on an accelerator. `Mixture` is the definition.

Each series gets a row of slots for its members, and each of its leads a thread. Loops go through the
probabilities and the members one at a time, which keeps a GPU's kernel short.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from scipy.special import ndtri

from jarima.core.loops import row
from jarima.distributions.base import Distribution, Probabilities
from jarima.distributions.mixture import MOST_ITERATIONS, QuantileBracket, newton_step
from jarima.distributions.student_t import StudentT, TwoPieceT
from jarima.distributions.transformed import Censored, FromRoots, Transformed
from jarima.engine import chunks, lanes, resident
from jarima.engine.lanes import Kernel, Slots

SLOTS = (0, 1, 4, *(16 * 2**k for k in range(12)))  # few, because each is compiled


class Member(NamedTuple):
    """A t that is taken back from roots, then from a power, and then censored. Each step may do nothing.

    The centre, the scale and `lower` are (horizon, lanes), and the others (lanes,).
    """

    centre: Any
    scale: Any
    degrees: Any
    bend: Any
    power: Any
    ceiling: Any
    floor: Any
    cap: Any
    weight: Any
    lower: Any = None  # as in `TwoPieceT`; None if every member is symmetric

    def distribution(self) -> Distribution:
        given = self.centre, self.scale, self.degrees
        rooted = FromRoots(
            StudentT(*given) if self.lower is None else TwoPieceT(*given, self.lower), self.bend
        )
        return Censored(Transformed(rooted, self.power, self.ceiling), self.floor, self.cap)


def quantiles(
    members: Member, series: np.ndarray, probabilities: Sequence[float]
) -> list[tuple[np.ndarray, Array]]:
    """The series that own the members, some at a time, with their quantiles on the device.

    Those are (probabilities, series, horizon), and may have spare series at the end.
    """
    owned, z, found = Slots.of(series), ndtri(probabilities)[:, None], []
    for fewer, slots in pairwise(SLOTS):
        if fewer < owned.counts.max() and len(
            rows := np.flatnonzero((owned.counts > fewer) & (owned.counts <= slots))
        ):
            if slots == 1 and len(rows) == len(series) and (series == rows).all():
                own, counts = members, np.broadcast_to(1, len(rows))
            else:
                own, counts = lanes.take(members, owned.lanes(rows, slots)), owned.counts[rows]
            scratch = len(members.centre) * (len(z) + slots * len(members) * (slots > 1))
            kernel = Kernel(_solved, (), True, scratch, fuses=False, by_threads=slots == 1)
            solved = lanes.run(kernel, own, counts, np.broadcast_to(z, (len(z), len(rows))), keep=True)
            found.append((rows, resident.applied(_by_series, (chunks.rounded(len(rows)),), solved.stored)))
    return found


def _by_series(count: int, quantiles: Array) -> Array:
    return quantiles[..., :count].mT


def _solved(member: Member, count: Array, z: Array) -> Array:
    """(probabilities, horizon, lanes). Slots are on the axis before the lanes, unless there are none."""
    if member.weight.size == count.size:
        distribution = member.distribution()
        return jnp.reshape(jax.vmap(distribution.from_normal)(z), (len(z), -1, len(count)))
    horizon = len(member.centre)

    def by_lead(array: Array) -> Array:
        return (
            jnp.moveaxis(array, 0, 1).reshape(array.shape[1], -1)
            if array.ndim == 3
            else jnp.tile(array, horizon)
        )

    found = lanes.spread(Kernel(_of_one_lead, (), True), *jax.tree.map(by_lead, (member, count, z)))
    return found.reshape(len(z), horizon, -1)


def _of_one_lead(members: Member, count: Array, z: Array) -> Array:
    def cell(_: None, position: Array) -> tuple[None, Array]:
        return None, _quantile(members, count, row(z, position))

    return lax.scan(cell, None, jnp.arange(len(z)))[1]


def _quantile(members: Member, count: Array, z: Array) -> Array:
    """Of one lead, so every array of `members` is (slots, lanes)."""

    def over_members(include: Callable[[Any, Member], Any], start: Any, is_needed: Any = True) -> Any:
        def step(slot: Array, sofar: Any) -> Any:
            member = jax.tree.map(lambda x: row(x, slot), members)
            return include(sofar, member._replace(weight=member.weight * (slot < count)))

        return lax.fori_loop(0, (count * is_needed).max(), step, start)

    def with_own_quantile(sofar: tuple[Array, ...], member: Member) -> tuple[Array, ...]:
        (mean, low, high, floor, cap), own = sofar, member.distribution().from_normal(z)
        floor = jnp.maximum(floor, jnp.where(member.scale == 0, jnp.inf, member.floor))
        ends = jnp.minimum(low, own), jnp.maximum(high, own)
        return mean + member.weight * own, *ends, floor, jnp.minimum(cap, member.cap)

    def step(now: tuple[QuantileBracket, Array, Array]) -> tuple[QuantileBracket, Array, Array]:
        search, was_done, steps = now

        def with_atoms(lowest: Array, member: Member) -> Array:
            certain = jnp.where(member.scale == 0, member.distribution().from_normal(z), jnp.nan)
            atoms = jnp.stack([certain, member.floor, member.cap])
            return jnp.where(
                (atoms >= search.low) & (atoms <= search.high), jnp.minimum(atoms, lowest), lowest
            )

        # A value with a mass is tried before its neighbours, since no step would land on it exactly.
        x, may_have_atom = search.x, (floor >= search.low) | (cap <= search.high)
        for atom in over_members(with_atoms, jnp.full((3, len(z)), jnp.inf), may_have_atom):
            x = jnp.where(atom < jnp.inf, atom, x)

        def with_probabilities(sofar: Probabilities, member: Member) -> Probabilities:
            return Probabilities(
                *(a + member.weight * b for a, b in zip(sofar, member.distribution().at(x), strict=True))
            )

        following, is_done = newton_step(
            search._replace(x=x), over_members(with_probabilities, Probabilities._make([zero] * 3))
        )
        return following._replace(x=jnp.where(was_done, search.x, following.x)), was_done | is_done, steps + 1

    zero = jnp.zeros_like(z)
    up, down = zero + jnp.inf, zero - jnp.inf
    mean, low, high, floor, cap = over_members(with_own_quantile, (zero, up, down, down, up))
    start = QuantileBracket(jnp.clip(mean, low, high), low, high, z), ~(low < high), jnp.array(0)
    return lax.while_loop(lambda now: ~now[1].all() & (now[2] < MOST_ITERATIONS), step, start)[0].x
