"""The ARIMA members that `auto` fits beside its other families, to a recent stretch of each series.

Monthly and slower series get the whole mixture. Finer ones leave their long seasons to `direct`, and are
long enough to judge a few structures by their errors on rolling origins, which also set their spread.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from jarima.combine.arima.mixture import ArimaMixture, Scales, weighted
from jarima.combine.arima.tuning import MIXTURE
from jarima.core import origins
from jarima.data.panel import Panel
from jarima.engine import lanes
from jarima.engine.arrays import highest, namespace
from jarima.engine.minimise import Optimiser
from jarima.families.arima.family import family_of
from jarima.families.arima.shape import Orders
from jarima.families.drivers.calendar import DriverCalendar
from jarima.protocol.members import Members
from jarima.protocol.model import GUARDED_STEPS
from jarima.protocol.series import Series
from jarima.protocol.status import Status

HISTORY = 512
NORMAL_ERROR = (2 / np.pi) ** 0.5  # the mean size of a standard normal value

# Columns are p, d, q, P, D, Q, the constant, and whether to take logarithms where that is possible.
TRENDS = [(0, 1, 1, 0, 0, 0, 1, 0), (0, 2, 1, 0, 0, 0, 0, 0)]
PLAIN = np.array([*TRENDS, (2, 0, 1, 0, 0, 0, 1, 1), (1, 1, 1, 0, 0, 0, 0, 0), (0, 1, 1, 0, 0, 0, 1, 1)])
SEASONAL = np.array([*TRENDS, (2, 0, 1, 1, 0, 1, 1, 1), (0, 1, 1, 1, 0, 1, 0, 0), (1, 0, 1, 0, 1, 1, 1, 0)])
LONGEST = int(origins.LEADS[-1])


@dataclass(frozen=True, kw_only=True)
class RecentArima(ArimaMixture):
    """Its options are those of `auto`."""

    def history(self, panel: Panel) -> int | None:
        return HISTORY

    def guarded_steps(self, series: Series) -> int:
        return GUARDED_STEPS

    def _mixed(self, scales: Scales, optimiser: Optimiser) -> Members:
        if not DriverCalendar.of(series := scales.series).is_fine:
            return super()._mixed(scales, optimiser)
        # A program with no room for other orders is quicker.
        p, q, big_p, big_q = map(min, (self.max_p, self.max_q, self.max_P, self.max_Q), (2, 1, 1, 1))
        smaller = replace(self, max_p=p, max_q=q, max_P=big_p, max_Q=big_q)
        fitter = smaller.fitter(series, optimiser, waves=False)
        members, steps = fitter.fit(*_candidates(scales, fitter.family.season, fitter.family.slots))
        own = lanes.take(replace(series, exog=np.empty((0, 0, len(series))), first_week=None), members.series)
        log_odds, width, tails, size = lanes.computed(
            _judged, (), members.measures(), own, steps.mean, keep=True
        )
        members = members.replace(
            spread=members.spread._replace(tails=tails, width=width),
            statistics=members.statistics._replace(origin_error=size),
        )
        return weighted(members, scales.owner, np.asarray(log_odds), MIXTURE.least_fine_weight)


def _judged(members: Members, series: Series, predictions: Any) -> tuple[Any, ...]:
    """The log odds, the width and the tails of the spread, and the error on rolling origins."""
    xp, count, k = namespace(predictions), members.statistics.observations, members.statistics.parameters
    errors, largest = origin_errors(members, series, predictions), highest(abs(series.values))
    # Akaike's final prediction error allows for the fit having seen the outcomes.
    size = xp.maximum(errors.size * xp.sqrt((count + k) / (count - k)), 1e-12 * largest)
    size = xp.where(members.status & int(Status.EXACT), 1e-14 * k * largest, size)
    prior_share = MIXTURE.prior_outcomes / (MIXTURE.prior_outcomes + count)
    log_odds = (
        MIXTURE.second_difference_log_odds * (Orders(*members.settings).d == 2) * prior_share
        + MIXTURE.unidentified_log_odds * (members.status & int(Status.UNIDENTIFIED) > 0)
        - MIXTURE.error_power * xp.log(size)
    )
    is_usable = xp.isfinite(log_odds) & ~xp.isnan(members.statistics.loglik)
    outcomes = origins.outcomes(xp, series.length)
    ratio = xp.clip(errors.standardised / NORMAL_ERROR, MIXTURE.narrowest_spread, MIXTURE.widest_spread)
    width = xp.nan_to_num(ratio, nan=1.0) ** (outcomes / (outcomes + MIXTURE.prior_outcomes))
    return xp.where(is_usable, log_odds, -np.inf), width, xp.full_like(width, MIXTURE.t_degrees), size


def _candidates(scales: Scales, season: int, slots: tuple[int, ...]) -> tuple[np.ndarray, Orders]:
    count = scales.owner.max() + 1
    logged, observed = np.zeros(count, int), scales.observed[:count, None]
    np.maximum.at(logged, scales.owner, np.arange(len(scales.owner)))
    rows = np.where(((season > 1) & (observed >= 2 * season))[..., None], SEASONAL, PLAIN)
    p, d, q, big_p, big_d, big_q, constant, takes_log = rows.transpose(2, 0, 1)
    p, q, big_p, big_q = (
        np.minimum(order, room) * (observed >= MIXTURE.fewest_for_arma)
        for order, room in zip((p, q, big_p, big_q), slots, strict=True)
    )
    index = np.where(takes_log, logged[:, None], np.arange(count)[:, None]).ravel()
    settings = Orders(p, d, q, big_p, big_d, big_q, constant).stacked().reshape(-1, len(index))
    keys = np.vstack([index, settings])
    distinct = np.unique(np.ravel_multi_index(tuple(keys), tuple(keys.max(1) + 1)), return_index=True)[1]
    return index[distinct], Orders(*settings[:, distinct])


class OriginErrors(NamedTuple):
    """Each is (lanes,)."""

    size: np.ndarray  # as in `core.origins`
    standardised: np.ndarray  # the mean absolute error over the standard deviation that the model expects


def origin_errors(members: Members, series: Series, predictions: Any) -> OriginErrors:
    """In NumPy or JAX. `series` and the one-step `predictions` have a lane for each member."""
    values, length, transform = series.values, series.length, members.transform
    psi, sigma2 = _psi_weights(members, LONGEST), members.statistics.sigma2
    xp, age = namespace(values), np.arange(origins.MOST_OUTCOMES + LONGEST)[:, None]
    rows = xp.maximum(length - 1 - age, 0)
    values, predictions = (xp.take_along_axis(array, rows, 0) for array in (values, predictions))
    outcomes = transform.forward(values)
    shocks = outcomes - predictions
    is_scored = (~xp.isnan(shocks) & (age < origins.outcomes(xp, length)))[:-LONGEST]
    shocks, weights = xp.nan_to_num(shocks), psi * (age[:LONGEST] < origins.leads(xp, length)[:, None])
    errors = sum(weights[:, lag, None] * shocks[lag : lag - LONGEST] for lag in range(LONGEST))
    sizes = abs(values[:-LONGEST] - transform.backward(outcomes[:-LONGEST] - errors))
    expected = xp.sqrt(sigma2 * (weights**2).sum(1, keepdims=True))

    def averaged(values: np.ndarray) -> np.ndarray:
        return xp.exp(xp.log(xp.where(is_scored, values, 0).sum(1) / is_scored.sum(0)).mean(0))

    return OriginErrors(averaged(sizes), averaged(abs(errors) / expected))


def _psi_weights(members: Members, count: int) -> np.ndarray:
    family, orders = family_of(members), Orders(*members.settings)
    xp = namespace(members.terms.estimates)
    ar, ma, sar, sma = map(list, family.parts(xp.nan_to_num(members.terms.estimates)))
    psi = [xp.full(len(orders.d), float(lag == 0)) for lag in range(count)]
    differences = [([orders.d > 0], 1), ([orders.d > 1], 1), ([orders.D > 0], family.season)]
    for position, (part, stride) in enumerate(
        [(ma, 1), (sma, family.season), (ar, 1), (sar, family.season), *differences]
    ):
        # A product goes backwards, so that it sees the old weights. A quotient sees the new ones.
        for lag in range(count)[:: -1 if position < 2 else 1]:
            for j, coefficient in enumerate(part[: lag // stride], 1):
                psi[lag] = psi[lag] + coefficient * psi[lag - j * stride]
    return xp.stack(psi)
