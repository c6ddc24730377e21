"""What nonlinear autoregressions share: the conditional likelihood, and forecasts by simulation.

A subclass gives the mean and variance of the next value from the last values and shocks. Regressors are
added to that mean. A step counts in the likelihood if it and all the values that it needs are observed.
"""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jarima.core.loops import row_index
from jarima.core.volatility import log_product
from jarima.families.arima.model import Arima
from jarima.families.arima.preparation import GRID
from jarima.families.least_squares import cross_products, lagged, sweep
from jarima.protocol import status
from jarima.protocol.model import Family, Model
from jarima.protocol.records import Filtered, Prepared, Steps
from jarima.protocol.series import Series
from jarima.protocol.state import StateRecord
from jarima.protocol.status import Status

LONGEST_SIMULATED_GAP = 32  # the most steps of a final gap that are simulated before a forecast
LARGEST_VALUE = 1e6  # An explosive path is held at this many standard deviations.
LEAST_VARIANCE = (
    1e-14  # Below this share of the series' variance a fit is exact, and a linear model takes over.
)


class StandardisedSeries(NamedTuple):
    """A series and its regressors, centred and scaled."""

    values: Any  # (time,)
    exog: Any  # (time, regressors)
    length: Any
    used: Any  # (regressors,)
    centre: Any  # (1 + regressors,)
    scale: Any  # (1 + regressors,)


class Past(StateRecord):
    values: Array  # (reach,) the latest first; predictions stand in the gaps
    shocks: Array  # (shock lags,) zero where they are not known

    def push(self, value: Array, shock: Array) -> "Past":
        values, shocks = (
            jnp.concatenate([new[None], old])[: len(old)]
            for new, old in ((value, self.values), (shock, self.shocks))
        )
        return Past(values=values, shocks=shocks)


class RecursionState(StateRecord):
    """The part of a member's state that changes from step to step."""

    past: Past
    last_observed: Past  # the past as it stood at the last observation
    run: Array  # () how many observations in a row end here
    behind: Array  # () how many steps have gone by since the last observation


class NonlinearState(RecursionState):
    free: Array  # (coordinates,)
    centre: Array  # (1 + regressors,)
    scale: Array  # (1 + regressors,)


class LinearFit(NamedTuple):
    """A linear autoregression by least squares, to start from."""

    intercept: np.ndarray
    ar: np.ndarray
    beta: np.ndarray
    sigma: np.ndarray


@dataclass(frozen=True)
class NonlinearFamily(Family):
    """The free coordinates are the regressors' coefficients, then the subclass's own."""

    state_type: ClassVar = NonlinearState
    broadcasts: ClassVar[bool] = True

    @property
    @abstractmethod
    def reach(self) -> int:
        """The longest lag of the series."""

    @property
    def shock_lags(self) -> int:
        return 0

    @property
    def simulates(self) -> bool:
        return True

    @abstractmethod
    def names(self) -> list[str]:
        """The name of each of the subclass's own coordinates."""

    @abstractmethod
    def conditional(self, own: Array, past: Past) -> tuple[Array, Array]:
        """The next value's mean and variance."""

    @abstractmethod
    def in_units(self, own: Array, centre: Array, scale: Array, offset: Array) -> Array:
        """The terms in the data's units. `offset` is the regressors' mean effect, which centring removed."""

    def fixed(self) -> list[str]:
        """Terms that stay at their start."""
        return []

    def terms(self, exog_names: tuple[str, ...]) -> list[str]:
        return [*self.names(), *exog_names]

    def fallbacks(self) -> tuple[Model, ...]:
        return Arima((1, 0, 0)), Arima()

    def draws(self, steps: int) -> int:
        return steps + LONGEST_SIMULATED_GAP

    def prepare(self, series: Series, settings: np.ndarray) -> Prepared:
        columns, seen = np.concatenate([series.values[:, None], series.exog], 1), series.observed[:, None]
        unit = np.maximum(abs(np.where(seen, columns, 0)).max(0), 1e-300)
        centre, scale = (f(columns / unit, 0, where=seen) for f in (np.mean, np.std))
        varies = scale > 1e-14
        standard = np.rint((columns / unit - centre) / np.where(varies, scale, np.inf) / GRID) * GRID
        rows = self.rows(series.values)
        design = np.concatenate([np.ones_like(standard[:, :1]), standard[:, 1:]], 1)
        used = sweep(cross_products(design, rows), range(design.shape[1]))[1][1:]
        scale = unit * np.where(varies, scale, 1)
        sample = StandardisedSeries(
            standard[:, 0], standard[:, 1:], series.length, used, centre * unit, scale
        )

        own = np.repeat(~np.isin(self.names(), self.fixed())[:, None], len(series), 1)
        count, parameters = rows.sum(0), used.sum(0) + self.parameter_count()
        flags = status.where(count < 2 * parameters, Status.TOO_SHORT)
        flags |= status.where(~used.all(0), Status.DROPPED)
        dropped = np.concatenate([np.zeros_like(own), ~used])
        return Prepared(sample, count, parameters, np.concatenate([used, own]), None, flags, dropped)

    def parameter_count(self) -> int:
        return len(self.names())

    def rows(self, values: np.ndarray) -> np.ndarray:
        """Which steps count in the likelihood, as (time, lanes)."""
        return ~np.isnan(lagged(values, range(self.reach + 1))).any(1)

    def design(self, sample: StandardisedSeries) -> np.ndarray:
        """The series, a constant, the lags and the regressors, as (time, columns, lanes)."""
        values = sample.values[:, None]
        lags = lagged(sample.values, range(1, self.reach + 1))
        return np.concatenate([values, np.ones_like(values), lags, sample.exog], 1)

    def linear(self, sample: StandardisedSeries, lags: tuple[int, ...], rows: np.ndarray) -> LinearFit:
        products = cross_products(self.design(sample), rows)
        matrix, used = sweep(products, range(1, len(products)), self.wanted(sample, lags))
        coefficients, variance = matrix[0] * used, matrix[0, 0] / np.maximum(rows.sum(0), 1)
        sigma = np.sqrt(np.where(variance > LEAST_VARIANCE, variance, np.nan))
        return LinearFit(
            coefficients[1], coefficients[[1 + lag for lag in lags]], coefficients[2 + self.reach :], sigma
        )

    def wanted(self, sample: StandardisedSeries, lags: tuple[int, ...]) -> np.ndarray:
        """Which columns of the `design` an autoregression on these lags has."""
        own = np.isin(np.arange(-1, self.reach + 1), [0, *lags])
        return np.concatenate([np.repeat(own[:, None], len(sample.length), 1), sample.used])

    def loss(self, free: Array, data: StandardisedSeries) -> Array:
        _, mean, variance, known = self._filter_steps(
            self._initial_state(free, data), data.values, data.exog, data.length
        )
        return self._deviance(data.values, mean, variance, known)[0] / 2

    def filter(self, free: Array, data: StandardisedSeries) -> Filtered:
        state, mean, variance, known = self._filter_steps(
            self._initial_state(free, data), data.values, data.exog, data.length
        )
        deviance, count, squares = self._deviance(data.values, mean, variance, known)
        scale, (beta, own) = data.scale[0], self._split(free)
        beta = beta * scale / data.scale[1:]
        terms = self.in_units(own, data.centre[0], scale, (beta * data.centre[1:]).sum(0))
        estimates = jnp.concatenate([terms, jnp.where(data.used, beta, jnp.nan)])
        loglik = -deviance / 2 - count * (jnp.log(scale) + np.log(2 * np.pi).item() / 2)
        loglik = jnp.where((own != 0).any(0) & (squares > LEAST_VARIANCE * count), loglik, jnp.nan)
        steps = self._steps(state, mean, variance, known)
        return Filtered(
            state, steps, loglik, scale**2 * squares / count, estimates, jnp.zeros_like(estimates)
        )

    def refilter(
        self, state: NonlinearState, free: Array, data: StandardisedSeries
    ) -> tuple[NonlinearState, Steps]:
        start = self._initial_state(free, data._replace(centre=state.centre, scale=state.scale))
        ratio, offset = data.scale / state.scale, (data.centre - state.centre) / state.scale
        state, mean, variance, known = self._filter_steps(
            start, data.values * ratio[0] + offset[0], data.exog * ratio[1:] + offset[1:], data.length
        )
        return state, self._steps(state, mean, variance, known)

    def extend(
        self, state: NonlinearState, values: Array, exog: Array, length: Array
    ) -> tuple[NonlinearState, Steps]:
        standard = (values - state.centre[0]) / state.scale[0]
        state, mean, variance, known = self._filter_steps(
            state, standard, self._standardise(state, exog), length
        )
        return state, self._steps(state, mean, variance, known)

    def forecast(self, state: NonlinearState, future: Array) -> Steps:
        """The skeleton: the path without shocks, and the one-step spread along it."""
        gaps = jnp.full((len(future), *future.shape[2:]), jnp.nan, future.dtype)
        _, mean, variance, _ = self._filter_steps(
            state, gaps, self._standardise(state, future), jnp.array(len(future))
        )
        return self._steps(state, mean, variance, jnp.array(True))

    def simulate(self, state: NonlinearState, future: Array, normals: Array) -> Array:
        """The path starts at the last observation, so that a final gap widens its spread."""
        beta, own = self._split(state.free)

        def step(past: Past, inputs: tuple[Array, Array]) -> tuple[Past, Array]:
            mean, variance = self.conditional(own, past)
            shock = jnp.sqrt(variance) * inputs[0]
            value = jnp.clip(mean + inputs[1] + shock, -LARGEST_VALUE, LARGEST_VALUE)
            return past.push(value, shock), value

        def in_gap(j: Array, past: Past) -> Past:
            return step(past, (normals[j], 0 * normals[j]))[0]

        behind = jnp.minimum(state.behind, LONGEST_SIMULATED_GAP).astype(int)
        past = lax.fori_loop(0, behind, in_gap, state.last_observed)
        effects = (self._standardise(state, future) * beta).sum(1)
        _, path = lax.scan(
            step, past, (normals[LONGEST_SIMULATED_GAP : LONGEST_SIMULATED_GAP + len(future)], effects)
        )
        return state.centre[0] + state.scale[0] * path

    def scratch(self, steps: int) -> int:
        return steps * (self.reach + self.shock_lags)

    def _split(self, free: Array) -> list[Array]:
        return jnp.split(free, [len(free) - len(self.names())])

    def _standardise(self, state: NonlinearState, exog: Array) -> Array:
        return (exog - state.centre[1:]) / state.scale[1:]

    def _initial_state(self, free: Array, data: StandardisedSeries) -> NonlinearState:
        zero = jnp.zeros_like(free[0])
        values, shocks = (jnp.zeros((n, *zero.shape), zero.dtype) for n in (self.reach, self.shock_lags))
        past = Past(values=values, shocks=shocks)
        return NonlinearState(
            past=past,
            last_observed=past,
            run=zero,
            behind=zero,
            free=free,
            centre=data.centre,
            scale=data.scale,
        )

    def _filter_steps(
        self, state: NonlinearState, values: Array, exog: Array, length: Array
    ) -> tuple[NonlinearState, Array, Array, Array]:
        """The state after these standardised values, their means and variances, and which are exact."""
        beta, own = self._split(state.free)

        def step(carry: RecursionState, row: tuple[Array, ...]) -> tuple[RecursionState, Any]:
            value, seen, effect, live = row
            (mean, variance), known = self.conditional(own, carry.past), carry.run >= self.reach
            mean = jnp.clip(mean + effect, -LARGEST_VALUE, LARGEST_VALUE)
            past = carry.past.push(jnp.where(seen, value, mean), jnp.where(seen & known, value - mean, 0))
            last_observed = _where(seen, past, carry.last_observed)
            after = RecursionState(
                past=past,
                last_observed=last_observed,
                run=(carry.run + 1) * seen,
                behind=(carry.behind + 1) * ~seen,
            )
            return _where(live, after, carry), (mean, variance, known & live)

        live = row_index(values) < length
        seen = ~jnp.isnan(values)
        inputs = jnp.where(seen, values, 0), seen, (exog * beta).sum(1), live
        end, (mean, variance, known) = lax.scan(step, state.narrowed(RecursionState), inputs)
        return state.replace(**vars(end)), mean, variance, known

    def _deviance(
        self, values: Array, mean: Array, variance: Array, known: Array
    ) -> tuple[Array, Array, Array]:
        """The deviance, the number of steps that count, and the sum of their squared errors."""
        scored = known & ~jnp.isnan(values)
        squares, variance = (jnp.where(scored, values, mean) - mean) ** 2, jnp.where(scored, variance, 1)
        return log_product(variance) + (squares / variance).sum(0), scored.sum(0), squares.sum(0)

    def _steps(self, state: NonlinearState, mean: Array, variance: Array, known: Array) -> Steps:
        centre, scale = state.centre[0], state.scale[0]
        return Steps(
            *(jnp.where(known, x, jnp.nan) for x in (centre + scale * mean, scale * jnp.sqrt(variance)))
        )


def _where(condition: Array, if_true: Any, if_false: Any) -> Any:
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), if_true, if_false)
