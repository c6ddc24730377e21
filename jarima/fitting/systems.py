"""Models of several variables at once.

A system's variables are neighbouring series of a panel. It is fitted in one lane, and each variable then
gets a member that holds the whole state, so that all that follows a fit sees ordinary series.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from jarima.data.panel import Panel
from jarima.distributions import transform
from jarima.engine import buckets
from jarima.engine.minimise import Optimiser
from jarima.fitting.blocks import blocks, fitted_blocks
from jarima.protocol import status
from jarima.protocol.estimation import HEADROOM
from jarima.protocol.fitted import Fitted
from jarima.protocol.members import Members, Statistics, merged
from jarima.protocol.model import Model
from jarima.protocol.series import Series, padded_systems
from jarima.protocol.status import Status


def fit_systems(
    model: Model,
    panel: Panel,
    surveyed: tuple[np.ndarray, ...],
    optimiser: Optimiser,
    progress: Callable[[int, int], None],
    fit_alone: Callable[[Model, Panel], Fitted],
) -> Fitted:
    """The variables of a system that has no fit are fitted one by one, and their status says why."""
    k = len(panel.variables)
    first, observed, constant = (array.reshape(-1, k) for array in surveyed)
    reason = np.select(
        [(observed < 2).any(1), constant.any(1)], [Status.TOO_SHORT, Status.SINGULAR], Status.FALLBACK
    )
    index, first = np.flatnonzero(reason == Status.FALLBACK), first.min(1)
    length = panel.lengths[::k] - first
    gaps = 1 * (observed.min(1) < length)[index]
    work = blocks(buckets.bucket(length[index]), gaps, panel.exog.shape[1] + k * k // 4)

    def fit_block(block: np.ndarray, steps: int) -> list[Members]:
        chosen, groups = index[block], []
        series = padded_systems(panel, k * chosen, first[chosen], length[chosen], steps)
        series = replace(series, values=np.fmin.reduce(series.system, 1))  # a transform must suit them all
        with np.errstate(all="ignore"):
            for group in model.fit(series, optimiser):
                for flag, cause in ((Status.EXACT, Status.SINGULAR), (Status.TOO_SHORT, Status.TOO_SHORT)):
                    reason[chosen[group.series[group.status & flag > 0]]] = cause
                usable = np.isfinite(group.statistics.loglik) & (group.status & Status.EXACT == 0)
                if usable.any():
                    spread = _by_variable(group if usable.all() else group.take(usable), series)
                    groups.append(spread.replace(series=k * chosen[spread.series] + spread.settings[0]))
        return groups

    groups = fitted_blocks(fit_block, work, lambda left: progress(k * (len(index) - left), len(panel)))
    fitted = Fitted(merged(groups), first.repeat(k), panel.lengths, observed.ravel())
    if len(left := np.flatnonzero(np.isnan(fitted.leading(lambda group: group.statistics.loglik)))):
        alone = fit_alone(
            next(simpler for simpler in model.fallbacks() if not simpler.joint), panel.take(left)
        )
        flagged = [g.replace(status=g.status | reason[left[g.series] // k]) for g in alone.groups]
        fitted = fitted.replacing(left, replace(alone, groups=flagged))
    progress(len(panel), len(panel))
    return fitted


def _by_variable(systems: Members, series: Series) -> Members:
    """The likelihood, the observations and the parameters are shared out, so that they add up again."""
    state, k = systems.state, len(series.variables)
    members, own = systems.take(np.arange(len(systems)).repeat(k)), np.tile(np.arange(k), len(systems))

    def each(array: np.ndarray) -> np.ndarray:
        return np.moveaxis(array, 0, -1).reshape(*array.shape[1:-1], -1)

    loglik, count, parameters = each(state.shares)
    members.settings[0] = own
    members = members.replace(state=members.state.replace(own=1.0 * own, loglik=loglik))
    if not systems.transform.is_identity.all():
        values = series.system[..., systems.series]
        scored = ~np.isnan(values) & (np.arange(len(values))[:, None, None] >= state.start)
        loglik = loglik + each(
            np.where(scored, transform.log_slope(values, systems.transform.power), 0).sum(0)
        )
        ceiling = HEADROOM * np.minimum(each(np.fmax.reduce(values)), 1e300)
        members = members.replace(transform=members.transform._replace(ceiling=ceiling))
    sigma2 = each(np.einsum("iil->il", state.sigma) * state.scale[:k] ** 2)
    return members.replace(
        terms=members.terms._replace(estimates=np.where(each(state.has) > 0, each(state.terms), np.nan)),
        statistics=Statistics(loglik, sigma2, count, parameters, count - parameters + 1, np.nan * count),
        status=members.status | status.where(members.terms.dropped.any(0), Status.DROPPED),
    )
