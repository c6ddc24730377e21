"""Filtered and smoothed states of fitted ARIMA models, with their coefficients taken as known."""

from dataclasses import fields

import jax.numpy as jnp
import numpy as np
from jax import Array

from jarima.core import arima_smoother
from jarima.engine import lanes
from jarima.engine.lanes import Kernel
from jarima.families.arima import recursions
from jarima.families.arima.differencing import polynomial
from jarima.families.arima.shape import ArimaShape
from jarima.families.arima.state import ArimaCoefficients
from jarima.protocol.members import Members
from jarima.protocol.records import Steps
from jarima.protocol.series import Series


def states(members: Members, series: Series, components: int = 1, smoothed: bool = True) -> Steps:
    """Means and standard deviations (time, components, lanes), on the scale of the members' transform.

    `series` has a lane for each member, from its first observation on. Component 0 is the series itself,
    so in a gap it is the interpolation. The others forecast the series less its regression.
    """
    shape = ArimaShape(
        **{f.name: getattr(members.family, f.name) for f in fields(ArimaShape) if f.name != "gaps"}
    )
    known = members.state.narrowed(ArimaCoefficients)
    scratch = len(series.values) * (components + 1) * (shape.size + shape.degree) + shape.size**2
    values = series.transformed().values
    kernel = Kernel(_states, (shape, components, smoothed), False, scratch)
    return lanes.run(kernel, known, np.where(np.isfinite(values), values, np.nan), series.exog)


def _states(
    shape: ArimaShape, components: int, smoothed: bool, state: ArimaCoefficients, values: Array, exog: Array
) -> Steps:
    state = state.replace(time=jnp.zeros_like(state.d))
    known, scale = recursions.known_part(shape, state, exog), state.scale[0]
    level = known.level + scale * (known.x * state.beta).sum(1)
    operators = arima_smoother.Operators(
        *recursions.polynomials(shape, state.arma),
        polynomial(shape, state.d, state.D),
        state.d + shape.season * state.D,
        shape.size,
    )
    run = arima_smoother.smoothed if smoothed else arima_smoother.filtered
    mean, variance = run(operators, (values - level) / scale, components)
    seen = ~jnp.isnan(values)
    mean = (scale * mean).at[:, 0].set(jnp.where(seen, values, level + scale * mean[:, 0]))
    return Steps(
        mean, scale * state.sigma * jnp.sqrt(variance.at[:, 0].set(jnp.where(seen, 0, variance[:, 0])))
    )
