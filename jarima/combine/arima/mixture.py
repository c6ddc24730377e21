"""The ARIMA members of `auto`, which differ in differencing, drift, season, scale and order."""

from dataclasses import dataclass, replace

import numpy as np

from jarima.combine.arima import spikes
from jarima.combine.arima.candidates import EXTREME, CandidateFitter, with_unseen_phases, without_own_drops
from jarima.combine.arima.options import ArimaSearch
from jarima.combine.arima.scoring import CandidateScorer, ScoredCandidates, normalised
from jarima.distributions.transform import LEAST_HEADROOM
from jarima.engine import lanes
from jarima.engine.minimise import Optimiser
from jarima.families.arima.model import LastResort
from jarima.families.arima.shape import Orders
from jarima.protocol import status
from jarima.protocol.members import Members, lowest_of_each
from jarima.protocol.series import Series
from jarima.protocol.status import Status

WORTH_REFINING = 0.02  # a structure with this weight gets the other small orders too
SMALLEST_WEIGHT = 0.005
WORTH_LOGGING = 1.2  # largest over smallest value; below it the logarithm is all but a straight line
FEWEST_FOR_ARMA = 8
DAMPING = 0.15  # of a doubtful drift in a year of yearly data; less at each step of finer data

# (d, D, constant, whether it has seasonal ARMA terms)
STRUCTURES = [(0, 0, 1, 0), (1, 0, 0, 0), (1, 0, 1, 0), (2, 0, 0, 0)]
SEASONAL_STRUCTURES = [(0, 0, 1, 1), (1, 0, 0, 1), (1, 0, 1, 1), (0, 1, 1, 1), (1, 1, 0, 1)]
SMALL_ORDERS = [(0, 1), (1, 1), (2, 0)]


@dataclass(frozen=True, kw_only=True)
class ArimaMixture(ArimaSearch):
    """Its options are those of `auto`."""

    negative: bool = False
    pool: bool = False

    def spec(self) -> str:
        return self._written("auto")

    @property
    def lanes_each(self) -> int:
        return 16

    @property
    def pools(self) -> bool:
        return self.pool

    def fit(self, series: Series, optimiser: Optimiser) -> list[Members]:
        odd = spikes.found(series, self.arima_season(series.season))
        series = replace(series, values=odd.applied(series.values))
        lowest, highest = np.fmin.reduce(series.values), np.fmax.reduce(series.values)
        logged = np.flatnonzero((lowest > 0) & (highest > WORTH_LOGGING * lowest) & np.isnan(series.power))
        owner = np.concatenate([np.arange(len(series)), logged])
        both = replace(lanes.take(series, owner), power=np.concatenate([series.power, np.zeros(len(logged))]))
        groups = [with_unseen_phases(without_own_drops(self._mixed(both, owner, optimiser)), series)]
        if len(rest := np.setdiff1d(np.arange(len(series)), groups[0].series)):
            (walk,) = LastResort(1).fit(lanes.take(series, rest), optimiser)
            groups.append(walk.replace(series=rest, status=walk.status | Status.TOO_SHORT))
        floor, ceiling = np.where((lowest >= 0) & (not self.negative), 0, -np.inf), LEAST_HEADROOM * highest
        return [
            group.replace(
                stretch=lanes.take(odd, group.series),
                status=group.status | status.where(odd.spike[group.series] >= 0, Status.ODD_VALUE),
                spread=group.spread._replace(floor=floor[group.series], student_t=np.ones(len(group), bool)),
                transform=group.transform._replace(ceiling=ceiling[group.series]),
            )
            for group in groups
        ]

    def fitter(self, series: Series, optimiser: Optimiser, waves: bool = True) -> CandidateFitter:
        # The user knows that an intervention happened, and wants its effect as it is.
        kinds = series.exog_kinds or ("number",) * series.exog.shape[1]
        shrunk, damping = tuple(kind != "intervention" for kind in kinds), DAMPING / series.season**0.5
        return CandidateFitter.of(
            self, series, optimiser, waves, uncertain=True, exclusive=True, damping=damping, shrunk=shrunk
        )

    def _mixed(self, series: Series, owner: np.ndarray, optimiser: Optimiser) -> Members:
        """One order for every structure, more for likely ones, and large ones where residuals ask.

        `series` holds the series and then the logarithms of some, and `owner` says whose each is.
        """
        fitter = self.fitter(series, optimiser)
        first = fitter.fit(*self._first_candidates(fitter, owner))
        scorer = CandidateScorer(fitter.series, owner, first, self.criterion)
        scored = scorer(first)
        likely = np.flatnonzero(normalised(owner[scored.members.series], scored.log_odds) > WORTH_REFINING)
        scored = self._with_orders(fitter, scorer, scored, likely, SMALL_ORDERS)
        leaders = lowest_of_each(owner[scored.members.series], -scored.log_odds)
        larger = [(2, 2), (self.max_p, 0), (0, self.max_q)]
        scored = self._with_orders(fitter, scorer, scored, leaders[scored.correlated[leaders]], larger)
        return weighted(scored.members, owner, scored.log_odds, SMALLEST_WEIGHT)

    def _first_candidates(self, fitter: CandidateFitter, owner: np.ndarray) -> tuple[np.ndarray, Orders]:
        family, observed = fitter.family, fitter.series.observed.sum(0)
        structures = STRUCTURES + SEASONAL_STRUCTURES * (family.season > 1)
        index = np.repeat(np.arange(len(owner)), len(structures))
        d, seasonal_d, constant, seasonal = np.tile(structures, (len(owner), 1)).T
        arma = observed[index] >= FEWEST_FOR_ARMA
        keep = ((seasonal == 0) | (observed[index] >= 2 * family.season)) & (
            (d < 2) | (arma & (index == owner[index]))
        )
        d = d if self.d is None else np.full_like(d, self.d)
        seasonal_d = seasonal_d if self.D is None else np.full_like(d, self.D)
        constant = np.choose(np.minimum(d + seasonal_d, 2), [1, constant, 0])
        # An undifferenced series starts as AR(2), or a cycle would lose to a second difference at once.
        p, q = arma * np.where(d > 0, 0, 2 - seasonal), arma * ((d > 0) | (seasonal > 0))
        p, q, big_p, big_q = np.minimum(
            [p, q, seasonal * (1 - seasonal_d), seasonal], np.array(family.slots)[:, None]
        )
        index, settings = index[keep], Orders(p, d, q, big_p, seasonal_d, big_q, constant).stacked()[:, keep]
        distinct = first_occurrences(index, settings)
        return index[distinct], Orders(*settings[:, distinct])

    def _with_orders(
        self,
        fitter: CandidateFitter,
        scorer: CandidateScorer,
        scored: ScoredCandidates,
        parents: np.ndarray,
        orders: list[tuple[int, int]],
    ) -> ScoredCandidates:
        """With the parents' structures also fitted at these (p, q), where they have not been."""
        old = scored.members
        parents = parents[
            (old.statistics.observations[parents] >= FEWEST_FOR_ARMA)
            & (abs(scored.log_odds[parents]) < EXTREME / 2)
        ]
        lane = np.repeat(parents, len(orders))
        p, q = np.tile(np.minimum(orders, (self.max_p, self.max_q)), (len(parents), 1)).T
        index, settings = old.series[lane], Orders(*old.settings[:, lane])._replace(p=p, q=q).stacked()
        new = first_occurrences(np.append(old.series, index), np.hstack([old.settings, settings])) - len(old)
        if not len(new := new[new >= 0]):
            return scored
        return lanes.concatenate([scored, scorer(fitter.fit(index[new], Orders(*settings[:, new])))])


def weighted(candidates: Members, owner: np.ndarray, log_odds: np.ndarray, smallest: float) -> Members:
    """The candidates with at least the `smallest` weight, as members of their owners."""
    series = owner[candidates.series]
    heavy = normalised(series, log_odds) >= smallest
    weight = normalised(series, np.where(heavy, log_odds, -np.inf))
    return candidates.replace(series=series, weight=weight).take(heavy)


def first_occurrences(series: np.ndarray, settings: np.ndarray) -> np.ndarray:
    keys = np.vstack([series, settings])
    return np.unique(np.ravel_multi_index(tuple(keys), tuple(keys.max(1) + 1)), return_index=True)[1]
