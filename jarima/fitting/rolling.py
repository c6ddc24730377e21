"""Forecasts from rolling origins, as arrays."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from jarima.data.panel import Panel
from jarima.fitting.upsets import watching
from jarima.predict import forecasts, joint
from jarima.predict.paths import Sampling
from jarima.protocol.fitted import Fitted
from jarima.protocol.status import Status

UNFIT = Status.EMPTY | Status.ONE_POINT | Status.TOO_SHORT
FEW_WINDOWS, SHARED_FITS = 6, 3  # up to so many windows get a fit each, and more share so many fits
GROWTH = 1.5  # of a series since its fit, from which sharing that fit would understate the model


class Rolling(NamedTuple):
    """Its methods take `stops`, (series, windows), the training steps of each window.

    They give which windows could be fitted, and the forecasts as (wanted, series, windows, columns).
    The columns are the steps ahead, and then any sum.
    """

    fit: Callable[[Panel], Fitted]
    panel: Panel
    horizon: int
    wanted: Sequence[float | None]  # probabilities; None is the mean
    forecast_inputs: tuple[str, ...]  # inputs whose future the model must not be shown
    allows_for_upsets: bool = False  # as the model does
    with_steps: bool = True
    sums: tuple[np.ndarray, Sampling] | None = None  # each series' lead time, and the paths to sum over it

    def refitted(self, stops: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Every window of every series is a lane of one fit."""
        # Window by window, which keeps a system's variables together.
        series, flat = np.tile(np.arange(len(self.panel)), stops.shape[1]), stops.T.ravel()
        done, values = self._forecasts(self.fit(self.panel.windows(series, 0, flat)), series, flat)
        return done.reshape(stops.T.shape).T, values.reshape(len(values), *stops.T.shape, -1).swapaxes(1, 2)

    def refitted_apart(
        self, fits: Sequence[Callable[[Panel], Fitted]], stops: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """For a model that pools its series, whose early windows would otherwise learn from late ones."""
        each = (self._replace(fit=fit).refitted(own[:, None]) for fit, own in zip(fits, stops.T, strict=True))
        done, values = zip(*each, strict=True)
        return np.concatenate(done, 1), np.concatenate(values, 2)

    def shared(self, stops: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Many windows share a few fits. Each is updated through later windows, and so sees no outcome."""
        if stops.shape[1] <= FEW_WINDOWS:
            return self.refitted(stops)
        return self.updated(stops, every=-(-stops.shape[1] // SHARED_FITS))

    def updated(self, stops: np.ndarray, every: int | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Each series is fitted at its first window that allows it, and updated from there.

        With `every`, it is fitted again after so many windows, or sooner if it has grown by much.
        """
        panel, series = self.panel, np.arange(len(self.panel))
        fitted, age = self.fit(panel.windows(series, 0, stops[:, 0])), np.zeros(len(series), int)
        results = [self._forecasts(fitted, series, stops[:, 0])]
        for before, stop in pairwise(stops.T):
            is_due, age = fitted.unsettled, age + 1
            if every is not None:
                is_due |= (age >= every) | (stop - fitted.first > GROWTH * (fitted.estimated - fitted.first))
            fitted, surprise = watching.extended(fitted.only(~is_due), panel.windows(series, before, stop))
            if self.allows_for_upsets:
                is_due |= watching.newly_upset(fitted, surprise, partial(_beginnings, panel, stop))
            if len(afresh := np.flatnonzero(is_due)):
                fitted = fitted.replacing(afresh, self.fit(panel.windows(afresh, 0, stop[afresh])))
                age[afresh] = 0
            results.append(self._forecasts(fitted, series, stop))
        done, values = zip(*results, strict=True)
        return np.stack(done, 1), np.stack(values, 2)

    def _forecasts(
        self, fitted: Fitted, series: np.ndarray, stops: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        panel = self.panel
        rows = (panel.offsets[series] + stops)[:, None] + np.arange(self.horizon)
        is_beyond, rows = rows >= panel.offsets[series + 1, None], np.minimum(rows, len(panel.values) - 1)
        exog = np.where(is_beyond[..., None], 0, panel.exog[rows])
        future = np.where(np.isin(panel.exog_names, self.forecast_inputs), np.nan, exog)
        future[..., panel.columns_of("past")] = 0
        # The regressors of a gap may be missing too.
        is_unknown, columns = (np.isnan(panel.values[rows]) | is_beyond) & bool(panel.exog_names), []
        if self.with_steps:
            columns.append(np.where(is_unknown, np.nan, forecasts.quantiles(fitted, future, self.wanted)))
        if self.sums is not None:
            steps, sampling = self.sums[0][series], self.sums[1]
            is_known = ~(is_unknown & (np.arange(self.horizon) < steps[:, None])).any(1)
            columns.append(
                joint.sums_over(fitted, future, self.wanted, sampling, steps * is_known)[..., None]
            )
        return fitted.status & UNFIT == 0, np.concatenate(columns, 2)


def _beginnings(panel: Panel, stops: np.ndarray, series: np.ndarray) -> Panel:
    return panel.windows(series, 0, stops[series])
