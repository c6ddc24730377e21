"""The record that a `Fit` wraps. Other packages read this, and never a `Fit`'s own fields."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from jarima.data.tables.layout import Layout
from jarima.engine.devices import Placement
from jarima.engine.minimise import Optimiser
from jarima.errors import InputError
from jarima.fitting import inspection
from jarima.fitting.history import History
from jarima.fitting.panel_fit import with_whole_arimas
from jarima.protocol.capabilities import Capability
from jarima.protocol.fitted import Fitted
from jarima.protocol.model import Model


class ChartState(NamedTuple):
    """Control charts of the one-step errors, and where they stand after the last rows."""

    charts: tuple[Any, ...]  # objects of `jarima.control`, which lies above this package
    memory: np.ndarray  # (numbers that the charts carry, series)


@dataclass(frozen=True, eq=False)
class FitRecord:
    model: Model  # the one that was asked for
    layout: Layout
    fitted: Fitted
    history: History
    charts: ChartState | None
    optimiser: Optimiser
    placement: Placement

    def with_errors(self) -> Fitted:
        """The members, with the standard errors of the leaders whose history is kept."""
        groups = inspection.with_errors(self.fitted, self.history.panel(), self.history.kept)
        return replace(self.fitted, groups=groups)

    @cached_property
    def with_arimas(self) -> "FitRecord":
        """For what only an ARIMA can tell. A series that `auto` gave none of its whole history gets some."""
        if not self.history.kept.all():
            return self
        with self.placement.active():
            fitted = with_whole_arimas(self.model, self.fitted, self.history.panel(), self.optimiser)
        return replace(self, fitted=fitted)

    def take(self, ids: np.ndarray) -> "FitRecord":
        """The record of the ids at these positions, which ascend. It has no totals."""
        width, form, charts = self.layout.width, self.layout.form, self.charts
        series = (ids[:, None] * width + np.arange(width)).ravel()
        return replace(
            self,
            layout=replace(self.layout.take(series), form=form and replace(form, ids=form.ids.take(ids))),
            fitted=self.fitted.take(series),
            history=self.history.take(series),
            charts=charts and charts._replace(memory=charts.memory[:, series]),
        )

    def preferring(self, *capabilities: Capability) -> "FitRecord":
        """With one member a series: the heaviest that has any of these capabilities, or else the leader."""
        return replace(self, fitted=self.fitted.preferring(*capabilities))


@dataclass(frozen=True, eq=False, repr=False)
class HasRecord:
    """The base class of `jarima.Fit`, for the packages below it that take one as an argument."""

    _record: FitRecord


FitLike = HasRecord | FitRecord


def record_of(fit: FitLike) -> FitRecord:
    if isinstance(fit, HasRecord):
        return fit._record
    if not isinstance(fit, FitRecord):
        raise InputError(f"This needs a fit from jarima.fit or jarima.load; got a {type(fit).__name__}.")
    return fit
