"""An ARIMA's errors on rolling origins. One at any lead is a sum of one-step errors times psi weights."""

from typing import Any, NamedTuple

import numpy as np

from jarima.core import origins
from jarima.engine.arrays import namespace
from jarima.families.arima.family import family_of
from jarima.families.arima.shape import Orders
from jarima.protocol.members import Members
from jarima.protocol.series import Series

LONGEST = int(origins.LEADS[-1])


class OriginErrors(NamedTuple):
    """Each is (lanes,)."""

    size: np.ndarray  # as in `core.origins`
    standardised: np.ndarray  # the mean absolute error over the standard deviation that the model expects


def origin_errors(members: Members, series: Series, predictions: Any) -> OriginErrors:
    """In NumPy or JAX. `series` and the one-step `predictions` have a lane for each member."""
    values, length, transform = series.values, series.length, members.transform
    psi, sigma2 = _psi_weights(members, LONGEST), members.statistics.sigma2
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
    xp = namespace(members.terms.estimates)
    ar, ma, sar, sma = map(list, family.parts(xp.nan_to_num(members.terms.estimates)))
    psi = [xp.full(len(orders.d), float(lag == 0)) for lag in range(count)]
    differences = [([orders.d > 0], 1), ([orders.d > 1], 1), ([orders.D > 0], family.season)]
    for position, (part, stride) in enumerate(
        [(ma, 1), (sma, family.season), (ar, 1), (sar, family.season), *differences]
    ):
        # A product goes backwards, so that it sees the old weights. A quotient sees the new ones.
        for lag in range(count)[:: -1 if position < 2 else 1]:
            for j, coefficient in enumerate(part[: lag // stride], 1):
                psi[lag] = psi[lag] + coefficient * psi[lag - j * stride]
    return xp.stack(psi)
