"""For each series and step, a weighted mixture of members that may have any distributions."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from jarima.distributions.base import Distribution, Probabilities
from jarima.engine.arrays import namespace, special

PRECISION = 1e-7  # on the probit scale; the Newton step taken after reaching it squares the error
MOST_ITERATIONS = 100
TINY = np.finfo(float).tiny  # the neighbour of zero, since a device rounds anything smaller to zero
CELLS_AT_ONCE = 2048  # Their members fit in the second-level cache.


class MixturePart(NamedTuple):
    """Members whose distributions are of one kind."""

    distribution: Distribution  # (members, horizon)
    series: np.ndarray  # (members,) ascending rows of the mixture
    weight: np.ndarray  # (members,)


@dataclass(frozen=True)
class Mixture(Distribution):
    """A batch (series, horizon). The weights of a series sum to 1, and one without members is NaN."""

    parts: tuple[MixturePart, ...]
    shape: tuple[int, int]

    def from_normal(self, z: Any) -> np.ndarray:
        """The quantile lies between those of the members, and is searched for where they differ."""
        own = [part.distribution.from_normal(z[part.series] if np.ndim(z) else z) for part in self.parts]
        if self._members.max() <= 1:
            return self._reduced(np.fmin, own)
        low, high = self._reduced(np.fmin, own), self._reduced(np.fmax, own)
        result = np.clip(self._averaged(own), low, high)
        is_open = low < high
        has_atom = is_open & ~np.isnan(self.atom_between(low, low, high))
        has_atom |= is_open & ~np.isnan(self.atom_between(high, low, high))
        for chosen, with_atoms in ((is_open & ~has_atom, False), (has_atom, True)):
            cells = np.flatnonzero(chosen)
            for start in range(0, len(cells), CELLS_AT_ONCE):
                some = cells[start : start + CELLS_AT_ONCE]
                search = QuantileBracket(
                    *(np.broadcast_to(a, self.shape).flat[some][:, None] for a in (result, low, high, z))
                )
                result.ravel()[some] = _solved(
                    self.cells(*np.divmod(some, self.shape[1])), search, with_atoms
                )
        return result

    def at(self, x: np.ndarray) -> Probabilities:
        each = [part.distribution.at(x.take(part.series, 0)) for part in self.parts]
        cdf, density, mass = zip(*each, strict=True)
        has_mass = any(np.ndim(own) for own in mass)
        return Probabilities(
            self._averaged(cdf), self._averaged(density), self._averaged(mass) if has_mass else 0.0
        )

    def atom_between(self, x: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """A value near `x` and from `low` to `high` that may have a mass; NaN where there is none."""
        result = np.full(self.shape, np.nan)
        for distribution, series, _ in self.parts:
            if (atom := distribution.nearest_atom(x.take(series, 0))) is not None:
                inside = np.flatnonzero((atom >= low.take(series, 0)) & (atom <= high.take(series, 0)))
                member, step = np.divmod(inside, self.shape[1])
                result[series[member], step] = np.broadcast_to(atom, (len(series), self.shape[1]))[
                    member, step
                ]
        return result

    def mean(self) -> np.ndarray:
        return self._averaged([part.distribution.mean() for part in self.parts])

    def cells(self, rows: np.ndarray, columns: np.ndarray) -> "Mixture":
        parts = []
        for part, (firsts, sizes) in zip(self.parts, self._spans, strict=True):
            first, size = firsts[rows], sizes[rows]
            cell = np.repeat(np.arange(len(rows)), size)
            member = (first - np.cumsum(size) + size)[cell] + np.arange(len(cell))
            parts.append(
                MixturePart(part.distribution.cells(member, columns[cell]), cell, part.weight.take(member))
            )
        return Mixture(tuple(part for part in parts if len(part.series)), (len(rows), 1))

    @cached_property
    def _spans(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """In each part, where each series' members begin and how many there are."""
        sizes = [np.bincount(part.series, minlength=self.shape[0]) for part in self.parts]
        return [(np.cumsum(size) - size, size) for size in sizes]

    @cached_property
    def _members(self) -> np.ndarray:
        """How many each series has."""
        return sum((size for _, size in self._spans), np.zeros(self.shape[0], int))

    def _reduced(self, operation: np.ufunc, values: Any, start: float = np.nan) -> np.ndarray:
        """An array (members, horizon) for each part, combined within each series."""
        result = np.full(self.shape, start)
        for (firsts, sizes), own in zip(self._spans, values, strict=True):
            rows = slice(None) if sizes.all() else np.flatnonzero(sizes)
            own = own if len(own) == len(firsts[rows]) else operation.reduceat(own, firsts[rows])
            result[rows] = operation(result[rows], own)
        return result

    def _averaged(self, values: Any) -> np.ndarray:
        weighted = [part.weight[:, None] * own for part, own in zip(self.parts, values, strict=True)]
        result = self._reduced(np.add, weighted, 0.0)
        result[self._members == 0] = np.nan
        return result


class QuantileBracket(NamedTuple):
    """The cells whose quantiles are not yet found. Each array is (cells, 1), and NumPy's or JAX's."""

    x: Any  # the value to try next
    low: Any  # the quantile is from here to `high`
    high: Any
    z: Any  # the standard normal value of the probability


@np.errstate(all="ignore")
def _solved(mixture: Mixture, search: QuantileBracket, has_atoms: bool) -> np.ndarray:
    """Newton's method on the probit scale, with bisection wherever a step would leave the bracket.

    A value with a mass is tried before its neighbours, since no step would land on it exactly.
    """
    result, waiting = search.x[:, 0].copy(), np.arange(len(search.x))
    for _ in range(MOST_ITERATIONS):
        if not len(waiting):
            break
        x, low, high, z = search
        if has_atoms:
            atom = mixture.atom_between(x, low, high)
            # The nearest atom of a member may be outside the bracket while another of its atoms is inside.
            for end in (low, high):
                atom = np.where(np.isnan(atom), mixture.atom_between(end, low, high), atom)
            x, has_atoms = np.where(np.isnan(atom), x, atom), not np.isnan(atom).all()
        search, is_done = newton_step(QuantileBracket(x, low, high, z), mixture.at(x))
        result[waiting] = search.x[:, 0]
        if len(left := np.flatnonzero(~is_done)) < len(waiting):
            waiting, mixture = waiting[left], mixture.cells(left, 0 * left)
            search = QuantileBracket(*(array.take(left, 0) for array in search))
    return result


def newton_step(search: QuantileBracket, found: Probabilities) -> tuple[QuantileBracket, np.ndarray]:
    """The next search, given the mixture at this one's value, and where the next value is the quantile."""
    (x, low, high, z), (cdf, density, mass) = search, found
    xp, functions = namespace(x), special(x)
    probability, probit = functions.ndtr(z), functions.ndtri(xp.minimum(cdf, 1))
    is_below = cdf < probability
    newton = x + (z - probit) * xp.exp(-(probit**2) / 2) / (np.sqrt(2 * np.pi) * density)
    low = xp.where(is_below, xp.where(x == 0, TINY, xp.nextafter(x, np.inf)), low)
    high = xp.where(is_below, high, xp.where(x == 0, -TINY, xp.nextafter(x, -np.inf)))
    is_exact = ~is_below & (cdf - mass < probability)
    is_close = abs(probit - z) < PRECISION
    is_done = is_exact | is_close | ~(high - low > 1e-15 * abs(high))
    can_step = (newton >= low) & (newton <= high) & ~is_exact
    following = xp.where(can_step, newton, xp.where(is_done, xp.where(is_below, low, x), (low + high) / 2))
    return QuantileBracket(following, low, high, z), is_done
