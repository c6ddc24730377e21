"""Posterior distributions under Jeffreys' prior, for every series of a fit, by importance sampling."""

from typing import Any

import numpy as np
from scipy.special import chdtri, ndtri, stdtrit

from jarima.analysis.estimates.refitting import arma_in, each_arima, family_with_room
from jarima.analysis.estimates.surfaces import LANE_NUMBERS
from jarima.analysis.shared import fits
from jarima.analysis.shared.batch import Arrays, report
from jarima.analysis.shared.options import tail_of
from jarima.checks import whole_number
from jarima.data.tables.layout import Labels
from jarima.engine import lanes
from jarima.families.arima import operators, rules
from jarima.families.arima.family import ArimaFamily, family_of
from jarima.fitting.record import FitLike
from jarima.protocol.capabilities import Capability
from jarima.protocol.estimation import kernel
from jarima.protocol.members import Members
from jarima.protocol.records import Filtered
from jarima.protocol.series import Series

TAILS = 4  # degrees of freedom of the proposal, which must be heavier than the posterior
ROUNDS = 3  # each takes its proposal from the weighted draws of the one before
WIDEST = 0.25  # of a first proposal's variance: where roots cancel, the information sets no limit
COLUMNS = ("mean", "sd", "lo", "hi", "effective_draws")


def posterior(fit: FitLike, *, level: float = 95, draws: int = 2048, seed: int = 0) -> Any:
    """`unique_id, term, mean, sd, lo, hi, effective_draws`, for each coefficient and for `sigma2`.

    The interval has equal tails. Distrust a series with under a hundred effective draws, and give it more,
    or sample `core.log_posterior` with BlackJAX.
    """
    parts, tail = fits.opened(fit), tail_of(level)
    draws, seed = whole_number("draws", draws, 16, 10**6), whole_number("The seed", seed, 0, 2**32 - 1)
    groups = parts.fitted.leaders_with(Capability.ARIMA)
    own_terms = (term for g in groups for term in g.family.terms(parts.layout.exog_names))
    names = [*dict.fromkeys(own_terms), "sigma2"]

    def work(members: Members, series: Series) -> Arrays:
        own, result = family_of(members), np.full((len(COLUMNS), len(names), len(members)), np.nan)
        family = family_with_room(own, members.settings, series, "ml", own.fixed)
        terms = [*family.terms(parts.layout.exog_names), "sigma2"]
        rows = [k for k, term in enumerate(terms) if term in names]
        pieces = -(-len(members) * draws * len(series.values) // LANE_NUMBERS)
        for some in np.array_split(np.arange(len(members)), min(pieces, len(members))):
            values, weights = _sampled(family, members.take(some), lanes.take(series, some), draws, seed)
            result[:, np.array([names.index(terms[k]) for k in rows])[:, None], some] = _summary(
                values[rows], weights, tail
            )
        return dict(zip(COLUMNS, result, strict=True))

    arrays, reasons = each_arima(parts, work, dict.fromkeys(COLUMNS, np.zeros(len(names))))
    report(reasons)
    series, term = np.nonzero(~np.isnan(arrays["mean"].T))
    return parts.layout.table(
        series, {"term": Labels(term, names)} | {name: a[term, series] for name, a in arrays.items()}
    )


def _sampled(
    family: ArimaFamily, members: Members, series: Series, draws: int, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """Draws (terms and sigma2, lanes, draws), and their weights.

    The linear coefficients and the variance are integrated out, and then drawn given the others. All
    lanes use the same Sobol points, so that a series' result does not depend on its batch.
    """
    from scipy.stats import qmc  # slow to import

    prepared, estimated = (
        family.prepare(series.transformed(), members.settings),
        family.estimated(members.settings),
    )
    centre, count, size = arma_in(family, members), prepared.observations, len(estimated)
    uniform = np.clip(
        qmc.Sobol(size + 3, seed=seed).random_base2((draws - 1).bit_length()).T[:, :draws], 1e-12, 1 - 1e-12
    )
    student = ndtri(uniform[3:]) * np.sqrt(TAILS / chdtri(TAILS, uniform[0])) * estimated.T[:, :, None]
    log_proposal = -(TAILS + estimated.sum(0)[:, None]) / 2 * np.log1p((student**2).sum(1) / TAILS)
    spread, centre = rules.covariance(family, centre, estimated, count), centre.T[:, :, None]
    lane = np.repeat(np.arange(len(count)), draws)
    data, spare = lanes.take(prepared.data, lane), (count - prepared.data.sample.used.sum(0))[lane]
    floor = (estimated / count**2).T[:, :, None] * np.eye(
        size
    )  # on the unit circle the information has no spread
    for _ in range(ROUNDS):
        variances, axes = np.linalg.eigh(np.nan_to_num(spread) + floor)
        root = axes * np.sqrt(np.clip(variances, 0, WIDEST))[:, None] @ axes.mT
        points = centre + estimated.T[:, :, None] * (root @ student)
        arma = points.swapaxes(0, 1).reshape(size, len(lane))
        done = _filtered(family, arma, data, len(series.values))
        x = operators.responses(
            family.parts(np.where(np.isnan(done.loglik), 0, arma)),
            family.season,
            estimated[:, lane],
            count[lane],
        )
        prior = np.linalg.slogdet(x @ x.mT + ~estimated.T[lane, :, None] * np.eye(size))[1] / 2
        density = done.loglik + (count[lane] - spare) / 2 * np.log(done.sigma2) + prior
        logs = np.nan_to_num(density.reshape(-1, draws), nan=-np.inf) - log_proposal
        weights = np.exp(logs - logs.max(1, keepdims=True))
        weights /= weights.sum(1, keepdims=True)
        centre = points @ weights[:, :, None]
        spread = ((points - centre) * weights[:, None]) @ (points - centre).mT
    t = stdtrit(spare, np.tile(uniform[1], len(count))) * np.sqrt(count[lane] / spare)
    linear = done.estimates + t * np.sqrt(done.conditional_variance)
    linear[size] -= 1 / np.where(members.transform.power > 0, members.transform.power, np.inf)[lane]
    sigma2 = count[lane] * done.sigma2 / chdtri(spare, np.tile(uniform[2], len(count)))
    return np.vstack([linear, sigma2]).reshape(-1, len(count), draws), weights


def _filtered(family: ArimaFamily, arma: np.ndarray, data: rules.Ruled, steps: int) -> Filtered:
    """At these coefficients; NaN unless they are stationary and invertible."""
    everywhere = np.ones_like(data.rules.direct)
    held = data.rules._replace(
        given=arma, movable=data.rules.movable & False, direct=everywhere, guarded=everywhere
    )
    return lanes.run(kernel(family, "filter", steps), 0 * arma, data._replace(rules=held))


def _summary(values: np.ndarray, weights: np.ndarray, tail: float) -> np.ndarray:
    values = np.where(weights > 1e-100, values, 0)
    mean = (values * weights).sum(-1)
    sd = np.sqrt(((values - mean[..., None]) ** 2 * weights).sum(-1))
    order = np.argsort(values, -1)
    below = np.take_along_axis(np.broadcast_to(weights, values.shape), order, -1).cumsum(-1)
    ends = (np.take_along_axis(order, (below >= p).argmax(-1)[..., None], -1) for p in (tail, 1 - tail))
    lo, hi = (np.take_along_axis(values, end, -1)[..., 0] for end in ends)
    return np.array([mean, sd, lo, hi, 1 / (weights**2).sum(-1) + 0 * mean])
