"""What the vector families share: once their coefficients are known, each is a VARMA model of the levels.

A lane's first setting is the variable that it forecasts, and its second is the order or rank.
"""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jarima.core import varma
from jarima.core.arima import difference_polynomial
from jarima.core.loops import row_index
from jarima.core.polynomials import resize
from jarima.core.varma import FilterStep, StateMoments, VarmaMatrices, transpose
from jarima.core.volatility import log_product
from jarima.families.lag_polynomials import padded_to
from jarima.families.least_squares import COLLINEAR
from jarima.families.vector.preparation import TIME_UNIT, StandardisedSystem
from jarima.families.vector.regression import pivots
from jarima.families.vector.state import SystemFrame, VectorState
from jarima.protocol.capabilities import Capability
from jarima.protocol.members import Members
from jarima.protocol.model import Family
from jarima.protocol.records import Filtered, Steps
from jarima.protocol.series import Series

# A function of the standardised levels' ar and ma, each (lags, k, k, lanes), and of sigma. Lanes are last.
DerivedQuantity = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]


class SystemData(NamedTuple):
    values: Any  # (time, k) standardised
    exog: Any  # (time, regressors)
    operator: Any  # (degree + 1, k) the differencing operator
    known: Any  # (r, k) what the levels before the start add to the next ones
    before: Any  # (r, p k) the past whose product with the AR coefficients is added to `known`
    start: Any  # the first step in the likelihood
    length: Any
    exog_mean: Any  # (regressors,)


class VarmaCoefficients(NamedTuple):
    ar: Any  # (p, k, k) of the differences
    ma: Any  # (q, k, k)
    sigma: Any
    loads: Any  # (k, 2 + regressors) the coefficients of a constant, time and the regressors


class Estimates(NamedTuple):
    """The estimated terms of each variable's equation, in the data's units."""

    terms: Any  # (k, terms)
    variances: Any  # (k, terms) of the estimates that no search found
    has: Any  # (k, terms) which terms the lane has
    parameters: Any  # (k,) how many are estimated
    spread: Any  # the forecasts' standard deviations over those of maximum likelihood


class UnitConversion(NamedTuple):
    """Coefficients in the data's units are `scale` times their product with `matrix`, plus `offset`."""

    matrix: Any  # (columns, columns)
    offset: Any  # (k, columns)
    scale: Any  # (k,)

    @staticmethod
    def of(
        system: StandardisedSystem, centres: list[np.ndarray], scales: list[np.ndarray], centre: np.ndarray
    ) -> "UnitConversion":
        """The conversion for a constant, the regressors, and columns with these `centres` and `scales`.

        `centre` is that of the variables explained.
        """
        k, one = system.k, np.ones_like(system.scale[:1])
        scale = np.concatenate([one, system.scale[k:], *scales])
        matrix = np.eye(len(scale))[..., None] / scale
        matrix[1:, 0] = -np.concatenate([system.centre[k:], *centres]) / scale[1:]
        return UnitConversion(matrix, centre[:, None] * np.eye(1, len(scale))[..., None], system.scale[:k])

    def terms(self, coefficients: Any, sigma: Any) -> Any:
        """The coefficients and the shocks' covariance in the data's units, from NumPy or JAX arrays."""
        scale = self.scale[:, None]
        return scale * varma.matmul(coefficients, self.matrix) + self.offset, scale * sigma * self.scale


@dataclass(frozen=True, kw_only=True)
class VectorFamily(Family):
    # Names only label terms, so systems with other names share the programs.
    variables: tuple[str, ...] = field(compare=False, repr=False)
    d: tuple[int, ...]
    D: int = 0
    season: int = 1
    gaps: bool = False

    state_type: ClassVar = VectorState
    broadcasts: ClassVar[bool] = True
    capabilities: ClassVar[frozenset[Capability]] = frozenset({Capability.SYSTEM, Capability.LINEAR_PATHS})

    @property
    def k(self) -> int:
        return len(self.d)

    @property
    def is_exact(self) -> bool:
        """Whether the likelihood starts from the stationary distribution, and not from the first rows."""
        return False

    @property
    def operator(self) -> np.ndarray:
        each = [np.asarray(difference_polynomial(d, self.D, self.season), float) for d in self.d]
        return np.stack([padded_to(polynomial, max(map(len, each))) for polynomial in each], 1)

    @property
    @abstractmethod
    def lags(self) -> tuple[int, int]:
        """The orders of the AR and MA parts."""

    @abstractmethod
    def lagged_terms(self) -> list[str]:
        """The names of the terms that stand between the regressors and the covariance."""

    @abstractmethod
    def coefficients_at(self, free: Array, estimation: Any) -> tuple[VarmaCoefficients, Estimates]:
        """The coefficients and the reported terms that the free coordinates stand for."""

    @abstractmethod
    def variance_of(self, derived: DerivedQuantity, members: Members, series: Series) -> np.ndarray:
        """The variance that `derived` inherits from the estimates, by the delta method."""

    def spec(self) -> str:
        return self.label(np.array([0, -1]), set())

    def terms(self, exog_names: tuple[str, ...]) -> list[str]:
        return ["intercept", *exog_names, *self.lagged_terms(), *self.per_variable("cov")]

    def per_variable(self, *prefixes: str) -> list[str]:
        return [f"{prefix}.{name}" for prefix in prefixes for name in self.variables]

    def draws(self, steps: int) -> int:
        return steps * self.k

    def scratch(self, steps: int) -> int:
        size = self.k * (1 + self._state_lags(len(self.operator)))
        return size**2 * (self.k + steps // 8 * (self.gaps or self.is_exact))

    def sample(
        self, system: StandardisedSystem, lags: np.ndarray | int, as_changes: bool = False
    ) -> SystemData:
        """The filter's data, with `lags` of the differences taken as given.

        A search on complete series needs only the differences, which `as_changes` asks for.
        """
        start, p, lanes = system.start(lags), self.lags[0], np.arange(len(system.length))
        values, operator = (
            (system.changes, system.operator[:1]) if as_changes else (system.values, system.operator)
        )
        degree, reach = len(operator) - 1, self._state_lags(len(operator))

        def rows_before_start(array: np.ndarray, count: int) -> np.ndarray:
            steps = np.clip(start + np.arange(-count, 0)[:, None], 0, len(array) - 1)
            return np.nan_to_num(array[steps, :, lanes].swapaxes(1, 2))

        levels, known = rows_before_start(values, degree), np.zeros((reach, self.k, len(lanes)))
        for step in range(degree):
            known[step] = -(operator[:step:-1, :, None] * levels[step:]).sum(0)
        past = np.concatenate([rows_before_start(system.changes, p) * (not self.is_exact), -known])
        before = np.stack([past[step : step + p][::-1].reshape(-1, len(lanes)) for step in range(reach)])
        widths = (0, system.padded_length - len(values)), (0, 0), (0, 0)
        values, exog = np.pad(values, widths, constant_values=np.nan), np.pad(system.exog, widths)
        operator = np.repeat(operator[..., None], len(lanes), 2)
        return SystemData(values, exog, operator, known, before, start, system.length, system.exog_mean)

    def data(
        self, system: StandardisedSystem, sample: SystemData, settings: np.ndarray, estimation: Any
    ) -> tuple:
        return (
            sample,
            SystemFrame(own=1.0 * settings[0], centre=system.centre, scale=system.scale),
            estimation,
        )

    def filter(self, free: Array, data: tuple) -> Filtered:
        sample, frame, estimation = data
        return self._filter_at(*self.coefficients_at(free, estimation), sample, frame)

    def refilter(self, state: VectorState, free: Array, data: tuple) -> tuple[VectorState, Steps]:
        sample, frame, _ = data
        terms = state.terms
        report = Estimates(terms, 0 * terms, state.has > 0, state.shares[:, 2], state.spread)
        filtered = self._filter_at(self._restandardised(state, frame, sample), report, sample, frame)
        return filtered.state, filtered.steps

    def _restandardised(
        self, state: VectorState, frame: SystemFrame, sample: SystemData
    ) -> VarmaCoefficients:
        """The coefficients of `state`, for data that have the centre and scale of `frame`."""
        k, ar, loads = self.k, state.inner, state.loads
        ratio, offset = frame.scale / state.scale, (frame.centre - state.centre) / state.scale
        own, moved = ratio[:k], offset[:k] * sample.operator.sum(0)
        ma = state.ma[: self.lags[1] * k].reshape(self.lags[1], *state.sigma.shape)
        constant = loads[:, 0] + (loads[:, 2:] * offset[k:]).sum(1) + (ar.sum(0) * moved).sum(1) - moved
        loads = jnp.concatenate([constant[:, None], loads[:, 1:2], loads[:, 2:] * ratio[k:]], 1)
        by = own / own[:, None]
        return VarmaCoefficients(ar * by, ma * by, state.sigma / own / own[:, None], loads / own[:, None])

    def _filter_at(
        self, coefficients: VarmaCoefficients, report: Estimates, sample: SystemData, frame: SystemFrame
    ) -> Filtered:
        matrices, moments, filtered, scored = self.filter_levels(coefficients, sample, sample.length.max())
        logliks, counts = self._logliks(filtered, scored, frame.scale), scored.sum(0)
        empty = jnp.zeros_like(moments.mean[:, None] * moments.mean)
        state = VectorState(
            **vars(frame),
            ar=matrices.ar,
            ma=matrices.ma,
            sigma=matrices.sigma,
            loads=coefficients.loads,
            inner=coefficients.ar,
            usual=sample.exog_mean,
            mean=moments.mean,
            covariance=empty if moments.covariance is None else moments.covariance,
            start=1.0 * sample.start,
            time=1.0 * sample.length,
            loglik=self._of_own_variable(frame, logliks),
            terms=1.0 * report.terms,
            has=1.0 * report.has,
            shares=jnp.stack([logliks, counts, report.parameters], 1),
            spread=1.0 * report.spread,
        )
        variances = self._diagonal(matrices.sigma[None])[0]
        is_regular = (jnp.where(scored, filtered.variances, jnp.inf).min(0) > COLLINEAR * variances).all(0)
        return Filtered(
            state,
            self._steps(state, filtered, self._live(sample)),
            jnp.where(is_regular, logliks.sum(0), jnp.nan),
            self._of_own_variable(state, variances * state.scale[: self.k] ** 2),
            self._of_own_variable(state, jnp.where(report.has, report.terms, jnp.nan)),
            self._of_own_variable(state, report.variances),
        )

    def filter_levels(
        self, coefficients: VarmaCoefficients, sample: SystemData, steps: Array | None
    ) -> tuple[VarmaMatrices, StateMoments, FilterStep, Array]:
        """The model of the levels, its last state's moments, its steps, and which values count."""
        (ar, ma, sigma, loads), size = coefficients, len(sample.known) * self.k
        flat_ar, flat_ma = (part.reshape(len(part) * self.k, *sigma.shape[1:]) for part in (ar, ma))
        ar_by_row = transpose(ar).reshape(self.k, -1, *sigma.shape[2:])
        mean = sample.known + (ar_by_row * sample.before[:, None]).sum(2)
        moments = StateMoments(mean.reshape(size, *sigma.shape[2:]), None)
        if self.is_exact:
            arma_size = self.k * max(*self.lags, 1)
            arma = VarmaMatrices(resize(flat_ar, arma_size), resize(flat_ma, arma_size), sigma)
            level, covariance = varma.stationary_moments(
                arma, loads[:, 0] + (loads[:, 2:] * sample.exog_mean).sum(1)
            )
            moments = StateMoments(
                moments.mean + resize(level, size), resize(transpose(resize(covariance, size)), size)
            )
        elif self.gaps:
            moments = StateMoments(moments.mean, jnp.zeros_like(moments.mean[:, None] * moments.mean))
        operator = resize(jnp.concatenate([varma.identity(self.k, self.k, sigma), -flat_ar]), self.k + size)
        levels = operator
        for lag in range(1, len(sample.operator)):
            delayed = jnp.concatenate([jnp.zeros_like(operator[: lag * self.k]), operator[: -lag * self.k]])
            levels = levels + delayed * sample.operator[lag]
        matrices, live = VarmaMatrices(-levels[self.k :], resize(flat_ma, size), sigma), self._live(sample)
        inputs = self._inputs(loads, sample.exog, 0.0)
        moments, filtered = varma.kalman_filter(matrices, moments, sample.values, inputs, live, steps)
        return matrices, moments, filtered, ~jnp.isnan(sample.values) & live[:, None]

    def extend(
        self, state: VectorState, values: Array, exog: Array, length: Array
    ) -> tuple[VectorState, Steps]:
        """`values` is (time, k)."""
        live, seen = row_index(values[:, 0]) < length, ~jnp.isnan(values)
        standard = (values - state.centre[: self.k]) / state.scale[: self.k]
        moments, filtered = self._filter_from(state, standard, exog, live, seen.any(1, keepdims=True))
        gained = self._of_own_variable(state, self._logliks(filtered, seen & live[:, None], state.scale))
        after = state.replace(
            mean=moments.mean,
            covariance=moments.covariance,
            time=state.time + length,
            loglik=state.loglik + gained,
        )
        return after, self._steps(state, filtered, live)

    def forecast(self, state: VectorState, future: Array) -> Steps:
        mean, sd = self._steps(state, self._steps_ahead(state, future), jnp.array(True))
        return Steps(mean, sd * state.spread)

    def covariances(self, state: VectorState, future: Array) -> Array:
        """The covariance of the forecast errors at each lead, as (horizon, k, k)."""
        scale = state.scale[: self.k] * state.spread
        return self._steps_ahead(state, future).covariance * scale[:, None] * scale

    def simulate(self, state: VectorState, future: Array, normals: Array) -> Array:
        """The variables of a system must be given the same normals."""
        normals = normals[: self.draws(len(future))].reshape(-1, self.k) * state.spread
        _, filtered = self._filter_from(state, normals, future, jnp.ones(len(future), bool), True, True)
        return self._in_units(state, filtered.values)

    def orders(self, settings: np.ndarray) -> np.ndarray:
        """The autoregressive order of each lane."""
        return settings[1]

    def check_size(self) -> None:
        """Raise `InputError` if the model is too large to estimate."""

    def _state_lags(self, operator: int) -> int:
        return max(self.lags[0] + operator - 1, self.lags[1], 1)

    def _live(self, sample: SystemData) -> Array:
        time = row_index(sample.values[:, 0])
        return (time >= sample.start) & (time < sample.length)

    def _inputs(self, loads: Array, exog: Array, time: Any) -> Array:
        steps = (row_index(exog) + 1 + time).astype(loads.dtype) / TIME_UNIT
        return loads[:, 0] + loads[:, 1] * steps + (loads[:, 2:] * exog[:, None]).sum(2)

    def _filter_from(
        self, state: VectorState, values: Array, exog: Array, live: Array, given: Any, draw: bool = False
    ) -> tuple[StateMoments, FilterStep]:
        """Run the filter on from `state`. Regressors that are not `given` are at their means."""
        exog = jnp.where(given, (exog - state.centre[self.k :]) / state.scale[self.k :], state.usual)
        matrices = VarmaMatrices(state.ar, state.ma, state.sigma)
        moments = StateMoments(state.mean, state.covariance)
        inputs = self._inputs(state.loads, exog, state.time)
        return varma.kalman_filter(matrices, moments, values, inputs, live, None, draw)

    def _steps_ahead(self, state: VectorState, future: Array) -> FilterStep:
        gaps = jnp.full((len(future), self.k, *future.shape[2:]), jnp.nan, future.dtype)
        return self._filter_from(state, gaps, future, jnp.isnan(gaps[:, 0]), True)[1]

    def _logliks(self, filtered: FilterStep, scored: Array, scale: Array) -> Array:
        constant = jnp.log(scale[: self.k]) + np.log(2 * np.pi).item() / 2
        return -deviances(filtered, scored) / 2 - scored.sum(0) * constant

    def _of_own_variable(self, state: SystemFrame, by_variable: Array) -> Array:
        return jnp.where(row_index(by_variable) == state.own, by_variable, 0).sum(0)

    def _diagonal(self, matrices: Array) -> Array:
        return (matrices * varma.identity(self.k, self.k, matrices[0])).sum(2)

    def _in_units(self, state: VectorState, values: Array) -> Array:
        return self._of_own_variable(
            state, transpose(state.centre[: self.k] + state.scale[: self.k] * values)
        )

    def _steps(self, state: VectorState, filtered: FilterStep, live: Array) -> Steps:
        sd = self._of_own_variable(
            state, transpose(state.scale[: self.k] * jnp.sqrt(self._diagonal(filtered.covariance)))
        )
        return Steps(
            jnp.where(live, self._in_units(state, filtered.mean), jnp.nan), jnp.where(live, sd, jnp.nan)
        )


def deviances(filtered: FilterStep, scored: Array) -> Array:
    """Each variable's deviance, given the earlier steps and the variables before it."""
    variances = jnp.where(scored, filtered.variances, 1)
    return log_product(variances) + (filtered.errors**2 / variances).sum(0)


def conditional_variances(members: Members) -> np.ndarray:
    """The variance of each member's shock, given the shocks of the variables before it."""
    state, own = members.state, (members.settings[0], np.arange(len(members)))
    return pivots(state.sigma)[own] * state.scale[own] ** 2


def matrices_of(state: VectorState) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The ar, ma and sigma that a `DerivedQuantity` takes."""
    shape = -1, *state.sigma.shape
    return state.ar.reshape(shape), state.ma.reshape(shape), state.sigma * state.spread**2
