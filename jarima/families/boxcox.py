"""Any model, fitted to a power of the data."""

from dataclasses import dataclass, replace
from numbers import Real

import numpy as np

from jarima.data.panel import Panel
from jarima.engine import lanes
from jarima.engine.arrays import lowest
from jarima.engine.minimise import Optimiser
from jarima.errors import InputError
from jarima.families.arima.model import Arima
from jarima.protocol import status
from jarima.protocol.members import Members
from jarima.protocol.model import Ensemble, Model, PanelFitter
from jarima.protocol.series import Series
from jarima.protocol.status import Status

# Below zero the inverse transform has a pole, and upper bounds are infinite.
TRIED = np.array([0.0, 0.5, 1.0, 1.5])
LARGEST_POWER = 3


@dataclass(frozen=True)
class BoxCox(Model):
    """A model of a power of the data, whose forecasts come back in the data's units.

    Parameters
    ----------
    model
        Any model.
    power
        From 0, the logarithm, to 3. None takes the likeliest from 0 to 1.5 for each series.

    Examples
    --------
    >>> from jarima import models
    >>> models.BoxCox(models.Arima((0, 1, 1), (0, 1, 1)), 0).spec()
    'log arima(0,1,1)(0,1,1)'
    """

    model: Model
    power: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.model, Model) or isinstance(self.model, BoxCox):
            raise InputError(f"A transform needs a model without one; got {self.model!r}.")
        if self.power is not None and not (isinstance(self.power, Real) and 0 <= self.power <= LARGEST_POWER):
            raise InputError(
                f"The Box-Cox power must be from 0 (the logarithm) to {LARGEST_POWER}; got {self.power}."
            )
        if self.power is None and self.joint:
            raise InputError(f"A system's power is not searched for. Give it: log {self.model.spec()}.")
        _ = self.ensemble  # Building it refuses a component that has a transform of its own.

    @property
    def joint(self) -> bool:
        return self.model.joint

    @property
    def keeps_structure(self) -> bool:
        return self.model.keeps_structure and self.power is not None

    @property
    def lanes_each(self) -> int:
        return max(self.model.lanes_each, 1 if self.power is not None else len(TRIED))

    @property
    def stays_on_device(self) -> bool:
        return self.model.stays_on_device and self.power is not None

    @property
    def shares_fits(self) -> bool:
        return self.model.shares_fits

    @property
    def pools(self) -> bool:
        return self.model.pools

    @property
    def trains(self) -> bool:
        return self.model.trains

    def trained(self, sample: Panel, fit: PanelFitter) -> Model:
        return replace(self, model=self.model.trained(sample, fit))

    def untrained(self) -> Model:
        return replace(self, model=self.model.untrained())

    @property
    def for_new_series(self) -> Model | None:
        return self.model.for_new_series

    @property
    def regressor_kinds(self) -> frozenset[str]:
        return self.model.regressor_kinds

    @property
    def finds_outliers(self) -> bool:
        return self.model.finds_outliers

    @property
    def ensemble(self) -> Ensemble | None:
        """The transform of an ensemble is that of each of its components."""
        if (inner := self.model.ensemble) is None:
            return None
        return inner._replace(components=tuple(replace(self, model=each) for each in inner.components))

    @property
    def arima_only(self) -> Model | None:
        return None if (inner := self.model.arima_only) is None else replace(self, model=inner)

    def guarded_steps(self, series: Series) -> int:
        return self.model.guarded_steps(series)

    def history(self, panel: Panel) -> int | None:
        return self.model.history(panel)

    def with_method(self, method: str) -> Model:
        return replace(self, model=self.model.with_method(method))

    def spec(self) -> str:
        return ("boxcox " if self.power is None else prefix(self.power)) + self.model.spec()

    def check(self, season: int) -> None:
        self.model.check(season)

    def foreseen(self, exog_names: tuple[str, ...]) -> tuple[str, ...]:
        return self.model.foreseen(exog_names)

    def fallbacks(self) -> tuple[Model, ...]:
        return (*(replace(self, model=simpler) for simpler in self.model.fallbacks()), self.model)

    def fit(self, series: Series, optimiser: Optimiser) -> list[Members]:
        positive = lanes.computed_in_place(lowest, series.values) > 0
        power = np.full(len(series), np.nan)
        if self.power is not None:
            power[positive] = self.power
        elif positive.any():
            power[positive] = self._likeliest(lanes.take(series, np.flatnonzero(positive)), optimiser)
        groups = self.model.fit(replace(series, power=power), optimiser)
        return [
            g.replace(status=g.status | status.where(~positive[g.series], Status.NOT_POSITIVE))
            for g in groups
        ]

    def _likeliest(self, series: Series, optimiser: Optimiser) -> np.ndarray:
        """The peak of the cubic through the log-likelihoods at the tried powers."""
        # A search might difference each power differently, and such likelihoods cannot be compared.
        pilot = self.model if self.model.keeps_structure else _pilot(series.season)
        copies = lanes.take(series, np.tile(np.arange(len(series)), len(TRIED)))
        flat = np.full(len(copies), np.nan)
        for group in pilot.fit(replace(copies, power=np.repeat(TRIED, len(series))), optimiser):
            flat[group.series] = group.statistics.loglik
        loglik = flat.reshape(len(TRIED), -1)
        grid = np.arange(round(100 * TRIED[-1]) + 1) / 100
        curves = np.vander(grid, len(TRIED)) @ np.linalg.solve(
            np.vander(TRIED), np.where(abs(loglik) < np.inf, loglik, 0)
        )
        without_curve = np.where((loglik == np.inf).any(0), TRIED[(loglik == np.inf).argmax(0)], 1.0)
        return np.where(np.isfinite(loglik).all(0), grid[curves.argmax(0)], without_curve)


def prefix(power: float) -> str:
    return "" if np.isnan(power) else "log " if power == 0 else f"boxcox({power:.10g}) "


def _pilot(season: int) -> Model:
    return Arima((0, 1, 1), (0, 1, 1) if 1 < season <= 24 else (0, 0, 0))
