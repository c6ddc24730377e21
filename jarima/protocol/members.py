"""Fitted members of one family. A series is forecast by its members, in proportion to their weights."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import jax
import numpy as np

from jarima.distributions.transform import Transform
from jarima.engine import lanes
from jarima.engine.arrays import namespace
from jarima.protocol.capabilities import Capability
from jarima.protocol.estimable import Estimable
from jarima.protocol.state import State

LARGE_GROUP = 1000
# However long the series, real shocks have heavier tails than normal ones, so a t has at most these degrees.
LIGHTEST_TAILS = 20
PATCHES = 8  # of a series, at most


class Terms(NamedTuple):
    """The coefficients as they are reported. Each array is (terms, lanes)."""

    estimates: np.ndarray  # NaN for a term that the lane does not have
    errors: np.ndarray  # NaN until they are asked for
    dropped: np.ndarray  # whether the term was asked for and left out


class Statistics(NamedTuple):
    """How well the members fit. Each array is (lanes,)."""

    loglik: np.ndarray  # in the data's units; NaN where the fit failed
    sigma2: np.ndarray
    observations: np.ndarray  # in `loglik`
    parameters: np.ndarray
    degrees: np.ndarray  # observations less coefficients, when those were estimated
    origin_error: np.ndarray  # as in `core.origins`; NaN for a model that does not measure it

    def criterion(self, name: str = "aicc") -> np.ndarray:
        """`aic`, `aicc` or `bic`; infinite where the fit failed or there are too few observations."""
        xp, k, n = namespace(self.loglik), self.parameters, self.observations
        with np.errstate(all="ignore"):
            penalties = {"aic": 2.0 * k, "aicc": 2 * k * n / xp.maximum(n - k - 1, 0), "bic": k * xp.log(n)}
            value = penalties[name] - 2 * self.loglik
        return xp.where(xp.isnan(value), np.inf, value)


class Spread(NamedTuple):
    """How the members' forecasts are limited and widened. Each array is (lanes,)."""

    floor: np.ndarray  # no forecast is below it
    cap: np.ndarray  # no forecast is above it
    student_t: np.ndarray  # whether the spread allows for sigma2 being an estimate
    tails: np.ndarray  # the most degrees of freedom of that t
    width: np.ndarray  # a factor on its scale

    @staticmethod
    def plain(count: int, xp: Any = np) -> "Spread":
        ones = xp.ones(count)
        return Spread(-np.inf * ones, np.inf * ones, ones < 0, LIGHTEST_TAILS * ones, ones)


class Patches(NamedTuple):
    """Runs of steps whose values were multiplied by a factor. Each array is (PATCHES, lanes)."""

    start: np.ndarray
    stop: np.ndarray  # an empty run is no patch
    factor: np.ndarray  # NaN makes the run a gap

    @staticmethod
    def none(count: int, xp: Any = np) -> "Patches":
        values = np.int32(0), np.int32(0), np.float64(1)
        return Patches(*(xp.broadcast_to(value, (PATCHES, count)) for value in values))

    @property
    def any(self) -> np.ndarray:
        """(lanes,) which have one."""
        return np.asarray((self.stop > self.start).any(0))

    @property
    def is_shift(self) -> np.ndarray:
        """Which bring all the steps before a level shift to the later level."""
        return (self.start == 0) & ~np.isnan(self.factor)

    def factors(self, steps: int) -> np.ndarray:
        """(steps, lanes)."""
        found, step = np.ones((steps, self.start.shape[1])), np.arange(steps)[:, None]
        for start, stop, factor in zip(*self, strict=True):
            if (stop > start).any():
                found *= np.where((step >= start) & (step < stop), factor, 1)
        return found


class Stretch(NamedTuple):
    """What of its series each member was fitted to. Each array is (lanes,)."""

    skipped: np.ndarray  # steps from the series' first observation to the first that the member used
    spike: np.ndarray  # the step, counted from there, whose value was replaced; -1 for none
    replacement: np.ndarray
    # They allow for upsets, with steps counted in the same way. Only an old pickle has none.
    patches: Patches = None  # type: ignore[assignment]

    @staticmethod
    def whole(count: int, xp: Any = np) -> "Stretch":
        spike = xp.full(count, -1, np.int32)
        return Stretch(xp.zeros(count, np.int32), spike, xp.zeros(count), Patches.none(count, xp))

    def applied(self, values: np.ndarray) -> np.ndarray:
        """`values`, (time, lanes), with the spikes replaced."""
        return namespace(values).where(
            np.arange(len(values))[:, None] == self.spike, self.replacement, values
        )


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Members:
    """Every array has a lane for each member on its last axis."""

    family: Estimable = field(metadata={"static": True})
    series: np.ndarray
    weight: np.ndarray
    component: np.ndarray  # the position in its ensemble of the model that proposed the member
    status: np.ndarray
    settings: np.ndarray
    known: np.ndarray  # as in `Series`
    stretch: Stretch
    free: np.ndarray  # the coordinates at which the search ended
    state: State
    transform: Transform
    spread: Spread
    terms: Terms
    statistics: Statistics

    def __len__(self) -> int:
        return len(self.series)

    def has(self, capability: Capability) -> bool:
        return capability in self.family.capabilities

    @property
    def joint(self) -> bool:
        """Whether each member is one variable of a system, and holds the state of the whole."""
        return self.has(Capability.SYSTEM)

    def take(self, index: np.ndarray) -> "Members":
        return lanes.take(self, np.flatnonzero(index) if index.dtype == bool else index)

    def in_order(self) -> "Members":
        """By series."""
        is_sorted = (self.series[1:] >= self.series[:-1]).all()
        return self if is_sorted else self.take(np.argsort(self.series, kind="stable"))

    def replace(self, **changes: Any) -> "Members":
        return replace(self, **changes)

    def changed(self, change: Callable[..., "Members"], static: tuple, *arguments: Any) -> "Members":
        """`change(*static, members, *arguments)` by `lanes.computed`, of all but the series and weights."""
        found = lanes.computed(change, static, self.replace(series=None, weight=None), *arguments, keep=True)
        return found.replace(series=self.series, weight=self.weight)

    def measures(self) -> "Members":
        """Only what a score needs, so that a program is not handed the states."""
        return self.replace(series=None, weight=None, known=None, stretch=None, free=None, state=None)


def tidied(groups: list[Members]) -> list[Members]:
    """Only small groups are merged, since copying large ones would cost an update a third of its time."""
    return [g for g in groups if len(g) >= LARGE_GROUP] + merged([g for g in groups if len(g) < LARGE_GROUP])


def merged(groups: Iterable[Members]) -> list[Members]:
    """One group for each family, in the order of the series."""
    by_family: dict[Estimable, list[Members]] = {}
    for group in groups:
        if len(group):
            by_family.setdefault(group.family, []).append(group)
    return [lanes.concatenate(parts).in_order() for parts in by_family.values()]


def lowest_of_each(series: np.ndarray, score: np.ndarray) -> np.ndarray:
    """The position of each series' lowest score, in the order of the series; the first wins a tie."""
    count, score = series.max(initial=-1) + 1, np.fmin(score, np.inf)
    lowest, found = np.full(count, np.inf), np.full(count, -1)
    np.minimum.at(lowest, series, score)
    winners = np.flatnonzero(score == lowest[series])[::-1]
    found[series[winners]] = winners
    return found[found >= 0]
