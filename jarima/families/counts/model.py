"""The model `counts`."""

from dataclasses import dataclass, replace

import numpy as np

from jarima.data.panel import Panel
from jarima.engine import lanes
from jarima.engine.arrays import namespace
from jarima.engine.minimise import Optimiser
from jarima.families.counts.family import CountFamily
from jarima.families.direct.model import Direct
from jarima.families.drivers import calendar
from jarima.families.drivers.model import DriverModel
from jarima.protocol.members import Members
from jarima.protocol.series import Series
from jarima.protocol.status import Status

LARGEST_COUNT = 2**52


@dataclass(frozen=True, kw_only=True)
class Counts(DriverModel):
    """Negative binomial counts around a changing level, with seasons and regressors. Quantiles are whole.

    Zeros before the first sale are left out. A series with other values than counts is given to `direct`.

    Parameters
    ----------
    pool
        Whether seasonal shapes and regressors' effects lean towards those of the batch's other series.
    shared
        What was learnt from a batch. A fit sets it, so leave it out.

    Examples
    --------
    >>> from jarima import models
    >>> models.Counts(pool=True).spec()
    'counts(pool=true)'
    """

    def history(self, panel: Panel) -> int | None:
        return max(calendar.history(panel.season, panel.longer_seasons) // 2, 512)

    def fit(self, series: Series, optimiser: Optimiser) -> list[Members]:
        groups, is_whole = [], lanes.computed_in_place(are_counts, series.values)
        if len(index := np.flatnonzero(is_whole)):
            # Counts have a scale of their own, so a transform has nothing to add.
            plain = replace(series, power=np.full(len(series), np.nan))
            groups += self._estimated(
                CountFamily(calendar.DriverCalendar.of(series)), plain, index, optimiser
            )
        if len(rest := np.flatnonzero(~is_whole)):
            others = Direct(shared=self.shared).fit(lanes.take(series, rest), optimiser)
            groups += [g.replace(series=rest[g.series], status=g.status | Status.NOT_COUNTS) for g in others]
        return groups


def are_counts(values: np.ndarray) -> np.ndarray:
    """(lanes,) for values (steps, lanes)."""
    # A gap fails every comparison, and only a fraction is above its floor.
    is_fraction = values > namespace(values).floor(values)
    return ~((values < 0) | (values > LARGEST_COUNT) | is_fraction).any(0)
