"""Models, which are rules for giving each series its members, and families, which are the simplest rule."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from jarima.data.panel import Panel
from jarima.engine.minimise import Optimiser
from jarima.errors import InputError
from jarima.protocol.capabilities import Capability
from jarima.protocol.estimable import Estimable
from jarima.protocol.estimation import estimate
from jarima.protocol.fitted import Fitted
from jarima.protocol.members import Members
from jarima.protocol.series import Series

GUARDED_STEPS = 32  # for a model that is guarded; most forecasts then need no further program


class Model(ABC):
    """What `jarima.fit` takes: a rule that gives each series one or more fitted members of families.

    Examples
    --------
    >>> from jarima import models
    >>> isinstance(models.Auto(), models.Model)
    True
    """

    @abstractmethod
    def spec(self) -> str:
        """The text that names the model, as `jarima.fit` reads it."""

    @abstractmethod
    def fit(self, series: Series, optimiser: Optimiser) -> list[Members]:
        """The members of a block of series. Series left without a usable one go on to `fallbacks`."""

    def fallbacks(self) -> tuple[Model, ...]:
        """Simpler models to try in turn, before a random walk."""
        return ()

    def check(self, season: int) -> None:  # noqa: B027
        """Raise `InputError` if the model cannot serve data with this season."""

    def history(self, panel: Panel) -> int | None:
        """How many of each series' last steps it is fitted to; None for all."""
        return None

    def prepared(self, panel: Panel) -> Panel:
        """The values and regressors that it is fitted to, in the places of the panel's own."""
        return panel

    def foreseen(self, exog_names: tuple[str, ...]) -> tuple[str, ...]:
        """The regressors that it forecasts itself, wherever their future is NaN."""
        return ()

    def with_method(self, method: str) -> Model:
        """The same model, to be estimated by this method."""
        if str(method).lower() != "ml":
            raise InputError(
                f"The method {method} needs given ARIMA orders, such as arima(1,1,1); got {self.spec()}."
            )
        return self

    @property
    def ensemble(self) -> Ensemble | None:
        """The models that propose its members and the rule that weights them, if it is not fitted whole."""
        return None

    @property
    def arima_only(self) -> Model | None:
        """The model that stands in for it where ARIMA members of the whole history are needed."""
        return None

    def guarded_steps(self, series: Series) -> int:
        """How far ahead a member's forecasts must stay near what its series supports, or it is dropped."""
        return 0

    @property
    def keeps_structure(self) -> bool:
        """Whether a refit may keep each series' members, and re-estimate them from where they are."""
        return True

    @property
    def allows_for_upsets(self) -> bool:
        """Whether a fit takes out outliers, outages and shifts, so that a new one calls for a new fit."""
        if (ensemble := self.ensemble) is None:
            return False
        return ensemble.plain is not None or any(each.allows_for_upsets for each in ensemble.components)

    @property
    def fits_constants(self) -> bool:
        """Whether `fit` also takes series that are constant or have one observation."""
        return False

    @property
    def shares_fits(self) -> bool:
        """Whether a backtest of many windows fits it at a few, and updates it through the others."""
        return False

    @property
    def lanes_each(self) -> int:
        """About how many lanes a series becomes at once, which sets the size of blocks."""
        return 1

    @property
    def stays_on_device(self) -> bool:
        """Whether `fit` takes a block that is on the device, and leaves its members there.

        Its families' `prepare` and `canonical` must then take JAX's arrays too.
        """
        return False

    @property
    def pools(self) -> bool:
        """Whether a series' forecast depends on the batch's other series."""
        return False

    @property
    def trains(self) -> bool:
        """Whether it learns from a sample of the batch, once, before any series is fitted."""
        return False

    def trained(self, sample: Panel, fit: PanelFitter) -> Model:
        """The model with what it has learnt from the sample, in place of anything that it had."""
        return self

    def untrained(self) -> Model:
        """The model without what it has learnt."""
        return self

    @property
    def for_new_series(self) -> Model | None:
        """The model that forecasts a series without any observation, if there is one."""
        return None

    @property
    def regressor_kinds(self) -> frozenset[str]:
        """Those of "past", "rising" and "falling" that it honours."""
        return frozenset()

    @property
    def joint(self) -> bool:
        """Whether it models the variables of a system together. A lane is then a system."""
        return False

    @property
    def finds_outliers(self) -> bool:
        """Whether it gives series ARIMA members, which the search for outliers needs."""
        return False


class Family(Estimable, Model):
    """A parametric model. Subclass it as a frozen dataclass of plain values: it is hashed and saved.

    `prepare` and `starts` take NumPy arrays of many lanes. `loss`, `filter`, `extend`, `forecast` and
    `simulate` are pure JAX functions of one lane. `settings` are integers that may differ between the
    lanes of one compiled program, such as orders; a family without any can ignore them.

    The manual's page on your own models has a whole one.

    Examples
    --------
    >>> from jarima import models
    >>> sorted(models.Family.__abstractmethods__)
    ['extend', 'filter', 'forecast', 'loss', 'prepare', 'simulate', 'spec', 'starts', 'terms']
    """

    @property
    def joint(self) -> bool:
        return Capability.SYSTEM in self.capabilities

    def fit(self, series: Series, optimiser: Optimiser) -> list[Members]:
        return [estimate(self, series, np.arange(len(series)), np.zeros(0, np.int16), optimiser).members]


# Fits any model to any panel, with the caller's optimiser.
PanelFitter = Callable[[Model, Panel], Fitted]


class Weighting(Protocol):
    """A rule that shares each series' weight among the components of an ensemble."""

    @property
    def kept_by_refit(self) -> bool:
        """Whether the components keep their weights when they are estimated again."""

    def weights(
        self, components: Sequence[Model], fits: Sequence[Fitted], panel: Panel, fit: PanelFitter
    ) -> np.ndarray:
        """(components, series), in proportion to the weights. `fits` are the components' on `panel`."""


class Route(Protocol):
    """Which components of an ensemble can help each series of one panel."""

    def wanted(self, fits: Sequence[Fitted]) -> np.ndarray:
        """(series,) to which the next component is fitted, given the fits of those before it."""

    def used(self, fits: Sequence[Fitted]) -> np.ndarray:
        """(components, series) which of the fits may have weight."""


class Pooled(NamedTuple):
    """A model that has learnt from the batch. It joins an ensemble's components once they are weighted."""

    model: Model
    weights_beside: Callable[[Fitted], np.ndarray]  # (series,) its own, given the components' fit


class Ensemble(NamedTuple):
    """Each component proposes members whose weights sum to 1, and the weighting scales them."""

    components: tuple[Model, ...]
    weighting: Weighting
    # Which components each series of a panel gets. Without it, every series gets them all.
    route: Callable[[Panel], Route] | None = None
    # The model for stretches that are too new for the components. With it, upsets are allowed for.
    plain: Model | None = None
    pooled: Pooled | None = None
