"""ARFIMA as a family. The free coordinates are d's, then those of the ARMA part."""

from dataclasses import dataclass
from typing import Any, ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jarima.core import long_memory, regression
from jarima.core.chandrasekhar import Errors
from jarima.core.long_memory import CovarianceRecurrence
from jarima.core.loops import row_index
from jarima.families.arfima import whittle
from jarima.families.arima.family import ArimaFamily
from jarima.families.arima.preparation import ArimaLossData, ArimaSample
from jarima.families.arima.recursions import (
    LARGEST_VARIANCE,
    coefficients,
    in_units,
    known_part,
    linear_terms,
    standardised_noise,
)
from jarima.families.arima.shape import Orders
from jarima.families.arima.state import ArimaFrame, RegressionState
from jarima.families.grammar import written_call
from jarima.protocol import status
from jarima.protocol.model import Family
from jarima.protocol.records import Filtered, Prepared, Steps
from jarima.protocol.series import Series
from jarima.protocol.status import Status

LARGEST_D = 0.4999
START_D = 0.2
# An AR root near 1 can stand in for most of d, which gives the likelihood a second peak.
SECOND_PEAK_D, SECOND_PEAK_PARTIAL = -0.3, 0.85


class ArfimaState(RegressionState):
    terms: Array  # (1 + p + q,) the fractional d, and then the AR and MA coefficients
    mean: Array  # (size, 1) of the state of `long_memory.kalman_filter`
    excess: Array  # (size, size)


@dataclass(frozen=True)
class ArfimaFamily(Family):
    p: int = 0
    q: int = 0
    differences: int = 0
    mean: bool = True
    drift: bool = False
    method: str = "ml"
    gaps: bool = False  # whether the fitted series has gaps; any state can be extended through them

    state_type: ClassVar = ArfimaState
    broadcasts: ClassVar[bool] = True

    @property
    def arima(self) -> ArimaFamily:
        """The ARIMA family that has the same regression and ARMA coordinates."""
        constant, trend = (self.drift, False) if self.differences else (self.mean, self.drift)
        return ArimaFamily(self.p, self.differences, self.q, constant=constant, trend=trend, gaps=self.gaps)

    def spec(self) -> str:
        call = written_call("arfima", self, (self.p, self.q), ("differences", "method"))
        return call + "-mean" * (not self.mean) + "+drift" * self.drift

    def terms(self, exog_names: tuple[str, ...]) -> list[str]:
        return ["d", *self.arima.terms(exog_names)]

    def prepare(self, series: Series, settings: np.ndarray) -> Prepared:
        arima = self.arima
        orders = Orders(self.p, self.differences, self.q, constant=arima.constant, trend=arima.trend)
        arima_prepared = arima.prepare(series, np.repeat(orders.stacked()[:, None], len(series), 1))
        search, parameters = arima_prepared.loss_data, arima_prepared.parameters + 1
        if self.gaps:
            search = arima_prepared.data
        elif self.method == "whittle":
            search = whittle.periodogram(search.columns[:, 0], search.count, max(self.p, self.q))
        d_row = np.ones((1, len(series)), bool)
        return Prepared(
            (arima_prepared.data, arima.starts(arima_prepared)[0]),
            arima_prepared.observations,
            parameters,
            np.concatenate([d_row, np.asarray(arima_prepared.movable)]),
            search,
            arima_prepared.status
            | status.where(arima_prepared.observations <= parameters + 1, Status.TOO_SHORT),
            np.concatenate([~d_row, np.asarray(arima_prepared.dropped)]),
        )

    def starts(self, prepared: Prepared) -> np.ndarray:
        arma = prepared.data[1]
        points = np.zeros((1 + bool(len(arma)) + bool(self.p), 1 + len(arma), arma.shape[1]))
        points[0, 0] = np.arcsin(START_D / LARGEST_D)
        points[1:2, 1:] = arma
        if self.p:
            points[2, 0], points[2, 1] = np.arcsin(SECOND_PEAK_D / LARGEST_D), np.arctanh(SECOND_PEAK_PARTIAL)
        return points

    def canonical(self, free: np.ndarray) -> np.ndarray:
        return np.concatenate([np.arcsin(np.sin(free[:1])), self.arima.canonical(free[1:])])

    def loss(self, free: Array, data: Any) -> Array:
        if isinstance(data, whittle.Periodogram):
            return whittle.loss(*self._split(self._coefficients(free)), data)
        model = self._recurrence(self._coefficients(free))
        if isinstance(data, ArimaLossData):
            columns = jnp.concatenate([data.columns, jnp.ones_like(data.columns[:, :1])], 1)
            stationary = model._replace(first=model.first[: len(model.ar) + long_memory.NODES])
            errors = long_memory.chandrasekhar_errors(stationary, columns, data.count)
        else:
            errors = self._filter_from_start(model, data, None)[2]
        products, log_determinant = regression.moments(errors)
        squares, count = regression.regress(products, data.used).squares, errors.scored.sum(0)
        value = (count * jnp.log(squares / count) + log_determinant) / 2
        return jnp.where(model.variance < LARGEST_VARIANCE, value, jnp.nan)

    def filter(self, free: Array, data: tuple[ArimaSample, Array]) -> Filtered:
        sample, terms = data[0], self._coefficients(free)
        (mean, excess), columns, errors = self._filter_from_start(
            self._recurrence(terms), sample, sample.length.max()
        )
        products, log_determinant = regression.moments(errors, sample.length.max())
        fit, count = regression.regress(products, sample.used), errors.scored.sum(0)
        squares = jnp.where(sample.exact, 0, fit.squares)

        def less_regression(x: Array) -> Array:
            return x[:, 0] - (x[:, 1:] * fit.coefficients).sum(1)

        frame = sample.frame.replace(beta=sample.frame.beta + fit.coefficients)
        state = ArfimaState(
            **vars(frame),
            time=0 * terms[0],
            sigma=jnp.sqrt(squares / count),
            terms=terms,
            mean=less_regression(mean)[:, None],
            excess=excess,
        )
        index = row_index(sample.values)
        steps = self._steps(
            state,
            sample.exog,
            less_regression(columns - errors.values),
            jnp.where((index >= self.differences) & (index < sample.length), errors.variance, jnp.nan),
        )
        scale = state.scale[0]
        estimates, variances = linear_terms(self.arima, state, fit.covariance, sample.used)
        return Filtered(
            state.replace(time=sample.length + 0 * scale),
            steps,
            regression.profile_loglik(squares, log_determinant, count) - count * jnp.log(scale),
            (scale * state.sigma) ** 2,
            jnp.concatenate([terms[:1] + self.differences, terms[1:], estimates]),
            jnp.concatenate([jnp.zeros_like(terms), variances]),
        )

    def refilter(
        self, state: ArfimaState, free: Array, data: tuple[ArimaSample, Array]
    ) -> tuple[ArfimaState, Steps]:
        sample = data[0]._replace(frame=state.narrowed(ArimaFrame))
        (mean, excess), columns, errors = self._filter_from_start(
            self._recurrence(state.terms), sample, sample.length.max()
        )
        index, start = row_index(sample.values), state.replace(time=0 * state.time)
        variance = jnp.where((index >= self.differences) & (index < sample.length), errors.variance, jnp.nan)
        steps = self._steps(start, sample.exog, (columns - errors.values)[:, 0], variance)
        return state.replace(mean=mean[:, :1], excess=excess, time=start.time + sample.length), steps

    def extend(
        self, state: ArfimaState, values: Array, exog: Array, length: Array
    ) -> tuple[ArfimaState, Steps]:
        noise, live = (
            standardised_noise(state, values, known_part(self.arima, state, exog)),
            row_index(values) < length,
        )
        model, start = self._recurrence(state.terms), (state.mean, state.excess)
        (mean, excess), errors = long_memory.kalman_filter(
            model, start, noise[:, None], ~jnp.isnan(values), live, length.max()
        )
        steps = self._steps(
            state, exog, noise - errors.values[:, 0], jnp.where(live, errors.variance, jnp.nan)
        )
        return state.replace(mean=mean, excess=excess, time=state.time + length), steps

    def forecast(self, state: ArfimaState, future: Array) -> Steps:
        gaps = jnp.full((len(future), *future.shape[2:]), jnp.nan, future.dtype)
        return self.extend(state, gaps, future, jnp.full_like(state.time, len(future), int))[1]

    def simulate(self, state: ArfimaState, future: Array, normals: Array) -> Array:
        model = self._recurrence(state.terms)

        def step(carry: tuple[Array, Array], normal: Array) -> tuple[tuple[Array, Array], Array]:
            mean, excess = carry
            error = state.sigma * jnp.sqrt(long_memory.one_step_variance(model, excess)) * normal
            after = long_memory.kalman_step(model, mean, excess, error, jnp.array(True))
            return after, model.observe(mean) + error

        _, path = lax.scan(step, (state.mean, state.excess), normals[: len(future)])
        return in_units(state, path[:, 0], known_part(self.arima, state, future))

    def scratch(self, steps: int) -> int:
        size = long_memory.NODES + max(self.p, self.q) + 2
        return size * (steps * size if self.gaps else steps + size)

    def _coefficients(self, free: Array) -> Array:
        return jnp.concatenate([LARGEST_D * jnp.sin(free[:1]), coefficients(self.arima, free[1:])])

    def _split(self, terms: Array) -> tuple[Array, Array, Array]:
        return terms[0], terms[1 : 1 + self.p], terms[1 + self.p :]

    def _recurrence(self, terms: Array) -> CovarianceRecurrence:
        model = long_memory.covariances(*self._split(terms))
        return model.integrated() if self.differences else model

    def _filter_from_start(
        self, model: CovarianceRecurrence, sample: ArimaSample, steps: Array | None
    ) -> tuple[Any, Array, Errors]:
        """The filter over the series and its regressors. With a difference, the first value is given."""
        state = RegressionState.at_start(sample.frame)
        known = known_part(self.arima, state, sample.exog)
        columns = jnp.concatenate([standardised_noise(state, sample.values, known)[:, None], known.x], 1)
        index, size = row_index(sample.values), len(model.first)
        mean = jnp.zeros((size, *columns.shape[1:]), columns.dtype).at[-1].set(self.differences * columns[0])
        start = mean, jnp.zeros((size, *model.first.shape), columns.dtype)
        live = (index >= self.differences) & (index < sample.length)
        end, errors = long_memory.kalman_filter(model, start, columns, ~jnp.isnan(sample.values), live, steps)
        return end, columns, errors

    def _steps(self, state: ArfimaState, exog: Array, noise: Array, variance: Array) -> Steps:
        mean = in_units(state, noise, known_part(self.arima, state, exog))
        sd = state.scale[0] * state.sigma * jnp.sqrt(variance)
        return Steps(jnp.where(jnp.isnan(variance), jnp.nan, mean), sd)
