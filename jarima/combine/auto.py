"""`auto` and `best`, the models that need no orders."""

from dataclasses import dataclass

from jarima.checks import switch
from jarima.combine.arima.mixture import ArimaMixture
from jarima.combine.arima.options import SearchOptions
from jarima.combine.arima.stepwise import Stepwise
from jarima.combine.ensemble import EnsembleModel
from jarima.combine.weighting import GivenWeights, ValidationWeights
from jarima.protocol.model import Ensemble


@dataclass(frozen=True, kw_only=True)
class Auto(SearchOptions, EnsembleModel):
    """A mixture of models for each series, with the uncertainty of the choice in its intervals.

    `max_p`, `max_q`, `max_P` and `max_Q` limit the orders; `d` and `D` fix the differences. A series that
    has never been negative gets no negative forecast unless `negative` is set. With `pool`, coefficients
    lean towards those of the batch's other series.
    """

    negative: bool = False
    pool: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        switch("negative", self.negative)
        switch("pool", self.pool)

    @property
    def ensemble(self) -> Ensemble:
        arima = ArimaMixture(**self._search_options(), negative=self.negative, pool=self.pool)
        return Ensemble((arima,), ValidationWeights())

    def spec(self) -> str:
        return self._written("auto")


@dataclass(frozen=True, kw_only=True)
class Best(SearchOptions, EnsembleModel):
    """One model for each series: differences by tests, then orders and the constant by `criterion`.

    `max_p`, `max_q`, `max_P` and `max_Q` limit the orders; `d` and `D` fix the differences.
    """

    @property
    def ensemble(self) -> Ensemble:
        return Ensemble((Stepwise(**self._search_options()),), GivenWeights((1.0,)))

    def spec(self) -> str:
        return self._written("best")
