"""Rules that share a series' weight among the components of an ensemble."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from jarima.combine.tuning import AUTO
from jarima.core.origins import PROBABILITIES, pinball
from jarima.data.panel import Panel
from jarima.distributions import transform
from jarima.fitting import inspection
from jarima.fitting.rolling import Rolling
from jarima.protocol.fitted import Fitted
from jarima.protocol.members import Members
from jarima.protocol.model import Model, PanelFitter
from jarima.protocol.records import Steps
from jarima.protocol.series import Series

TEMPERING = 0.4  # the power to which Akaike's weights are raised, since they trust one sample too much
ORIGINS = 8  # of a validation, half a horizon apart
SHORTEST_HORIZON, LONGEST_HORIZON = 6, 48  # between these, a validation forecasts one season ahead
LOSS_POWER = 8  # weights fall as this power of the loss, so a tenth more loss about halves one


@dataclass(frozen=True)
class GivenWeights:
    """The same weights for every series."""

    values: tuple[float, ...]
    kept_by_refit: ClassVar[bool] = True

    def weights(
        self, components: Sequence[Model], fits: Sequence[Fitted], panel: Panel, fit: PanelFitter
    ) -> np.ndarray:
        return np.repeat(np.array(self.values)[:, None], len(panel), 1)


@dataclass(frozen=True)
class CriterionWeights:
    """From the information criterion of each component's leader, on the observations that all predict."""

    criterion: str
    kept_by_refit: ClassVar[bool] = True

    def weights(
        self, components: Sequence[Model], fits: Sequence[Fitted], panel: Panel, fit: PanelFitter
    ) -> np.ndarray:
        densities = np.array([inspection.replayed(each, panel, _log_densities)[0] for each in fits])
        shared = np.isfinite(densities).all(0)
        owner = np.repeat(np.arange(len(panel)), panel.lengths)[shared]
        logliks = np.array([np.bincount(owner, row[shared], len(panel)) for row in densities])
        penalties = np.array([each.leading(partial(penalty, criterion=self.criterion)) for each in fits])
        return _odds(_by_system(TEMPERING * (logliks - penalties), panel))


@dataclass(frozen=True)
class ValidationWeights:
    """From each component's quantile loss on rolling origins in the second half of a series.

    A component is fitted at the first origin and updated through the others, so it never sees an outcome
    before it forecasts it. A series too short for that gets equal weights.
    """

    kept_by_refit: ClassVar[bool] = True

    def weights(
        self, components: Sequence[Model], fits: Sequence[Fitted], panel: Panel, fit: PanelFitter
    ) -> np.ndarray:
        horizon, lengths = (
            int(np.clip(panel.season, SHORTEST_HORIZON, LONGEST_HORIZON)),
            panel.lengths[:, None],
        )
        middle = (lengths + fits[0].first[:, None] + 1) // 2
        stops = np.maximum(lengths - horizon // 2 * np.arange(ORIGINS, 0, -1), middle)
        steps = stops[:, :, None] + np.arange(horizon)
        outcomes = panel.values.take(panel.offsets[:-1, None, None] + steps, mode="clip")
        is_scored = (steps < lengths[..., None]) & (np.diff(stops, prepend=-1) > 0)[..., None]
        losses = []
        for component in components:
            rolling = Rolling(partial(fit, component.untrained()), panel, horizon, PROBABILITIES, ())
            done, quantiles = rolling.updated(stops)
            losses.append(np.where(done[..., None] & is_scored, pinball(outcomes, quantiles), np.nan))
        totals = np.where(np.isfinite(losses).all(0), losses, 0).sum((2, 3))
        return _odds(
            -LOSS_POWER * _by_system(np.log(np.maximum(totals, 1e-300)), panel) / (len(panel.variables) or 1)
        )


@dataclass(frozen=True)
class OriginWeights:
    """From the errors on rolling origins that the members measured when they were fitted.

    That takes no further fit. A component that has no such error counts only where no other has one.
    """

    log_priors: tuple[float, ...]
    kept_by_refit: ClassVar[bool] = False

    def weights(
        self, components: Sequence[Model], fits: Sequence[Fitted], panel: Panel, fit: PanelFitter
    ) -> np.ndarray:
        log_errors, served = np.zeros((len(fits), len(panel))), np.array([each.served for each in fits])
        if (served.sum(0) <= 1).all():  # Nothing is to be shared, so no error need be fetched.
            return 1.0 * (served | ~served.any(0))
        for row, each in zip(log_errors, fits, strict=True):
            for block in each.blocks:
                error = np.nan_to_num(block.statistics.origin_error, nan=1e300).clip(1e-300, 1e300)
                row += np.bincount(block.series, block.weight * np.log(error), len(panel))
        log_odds = np.array(self.log_priors)[:, None] - AUTO.error_power * log_errors
        log_odds = np.where(served, log_odds, -1e9)
        odds = np.exp(log_odds - log_odds.max(0))
        return np.where(odds >= AUTO.least_odds, odds, 0)


def penalty(members: Members, criterion: str) -> np.ndarray:
    """What the criterion charges for the members' parameters, in units of log-likelihood."""
    return members.statistics.criterion(criterion) / 2 + members.statistics.loglik


def _log_densities(members: Members, series: Series, steps: Steps) -> np.ndarray:
    errors = (members.transform.forward(series.values) - steps.mean) / steps.sd
    return transform.log_slope(series.values, members.transform.power) - np.log(steps.sd) - errors**2 / 2


def _by_system(scores: np.ndarray, panel: Panel) -> np.ndarray:
    """The variables of a system share their paths, so they must share their weights."""
    width = len(panel.variables) or 1
    return scores.reshape(len(scores), -1, width).sum(2).repeat(width, 1)


def _odds(log_odds: np.ndarray) -> np.ndarray:
    """Against the best component. Where one has no finite score, all are equal."""
    log_odds = np.where(np.isfinite(log_odds).all(0), log_odds, 0)
    return np.exp(log_odds - log_odds.max(0))
