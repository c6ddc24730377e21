"""ARIMA whose shocks have a conditional variance, estimated jointly.

The shocks are the exact filter's standardised one-step errors, so that seasons, gaps and the start of
the differences are as in ARIMA, and a constant variance gives back ARIMA's likelihood. Before the first
shock, every squared shock and every variance is the mean squared shock.
"""

from dataclasses import dataclass, replace
from typing import ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from scipy.special import ndtri, stdtr

from jarima.core import chandrasekhar, kalman, student, volatility
from jarima.core.chandrasekhar import Errors, running_sum
from jarima.core.covariance import ma_covariances
from jarima.core.diffuse import Schedule
from jarima.core.loops import row_index
from jarima.core.polynomials import advance, one, quotient, resize
from jarima.families.arima.differencing import polynomial
from jarima.families.arima.family import ArimaFamily
from jarima.families.arima.preparation import ArimaLossData, ArimaSample
from jarima.families.arima.recursions import coefficients, linear_terms, polynomials
from jarima.families.arima.state import ArimaState
from jarima.families.garch.coordinates import VarianceCoordinates
from jarima.protocol import status
from jarima.protocol.capabilities import Capability
from jarima.protocol.model import Family
from jarima.protocol.records import Filtered, Prepared, Steps
from jarima.protocol.series import Series
from jarima.protocol.state import StateRecord
from jarima.protocol.status import Status

ROWS_PER_PARAMETER = 3  # the fewest observations for each parameter


class GarchState(StateRecord):
    arima: ArimaState
    volatility: Array  # (terms,) of the variance equation
    pending: Array  # (lags,) what past shocks and variances add to the next variances
    loglik: Array  # () so far


@dataclass(frozen=True)
class GarchFamily(Family):
    """The free coordinates are the ARMA part's, the regression's, and the variance equation's."""

    arima: ArimaFamily
    p: int
    q: int
    form: str
    t: bool

    state_type: ClassVar = GarchState
    broadcasts: ClassVar[bool] = True
    capabilities: ClassVar[frozenset[Capability]] = frozenset({Capability.VOLATILITY})

    @property
    def coordinates(self) -> VarianceCoordinates:
        return VarianceCoordinates(self.p, self.q, self.form, self.t)

    @property
    def simulates(self) -> bool:
        return self.t

    def spec(self) -> str:
        return format_spec(self.arima.spec(), self.coordinates)

    def label(self, settings: np.ndarray, dropped: set[str]) -> str:
        return format_spec(self.arima.label(settings, dropped), self.coordinates)

    def terms(self, exog_names: tuple[str, ...]) -> list[str]:
        return [*self.arima.terms(exog_names), *self.coordinates.names()]

    def prepare(self, series: Series, settings: np.ndarray) -> Prepared:
        linear = self.arima.prepare(series, settings)
        variance_part = np.ones((len(self.coordinates), len(series)), bool)
        parameters = linear.parameters + len(variance_part) - 1
        return linear._replace(
            parameters=parameters,
            movable=np.concatenate([np.asarray(linear.movable), linear.data.used, variance_part]),
            status=linear.status
            | status.where(linear.observations < ROWS_PER_PARAMETER * parameters, Status.TOO_SHORT),
            dropped=np.concatenate([np.asarray(linear.dropped), ~variance_part]),
        )

    def starts(self, prepared: Prepared) -> np.ndarray:
        arma, variance = sum(self.arima.slots), self.coordinates.starts()
        points = np.zeros((len(variance), *np.asarray(prepared.movable).shape))
        points[:, -variance.shape[1] :] = variance[..., None]
        if arma:
            points[:, :arma] = self.arima.starts(prepared._replace(movable=prepared.data.movable))[0]
        return points

    def warm(self, free: np.ndarray) -> np.ndarray:
        variance_part = len(self.coordinates)
        return np.concatenate(
            [self.arima.warm(free[:-variance_part]), self.coordinates.warm(free[-variance_part:])]
        )

    def canonical(self, free: np.ndarray) -> np.ndarray:
        """Reflecting an MA root rescales the shocks, which the variance equation does not see."""
        arma = sum(self.arima.slots)
        return np.concatenate([self.arima.canonical(free[:arma]), free[arma:]])

    def loss(self, free: Array, data: ArimaLossData) -> Array:
        arma, beta, variance_part = self._split(free)
        noise = data.columns[:, 0] - (data.columns[:, 1:] * beta[: data.columns.shape[1] - 1]).sum(1)
        errors = self._errors(
            coefficients(self.arima, arma), noise - beta[data.columns.shape[1] - 1 :].sum(0), data
        )
        factors = jnp.where(errors.scored, errors.variance, 1)
        shocks = jnp.where(errors.scored, errors.values * lax.rsqrt(factors), 0)
        terms = self.coordinates.coefficients(variance_part)
        equation, scale = self.coordinates.equation(terms), jnp.sqrt((shocks**2).sum(0) / data.count)
        live = jnp.ones_like(errors.scored) if data.gaps is None else _from_first_scored(errors.scored)
        _, variances = volatility.filter_variances(
            equation, equation.initial_state(jnp.ones_like(scale)), shocks / scale, errors.scored, live
        )
        loglik = self._loglik(terms, shocks / scale, variances, factors, errors.scored)
        return -loglik + data.count * jnp.log(scale)

    def filter(self, free: Array, data: ArimaSample) -> Filtered:
        arma, beta, variance_part = self._split(free)
        given = data._replace(used=data.used & False, frame=data.frame.replace(beta=data.frame.beta + beta))
        linear, terms = self.arima.filter(arma, given), self.coordinates.coefficients(variance_part)
        equation, zero = self.coordinates.equation(terms), 0 * variance_part[0]
        # At the best constant variance, the mean squared shock is 1.
        state = GarchState(
            arima=linear.state, volatility=terms, pending=equation.initial_state(zero + 1), loglik=zero
        )
        live = _from_first_scored(~jnp.isnan(data.values + linear.steps.mean)) & (
            row_index(data.values) < data.length
        )
        state, steps = self._filter_variances(state, data.values, linear.steps, live)
        estimates, _ = linear_terms(
            self.arima, state.arima, jnp.zeros((len(beta), *beta.shape), beta.dtype), data.used
        )
        estimates = jnp.concatenate(
            [
                linear.estimates[: len(arma)],
                estimates,
                self.coordinates.in_units(terms, jnp.sqrt(linear.sigma2)),
            ]
        )
        loglik = jnp.where(data.exact, jnp.nan, state.loglik)
        return Filtered(state, steps, loglik, linear.sigma2, estimates, jnp.zeros_like(estimates))

    def refilter(self, state: GarchState, free: Array, data: ArimaSample) -> tuple[GarchState, Steps]:
        arima, steps = self.arima.refilter(state.arima, free, data)
        zero, equation = 0 * state.arima.time, self.coordinates.equation(state.volatility)
        state = state.replace(arima=arima, pending=equation.initial_state(zero + 1), loglik=zero)
        live = _from_first_scored(~jnp.isnan(data.values + steps.mean))
        live &= row_index(data.values) < data.length
        return self._filter_variances(state, data.values, steps, live)

    def extend(
        self, state: GarchState, values: Array, exog: Array, length: Array
    ) -> tuple[GarchState, Steps]:
        arima, steps = self.arima.extend(state.arima, values, exog, length)
        return self._filter_variances(state.replace(arima=arima), values, steps, row_index(values) < length)

    def forecast(self, state: GarchState, future: Array) -> Steps:
        """Scale ARIMA's variance by the shocks' mean variance, weighted by the squared psi weights."""
        steps, variances = (
            self.arima.forecast(state.arima, future),
            self._forecast_variances(state, len(future)),
        )
        if self.arima.size > 1:
            ar, ma = polynomials(self.arima, state.arima.arma)
            operator = ar.times(resize(polynomial(self.arima, state.arima.d, state.arima.D), self.arima.size))
            shares = quotient(ma.expanded(self.arima.size)[:, None], operator, len(future))[:, 0] ** 2

            def step(later: Array, variance: Array) -> tuple[Array, Array]:
                later = later + variance * shares
                return advance(later), later[0]

            variances = lax.scan(step, jnp.zeros_like(shares), variances)[1] / running_sum(shares)
        return Steps(steps.mean, steps.sd * jnp.sqrt(variances))

    def shock_variances(self, state: GarchState, future: Array) -> Array:
        """The variances of the next shocks, in the data's units."""
        return (state.arima.scale[0] * state.arima.sigma) ** 2 * self._forecast_variances(state, len(future))

    def simulate(self, state: GarchState, future: Array, normals: Array) -> Array:
        terms, standard = state.volatility, normals[: len(future)]
        standard = student.shock_from_normal(standard, terms[-1]) if self.t else standard
        shocks = volatility.simulate_shocks(self.coordinates.equation(terms), state.pending, standard)
        return self.arima.simulate(state.arima, future, shocks)

    def as_normals(self, state: GarchState, shocks: np.ndarray) -> np.ndarray:
        if not self.t:
            return shocks
        nu = state.volatility[-1]
        return -np.sign(shocks) * ndtri(stdtr(nu, -abs(shocks) * np.sqrt(nu / (nu - 2))))

    def with_gaps(self) -> "GarchFamily":
        return replace(self, arima=self.arima.with_gaps())

    def scratch(self, steps: int) -> int:
        return self.arima.scratch(steps) + steps * 2 * (self.arima.size - 1) * (1 + self.arima.gaps)

    def _split(self, free: Array) -> list[Array]:
        return jnp.split(free, [sum(self.arima.slots), len(free) - len(self.coordinates)])

    def _errors(self, arma: Array, noise: Array, data: ArimaLossData) -> Errors:
        """One-step errors of the differences, with their variances for shocks of variance 1."""
        scored = row_index(noise) < data.count if data.gaps is None else data.gaps[1]
        if not len(arma) and (data.gaps is None or self.arima.size == 1):
            return Errors(noise, jnp.ones_like(noise), scored)
        (ar, ma), always = polynomials(self.arima, arma), jnp.ones_like(scored)
        size = max(ar.degree, ma.degree) + 1 if data.gaps is None else self.arima.size
        generator, unit = chandrasekhar.stationary_generator(ar, ma, size), one(size, noise)
        columns, state = ar.times(noise)[:, None], 0 * unit[:, None]
        if data.gaps is None:
            _, errors = chandrasekhar.run(unit, unit, (state, generator), columns, always, always)
        else:
            start, schedule = (state, kalman.excess_of(generator)), Schedule(data.gaps[0], scored, scored)
            _, errors = kalman.run(ar, unit, ma_covariances(ma, size), start, columns, schedule, always)
        return Errors(errors.values[:, 0], errors.variance, scored)

    def _loglik(self, terms: Array, shocks: Array, variances: Array, factors: Array, scored: Array) -> Array:
        """The log-likelihood of the `scored` shocks. The others must be zero.

        `factors` turn the shocks' variances into those of the one-step errors.
        """
        count, squares = scored.sum(0), shocks**2 / variances
        log_sd = volatility.log_product(jnp.where(scored, variances * factors, 1)) / 2
        if not self.t:
            return -(count * np.log(2 * np.pi).item() + squares.sum(0)) / 2 - log_sd
        nu = terms[-1]
        return (
            count * student.log_peak(nu)
            - (nu + 1) / 2 * volatility.log_product(1 + squares / (nu - 2))
            - log_sd
        )

    def _filter_variances(
        self, state: GarchState, values: Array, steps: Steps, live: Array
    ) -> tuple[GarchState, Steps]:
        """The variance recursion over ARIMA's `steps`."""
        scored, terms = ~jnp.isnan(values + steps.mean), state.volatility
        shocks, unit = jnp.where(scored, (values - steps.mean) / steps.sd, 0), state.arima.scale[0]
        pending, variances = volatility.filter_variances(
            self.coordinates.equation(terms), state.pending, shocks, scored, live
        )
        gained = self._loglik(terms, shocks, variances, (steps.sd / unit) ** 2, scored)
        gained -= scored.sum(0) * jnp.log(unit)
        state = state.replace(pending=pending, loglik=state.loglik + gained)
        return state, Steps(steps.mean, steps.sd * jnp.sqrt(variances))

    def _forecast_variances(self, state: GarchState, horizon: int) -> Array:
        return volatility.forecast_variances(
            self.coordinates.equation(state.volatility), state.pending, horizon
        )


def format_spec(mean: str, coordinates: VarianceCoordinates) -> str:
    """The spec of this variance equation on top of `mean`, which is an ARIMA spec."""
    p, q, form = coordinates.p, coordinates.q, coordinates.form
    variance = (f"arch({p})" if form == "garch" and not q else f"{form}({p},{q})") + "+t" * coordinates.t
    return (
        variance + mean.removeprefix("arima(0,0,0)")
        if mean in ("arima(0,0,0)", "arima(0,0,0)-mean")
        else f"{mean}+{variance}"
    )


def _from_first_scored(scored: Array) -> Array:
    return row_index(scored) >= jnp.where(scored, row_index(scored), len(scored)).min(0)
