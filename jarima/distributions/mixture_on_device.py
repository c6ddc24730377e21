"""The quantiles of a mixture of Student's t, on an accelerator. `Mixture` is the definition.

Each series gets a row of slots for its members, so that all its cells take the same Newton steps.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from scipy.special import ndtri

from jarima.distributions.base import Distribution, Probabilities
from jarima.distributions.mixture import MOST_ITERATIONS, Search, newton_step
from jarima.distributions.root import FromRoots
from jarima.distributions.student_t import StudentT
from jarima.distributions.transformed import Censored, Transformed
from jarima.engine import chunks, lanes, resident
from jarima.engine.lanes import Kernel, Slots

SLOTS = (0, 1, 4, *(16 * 2**k for k in range(12)))  # few, because each is compiled


class Member(NamedTuple):
    """A t that is taken back from roots, then from a power, and then censored. Each step may do nothing.

    The centre and the scale are (horizon, lanes), and the others (lanes,).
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

    def distribution(self) -> Distribution:
        rooted = FromRoots(StudentT(self.centre, self.scale, self.degrees), self.bend)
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
            kernel = Kernel(_solved, (), True, scratch=8 * slots * len(members.centre), fuses=False)
            solved = lanes.run(kernel, own, counts, np.broadcast_to(z, (len(z), len(rows))), keep=True)
            found.append((rows, resident.applied(_by_series, (chunks.rounded(len(rows)),), solved.stored)))
    return found


def _by_series(count: int, quantiles: Array) -> Array:
    return quantiles[..., :count].mT


def _solved(member: Member, count: Array, z: Array) -> Array:
    """(probabilities, horizon, lanes). Slots are on the axis before the lanes, unless there are none."""
    distribution = member.distribution()
    if member.weight.size == count.size:
        return jnp.stack([distribution.from_normal(each) for each in z]).reshape(len(z), -1, len(count))
    weight = member.weight * (jnp.arange(len(member.weight))[:, None] < count)

    def averaged(values: Any) -> Array:
        return (weight * values).sum(1)

    def quantile(z: Array) -> Array:
        own = distribution.from_normal(z)
        atoms = jnp.where(member.scale == 0, own, jnp.nan), member.floor, member.cap

        def step(now: tuple[Search, Array, Array]) -> tuple[Search, Array, Array]:
            search, was_done, steps = now
            # A value with a mass is tried before its neighbours, since no step would land on it exactly.
            x, low, high = search.x, search.low[:, None], search.high[:, None]
            for atom in atoms:
                inside = jnp.where((atom >= low) & (atom <= high), atom, jnp.inf).min(1)
                x = jnp.where(inside < jnp.inf, inside, x)
            found = Probabilities._make(map(averaged, distribution.at(x[:, None])))
            following, is_done = newton_step(search._replace(x=x), found)
            return (
                following._replace(x=jnp.where(was_done, search.x, following.x)),
                was_done | is_done,
                steps + 1,
            )

        low, high = own.min(1), own.max(1)
        start = Search(jnp.clip(averaged(own), low, high), low, high, z), ~(low < high), jnp.array(0)
        return lax.while_loop(lambda now: ~now[1].all() & (now[2] < MOST_ITERATIONS), step, start)[0].x

    return lax.map(quantile, z)
