"""The one loss by which members are compared on values that they have not seen."""

import numpy as np

PROBABILITIES = (0.1, 0.3, 0.5, 0.7, 0.9)


def pinball(outcomes: np.ndarray, quantiles: np.ndarray) -> np.ndarray:
    """The mean quantile loss, for `quantiles` with `PROBABILITIES` on their first axis."""
    errors = outcomes - quantiles
    return np.mean([error * (p - (error < 0)) for p, error in zip(PROBABILITIES, errors, strict=True)], 0)
