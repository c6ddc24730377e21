"""The quantiles of a mixture, on an accelerator. `Mixture` is the definition, and finishes what this leaves.

Each series gets a row of slots for its members, so that all its cells take the same few Newton steps.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from scipy.special import ndtri

from jarima.distributions.base import Distribution, Probabilities
from jarima.distributions.mixture import Mixture, Search, newton_step
from jarima.distributions.root import FromRoots
from jarima.distributions.student_t import StudentT
from jarima.distributions.transformed import Censored, Transformed
from jarima.engine import lanes
from jarima.engine.lanes import Kernel

SLOTS = (0, 4, 16, 32, 64)  # few, because each is compiled
ITERATIONS = 6


class Member(NamedTuple):
    """A t that is taken back from roots, then from a power, and then censored. Each step may do nothing."""

    centre: Any
    scale: Any
    degrees: Any
    bend: Any = 0.0
    power: Any = np.nan
    ceiling: Any = 1.0
    floor: Any = -np.inf
    cap: Any = np.inf

    def distribution(self) -> Distribution:
        rooted = FromRoots(StudentT(self.centre, self.scale, self.degrees), self.bend)
        return Censored(Transformed(rooted, self.power, self.ceiling), self.floor, self.cap)


def quantiles(mixture: Mixture, probabilities: Sequence[float]) -> np.ndarray:
    """(probabilities, series, horizon)."""
    result, (count, horizon) = np.full((len(probabilities), *mixture.shape), np.nan), mixture.shape
    described = [(part, _as_member(part.distribution)) for part in mixture.parts]
    suited = [(_lanes_last(member), part.series, part.weight) for part, member in described if member]
    sizes = sum((np.bincount(part.series, minlength=count) for part in mixture.parts), np.zeros(count, int))
    if not suited or sizes.max() <= 1:
        return np.array([mixture.quantile(probability) for probability in probabilities])
    members, series, weight = lanes.concatenate(suited)
    order, own = np.argsort(series, kind="stable"), np.bincount(series, minlength=count)
    firsts, z = np.cumsum(own) - own, ndtri(probabilities)[:, None]
    for fewer, slots in pairwise(SLOTS):
        if len(rows := np.flatnonzero((own == sizes) & (own > fewer) & (own <= slots))):
            slot = np.arange(slots)[:, None]
            index = order[firsts[rows] + np.minimum(slot, own[rows] - 1)]  # Spare slots repeat the last.
            given = lanes.take(members, index), weight[index] * (slot < own[rows]), z.repeat(len(rows), 1)
            result[:, rows] = lanes.run(Kernel(_solved, (), True, scratch=8 * slots * horizon), *given).mT
    for found, probability in zip(result, probabilities, strict=True):
        if len(cells := np.flatnonzero(np.isnan(found) & (sizes > 0)[:, None])):
            found.ravel()[cells] = mixture.cells(*np.divmod(cells, horizon)).quantile(probability)[:, 0]
    return result


def _as_member(distribution: Distribution) -> Member | None:
    """None for a distribution of another form."""
    fields: dict[str, np.ndarray] = {}
    if isinstance(distribution, Censored):
        fields, distribution = {"floor": distribution.floor, "cap": distribution.cap}, distribution.base
    if isinstance(distribution, Transformed):
        fields |= {"power": distribution.power, "ceiling": distribution.ceiling}
        distribution = distribution.base
    if isinstance(distribution, FromRoots):
        fields["bend"], distribution = distribution.bend, distribution.base
    if not isinstance(distribution, StudentT):
        return None
    return Member(distribution.centre, distribution.scale, distribution.degrees, **fields)


def _lanes_last(member: Member) -> Member:
    centre, scale, *others = member
    return Member(centre.T, scale.T, *(np.broadcast_to(each, (len(centre), 1)).T for each in others))


def _solved(member: Member, weight: Array, z: Array) -> Array:
    """(probabilities, horizon, lanes), and NaN where the steps did not suffice. Slots are on axis 1."""
    distribution = member.distribution()

    def averaged(values: Any) -> Array:
        return (weight * values).sum(1)

    def step(_: Array, both: tuple[Search, Array]) -> tuple[Search, Array]:
        search, was_done = both
        found = Probabilities._make(map(averaged, distribution.at(search.x[:, None])))
        following, is_done = newton_step(search, found)
        return following._replace(x=jnp.where(was_done, search.x, following.x)), was_done | is_done

    def quantile(z: Array) -> Array:
        own = distribution.from_normal(z)
        low, high = own.min(1), own.max(1)
        # No step would land on a limit exactly, so it is tried first.
        start = jnp.where(high >= member.cap.min(1), high, jnp.clip(averaged(own), low, high))
        start = jnp.where(low <= member.floor.max(1), low, start)
        end, is_done = lax.fori_loop(0, ITERATIONS, step, (Search(start, low, high, z), low == high))
        return jnp.where(is_done, end.x, jnp.nan)

    return lax.map(quantile, z)
