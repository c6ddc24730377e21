"""The basic structural model and its relatives."""

from dataclasses import dataclass, replace

import numpy as np

from jarima.engine.minimise import Optimiser
from jarima.errors import InputError
from jarima.families.arima.model import Arima
from jarima.families.grammar import read_call, written_call
from jarima.families.structural.family import StructuralFamily
from jarima.protocol.estimation import estimate
from jarima.protocol.members import Members
from jarima.protocol.model import Model
from jarima.protocol.series import Series
from jarima.validation.checks import one_of, switch, whole_number

LONGEST_SEASON = 168  # every lag of a season is a coefficient of the equivalent ARIMA model


@dataclass(frozen=True, kw_only=True)
class Structural(Model):
    """y = level + seasonal + regression + irregular, where the level grows by a slope.

    Parameters
    ----------
    level
        "random" or "fixed".
    slope
        "random", "fixed" or None.
    seasonal
        "dummy", "trig", "fixed" or None. "auto" is "dummy" if there is a season.
    season
        The steps in a season. By default the data's.
    irregular
        Whether the observations have noise of their own.

    Examples
    --------
    >>> from jarima import models
    >>> models.Structural(slope=None, seasonal="trig").spec()
    'structural(slope=none,seasonal=trig)'
    """

    level: str = "random"
    slope: str | None = "random"
    seasonal: str | None = "auto"
    season: int | None = None
    irregular: bool = True

    def __post_init__(self) -> None:
        one_of("level", self.level, ("random", "fixed"))
        one_of("slope", self.slope or "none", ("random", "fixed", "none"))
        one_of("seasonal", self.seasonal or "none", ("auto", "dummy", "trig", "fixed", "none"))
        switch("irregular", self.irregular)
        for name in ("slope", "seasonal"):
            if getattr(self, name) == "none":
                object.__setattr__(self, name, None)
        if self.season is not None:
            object.__setattr__(self, "season", whole_number("The season", self.season, 1, LONGEST_SEASON))
            self.check(self.season)

    def spec(self) -> str:
        return written_call("structural", self, (), ("level", "slope", "seasonal", "season", "irregular"))

    def check(self, season: int) -> None:
        family = self._family(season)
        if family.seasonal and not 2 <= family.season <= LONGEST_SEASON:
            raise InputError(
                f"A seasonal component needs a season from 2 to {LONGEST_SEASON}; got {family.season}. "
                "Give one, as in structural(season=12), or write seasonal=none."
            )
        if not family.sources():
            raise InputError("The model has no random component. Keep the irregular, or let the level move.")

    def fit(self, series: Series, optimiser: Optimiser) -> list[Members]:
        family = replace(self._family(series.season), gaps=series.gaps)
        return [estimate(family, series, np.arange(len(series)), np.zeros(1, np.int16), optimiser).members]

    def fallbacks(self) -> tuple[Model, ...]:
        return (Arima((0, 1, 1)),)

    def _family(self, season: int) -> StructuralFamily:
        season = self.season or season
        seasonal = ("dummy" if season > 1 else None) if self.seasonal == "auto" else self.seasonal
        return StructuralFamily(
            level=self.level,
            slope=self.slope,
            seasonal=seasonal,
            season=season if seasonal else 1,
            irregular=self.irregular,
        )


def read_structural(text: str) -> Structural | None:
    return read_call(Structural, text)
