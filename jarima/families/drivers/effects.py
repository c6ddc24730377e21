"""Each regressor's average effect, from the coefficients of all the columns that are made from it."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jarima.core.reductions import summed, sums
from jarima.core.ridge import Ridge
from jarima.families.drivers import design
from jarima.families.drivers.calendar import DriverCalendar
from jarima.families.drivers.sample import DriverSample


class Effects(NamedTuple):
    """(regressors,) for a unit of each."""

    standard: Array  # on the scale of the regression; zero for a regressor that never varied
    estimates: Array  # in the data's units; NaN for such a regressor
    variances: Array


def averaged(
    calendar: DriverCalendar,
    data: DriverSample,
    fit: Ridge,
    columns: Array,
    weight: Array,
    slope: Callable[[Array], Array],
) -> Effects:
    """`slope` gives the data's units for a unit of the regression, at a distance from its mean."""
    layout, count, state = design.layout(calendar), len(calendar.kinds), data.state
    weight = (weight + 1e-100) / summed(weight + 1e-100)
    first = int(layout.is_line.argmax()) if count else 0
    lines = columns[first : first + count]
    centred = lines - summed(lines * weight)[:, None]
    squares, cubes = sums(centred**2 * weight, centred**3 * weight)
    squares = jnp.maximum(squares, 1e-15)
    is_holiday = np.array([kind == "holiday" for kind in calendar.kinds], bool)[:, None]
    is_own = layout.source == np.arange(count)[:, None]
    is_related = is_own | (is_holiday & (layout.source == count))
    shares = jnp.where(
        is_own & layout.is_line, 1, (columns @ (centred * weight).T).T / squares[:, None] * is_related
    )
    effect, expected = sums(shares * fit.coefficients, shares * data.prior)
    scale = state.inputs.scale[:count]
    # The slope is taken where a straight line has it, which for a switch is halfway between off and on.
    middle = cubes / (2 * squares)
    per_unit = slope(effect * middle) / scale
    varies = (state.inputs.high > state.inputs.low)[:count] | (expected != 0)
    varies &= np.array([kind != "past" for kind in calendar.kinds], bool)
    return Effects(
        jnp.where(varies, effect / scale, 0),
        jnp.where(varies, effect * per_unit, jnp.nan),
        fit.noise * summed((fit.root @ shares.T) ** 2, 0) * per_unit**2,
    )
