"""The second stage: what the first one leaves, forecast at each lead from its own running means.

There is a small regression for each of a few leads. The leads between them take a blend of two.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jarima.core import cholesky, origins
from jarima.core.reductions import summed, sums
from jarima.core.running_means import kept, mean, phase_totals, totals
from jarima.families.direct import indicators
from jarima.families.direct.indicators import Channels
from jarima.families.direct.regression import SD_OVER_MEAN_ERROR
from jarima.families.direct.state import Indicators, RunningTotals
from jarima.families.direct.tuning import DIRECT
from jarima.families.drivers import lead_times
from jarima.families.drivers.calendar import FEWEST_CYCLES, DriverCalendar
from jarima.families.drivers.sample import DriverSample
from jarima.families.drivers.state import DriverFrame

LEADS = np.array([1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 96, 168])
PHASE_HALF_LIVES = (0.3, 2.0, 8.0), (0.3, 4.0)  # in cycles, for the main one and the longer one


class Means(NamedTuple):
    """Running means at each origin. Origin i has seen i steps."""

    centre: Array  # (origins,) a slow mean, from which all else is measured
    levels: Array  # (lives, origins) faster and slower means, less the centre
    driven: Array  # (2, origins) a quick and a slow mean of the regressors' effect
    phases: tuple[Array, ...]  # for each cycle (lives, cycle + origins - 1); origin i finds lead 1 at i
    channels: Channels | None = None  # of the leading indicators, whose effect the means leave out


def lives(calendar: DriverCalendar) -> np.ndarray:
    """Half-lives in steps. The first is the centre's, and each cycle's own level follows."""
    cycle = calendar.cycle
    halves = [each / 2 for each in calendar.cycles]
    return np.array([2 * cycle, *halves, 0.25, 1.5, 6.0, 12 * cycle])


def no_totals(calendar: DriverCalendar, usual: Array, found: Indicators | None) -> RunningTotals:
    """Before the first step."""
    phases = zip(calendar.cycles, PHASE_HALF_LIVES, strict=False)
    return RunningTotals(
        usual=usual,
        level_totals=jnp.zeros((len(lives(calendar)), 3)),
        phase_totals=tuple(jnp.zeros((len(own), 2, cycle)) for cycle, own in phases),
        indicators=found
        and found.replace(totals=jnp.zeros_like(found.totals), recent=jnp.zeros_like(found.recent)),
    )


def smoothed(
    calendar: DriverCalendar,
    state: DriverFrame,
    start: RunningTotals,
    left: Array,
    driven: Array,
    exog: Array,
    seen: Array,
    length: Array | int,
) -> tuple[Means, RunningTotals]:
    """The means through these steps, and their totals after `length` of them."""
    channels, later, phases = None, None, []
    if start.indicators is not None:
        channels, later = indicators.channels(calendar, state, start.indicators, exog, seen, length)
        left = left - channels.effect()
    rows = jnp.stack([left * seen, driven * seen, seen])
    found = totals(rows, kept(lives(calendar))[:, None], start.level_totals)
    levels, limit = mean(found[:, 0], found[:, 2]), DIRECT.largest_phase_error * start.usual
    for j, (cycle, own) in enumerate(zip(calendar.cycles, PHASE_HALF_LIVES, strict=False)):
        has_level = seen * (found[1 + j, 2, :-1] > 0)
        rows = jnp.stack([jnp.clip(left - levels[1 + j, :-1], -limit, limit) * has_level, has_level])
        phases.append(phase_totals(rows, kept(np.array(own))[:, None], cycle, start.phase_totals[j]))
    last_cycles = (
        lead_times.window(each, length, cycle) for each, cycle in zip(phases, calendar.cycles, strict=True)
    )
    end = start.replace(level_totals=found[..., length], phase_totals=tuple(last_cycles), indicators=later)
    return _means(found, phases)._replace(channels=channels), end


def at_end(end: RunningTotals) -> Means:
    """With one origin, that of the totals."""
    means = _means(end.level_totals[..., None], list(end.phase_totals))
    return means._replace(channels=indicators.at_end(end.indicators))


def _means(level_totals: Array, phase_totals: list[Array]) -> Means:
    levels, driven = mean(level_totals[:, :2], level_totals[:, 2:]).swapaxes(0, 1)
    phases = tuple(mean(each[:, 0], each[:, 1]) for each in phase_totals)
    return Means(levels[0], levels[1:] - levels[0], jnp.stack([driven[-3], driven[0]]), phases)


def features(calendar: DriverCalendar, means: Means, lead: Array | int, driven: Array) -> Array:
    """(features, origins) for one lead. `driven` is the regressors' effect that far from each origin."""
    count = len(driven)
    phases = zip(calendar.cycles, means.phases, strict=True)
    seasonal = [lead_times.window(own, (lead - 1) % cycle, count) for cycle, own in phases]
    rows = _stacked(calendar, means.levels[:, :count], seasonal, means.driven[:, :count], driven)
    return rows if means.channels is None else jnp.concatenate([rows, means.channels.features(lead, count)])


def features_ahead(calendar: DriverCalendar, means: Means, driven: Array) -> Array:
    """(features, leads) from the first origin."""
    steps = np.arange(len(driven))
    seasonal = [own[:, steps % cycle] for cycle, own in zip(calendar.cycles, means.phases, strict=True)]
    levels, before = (part[:, :1].repeat(len(steps), 1) for part in (means.levels, means.driven))
    rows = _stacked(calendar, levels, seasonal, before, driven)
    return (
        rows if means.channels is None else jnp.concatenate([rows, means.channels.features_ahead(len(steps))])
    )


def _stacked(
    calendar: DriverCalendar, levels: Array, seasonal: list[Array], before: Array, driven: Array
) -> Array:
    """The row of ones carries the drift. The last two let a regressor's effect differ by lead."""
    rows, (quick, slow) = [levels, jnp.ones((1, len(driven))), *seasonal], before
    return jnp.concatenate(rows + [jnp.stack([driven - slow, quick - slow])] * bool(calendar.kinds))


class Leads(NamedTuple):
    steps: Array  # (leads,) `LEADS`, as far as the history allows
    coefficients: Array  # (leads, features)
    errors: Array  # (leads,) the size of an error
    origin_error: Array


def fitted(
    calendar: DriverCalendar,
    means: Means,
    left: Array,
    driven: Array,
    data: DriverSample,
    slope: Array,
    absorbed: Array | float,
) -> Leads:
    """`slope` turns an error at each step into the data's units."""
    steps, seen, span = len(left), data.seen, data.span
    is_settled = totals(seen, 1.0)[:-1] >= jnp.clip(data.observations // 4, 1, calendar.cycle)
    age, count = np.arange(steps)[::-1], len(means.levels)
    is_outcome = seen * (age < origins.outcomes(jnp, span))
    share = is_outcome * slope / summed(is_outcome)
    padded = jnp.pad(jnp.stack([left, driven, seen, share]), ((0, 0), (0, LEADS[-1])))
    is_known = _known_features(calendar, means, span)
    recency = kept(DIRECT.error_half_life * calendar.cycle) ** age

    def at(lead: Array) -> tuple[Array, Array]:
        outcome, effect, is_seen, share = lead_times.window(padded, lead - 1, steps)
        x = features(calendar, means, lead, effect) * is_known[:, None]
        goal, usable = outcome - means.centre[:-1], is_seen * is_settled
        rows, recent_rows = sums(usable, usable * recency)
        rows = rows + 1e-9
        # The prior is a blend of the single means that forecast this lead best.
        misses = abs(goal - jnp.pad(x[:count], ((0, 1), (0, 0)))) @ usable
        shares = jax.nn.softmax(-DIRECT.prior_share_power * jnp.log(misses + 1e-100))
        prior = jnp.pad(shares[:count], (0, len(x) - count))
        if calendar.cycles:
            prior = (prior + np.pad(DIRECT.phase_prior, (count + 1, len(x) - count - 3))) * is_known
        if means.channels is not None:
            prior = prior.at[-2].set(1)
        rest = goal - prior @ x
        usual = SD_OVER_MEAN_ERROR * summed(abs(rest) * usable) / rows + 1e-100
        weighted = x * (usable / jnp.maximum(abs(rest) / usual, 1))
        identity = np.eye(len(x))
        gram, shrink = weighted @ x.T, (DIRECT.prior_rows + DIRECT.prior_rows_a_lead * lead) / rows
        # A feature that has been far smaller than the errors may not stay so, and gets no large coefficient.
        sizes = jnp.maximum((gram * identity).sum(0), DIRECT.least_feature_variance * rows * usual**2) + 1e-20
        penalty = shrink * jnp.where(np.arange(len(x)) == count, DIRECT.drift_prior_factor * rows, sizes)
        root = cholesky.inverse_factor(gram + identity * penalty)
        change = (root @ (weighted @ rest)) @ root
        errors = jnp.stack([usable * recency / (recent_rows + 1e-100), share]) @ abs(rest - change @ x)
        return prior + change, errors * jnp.sqrt(1 + DIRECT.optimism * jnp.minimum(shrink, 4))

    leads = jnp.minimum(LEADS, jnp.maximum(span // 3, 1))
    coefficients, errors = jax.vmap(at)(leads)
    # The variance beyond that of one step is a random walk's. The Fourier terms have fitted a share a of
    # that walk, so out of sample the variance is larger by 2a / (1 - a) times it.
    recent = errors[np.searchsorted(LEADS, origins.LEADS), 1]
    walk_variance = jnp.maximum(recent**2 - errors[0, 1] ** 2, 0)
    origin_error = jnp.exp(jnp.log(recent**2 + walk_variance * 2 * absorbed / (1 - absorbed)).mean() / 2)
    return Leads(1.0 * leads, coefficients, errors[:, 0], origin_error)


def _known_features(calendar: DriverCalendar, means: Means, span: Array) -> Array:
    """(features,). A pattern that has been seen once is not a season."""
    pairs = zip(calendar.cycles, means.phases, strict=True)
    seasonal = [jnp.full(len(own), span >= FEWEST_CYCLES * cycle) for cycle, own in pairs]
    last = 2 * bool(calendar.kinds) + 2 * (means.channels is not None)
    return jnp.concatenate([jnp.ones(len(means.levels) + 1), *seasonal, jnp.ones(last)])


def blended(leads: Array, table: Array, lead: Array) -> Array:
    """The rows of `table`, (leads, columns), interpolated in the logarithm of the lead."""
    return lead_times.blend(LEADS, jnp.minimum(lead, leads[-1])) @ table
