"""An ARIMA's errors on rolling origins. One at any lead is a sum of one-step errors times psi weights."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from jarima.core import origins
from jarima.distributions import transform
from jarima.families.arima import operators
from jarima.families.arima.family import family_of
from jarima.families.arima.shape import Orders
from jarima.protocol.members import Members
from jarima.protocol.series import Series


class OriginErrors(NamedTuple):
    """Each is (lanes,)."""

    size: np.ndarray  # as in `core.origins`
    standardised: np.ndarray  # the mean absolute error over the standard deviation that the model expects


def origin_errors(members: Members, series: Series, predictions: np.ndarray) -> OriginErrors:
    """`series` and the one-step `predictions` have a lane for each member."""
    longest, lane = int(origins.LEADS[-1]), np.arange(len(members))
    age = np.arange(origins.MOST_OUTCOMES + longest)[:, None]
    rows = np.maximum(series.length - 1 - age, 0)
    outcomes = transform.forward(series.values[rows, lane], series.power)
    shocks = outcomes - predictions[rows, lane]
    is_scored = (~np.isnan(shocks) & (age < origins.outcomes(np, series.length)))[:-longest]
    shocks, leads = np.nan_to_num(shocks), origins.leads(np, series.length)
    weights = _psi_weights(members, longest) * (age[:longest] < leads[:, None])
    errors = np.einsum("kjl,tlj->ktl", weights, sliding_window_view(shocks[:-1], longest, 0))
    forecasts = members.transform.backward(outcomes[:-longest] - errors)
    sizes = abs(series.values[rows[:-longest], lane] - forecasts)
    expected = np.sqrt(members.statistics.sigma2 * (weights**2).sum(1, keepdims=True))

    def averaged(values: np.ndarray) -> np.ndarray:
        return np.exp(np.log(np.where(is_scored, values, 0).sum(1) / is_scored.sum(0)).mean(0))

    return OriginErrors(averaged(sizes), averaged(abs(errors) / expected))


def _psi_weights(members: Members, count: int) -> np.ndarray:
    family, orders = family_of(members), Orders(*members.settings)
    ar, ma, sar, sma = family.parts(np.nan_to_num(members.terms.estimates))
    psi = operators.times(operators.monic(ma), operators.monic(sma, family.season))
    differences = [(orders.d > 0, 1), (orders.d > 1, 1), (orders.D > 0, family.season)]
    for factor, stride in [(ar, 1), (sar, family.season), *((1.0 * a[None], s) for a, s in differences)]:
        psi = operators.over(psi, operators.monic(-factor, stride), count)
    return psi
