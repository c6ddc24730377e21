"""The limiting distributions of KPSS-type statistics: integrals of squared Brownian bridges.

Each is a weighted sum of chi-squared variables, whose tail Imhof's (1961) integral gives.
"""

from functools import lru_cache

import numpy as np

TERMS = 400  # The weights after these only add a constant.
SMALLEST = 1e-9  # The integral resolves no smaller tail. Beyond it, the tail goes on as an exponential.


def tail(statistic: np.ndarray, degrees: int = 1, trend: bool = False) -> np.ndarray:
    """The p-value for `degrees` independent bridges, of the second level if a `trend` was taken out."""
    points, logs = _table(degrees, trend)
    slope = (logs[-1] - logs[-2]) / (points[-1] - points[-2])
    return np.exp(np.interp(statistic, points, logs) + slope * np.maximum(statistic - points[-1], 0))


@lru_cache(maxsize=32)
def _table(degrees: int, trend: bool) -> tuple[np.ndarray, np.ndarray]:
    roots = np.pi * np.arange(1, TERMS + 1)
    if trend:
        crossings = roots + np.pi / 2
        for _ in range(12):  # This converges to the solutions of tan x = x.
            crossings = roots + np.arctan(crossings)
        roots = 2 * np.concatenate([roots, crossings])
    weights, mean = roots**-2.0, degrees / (15 if trend else 6)
    spread = np.sqrt(2 * degrees * (weights**2).sum())
    points = np.linspace(max(mean - 6 * spread, 0), mean + 7 * spread + 30 * weights[0], 500)
    step = 2 * np.pi / (points[-1] - points[0])
    u = step * (np.arange(6000 // degrees + 200) + 0.5)
    angle = degrees * np.arctan(u[:, None] * weights).sum(1) + (mean - degrees * weights.sum()) * u
    size = np.exp(-degrees / 4 * np.log1p((u[:, None] * weights) ** 2).sum(1)) / u
    tails = 0.5 + np.sin((angle - points[:, None] * u) / 2) @ size * step / np.pi
    resolved = np.minimum.accumulate(tails) > SMALLEST
    return points[resolved], np.log(np.minimum(tails[resolved], 1))
