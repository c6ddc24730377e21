"""Accuracy scores of backtest windows, and the seasonal naive forecast that they are read against."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from jarima.data.panel import Panel, ranges

# CRPS is twice the mean pinball loss over all probabilities; these midpoints get it to about 0.1%.
CRPS_PROBABILITIES = (np.arange(50) + 0.5) / 50


def mean_by(owner: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """The mean of each owner's finite values."""
    seen = np.isfinite(values)
    owner = np.broadcast_to(owner, values.shape)[seen]
    with np.errstate(invalid="ignore"):
        return np.bincount(owner, values[seen], count) / np.bincount(owner, minlength=count)


class SeasonalNaive:
    """The last observation at the same point of the season, or the last of all where there is none."""

    def __init__(self, training: Panel, horizon: int) -> None:
        values, lengths, starts = training.values, training.lengths[:, None], training.offsets[:-1, None]
        lag = np.where(lengths > training.seasons[:, None], training.seasons[:, None], 1)
        owner, step = np.repeat(np.arange(len(training)), training.lengths), ranges(0, training.lengths)
        earlier = np.arange(len(values)) - lag[owner, 0]
        changes = np.where(step >= lag[owner, 0], values - values[np.maximum(earlier, 0)], np.nan)
        self.scale = mean_by(owner, abs(changes), len(training))[:, None]

        cycles = np.arange(horizon) // lag + 1
        source = lengths + np.arange(horizon) - lag * cycles
        while (back := (source >= lag) & np.isnan(values[starts + source])).any():
            source, cycles = source - lag * back, cycles + back
        latest = np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))))[
            starts + lengths - 1
        ]
        self.centre = np.where(np.isnan(values[starts + source]), values[latest], values[starts + source])
        self.sd = np.sqrt(np.nan_to_num(mean_by(owner, changes**2, len(training)))[:, None] * cycles)

    def quantile(self, probability: float) -> np.ndarray:
        return self.centre + ndtri(probability) * self.sd


def probabilities(levels: Sequence[float]) -> list[float]:
    """The quantiles that `scores` needs."""
    return [
        0.5 + side * level / 200 for level in (95, *levels) for side in (-1, 1)
    ] + CRPS_PROBABILITIES.tolist()


def scores(
    owner: np.ndarray,
    count: int,
    y: np.ndarray,
    point: np.ndarray,
    quantiles: dict[float, np.ndarray],
    scale: np.ndarray,
    levels: Sequence[float],
) -> dict[str, np.ndarray]:
    """Means for each of `count` series, over arrays (windows, horizon); `owner` is each window's series."""

    def mean(values: np.ndarray) -> np.ndarray:
        return mean_by(owner[:, None], np.where(np.isnan(y), np.nan, values), count)

    def bounds(level: float) -> tuple[np.ndarray, np.ndarray]:
        return quantiles[0.5 - level / 200], quantiles[0.5 + level / 200]

    error, (low, high) = abs(y - point), bounds(95)
    pinball = sum(((y - quantiles[p]) * (p - (y < quantiles[p])) for p in CRPS_PROBABILITIES.tolist()), 0 * y)
    with np.errstate(all="ignore"):
        result = {
            "mae": mean(error),
            "rmse": np.sqrt(mean(error**2)),
            "smape": mean(np.where(error == 0, 0, 200 * error / (abs(y) + abs(point)))),
            "mase": mean(error / scale),
            "msis": mean((high - low + 40 * np.maximum(low - y, 0) + 40 * np.maximum(y - high, 0)) / scale),
        }
    for level in levels:
        low, high = bounds(level)
        result[f"coverage-{level:.12g}"] = mean((low <= y) & (y <= high))
    return result | {"crps": mean(2 * pinball / len(CRPS_PROBABILITIES))}
