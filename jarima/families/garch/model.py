"""Volatility models, alone or on top of an ARIMA model."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from jarima.engine.minimise import Optimiser
from jarima.errors import InputError
from jarima.families.arima.model import Arima
from jarima.families.garch.coordinates import VarianceCoordinates
from jarima.families.garch.family import GarchFamily, format_spec
from jarima.protocol.estimation import estimate
from jarima.protocol.members import Members
from jarima.protocol.model import Model
from jarima.protocol.series import Series
from jarima.validation import limits
from jarima.validation.checks import one_of, switch, whole_number

FORMS = "garch", "gjr", "egarch"
ORDERS_PATTERN = r"(?:\((\d{1,9})(?:,(\d{1,9}))?\))?((?:\+t|[+-]mean)*)"


@dataclass(frozen=True)
class Garch(Model):
    """An ARIMA model whose shocks have a variance that follows their own past.

    Parameters
    ----------
    p
        How many past shocks the variance follows.
    q
        How many of its own past values.
    form
        "garch", "gjr" or "egarch". The last two let a fall differ from a rise.
    t
        Whether shocks are Student's t, with estimated degrees of freedom.
    mean
        The ARIMA model. By default a constant.

    Examples
    --------
    >>> from jarima import models
    >>> models.Garch(form="gjr", t=True).spec()
    'gjr(1,1)+t'
    """

    p: int = 1
    q: int = 1
    form: str = "garch"
    t: bool = False
    mean: Arima = field(default_factory=Arima)

    def __post_init__(self) -> None:
        object.__setattr__(self, "p", whole_number("The number of alphas", self.p, 1, limits.MAX_ORDER))
        object.__setattr__(self, "q", whole_number("The number of betas", self.q, 0, limits.MAX_ORDER))
        one_of("form", self.form, FORMS)
        switch("t", self.t)
        if not isinstance(self.mean, Arima):
            raise InputError(f"The mean of a volatility model is a jarima.models.Arima; got {self.mean!r}.")
        if self.mean.fixed or self.mean.method != "ml":
            raise InputError(
                "The mean of a volatility model takes no subset lags, fixed terms or other method."
            )

    def spec(self) -> str:
        return format_spec(self.mean.spec(), VarianceCoordinates(self.p, self.q, self.form, self.t))

    def check(self, season: int) -> None:
        self.mean.check(season)

    def fit(self, series: Series, optimiser: Optimiser) -> list[Members]:
        arima = replace(self.mean._family(series.season), gaps=series.gaps)
        family, orders = GarchFamily(arima, self.p, self.q, self.form, self.t), self.mean._orders().stacked()
        return [estimate(family, series, np.arange(len(series)), orders, optimiser).members]

    def fallbacks(self) -> tuple[Model, ...]:
        return (self.mean, *self.mean.fallbacks())


def read_garch(form: str, text: str) -> Garch | None:
    match, is_arch = re.fullmatch(ORDERS_PATTERN, text.lower()), form == "arch"
    if match is None or (match[1] and is_arch != (match[2] is None)):
        return None
    p, q, mean = int(match[1] or 1), int(match[2] or not is_arch), Arima(mean="-mean" not in match[3])
    return Garch(p, q, "garch" if is_arch else form, "+t" in match[3], mean)


def with_variance(read_mean: Callable[[str], Any]) -> Callable[[str], Model | None]:
    """A reader of ARIMA specs that may end in a variance equation, as in `(1,0,0)+garch(1,1)`."""

    def read(text: str) -> Model | None:
        match = re.fullmatch(r"(.*)\+(arch|garch|gjr|egarch)(.*)", text, re.IGNORECASE)
        if match is None:
            return read_mean(text)
        mean = read_mean(match[1] + "".join(re.findall("[+-]mean", match[3].lower())))
        variance = read_garch(match[2].lower(), match[3])
        return replace(variance, mean=mean) if mean and variance else None

    return read
