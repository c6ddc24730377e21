"""What the models `direct` and `counts` share."""

from dataclasses import dataclass, field, replace

import numpy as np

from jarima.data.panel import Panel
from jarima.distributions import transform
from jarima.engine import lanes, resident
from jarima.engine.minimise import Optimiser
from jarima.families.drivers import calendar, design, hidden_cycles, lent_effects, lent_shapes
from jarima.families.drivers.calendar import SIGNS, DriverCalendar
from jarima.families.drivers.dates import week_after
from jarima.families.drivers.family import DriverFamily, settings_of
from jarima.families.drivers.lent_effects import Lent
from jarima.families.drivers.lone_zeros import without_lone_zeros
from jarima.families.grammar import options_of, written_call
from jarima.protocol.estimation import Estimated, estimate
from jarima.protocol.members import Members
from jarima.protocol.model import Model, PanelFitter
from jarima.protocol.series import Series
from jarima.protocol.shared import Shared, named
from jarima.validation.checks import switch

LENDERS = 256  # series that lend their seasonal shapes


@dataclass(frozen=True, kw_only=True)
class DriverModel(Model):
    pool: bool = False
    shared: Shared | None = field(default=None, repr=False)  # what the pool lends

    def __post_init__(self) -> None:
        for name in options_of(self):
            switch(name, getattr(self, name))

    @property
    def pools(self) -> bool:
        return self.pool

    @property
    def trains(self) -> bool:
        return self.pool

    def trained(self, sample: Panel, fit: PanelFitter) -> Model:
        if not self.pool:
            return self
        lent = named("lent", lent_effects.learnt(sample)[0])
        return replace(self, shared=Shared(lent | self.lent_shapes(sample, fit)))

    def untrained(self) -> Model:
        return replace(self, shared=None)

    def lent_shapes(self, sample: Panel, fit: PanelFitter) -> dict[str, np.ndarray]:
        """From the sample's first series, each fitted alone."""
        own = DriverCalendar.of_panel(sample)
        alone = fit(replace(self, pool=False, shared=None), sample.take(np.arange(min(len(sample), LENDERS))))
        return named(
            "waves", {"frequencies": design.frequencies(own), "shapes": lent_shapes.learnt(own, alone.groups)}
        )

    @property
    def regressor_kinds(self) -> frozenset[str]:
        return frozenset(SIGNS)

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
        return written_call(type(self).__name__.lower(), self, (), options_of(self))

    def _estimated(
        self, family: DriverFamily, series: Series, index: np.ndarray, optimiser: Optimiser
    ) -> list[Members]:
        """A series whose errors hold a cycle is fitted again with it, and keeps the better of its fits."""

        def fitted(family: DriverFamily, index: np.ndarray, settings: np.ndarray) -> Estimated:
            prior = self._prior(family.calendar, series)
            return estimate(family, replace(series, known=prior), index, settings, optimiser)

        if self.shared is not None:
            relative = tuple(self.shared["lent.is_relative"].tolist())
            family = replace(family, calendar=replace(family.calendar, relative=relative))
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

    def _prior(self, calendar: DriverCalendar, series: Series) -> np.ndarray:
        """(columns, series) that the coefficients are shrunk towards, as shares of the level."""
        layout = design.layout(calendar)
        if self.shared is None:
            return np.broadcast_to(0.0, (len(layout.block), len(series)))
        prior, waves = np.zeros((len(layout.block), len(series))), self.shared.section("waves")
        if waves and np.array_equal(waves["frequencies"], design.frequencies(calendar)):
            own = lent_shapes.lent(waves["shapes"], calendar, week_after(series.first_week, series.length))
            prior[: len(own)] = own
        effects = Lent(self.shared.section("lent"), series.static, len(series), calendar.kinds).effects
        prior[np.flatnonzero(layout.is_line)[: len(effects)]] = effects
        return prior


def _on_scale(values: np.ndarray, power: np.ndarray) -> np.ndarray:
    return transform.forward(values, power)
