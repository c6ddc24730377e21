"""The ARIMA members that `auto` fits beside its other families, to a recent stretch of each series.

Monthly and slower series get the whole mixture. Finer ones leave their long seasons to `direct`, and are
long enough to judge a few structures by their errors on rolling origins, which also set their spread.
"""

from dataclasses import dataclass, replace

import numpy as np

from jarima.combine.arima.mixture import FEWEST_FOR_ARMA, ArimaMixture, first_occurrences, weighted
from jarima.combine.arima.scoring import SECOND_DIFFERENCE_ODDS, UNIDENTIFIED_ODDS
from jarima.core import origins
from jarima.data.panel import Panel
from jarima.engine import lanes, resident
from jarima.engine.minimise import Optimiser
from jarima.families.arima.origin_errors import origin_errors
from jarima.families.arima.shape import Orders
from jarima.families.drivers.calendar import Calendar
from jarima.protocol.members import Members
from jarima.protocol.model import GUARDED_STEPS
from jarima.protocol.series import Series
from jarima.protocol.status import Status

HISTORY = 512
SHARPNESS = 10.0  # weights fall as this power of the error
SMALLEST_WEIGHT = 0.04
TAILS = 5.0  # degrees of freedom
NORMAL_ERROR = (2 / np.pi) ** 0.5  # the mean size of a standard normal value
DOUBT = 24  # outcomes with which the recent errors count as much as the model's own variance
NARROWEST, WIDEST = 0.25, 4.0  # of the recent errors over those that the model expects

# Columns are p, d, q, P, D, Q, the constant, and whether to take logarithms where that is possible.
TRENDS = [(0, 1, 1, 0, 0, 0, 1, 0), (0, 2, 1, 0, 0, 0, 0, 0)]
PLAIN = np.array([*TRENDS, (2, 0, 1, 0, 0, 0, 1, 1), (1, 1, 1, 0, 0, 0, 0, 0), (0, 1, 1, 0, 0, 0, 1, 1)])
SEASONAL = np.array([*TRENDS, (2, 0, 1, 1, 0, 1, 1, 1), (0, 1, 1, 1, 0, 1, 0, 0), (1, 0, 1, 0, 1, 1, 1, 0)])


@dataclass(frozen=True, kw_only=True)
class RecentArima(ArimaMixture):
    """Its options are those of `auto`."""

    def history(self, panel: Panel) -> int | None:
        return HISTORY

    def guarded_steps(self, series: Series) -> int:
        return GUARDED_STEPS

    def _mixed(self, series: Series, owner: np.ndarray, optimiser: Optimiser) -> Members:
        if not Calendar.of(series).is_fine:
            return super()._mixed(series, owner, optimiser)
        # A program with no room for other orders is quicker.
        p, q, big_p, big_q = map(min, (self.max_p, self.max_q, self.max_P, self.max_Q), (2, 1, 1, 1))
        smaller = replace(self, max_p=p, max_q=q, max_P=big_p, max_Q=big_q)
        fitter = smaller.fitter(series, optimiser, waves=False)
        members, steps = fitter.fit(*_candidates(series, owner, fitter.family.season, fitter.family.slots))
        count, k = members.statistics.observations, members.statistics.parameters
        own = lanes.take(resident.sent(replace(series, exog=series.exog[:, :0])), members.series)
        errors, largest = (
            origin_errors(members, own, steps.mean),
            np.fmax.reduce(abs(series.values))[members.series],
        )
        # Akaike's final prediction error allows for the fit having seen the outcomes.
        size = np.maximum(errors.size * np.sqrt((count + k) / (count - k)), 1e-12 * largest)
        size = np.where(members.status & Status.EXACT, 1e-14 * k * largest, size)
        log_odds = (
            SECOND_DIFFERENCE_ODDS * (Orders(*members.settings).d == 2) * DOUBT / (DOUBT + count)
            + UNIDENTIFIED_ODDS * (members.status & Status.UNIDENTIFIED > 0)
            - SHARPNESS * np.log(size)
        )
        outcomes = origins.outcomes(np, own.length)
        ratio = np.nan_to_num(np.clip(errors.standardised / NORMAL_ERROR, NARROWEST, WIDEST), nan=1.0)
        width = ratio ** (outcomes / (outcomes + DOUBT))
        members = members.replace(
            spread=members.spread._replace(tails=np.full(len(members), TAILS), width=width),
            statistics=members.statistics._replace(origin_error=size),
        )
        is_usable = np.isfinite(log_odds) & ~np.isnan(members.statistics.loglik)
        return weighted(members, owner, np.where(is_usable, log_odds, -np.inf), SMALLEST_WEIGHT)


def _candidates(
    series: Series, owner: np.ndarray, season: int, slots: tuple[int, ...]
) -> tuple[np.ndarray, Orders]:
    count, logged = owner.max() + 1, np.zeros(owner.max() + 1, int)
    np.maximum.at(logged, owner, np.arange(len(owner)))
    observed = series.observed[:, :count].sum(0)[:, None]
    rows = np.where(((season > 1) & (observed >= 2 * season))[..., None], SEASONAL, PLAIN)
    p, d, q, big_p, big_d, big_q, constant, takes_log = rows.transpose(2, 0, 1)
    p, q, big_p, big_q = (
        np.minimum(order, room) * (observed >= FEWEST_FOR_ARMA)
        for order, room in zip((p, q, big_p, big_q), slots, strict=True)
    )
    index = np.where(takes_log, logged[:, None], np.arange(count)[:, None]).ravel()
    settings = Orders(p, d, q, big_p, big_d, big_q, constant).stacked().reshape(-1, len(index))
    distinct = first_occurrences(index, settings)
    return index[distinct], Orders(*settings[:, distinct])
