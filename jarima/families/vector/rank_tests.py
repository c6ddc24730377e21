"""The limiting distributions of Johansen's statistics, as gamma distributions with the same three moments.

`python -m benchmarks.rank_moments` simulates the moments, and prints the table that is read here.
"""

from functools import cache
from importlib import resources

import numpy as np
from scipy.special import gammaincc, gammainccinv

TRENDS = "none", "restricted_constant", "constant", "restricted_trend", "trend"
TESTS = "trace", "maximum"


def p_values(statistics: np.ndarray, case: int, test: str) -> np.ndarray:
    """The p-values of `statistics`, which are (ranks from 0, lanes)."""
    shape, scale, origin = _gamma(len(statistics), case, test)
    return gammaincc(shape, np.maximum(statistics - origin, 0) / scale)


def critical_values(k: int, case: int, test: str, tail: float) -> np.ndarray:
    shape, scale, origin = _gamma(k, case, test)
    return origin + scale * gammainccinv(shape, tail)


def _gamma(k: int, case: int, test: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    mean, sd, skewness = _moments()[case, k - 1 :: -1, TESTS.index(test)].T[..., None]
    return 4 / skewness**2, sd * skewness / 2, mean - 2 * sd / skewness


@cache
def _moments() -> np.ndarray:
    """The table of moments, as (trends, unit roots from 1, tests, moments)."""
    lines = resources.files(__package__).joinpath("rank_moments.csv").read_text().splitlines()
    return np.loadtxt(lines, delimiter=",", skiprows=1, usecols=range(2, 8)).reshape(len(TRENDS), -1, 2, 3)
