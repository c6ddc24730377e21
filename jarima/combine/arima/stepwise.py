"""The member of `best`: one ARIMA for each series, by a stepwise search after Hyndman and Khandakar (2008).

All series search at once. Each round fits every untried neighbour of every series' best model as a lane,
starting from that model's coefficients.
"""

from dataclasses import dataclass

import numpy as np

from jarima.combine.arima.candidates import CandidateFitter, score, unseen_phases, without_own_drops
from jarima.combine.arima.options import ArimaSearch
from jarima.engine import lanes
from jarima.engine.minimise import Optimiser
from jarima.families.arima import differencing_tests, roots
from jarima.families.arima.family import family_of
from jarima.families.arima.shape import Orders
from jarima.protocol import status
from jarima.protocol.members import Members, lowest_of_each
from jarima.protocol.series import Series
from jarima.protocol.status import Status

# Columns are p, q, P, Q and the constant.
FIRST = np.array([[0, 0, 0, 0, 0], [0, 0, 0, 0, 1], [1, 0, 1, 0, 1], [0, 1, 0, 1, 1], [2, 2, 1, 1, 1]])
MOVES = np.array(
    [*np.eye(5, dtype=int), [1, 1, 0, 0, 0], [1, -1, 0, 0, 0], [0, 0, 1, 1, 0], [0, 0, 1, -1, 0]]
)
MOVES = np.concatenate([MOVES, -MOVES])
FEWEST_FOR_ZERO_MEAN = 8
SMALLEST_ROOT = 1.01  # a model with a root nearer the unit circle forecasts poorly, however well it fits


@dataclass(frozen=True, kw_only=True)
class Stepwise(ArimaSearch):
    """Its options are those of `best`."""

    def spec(self) -> str:
        return self._written("best")

    @property
    def lanes_each(self) -> int:
        return 8

    def fit(self, series: Series, optimiser: Optimiser) -> list[Members]:
        fitter = CandidateFitter.of(self, series, optimiser)
        d, seasonal_d = self._differences(fitter)
        room = np.array([*fitter.family.slots, 1])
        highest = np.where(np.arange(5) == 4, (d + seasonal_d < 2)[:, None], room)
        # Without a mean, a few points would be forecast as zero, and regressors would stand in for it.
        needs_mean = (d + seasonal_d == 0) & (
            (series.observed.sum(0) < FEWEST_FOR_ZERO_MEAN) | bool(series.exog.shape[1])
        )
        lowest = (np.arange(5) == 4) & needs_mean[:, None]
        tried = np.zeros((len(series), *(room + 1)), bool)

        def untried(index: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            inside = ((points >= lowest[index]) & (points <= highest[index])).all(1)
            cells = np.unique(np.ravel_multi_index((index[inside], *points[inside].T), tried.shape))
            cells = cells[~tried.flat[cells]]
            tried.flat[cells] = True
            owner, *point = np.unravel_index(cells, tried.shape)
            return owner, np.stack(point, 1)

        def fitted(index: np.ndarray, points: np.ndarray, nested: np.ndarray | None = None) -> Members:
            p, q, big_p, big_q, constant = points.T
            orders = Orders(p, d[index], q, big_p, seasonal_d[index], big_q, constant)
            return fitter.fit(index, orders, nested).members

        index = np.repeat(np.arange(len(series)), len(FIRST))
        best = self._winners(
            fitted(*untried(index, np.minimum(np.tile(FIRST, (len(series), 1)), highest[index])))
        )
        while True:
            o = Orders(*best.settings)
            points = np.stack([o.p, o.q, o.P, o.Q, o.constant], 1)[:, None] + MOVES
            index, points = untried(np.repeat(best.series, len(MOVES)), points.reshape(-1, 5))
            if not len(index):
                break
            best = self._winners(lanes.concatenate([best, fitted(index, points, best.free[:, index])]))
        unscored = np.isinf(score(best, self.criterion))
        flags = best.status | status.where(unscored & ~np.isnan(best.statistics.loglik), Status.TOO_SHORT)
        statistics = best.statistics._replace(loglik=np.where(unscored, np.nan, best.statistics.loglik))
        best = without_own_drops(best.replace(statistics=statistics, status=flags))
        return [best.replace(status=best.status | unseen_phases(series)[best.series])]

    def _differences(self, fitter: CandidateFitter) -> tuple[np.ndarray, np.ndarray]:
        series, season = fitter.series, fitter.family.season
        values = fitter.family.less_known_waves(series.transformed().values, series.known)
        values = differencing_tests.less_regressors(differencing_tests.standardised(values), series.exog)
        strong = differencing_tests.seasonal_strength(values, season) > differencing_tests.STRONG_SEASON
        seasonal_d = 1 * strong if self.D is None else np.full(len(series), self.D)
        if self.d is not None:
            return np.full(len(series), self.d), seasonal_d
        values = np.where(seasonal_d, differencing_tests.changes(values, season), values)
        return differencing_tests.differences_needed(values, 2 - seasonal_d), seasonal_d

    def _winners(self, members: Members) -> Members:
        family = family_of(members)
        ar, ma, sar, sma = family.parts(np.nan_to_num(members.terms.estimates))
        seasonal_radius = SMALLEST_ROOT**family.season
        clear = roots.outside(-ar, SMALLEST_ROOT) & roots.outside(ma, SMALLEST_ROOT)
        clear &= roots.outside(-sar, seasonal_radius) & roots.outside(sma, seasonal_radius)
        return members.take(
            lowest_of_each(members.series, np.where(clear, score(members, self.criterion), np.inf))
        )
