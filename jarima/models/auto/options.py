"""What a user may fix or limit in an automatic model."""

from dataclasses import dataclass, fields

from jarima import limits
from jarima.models.checks import one_of, whole_number
from jarima.models.protocol import Model

# Longer seasons are left to Fourier terms: a seasonal ARIMA needs many cycles, and is slow there.
LONGEST_ARIMA_SEASON = 24


@dataclass(frozen=True, kw_only=True)
class Automatic(Model):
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

    @property
    def keeps_structure(self) -> bool:
        return False

    def spec(self) -> str:
        changed = [field.name for field in fields(self) if getattr(self, field.name) != field.default]
        options = ",".join(f"{name}={str(getattr(self, name)).lower()}" for name in changed)
        return type(self).__name__.lower() + (f"({options})" if options else "")

    def check(self, season: int) -> None:
        if self.D:
            whole_number("With D=1, the season", season, 2, limits.MAX_STATE // 4)

    def arima_season(self, season: int) -> int:
        """The season of the seasonal ARIMA part; 1 for none."""
        return season if season <= LONGEST_ARIMA_SEASON or self.D else 1
