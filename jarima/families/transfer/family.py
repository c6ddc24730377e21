"""Transfer function-noise models as a family of the model protocol."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from jax import Array

from jarima.engine import lanes
from jarima.families.transfer import lags, recursions
from jarima.families.transfer.preparation import prepare
from jarima.families.transfer.shape import TransferShape, input_terms
from jarima.families.transfer.state import TransferState
from jarima.protocol.capabilities import Capability
from jarima.protocol.members import Members
from jarima.protocol.model import Family
from jarima.protocol.records import Filtered, Prepared, Steps
from jarima.protocol.series import Series

STARTING_DELTAS = (0.5, 0.9, -0.3)


@dataclass(frozen=True)
class TransferFamily(TransferShape, Family):
    """Its settings are `TransferSettings`, and `Series.known` holds the inputs' own models' coefficients."""

    state_type: ClassVar = TransferState
    broadcasts: ClassVar[bool] = True
    capabilities: ClassVar[frozenset[Capability]] = frozenset({Capability.INTERPOLATION})

    def spec(self) -> str:
        return self.noise.spec() + "".join(
            format_input(orders.name, orders[1:4], orders.source) for orders in self.rooms
        )

    def label(self, settings: np.ndarray, dropped: set[str]) -> str:
        lane = self.settings(settings)
        text = self.noise.label(lane.noise, dropped)
        for i, (orders, forecaster) in enumerate(zip(self.rooms, self.own, strict=True)):
            if forecaster or not orders.is_plain:
                source = forecaster.label(lane.own[i], set()) if forecaster else orders.source
                text += format_input(orders.name, (lane.r[i], lane.s[i], lane.b[i]), source)
        return text

    def terms(self, exog_names: tuple[str, ...]) -> list[str]:
        return self.noise.terms(tuple(term for orders in self.rooms for term in input_terms(orders)))

    def prepare(self, series: Series, settings: np.ndarray) -> Prepared:
        return prepare(self, series, self.settings(settings))

    def starts(self, prepared: Prepared) -> np.ndarray:
        """The noise's starts come from the residuals of unfiltered inputs, so zero is tried as well."""
        assert prepared.movable is not None
        arma, *movable_deltas = self.parts(prepared.movable)
        noise = self.noise.starts(prepared._replace(loss_data=prepared.loss_data.noise, movable=arma))
        first = np.concatenate(
            [movable & (np.arange(len(movable)) == 0)[:, None] for movable in movable_deltas]
        )
        usual, *others = np.arctanh(STARTING_DELTAS)
        points = [np.concatenate([point, usual * first]) for point in noise]
        for start in others:
            points.append(np.where(first.any(0), np.concatenate([0.0 * arma, start * first]), np.nan))
        return np.stack(points)

    def loss(self, free: Array, data: Any) -> Array:
        return recursions.loss(self, free, data)

    def filter(self, free: Array, data: Any) -> Filtered:
        return recursions.filter(self, free, data)

    def refilter(self, state: TransferState, free: Array, data: Any) -> tuple[TransferState, Steps]:
        return recursions.refilter(self, state, free, data)

    def extend(
        self, state: TransferState, values: Array, exog: Array, length: Array
    ) -> tuple[TransferState, Steps]:
        return recursions.extend(self, state, values, exog, length)

    def forecast(self, state: TransferState, future: Array) -> Steps:
        return recursions.forecast(self, state, future)

    def simulate(self, state: TransferState, future: Array, normals: Array) -> Array:
        return recursions.simulate(self, state, future, normals)

    def as_arima(self, members: Members, series: Series) -> tuple[Members, Series, np.ndarray]:
        """The noise models, with the filtered inputs as their regressors, and the first steps left out."""
        data = self.prepare(series.transformed(), members.settings).data
        exog = lanes.run(
            lanes.Kernel(recursions.filtered_inputs, (self.as_traced(),), True), members.free, data.inputs
        )
        time, length = np.arange(len(exog))[:, None], data.inputs.length
        values = np.where(time < length, lags.take_rows(np, series.values, time + data.skip), np.nan)
        return (
            members.replace(family=self.noise, state=members.state.noise),
            replace(series, values=values, exog=exog, length=length),
            data.skip,
        )

    def as_traced(self) -> "TransferFamily":
        forecasters = tuple(family and family.as_traced() for family in self.own)
        return replace(self, noise=self.noise.as_traced(), own=forecasters)

    def draws(self, steps: int) -> int:
        return steps * (1 + len(self.forecasters)) + self.columns[-1].stop

    def canonical(self, free: np.ndarray) -> np.ndarray:
        arma, *deltas = self.parts(free)
        return np.concatenate([self.noise.canonical(arma), *deltas])

    def with_gaps(self) -> "TransferFamily":
        return replace(self, noise=self.noise.with_gaps())

    def scratch(self, steps: int) -> int:
        return self.noise.scratch(steps) + 2 * steps * self.columns[-1].stop


def format_input(name: str, orders: tuple | None, source: str) -> str:
    words = [name, *map(str, orders or ()), *([] if source == lags.FORECAST else [source])]
    return f"+tf({','.join(words)})"
