"""The weights of a mixture's candidates.

One rule gives them: a candidate's information criterion, on the observations that all of a series'
candidates predict, tempered. docs/models.md says why, and how the constants were chosen.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from jarima.combine.arima.candidates import EXTREME, score
from jarima.combine.weighting import TEMPERING, penalty
from jarima.distributions import transform
from jarima.families.arima.shape import Orders
from jarima.protocol.estimation import Estimated
from jarima.protocol.members import Members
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
        missed = np.zeros((owner.max() + 1, len(series.values)), bool)
        lane, step = np.nonzero(np.isnan(first.steps.mean[:, viable].T))
        missed[owner[first.members.series[viable[lane]]], step] = True
        self.criterion, self.values = criterion, series.transformed().values
        self.shared = ~missed.T[:, owner] & series.observed
        self.jacobian = np.where(self.shared, transform.log_slope(series.values, series.power), 0).sum(0)

    def __call__(self, fitted: Estimated) -> ScoredCandidates:
        members, (mean, sd) = fitted
        index, orders, criterion = members.series, Orders(*members.settings), score(members, self.criterion)
        errors = (self.values[:, index] - mean) / sd
        loglik = self.jacobian[index] - np.where(self.shared[:, index], np.log(sd) + errors**2 / 2, 0).sum(0)
        prior = SECOND_DIFFERENCE_ODDS * (orders.d == 2) + UNIDENTIFIED_ODDS * (
            members.status & Status.UNIDENTIFIED > 0
        )
        odds = TEMPERING * (loglik - penalty(members, self.criterion)) + prior
        odds = np.where(np.isfinite(odds), odds, -np.inf)
        # The simplest exact fit takes all the weight.
        exact = (
            EXTREME
            - 1e3 * (members.statistics.parameters + orders.d + orders.D)
            - 1e2 * ~members.transform.is_identity
        )
        return ScoredCandidates(
            members,
            np.where(criterion < -EXTREME / 2, exact, odds),
            _correlated(errors, members.statistics.observations),
        )


def _correlated(errors: np.ndarray, count: np.ndarray) -> np.ndarray:
    """The Ljung-Box test at 5%, for errors of unit variance from a model with about two coefficients."""
    errors, lags = np.where(np.isfinite(errors), errors, 0), np.arange(1, CHECKED_LAGS + 1)
    products = np.array([np.einsum("tl,tl->l", errors[lag:], errors[:-lag]) for lag in lags])
    statistic = (count + 2) / count * (products**2 / np.maximum(count - lags[:, None], 1)).sum(0)
    return statistic > chdtri(CHECKED_LAGS - 2, 0.05)


def normalised(series: np.ndarray, log_odds: np.ndarray) -> np.ndarray:
    """Weights that sum to 1 for each series; all zero where it has no finite odds."""
    best = np.full(series.max() + 1, -np.inf)
    np.maximum.at(best, series, log_odds)
    odds = np.where(log_odds > -np.inf, np.exp(log_odds - best[series]), 0)
    return odds / np.maximum(np.bincount(series, odds), 1)[series]
