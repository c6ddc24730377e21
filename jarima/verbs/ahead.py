"""What a fit says of the future, reconciled if it has totals."""

from collections.abc import Sequence

import numpy as np

from jarima.fitting.record import FitRecord
from jarima.predict import forecasts, joint, paths
from jarima.predict.paths import Sampling
from jarima.reconcile import forecasts as reconciled_forecasts
from jarima.reconcile import paths as reconciled_paths
from jarima.verbs.requests import checked_horizon

Probabilities = Sequence[float | None]  # None is the mean


def quantiles(record: FitRecord, future: np.ndarray, wanted: Probabilities) -> list[np.ndarray]:
    if totals := record.layout.totals:
        return reconciled_forecasts.quantiles(totals, record.fitted, future, wanted)
    return forecasts.quantiles(record.fitted, future, wanted)


def draw(record: FitRecord, future: np.ndarray, sampling: Sampling) -> np.ndarray:
    if totals := record.layout.totals:
        checked_horizon(future.shape[1], sampling.paths * len(totals))  # The paths are all held at once.
        return reconciled_paths.draw(totals, record.fitted, future, sampling)
    return paths.draw(record.fitted, future, sampling)


def quantiles_of_paths(
    record: FitRecord, future: np.ndarray, wanted: Probabilities, sampling: Sampling, summed: bool
) -> list[np.ndarray]:
    """Of the values, or of their running sums."""
    if not record.layout.totals:
        return list(joint.quantiles(record.fitted, future, wanted, sampling, summed))
    drawn = draw(record, future, sampling)
    drawn = drawn.cumsum(2) if summed else drawn
    return [drawn.mean(1) if p is None else np.quantile(drawn, p, 1) for p in wanted]


def covariance(record: FitRecord, future: np.ndarray, sampling: Sampling) -> np.ndarray:
    if not record.layout.totals:
        return joint.covariance(record.fitted, future, sampling)
    errors = draw(record, future, sampling)
    errors -= errors.mean(1, keepdims=True)
    return errors.mT @ errors / (sampling.paths - 1)
