"""Accuracy scores, and the seasonal naive forecast that they are read against."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import ndtri

from jarima.data.panel import Panel, ranges

# CRPS is twice the mean pinball loss over all probabilities; these midpoints get it to about 0.1%.
CRPS_PROBABILITIES = (np.arange(50) + 0.5) / 50
WEIGHT = " weight"  # It ends the name of the sum that a score's own sum is divided by.
POOLED = ("wape", "bias")  # Over several series these are ratios of sums, and not means of ratios.

# For each outcome, what it adds to a score's sum and to its weight.
Terms = dict[str, tuple[np.ndarray, np.ndarray | float]]


def mean_by(owner: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """The mean of each owner's finite values."""
    seen = np.isfinite(values)
    owner = np.broadcast_to(owner, values.shape)[seen]
    with np.errstate(invalid="ignore"):
        return np.bincount(owner, values[seen], count) / np.bincount(owner, minlength=count)


class NaiveBenchmark:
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
        self._variance, self._lag = np.nan_to_num(mean_by(owner, changes**2, len(training)))[:, None], lag
        self.sd = np.sqrt(self._variance * cycles)

    def sum_over(self, steps: np.ndarray) -> None:
        """Become the forecast of the sum over so many steps of each series."""
        left = steps[:, None] - np.arange(self.centre.shape[1])
        repeats = (-(-left // self._lag)).clip(0)  # of each step's shock within the sum
        self.centre = (self.centre * (left > 0)).sum(1, keepdims=True)
        self.sd = np.sqrt(self._variance * (repeats**2).sum(1, keepdims=True))
        self.scale = self.scale * steps[:, None]

    def quantile(self, probability: float | None) -> np.ndarray:
        return self.centre + ndtri(probability or 0.5) * self.sd


def probabilities(levels: Sequence[float]) -> list[float]:
    """The quantiles that `backtest_terms` needs."""
    return [
        0.5 + side * level / 200 for level in (95, *levels) for side in (-1, 1)
    ] + CRPS_PROBABILITIES.tolist()


@np.errstate(all="ignore")
def terms(y: np.ndarray, columns: Mapping[str, np.ndarray]) -> Terms:
    """The scores that a table's columns allow, which are named as by `forecast_columns`."""
    point = columns["forecast"]
    error = abs(y - point)
    found: Terms = {
        "mae": (error, 1),
        "rmse": (error**2, 1),
        "smape": (np.where(error == 0, 0, 200 * error / (abs(y) + abs(point))), 1),
    }
    for name, low in columns.items():
        if (
            name.startswith("forecast-lo-")
            and (high := columns.get(name.replace("-lo-", "-hi-"))) is not None
        ):
            found[f"coverage-{name.removeprefix('forecast-lo-')}"] = _share((low <= y) & (y <= high), y + low)
    found |= {"wape": (error, abs(y)), "bias": (point - y, abs(y))}
    for name, quantile in columns.items():
        if (percent := name.removeprefix("forecast-q-")) != name:
            found[f"quantile-loss-{percent}"] = _pinball(y, quantile, float(percent) / 100), 1
            found[f"coverage-q-{percent}"] = _share(y <= quantile, y + quantile)
    return found


@np.errstate(all="ignore")
def backtest_terms(
    y: np.ndarray,
    columns: Mapping[str, float | None],
    quantiles: Mapping[float | None, np.ndarray],
    scale: np.ndarray,
) -> Terms:
    """As `terms`, with those that need the training steps' `scale` or the whole distribution."""
    found = terms(y, {name: quantiles[probability] for name, probability in columns.items()})
    low, high = quantiles[0.5 - 95 / 200], quantiles[0.5 + 95 / 200]
    interval = high - low + 40 * np.maximum(low - y, 0) + 40 * np.maximum(y - high, 0)
    pinball = sum((_pinball(y, quantiles[p], p) for p in CRPS_PROBABILITIES.tolist()), 0 * y)
    names = list(found)
    split = names.index("wape")
    found |= {"mase": (found["mae"][0] / scale, 1), "msis": (interval / scale, 1)}
    found["crps"] = 2 * pinball / len(CRPS_PROBABILITIES), 1
    return {
        name: found[name] for name in [*names[:3], "mase", "msis", *names[3:split], "crps", *names[split:]]
    }


def sums_by(owner: np.ndarray, found: Terms, count: int) -> dict[str, np.ndarray]:
    """Each score's sum and its `WEIGHT` for each owner, over the finite terms. Those of batches add up."""
    sums = {}
    for name, (values, weight) in found.items():
        seen = np.isfinite(values)
        own = np.broadcast_to(owner, values.shape)[seen]
        sums[name] = np.bincount(own, values[seen], count).astype(float)
        sums[name + WEIGHT] = np.bincount(own, np.broadcast_to(weight, values.shape)[seen], count).astype(
            float
        )
    return sums


def ratios(sums: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Each sum over its weight; NaN where that is zero."""
    weights = {name: sums[name + WEIGHT] for name in sums if name + WEIGHT in sums}
    return {name: sums[name] / np.where(weight > 0, weight, np.nan) for name, weight in weights.items()}


def of_sums(sums: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The scores, from sums over outcomes."""
    found = ratios(sums)
    return found | {"rmse": np.sqrt(found["rmse"])}


def over_series(group: np.ndarray, sums: Mapping[str, np.ndarray], count: int) -> dict[str, np.ndarray]:
    """Sums whose `ratios` are each group's scores: the means of its series' own, unless `POOLED`."""
    each: Terms = {name: (values, 1) for name, values in of_sums(sums).items()}
    each |= {name: (sums[name], sums[name + WEIGHT]) for name in POOLED}
    return sums_by(group, each, count)


def _pinball(y: np.ndarray, quantile: np.ndarray, probability: float) -> np.ndarray:
    return (y - quantile) * (probability - (y < quantile))


def _share(holds: np.ndarray, known: np.ndarray) -> tuple[np.ndarray, float]:
    return np.where(np.isnan(known), np.nan, holds), 1
