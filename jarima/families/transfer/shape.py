"""The static shape of a transfer function-noise program, and the settings of its lanes."""

from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from jarima.families.arima.family import ArimaFamily
from jarima.families.arima.shape import Orders
from jarima.families.transfer.lags import Room

ORDERS = len(Orders._fields)


class Settings(NamedTuple):
    """Integers for a lane, or arrays with the lanes last."""

    noise: Any  # its `Orders`
    skip: Any  # (1,) first observations that only start the lags
    r: Any  # (inputs,)
    s: Any
    b: Any
    own: Any  # (inputs, orders) of the inputs' own models

    def stacked(self) -> np.ndarray:
        return np.concatenate([part.reshape(-1, part.shape[-1]) for part in self]).astype(np.int16)


@dataclass(frozen=True)
class Shape:
    noise: ArimaFamily
    rooms: tuple[Room, ...]  # for every regressor of the data, in their order
    own: tuple[ArimaFamily | None, ...]  # the model that forecasts each

    @property
    def reach(self) -> int:
        """How many past values of the inputs the state keeps."""
        return max(1, *(room.b + room.s for room in self.rooms))

    @property
    def forecasters(self) -> list[tuple[int, ArimaFamily]]:
        return [(i, family) for i, family in enumerate(self.own) if family is not None]

    @property
    def columns(self) -> list[slice]:
        """Of each input, among the noise model's regressors."""
        return _slices([room.columns for room in self.rooms])

    def settings(self, stacked: np.ndarray) -> Settings:
        count = len(self.rooms)
        noise, skip, r, s, b, own = np.split(stacked.astype(int), np.cumsum([ORDERS, 1, count, count, count]))
        return Settings(noise, skip, r, s, b, own.reshape(count, ORDERS, *own.shape[1:]))

    def parts(self, free: Any) -> list[Any]:
        """The noise's free coordinates, then each input's."""
        return [free[part] for part in _slices([sum(self.noise.slots), *(room.r for room in self.rooms)])]

    def known_parts(self, known: np.ndarray) -> list[np.ndarray]:
        """The free coordinates of the `forecasters`, which are estimated beforehand."""
        return [known[part] for part in _slices([sum(family.slots) for _, family in self.forecasters])]


def input_terms(room: Room) -> list[str]:
    if room.is_plain:
        return [room.name]
    omegas, deltas = (f"omega{j}" for j in range(room.s + 1)), (f"delta{j + 1}" for j in range(room.r))
    return [f"{room.name}.{term}" for term in (*omegas, *deltas, "gain")]


def _slices(sizes: list[int]) -> list[slice]:
    return [slice(*ends) for ends in pairwise(accumulate(sizes, initial=0))]
