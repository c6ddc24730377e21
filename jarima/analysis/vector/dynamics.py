"""What a fitted system implies. All of it is on the scale of the model's transform."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import ndtri

from jarima.analysis.shared import fits
from jarima.analysis.shared.batch import Arrays, BatchResults
from jarima.analysis.shared.fits import TablePart, long_table
from jarima.analysis.shared.options import tail_probability
from jarima.analysis.vector import algebra, systems
from jarima.analysis.vector.systems import VARIABLE_PAIRS, as_result
from jarima.data.tables.kinds import Columns, Table, of_fit
from jarima.data.tables.layout import Labels
from jarima.engine import buckets, devices, lanes
from jarima.families.vector.family import DerivedQuantity, matrices_of
from jarima.fitting.record import FitLike, FitRecord, record_of
from jarima.protocol.estimation import kernel
from jarima.protocol.members import Members
from jarima.protocol.series import Series
from jarima.validation import limits
from jarima.validation.checks import switch, whole_number


@of_fit
def impulse_responses(
    fit: FitLike,
    lags: int = 20,
    *,
    orthogonal: bool = True,
    cumulative: bool = False,
    level: float | None = 95,
) -> Table | Columns:
    """How each variable responds, in levels, to a shock in each other.

    Parameters
    ----------
    fit
        A fit of a model of several variables.
    lags
        The last lag.
    orthogonal
        Whether shocks have one standard deviation, and move only their own and later variables at once.
        Otherwise they have one unit, which gives the psi weights.
    cumulative
        Whether to sum the responses over the lags.
    level
        That of the band, in percent, by the delta method. None gives no errors or band.

    Returns
    -------
    table or dict of arrays
        `unique_id, lag, variable, other, response, std_error, lo, hi`: of `variable` to a shock in `other`.

    Examples
    --------
    >>> import jarima
    >>> from jarima import analysis, datasets
    >>> fit = jarima.fit(datasets.load("us_investment"), "var(2)", target=["y", "inventory_change"])
    >>> analysis.impulse_responses(fit, 0)["response"].round(1).to_list()
    [2.4, 0.0, 0.4, 4.1]
    """
    fit = record_of(fit)
    lags = _checked_steps("lags", lags, 0)
    orthogonal, cumulative = switch("orthogonal", orthogonal), switch("cumulative", cumulative)

    def derived(ar: np.ndarray, ma: np.ndarray, sigma: np.ndarray) -> np.ndarray:
        found = (
            algebra.orthogonal_responses(ar, ma, sigma, lags)
            if orthogonal
            else algebra.psi_weights(ar, ma, lags)
        )
        return found.cumsum(0) if cumulative else found

    def units(scale: np.ndarray) -> np.ndarray:
        return scale[:, None] if orthogonal else scale[:, None] / scale

    found = _with_confidence_band(fit, "response", derived, units, level, (-np.inf, np.inf))
    return as_result(fit.layout, found, {"lag": np.arange(lags + 1), **VARIABLE_PAIRS})


@of_fit
def variance_decomposition(fit: FitLike, horizon: int = 20, *, level: float | None = 95) -> Table | Columns:
    """The share of each orthogonal shock in the variance of each variable's forecast error.

    Parameters
    ----------
    fit
        A fit of a model of several variables.
    horizon
        The last lead.
    level
        That of the band, in percent, by the delta method. None gives no errors or band.

    Returns
    -------
    table or dict of arrays
        `unique_id, lead, variable, other, share, std_error, lo, hi`: of a shock in `other`, for `variable`.

    Examples
    --------
    >>> import jarima
    >>> from jarima import analysis, datasets
    >>> fit = jarima.fit(datasets.load("us_investment"), "var(2)", target=["y", "inventory_change"])
    >>> analysis.variance_decomposition(fit, 8)["share"][-4:].round(2).to_list()
    [0.82, 0.18, 0.19, 0.81]
    """
    fit = record_of(fit)
    horizon = _checked_steps("The horizon", horizon, 1)

    def derived(ar: np.ndarray, ma: np.ndarray, sigma: np.ndarray) -> np.ndarray:
        parts = (algebra.orthogonal_responses(ar, ma, sigma, horizon - 1) ** 2).cumsum(0)
        return parts / parts.sum(2, keepdims=True)

    found = _with_confidence_band(fit, "share", derived, lambda scale: np.ones(1), level, (0, 1))
    return as_result(fit.layout, found, {"lead": np.arange(1, horizon + 1), **VARIABLE_PAIRS})


@of_fit
def error_covariances(fit: FitLike, horizon: int) -> Table | np.ndarray:
    """The covariance matrix of a system's forecast errors at each lead.

    Parameters
    ----------
    fit
        A fit of a model of several variables.
    horizon
        The last lead.

    Returns
    -------
    table or array
        `unique_id, lead, variable, other, covariance`; for arrays, (horizon, k, k) for each system.

    Examples
    --------
    >>> import jarima
    >>> from jarima import analysis, datasets
    >>> fit = jarima.fit(datasets.load("us_investment"), "var(2)", target=["y", "inventory_change"])
    >>> analysis.error_covariances(fit, 1)["covariance"].round(1).to_list()
    [5.8, 1.0, 1.0, 17.2]
    """
    fit = record_of(fit)
    groups, horizon, parts = systems.leaders(fit), _checked_steps("The horizon", horizon, 1), []
    steps = int(buckets.bucket(horizon, buckets.STEPS_AHEAD))
    for group in groups:
        future = np.zeros((steps, len(fit.layout.exog_names), len(group)))
        found = lanes.run(kernel(group.family, "covariances", steps), group.state, future)
        parts.append((group, {"covariance": found[:horizon]}))
    return as_result(
        fit.layout,
        systems.gather_members(fit.layout, parts),
        {"lead": np.arange(1, horizon + 1), **VARIABLE_PAIRS},
    )


@of_fit
def implied_transfer(fit: FitLike, lags: int = 20) -> Table | np.ndarray:
    """Each variable of a system as a filter of the others, plus noise.

    It is a transfer function model in the strict sense only if the variable does not feed back: see
    `granger_causality`, and Box, Jenkins and Reinsel, section 14.2.4.

    Parameters
    ----------
    fit
        A fit of a model of several variables.
    lags
        The last lag.

    Returns
    -------
    table or array
        `unique_id, lag, variable, other, weight`; for arrays, (lags + 1, k, k) for each system. Where `other`
        is the variable itself, the weights are the noise's psi weights.

    Examples
    --------
    >>> import jarima
    >>> from jarima import analysis, datasets
    >>> fit = jarima.fit(datasets.load("us_investment"), "var(2)", target=["y", "inventory_change"])
    >>> analysis.implied_transfer(fit, 0)["weight"].round(2).to_list()
    [1.0, 0.06, 0.17, 1.0]
    """
    fit = record_of(fit)
    lags = _checked_steps("lags", lags, 0)

    def derived(ar: np.ndarray, ma: np.ndarray, sigma: np.ndarray) -> np.ndarray:
        return algebra.transfer_weights(ar, ma, sigma, lags)

    found = _with_confidence_band(
        fit, "weight", derived, lambda scale: scale[:, None] / scale, None, (-np.inf, np.inf)
    )
    return as_result(fit.layout, found, {"lag": np.arange(lags + 1), **VARIABLE_PAIRS})


@of_fit
def implied_arima(fit: FitLike) -> Table | Columns:
    """The ARIMA model that each variable of a system follows on its own.

    Common factors are not cancelled, and an error-correction model's unit roots stay in the AR part.

    Parameters
    ----------
    fit
        A fit of a model of several variables.

    Returns
    -------
    table or dict of arrays
        `unique_id, variable, model, term, estimate`.

    Examples
    --------
    >>> import jarima
    >>> from jarima import analysis, datasets
    >>> fit = jarima.fit(datasets.load("us_investment"), "var(2)", target=["y", "inventory_change"])
    >>> analysis.implied_arima(fit)["model"][0]
    'arima(4,0,2)'
    """
    fit = record_of(fit)
    parts = []
    for group in systems.leaders(fit):
        family: Any = group.family
        orders = family.orders(group.settings)
        seasonal = f"(0,{family.D},0)[{family.season}]" * family.D
        for p in np.unique(orders):
            members = group.take(orders == p)
            ar, ma, variance = algebra.marginal_models(*differenced_model(members, p))
            variance = variance * members.state.scale[: family.k] ** 2
            values = np.concatenate([np.repeat(ar[:, None], family.k, 1), ma, variance[None]]).T
            terms = [f"{name}{j + 1}" for name, part in (("ar", ar), ("ma", ma)) for j in range(len(part))]
            lane, variable, term = np.indices(values.shape).reshape(3, -1)
            columns = {
                "model": Labels(variable, [f"arima({len(ar)},{d},{len(ma)}){seasonal}" for d in family.d]),
                "term": Labels(term, [*terms, "sigma2"]),
                "estimate": values.ravel(),
            }
            parts.append(TablePart(members.series[lane] + variable, columns))
    return long_table(fit.layout, parts)


def differenced_model(members: Members, p: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The standardised `ar, ma, sigma` of the differences, as estimated."""
    family: Any = members.family
    return members.state.inner[:p], matrices_of(members.state)[1][: family.lags[1]], members.state.sigma


def _with_confidence_band(
    fit: FitRecord,
    name: str,
    derived: DerivedQuantity,
    units: Callable[[np.ndarray], np.ndarray],
    level: float | None,
    bounds: tuple[float, float],
) -> BatchResults:
    groups, z = systems.leaders(fit), 0 if level is None else -ndtri(tail_probability(level))

    def work(members: Members, series: Series | None) -> Arrays:
        family: Any = members.family
        factor = units(members.state.scale[: family.k])
        value = derived(*matrices_of(members.state)) * factor
        if series is None:
            return {name: value}
        error = np.sqrt(family.variance_of(derived, members, series.transformed())) * factor
        lo, hi = (np.clip(value + side * z * error, *bounds) for side in (-1, 1))
        return {name: value, "std_error": error, "lo": lo, "hi": hi}

    if level is None:
        return systems.gather_members(fit.layout, [(group, work(group, None)) for group in groups])
    with devices.current().exact().active():
        return systems.gather_members(fit.layout, fits.map_blocks(fits.opened(fit), work, groups))


def _checked_steps(name: str, value: Any, lowest: int) -> int:
    return whole_number(name, value, lowest, limits.MAX_STATE)
