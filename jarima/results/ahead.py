"""What a fit says of the future, reconciled if it has totals."""

from functools import partial

import numpy as np

from jarima.fitting.record import FitRecord
from jarima.predict import forecasts, joint, paths
from jarima.predict.paths import Sampling
from jarima.reconcile import forecasts as reconciling
from jarima.reconcile import paths as reconciled_paths
from jarima.reconcile.forecasts import Probabilities


def quantiles(
    record: FitRecord, future: np.ndarray, wanted: Probabilities, keep: bool = False
) -> list[np.ndarray]:
    if totals := record.layout.totals:
        return reconciling.quantiles(totals, record.fitted, future, wanted)
    return forecasts.quantiles(record.fitted, future, wanted, keep and record.layout.width == 1)


def draw(record: FitRecord, future: np.ndarray, sampling: Sampling) -> np.ndarray:
    if totals := record.layout.totals:
        return reconciled_paths.draw(totals, record.fitted, future, sampling)
    return paths.draw(record.fitted, future, sampling)


def quantiles_of_paths(
    record: FitRecord, future: np.ndarray, wanted: Probabilities, sampling: Sampling, summed: bool
) -> list[np.ndarray]:
    """Of the values, or of their running sums.

    With totals, each series' own quantiles are moved to the reconciled mean, so few paths are held at once.
    """
    own = partial(joint.quantiles, record.fitted, future, sampling=sampling, summed=summed)
    if not (totals := record.layout.totals):
        return list(own(wanted))
    (means,), base = quantiles(record, future, [None]), reconciling.base_forecasts(totals, own, wanted)
    is_floored = reconciling.never_negative(totals)
    found = reconciling.moved(base, means.cumsum(1) if summed else means, is_floored)
    found = reconciling.nested(totals, found, is_floored)
    return [found[probability] for probability in wanted]


def covariance(record: FitRecord, future: np.ndarray, sampling: Sampling) -> np.ndarray:
    """Reconciliation moves each series' distribution, and so leaves its covariances as they are."""
    result = joint.covariance(record.fitted, future, sampling)
    if totals := record.layout.totals:
        result[totals.silences.has_ended] = 0
    return result
