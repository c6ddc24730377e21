"""Days that stand out without being named: a day of the month, a fixed date, the nth weekday of a month.

Nearly all such days are ordinary, so each effect has a prior that is zero or else large, and it is
estimated by its posterior mean. A day that stood out once, or not in the same way each time, gets none.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jarima.families.direct.tuning import DIRECT
from jarima.families.drivers.dates import DATES, date_of
from jarima.families.drivers.state import CalendarState

SIZES = (31, 31, DATES, 12 * 7 * 5, 12 * 7 * 5)
SIZE = sum(SIZES)


def keys(state: CalendarState, steps: int) -> Array:
    """(tables, steps) the place of each of the next steps among all the tables' effects."""
    date = date_of(jnp, state.week, state.time.astype(int) + np.arange(steps))
    weekday = 5 * (7 * date.month + date.weekday)
    within = [date.day, date.days_left, date.of_year, weekday + date.day // 7, weekday + date.days_left // 7]
    return jnp.stack(within) + np.cumsum([0, *SIZES[:-1]])[:, None]


def refitted(effects: Array, keys: Array, errors: Array, seen: Array, noise: Array) -> Array:
    """`errors` are left by `effects`. Each table in turn is fitted to what the others leave."""

    def fit_table(now: tuple[Array, Array], key: Array) -> tuple[tuple[Array, Array], None]:
        effects, errors = now
        errors = errors + effects[key]
        moments = jnp.stack([seen, seen * errors, seen * errors**2], 1)
        count, total, squares = jax.ops.segment_sum(moments, key, SIZE)[key].T
        mean = total / jnp.maximum(count, 1)
        doubt, about_mean = DIRECT.special_day_prior_errors, jnp.maximum(squares - total * mean, 0)
        variance = (doubt * noise + about_mean) / (doubt + jnp.maximum(count - 1, 0))
        error, prior = variance / jnp.maximum(count, 1), DIRECT.special_day_size**2 * noise + mean**2 / 4
        share = prior / (prior + error)
        log_odds = jnp.log(DIRECT.special_day_share) + (jnp.log1p(-share) + share * mean**2 / error) / 2
        effect = jnp.where(count > 1, jax.nn.sigmoid(log_odds) * share * mean, 0)
        return (effects.at[key].set(effect), errors - effect), None

    return lax.scan(fit_table, (effects, errors), keys)[0][0]
