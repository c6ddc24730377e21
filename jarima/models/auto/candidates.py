"""What `best` and `auto` share: one compiled shape for all candidates, and how candidates are scored."""

import numpy as np

from jarima.models.arima.family import ArimaFamily
from jarima.models.arima.shape import Orders
from jarima.models.auto.options import Automatic
from jarima.models.members import Members
from jarima.models.series import Series
from jarima.models.status import Status

CANDIDATE_TOLERANCE = 1e-3  # in log-likelihood, where a parameter costs 1
# Scores beyond any finite criterion, with room to order them by the number of parameters.
EXTREME = 1e12


def family_for(options: Automatic, series: Series, p: int, q: int, big_p: int, big_q: int) -> ArimaFamily:
    season = options.arima_season(series.season)
    seasonal = (big_p, 1, big_q) if season > 1 else (0, 0, 0)
    return ArimaFamily(p, 2, q, *seasonal, season, constant=True, gaps=series.gaps)


def score(members: Members, criterion: str) -> np.ndarray:
    """Lower is better. Among exact fits, and among fits too short to score, the smallest model wins."""
    value = members.criterion(criterion)
    value = np.where(np.isinf(value), np.sign(value) * EXTREME + members.parameters, value)
    return np.where(np.isnan(members.loglik), np.inf, value)


def without_own_drops(members: Members) -> Members:
    """A drift that the search added, and that a regressor made redundant, is nothing to report."""
    family = members.family
    assert isinstance(family, ArimaFamily)
    drift, constant = family.terms(()).index("drift"), Orders._fields.index("constant")
    dropped, settings = members.dropped.copy(), members.settings.copy()
    settings[constant, dropped[drift]] = 0
    dropped[drift] = False
    flags = np.where(dropped.any(0), members.status, members.status & ~int(Status.DROPPED))
    return members.replace(dropped=dropped, settings=settings, status=flags)
