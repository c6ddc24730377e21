"""Damped exponential smoothing in which each value is ordinary, an outlier or a shift.

An error beyond a few spreads is cut back to that size (Gelper, Fried and Croux 2010), and a second one on
the same side moves the level there. A few gains run side by side, weighted by their recent errors.
"""

from dataclasses import dataclass
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jarima.core import loops
from jarima.engine.minimise import Optimiser
from jarima.families.plain.tuning import PLAIN
from jarima.protocol.members import Members
from jarima.protocol.model import Family
from jarima.protocol.records import Filtered, Prepared, Steps
from jarima.protocol.series import Series
from jarima.protocol.state import StateRecord

# The shares of an error that go into the level and into the slope.
LEVEL_GAINS, SLOPE_GAINS = np.array([0.15, 0.5, 0.4, 0.9]), np.array([0.0, 0.0, 0.1, 0.3])
SD_OVER_MEAN_ERROR = (np.pi / 2) ** 0.5


class PlainState(StateRecord):
    """Each array is (gains,)."""

    level: Array
    slope: Array
    spread: Array
    odd: Array  # the last error if it was cut back, and otherwise zero


@dataclass(frozen=True)
class Plain(Family):
    """The member of `auto` for a stretch that is too short or too unlike the past for the others."""

    state_type: ClassVar = PlainState

    def spec(self) -> str:
        return "plain"

    @property
    def keeps_structure(self) -> bool:
        return False  # A refit has nothing to start from.

    @property
    def fits_constants(self) -> bool:
        return True

    def terms(self, exog_names: tuple[str, ...]) -> list[str]:
        return ["level", "slope"]

    def fit(self, series: Series, optimiser: Optimiser) -> list[Members]:
        (members,) = super().fit(series, optimiser)
        floor, ones = np.where((series.values < 0).any(0), -np.inf, 0.0), np.ones(len(series))
        spread = members.spread._replace(floor=floor, student_t=ones > 0, tails=PLAIN.t_degrees * ones)
        # The first spread is as good as a few observations.
        degrees = members.statistics.degrees + PLAIN.t_degrees
        return [members.replace(spread=spread, statistics=members.statistics._replace(degrees=degrees))]

    def prepare(self, series: Series, settings: np.ndarray) -> Prepared:
        values, lane = series.values, np.arange(len(series))
        changes = np.sort(abs(np.diff(values, axis=0)), 0)
        count = (~np.isnan(changes)).sum(0)
        usual = np.nan_to_num(changes[3 * count // 4, lane])
        guess = PLAIN.first_spread * abs(values[0]) / (1 + count) ** 2
        spread = (count * usual + guess) / np.maximum(count, 1)
        spread = np.where((usual == 0) & (count > 1), np.nansum(changes, 0) / np.maximum(count, 1), spread)
        return Prepared((values, series.length, spread), series.observed.sum(0), np.ones(len(series)))

    def starts(self, prepared: Prepared) -> np.ndarray:
        return np.zeros((1, 0, len(prepared.observations)))

    def loss(self, free: Array, data: Any) -> Array:
        return -self.filter(free, data).loglik

    def filter(self, free: Array, data: Any) -> Filtered:
        values, length, spread = data
        ones = jnp.ones(len(LEVEL_GAINS))
        start = PlainState(level=values[0] * ones, slope=0 * ones, spread=spread * ones, odd=0 * ones)
        later = jnp.append(values[1:], np.nan)
        state, steps = self.extend(start, later, jnp.zeros(0), length - 1)
        z = (later - steps.mean) / steps.sd
        loglik = jnp.where(jnp.isfinite(z), -jnp.log(np.sqrt(2 * np.pi) * steps.sd) - z**2 / 2, 0).sum()
        shares = _shares(state)
        return Filtered(
            state,
            Steps._make(jnp.append(np.nan, part[:-1]) for part in steps),
            loglik,
            (shares @ state.spread) ** 2,
            jnp.stack([shares @ state.level, shares @ state.slope]),
            jnp.zeros(2),
        )

    def extend(
        self, state: PlainState, values: Array, exog: Array, length: Array
    ) -> tuple[PlainState, Steps]:
        def step(old: PlainState, row: tuple[Array, Array]) -> tuple[PlainState, Steps]:
            value, is_live = row
            slope, shares = PLAIN.slope_damping * old.slope, _shares(old)
            expected, limit = old.level + slope, PLAIN.outlier_threshold * old.spread
            error = jnp.where(jnp.isnan(value), 0, value - expected)
            bounded, is_odd = jnp.clip(error, -limit, limit), abs(error) > limit
            is_shift = is_odd & (jnp.sign(error) == jnp.sign(old.odd))
            spread = old.spread + PLAIN.spread_gain * (SD_OVER_MEAN_ERROR * abs(bounded) - old.spread)
            spread = jnp.where(is_shift, jnp.maximum(spread, PLAIN.first_spread * abs(error)), spread)
            new = PlainState(
                level=jnp.where(is_shift, value, expected + LEVEL_GAINS * bounded),
                slope=slope + SLOPE_GAINS * bounded,
                spread=jnp.where(jnp.isnan(value), old.spread, spread),
                odd=jnp.where(is_odd & ~is_shift, error, 0),
            )
            kept = jax.tree.map(lambda after, before: jnp.where(is_live, after, before), new, old)
            return kept, Steps(shares @ expected, shares @ old.spread)

        return loops.scan(step, state, (values, jnp.arange(len(values)) < length), None)

    def forecast(self, state: PlainState, future: Array) -> Steps:
        shares, (trend, responses) = _shares(state), _ahead(len(future))
        means = state.level + trend * state.slope
        mean = means @ shares
        # An odd last value may prove a shift, so it is put at the edge of the widest usual interval.
        spreads = jnp.hypot(state.spread * np.sqrt(np.cumsum(responses**2, 0)), state.odd / 2)
        return Steps(mean, jnp.hypot(spreads, means - mean[:, None]) @ shares)

    def simulate(self, state: PlainState, future: Array, normals: Array) -> Array:
        """Each step's own distribution, joined as by a level that takes in a share of every shock."""
        steps, shocks = self.forecast(state, future), normals[: len(future)]
        gain = _shares(state) @ (LEVEL_GAINS + SLOPE_GAINS * PLAIN.slope_damping / (1 - PLAIN.slope_damping))
        scores = (shocks + gain * (jnp.cumsum(shocks) - shocks)) / jnp.sqrt(
            1 + gain**2 * jnp.arange(len(future))
        )
        return steps.mean + steps.sd * scores


def _shares(state: PlainState) -> Array:
    spread = state.spread
    odds = jnp.where(spread > spread.min(), spread.min() / spread, 1) ** PLAIN.gain_weight_power
    return odds / odds.sum()


def _ahead(count: int) -> tuple[np.ndarray, np.ndarray]:
    """What a slope has added by each lead, (leads, 1), and the response to a shock, (leads, gains)."""
    trend = np.cumsum(PLAIN.slope_damping ** np.arange(1, count + 1))[:, None]
    return trend, np.vstack([np.ones(len(LEVEL_GAINS)), LEVEL_GAINS + SLOPE_GAINS * trend[:-1]])
