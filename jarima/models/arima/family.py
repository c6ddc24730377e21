"""ARIMA as a family of the model protocol."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from jax import Array

from jarima.models.arima import recursions, roots
from jarima.models.arima.preparation import prepare
from jarima.models.arima.shape import Orders, Shape
from jarima.models.arima.starts import starts
from jarima.models.protocol import Family, Filtered, Prepared, State, Steps
from jarima.models.series import Series


@dataclass(frozen=True)
class ArimaFamily(Shape, Family):
    """Its settings are `Orders`."""

    broadcasts: ClassVar[bool] = True

    def spec(self) -> str:
        return self.written(Orders(self.p, self.d, self.q, self.P, self.D, self.Q, self.constant, self.trend))

    def label(self, settings: np.ndarray, dropped: set[str]) -> str:
        orders = Orders(*settings.tolist())
        if "drift" in dropped:
            orders = orders._replace(trend=0, constant=orders.constant and not orders.d + orders.D)
        return self.written(orders)

    def prepare(self, series: Series, settings: np.ndarray) -> Prepared:
        return prepare(self, series, Orders(*settings))

    def starts(self, prepared: Prepared) -> np.ndarray:
        return starts(self, prepared)

    def loss(self, free: Array, data: Any) -> Array:
        return recursions.loss(self, free, data)

    def filter(self, free: Array, data: Any) -> Filtered:
        return recursions.filter(self, free, data)

    def extend(self, state: State, values: Array, exog: Array, length: Array) -> tuple[State, Steps]:
        return recursions.extend(self, state, values, exog, length)

    def forecast(self, state: State, future: Array) -> Steps:
        return recursions.forecast(self, state, future)

    def simulate(self, state: State, future: Array, normals: Array) -> Array:
        return recursions.simulate(self, state, future, normals)

    def canonical(self, free: np.ndarray) -> np.ndarray:
        ar, ma, sar, sma = self.parts(free)
        return np.concatenate([ar, roots.reflected(ma), sar, roots.reflected(sma)]) * (free != 0)

    def with_gaps(self) -> "ArimaFamily":
        return replace(self, gaps=True)

    def scratch(self, steps: int) -> int:
        per_step = self.wave_columns + self.size * self.gaps
        return steps * per_step + self.size * (self.size if self.gaps else 8)
