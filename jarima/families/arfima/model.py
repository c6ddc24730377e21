"""ARFIMA with given orders."""

from dataclasses import asdict, dataclass, replace

import numpy as np

from jarima.engine.minimise import Optimiser
from jarima.families.arfima.family import ArfimaFamily
from jarima.families.arima.model import Arima
from jarima.families.grammar import read_call
from jarima.protocol.estimation import estimate
from jarima.protocol.members import Members
from jarima.protocol.model import Model
from jarima.protocol.series import Series
from jarima.validation.checks import one_of, switch, whole_number

HIGHEST_ORDER = 12


@dataclass(frozen=True)
class Arfima(Model):
    """Long memory: (1 - ar(B)) (1 - B)^d (y - regression) = (1 + ma(B)) e, with a fractional d.

    Parameters
    ----------
    p, q
        The AR and MA orders.
    differences
        0 or 1, within 1/2 of which d is estimated.
    mean
        Whether an undifferenced series has a level other than zero.
    drift
        Whether to fit a straight line in time.
    method
        "ml", the exact likelihood, or "whittle". A series with gaps is always fitted exactly.

    Examples
    --------
    >>> from jarima import models
    >>> models.Arfima(1, 0).spec()
    'arfima(1,0)'
    """

    p: int = 0
    q: int = 0
    differences: int = 0
    mean: bool = True
    drift: bool = False
    method: str = "ml"

    def __post_init__(self) -> None:
        for name, highest in (("p", HIGHEST_ORDER), ("q", HIGHEST_ORDER), ("differences", 1)):
            object.__setattr__(self, name, whole_number(f"ARFIMA's {name}", getattr(self, name), 0, highest))
        switch("mean", self.mean)
        switch("drift", self.drift)
        one_of("method", self.method, ("ml", "whittle"))

    def spec(self) -> str:
        return ArfimaFamily(**asdict(self)).spec()

    def fit(self, series: Series, optimiser: Optimiser) -> list[Members]:
        family = ArfimaFamily(**asdict(self), gaps=series.gaps)
        return [estimate(family, series, np.arange(len(series)), np.zeros(0, np.int16), optimiser).members]

    def with_method(self, method: str) -> Model:
        return replace(self, method=method)

    def fallbacks(self) -> tuple[Model, ...]:
        return () if self.differences else (Arima(mean=self.mean),)


def read_arfima(text: str) -> Arfima | None:
    return read_call(Arfima, text, ("p", "q"), ("mean", "drift"))
