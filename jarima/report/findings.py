"""What in a fit needs a person's attention."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jarima.report import harm

LARGE_RESIDUAL = 4.0  # standard deviations


class SeriesFacts(NamedTuple):
    """The facts about each series from which concerns are found. What was not computed is NaN."""

    model: np.ndarray
    status: np.ndarray
    message: np.ndarray
    n: np.ndarray
    harm: np.ndarray  # and its `finding`, as from `harm.worst`
    finding: np.ndarray
    largest_residual: np.ndarray
    outliers: np.ndarray
    mase: np.ndarray
    naive_mase: np.ndarray


class Concern(NamedTuple):
    key: str
    title: str
    rule: str
    series: np.ndarray  # the worst first
    details: Callable[[int], str]  # a few words on a series


def concerns(columns: SeriesFacts) -> list[Concern]:
    ratio = harm.times_naive(columns.mase, columns.naive_mase)
    troubled = np.flatnonzero(columns.status != "ok")
    _, kind, sizes = np.unique(columns.status[troubled].astype(str), return_inverse=True, return_counts=True)
    return [
        Concern(
            "harm",
            "Forecasts in doubt",
            "Those whose fault is likely to cost the most come first.",
            _above(columns.harm, 0),
            lambda i: columns.finding[i],
        ),
        Concern(
            "status",
            "Not ok",
            "The rarest statuses come first.",
            troubled[np.argsort(sizes[kind], kind="stable")],
            lambda i: columns.status[i],
        ),
        _outlier_concern(columns),
        Concern(
            "backtests",
            "Worst backtests",
            f"The error on held-out data is over {harm.WORSE_THAN_NAIVE:g} times a seasonal naive forecast's."
            if np.isfinite(columns.mase).any()
            else "No backtest was run.",
            _above(ratio, harm.WORSE_THAN_NAIVE),
            lambda i: f"{ratio[i]:,.1f} times naive",
        ),
    ]


def _outlier_concern(columns: SeriesFacts) -> Concern:
    if np.isfinite(columns.outliers).any():
        rule = "Outliers or level shifts were taken out before fitting."
        return Concern(
            "outliers",
            "Outliers",
            rule,
            _above(columns.outliers, 0),
            lambda i: f"{columns.outliers[i]:.0f} taken out",
        )
    rule = f"A residual lies beyond {LARGE_RESIDUAL:g} standard deviations."
    found = _above(columns.largest_residual, LARGE_RESIDUAL)
    return Concern("outliers", "Outliers", rule, found, lambda i: f"{columns.largest_residual[i]:.1f} sd")


def by_urgency(found: list[Concern], count: int) -> np.ndarray:
    """All series: the worst of each concern in turn, then the others in their own order."""
    rank = count + np.arange(count)
    for concern in found:
        rank[concern.series] = np.minimum(rank[concern.series], np.arange(len(concern.series)))
    return np.argsort(rank, kind="stable")


def _above(values: np.ndarray, limit: float) -> np.ndarray:
    series = np.flatnonzero(values > limit)
    return series[np.argsort(-values[series], kind="stable")]
