"""What a fitted system implies. All of it is on the scale of the model's transform."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import ndtri

from jarima import limits
from jarima.analysis.shared import fits
from jarima.analysis.shared.batch import Arrays
from jarima.analysis.shared.long_tables import TablePart, long_table
from jarima.analysis.shared.options import tail_probability
from jarima.analysis.vector import algebra, systems
from jarima.analysis.vector.systems import VARIABLE_PAIRS, as_result
from jarima.checks import switch, whole_number
from jarima.data.tables.layout import Labels
from jarima.engine import buckets, devices, lanes
from jarima.families.vector.family import DerivedQuantity, matrices_of
from jarima.fitting.record import FitLike, FitRecord, record_of
from jarima.protocol.estimation import kernel
from jarima.protocol.members import Members
from jarima.protocol.series import Series


def impulse_responses(
    fit: FitLike,
    lags: int = 20,
    *,
    orthogonal: bool = True,
    cumulative: bool = False,
    level: float | None = 95,
) -> Any:
    """`lag, variable, other, response, std_error, lo, hi`: of `variable`, in levels, to a shock in `other`.

    `orthogonal` shocks have one standard deviation, and move only their own and later variables at once.
    Otherwise they have one unit, which gives the psi weights. The band is by the delta method.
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


def variance_decomposition(fit: FitLike, horizon: int = 20, *, level: float | None = 95) -> Any:
    """`lead, variable, other, share, std_error, lo, hi` of the error variance, by orthogonal shock."""
    fit = record_of(fit)
    horizon = _checked_steps("The horizon", horizon, 1)

    def derived(ar: np.ndarray, ma: np.ndarray, sigma: np.ndarray) -> np.ndarray:
        parts = (algebra.orthogonal_responses(ar, ma, sigma, horizon - 1) ** 2).cumsum(0)
        return parts / parts.sum(2, keepdims=True)

    found = _with_confidence_band(fit, "share", derived, lambda scale: np.ones(1), level, (0, 1))
    return as_result(fit.layout, found, {"lead": np.arange(1, horizon + 1), **VARIABLE_PAIRS})


def error_covariances(fit: FitLike, horizon: int) -> Any:
    """`lead, variable, other, covariance` of the forecast errors; for arrays (systems, horizon, k, k)."""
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


def implied_transfer(fit: FitLike, lags: int = 20) -> Any:
    """`lag, variable, other, weight`: each variable as a filter of the others, plus noise.

    Where `other` is the variable itself, the weights are the noise's psi weights. It is a transfer function
    model in the strict sense only if the variable does not feed back: see `granger_causality`, and Box,
    Jenkins and Reinsel, section 14.2.4.
    """
    fit = record_of(fit)
    lags = _checked_steps("lags", lags, 0)

    def derived(ar: np.ndarray, ma: np.ndarray, sigma: np.ndarray) -> np.ndarray:
        return algebra.transfer_weights(ar, ma, sigma, lags)

    found = _with_confidence_band(
        fit, "weight", derived, lambda scale: scale[:, None] / scale, None, (-np.inf, np.inf)
    )
    return as_result(fit.layout, found, {"lag": np.arange(lags + 1), **VARIABLE_PAIRS})


def implied_arima(fit: FitLike) -> Any:
    """`unique_id, variable, model, term, estimate`: the ARIMA model of each variable on its own.

    Common factors are not cancelled, and an error-correction model's unit roots stay in the AR part.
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
            variance = variance * members.state["scale"][: family.k] ** 2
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
    return members.state["inner"][:p], matrices_of(members.state)[1][: family.lags[1]], members.state["sigma"]


def _with_confidence_band(
    fit: FitRecord,
    name: str,
    derived: DerivedQuantity,
    units: Callable[[np.ndarray], np.ndarray],
    level: float | None,
    bounds: tuple[float, float],
) -> systems.Found:
    groups, z = systems.leaders(fit), 0 if level is None else -ndtri(tail_probability(level))

    def work(members: Members, series: Series | None) -> Arrays:
        family: Any = members.family
        factor = units(members.state["scale"][: family.k])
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
