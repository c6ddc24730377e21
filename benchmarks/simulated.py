"""Simulated ARIMA series, for which the right intervals are known to exist."""

from collections.abc import Callable

import numpy as np
from scipy.signal import lfilter

HORIZON = 12
Design = tuple[list[float], list[float], int, float]  # AR and MA polynomials, d, and the constant
Recipe = Callable[[np.random.Generator], Design]


def _seasonal(coefficient: float) -> list[float]:
    return [1.0, *[0.0] * 11, coefficient]


def _cycle(rng: np.random.Generator) -> Design:
    radius, period = rng.uniform(0.8, 0.95), rng.uniform(5, 14)
    return [1, -2 * radius * np.cos(2 * np.pi / period), radius**2], [1], 0, 0.0


def _airline(rng: np.random.Generator) -> Design:
    ma = np.convolve([1, -rng.uniform(0.2, 0.8)], _seasonal(-rng.uniform(0.4, 0.8)))
    return _seasonal(-1.0), ma.tolist(), 1, 0.0


def _seasonal_ar(rng: np.random.Generator) -> Design:
    return np.convolve([1, -rng.uniform(0.2, 0.7)], _seasonal(-rng.uniform(0.4, 0.8))).tolist(), [1], 0, 0.0


# name: (recipe, season, level)
KINDS: dict[str, tuple[Recipe, int, float]] = {
    "white noise, zero mean": (lambda rng: ([1], [1], 0, 0.0), 1, 0),
    "AR(1), zero mean": (lambda rng: ([1, -rng.uniform(0.3, 0.85)], [1], 0, 0.0), 1, 0),
    "ARMA(1,1), negative": (
        lambda rng: ([1, -rng.uniform(0.3, 0.8)], [1, rng.uniform(0.1, 0.6)], 0, 0.0),
        1,
        -50,
    ),
    "AR(2) cycle": (_cycle, 1, 100),
    "IMA(1,1)": (lambda rng: ([1], [1, rng.uniform(-0.7, 0.3)], 1, 0.0), 1, 200),
    "ARI(1,1) with drift": (lambda rng: ([1, -rng.uniform(0, 0.6)], [1], 1, rng.uniform(-0.5, 0.5)), 1, 0),
    "airline": (_airline, 12, 1000),
    "seasonal AR": (_seasonal_ar, 12, 50),
}


def draw(kind: str, count: int, seed: int) -> tuple[np.ndarray, np.ndarray, int]:
    """Training values of 60 to 160 points padded in front with NaN, outcomes, and the season."""
    recipe, season, level = KINDS[kind]
    rng = np.random.default_rng([seed, list(KINDS).index(kind)])
    paths = np.full((count, 160 + HORIZON), np.nan)
    for path in paths:
        ar, ma, d, constant = recipe(rng)
        steps = int(rng.integers(60, 161)) + HORIZON
        values = constant + lfilter(ma, ar, rng.normal(size=steps + 120))[120:]
        path[-steps:] = level + (values.cumsum() if d else values)
    return paths[:, :-HORIZON], paths[:, -HORIZON:], season
