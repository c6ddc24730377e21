"""Leading indicators: regressors that are known only up to the origin, and that the series follows at a lag.

A few pairs of a regressor and a lag are chosen by their prewhitened cross-correlations (BJR section 12.2).
Each becomes a channel: the regressor's effect, less its usual value, at the step that causes it.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jarima.core.running_means import kept, mean, surprises, totals
from jarima.families.direct.state import Indicators
from jarima.families.direct.tuning import DIRECT
from jarima.families.drivers import lead_times
from jarima.families.drivers.calendar import DriverCalendar
from jarima.families.drivers.state import DriverFrame

CHANNELS, LONGEST_LAG = 4, 48


class Channels(NamedTuple):
    values: Array  # (channels, longest lag + 1 + steps), beginning with the steps before these
    lags: Array  # (channels,)

    def effect(self) -> Array:
        """(steps,) that arrives at each step."""
        return self.features(1, self.values.shape[1] - LONGEST_LAG - 1)[0]

    def features(self, lead: Array | int, origins: int) -> Array:
        """(2, origins) the effect at that lead which is already known, and the latest cause of the rest."""
        starts = LONGEST_LAG + jnp.minimum(lead - self.lags, 0)
        each = jnp.stack(
            [lead_times.window(own, start, origins) for own, start in zip(self.values, starts, strict=True)]
        )
        return jnp.stack([self.lags >= lead, self.lags < lead]) @ each

    def features_ahead(self, leads: int) -> Array:
        """(2, leads) from the first origin."""
        distance = np.arange(1, leads + 1) - self.lags[:, None]
        each = jnp.take_along_axis(self.values, LONGEST_LAG + jnp.minimum(distance, 0), 1)
        return jnp.stack([(each * (distance <= 0)).sum(0), (each * (distance > 0)).sum(0)])


def fitted(
    calendar: DriverCalendar, state: DriverFrame, exog: Array, left: Array, seen: Array
) -> Indicators | None:
    """By matching pursuit. `left` is what the first stage leaves of a series whose last row is step -1."""
    if "past" not in calendar.kinds:
        return None
    x, steps, cycle = _standardised(calendar, state, exog, seen), len(left), (*calendar.cycles, 1)[0]
    phases = 1.0 * (np.arange(-steps, 0)[:, None] % cycle == np.arange(cycle))
    life = 2.0 * calendar.cycle
    seasons = (surprises(x, seen, life) * seen) @ phases / (seen @ phases + 1)
    both = seen * surprises(jnp.concatenate([x - seasons @ phases.T, (left * seen)[None]]), seen, life)
    memory = both[-1, 1:] @ both[-1, :-1] / (both[-1] @ both[-1] + 1e-100)
    white = (both - memory * jnp.pad(both, ((0, 0), (1, 0)))[:, :-1]) * seen
    causes, squares, count = white[:-1], (white[:-1] ** 2).sum(1, keepdims=True) + 1e-100, seen.sum()
    lags, later = np.arange(1, LONGEST_LAG + 1), np.arange(steps)[:, None] + np.arange(1, LONGEST_LAG + 1)
    threshold = 2 * np.log(len(x) * LONGEST_LAG) + DIRECT.indicator_margin

    def pursue(errors: Array, _: None) -> tuple[Array, tuple[Array, Array]]:
        ahead = jnp.pad(errors, (0, LONGEST_LAG))[later]
        products = causes @ ahead * (lags <= count / 4)
        # White's variance, so that one crisis in both series makes no indicator.
        evidence = products**2 / jnp.maximum(
            causes**2 @ ahead**2, squares * (errors @ errors) / count + 1e-100
        )
        best = evidence.argmax()
        column, lag = jnp.divmod(best, LONGEST_LAG)
        weight = jnp.where(evidence.ravel()[best] > threshold, (products / squares).ravel()[best], 0)
        caused = lead_times.window(jnp.pad(causes[column], (LONGEST_LAG, 0)), LONGEST_LAG - 1 - lag, steps)
        return errors - weight * caused * seen, (weight * (np.arange(len(x)) == column), lag + 1.0)

    weights, found = lax.scan(pursue, white[-1], None, CHANNELS)[1]
    return Indicators(
        weights=weights,
        lags=found,
        seasons=weights @ seasons,
        totals=jnp.zeros(CHANNELS + 1),
        recent=jnp.zeros((CHANNELS, LONGEST_LAG + 1)),
    )


def channels(
    calendar: DriverCalendar,
    state: DriverFrame,
    own: Indicators,
    exog: Array,
    seen: Array,
    length: Array | int,
) -> tuple[Channels, Indicators]:
    """Through the next steps, and their totals after `length` of them."""
    seasons = own.seasons
    phase = (state.time.astype(int) + np.arange(len(seen))) % seasons.shape[1]
    causes = seen * (own.weights @ _standardised(calendar, state, exog, seen) - seasons[:, phase])
    sums = totals(jnp.concatenate([causes, seen[None]]), kept(2.0 * calendar.cycle), own.totals)
    deviations = seen * (sums[-1, :-1] > 0) * (causes - mean(sums[:-1, :-1], sums[-1, :-1]))
    values = jnp.concatenate([own.recent, deviations], 1)
    later = own.replace(totals=sums[:, length], recent=lead_times.window(values, length, LONGEST_LAG + 1))
    return Channels(values, own.lags.astype(int)), later


def at_end(own: Indicators | None) -> Channels | None:
    return None if own is None else Channels(own.recent, own.lags.astype(int))


def are_found(own: Indicators | None) -> np.ndarray | np.bool_ | bool:
    """(lanes,) which have an indicator."""
    return own is not None and np.asarray(own.weights).any((0, 1))


def _standardised(calendar: DriverCalendar, state: DriverFrame, exog: Array, seen: Array) -> Array:
    """(past regressors, steps), held near their past range and zero in gaps."""
    past = np.flatnonzero([kind == "past" for kind in calendar.kinds])
    centre, scale, low, high = (
        each[past, None] for each in (state.inputs.centre, state.inputs.scale, *state.input_range)
    )
    return jnp.where(seen > 0, (jnp.clip(exog[past], 2 * low - high, 2 * high - low) - centre) / scale, 0)
