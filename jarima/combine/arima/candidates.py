"""What `best` and `auto` share: one compiled shape for all candidates, and how candidates are scored."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from jarima.combine.arima import harmonics
from jarima.combine.arima.options import SearchOptions
from jarima.engine import lanes, resident
from jarima.engine.arrays import assigned, namespace
from jarima.engine.minimise import Optimiser
from jarima.families.arima.family import ArimaFamily, family_of
from jarima.families.arima.model import widest_gap
from jarima.families.arima.shape import Orders
from jarima.families.arima.starts import regression_start
from jarima.protocol import status
from jarima.protocol.estimable import WARM_SHRINK
from jarima.protocol.estimation import Estimated, estimate
from jarima.protocol.members import Members
from jarima.protocol.records import Prepared
from jarima.protocol.series import Series
from jarima.protocol.status import Status

TOLERANCE = 1e-3  # in log-likelihood, where a parameter costs 1
# Beyond any finite criterion, with room to order exact fits by their number of parameters.
EXTREME = 1e12


class CandidateFitter(NamedTuple):
    """Series ready for candidates: their long cycles are estimated, and one family holds every order."""

    family: ArimaFamily
    series: Series
    harmonics: np.ndarray  # (2, series)
    optimiser: Optimiser

    @staticmethod
    def of(
        options: SearchOptions, series: Series, optimiser: Optimiser, waves: bool = True, **traits: Any
    ) -> "CandidateFitter":
        season = options.arima_season(series.season)
        seasonal = (options.max_P, 1, options.max_Q) if season > 1 else (0, 0, 0)
        fourier = harmonics.room(series, season) if waves else ()
        family = ArimaFamily(
            options.max_p, 2, options.max_q, *seasonal, season, constant=True, gaps=series.gaps
        )
        family = replace(family, fourier=fourier, known_waves=bool(fourier), **traits)
        has_months = family.exclusive and series.first_month is not None  # Only a mixture is exclusive.
        family = replace(family, bounded=any(family.shrunk), month_days=has_months)
        known, chosen = harmonics.estimated(family, series)
        return CandidateFitter(family, replace(series, known=known), chosen, optimiser)

    def fit(self, index: np.ndarray, orders: Orders, nested: np.ndarray | None = None) -> Estimated:
        """From the coefficients of `nested` models if given, and otherwise from the family's first start."""
        first, second = self.harmonics[:, index]
        return self._fit(
            index, orders._replace(first_harmonics=first, second_harmonics=second).stacked(), nested
        )

    def fit_listed(self, index: np.ndarray, settings: np.ndarray, which: np.ndarray) -> Estimated:
        """With these columns of a short list of `settings`, which is all that then goes to a device."""
        if self.family.fourier:
            return self.fit(index, Orders(*settings[:, which]))
        return self._fit(index, lanes.take(resident.sent(settings), which))

    def _fit(self, index: np.ndarray, settings: np.ndarray, nested: np.ndarray | None = None) -> Estimated:
        def starts(prepared: Prepared) -> list[np.ndarray]:
            if nested is None:
                return [regression_start(self.family, prepared)]
            return [WARM_SHRINK * nested * prepared.movable]

        return estimate(self.family, self.series, index, settings, self.optimiser, starts, TOLERANCE)


def unseen_phases(series: Series) -> np.ndarray:
    """A status for each series in which a phase of the main season has come round, but was never observed."""
    if not series.gaps or series.season < 2:
        return 0 * series.length
    is_unseen = (widest_gap(series, series.season) >= 2) & (series.length >= 3 * series.season)
    return status.where(is_unseen, Status.UNIDENTIFIED)


def score(members: Members, criterion: str) -> np.ndarray:
    """Lower is better, and infinite cannot be scored. Among exact fits the smallest model wins."""
    value = members.statistics.criterion(criterion)
    return namespace(value).where(value == -np.inf, members.statistics.parameters - EXTREME, value)


def without_own_drops(members: Members) -> Members:
    """A drift that the search added, and that a regressor made redundant, is nothing to report."""
    xp, drift = namespace(members.settings), family_of(members).terms(()).index("drift")
    constant, dropped = Orders._fields.index("constant"), members.terms.dropped
    settings = assigned(members.settings.copy(), constant, members.settings[constant] * ~dropped[drift])
    dropped = assigned(dropped.copy(), drift, False)
    flags = xp.where(dropped.any(0), members.status, members.status & ~int(Status.DROPPED))
    return members.replace(terms=members.terms._replace(dropped=dropped), settings=settings, status=flags)
