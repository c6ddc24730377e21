"""A model for `StatsForecast(models=[...])`."""

import os
import sys
import warnings
from copy import copy
from typing import Any

import numpy as np
from scipy.special import ndtri

import jarima
from jarima.errors import InputError, SeriesWarning
from jarima.fitting import inspection
from jarima.fitting.record import record_of

__all__ = ["Jarima"]

Level = list[float] | None
_forked_while_running = False


class Jarima:
    """`model` is any spec or model object. statsforecast hands over one series at a time."""

    uses_exog = True

    def __init__(self, model: Any = "auto", season_length: int = 1, alias: str = "Jarima") -> None:
        self.model, self.season_length, self.alias = model, season_length, alias

    def __repr__(self) -> str:
        return self.alias

    def new(self) -> "Jarima":
        return copy(self)

    def fit(self, y: np.ndarray, X: np.ndarray | None = None) -> "Jarima":
        """Afterwards `fit_` is the `jarima.Fit`, whose summary has the series' status."""
        _refuse_if_forked()
        with warnings.catch_warnings(action="ignore", category=SeriesWarning):  # it would come once a series
            self.fit_ = jarima.fit(y, self.model, season=self.season_length, exog=X)
        return self

    def predict(self, h: int, X: np.ndarray | None = None, level: Level = None) -> dict[str, np.ndarray]:
        _refuse_if_forked()
        found = self.fit_.forecast(h, level, X)
        return {"mean": found["forecast"]} | {name: found[f"forecast-{name}"] for name in _bounds(level)}

    def predict_in_sample(self, level: Level = None) -> dict[str, np.ndarray]:
        """The leading model's one-step forecasts, with normal intervals."""
        record = record_of(self.fit_)
        steps = inspection.one_step(record.fitted, record.history.panel())
        transform = record.fitted.leading_transform
        centre = transform.forward(steps.mean)
        return {"fitted": steps.mean} | {
            f"fitted-{name}": transform.backward(centre + ndtri(probability) * steps.sd)
            for name, probability in _bounds(level).items()
        }

    def forecast(
        self,
        y: np.ndarray,
        h: int,
        X: np.ndarray | None = None,
        X_future: np.ndarray | None = None,
        level: Level = None,
        fitted: bool = False,
    ) -> dict[str, np.ndarray]:
        return self.new().fit(y, X)._results(h, X_future, level, fitted)

    def forward(
        self,
        y: np.ndarray,
        h: int,
        X: np.ndarray | None = None,
        X_future: np.ndarray | None = None,
        level: Level = None,
        fitted: bool = False,
    ) -> dict[str, np.ndarray]:
        """With the fitted coefficients, for a `y` that goes on from the fitted one."""
        seen, later = record_of(self.fit_).history.original().values, self.new()
        if not np.array_equal(y[: len(seen)], seen, equal_nan=True):
            raise InputError(
                "forward needs the fitted series and its later values. Leave out input_size, or refit."
            )
        if len(y) > len(seen):
            later.fit_ = self.fit_.update(y[len(seen) :], exog=None if X is None else X[len(seen) :])
        return later._results(h, X_future, level, fitted)

    def _results(self, h: int, X: np.ndarray | None, level: Level, fitted: bool) -> dict[str, np.ndarray]:
        return self.predict(h, X, level) | (self.predict_in_sample(level) if fitted else {})


def _bounds(level: Level) -> dict[str, float]:
    """Names and probabilities, in the order of statsforecast's columns."""
    sides = [("lo", -percent) for percent in level or []] + [("hi", percent) for percent in level or []]
    return {f"{side}-{abs(p):.12g}": 0.5 + p / 200 for side, p in sorted(sides, key=lambda pair: pair[1])}


def _note_fork() -> None:
    global _forked_while_running
    _forked_while_running = "jarima.engine.programs" in sys.modules


def _refuse_if_forked() -> None:
    """JAX's threads do not survive a fork, and the child would wait for them for ever."""
    if _forked_while_running:
        raise InputError("jarima cannot run in a process forked from one that has used it. Set n_jobs=1.")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_note_fork)
