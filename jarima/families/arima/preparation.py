"""From series to the well-scaled columns that the likelihood sees, in NumPy or JAX.

Ordinary least squares takes out what it can first. The likelihood is the same for any such shift,
and its sums of squares then lose no digits to a large level or a strong regressor.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from jarima.engine.arrays import added, assigned, namespace
from jarima.families import extrapolation
from jarima.families.arima import month_days
from jarima.families.arima.differencing import difference
from jarima.families.arima.shape import ArimaShape, Orders
from jarima.families.arima.state import ArimaFrame
from jarima.protocol import status
from jarima.protocol.records import Prepared
from jarima.protocol.series import Series
from jarima.protocol.status import Status

ROUNDING = 1e-14  # of a column's largest value: differences this small are not data
COLLINEAR = 1e-10  # of a regressor's sum of squares, left after the ones before it
# The search sees its data on this grid, so that a change of units cannot send it to another optimum.
GRID = 2.0**-26


class ArimaLossData(NamedTuple):
    columns: Any  # (time, columns) differenced: the series, then regressors; the constant only with gaps
    used: Any  # (regressors,) the constant last
    count: Any
    gaps: Any = None  # (direction, scored) of the `Schedule`
    observed_share: Any = None  # of a filled series, whose other values carry no information


class ArimaSample(NamedTuple):
    values: Any
    exog: Any
    length: Any
    used: Any
    movable: Any
    exact: Any
    frame: ArimaFrame


def prepare(shape: ArimaShape, series: Series, orders: Orders, held: np.ndarray | None = None) -> Prepared:
    """`held`, (regressors, lanes), gives the linear coefficients that are fixed, and NaN for the others."""
    xp, differenced = namespace(series.values), orders.d + orders.D > 0
    time = np.arange(1.0, len(series.values) + 1)[:, None]
    values = shape.less_known_waves(series.values, series.known)
    is_known = np.array([kind != "past" for kind in series.exog_kinds], bool)[:, None]
    if not is_known.all():  # The future of such a regressor is never given, so it is of no use here.
        series = replace(series, exog=series.exog * is_known)
    day_effects = month_days.estimated(series) if shape.month_days else None
    if day_effects is not None:
        values = values - month_days.effect(series.first_month, day_effects, time)
    columns = xp.concatenate([values[:, None], shape.regressors(xp, time, series.exog, differenced)], 1)
    columns = xp.where(series.observed[:, None], columns, columns[0])
    varies, (low, high) = (columns != columns[0]).any(0), _ranges(shape, columns)
    if shape.bounded:
        rows, is_exact = np.s_[1 : 1 + len(shape.shrunk)], ~np.array(shape.shrunk)[:, None]
        varies = assigned(varies, rows, (high > low) | is_exact & varies[rows])
    unit = 2.0 ** (xp.frexp(abs(columns).max(0))[1] - 1)
    free = xp.ones(unit[1:].shape, bool) if held is None else xp.isnan(held)
    centre = columns[0] * (differenced | (orders.constant > 0) & free[-1:].all(0))
    if shape.constant:
        centre = assigned(centre, -1, 0)
    columns = columns / unit - centre / unit
    changes, scored, direction, unidentified = difference(shape, series, columns, orders.d, orders.D)
    count = scored.sum(0)

    wanted, given = _wanted(shape, orders, series.exog.shape[1]) & free, xp.zeros(free.shape)
    if held is not None:
        given = xp.where(free, 0, held * unit[1:] / unit[0])
        changes = _less_regression(changes, given)
    own = slice(series.exog.shape[1])
    wanted = wanted if is_known.all() else assigned(wanted, own, wanted[own] & is_known)
    eligible = assigned(wanted.copy(), own, wanted[own] & varies[1:][own] & (orders.regress > 0))
    shift, used = _least_squares(changes, eligible, count, shape.constant & ~differenced)
    spread = _root_mean_square(changes, count)
    changes = _less_regression(changes, shift)
    shift = shift + given
    left = _root_mean_square(changes[:, :1], count)[0]
    exact = left <= ROUNDING * (1 + abs(shift).sum(0)) + 1e-11 * spread[0]
    spread = xp.where(xp.concatenate([~exact[None], used]), assigned(spread, 0, left), 1)
    changes = xp.rint(changes / (spread * GRID)) * GRID

    frame = ArimaFrame(
        centre=centre,
        scale=unit * spread,
        beta=shift * spread[1:] / spread[0],
        d=1.0 * orders.d,
        D=1.0 * orders.D,
        input_low=low,
        input_high=high,
        waves=series.known if shape.known_waves else None,
        first_month=1.0 * series.first_month if shape.month_days else None,
        day_effects=day_effects,
    )
    movable = shape.movable(orders)
    parameters = movable.sum(0) + used.sum(0) + (series.known != 0).sum(0) + 1
    if day_effects is not None:
        parameters = parameters + (day_effects[0] != 0)
    dropped = wanted & ~used
    flags = (
        status.where(
            _too_short(shape, orders, count, parameters) & (varies[0] | (count == 0)), Status.TOO_SHORT
        )
        | status.where(exact, Status.EXACT)
        | status.where(unidentified, Status.UNIDENTIFIED)
    )
    by_term = _dropped_terms(shape, dropped, series.exog.shape[1])
    flags |= status.where(by_term.any(0), Status.DROPPED)
    gaps = (direction, scored) if shape.gaps else None
    search = _search(shape, changes, used, count)._replace(gaps=gaps)
    sample = ArimaSample(series.values, series.exog, series.length, used, movable, exact, frame)
    return Prepared(sample, count, parameters, movable, search, flags, by_term)


def _ranges(shape: ArimaShape, columns: np.ndarray) -> tuple[Any, Any]:
    """Of the user's regressors. A range has no width if it is only rounding, or sets no bound."""
    if not shape.bounded:
        return None, None
    given = columns[:, 1 : 1 + len(shape.shrunk)]
    low, high = given.min(0), given.max(0)
    has_width = extrapolation.varies(low, high) & np.array(shape.shrunk)[:, None]
    return low, namespace(low).where(has_width, high, low)


def _wanted(shape: ArimaShape, orders: Orders, regressors: int) -> np.ndarray:
    rows = [np.ones((regressors, len(orders.p)), bool), shape.wanted_waves(orders)[: shape.wave_columns]]
    rows += [orders.trend[None] > 0] * shape.trend + [orders.constant[None] > 0] * shape.constant
    return namespace(*orders).concatenate(rows)


def _less_regression(changes: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    fitted = namespace(changes).einsum("tjl,jl->tl", changes[:, 1:], coefficients)
    return added(changes, np.s_[:, 0], -fitted)


def _root_mean_square(changes: np.ndarray, count: np.ndarray) -> np.ndarray:
    xp = namespace(changes)
    return xp.sqrt(xp.einsum("tjl,tjl->jl", changes, changes) / xp.maximum(count, 1))


def _least_squares(
    changes: np.ndarray, eligible: np.ndarray, count: np.ndarray, has_mean: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Coefficients, and which regressors are independent. The mean is taken first and the drift last."""
    xp = namespace(changes)
    regressors, used = len(eligible), xp.zeros_like(eligible)
    if not regressors:
        return xp.zeros(used.shape), used
    if regressors > 3 and xp is np:
        by_lane = np.ascontiguousarray(changes.transpose(2, 1, 0))
        products = np.ascontiguousarray((by_lane @ by_lane.mT).T)
    else:
        products = xp.einsum("til,tjl->ijl", changes, changes)
    floor = xp.maximum(COLLINEAR * xp.einsum("jjl->jl", products), count * (100 * ROUNDING) ** 2)
    for j, turn in [(regressors, has_mean), *((j, True) for j in range(1, regressors + 1))]:
        use = eligible[j - 1] & turn & ~used[j - 1] & (products[j, j] > floor[j])
        row = products[j] / xp.where(use, products[j, j], 1)
        products -= (products[:, j] * use)[:, None] * row
        products, used = added(products, j, row * use), assigned(used, j - 1, used[j - 1] | use)
    return products[1:, 0] * used, used


def _too_short(shape: ArimaShape, orders: Orders, count: np.ndarray, parameters: np.ndarray) -> np.ndarray:
    has_arma = orders.p + orders.q + orders.P + orders.Q > 0
    longest_lag = shape.season * namespace(count).maximum(orders.P, orders.Q).astype(int)
    return (count < parameters + has_arma) | (count <= longest_lag)


def _dropped_terms(shape: ArimaShape, dropped: np.ndarray, regressors: int) -> np.ndarray:
    """In the order of `ArimaShape.terms`. Waves are the model's own, so one that is left out is not news."""
    drift = dropped[regressors + shape.wave_columns :].any(0, keepdims=True)
    before, after = (np.zeros((n, dropped.shape[1]), bool) for n in (sum(shape.slots) + 1, shape.waves))
    return namespace(dropped).concatenate([before, drift, dropped[:regressors], after])


def _search(shape: ArimaShape, changes: np.ndarray, used: np.ndarray, count: np.ndarray) -> ArimaLossData:
    """The filter for complete series always has a constant, which needs no column."""
    if shape.gaps:
        return ArimaLossData(changes, used, count)
    if shape.constant:
        return ArimaLossData(changes[:, :-1], used, count)
    return ArimaLossData(changes, namespace(used).concatenate([used, np.zeros((1, len(count)), bool)]), count)
