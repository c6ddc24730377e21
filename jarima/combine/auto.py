"""`auto` and `best`, the models that need no orders."""

from dataclasses import dataclass, field, replace
from typing import Any

from jarima.combine.arima.mixture import ArimaMixture
from jarima.combine.arima.options import SearchOptions
from jarima.combine.arima.recent import RecentArima
from jarima.combine.arima.stepwise import Stepwise
from jarima.combine.ensemble import EnsembleModel
from jarima.combine.global_model import Global
from jarima.combine.routing import AutoRoute
from jarima.combine.tuning import AUTO
from jarima.combine.weighting import GivenWeights, OriginWeights
from jarima.data.panel import Panel
from jarima.families.counts.model import Counts
from jarima.families.direct.model import Direct
from jarima.families.drivers.calendar import DriverCalendar
from jarima.families.drivers.lone_zeros import without_lone_zeros
from jarima.families.plain.family import Plain
from jarima.protocol.model import Ensemble, Model, PanelFitter, Pooled
from jarima.protocol.shared import Shared
from jarima.validation.checks import one_of, switch


@dataclass(frozen=True, kw_only=True)
class Auto(SearchOptions, EnsembleModel):
    """A mixture of models for each series, with the uncertainty of the choice in its intervals.

    Each series gets those of `counts`, `direct` and ARIMA that can help it, weighted on rolling origins.

    Parameters
    ----------
    max_p, max_q, max_P, max_Q
        The largest orders of the ARIMA members.
    d, D
        Fix the differences. Only ARIMA models are then mixed.
    criterion
        "aicc", "aic" or "bic", from which the ARIMA mixture's weights come.
    negative
        Whether a series that has never been negative may get a negative forecast.
    pool
        Whether to learn from the whole batch: `global` joins the members, and seasonal shapes and regressors'
        effects lean towards those of similar series. With only ARIMA members, their coefficients do.
    members
        "all", or "arima" to mix only ARIMA models, of the whole history.
    shared
        What was learnt from a batch. A fit sets it, so leave it out.

    Examples
    --------
    >>> from jarima import models
    >>> models.Auto(max_p=2, pool=True).spec()
    'auto(max_p=2,pool=true)'
    """

    negative: bool = False
    pool: bool = False
    members: str = "all"
    shared: Shared | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        switch("negative", self.negative)
        switch("pool", self.pool)
        one_of("members", self.members, ("all", "arima"))

    @property
    def ensemble(self) -> Ensemble:
        search: dict[str, Any] = self._search_options() | {"negative": self.negative}
        if self.arima_only is None:
            return Ensemble((ArimaMixture(**search, pool=self.pool),), GivenWeights((1.0,)))
        components = (
            Counts(shared=self.shared),
            Direct(negative=self.negative, shared=self.shared),
            RecentArima(**search),
        )
        weighting, model = OriginWeights((0.0, AUTO.direct_log_odds, 0.0)), self._global
        pooled = None if model is None else Pooled(model, model.weights_beside)
        return Ensemble(components, weighting, AutoRoute, Plain(), pooled)

    @property
    def pools(self) -> bool:
        return self.pool

    @property
    def trains(self) -> bool:
        return self.pool and self.arima_only is not None

    def trained(self, sample: Panel, fit: PanelFitter) -> Model:
        if not self.trains:
            return self
        shared = (
            Global(negative=self.negative).trained(sample, fit, replace(self, pool=False, shared=None)).shared
        )
        if shared is None:
            return self.untrained()
        has_counts, shapes = bool(shared["has_counts"]), {}
        if has_counts or DriverCalendar.of_panel(sample).is_fine:
            shapes = (Counts() if has_counts else Direct()).lent_shapes(sample, fit)
        return replace(self, shared=Shared(shared.arrays | shapes))

    def untrained(self) -> Model:
        return replace(self, shared=None)

    @property
    def for_new_series(self) -> Model | None:
        return self._global and self._global.for_new_series

    @property
    def regressor_kinds(self) -> frozenset[str]:
        return frozenset() if self.arima_only is None else Direct().regressor_kinds

    @property
    def _global(self) -> Global | None:
        return None if self.shared is None else Global(negative=self.negative, shared=self.shared)

    def prepared(self, panel: Panel) -> Panel:
        return without_lone_zeros(panel) if self.arima_only is None else Direct().prepared(panel)

    @property
    def shares_fits(self) -> bool:
        return True

    @property
    def arima_only(self) -> Model | None:
        has_others = self.members == "all" and self.d is None and self.D is None
        return replace(self, members="arima", shared=None) if has_others else None

    def spec(self) -> str:
        return self._written("auto")


@dataclass(frozen=True, kw_only=True)
class Best(SearchOptions, EnsembleModel):
    """One ARIMA model for each series: its differences by tests, then its orders and constant by a criterion.

    Parameters
    ----------
    max_p, max_q, max_P, max_Q
        The largest orders.
    d, D
        Fix the differences.
    criterion
        "aicc", "aic" or "bic".

    Examples
    --------
    >>> from jarima import models
    >>> models.Best(D=0, criterion="bic").spec()
    'best(D=0,criterion=bic)'
    """

    @property
    def ensemble(self) -> Ensemble:
        return Ensemble((Stepwise(**self._search_options()),), GivenWeights((1.0,)))

    def spec(self) -> str:
        return self._written("best")
