"""Posterior distributions under Jeffreys' prior, for every series of a fit, by importance sampling."""

from __future__ import annotations

import numpy as np
from scipy.special import chdtri, ndtri, stdtrit

from jarima.analysis.estimates.refitting import arma_in, family_large_enough, map_arima_leaders
from jarima.analysis.estimates.surfaces import LANE_NUMBERS
from jarima.analysis.shared import fits
from jarima.analysis.shared.batch import Arrays, report
from jarima.analysis.shared.options import tail_probability
from jarima.data.tables.kinds import Columns, Table, of_fit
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
from jarima.validation.checks import whole_number

PROPOSAL_DEGREES = 4  # The proposal's tails must be heavier than the posterior's.
ROUNDS = 3  # Each round takes its proposal from the weighted draws of the one before.
LARGEST_PROPOSAL_VARIANCE = 0.25  # Where roots cancel, the information sets no limit on the variance.
COLUMNS = ("mean", "sd", "lo", "hi", "effective_draws")


@of_fit
def posterior(fit: FitLike, *, level: float = 95, draws: int = 2048, seed: int = 0) -> Table | Columns:
    """The posterior of each coefficient and of `sigma2` under Jeffreys' prior, by importance sampling.

    Distrust a series with under a hundred effective draws, and give it more, or sample `core.log_posterior`
    with BlackJAX.

    Parameters
    ----------
    fit
        A fit of ARIMA models, with its history.
    level
        That of the interval, in percent. Its tails are equal.
    draws
        How many are made for each series.
    seed
        The same seed gives the same draws.

    Returns
    -------
    table or dict of arrays
        `unique_id, term, mean, sd, lo, hi, effective_draws`.

    Examples
    --------
    >>> import jarima
    >>> from jarima import analysis, datasets
    >>> fit = jarima.fit(datasets.load("series_a"), "arima(0,1,1)")
    >>> analysis.posterior(fit, draws=256)["mean"].round(1).to_list()
    [-0.7, 0.1]
    """
    parts, tail = fits.opened_with_arimas(fit), tail_probability(level)
    draws, seed = whole_number("draws", draws, 16, 10**6), whole_number("The seed", seed, 0, 2**32 - 1)
    groups = parts.fitted.leaders_with(Capability.ARIMA)
    own_terms = (term for g in groups for term in g.family.terms(parts.layout.exog_names))
    names = [*dict.fromkeys(own_terms), "sigma2"]

    def work(members: Members, series: Series) -> Arrays:
        fitted_family, result = family_of(members), np.full((len(COLUMNS), len(names), len(members)), np.nan)
        family = family_large_enough(fitted_family, members.settings, series, "ml", fitted_family.fixed)
        terms = [*family.terms(parts.layout.exog_names), "sigma2"]
        rows = [k for k, term in enumerate(terms) if term in names]
        pieces = -(-len(members) * draws * len(series.values) // LANE_NUMBERS)
        for some in np.array_split(np.arange(len(members)), min(pieces, len(members))):
            values, weights = _importance_sample(
                family, members.take(some), lanes.take(series, some), draws, seed
            )
            result[:, np.array([names.index(terms[k]) for k in rows])[:, None], some] = _summary(
                values[rows], weights, tail
            )
        return dict(zip(COLUMNS, result, strict=True))

    arrays, reasons = map_arima_leaders(parts, work, dict.fromkeys(COLUMNS, np.zeros(len(names))))
    report(reasons)
    series, term = np.nonzero(~np.isnan(arrays["mean"].T))
    return parts.layout.table(
        series, {"term": Labels(term, names)} | {name: a[term, series] for name, a in arrays.items()}
    )


def _importance_sample(
    family: ArimaFamily, members: Members, series: Series, draws: int, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """Draws (terms and sigma2, lanes, draws), and their weights.

    The linear coefficients and the variance are integrated out, and then drawn given the others. All
    lanes use the same Sobol points, so that a series' result does not depend on its batch.
    """
    from scipy.stats import qmc  # slow to import

    prepared = family.prepare(series.transformed(), members.settings)
    estimated = family.estimated(members.settings)
    centre, count, size = arma_in(family, members), prepared.observations, len(estimated)
    uniform = np.clip(
        qmc.Sobol(size + 3, seed=seed).random_base2((draws - 1).bit_length()).T[:, :draws], 1e-12, 1 - 1e-12
    )
    student = (
        ndtri(uniform[3:])
        * np.sqrt(PROPOSAL_DEGREES / chdtri(PROPOSAL_DEGREES, uniform[0]))
        * estimated.T[:, :, None]
    )
    log_proposal = (
        -(PROPOSAL_DEGREES + estimated.sum(0)[:, None]) / 2 * np.log1p((student**2).sum(1) / PROPOSAL_DEGREES)
    )
    covariance, centre = rules.covariance(family, centre, estimated, count), centre.T[:, :, None]
    lane = np.repeat(np.arange(len(count)), draws)
    data, degrees = lanes.take(prepared.data, lane), (count - prepared.data.sample.used.sum(0))[lane]
    # On the unit circle the information gives a variance of zero, so the proposal has a floor.
    floor = (estimated / count**2).T[:, :, None] * np.eye(size)
    for _ in range(ROUNDS):
        variances, axes = np.linalg.eigh(np.nan_to_num(covariance) + floor)
        root = axes * np.sqrt(np.clip(variances, 0, LARGEST_PROPOSAL_VARIANCE))[:, None] @ axes.mT
        points = centre + estimated.T[:, :, None] * (root @ student)
        arma = points.swapaxes(0, 1).reshape(size, len(lane))
        filtered = _filter_at(family, arma, data, len(series.values))
        x = operators.responses(
            family.parts(np.where(np.isnan(filtered.loglik), 0, arma)),
            family.season,
            estimated[:, lane],
            count[lane],
        )
        prior = np.linalg.slogdet(x @ x.mT + ~estimated.T[lane, :, None] * np.eye(size))[1] / 2
        density = filtered.loglik + (count[lane] - degrees) / 2 * np.log(filtered.sigma2) + prior
        logs = np.nan_to_num(density.reshape(-1, draws), nan=-np.inf) - log_proposal
        weights = np.exp(logs - logs.max(1, keepdims=True))
        weights /= weights.sum(1, keepdims=True)
        centre = points @ weights[:, :, None]
        covariance = ((points - centre) * weights[:, None]) @ (points - centre).mT
    t = stdtrit(degrees, np.tile(uniform[1], len(count))) * np.sqrt(count[lane] / degrees)
    linear = filtered.estimates + t * np.sqrt(filtered.conditional_variance)
    linear[size] -= 1 / np.where(members.transform.power > 0, members.transform.power, np.inf)[lane]
    sigma2 = count[lane] * filtered.sigma2 / chdtri(degrees, np.tile(uniform[2], len(count)))
    return np.vstack([linear, sigma2]).reshape(-1, len(count), draws), weights


def _filter_at(family: ArimaFamily, arma: np.ndarray, data: rules.ConstrainedData, steps: int) -> Filtered:
    """Filter at these coefficients. The result is NaN unless they are stationary and invertible."""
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
