"""Regression with seasonal ARIMA errors, for one series with given parameters."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.custom_batching import custom_vmap
from jax.typing import ArrayLike

from jarima.core import chandrasekhar, diffuse, kalman, parallel_kalman
from jarima.core.covariance import ma_covariances
from jarima.core.polynomials import Factored, quotient, resize
from jarima.core.regression import moments, profile_loglik

Result = TypeVar("Result")


@jax.tree_util.register_dataclass
@dataclass(frozen=True, kw_only=True)
class Parameters:
    """A pytree for y[t] = mean + drift t + exog[t] @ beta + u[t], with t from 1 and

        (1 - ar(B)) (1 - sar(B^season)) (1 - B)^d (1 - B^season)^D u = (1 + ma(B)) (1 + sma(B^season)) e.

    Parameters
    ----------
    ar, ma
        The coefficients at lags 1, 2 and so on. The AR part must be stationary.
    sar, sma
        Those at one season, two seasons and so on. The AR part must be stationary.
    mean, drift
        The constant, and the slope in time.
    beta
        A coefficient for each regressor.
    sigma2
        The variance of e. None takes the value that maximises the likelihood.
    d, D
        The numbers of plain and of seasonal differences, which are static.
    season
        The steps in a season, which is static.

    Examples
    --------
    >>> import jax
    >>> from jarima import core
    >>> jax.tree.leaves(core.Parameters(ma=-0.4, d=1))  # ma, mean and drift
    [-0.4, 0.0, 0.0]
    """

    ar: Any = ()
    ma: Any = ()
    sar: Any = ()
    sma: Any = ()
    mean: Any = 0.0
    drift: Any = 0.0
    beta: Any = ()
    sigma2: Any = None
    d: int = field(default=0, metadata={"static": True})
    D: int = field(default=0, metadata={"static": True})
    season: int = field(default=1, metadata={"static": True})


class Normal(NamedTuple):
    mean: Array
    variance: Array


class _FilterResult(NamedTuple):
    errors: chandrasekhar.Errors
    ahead: Normal  # the forecast of u, in units of the shock variance


def loglik(
    parameters: Parameters, y: ArrayLike, exog: ArrayLike | None = None, *, parallel_in_time: bool = False
) -> Array:
    """The exact Gaussian log-likelihood of the differenced series.

    Parameters
    ----------
    parameters
        The model.
    y
        One series, (time,), in which NaN marks a gap. `jax.vmap` makes a batch.
    exog
        The regressors that `beta` weighs, (time,) or (time, k).
    parallel_in_time
        Whether to find the same value in O(log n) rounds, for more work in all.

    Returns
    -------
    Array
        A scalar.

    Examples
    --------
    >>> from jarima import core
    >>> model, y = core.Parameters(ar=0.5, sigma2=1.0), [1.0, 2.0, 0.0, 4.0]
    >>> round(float(core.loglik(model, y)), 2)
    -13.82
    """
    errors = _filter(parameters, y, exog, 1, parallel_in_time).errors
    products, log_determinant = (parallel_kalman.moments if parallel_in_time else moments)(errors)
    squares, count, sigma2 = products[0, 0], errors.scored.sum(), parameters.sigma2
    if sigma2 is None:
        return profile_loglik(squares, log_determinant, count)
    return -0.5 * (count * jnp.log(2 * jnp.pi * sigma2) + log_determinant + squares / sigma2)


def innovations(parameters: Parameters, y: ArrayLike, exog: ArrayLike | None = None) -> tuple[Array, Array]:
    """One-step errors and their variances.

    Parameters
    ----------
    parameters
        The model.
    y
        One series, (time,), in which NaN marks a gap. `jax.vmap` makes a batch.
    exog
        The regressors that `beta` weighs, (time,) or (time, k).

    Returns
    -------
    errors, variances : Array
        Each is (time,), with NaN at gaps and at the steps that start the differences.

    Examples
    --------
    >>> from jarima import core
    >>> model, y = core.Parameters(ar=0.5, sigma2=1.0), [1.0, 2.0, 0.0, 4.0]
    >>> errors, variances = core.innovations(model, y)
    >>> errors.tolist()
    [1.0, 1.5, -1.0, 4.0]
    """
    errors = _filter(parameters, y, exog, 1).errors
    variance = errors.variance * _shock_variance(parameters, errors)
    return jnp.where(errors.scored, errors.values[:, 0], jnp.nan), jnp.where(errors.scored, variance, jnp.nan)


def forecast(
    parameters: Parameters,
    y: ArrayLike,
    horizon: int,
    exog: ArrayLike | None = None,
    future: ArrayLike | None = None,
) -> Normal:
    """The normal distribution of each of the next values, with the parameters taken as known.

    Parameters
    ----------
    parameters
        The model.
    y
        One series, (time,), in which NaN marks a gap. `jax.vmap` makes a batch.
    horizon
        How many steps to forecast, which is static.
    exog
        The regressors that `beta` weighs, (time,) or (time, k).
    future
        Their next rows, (horizon,) or (horizon, k).

    Returns
    -------
    Normal
        A named tuple of `mean` and `variance`, each (horizon,).

    Examples
    --------
    >>> from jarima import core
    >>> model, y = core.Parameters(ar=0.5, sigma2=1.0), [1.0, 2.0, 0.0, 4.0]
    >>> ahead = core.forecast(model, y, 2)
    >>> ahead.mean.tolist(), ahead.variance.tolist()
    ([2.0, 1.0], [1.0, 1.25])
    """
    errors, ahead = _filter(parameters, y, exog, horizon)
    level = _regression_mean(parameters, len(errors.scored) + jnp.arange(1, horizon + 1), future, "future")
    return Normal(level + ahead.mean, ahead.variance * _shock_variance(parameters, errors))


def difference_polynomial(d: int, seasonal_d: int, season: int) -> np.ndarray:
    poly = np.ones(1)
    for lag in [1] * d + [season] * seasonal_d:
        poly = np.pad(poly, (0, lag)) - np.pad(poly, (lag, 0))
    return poly


def _shock_variance(parameters: Parameters, errors: chandrasekhar.Errors) -> Array:
    if parameters.sigma2 is not None:
        return parameters.sigma2
    return moments(errors).products[0, 0] / errors.scored.sum()


def _regression_mean(parameters: Parameters, times: Array, exog: ArrayLike | None, name: str) -> Array:
    level, beta = parameters.mean + parameters.drift * times, _as_vector(parameters.beta)
    rows = jnp.zeros((len(times), 0)) if exog is None else jnp.asarray(exog)
    rows = rows[:, None] if rows.ndim == 1 else rows
    if rows.shape != (len(times), len(beta)):
        raise ValueError(f"{name} must have shape {(len(times), len(beta))} to match beta, not {rows.shape}.")
    return level + (rows * beta).sum(1)


def _as_vector(coefficients: Any) -> Array:
    return jnp.atleast_1d(jnp.asarray(coefficients, float))


def _filter(
    parameters: Parameters, y: ArrayLike, exog: ArrayLike | None, horizon: int, parallel_in_time: bool = False
) -> _FilterResult:
    p, y = parameters, jnp.asarray(y, float)
    if y.ndim != 1:
        raise ValueError(f"y must be one series, not of shape {y.shape}; use jax.vmap for a batch.")
    observed = ~jnp.isnan(y)
    if exog is not None:
        # A NaN that is masked only after the product would still reach the gradient.
        exog = jnp.where(observed, jnp.asarray(exog).T, 0).T
    noise = jnp.where(observed, y - _regression_mean(p, jnp.arange(1, len(y) + 1), exog, "exog"), 0)[:, None]
    ar = Factored(-_as_vector(p.ar), -_as_vector(p.sar), p.season)
    ma = Factored(_as_vector(p.ma), _as_vector(p.sma), p.season)
    differences = jnp.asarray(difference_polynomial(p.d, p.D, p.season), y.dtype)
    degree, live = len(differences) - 1, jnp.ones(len(y), bool)
    size = max(ar.degree + degree, ma.degree) + 1
    operator = ar.times(resize(differences, size))
    state, generator = jnp.zeros((size, 1), y.dtype), chandrasekhar.stationary_generator(ar, ma, size)

    def without_gaps() -> _FilterResult:
        scored = jnp.arange(len(y)) >= degree
        (end, last), errors = chandrasekhar.run(
            ar.expanded(size), operator, (state, generator), noise, scored, live
        )
        variance = chandrasekhar.forecast_variance(operator, last, horizon)
        return _FilterResult(errors, Normal(quotient(end, operator, horizon)[:, 0], variance))

    def schedule_with_gaps() -> diffuse.Schedule:
        unknowns = diffuse.starting_unknowns(differences, degree)
        return diffuse.schedule(differences, unknowns, observed, live)[1]

    def schedule_without_gaps() -> diffuse.Schedule:
        """The schedule of a series without gaps, which needs no pass over time."""
        scored = jnp.arange(len(y)) >= degree
        direction = jnp.where(scored[:, None], differences, jnp.arange(degree + 1) == 0)
        return diffuse.Schedule(direction, scored, scored)

    def with_gaps() -> _FilterResult:
        shocks, start = ma_covariances(ma, size), (state, kalman.excess_of(generator))
        if parallel_in_time:
            schedule = _cond(observed.all(), schedule_without_gaps, schedule_with_gaps)
            absorbing = ar.times(resize(schedule.direction.T, size)).T
            (end, excess), errors = parallel_kalman.run(
                operator, shocks, start[1], noise, absorbing, schedule.scored
            )
        else:
            (end, excess), errors = kalman.run(ar, operator, shocks, start, noise, schedule_with_gaps(), live)
        variance = kalman.forecast_variance(operator, shocks, excess, horizon)
        return _FilterResult(errors, Normal(quotient(end, operator, horizon)[:, 0], variance))

    return with_gaps() if parallel_in_time else _cond(observed.all(), without_gaps, with_gaps)


def _cond(condition: Array, if_true: Callable[[], Result], if_false: Callable[[], Result]) -> Result:
    """`lax.cond` while tracing, and a plain `if` otherwise, which compiles only the branch taken."""
    if isinstance(condition, jax.core.Tracer):
        return lax.cond(_in_every_lane(condition), if_true, if_false)
    return if_true() if condition else if_false()


@custom_vmap
def _in_every_lane(condition: Array) -> Array:
    """The condition, which under `vmap` must hold for the whole batch.

    A `cond` on a batched condition would run both filters.
    """
    return condition


@_in_every_lane.def_vmap
def _(size: int, batched: list[bool], condition: Array) -> tuple[Array, bool]:
    return _in_every_lane(condition.all()), False
