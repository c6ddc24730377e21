"""The weights of a mixture's candidates.

One rule gives them: a candidate's information criterion, on the observations that all of a series'
candidates predict, tempered. docs/models.md says why, and how the constants were chosen.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtri

from jarima.combine.arima.candidates import EXTREME, score
from jarima.combine.weighting import TEMPERING, penalty
from jarima.distributions import transform
from jarima.engine import lanes, resident
from jarima.engine.arrays import namespace
from jarima.families.arima.shape import Orders
from jarima.protocol.estimation import Estimated
from jarima.protocol.members import Members
from jarima.protocol.records import Steps
from jarima.protocol.series import Series
from jarima.protocol.status import Status

SECOND_DIFFERENCE_ODDS = -2.0  # log prior odds: a slope that wanders for ever is seldom right
UNIDENTIFIED_ODDS = -30.0
CHECKED_LAGS = 10


class ScoredCandidates(NamedTuple):
    """Fitted candidates. Their `series` count through the raw series and then the logged ones."""

    members: Members
    log_odds: np.ndarray
    correlated: np.ndarray  # whether the residuals fail the Ljung-Box test


class CandidateScorer:
    """Scores candidates on shared observations, since each differencing's likelihood covers other ones."""

    def __init__(self, series: Series, owner: np.ndarray, first: Estimated, criterion: str) -> None:
        viable = np.flatnonzero(score(first.members, criterion) < np.inf)
        unpredicted = lanes.computed(_unpredicted, (), lanes.take(first.steps.mean, viable))
        missed = np.zeros((owner.max() + 1, len(unpredicted)), np.uint8)
        np.bitwise_or.at(missed, owner[first.members.series[viable]], unpredicted.T)
        shared = (np.unpackbits(missed.T[:, owner], 0, len(series.values)) == 0) & series.observed
        self.criterion, self.data = criterion, resident.sent((series.transformed().values, shared))
        self.jacobian = np.where(shared, transform.log_slope(series.values, series.power), 0).sum(0)

    def __call__(self, fitted: Estimated) -> ScoredCandidates:
        members, steps = fitted
        index, orders, criterion = members.series, Orders(*members.settings), score(members, self.criterion)
        own, count = lanes.take(self.data, index), members.statistics.observations
        loglik, correlated = lanes.computed(_judged, (), *own, steps, count)
        prior = SECOND_DIFFERENCE_ODDS * (orders.d == 2) + UNIDENTIFIED_ODDS * (
            members.status & Status.UNIDENTIFIED > 0
        )
        odds = TEMPERING * (self.jacobian[index] + loglik - penalty(members, self.criterion)) + prior
        odds = np.where(np.isfinite(odds), odds, -np.inf)
        # The simplest exact fit takes all the weight.
        exact = (
            EXTREME
            - 1e3 * (members.statistics.parameters + orders.d + orders.D)
            - 1e2 * ~members.transform.is_identity
        )
        return ScoredCandidates(members, np.where(criterion < -EXTREME / 2, exact, odds), correlated)


def _unpredicted(means: np.ndarray) -> np.ndarray:
    """A bit for each step."""
    xp = namespace(means)
    return xp.packbits(xp.isnan(means), 0)


def _judged(values: np.ndarray, shared: np.ndarray, steps: Steps, count: np.ndarray) -> tuple[Any, Any]:
    """The log-likelihood of the shared observations, up to a constant, and whether the errors correlate."""
    xp, errors = namespace(values), (values - steps.mean) / steps.sd
    return -xp.where(shared, xp.log(steps.sd) + errors**2 / 2, 0).sum(0), _correlated(errors, count)


def _correlated(errors: np.ndarray, count: np.ndarray) -> np.ndarray:
    """The Ljung-Box test at 5%, for errors of unit variance from a model with about two coefficients."""
    xp = namespace(errors)
    errors, lags = xp.where(xp.isfinite(errors), errors, 0), np.arange(1, CHECKED_LAGS + 1)
    products = xp.array([xp.einsum("tl,tl->l", errors[lag:], errors[:-lag]) for lag in lags])
    statistic = (count + 2) / count * (products**2 / xp.maximum(count - lags[:, None], 1)).sum(0)
    return statistic > chdtri(CHECKED_LAGS - 2, 0.05)


def normalised(series: np.ndarray, log_odds: np.ndarray) -> np.ndarray:
    """Weights that sum to 1 for each series; all zero where it has no finite odds."""
    best = np.full(series.max() + 1, -np.inf)
    np.maximum.at(best, series, log_odds)
    odds = np.where(log_odds > -np.inf, np.exp(log_odds - best[series]), 0)
    return odds / np.maximum(np.bincount(series, odds), 1)[series]
