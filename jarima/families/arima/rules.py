"""A method other than plain maximum likelihood, and fixed coefficients, as data for each lane.

As data they need no compiled program of their own. A polynomial with no fixed coefficient moves through
its partial autocorrelations; one with some moves in its own coefficients.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from jarima.core.constraints import stepped_down, stepped_up
from jarima.families.arima import closed_forms, least_squares, operators, preparation
from jarima.families.arima.correlations import lagged
from jarima.families.arima.differencing import plain
from jarima.families.arima.preparation import ArimaLossData, ArimaSample
from jarima.families.arima.recursions import LARGEST_PARTIAL
from jarima.families.arima.shape import ArimaShape, Orders
from jarima.families.arima.starts import starts as usual_starts
from jarima.protocol.records import Prepared
from jarima.protocol.series import Series

SIGNS = (1, -1, 1, -1)  # that turn ar, ma, sar and sma into the c of 1 - c[0] B - ...
LEAST_COMPILED_ORDER = 3  # without a season, all models up to this p and q share their programs
Fixed = tuple[tuple[str, float], ...]


class Constraints(NamedTuple):
    given: Any  # (slots,) the coefficients that do not move
    movable: Any  # (slots,)
    direct: Any  # (4,) which polynomials move in their own coefficients
    guarded: Any  # (4,) which of those must keep their roots outside the unit circle
    held: Any  # (regressors,) which linear coefficients are fixed
    determinant: Any  # 0 leaves the log-determinant out of the loss
    restricted: Any  # 1 for REML
    sample_mean: Any  # whether least squares' coefficients stand
    sigma2: Any  # in the search's units; NaN unless a closed form gave it
    variances: Any  # (slots,) of closed forms


class CssRows(NamedTuple):
    """For conditional least squares."""

    columns: Any  # (time, columns) as in `ArimaLossData`, with the constant
    observed: Any  # (time,)
    scored: Any  # (time,)
    used: Any


class ConstrainedData(NamedTuple):
    rules: Constraints
    sample: ArimaSample | None
    search: ArimaLossData | None
    rows: CssRows | None


def fixed_values(shape: ArimaShape, fixed: Fixed, series: Series) -> dict[str, np.ndarray]:
    """By term. Rows of `series.known` beyond any waves give a value for each lane to the last terms."""
    values = {term: np.full(len(series), value) for term, value in fixed}
    by_lane = series.known[shape.waves * shape.known_waves :]
    return values | dict(zip(list(values)[len(values) - len(by_lane) :], by_lane, strict=True))


def is_fixed(shape: ArimaShape, fixed: Fixed) -> np.ndarray:
    """(slots, 1)."""
    return np.isin(shape.terms(())[: sum(shape.slots)], [term for term, _ in fixed])[:, None]


def prepare(shape: ArimaShape, method: str, fixed: Fixed, series: Series, orders: Orders) -> Prepared:
    values, zero = fixed_values(shape, fixed, series), np.zeros(len(series))
    held = _held(shape, values, series, orders)
    base = preparation.prepare(
        shape, replace(series, known=series.known[: shape.waves * shape.known_waves]), orders, held
    )
    present, pinned = shape.movable(orders), is_fixed(shape, fixed)
    given = present * np.reshape(
        [values.get(term, zero) for term in shape.terms(())[: len(present)]], present.shape
    )
    movable, sigma2, variances = present & ~pinned, zero + np.nan, np.zeros(present.shape)
    direct = np.array([part.any(0) for part in shape.parts(present & pinned)])
    moves = np.array([part.any(0) for part in shape.parts(movable)])
    squares_only = method in ("css", "uls")  # outside the unit circle, a sum of squares falls for ever
    guarded = direct & (np.array([[True], [False], [True], [False]]) | moves & squares_only)
    shown = present & ~(pinned & (given == 0))
    rows = _rows(shape, series, orders, base)
    if method in closed_forms.METHODS:
        given, sigma2 = closed_forms.estimated(
            method, shape, orders, np.where(rows.observed, rows.columns[:, 0], np.nan)
        )
        given = np.where(base.data.exact, 0, given)
        if method == "hannan_rissanen" or (method != "innovations" and not (orders.q + orders.Q).any()):
            variances = np.einsum("ljj->jl", covariance(shape, given, movable, base.observations))
        movable, direct = np.zeros_like(movable), np.ones_like(direct)
    only_constant = ~base.data.used[: len(held) - shape.constant].any(0)
    rules = Constraints(
        given,
        movable,
        direct,
        guarded,
        ~np.isnan(held),
        zero + (not squares_only),
        zero + (method == "reml"),
        only_constant & (method in closed_forms.METHODS),
        sigma2,
        variances,
    )
    conditional = rows if method == "css" else None
    return base._replace(
        data=ConstrainedData(rules, base.data._replace(movable=shown), None, conditional),
        loss_data=ConstrainedData(rules, None, None if conditional else base.loss_data, conditional),
        movable=movable,
        parameters=base.parameters - (present & pinned).sum(0),
    )


def covariance(shape: ArimaShape, arma: np.ndarray, estimated: np.ndarray, count: np.ndarray) -> np.ndarray:
    """(lanes, slots, slots) of efficient estimates, in large samples."""
    responses = operators.responses(shape.parts(arma), shape.season, estimated, count)
    return operators.inverse_information(responses) / count[:, None, None]


def starts(shape: ArimaShape, prepared: Prepared) -> np.ndarray:
    rules, _, search, rows = prepared.loss_data
    if not rules.movable.any():
        return np.zeros((1, *rules.movable.shape))
    columns = (search or rows).columns
    points = []
    pairs = np.minimum(*(part.sum(0) for part in shape.parts(rules.movable)[:2]))
    for point in usual_starts(shape, prepared._replace(loss_data=ArimaLossData(columns, None, None)), pairs):
        ar, ma, sar, sma = shape.parts(point)
        points.append(np.concatenate([stepped_up(np, np.tanh(ar)), ma, stepped_up(np, np.tanh(sar)), sma]))
    if rules.guarded.any():  # the usual starts need not be stationary once the fixed values are put in
        more = _beside_fixed(shape, rules, columns[:, 0]), np.zeros_like(rules.given)
        points += [np.where(rules.guarded.any(0), point, np.nan) for point in more]
    return np.stack([free_coordinates(shape, rules, arma, 0.95) for arma in points])


def free_coordinates(
    shape: ArimaShape, rules: Constraints, arma: np.ndarray, largest: float = 0.999
) -> np.ndarray:
    pieces = zip(shape.parts(arma * rules.movable), SIGNS, rules.direct, strict=True)
    return np.concatenate(
        [
            np.where(direct, part, np.arctanh(stepped_down(np, sign * part, largest) / LARGEST_PARTIAL))
            for part, sign, direct in pieces
        ]
    )


def _beside_fixed(shape: ArimaShape, rules: Constraints, w: np.ndarray) -> np.ndarray:
    """The free AR coefficients by least squares."""
    parts = [np.zeros_like(part) for part in shape.parts(rules.given)]
    for which, stride in ((0, 1), (2, shape.season)):
        given, movable = shape.parts(rules.given)[which], shape.parts(rules.movable)[which]
        if len(given):
            past = np.array([lagged(w, stride * (j + 1), 0) for j in range(len(given))])
            rest = w - (past * given[:, None]).sum(0)
            parts[which] = least_squares.solve(rest, list(past * movable[:, None])).coefficients
    return np.concatenate(parts)


def _held(shape: ArimaShape, values: dict[str, np.ndarray], series: Series, orders: Orders) -> np.ndarray:
    """(regressors, lanes) fixed linear coefficients, and NaN for the others."""
    free = np.full(len(series), np.nan)
    mean = values.get("mean", free) + 1 / np.where(series.power > 0, series.power, np.inf)
    drift = values.get("drift", free)
    rows = [values.get(f"x{k + 1}", free) for k in range(series.exog.shape[1])] + [free] * shape.wave_columns
    rows += [np.where(orders.trend, drift, np.nan)] * shape.trend
    rows += [np.where(orders.constant, np.where(orders.d + orders.D, drift, mean), np.nan)] * shape.constant
    return np.reshape(rows, (len(rows), len(series)))


def _rows(shape: ArimaShape, series: Series, orders: Orders, base: Prepared) -> CssRows:
    """The plain differences: those that no gap enters."""
    columns, time = base.loss_data.columns, np.arange(len(series.values))[:, None]
    observed, start = time < base.observations, 0
    if shape.gaps:
        start = orders.d + shape.season * orders.D.astype(int)
        whole = ~np.isnan(plain(series.values, orders.d, orders.D, shape))
        observed = (time >= start) & np.take_along_axis(whole, np.maximum(time - start, 0), 0)
    elif shape.constant:
        columns = np.concatenate([columns, np.ones_like(columns[:, :1])], 1)
    scored = observed & (time >= start + orders.p + shape.season * orders.P.astype(int))
    return CssRows(columns, observed, scored, base.data.used)
