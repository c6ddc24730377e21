"""Caution about linear terms: regressors that the data do not support are shrunk, and a drift fades."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from jarima.core import regression
from jarima.core.regression import Regression
from jarima.families import extrapolation
from jarima.families.arima.shape import ArimaShape
from jarima.families.arima.state import ArimaState

NO_EVIDENCE = 3.0  # the squared t statistic up to which a regressor gets next to no effect
HALF_DAMPING_T_SQUARED = 400.0  # the squared t statistic at which a drift fades half as fast
SHORT, LONG = 25.0, 60.0  # steps of history up to which a drift fades in full, and from which it does not


def shrunk(
    shape: ArimaShape, fit: Regression, products: Array, used: Array, base: Array, count: Array
) -> tuple[Regression, Array]:
    """The ridge fit that scales a lone coefficient by 1 - NO_EVIDENCE / t**2, and the parameters it saves.

    The regression is for what is added to the coefficients `base`, and their sum is what is shrunk.
    """
    lanes = [1] * (used.ndim - 1)
    is_shrunk = used & np.pad(shape.shrunk, (0, len(used) - len(shape.shrunk))).reshape(-1, *lanes)
    variance = jnp.where(used, _variances(fit), 1)
    t_squared = (base + fit.coefficients) ** 2 * count / (variance * jnp.maximum(fit.squares, 1e-30))
    penalty = jnp.where(is_shrunk, NO_EVIDENCE / variance / jnp.maximum(t_squared - NO_EVIDENCE, 0.01), 0)
    edge = jnp.concatenate([(penalty * base**2).sum(0, keepdims=True), -penalty * base])
    inner = np.eye(len(used)).reshape(len(used), len(used), *lanes) * penalty
    added = jnp.concatenate([edge[None], jnp.concatenate([edge[1:, None], inner], 1)])
    ridge = regression.regress(products + added, used)
    squares = ridge.squares - (penalty * (base + ridge.coefficients) ** 2).sum(0)
    return ridge._replace(squares=jnp.maximum(squares, fit.squares)), (penalty * _variances(ridge)).sum(0)


def lost_drift(shape: ArimaShape, state: ArimaState, leads: Array) -> Array:
    """(steps,) how far forecasts fall short of a line, in the data's units. `leads` count from 0."""
    beta, scale = state.beta[-1], state.scale
    variance = state.covariance[-1, -1] * state.sigma**2
    shortness = jnp.clip((LONG - state.time) / (LONG - SHORT), 0, 1)
    doubt = shortness * variance / (variance + beta**2 / HALF_DAMPING_T_SQUARED + 1e-30)
    drift = jnp.where(state.d + state.D > 0, scale[0] * beta / scale[-1], 0)
    return drift * jnp.cumsum(1 - (1 - shape.damping * doubt) ** leads, 0)


def widened(state: ArimaState, future: Array, sd: Array) -> Array:
    """(steps,) `sd` with the doubt of regressors that are out of range."""
    low, high, scale = state.input_low, state.input_high, state.scale
    effects = state.beta[: len(low)] * (high - low) / scale[1 : 1 + len(low)]
    away = extrapolation.distance(future, low, high)
    return scale[0] * jnp.sqrt(extrapolation.widened((sd / scale[0]) ** 2, away, effects))


def _variances(fit: Regression) -> Array:
    return jnp.moveaxis(jnp.diagonal(fit.covariance), -1, 0)
