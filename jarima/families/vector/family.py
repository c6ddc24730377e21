"""What the vector families share: once their coefficients are known, each is a VARMA model of the levels.

The first setting is the variable that a lane speaks for, and the second its order or rank.
"""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jarima.core import vector
from jarima.core.arima import difference_polynomial
from jarima.core.polynomials import resize
from jarima.core.vector import Belief, Step, System, turned
from jarima.core.volatility import log_product
from jarima.families.lag_polynomials import padded_to
from jarima.families.least_squares import COLLINEAR
from jarima.families.regressors import counting
from jarima.families.vector.frames import TIME_UNIT, Frame, pivots
from jarima.protocol.capabilities import Capability
from jarima.protocol.members import Members
from jarima.protocol.model import Family
from jarima.protocol.records import RUNNING_LOGLIK, Filtered, State, Steps
from jarima.protocol.series import Series

# Of the standardised levels' ar and ma, each (lags, k, k, lanes), and sigma; to an array with lanes last.
Derived = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]


class Sample(NamedTuple):
    values: Any  # (time, k) standardised
    exog: Any  # (time, regressors)
    operator: Any  # (degree + 1, k) of the differences
    known: Any  # (r, k) what the levels before the start add to the next ones
    before: Any  # (r, p k) the past whose product with the AR coefficients is added to that
    start: Any  # the first step in the likelihood
    length: Any
    usual: Any  # (regressors,) their means


class Coefficients(NamedTuple):
    ar: Any  # (p, k, k) of the differences
    ma: Any  # (q, k, k)
    sigma: Any
    loads: Any  # (k, 2 + regressors) of a constant, time and the regressors


class Report(NamedTuple):
    """By variable, in the data's units."""

    terms: Any  # (k, terms)
    variances: Any  # of those that no search found
    has: Any
    parameters: Any  # (k,)
    spread: Any  # forecasts' standard deviations over those of maximum likelihood


class Units(NamedTuple):
    """Coefficients in the data's units are `scale` times their product with `matrix`, plus `offset`."""

    matrix: Any  # (columns, columns)
    offset: Any  # (k, columns)
    scale: Any  # (k,)

    @staticmethod
    def of(frame: Frame, centres: list[np.ndarray], scales: list[np.ndarray], centre: np.ndarray) -> "Units":
        """The columns are a constant, the regressors, and those described. `centre` is the targets'."""
        k, one = frame.k, np.ones_like(frame.scale[:1])
        scale = np.concatenate([one, frame.scale[k:], *scales])
        matrix = np.eye(len(scale))[..., None] / scale
        matrix[1:, 0] = -np.concatenate([frame.centre[k:], *centres]) / scale[1:]
        return Units(matrix, centre[:, None] * np.eye(1, len(scale))[..., None], frame.scale[:k])

    def terms(self, coefficients: Any, sigma: Any) -> Any:
        """Lagged terms, the constant and the regressors, then a row of the covariance; NumPy or JAX."""
        scale = self.scale[:, None]
        return scale * vector.times(coefficients, self.matrix) + self.offset, scale * sigma * self.scale


@dataclass(frozen=True, kw_only=True)
class VectorFamily(Family):
    # Names only label terms, so systems with other names share the programs.
    variables: tuple[str, ...] = field(compare=False, repr=False)
    d: tuple[int, ...]
    D: int = 0
    season: int = 1
    gaps: bool = False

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
        """Of the AR and MA parts."""

    @abstractmethod
    def lagged_terms(self) -> list[str]: ...

    @abstractmethod
    def solved(self, free: Array, estimation: Any) -> tuple[Coefficients, Report]: ...

    @abstractmethod
    def variance_of(self, derived: Derived, members: Members, series: Series) -> np.ndarray:
        """What `derived` inherits from the estimates, by the delta method."""

    def spec(self) -> str:
        return self.label(np.array([0, -1]), set())

    def terms(self, exog_names: tuple[str, ...]) -> list[str]:
        return ["intercept", *exog_names, *self.lagged_terms(), *self.across("cov")]

    def across(self, *prefixes: str) -> list[str]:
        return [f"{prefix}.{name}" for prefix in prefixes for name in self.variables]

    def draws(self, steps: int) -> int:
        return steps * self.k

    def scratch(self, steps: int) -> int:
        size = self.k * (1 + self._reach(len(self.operator)))
        return size**2 * (self.k + steps // 8 * (self.gaps or self.is_exact))

    def sample(self, frame: Frame, lags: np.ndarray | int, as_changes: bool = False) -> Sample:
        """`lags` of the differences are taken as given. A search of complete series needs only those."""
        start, p, lanes = frame.start(lags), self.lags[0], np.arange(len(frame.length))
        values, operator = (
            (frame.changes, frame.operator[:1]) if as_changes else (frame.values, frame.operator)
        )
        degree, reach = len(operator) - 1, self._reach(len(operator))

        def last(array: np.ndarray, count: int) -> np.ndarray:
            steps = np.clip(start + np.arange(-count, 0)[:, None], 0, len(array) - 1)
            return np.nan_to_num(array[steps, :, lanes].swapaxes(1, 2))

        levels, known = last(values, degree), np.zeros((reach, self.k, len(lanes)))
        for step in range(degree):
            known[step] = -(operator[:step:-1, :, None] * levels[step:]).sum(0)
        past = np.concatenate([last(frame.changes, p) * (not self.is_exact), -known])
        before = np.stack([past[step : step + p][::-1].reshape(-1, len(lanes)) for step in range(reach)])
        widths = (0, frame.padded - len(values)), (0, 0), (0, 0)
        values, exog = np.pad(values, widths, constant_values=np.nan), np.pad(frame.exog, widths)
        operator = np.repeat(operator[..., None], len(lanes), 2)
        return Sample(values, exog, operator, known, before, start, frame.length, frame.usual)

    def data(self, frame: Frame, sample: Sample, settings: np.ndarray, estimation: Any) -> tuple:
        return sample, {"own": 1.0 * settings[0], "centre": frame.centre, "scale": frame.scale}, estimation

    def filter(self, free: Array, data: tuple) -> Filtered:
        sample, state, estimation = data
        coefficients, report = self.solved(free, estimation)
        system, belief, found, scored = self.through(coefficients, sample, sample.length.max())
        logliks, counts = self._logliks(found, scored, state["scale"]), scored.sum(0)
        empty = jnp.zeros_like(belief.mean[:, None] * belief.mean)
        state = (
            state
            | {"ar": system.ar, "ma": system.ma, "sigma": system.sigma}
            | {name: 1.0 * getattr(report, name) for name in ("terms", "has", "spread")}
        )
        state |= {
            "mean": belief.mean,
            "covariance": empty if belief.covariance is None else belief.covariance,
        }
        state |= {"loads": coefficients.loads, "usual": sample.usual, "time": 1.0 * sample.length}
        state |= {"shares": jnp.stack([logliks, counts, report.parameters], 1), "start": 1.0 * sample.start}
        state |= {"inner": coefficients.ar, RUNNING_LOGLIK: self._own(state, logliks)}
        variances = self._diagonal(system.sigma[None])[0]
        is_regular = (jnp.where(scored, found.variances, jnp.inf).min(0) > COLLINEAR * variances).all(0)
        return Filtered(
            state,
            self._steps(state, found, self._live(sample)),
            jnp.where(is_regular, logliks.sum(0), jnp.nan),
            self._own(state, variances * state["scale"][: self.k] ** 2),
            self._own(state, jnp.where(report.has, report.terms, jnp.nan)),
            self._own(state, report.variances),
        )

    def through(
        self, coefficients: Coefficients, sample: Sample, steps: Array | None
    ) -> tuple[System, Belief, Step, Array]:
        """The model of the levels, its last belief, its steps, and which values count."""
        (ar, ma, sigma, loads), size = coefficients, len(sample.known) * self.k
        flat_ar, flat_ma = (part.reshape(len(part) * self.k, *sigma.shape[1:]) for part in (ar, ma))
        mean = sample.known + (turned(ar).reshape(self.k, -1, *sigma.shape[2:]) * sample.before[:, None]).sum(
            2
        )
        belief = Belief(mean.reshape(size, *sigma.shape[2:]), None)
        if self.is_exact:
            own = self.k * max(*self.lags, 1)
            inner = System(resize(flat_ar, own), resize(flat_ma, own), sigma)
            level, spread = vector.stationary(inner, loads[:, 0] + (loads[:, 2:] * sample.usual).sum(1))
            belief = Belief(belief.mean + resize(level, size), resize(turned(resize(spread, size)), size))
        elif self.gaps:
            belief = Belief(belief.mean, jnp.zeros_like(belief.mean[:, None] * belief.mean))
        operator = resize(jnp.concatenate([vector.identity(self.k, self.k, sigma), -flat_ar]), self.k + size)
        levels = operator
        for lag in range(1, len(sample.operator)):
            delayed = jnp.concatenate([jnp.zeros_like(operator[: lag * self.k]), operator[: -lag * self.k]])
            levels = levels + delayed * sample.operator[lag]
        system, live = System(-levels[self.k :], resize(flat_ma, size), sigma), self._live(sample)
        inputs = self._inputs(loads, sample.exog, 0.0)
        belief, found = vector.run(system, belief, sample.values, inputs, live, steps)
        return system, belief, found, ~jnp.isnan(sample.values) & live[:, None]

    def extend(self, state: State, values: Array, exog: Array, length: Array) -> tuple[State, Steps]:
        """`values` is (time, k)."""
        live, seen = counting(values[:, 0]) < length, ~jnp.isnan(values)
        standard = (values - state["centre"][: self.k]) / state["scale"][: self.k]
        belief, found = self._run(state, standard, exog, live, seen.any(1, keepdims=True))
        gained = self._own(state, self._logliks(found, seen & live[:, None], state["scale"]))
        changed = {"time": state["time"] + length, RUNNING_LOGLIK: state[RUNNING_LOGLIK] + gained}
        return state | {"mean": belief.mean, "covariance": belief.covariance} | changed, self._steps(
            state, found, live
        )

    def forecast(self, state: State, future: Array) -> Steps:
        mean, sd = self._steps(state, self._ahead(state, future), jnp.array(True))
        return Steps(mean, sd * state["spread"])

    def covariances(self, state: State, future: Array) -> Array:
        """(horizon, k, k) of the errors at each lead."""
        scale = state["scale"][: self.k] * state["spread"]
        return self._ahead(state, future).covariance * scale[:, None] * scale

    def simulate(self, state: State, future: Array, normals: Array) -> Array:
        """The variables of a system must be given the same normals."""
        normals = normals[: self.draws(len(future))].reshape(-1, self.k) * state["spread"]
        _, found = self._run(state, normals, future, jnp.ones(len(future), bool), True, True)
        return self._in_units(state, found.values)

    def orders(self, settings: np.ndarray) -> np.ndarray:
        """The autoregressive order of each lane."""
        return settings[1]

    def check_size(self) -> None:
        """Raise `InputError` if the model is too large to estimate."""

    def _reach(self, operator: int) -> int:
        return max(self.lags[0] + operator - 1, self.lags[1], 1)

    def _live(self, sample: Sample) -> Array:
        time = counting(sample.values[:, 0])
        return (time >= sample.start) & (time < sample.length)

    def _inputs(self, loads: Array, exog: Array, time: Any) -> Array:
        steps = (counting(exog) + 1 + time).astype(loads.dtype) / TIME_UNIT
        return loads[:, 0] + loads[:, 1] * steps + (loads[:, 2:] * exog[:, None]).sum(2)

    def _run(
        self, state: State, values: Array, exog: Array, live: Array, given: Any, draw: bool = False
    ) -> tuple[Belief, Step]:
        """Regressors that are not `given` are at their means."""
        exog = jnp.where(given, (exog - state["centre"][self.k :]) / state["scale"][self.k :], state["usual"])
        system, belief = (
            System(state["ar"], state["ma"], state["sigma"]),
            Belief(state["mean"], state["covariance"]),
        )
        inputs = self._inputs(state["loads"], exog, state["time"])
        return vector.run(system, belief, values, inputs, live, None, draw)

    def _ahead(self, state: State, future: Array) -> Step:
        nothing = jnp.full((len(future), self.k, *future.shape[2:]), jnp.nan, future.dtype)
        return self._run(state, nothing, future, jnp.isnan(nothing[:, 0]), True)[1]

    def _logliks(self, found: Step, scored: Array, scale: Array) -> Array:
        constant = jnp.log(scale[: self.k]) + np.log(2 * np.pi).item() / 2
        return -deviances(found, scored) / 2 - scored.sum(0) * constant

    def _own(self, state: State, by_variable: Array) -> Array:
        return jnp.where(counting(by_variable) == state["own"], by_variable, 0).sum(0)

    def _diagonal(self, matrices: Array) -> Array:
        return (matrices * vector.identity(self.k, self.k, matrices[0])).sum(2)

    def _in_units(self, state: State, values: Array) -> Array:
        return self._own(state, turned(state["centre"][: self.k] + state["scale"][: self.k] * values))

    def _steps(self, state: State, found: Step, live: Array) -> Steps:
        sd = self._own(state, turned(state["scale"][: self.k] * jnp.sqrt(self._diagonal(found.covariance))))
        return Steps(
            jnp.where(live, self._in_units(state, found.mean), jnp.nan), jnp.where(live, sd, jnp.nan)
        )


def deviances(found: Step, scored: Array) -> Array:
    """By variable, given the steps and the variables before."""
    variances = jnp.where(scored, found.variances, 1)
    return log_product(variances) + (found.errors**2 / variances).sum(0)


def conditional_variances(members: Members) -> np.ndarray:
    """Of each member's shock, given those of the variables before it."""
    state, own = members.state, (members.settings[0], np.arange(len(members)))
    return pivots(state["sigma"])[own] * state["scale"][own] ** 2


def matrices_of(state: State) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """What a `Derived` takes."""
    shape = -1, *state["sigma"].shape
    return state["ar"].reshape(shape), state["ma"].reshape(shape), state["sigma"] * state["spread"] ** 2
