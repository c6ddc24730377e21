"""ARIMA as a family of the model protocol."""

from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, cast

import numpy as np
from jax import Array

from jarima.engine.arrays import namespace
from jarima.families.arima import choices, in_parallel, objectives, recursions, roots, rules
from jarima.families.arima.filling import filled
from jarima.families.arima.preparation import ArimaLossData, prepare
from jarima.families.arima.shape import ArimaShape, Orders
from jarima.families.arima.starts import starts
from jarima.families.arima.state import ArimaState
from jarima.protocol.capabilities import Capability
from jarima.protocol.members import Members
from jarima.protocol.model import Family
from jarima.protocol.records import Filtered, Prepared, Steps
from jarima.protocol.series import Series


@dataclass(frozen=True)
class ArimaFamily(ArimaShape, Family):
    """Its settings are `Orders`."""

    # Only `ConstrainedArimaFamily` estimates by these, but every ARIMA is labelled and saved with them.
    method: str = "ml"
    fixed: rules.Fixed = ()

    constrained: ClassVar[bool] = False
    state_type: ClassVar = ArimaState
    broadcasts: ClassVar[bool] = True
    capabilities: ClassVar[frozenset[Capability]] = frozenset(
        {Capability.ARIMA, Capability.INTERPOLATION, Capability.LINEAR_PATHS}
    )

    def spec(self) -> str:
        orders = Orders(self.p, self.d, self.q, self.P, self.D, self.Q, self.constant, self.trend)
        return choices.written(self, orders, self.method, self.fixed)

    def label(self, settings: np.ndarray, dropped: set[str]) -> str:
        orders = Orders(*settings.tolist())
        if "drift" in dropped:
            orders = orders._replace(trend=0, constant=orders.constant and not orders.d + orders.D)
        return choices.written(self, orders, self.method, self.fixed)

    def prepare(self, series: Series, settings: np.ndarray) -> Prepared:
        prepared = prepare(self, series, Orders(*settings))
        return (
            prepared._replace(loss_data=self._filled(series, settings)) if self.searches_filled else prepared
        )

    @property
    def prepares_in_jax(self) -> bool:
        return True

    @property
    def searches_filled(self) -> bool:
        """Whether the AR and MA coefficients come from a filled series. All else is exact in any case.

        That suits a mixture, whose shape is the only `exclusive` one: it has dozens of candidates for a
        series, and weights them by the exact filter's errors.
        """
        return self.gaps and self.exclusive

    def _filled(self, series: Series, settings: np.ndarray) -> ArimaLossData:
        complete = filled(self, series, drawn=True)
        search = prepare(replace(self, gaps=False), complete, Orders(*settings)).loss_data
        return search._replace(observed_share=series.observed.sum(0) / complete.length)

    def starts(self, prepared: Prepared) -> np.ndarray:
        return starts(self, prepared)

    def loss(self, free: Array, data: Any) -> Array:
        return recursions.loss(self, free, data)

    def smaller(self) -> "tuple[ArimaFamily, int] | None":
        """Many of a mixture's candidates have no seasonal term, and so need no state as long as a season."""
        return (replace(self, P=0, Q=0), self.p + self.q) if self.exclusive and self.P + self.Q else None

    def parallel_loss(self, free: Array, data: Any) -> Array:
        return recursions.loss(self, free, data, in_parallel.moments)

    def parallel_scratch(self, steps: int) -> int:
        return in_parallel.scratch(self, steps)

    def filter(self, free: Array, data: Any) -> Filtered:
        return recursions.filter(self, free, data)

    def refilter(self, state: ArimaState, free: Array, data: Any) -> tuple[ArimaState, Steps]:
        return recursions.refilter(self, state, data)

    def extend(
        self, state: ArimaState, values: Array, exog: Array, length: Array
    ) -> tuple[ArimaState, Steps]:
        return recursions.extend(self, state, values, exog, length)

    def forecast(self, state: ArimaState, future: Array) -> Steps:
        return recursions.forecast(self, state, future)

    def simulate(self, state: ArimaState, future: Array, normals: Array) -> Array:
        return recursions.simulate(self, state, future, normals)

    def canonical(self, free: np.ndarray) -> np.ndarray:
        ar, ma, sar, sma = self.parts(free)
        return namespace(free).concatenate([ar, roots.reflected(ma), sar, roots.reflected(sma)]) * (free != 0)

    def with_constraints(self, method: str, fixed: rules.Fixed = ()) -> "ConstrainedArimaFamily":
        """The constrained family with room for this one's lanes."""
        family = replace(ConstrainedArimaFamily(**_fields_of(self)), method=method, fixed=fixed)
        if self.P + self.D + self.Q:
            return family
        p, q = max(self.p, rules.LEAST_COMPILED_ORDER), max(self.q, rules.LEAST_COMPILED_ORDER)
        return replace(family, p=p, d=max(self.d, 2), q=q, season=1, constant=True, exclusive=False)

    def without_constraints(self) -> "ArimaFamily":
        return ArimaFamily(**_fields_of(self))

    def estimated(self, settings: np.ndarray) -> np.ndarray:
        """(slots, lanes) the AR and MA coefficients that a lane has and that are not fixed."""
        return self.movable(Orders(*settings)) & ~rules.is_fixed(self, self.fixed)

    def with_gaps(self) -> "ArimaFamily":
        return replace(self, gaps=True)

    def as_traced(self) -> "ArimaFamily":
        return replace(self, method="ml", fixed=())

    def as_arima(self, members: Members, series: Series) -> tuple[Members, Series, np.ndarray]:
        """For `Capability.INTERPOLATION`: the members, their series, and the first steps left out."""
        return members, series, np.zeros(len(members), int)

    def scratch(self, steps: int) -> int:
        per_step = self.wave_columns + self.size * self.gaps
        return steps * per_step + self.size * (self.size if self.gaps else 8)


@dataclass(frozen=True)
class ConstrainedArimaFamily(ArimaFamily):
    """ARIMA with fixed terms, or another method than "ml". Both reach its programs as data."""

    constrained: ClassVar[bool] = True

    def prepare(self, series: Series, settings: np.ndarray) -> Prepared:
        return rules.prepare(self, self.method, self.fixed, series, Orders(*settings))

    @property
    def prepares_in_jax(self) -> bool:
        return False

    def starts(self, prepared: Prepared) -> np.ndarray:
        return rules.starts(self, prepared)

    def loss(self, free: Array, data: Any) -> Array:
        return objectives.loss(self, free, data)

    def parallel_scratch(self, steps: int) -> int:
        return 0

    def filter(self, free: Array, data: Any) -> Filtered:
        return objectives.filter(self, free, data)

    def refilter(self, state: ArimaState, free: Array, data: Any) -> tuple[ArimaState, Steps]:
        return recursions.refilter(self, state, data.sample)

    def canonical(self, free: np.ndarray) -> np.ndarray:
        return free

    def tolerance(self) -> float:
        return 1e-6  # Subset models have long ridges.


def _fields_of(family: ArimaFamily) -> dict[str, Any]:
    return {field.name: getattr(family, field.name) for field in fields(family)}


def family_of(members: Members) -> ArimaFamily:
    """The family of members that have `Capability.ARIMA`, with its own type."""
    return cast(ArimaFamily, members.family)
