"""Interventions at given dates."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

KINDS = ("pulse", "step", "ramp")  # each is the running sum of the one before


def are_given(given: Any) -> bool:
    return bool(given) if isinstance(given, list | tuple) else given is not None


class Intervention(NamedTuple):
    name: str
    kind: str
    is_abrupt: bool


@dataclass(frozen=True, eq=False)
class Interventions:
    """Their regressors follow the user's. The arrays have a row for each date of an event."""

    each: tuple[Intervention, ...]
    which: np.ndarray  # into `each`
    ticks: np.ndarray
    shared: np.ndarray  # whether the date is for every series
    ids: np.ndarray  # as text, for the others

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(event.name for event in self.each)

    def take(self, rows: np.ndarray) -> Interventions:
        return Interventions(self.each, self.which[rows], self.ticks[rows], self.shared[rows], self.ids[rows])

    def followed_by(self, later: Interventions) -> Interventions:
        """`later.each` begins with our own events."""
        pairs = zip(self.columns(), later.columns(), strict=True)
        return Interventions(later.each, *map(np.concatenate, pairs))

    def dates(self) -> list[tuple[Any, ...]]:
        return list(zip(*(column.tolist() for column in self.columns()), strict=True))

    def columns(self) -> tuple[np.ndarray, ...]:
        return self.which, self.ticks, self.shared, self.ids
