"""The public holidays that a fit knows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from jarima.data.calendars.public_holidays import Aliases


@dataclass(frozen=True, eq=False)
class Holidays:
    """Their regressors follow the user's, and come before those of interventions."""

    codes: tuple[str, ...]  # such as DE-BY; the empty code has no holidays
    regions: np.ndarray  # (series,) into `codes`
    names: tuple[str, ...] = ()  # of the regressors
    aliases: Aliases = field(default_factory=dict)  # for those that were renamed after the fit

    def take(self, series: np.ndarray | slice) -> Holidays:
        return replace(self, regions=self.regions[series])

    def followed_by(self, codes: Sequence[str], regions: np.ndarray) -> Holidays:
        """With further series, whose `regions` point into their own `codes`."""
        joined = tuple(dict.fromkeys([*self.codes, *codes]))
        moved = np.array([joined.index(code) for code in codes], np.int32)[regions]
        return replace(self, codes=joined, regions=np.concatenate([self.regions, moved]))
