"""The weights of a mixture's candidates.

One rule gives them: a candidate's information criterion, on the observations that all of a series'
candidates predict, tempered. docs/models.md says why, and docs/accuracy.md how the constants were chosen.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtri

from jarima.combine.arima.candidates import EXTREME, score
from jarima.combine.arima.tuning import MIXTURE
from jarima.combine.weighting import TEMPERING, penalty
from jarima.distributions import transform
from jarima.engine import lanes
from jarima.engine.arrays import namespace
from jarima.engine.lanes import Slots
from jarima.families.arima.shape import Orders
from jarima.protocol.estimation import Estimated
from jarima.protocol.members import Members
from jarima.protocol.records import Steps
from jarima.protocol.series import Series
from jarima.protocol.status import Status


class Scores(NamedTuple):
    """All that the host learns of some candidates."""

    log_odds: np.ndarray
    correlated: np.ndarray  # whether the residuals fail the Ljung-Box test
    has_room: np.ndarray  # whether its structure could be fitted better with other orders


class CandidateScorer:
    """Scores candidates on shared observations, since each differencing's likelihood covers other ones."""

    def __init__(
        self, series: Series, owner: np.ndarray, first: Estimated, most: int, criterion: str
    ) -> None:
        """An owner has at least one of the `first` candidates, and at `most` so many."""
        missed = lanes.computed(
            _unpredicted, (criterion,), first.members.measures(), first.steps.mean, keep=True
        )
        missed = lanes.take(missed, Slots.of(owner[first.members.series]).lanes(owner, most))
        self.criterion, self.shared = (
            criterion,
            lanes.computed(_shared, (), series.values, series.power, missed, keep=True),
        )

    def __call__(self, fitted: Estimated) -> Scores:
        members, steps = fitted
        own = lanes.take(self.shared, members.series)
        return lanes.computed(_scores, (self.criterion,), members.measures(), steps, *own)


def _unpredicted(criterion: str, members: Members, means: np.ndarray) -> np.ndarray:
    """A bit for each step. A candidate that cannot be scored sets none."""
    xp = namespace(means)
    return xp.packbits(xp.isnan(means) & (score(members, criterion) < np.inf), 0)


def _shared(values: np.ndarray, power: np.ndarray, missed: np.ndarray) -> tuple[Any, Any, Any]:
    """The transformed values, which of them all candidates predict, and the transform's Jacobian there."""
    xp = namespace(values)
    shared = (xp.unpackbits(xp.bitwise_or.reduce(missed, 1), 0, len(values)) == 0) & ~xp.isnan(values)
    return (
        transform.forward(values, power),
        shared,
        xp.where(shared, transform.log_slope(values, power), 0).sum(0),
    )


def _scores(
    criterion: str, members: Members, steps: Steps, values: Any, shared: Any, jacobian: Any
) -> Scores:
    xp, orders, statistics = namespace(values), Orders(*members.settings), members.statistics
    errors = (values - steps.mean) / steps.sd
    loglik = jacobian - xp.where(shared, xp.log(steps.sd) + errors**2 / 2, 0).sum(0)
    is_unidentified = members.status & int(Status.UNIDENTIFIED) > 0
    prior = (
        MIXTURE.second_difference_log_odds * (orders.d == 2) + MIXTURE.unidentified_log_odds * is_unidentified
    )
    odds = TEMPERING * (loglik - penalty(members, criterion)) + prior
    # The simplest exact fit takes all the weight.
    exact = (
        EXTREME - 1e3 * (statistics.parameters + orders.d + orders.D) - 1e2 * ~members.transform.is_identity
    )
    odds = xp.where(
        score(members, criterion) < -EXTREME / 2, exact, xp.where(xp.isfinite(odds), odds, -np.inf)
    )
    has_room = (statistics.observations >= MIXTURE.fewest_for_arma) & (abs(odds) < EXTREME / 2)
    return Scores(odds, _correlated(errors, statistics.observations), has_room)


def _correlated(errors: np.ndarray, count: np.ndarray) -> np.ndarray:
    """The Ljung-Box test at 5%, for errors of unit variance from a model with about two coefficients."""
    xp = namespace(errors)
    errors, lags = xp.where(xp.isfinite(errors), errors, 0), np.arange(1, MIXTURE.checked_lags + 1)
    products = xp.array([xp.einsum("tl,tl->l", errors[lag:], errors[:-lag]) for lag in lags])
    statistic = (count + 2) / count * (products**2 / xp.maximum(count - lags[:, None], 1)).sum(0)
    return statistic > chdtri(MIXTURE.checked_lags - 2, 0.05)


def normalised(series: np.ndarray, log_odds: np.ndarray) -> np.ndarray:
    """Weights that sum to 1 for each series; all zero where it has no finite odds."""
    best = np.full(series.max() + 1, -np.inf)
    np.maximum.at(best, series, log_odds)
    odds = np.where(log_odds > -np.inf, np.exp(log_odds - best[series]), 0)
    return odds / np.maximum(np.bincount(series, odds), 1)[series]
