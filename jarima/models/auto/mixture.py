"""`auto`: a weighted mixture of ARIMA models that differ in differencing, drift, season, scale and order.

One rule gives the weights: a candidate's information criterion, on the observations that all of a series'
candidates predict, tempered. docs/models.md says why, and how the constants were chosen.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from jarima.engine import lanes
from jarima.engine.minimise import Optimiser
from jarima.errors import InputError
from jarima.models import transform
from jarima.models.arima.model import LastResort
from jarima.models.arima.shape import Orders
from jarima.models.auto.candidates import EXTREME, Field, score, without_own_drops
from jarima.models.auto.options import Automatic
from jarima.models.estimation import Estimated
from jarima.models.members import Members, lowest_of_each
from jarima.models.series import Series
from jarima.models.status import Status

TEMPERING = 0.4  # of Akaike's weights, which trust one sample too much
SECOND_DIFFERENCE_ODDS = -2.0  # log prior odds: a slope that wanders for ever is seldom right
UNIDENTIFIED_ODDS = -30.0
WORTH_REFINING = 0.02  # a structure with this weight gets the other small orders too
SMALLEST_WEIGHT = 0.005
HEADROOM = 2.0  # a logged member grows only linearly above this multiple of the largest value
WORTH_LOGGING = 1.2  # largest over smallest value; below it the logarithm is all but a straight line
FEWEST_FOR_ARMA = 8
CHECKED_LAGS = 10

# (d, D, constant, whether it has seasonal ARMA terms)
STRUCTURES = [(0, 0, 1, 0), (1, 0, 0, 0), (1, 0, 1, 0), (2, 0, 0, 0)]
SEASONAL_STRUCTURES = [(0, 0, 1, 1), (1, 0, 0, 1), (1, 0, 1, 1), (0, 1, 1, 1), (1, 1, 0, 1)]


class Tried(NamedTuple):
    """Fitted candidates. Their `series` count through the raw series and then the logged ones."""

    members: Members
    score: np.ndarray  # the log of the weight, up to a constant for each series
    correlated: np.ndarray  # whether the residuals fail the Ljung-Box test


@dataclass(frozen=True, kw_only=True)
class Auto(Automatic):
    """A mixture of models for each series, with the uncertainty of the choice in its intervals.

    `max_p`, `max_q`, `max_P` and `max_Q` limit the orders; `d` and `D` fix the differences. A series that
    has never been negative gets no negative forecast unless `negative` is set.
    """

    negative: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.negative, bool):
            raise InputError(f"negative must be true or false; got {self.negative!r}.")

    @property
    def lanes_each(self) -> int:
        return 16

    def fit(self, series: Series, optimiser: Optimiser) -> list[Members]:
        lowest, highest = np.fmin.reduce(series.values), np.fmax.reduce(series.values)
        logged = np.flatnonzero((lowest > 0) & (highest > WORTH_LOGGING * lowest) & np.isnan(series.power))
        owner = np.concatenate([np.arange(len(series)), logged])
        both = replace(lanes.take(series, owner), power=np.concatenate([series.power, np.zeros(len(logged))]))
        groups = [
            without_own_drops(
                self._mixed(Field.of(self, both, optimiser, uncertain=True, exclusive=True), owner)
            )
        ]
        if len(rest := np.setdiff1d(np.arange(len(series)), groups[0].series)):
            (walk,) = LastResort(1).fit(lanes.take(series, rest), optimiser)
            groups.append(walk.replace(series=rest, status=walk.status | Status.TOO_SHORT))
        floor = np.where((lowest >= 0) & (not self.negative), 0, -np.inf)
        return [
            g.replace(floor=floor[g.series], ceiling=HEADROOM * highest[g.series], widened=g.weight > 0)
            for g in groups
        ]

    def _mixed(self, field: Field, owner: np.ndarray) -> Members:
        first = field.fit(*self._first_candidates(field, owner))
        # Likelihoods under different differencing cover different observations, so only shared ones count.
        viable = np.flatnonzero(score(first.members, self.criterion) < EXTREME / 2)
        missed = np.zeros((owner.max() + 1, len(field.series.values)), bool)
        lane, step = np.nonzero(np.isnan(first.steps.mean[:, viable].T))
        missed[owner[first.members.series[viable[lane]]], step] = True
        shared = ~missed.T[:, owner] & field.series.observed
        tried = self._scored(first, field.series, shared)

        def with_orders(tried: Tried, parents: np.ndarray, choices: list[tuple[int, int]]) -> Tried:
            old, pairs = tried.members, np.unique(np.minimum(choices, (self.max_p, self.max_q)), axis=0)
            lane = np.repeat(parents, len(pairs))
            p, q = np.tile(pairs, (len(parents), 1)).T
            orders = Orders(*old.settings[:, lane])._replace(p=p, q=q)
            every = np.append(old.series, old.series[lane]), np.hstack([old.settings, orders.stacked()])
            new = _first_occurrences(*every) - len(old)
            if not len(new := new[new >= 0]):
                return tried
            more = field.fit(old.series[lane[new]], Orders(*orders.stacked()[:, new]))
            return lanes.concatenate([tried, self._scored(more, field.series, shared)])

        def open_to_more(tried: Tried) -> np.ndarray:
            return (tried.members.count >= FEWEST_FOR_ARMA) & (abs(tried.score) < EXTREME / 2)

        weight = _weights(owner[tried.members.series], tried.score)
        tried = with_orders(
            tried, np.flatnonzero((weight > WORTH_REFINING) & open_to_more(tried)), [(0, 1), (1, 1), (2, 0)]
        )
        leaders = lowest_of_each(owner[tried.members.series], -tried.score)
        larger = [(2, 2), (self.max_p, 0), (0, self.max_q)]
        tried = with_orders(tried, leaders[(tried.correlated & open_to_more(tried))[leaders]], larger)

        series = owner[tried.members.series]
        weight = _weights(series, tried.score)
        weight = _weights(series, np.where(weight >= SMALLEST_WEIGHT, tried.score, -np.inf))
        return tried.members.replace(series=series, weight=weight).take(weight > 0)

    def _first_candidates(self, field: Field, owner: np.ndarray) -> tuple[np.ndarray, Orders]:
        """One small order for every structure that a series is long enough for."""
        family, observed = field.family, field.series.observed.sum(0)
        structures = STRUCTURES + SEASONAL_STRUCTURES * (family.season > 1)
        if self.d is not None or self.D is not None:
            structures = [
                (d if self.d is None else self.d, D if self.D is None else self.D, *rest)
                for d, D, *rest in structures
            ]
            structures = list(
                dict.fromkeys((d, D, int(c and d + D < 2 or d + D == 0), s) for d, D, c, s in structures)
            )
        index = np.repeat(np.arange(len(owner)), len(structures))
        d, seasonal_d, constant, seasonal = np.tile(structures, (len(owner), 1)).T
        arma = observed[index] >= FEWEST_FOR_ARMA
        # An undifferenced series starts as AR(2), or a cycle would lose to a second difference at once.
        p = arma * np.where(d > 0, 0, np.where(seasonal, 1, 2))
        q = arma * ((d > 0) | (seasonal > 0))
        big_p, big_q = seasonal * (1 - seasonal_d), seasonal
        room = family.slots
        p, q, big_p, big_q = (
            np.minimum(order, most) for order, most in zip((p, q, big_p, big_q), room, strict=True)
        )
        keep = (seasonal == 0) | (observed[index] >= 2 * family.season)
        if self.d is None:
            keep &= (d < 2) | (arma & (index == owner[index]))
        settings = Orders(p, d, q, big_p, seasonal_d, big_q, constant).stacked()
        kept = np.flatnonzero(keep)[_first_occurrences(index[keep], settings[:, keep])]
        return index[kept], Orders(*settings[:, kept])

    def _scored(self, fitted: Estimated, series: Series, shared: np.ndarray) -> Tried:
        members, (mean, sd) = fitted
        index, orders = members.series, Orders(*members.settings)
        errors = (transform.forward(series.values, series.power)[:, index] - mean) / sd
        slopes = np.where(shared, transform.log_slope(series.values, series.power), 0).sum(0)
        loglik = slopes[index] - np.where(shared[:, index], np.log(sd) + errors**2 / 2, 0).sum(0)
        criterion = score(members, self.criterion)
        odds = SECOND_DIFFERENCE_ODDS * (orders.d == 2) + UNIDENTIFIED_ODDS * (
            members.status & Status.UNIDENTIFIED > 0
        )
        tempered = TEMPERING * (loglik - (criterion / 2 + members.loglik)) + odds
        # An exact fit takes all the weight, the smallest one first; one too short to score takes none.
        exact = EXTREME - 1e3 * (members.parameters + orders.d + orders.D) - 1e2 * ~np.isnan(members.power)
        ordinary = np.where((criterion < EXTREME / 2) & np.isfinite(tempered), tempered, -np.inf)

        errors = np.nan_to_num(errors, posinf=0, neginf=0)
        lags = np.arange(1, CHECKED_LAGS + 1)
        products = np.array([np.einsum("tl,tl->l", errors[lag:], errors[:-lag]) for lag in lags])
        n = members.count
        statistic = (n + 2) / n * (products**2 / np.maximum(n - lags[:, None], 1)).sum(0)
        return Tried(
            members,
            np.where(criterion < -EXTREME / 2, exact, ordinary),
            statistic > chdtri(CHECKED_LAGS - 2, 0.05),
        )


def _first_occurrences(series: np.ndarray, settings: np.ndarray) -> np.ndarray:
    keys = np.vstack([series, settings])
    return np.unique(np.ravel_multi_index(tuple(keys), tuple(keys.max(1) + 1)), return_index=True)[1]


def _weights(series: np.ndarray, score: np.ndarray) -> np.ndarray:
    """Each series' softmax; all zero where it has no finite score."""
    best = np.full(series.max() + 1, -np.inf)
    np.maximum.at(best, series, score)
    odds = np.where(score > -np.inf, np.exp(score - best[series]), 0)
    return odds / np.maximum(np.bincount(series, odds), 1)[series]
