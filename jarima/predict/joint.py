"""The future as a whole: running sums, covariances between leads, and quantiles of random paths."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import ndtri

from jarima.predict import paths, steps
from jarima.predict.paths import Sampling
from jarima.predict.shocks import ModelShocks
from jarima.protocol.capabilities import Capability
from jarima.protocol.fitted import Fitted
from jarima.protocol.members import Members

BLOCK_NUMBERS = 2**21  # of paths at a time


def quantiles(
    fitted: Fitted,
    future: np.ndarray,
    probabilities: Sequence[float | None],
    sampling: Sampling,
    summed: bool,
) -> np.ndarray:
    """(probabilities, series, horizon) of the values, or of their running sums. None asks for the mean."""

    def exact(mean: np.ndarray, loadings: np.ndarray) -> np.ndarray:
        mean, loadings = (part.cumsum(-1) if summed else part for part in (mean, loadings))
        return np.stack([mean + ndtri(p or 0.5) * np.sqrt((loadings**2).sum(1)) for p in probabilities], 1)

    def sampled(drawn: np.ndarray) -> np.ndarray:
        drawn = np.sort(drawn.cumsum(2) if summed else drawn, 1)
        # A quantile is the value of one of the paths, so a sum of counts stays whole.
        ranks = [
            None if p is None else min(int(p * sampling.paths), sampling.paths - 1) for p in probabilities
        ]
        return np.stack([drawn.mean(1) if rank is None else drawn[:, rank] for rank in ranks], 1)

    return _summarised(fitted, future, sampling, len(probabilities), exact, sampled).swapaxes(0, 1)


def sums_over(
    fitted: Fitted,
    future: np.ndarray,
    probabilities: Sequence[float | None],
    sampling: Sampling,
    lead_times: np.ndarray,
) -> np.ndarray:
    """(probabilities, series) of the sum over each one's first steps; NaN for a lead time of 0."""
    result = np.full((len(probabilities), len(lead_times)), np.nan)
    for count in np.unique(lead_times[lead_times > 0]).tolist():
        series = np.flatnonzero(lead_times == count)
        own = fitted if len(series) == len(fitted) else fitted.take(series)
        result[:, series] = quantiles(own, future[series, :count], probabilities, sampling, True)[..., -1]
    return result


def covariance(fitted: Fitted, future: np.ndarray, sampling: Sampling) -> np.ndarray:
    """(series, horizon, horizon)."""

    def exact(mean: np.ndarray, loadings: np.ndarray) -> np.ndarray:
        return loadings.mT @ loadings

    def sampled(drawn: np.ndarray) -> np.ndarray:
        errors = drawn - drawn.mean(1, keepdims=True)
        return errors.mT @ errors / (sampling.paths - 1)

    return _summarised(fitted, future, sampling, future.shape[1], exact, sampled)


def _summarised(
    fitted: Fitted,
    future: np.ndarray,
    sampling: Sampling,
    rows: int,
    exact: Callable[[np.ndarray, np.ndarray], np.ndarray],
    sampled: Callable[[np.ndarray], np.ndarray],
) -> np.ndarray:
    """`exact` serves series that are linear in normal shocks, and `sampled` the random paths of the rest."""
    horizon = future.shape[1]
    result, waiting = np.full((len(future), rows, horizon), np.nan), np.ones(len(future), bool)
    for group in fitted.groups if isinstance(sampling.shocks, ModelShocks) else ():
        draws = group.family.draws(horizon)
        for some in _pieces(np.flatnonzero(_is_normal(group)), (draws + 1) * max(draws, 32)):
            members = group.take(some)
            result[members.series], waiting[members.series] = exact(*_loadings(members, future)), False
    for series in _pieces(np.flatnonzero(waiting), sampling.paths * max(horizon, 32), fitted.width):
        result[series] = sampled(paths.draw(fitted, future, sampling, series))
    return result


def _is_normal(members: Members) -> np.ndarray:
    floor, cap, student_t, _, _ = members.spread
    is_plain = members.transform.is_identity & ~student_t & np.isinf(floor) & np.isinf(cap)
    return is_plain & (members.weight == 1) & members.has(Capability.LINEAR_PATHS)


def _loadings(members: Members, future: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The path without shocks, and (members, shocks, horizon) what a unit of each shock adds to it."""
    draws, padded = members.family.draws(future.shape[1]), steps.padded_horizon(future.shape[1])
    units = np.eye(steps.normals_needed(members, padded), draws + 1) * (np.arange(draws + 1) < draws)
    copies = members.take(np.repeat(np.arange(len(members)), draws + 1))
    drawn = steps.paths(copies, future, np.tile(units, len(members))[:, None], padded)[:, 0]
    drawn = drawn.T.reshape(len(members), draws + 1, -1)
    return drawn[:, -1], drawn[:, :-1] - drawn[:, -1:]


def _pieces(items: np.ndarray, numbers_each: int, together: int = 1) -> list[np.ndarray]:
    size = max(BLOCK_NUMBERS // (numbers_each * together), 1) * together
    return [items[start : start + size] for start in range(0, len(items), size)]
