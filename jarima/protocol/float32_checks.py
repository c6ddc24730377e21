"""Telling from float32 results which lanes it was enough for. The engine redoes the others in float64."""

from collections.abc import Callable

import jax
import numpy as np

from jarima.protocol.records import Filtered, Steps

# A level this many standard deviations from zero is rounded by a thousandth of one.
FARTHEST_LEVEL = 1e-3 / np.finfo(np.float32).eps
VARIANCES = 1e-30, 1e30  # well inside what float32 can hold
# Beyond this ratio of one step's standard deviation to another's, the filter's start cancels too many digits.
WIDEST_SPREADS = 30


def of_filter(regressors: int, redone: np.ndarray) -> Callable[[Filtered], np.ndarray] | None:
    """A lane whose search was `redone` is too hard for the filter as well.

    None with regressors: the results do not show how much of their size cancelled.
    """

    def resolved(filtered: Filtered) -> np.ndarray:
        sd = filtered.steps.sd.reshape(-1, len(redone))
        finite = [_by_lane(np.isfinite(leaf)) for leaf in (*jax.tree.leaves(filtered.state), filtered.loglik)]
        even = np.fmax.reduce(sd) < WIDEST_SPREADS * np.fmin.reduce(sd)
        in_range = _by_lane((filtered.sigma2 > VARIANCES[0]) & (filtered.sigma2 < VARIANCES[1]))
        predicted = ~np.isnan(filtered.steps.mean)
        return (
            ~redone & np.all(finite, 0) & even & in_range & _by_lane(_near_zero(filtered.steps) | ~predicted)
        )

    return None if regressors else resolved


def of_forecast(future: np.ndarray) -> Callable[[Steps], np.ndarray] | None:
    def resolved(steps: Steps) -> np.ndarray:
        return _by_lane(_near_zero(steps) & (steps.sd**2 > VARIANCES[0]) & (steps.sd**2 < VARIANCES[1]))

    return None if future.shape[1] else resolved


def _near_zero(steps: Steps) -> np.ndarray:
    return np.asarray(abs(steps.mean) < FARTHEST_LEVEL * steps.sd)


def _by_lane(holds: np.ndarray | jax.Array) -> np.ndarray:
    return np.logical_and.reduce(np.reshape(holds, (-1, holds.shape[-1])))
