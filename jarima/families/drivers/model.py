"""What the models `direct` and `counts` share."""

from dataclasses import dataclass, fields, replace

import numpy as np

from jarima.checks import switch
from jarima.data.panel import Panel
from jarima.distributions import transform
from jarima.engine import lanes, resident
from jarima.engine.minimise import Optimiser
from jarima.families.drivers import calendar, design, hidden_cycles
from jarima.families.drivers.family import DriverFamily, settings_of
from jarima.families.drivers.lone_zeros import without_lone_zeros
from jarima.families.grammar import written_call
from jarima.protocol.estimation import Estimated, estimate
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
    def _estimated(
        family: DriverFamily, series: Series, index: np.ndarray, optimiser: Optimiser
    ) -> list[Members]:
        """A series whose errors hold a cycle is fitted again with it, and keeps the better of its fits."""

        def fitted(family: DriverFamily, index: np.ndarray, settings: np.ndarray) -> Estimated:
            # Every member has room for a prior, so that those which a pool fits again can join the others.
            prior = np.broadcast_to(0.0, (len(design.layout(family.calendar).block), len(series)))
            return estimate(family, replace(series, known=prior), index, settings, optimiser)

        plain, predictions = fitted(family, index, np.zeros(0, np.int16))
        if family.calendar.week and not family.calendar.periods:
            return [plain]  # The caller asked for no season.
        values = lanes.computed(_on_scale, (), *lanes.take((series.values, series.power), index), keep=True)
        periods = hidden_cycles.periods(family.calendar, values, predictions)
        if not len(some := np.flatnonzero(periods)):
            return [plain]
        cyclic = replace(family, calendar=replace(family.calendar, finds_cycle=True))
        again = fitted(cyclic, index[some], settings_of(periods[some])).members
        before, after = (resident.fetched(x.statistics).criterion() for x in (plain.take(some), again))
        stays = np.ones(len(plain), bool)
        stays[some] = after >= before
        return [group for group in (plain.take(stays), again.take(after < before)) if len(group)]


def _on_scale(values: np.ndarray, power: np.ndarray) -> np.ndarray:
    return transform.forward(values, power)
