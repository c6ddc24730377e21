"""The rolling origins on which members of any family measure their errors, so that they can be compared.

A member's `origin_error` is the geometric mean, over a few leads, of its mean absolute error in the data's
units. Each of the last observations is an outcome, forecast from so many steps before it with the
coefficients of the whole fit. On values that they have not seen, members are compared by `pinball`.
"""

from typing import Any

import numpy as np

LEADS = np.array([2, 8, 24])
MOST_OUTCOMES = 168
PROBABILITIES = (0.1, 0.3, 0.5, 0.7, 0.9)


def leads(xp: Any, length: Any) -> Any:
    """(leads, ...) for series of these lengths. `xp` is NumPy or jax.numpy."""
    return xp.minimum(LEADS.reshape(-1, *[1] * xp.ndim(length)), xp.maximum(length // 3, 1))


def outcomes(xp: Any, length: Any) -> Any:
    """How many of the last steps are outcomes."""
    return xp.clip(length // 3, 1, MOST_OUTCOMES)


def pinball(outcomes: np.ndarray, quantiles: np.ndarray) -> np.ndarray:
    """The mean quantile loss, for `quantiles` with `PROBABILITIES` on their first axis."""
    errors = outcomes - quantiles
    return np.mean([error * (p - (error < 0)) for p, error in zip(PROBABILITIES, errors, strict=True)], 0)
