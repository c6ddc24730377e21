"""The first stage: seasons, dates and regressors, fitted to what the series' own level does not explain.

Every column loses its running mean, as in generalised least squares for a random-walk level. The second
pass knows how fast the level moves, and gives outlying rows less weight.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jarima.core import ridge
from jarima.core.reductions import extremes, summed
from jarima.core.running_means import kept, surprises
from jarima.families.direct import date_effects
from jarima.families.direct.tuning import DIRECT
from jarima.families.drivers import design
from jarima.families.drivers.calendar import FEWEST_CYCLES, DriverCalendar
from jarima.families.drivers.sample import DriverSample

PASSES, ROUNDS = 2, 3
HALF_LIVES = 2.0 ** np.arange(0, 7.5, 1.5)  # of the level, in steps
SD_OVER_MEAN_ERROR = 1.25


class DriverRegression(NamedTuple):
    ridge: ridge.Ridge
    dates: Array  # the effects of special days
    life: Array  # the half-life of the level
    trust: Array  # (steps,) Huber's weights


def recency(calendar: DriverCalendar, data: DriverSample) -> Array:
    shortest = np.where(design.layout(calendar).source == design.WAVES, design.layout(calendar).shortest, 0)
    life = jnp.maximum(DIRECT.row_half_life * calendar.cycle, 2 * extremes(shortest, data.is_fitted)[1])
    if calendar.finds_cycle:
        life = jnp.maximum(life, 2 * FEWEST_CYCLES * data.state.period)
    return kept(life) ** np.arange(len(data.values))[::-1]


def fitted(
    calendar: DriverCalendar, data: DriverSample, z: Array, columns: Array, keys: Array
) -> DriverRegression:
    """`z` is the scaled series, zero where it is not seen. The coefficients include the prior's."""
    seen, weight = data.seen, data.seen * data.is_later * recency(calendar, data)
    layout, z = design.layout(calendar), z - data.prior @ columns
    columns, rows = columns * data.is_fitted[:, None], summed(weight)

    # A break or a run-up moves, so what its regressor leaves says nothing of a date.
    spans = np.flatnonzero([kind == "span" for kind in calendar.kinds])
    is_ordinary = ~(data.exog[spans] > 0).any(0)

    def size(errors: Array) -> Array:
        return SD_OVER_MEAN_ERROR * summed(abs(errors) * weight) / rows + 1e-9

    def refit(_: Array, old: DriverRegression) -> DriverRegression:
        target, used = z - old.dates[keys].sum(0), weight * old.trust
        passed = surprises(jnp.concatenate([columns, target[None]]), seen * old.trust, old.life)
        fit = ridge.refitted(
            old.ridge, passed, used, layout.block, summed(used), ROUNDS, layout.complexity_charge
        )
        left = (target - fit.coefficients @ columns)[None]
        errors = surprises(left, seen * old.trust, HALF_LIVES[:, None])[:, 0]
        best = size(errors).argmin()
        error, dates = errors[best], old.dates
        if calendar.has_days:
            calm = errors[jnp.maximum(best, 1)]
            dates = date_effects.refitted(
                dates, keys, calm, 1.0 * (weight > 0) * is_ordinary, size(calm) ** 2
            )
            error = error - (dates - old.dates)[keys].sum(0)
        outlying = abs(error) / (DIRECT.huber_threshold * size(error))
        return DriverRegression(fit, dates, jnp.asarray(HALF_LIVES)[best], 1 / jnp.maximum(outlying, 1))

    dates = jnp.zeros(date_effects.SIZE * calendar.has_days or 1)
    start = DriverRegression(
        ridge.unfitted(layout.block), dates, jnp.asarray(calendar.cycle / 2), jnp.ones_like(z)
    )
    found = lax.fori_loop(0, PASSES, refit, start)
    coefficients = design.with_signs(calendar, found.ridge.coefficients + data.prior)
    return found._replace(ridge=found.ridge._replace(coefficients=coefficients))


def absorbed(calendar: DriverCalendar, fit: ridge.Ridge, span: Array) -> Array:
    """The share of a random walk that the Fourier terms have fitted: up to one over the cycles seen."""
    return summed(fit.used * design.slow_waves(calendar)) / span
