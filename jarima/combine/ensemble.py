"""What the models that are ensembles share. All that they can do follows from their components."""

from abc import abstractmethod

from jarima.engine.minimise import Optimiser
from jarima.protocol.members import Members
from jarima.protocol.model import Ensemble, Model
from jarima.protocol.series import Series


class EnsembleModel(Model):
    @property
    @abstractmethod
    def ensemble(self) -> Ensemble: ...

    @property
    def keeps_structure(self) -> bool:
        return all(component.keeps_structure for component in self.ensemble.components)

    @property
    def pools(self) -> bool:
        return any(component.pools for component in self.ensemble.components)

    @property
    def trains(self) -> bool:
        return any(component.trains for component in self.ensemble.components)

    @property
    def regressor_kinds(self) -> frozenset[str]:
        return frozenset.intersection(*(component.regressor_kinds for component in self.ensemble.components))

    @property
    def joint(self) -> bool:
        return any(component.joint for component in self.ensemble.components)

    @property
    def finds_outliers(self) -> bool:
        return any(component.finds_outliers for component in self.ensemble.components)

    def check(self, season: int) -> None:
        for component in self.ensemble.components:
            component.check(season)

    def foreseen(self, exog_names: tuple[str, ...]) -> tuple[str, ...]:
        """A regressor's future may only be left out if every component can do without it."""
        each = [component.foreseen(exog_names) for component in self.ensemble.components]
        return tuple(name for name in exog_names if all(name in names for names in each))

    def fit(self, series: Series, optimiser: Optimiser) -> list[Members]:
        raise TypeError(
            f"{self.spec()} is fitted a component at a time, not a block at a time. Use jarima.fit."
        )
