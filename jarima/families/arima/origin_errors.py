"""An ARIMA's errors on rolling origins. One at any lead is a sum of one-step errors times psi weights."""

from typing import NamedTuple

import numpy as np
from jax import Array

from jarima.core import origins
from jarima.distributions.transform import Transform
from jarima.engine import lanes
from jarima.engine.arrays import namespace
from jarima.families.arima import operators
from jarima.families.arima.family import family_of
from jarima.families.arima.shape import Orders
from jarima.protocol.members import Members
from jarima.protocol.series import Series

LONGEST = int(origins.LEADS[-1])


class OriginErrors(NamedTuple):
    """Each is (lanes,)."""

    size: np.ndarray  # as in `core.origins`
    standardised: np.ndarray  # the mean absolute error over the standard deviation that the model expects


def origin_errors(members: Members, series: Series, predictions: np.ndarray | Array) -> OriginErrors:
    """`series` and the one-step `predictions` have a lane for each member."""
    psi, sigma2 = _psi_weights(members, LONGEST), members.statistics.sigma2
    return lanes.computed(
        _errors, (), series.values, series.length, predictions, members.transform, psi, sigma2
    )


def _errors(
    values: np.ndarray,
    length: np.ndarray,
    predictions: np.ndarray,
    transform: Transform,
    psi: np.ndarray,
    sigma2: np.ndarray,
) -> OriginErrors:
    xp, age = namespace(values), np.arange(origins.MOST_OUTCOMES + LONGEST)[:, None]
    rows = xp.maximum(length - 1 - age, 0)
    values, predictions = (xp.take_along_axis(array, rows, 0) for array in (values, predictions))
    outcomes = transform.forward(values)
    shocks = outcomes - predictions
    is_scored = (~xp.isnan(shocks) & (age < origins.outcomes(xp, length)))[:-LONGEST]
    shocks, weights = xp.nan_to_num(shocks), psi * (age[:LONGEST] < origins.leads(xp, length)[:, None])
    errors = sum(weights[:, lag, None] * shocks[lag : lag - LONGEST] for lag in range(LONGEST))
    sizes = abs(values[:-LONGEST] - transform.backward(outcomes[:-LONGEST] - errors))
    expected = xp.sqrt(sigma2 * (weights**2).sum(1, keepdims=True))

    def averaged(values: np.ndarray) -> np.ndarray:
        return xp.exp(xp.log(xp.where(is_scored, values, 0).sum(1) / is_scored.sum(0)).mean(0))

    return OriginErrors(averaged(sizes), averaged(abs(errors) / expected))


def _psi_weights(members: Members, count: int) -> np.ndarray:
    family, orders = family_of(members), Orders(*members.settings)
    ar, ma, sar, sma = family.parts(np.nan_to_num(members.terms.estimates))
    psi = operators.times(operators.monic(ma), operators.monic(sma, family.season))
    differences = [(orders.d > 0, 1), (orders.d > 1, 1), (orders.D > 0, family.season)]
    for factor, stride in [(ar, 1), (sar, family.season), *((1.0 * a[None], s) for a, s in differences)]:
        psi = operators.over(psi, operators.monic(-factor, stride), count)
    return psi
