"""What a user may fix or limit in a search among ARIMA models."""

from dataclasses import dataclass, fields
from typing import Any

from jarima.families.grammar import options_of, written_call
from jarima.protocol.model import GUARDED_STEPS, Model
from jarima.protocol.series import Series
from jarima.validation import limits
from jarima.validation.checks import one_of, whole_number

# Longer seasons are left to Fourier terms: a seasonal ARIMA needs many cycles, and is slow there.
LONGEST_ARIMA_SEASON = 24
MOST_GUARDED_STEPS = 512


@dataclass(frozen=True, kw_only=True)
class SearchOptions:
    max_p: int = 3
    max_q: int = 3
    max_P: int = 1
    max_Q: int = 1
    d: int | None = None
    D: int | None = None
    criterion: str = "aicc"

    def __post_init__(self) -> None:
        for name, highest in (("max_p", 8), ("max_q", 8), ("max_P", 3), ("max_Q", 3), ("d", 2), ("D", 1)):
            if (value := getattr(self, name)) is not None or name.startswith("max"):
                object.__setattr__(self, name, whole_number(name, value, 0, highest))
        one_of("The criterion", self.criterion, ("aic", "aicc", "bic"))

    def arima_season(self, season: int) -> int:
        """The season of the seasonal ARIMA part; 1 for none."""
        return season if season <= LONGEST_ARIMA_SEASON or self.D else 1

    def _search_options(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(SearchOptions)}

    def _written(self, name: str) -> str:
        """A spec with the options that are not at their defaults."""
        return written_call(name, self, (), options_of(self))


@dataclass(frozen=True, kw_only=True)
class ArimaSearch(SearchOptions, Model):
    """A model that proposes ARIMA members of orders that it chooses for each series."""

    @property
    def keeps_structure(self) -> bool:
        return False

    @property
    def finds_outliers(self) -> bool:
        return True

    def guarded_steps(self, series: Series) -> int:
        """Waves must be followed through the longest season that has been seen."""
        seen = [period for period in (series.season, *series.longer_seasons) if period <= series.length.max()]
        return int(min(max(GUARDED_STEPS, *seen, 1), MOST_GUARDED_STEPS))

    def check(self, season: int) -> None:
        if self.D:
            whole_number("With D=1, the season", season, 2, limits.MAX_STATE // 4)
