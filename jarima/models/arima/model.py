"""ARIMA with given orders."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jarima import limits
from jarima.engine.minimise import Optimiser
from jarima.errors import InputError
from jarima.models.arima.family import ArimaFamily
from jarima.models.arima.shape import Orders
from jarima.models.checks import whole_number
from jarima.models.estimation import estimate
from jarima.models.members import Members
from jarima.models.protocol import Model
from jarima.models.series import Series


@dataclass(frozen=True)
class Arima(Model):
    """Regression with ARIMA errors of the `order` (p, d, q) and the `seasonal` order (P, D, Q).

    `season` defaults to the data's. `mean` is the level of an undifferenced series, and `drift` the slope
    of a straight line in time. `fourier` lists up to two (period, harmonics) pairs as regressors.
    """

    order: tuple[int, int, int] = (0, 0, 0)
    seasonal: tuple[int, int, int] = (0, 0, 0)
    season: int | None = None
    mean: bool = True
    drift: bool = False
    fourier: tuple[tuple[float, int], ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "order", _checked("pdq", self.order, limits.MAX_ORDER))
        object.__setattr__(self, "seasonal", _checked("PDQ", self.seasonal, limits.MAX_SEASONAL_ORDER))
        object.__setattr__(self, "fourier", _checked_waves(self.fourier))
        if self.season is not None:
            object.__setattr__(self, "season", whole_number("The season", self.season, 1, limits.MAX_SEASON))
            self.check(self.season)
        if self.drift and self._differences > 1:
            raise InputError(
                f"{self._differences} differences remove a drift, so it cannot be estimated. "
                "Leave out the drift, or take one difference at most."
            )

    @property
    def _differences(self) -> int:
        return self.order[1] + self.seasonal[1]

    def check(self, season: int) -> None:
        if any(self.seasonal) and (self.season or season) < 2:
            raise InputError(
                "The model has a seasonal part, but no season of 2 or more. "
                "Give one, as in arima(0,1,1)(0,1,1)[12]."
            )
        if (size := self._family(season).size) > limits.MAX_STATE:
            raise InputError(
                f"The model reaches back {size - 1:,} steps, and the limit is {limits.MAX_STATE - 1:,}. "
                "For a long season use Fourier terms, as in arima(1,1,1)+fourier(8766,10)."
            )

    def spec(self) -> str:
        return self._family(0).written(self._orders())

    def fit(self, series: Series, optimiser: Optimiser) -> list[Members]:
        family = replace(self._family(series.season), gaps=series.gaps)
        return [estimate(family, series, np.arange(len(series)), self._orders().stacked(), optimiser).members]

    def fallbacks(self) -> tuple[Model, ...]:
        simpler = [replace(self, seasonal=(0, self.seasonal[1], 0)), Arima((0, 1, 1))]
        if not self.order[1] + self.seasonal[1]:
            simpler[1] = Arima(mean=self.mean)
        return tuple(model for model in simpler if model != self)

    def _orders(self) -> Orders:
        constant = self.drift if self._differences else self.mean
        trend = self.drift and not self._differences
        return Orders(*self.order, *self.seasonal, constant, trend, True, *(k for _, k in self.fourier))

    def _family(self, season: int) -> ArimaFamily:
        orders, season = self._orders(), (self.season or season) if any(self.seasonal) else 1
        return ArimaFamily(*self.order, *self.seasonal, season, orders.constant, orders.trend, self.fourier)


@dataclass(frozen=True)
class LastResort(Model):
    """A random walk, or with `d = 0` a mean, that leaves the regressors out."""

    d: int

    def spec(self) -> str:
        return f"arima(0,{self.d},0)"

    def fit(self, series: Series, optimiser: Optimiser) -> list[Members]:
        family = ArimaFamily(d=1, constant=True, gaps=series.gaps)
        settings = Orders(d=self.d, constant=not self.d, regress=0).stacked()
        return [estimate(family, series, np.arange(len(series)), settings, optimiser).members]


def _checked(names: str, order: Any, largest: int) -> tuple[int, ...]:
    if np.shape(order) != (3,):
        raise InputError(f"An order is three whole numbers ({', '.join(names)}); got {order!r}.")
    highest = largest, limits.MAX_DIFFERENCES, largest
    return tuple(
        whole_number(f"The order {n}", v, 0, h) for n, v, h in zip(names, order, highest, strict=True)
    )


def _checked_waves(fourier: Any) -> tuple[tuple[float, int], ...]:
    if len(fourier) and (np.shape(fourier)[1:] != (2,) or len(fourier) > 2):
        raise InputError(f"Fourier terms are one or two (period, harmonics) pairs; got {fourier!r}.")
    checked = []
    for period, harmonics in sorted(map(tuple, fourier)):
        if not 2 <= period < np.inf:
            raise InputError(f"A Fourier period must be 2 or more; got {period}.")
        most = min(int(period // 2), limits.MAX_HARMONICS)
        checked.append(
            (float(period), whole_number(f"The harmonics of period {period:g}", harmonics, 1, most))
        )
    return tuple(checked)
