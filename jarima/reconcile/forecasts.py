"""Quantiles around reconciled means.

A total's own model has seen the errors of the sum, and so whatever its parts have in common. Each series
therefore keeps its own distribution, moved to its reconciled mean.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import ndtri

from jarima.data.tables.totals import NEVER, Totals
from jarima.predict import forecasts
from jarima.protocol.fitted import Fitted
from jarima.reconcile.means import reconciled_means

# The mean, and the 95% interval, whose width stands for the spread: a variance would follow one wild member.
LOW, HIGH = 0.5 - 95 / 200, 0.5 + 95 / 200
NEEDED = (None, LOW, HIGH)

Forecasts = Mapping[float | None, np.ndarray]  # (series, forecasts) by probability; None is the mean


def quantiles(
    totals: Totals, fitted: Fitted, future: np.ndarray, probabilities: Sequence[float | None]
) -> list[np.ndarray]:
    """As `predict.forecasts.quantiles`."""
    found = reconciled(totals, base_forecasts(fitted, future, probabilities), never_negative(totals))
    return [found[probability] for probability in probabilities]


def base_forecasts(fitted: Fitted, future: np.ndarray, probabilities: Sequence[float | None]) -> Forecasts:
    wanted = list(dict.fromkeys([*probabilities, *NEEDED]))
    return dict(zip(wanted, forecasts.quantiles(fitted, future, wanted), strict=True))


def never_negative(totals: Totals, stops: np.ndarray | int = NEVER) -> np.ndarray:
    """(series, 1), or for the steps before each of `stops`, (series, forecasts)."""
    return totals.negative_from[:, None] >= stops


def variances(base: Forecasts) -> np.ndarray:
    return ((base[HIGH] - base[LOW]) / (2 * ndtri(HIGH))) ** 2


def reconciled(totals: Totals, base: Forecasts, is_floored: np.ndarray) -> Forecasts:
    """`base` has at least the `NEEDED` forecasts."""
    means = reconciled_means(totals, base[None], variances(base), is_floored)
    shift, floor = means - base[None], np.where(is_floored, 0, -np.inf)
    are_counts = (base[LOW] % 1 == 0) & (base[HIGH] % 1 == 0) & (base[HIGH] > base[LOW])
    shift = np.where(are_counts, np.round(shift), shift)  # The quantiles of counts stay whole.
    return {p: means if p is None else np.maximum(values + shift, floor) for p, values in base.items()}


def of_windows(
    totals: Totals, base: Forecasts, stops: np.ndarray, stand_ins: np.ndarray
) -> dict[float | None, np.ndarray]:
    """For a backtest's (series, windows, horizon) forecasts from `stops`, (series, windows).

    A part has no forecast where its regressors are unknown. It then counts as `stand_ins`, as in the outcome.
    """
    shape = stand_ins.shape
    flat = {p: values.reshape(len(totals), -1) for p, values in base.items()}
    lacks = np.isnan(flat[None]) & (totals.level == len(totals.parents))[:, None]
    flat = {p: np.where(lacks, stand_ins.reshape(lacks.shape), values) for p, values in flat.items()}
    found = reconciled(totals, flat, never_negative(totals, stops.repeat(shape[2], 1)))
    return {p: np.where(lacks, np.nan, values).reshape(shape) for p, values in found.items()}
