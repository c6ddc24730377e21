"""A few series of a large fit, with their past and their forecasts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jarima.data.tables.layout import Layout
from jarima.data.tables.reading import read_future
from jarima.errors import InputError
from jarima.fitting.history import History
from jarima.fitting.record import FitRecord
from jarima.predict import forecasts
from jarima.reconcile import forecasts as reconciled


@dataclass(frozen=True, eq=False)
class Excerpt:
    """Some series of a fit. It holds whole systems, so `series` may be more than were asked for."""

    series: np.ndarray  # ascending positions in the fit
    record: FitRecord  # as if those series had been fitted as an array
    whole: FitRecord

    @classmethod
    def of(cls, fit: FitRecord, series: np.ndarray) -> "Excerpt":
        layout, width = fit.layout, fit.layout.width
        series = (np.unique(series // width)[:, None] * width + np.arange(width)).ravel()
        array_layout = as_arrays(layout).take(series)
        history = History((fit.history.panel(series),), fit.history.kept[series])
        return cls(
            series,
            replace(fit, layout=array_layout, fitted=fit.fitted.take(series), history=history, charts=None),
            fit,
        )

    def position(self, series: Any) -> Any:
        return np.searchsorted(self.series, series)

    def forecasts(self, ahead: np.ndarray, probabilities: Sequence[float | None]) -> np.ndarray:
        """The quantiles as (probabilities, series, horizon). `ahead` is the whole fit's future regressors."""
        if totals := self.whole.layout.totals:
            every = reconciled.quantiles(totals, self.whole.fitted, ahead, probabilities)
            return np.array([values[self.series] for values in every])
        return np.array(forecasts.quantiles(self.record.fitted, ahead[self.series], probabilities))


def as_arrays(layout: Layout) -> Layout:
    """A layout whose tables are dicts of arrays, with positions for ids."""
    return replace(layout, form=None, is_single=False, is_stacked=False)


def usual_horizon(layout: Layout) -> int:
    """Two seasons, but no more than half of what a typical series has seen."""
    return int(
        np.clip(
            min(2 * layout.season, 48) if layout.season > 1 else 10, 1, max(np.median(layout.lengths) // 2, 1)
        )
    )


def future_if_known(future: Any, layout: Layout, horizon: int) -> np.ndarray | None:
    """The regressors' future, or None where it is needed and was not given."""
    try:
        return read_future(future, layout, horizon)
    except InputError:
        if future is None:
            return None
        raise


def outlier_steps(history: History, series: int) -> np.ndarray:
    if history.cleaning is None:
        return np.zeros(0, int)
    found = history.cleaning.outliers
    return found.step[slice(*np.searchsorted(found.series, [series, series + 1]))]
