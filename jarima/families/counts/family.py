"""Counts whose mean is a level times the factor of the seasons, dates and regressors.

The level has a gamma distribution whose evidence is discounted at every step (Harvey and Fernandes 1989).
Filters with several discounts run side by side, and each lead takes most from those that forecast it best.
"""

from dataclasses import dataclass
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jarima.core import ridge
from jarima.core.reductions import summed, sums
from jarima.core.running_means import kept, surprises, totals
from jarima.distributions.base import Distribution
from jarima.distributions.counts import LEAST_EXCESS, NegativeBinomial
from jarima.families.counts.tuning import COUNTS
from jarima.families.drivers import closures, design, effects, lead_times
from jarima.families.drivers.family import DriverFamily
from jarima.families.drivers.sample import DriverSample
from jarima.families.drivers.state import DriverState
from jarima.protocol.records import Filtered, Steps

HALF_LIVES = 2.0 ** np.arange(-1, 9, 1.25)  # half-lives of the evidence, in steps
LEADS = np.array([1, 3, 9, 27])
PASSES, ROUNDS = 3, 2
NO_LIMIT = 2.0**53  # above any count, since a state must be finite


class CountState(DriverState):
    limit: Array  # () the cap on a single count
    column_centre: Array  # (columns,)
    usual: Array  # () the level over the whole history
    evidence: Array  # (half-lives, 2) discounted totals of the counts and of their exposure
    shares: Array  # (leads, half-lives) the weight of each filter
    excess: Array  # (leads,) of the variance over the mean


@dataclass(frozen=True)
class CountFamily(DriverFamily):
    state_type: ClassVar = CountState
    fewest_observations: ClassVar[int] = 1

    def spec(self) -> str:
        return "counts"

    def gain(self, fitted: Any) -> float:
        return 1.0

    def fitted(self, data: DriverSample) -> Filtered:
        calendar, steps, limit = self.calendar, len(data.values), _limit(data.values)
        seen, y = data.seen, jnp.minimum(data.values, limit)
        columns, input_totals = design.columns(calendar, data.state, data.exog, steps)
        age = np.arange(steps)[::-1]
        weight = seen * kept(COUNTS.row_half_life) ** age
        column_centre = columns @ weight / (summed(weight) + 1e-100)
        centred = columns - column_centre[:, None]
        fit = self._regression(data, y, seen, weight, centred)
        factor = _factor(fit.coefficients, centred)
        y_used = jnp.where(data.is_later, y, COUNTS.first_sale_share * y)
        sales, exposure, recent_sales, recent_exposure = sums(
            y_used, factor * seen, y * weight, factor * weight
        )
        usual = (sales + 0.1) / (exposure + 0.1)
        levels, evidence = _levels(usual, _no_evidence(), y_used, factor, seen, steps)
        padded = jnp.pad(jnp.stack([y, factor, seen]), ((0, 0), (0, LEADS[-1])))
        memory = kept(COUNTS.error_half_life) ** age * data.is_later

        def at(lead: Array) -> tuple[Array, Array]:
            outcome, later, usable = lead_times.window(padded, lead - 1, steps)
            means, usable = levels[:, :-1] * later + 1e-100, usable * memory
            loglik = (outcome * jnp.log(means) - means) @ usable
            best = means[loglik.argmax()]
            squares, expected = sums((outcome - best) ** 2 * usable, best * usable)
            noise = 1 + squares / (expected + 1e-9)
            shares = jax.nn.softmax(loglik / noise / jnp.sqrt(lead))
            mean = shares @ means
            power = COUNTS.excess_power
            recent = usable * kept(COUNTS.error_half_life) ** age / (1 + mean) ** power
            extra, size = sums(((outcome - mean) ** 2 - mean) * recent, mean * mean**power * recent)
            prior_size = COUNTS.excess_prior_rows * (usual ** (1 + power) / (1 + usual) ** power)
            return shares, jnp.maximum(extra + prior_size * COUNTS.prior_excess, 0) / (size + prior_size)

        leads = jnp.minimum(LEADS, jnp.maximum(data.span // 3, 1))
        shares, excess = jax.vmap(at)(leads)
        lately = recent_sales / (recent_exposure + 1e-100)
        found = effects.averaged(calendar, data, fit, columns, weight, lambda by: lately * jnp.exp(by))
        state = CountState(
            **vars(data.state.replace(input_totals=input_totals)),
            coefficients=fit.coefficients,
            effects=found.standard,
            leads=1.0 * leads,
            persistence=shares[0] @ (1 - kept(HALF_LIVES)),
            loglik=jnp.zeros(()),
            limit=limit,
            column_centre=column_centre,
            usual=usual,
            evidence=evidence,
            shares=shares,
            excess=excess,
        )
        is_closed = closures.was_closed(calendar, state, data.exog)
        state, predictions = _scored(state, y, levels, factor, seen * data.is_later, is_closed, steps)
        level = state.shares[0] @ levels[:, -1]
        return Filtered(
            state,
            predictions,
            state.loglik,
            _variance(level, state.excess[0]),
            jnp.concatenate([level[None], found.estimates]),
            jnp.concatenate([jnp.zeros(1), found.variances]),
            more_parameters=summed(fit.used) + 1,
        )

    def replayed(self, state: CountState, data: DriverSample) -> tuple[CountState, Steps]:
        calendar, steps = self.calendar, len(data.values)
        limit = jnp.where(state.limit >= NO_LIMIT, NO_LIMIT, _limit(data.values))
        seen, y = data.seen, jnp.clip(data.values, 0, limit)
        columns, input_totals = design.columns(calendar, state, data.exog, steps)
        factor = _factor(state.coefficients, columns - state.column_centre[:, None])
        y_used = jnp.where(data.is_later, y, COUNTS.first_sale_share * y)
        levels, evidence = _levels(state.usual, _no_evidence(), y_used, factor, seen, steps)
        is_closed = closures.was_closed(calendar, state, data.exog)
        state, predictions = _scored(state, y, levels, factor, seen * data.is_later, is_closed, steps)
        return state.replace(evidence=evidence, input_totals=input_totals, limit=limit), predictions

    def extend(
        self, state: CountState, values: Array, exog: Array, length: Array
    ) -> tuple[CountState, Steps]:
        calendar = self.calendar
        (rules, is_open), is_closed = closures.through(calendar, state, values, exog.T, length)
        seen = 1.0 * is_open
        columns, input_totals = design.columns(calendar, state, exog.T, length)
        y = jnp.maximum(jnp.nan_to_num(values), 0)
        factor = _factor(state.coefficients, columns - state.column_centre[:, None])
        # Each new count raises the cap for later ones, so a second large order is taken in full.
        limits = lax.cummax(jnp.append(state.limit, y * seen))
        y = jnp.minimum(y, limits[:-1])
        levels, evidence = _levels(state.usual, state.evidence, y, factor, seen, length)
        state, predictions = _scored(state, y, levels, factor, seen, is_closed, length)
        return state.replace(
            rules=rules, evidence=evidence, input_totals=input_totals, limit=limits[-1]
        ), predictions

    def forecast(self, state: CountState, future: Array) -> Steps:
        columns = design.columns(self.calendar, state, future.T, 0)[0] - state.column_centre[:, None]
        blend = lead_times.blend(LEADS, jnp.minimum(np.arange(1.0, len(future) + 1), state.leads[-1]))
        levels, shares = _level(state.usual, *state.evidence.T), blend @ state.shares
        factor = _factor(state.coefficients, columns)
        mean = shares @ levels * factor
        level_variance = (shares @ (levels**2 + levels / (state.evidence[:, 1] + 1))) * factor**2 - mean**2
        variance = _variance(mean, blend @ state.excess) + COUNTS.level_variance_factor * level_variance
        variance = design.widened(self.calendar, state, future.T, variance, mean)
        is_closed = closures.is_closed(self.calendar, state, future.T)
        return Steps._make(jnp.where(is_closed, 0, part) for part in (mean, jnp.sqrt(variance)))

    def recovered(self, state: CountState) -> CountState:
        rules = state.rules.replace(closed_for_good=0 * state.rules.closed_for_good)
        return state.replace(evidence=0 * state.evidence, rules=rules)

    def marginals(self, state: CountState, steps: Steps) -> Distribution:
        return NegativeBinomial(np.asarray(steps.mean), np.asarray(steps.sd) ** 2)

    def _regression(
        self, data: DriverSample, y: Array, seen: Array, weight: Array, columns: Array
    ) -> ridge.Ridge:
        """Poisson regression by reweighted least squares, around a level that follows the counts."""
        blocks, life = design.layout(self.calendar).block, COUNTS.level_half_life * self.calendar.cycle
        # Few sales tell little of many columns.
        least = COUNTS.complexity_charge_of_one_sale / (1 + summed(1.0 * (y > 0)))
        complexity_charge = jnp.maximum(
            COUNTS.complexity_charge_factor * design.layout(self.calendar).complexity_charge, least
        )
        fitted_columns, usual = columns * data.is_fitted[:, None], summed(y) / (data.observations + 1e-100)

        def refit(_: Array, fit: ridge.Ridge) -> ridge.Ridge:
            factor = _factor(fit.coefficients + data.prior, columns)
            rows = jnp.stack([y, factor]) * seen
            # The level is taken from both sides of a step, without the step itself.
            both = totals(rows, kept(life))[:, :-1] + totals(rows[:, ::-1], kept(life))[:, :-1][:, ::-1]
            prior_steps = COUNTS.level_prior_steps
            mean = factor * (both[0] + prior_steps * usual) / (both[1] + prior_steps) + 1e-100
            passed = surprises(fitted_columns, seen * mean, life)
            limit = COUNTS.largest_error * jnp.sqrt(mean * (1 + mean / 4)) + 1
            target = fit.coefficients @ passed + jnp.clip(y - mean, -limit, limit) / mean
            used = weight * mean / (1 + mean / 4)
            count = summed(weight * (mean > 0.1 * usual)) + 1e-9
            return ridge.refitted(
                fit, jnp.concatenate([passed, target[None]]), used, blocks, count, ROUNDS, complexity_charge
            )

        start = ridge.unfitted(blocks)
        fit = lax.fori_loop(0, PASSES, refit, start._replace(penalties=30 * start.penalties))
        return fit._replace(coefficients=design.with_signs(self.calendar, fit.coefficients + data.prior))


def _limit(y: Array) -> Array:
    """The most that a count is taken for, so that one bulk order does not become a lasting spread."""
    largest = y.max()
    ties, sales = sums(y == largest, y > 0)
    second = jnp.where(ties > 1, largest, jnp.where(y < largest, y, 0).max())
    limit = jnp.maximum(COUNTS.bulk_factor * second, COUNTS.least_bulk)
    return jnp.where(sales < COUNTS.fewest_sales, NO_LIMIT, limit)


def _factor(coefficients: Array, columns: Array) -> Array:
    return jnp.exp(jnp.clip(coefficients @ columns, -COUNTS.largest_log_factor, COUNTS.largest_log_factor))


def _no_evidence() -> Array:
    return jnp.zeros((len(HALF_LIVES), 2))


def _level(usual: Array, count: Array, exposure: Array) -> Array:
    """The gamma's mean. A little evidence for the usual level keeps it above zero."""
    return (count + COUNTS.level_prior_steps * usual) / (exposure + COUNTS.level_prior_steps)


def _levels(
    usual: Array, evidence: Array, y: Array, factor: Array, seen: Array, length: Array | int
) -> tuple[Array, Array]:
    """(discounts, 1 + steps) the level before and after each step, and the evidence after `length` steps."""
    found = totals(jnp.stack([y, factor]) * seen, kept(HALF_LIVES)[:, None], evidence)
    return _level(usual, found[:, 0], found[:, 1]), found[..., length]


def _variance(mean: Array, excess: Array) -> Array:
    return mean * (1 + LEAST_EXCESS + excess * mean**COUNTS.excess_power)


def _scored(
    state: CountState,
    y: Array,
    levels: Array,
    factor: Array,
    seen: Array,
    is_closed: Array,
    length: Array | int,
) -> tuple[CountState, Steps]:
    """The state with the likelihood of these counts added, and their predictions one step ahead."""
    mean = state.shares[0] @ levels[:, :-1] * factor
    variance = _variance(mean, state.excess[0])
    excess = LEAST_EXCESS + state.excess[0] * mean**COUNTS.excess_power
    size, success = mean / excess, 1 / (1 + excess)
    # The log of the gamma function is long to compile, so one call serves all three terms.
    both, of_size, of_count = lax.lgamma(jnp.stack([y + size, size, y + 1]))
    masses = both - of_size - of_count + size * jnp.log(success) + y * jnp.log1p(-success)
    loglik = state.loglik + summed(jnp.where(seen > 0, masses, 0))
    predictions = Steps._make(jnp.where(is_closed, 0, part) for part in (mean, jnp.sqrt(variance)))
    return state.replace(loglik=loglik, time=state.time + length), predictions
