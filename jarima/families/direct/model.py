"""The model `direct`."""

from dataclasses import dataclass

import numpy as np

from jarima.data.panel import Panel
from jarima.engine import lanes
from jarima.engine.arrays import namespace
from jarima.engine.minimise import Optimiser
from jarima.families.direct.family import DirectFamily
from jarima.families.drivers.calendar import DriverCalendar, history
from jarima.families.drivers.earlier_weeks import with_earlier_weeks
from jarima.families.drivers.model import DriverModel
from jarima.protocol.members import Members
from jarima.protocol.model import GUARDED_STEPS
from jarima.protocol.series import Series


@dataclass(frozen=True, kw_only=True)
class Direct(DriverModel):
    """A shrunk, robust regression on the calendar, the regressors and running means, forecast lead by lead.

    Parameters
    ----------
    pool
        Whether seasonal shapes and regressors' effects lean towards those of the batch's other series.
    negative
        Whether a series that has never been negative may get a negative forecast.
    shared
        What was learnt from a batch. A fit sets it, so leave it out.

    Examples
    --------
    >>> from jarima import models
    >>> models.Direct(negative=True).spec()
    'direct(negative=true)'
    """

    negative: bool = False

    def prepared(self, panel: Panel) -> Panel:
        return with_earlier_weeks(super().prepared(panel), history(panel.season, panel.longer_seasons))

    @property
    def regressor_kinds(self) -> frozenset[str]:
        return super().regressor_kinds | {"past"}

    def guarded_steps(self, series: Series) -> int:
        return GUARDED_STEPS

    def fit(self, series: Series, optimiser: Optimiser) -> list[Members]:
        family = DirectFamily(DriverCalendar.of(series))
        groups = self._estimated(family, series, np.arange(len(series)), optimiser)
        if self.negative:
            return groups
        floor = lanes.computed_in_place(_floor, series.values, keep=True)
        floors = [floor] if len(groups) == 1 else [lanes.take(floor, group.series) for group in groups]
        return [g.replace(spread=g.spread._replace(floor=own)) for g, own in zip(groups, floors, strict=True)]


def _floor(values: np.ndarray) -> np.ndarray:
    return namespace(values).where((values < 0).any(0), -np.inf, 0.0)
