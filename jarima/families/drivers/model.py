"""What the models `direct` and `counts` share."""

from dataclasses import dataclass, fields, replace

import numpy as np

from jarima.checks import switch
from jarima.data.panel import Panel
from jarima.engine.minimise import Optimiser
from jarima.families.drivers import calendar, design
from jarima.families.drivers.family import DriverFamily
from jarima.families.drivers.lone_zeros import without_lone_zeros
from jarima.families.grammar import written_call
from jarima.protocol.estimation import estimate
from jarima.protocol.members import Members
from jarima.protocol.model import Model
from jarima.protocol.series import Series


@dataclass(frozen=True, kw_only=True)
class DriverModel(Model):
    pool: bool = False

    def __post_init__(self) -> None:
        for field in fields(self):
            switch(field.name, getattr(self, field.name))

    @property
    def pools(self) -> bool:
        return self.pool

    @property
    def keeps_structure(self) -> bool:
        return False  # A refit has nothing to start from, and moves the history on.

    @property
    def lanes_each(self) -> int:
        return 4

    @property
    def stays_on_device(self) -> bool:
        return True

    def history(self, panel: Panel) -> int | None:
        return calendar.history(panel.season, panel.longer_seasons)

    def prepared(self, panel: Panel) -> Panel:
        return without_lone_zeros(panel)

    def spec(self) -> str:
        return written_call(type(self).__name__.lower(), self, (), [field.name for field in fields(self)])

    @staticmethod
    def _estimated(family: DriverFamily, series: Series, index: np.ndarray, optimiser: Optimiser) -> Members:
        # Every member has room for a prior, so that those which a pool fits again can join the others.
        series = replace(
            series, known=np.broadcast_to(0.0, (len(design.layout(family.calendar).block), len(series)))
        )
        return estimate(family, series, index, np.zeros(0, np.int16), optimiser).members
