"""The static shape of a transfer function-noise program, and the settings of its lanes."""

from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from jarima.families.arima.family import ArimaFamily
from jarima.families.arima.shape import Orders
from jarima.families.transfer.lags import InputOrders

ARIMA_ORDER_COUNT = len(Orders._fields)


class TransferSettings(NamedTuple):
    """Integers for a lane, or arrays with the lanes last."""

    noise: Any  # the noise model's `Orders`
    skip: Any  # (1,) how many observations only start the lags
    r: Any  # (inputs,)
    s: Any
    b: Any
    own: Any  # (inputs, orders) of the inputs' own models

    def stacked(self) -> np.ndarray:
        return np.concatenate([part.reshape(-1, part.shape[-1]) for part in self]).astype(np.int16)


@dataclass(frozen=True)
class TransferShape:
    noise: ArimaFamily
    rooms: tuple[InputOrders, ...]  # the orders of every regressor of the data, in their order
    own: tuple[ArimaFamily | None, ...]  # the model that forecasts each regressor, if any does

    @property
    def reach(self) -> int:
        """How many past values of the inputs the state keeps."""
        return max(1, *(orders.b + orders.s for orders in self.rooms))

    @property
    def forecasters(self) -> list[tuple[int, ArimaFamily]]:
        return [(i, family) for i, family in enumerate(self.own) if family is not None]

    @property
    def columns(self) -> list[slice]:
        """Where each input's columns lie among the noise model's regressors."""
        return _slices([orders.columns for orders in self.rooms])

    def settings(self, stacked: np.ndarray) -> TransferSettings:
        count = len(self.rooms)
        noise, skip, r, s, b, own = np.split(
            stacked.astype(int), np.cumsum([ARIMA_ORDER_COUNT, 1, count, count, count])
        )
        return TransferSettings(noise, skip, r, s, b, own.reshape(count, ARIMA_ORDER_COUNT, *own.shape[1:]))

    def parts(self, free: Any) -> list[Any]:
        """The noise's free coordinates, then each input's."""
        return [free[part] for part in _slices([sum(self.noise.slots), *(orders.r for orders in self.rooms)])]

    def known_parts(self, known: np.ndarray) -> list[np.ndarray]:
        """The free coordinates of the `forecasters`, which are estimated beforehand."""
        return [known[part] for part in _slices([sum(family.slots) for _, family in self.forecasters])]


def input_terms(orders: InputOrders) -> list[str]:
    if orders.is_plain:
        return [orders.name]
    omegas, deltas = (f"omega{j}" for j in range(orders.s + 1)), (f"delta{j + 1}" for j in range(orders.r))
    return [f"{orders.name}.{term}" for term in (*omegas, *deltas, "gain")]


def _slices(sizes: list[int]) -> list[slice]:
    return [slice(*ends) for ends in pairwise(accumulate(sizes, initial=0))]
