"""The ARIMA loss by the filter that is parallel in time."""

import jax.numpy as jnp
from jax import Array

from jarima.core import chandrasekhar, kalman, parallel_kalman
from jarima.core.covariance import ma_covariances
from jarima.core.polynomials import one, resize
from jarima.core.regression import Moments
from jarima.families.arima import recursions
from jarima.families.arima.preparation import ArimaLossData
from jarima.families.arima.shape import ArimaShape

# Its work grows with the cube of the state, and the sequential filter's only in proportion.
LARGEST_STATE = 32


def scratch(shape: ArimaShape, steps: int) -> int:
    return 3 * steps * shape.size**2 if shape.size <= LARGEST_STATE else 0


def moments(shape: ArimaShape, arma: Array, data: ArimaLossData) -> tuple[Moments, Array]:
    """As `recursions.moments`, for one lane."""
    ar, ma = recursions.polynomials(shape, arma)
    generator, columns = chandrasekhar.stationary_generator(ar, ma, shape.size), data.columns
    if data.gaps is None:
        direction, scored = jnp.ones((len(columns), 1)), jnp.arange(len(columns)) < data.count
        columns = jnp.concatenate([columns, direction], 1)
    else:
        direction, scored = data.gaps
    absorbing, shocks = ar.times(resize(direction.T, shape.size)).T, ma_covariances(ma, shape.size)
    _, errors = parallel_kalman.run(
        one(shape.size, shocks), shocks, kalman.excess_of(generator), ar.times(columns), absorbing, scored
    )
    return parallel_kalman.moments(errors), generator.column[0] < recursions.LARGEST_VARIANCE
