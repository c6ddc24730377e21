"""Fitted members of one family. A series is forecast by its members, in proportion to their weights."""

from dataclasses import dataclass, field, replace
from typing import Any

import jax
import numpy as np

from jarima.engine import lanes
from jarima.models.protocol import Family, State

LARGE_GROUP = 1000


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Members:
    """Every array has a lane for each member on its last axis."""

    family: Family = field(metadata={"static": True})
    series: np.ndarray
    settings: np.ndarray
    known: np.ndarray  # as in `Series`
    power: np.ndarray  # of the transform; NaN for none
    ceiling: np.ndarray  # above which the transform's inverse is a straight line
    floor: np.ndarray  # no forecast is below it
    weight: np.ndarray
    widened: np.ndarray  # whether the spread allows for sigma2 being an estimate, by Student's t
    free: np.ndarray
    state: State
    estimates: np.ndarray
    errors: np.ndarray  # of the estimates; NaN until they are asked for
    dropped: np.ndarray
    loglik: np.ndarray  # in the data's units; NaN where the fit failed
    sigma2: np.ndarray
    count: np.ndarray  # observations in `loglik`
    parameters: np.ndarray
    degrees: np.ndarray  # observations less coefficients, when they were estimated
    status: np.ndarray

    def __len__(self) -> int:
        return len(self.series)

    def take(self, index: np.ndarray) -> "Members":
        return lanes.take(self, np.flatnonzero(index) if index.dtype == bool else index)

    def replace(self, **changes: Any) -> "Members":
        return replace(self, **changes)

    def criterion(self, name: str = "aicc") -> np.ndarray:
        """`aic`, `aicc` or `bic`; infinite where the fit failed or there are too few observations."""
        k, n = self.parameters, self.count
        with np.errstate(all="ignore"):
            penalty = {"aic": 2.0 * k, "aicc": 2 * k * n / np.maximum(n - k - 1, 0), "bic": k * np.log(n)}[
                name
            ]
            value = penalty - 2 * self.loglik
        return np.where(np.isnan(value), np.inf, value)


def tidied(groups: list[Members]) -> list[Members]:
    """Only small groups are merged, since copying large ones would cost an update a third of its time."""
    return [g for g in groups if len(g) >= LARGE_GROUP] + merged([g for g in groups if len(g) < LARGE_GROUP])


def merged(groups: list[Members]) -> list[Members]:
    """One group for each family, in the order of the series."""
    by_family: dict[Family, list[Members]] = {}
    for group in groups:
        if len(group):
            by_family.setdefault(group.family, []).append(group)
    joined = [lanes.concatenate(parts) for parts in by_family.values()]
    return [
        g if (np.diff(g.series) >= 0).all() else g.take(np.argsort(g.series, kind="stable")) for g in joined
    ]


def lowest_of_each(series: np.ndarray, score: np.ndarray) -> np.ndarray:
    """The position of each series' lowest score, in the order of the series; the first wins a tie."""
    order = np.lexsort((score, series))
    return order[np.diff(series[order], prepend=-1) > 0]
