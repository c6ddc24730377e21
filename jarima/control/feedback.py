"""Linear feedback that minimises the output's variance plus a penalty times the adjustments'."""

from __future__ import annotations

from itertools import product
from typing import Any, NamedTuple

import numpy as np

from jarima.analysis.dynamics.process import Process
from jarima.analysis.shared.options import finite_numbers
from jarima.control import batches
from jarima.control.batches import (
    DIFFERENCE,
    checked_noise,
    checked_non_negative,
    delayed,
    models_first,
    subtract,
    trimmed,
)
from jarima.control.controllers import Controller
from jarima.control.dynamics import Dynamics, checked_dynamics
from jarima.data.tables.kinds import Values
from jarima.errors import InputError
from jarima.families.arima import roots
from jarima.families.arima.correlations import lagged_products
from jarima.families.arima.operators import (
    autocovariances,
    monic,
    moving_average,
    over,
    resized,
    solved,
    times,
)

LOG_PENALTY_RANGE = (-28.0, 18.0)  # the logarithms that are searched, for a gain of 1
BISECTIONS = 40
COMPASS = np.array(list(product((0, -1, 1), repeat=2)), float).T
ROUNDING = 1e-8  # A factor divides a polynomial if it leaves a remainder below this share.


class Scheme(NamedTuple):
    """A variance is infinite if the loop is unstable, or that series is not stationary."""

    controller: Controller
    output_variance: Values
    adjustment_variance: Values
    penalty: Values


class PlantAndNoise(NamedTuple):
    """The noise is ar differences N = ma a, and the plant is inertia Y = weights B^delay X.

    The gain and the shocks' variance are 1. The polynomials are (powers, lanes).
    """

    ar: np.ndarray
    differences: np.ndarray
    ma: np.ndarray
    inertia: np.ndarray
    weights: np.ndarray
    delay: int


def minimum_variance(noise: Process, dynamics: Dynamics | None = None) -> Scheme:
    """Minimum mean square error control, which leaves the error of forecasting the noise `delay` steps on.

    If the dynamics have no stable inverse, that would need adjustments without bound. The scheme is then
    the best of the stable ones.

    Parameters
    ----------
    noise
        The disturbance.
    dynamics
        How an adjustment reaches the output. By default in full at the next reading, with a gain of 1.

    Returns
    -------
    Scheme
        The `controller`, its `output_variance` and `adjustment_variance`, and a `penalty` of 0.

    Examples
    --------
    >>> from jarima import analysis, control
    >>> noise = analysis.Process(ma=-0.6, d=1)
    >>> control.minimum_variance(noise).controller.errors.round(2)
    array([-0.4])
    """
    return constrained(noise, dynamics, penalty=0)


def constrained(
    noise: Process,
    dynamics: Dynamics | None = None,
    *,
    penalty: Any = None,
    output_variance: Any = None,
    adjustment_variance: Any = None,
) -> Scheme:
    """The scheme with the least output variance plus a penalty times the adjustment variance.

    Give one of the three keywords. Several values give a batch of schemes, which traces the trade-off.

    Parameters
    ----------
    noise
        The disturbance.
    dynamics
        How an adjustment reaches the output. By default in full at the next reading, with a gain of 1.
    penalty
        The price of the adjustments' variance.
    output_variance, adjustment_variance
        In place of the penalty, the variance to allow. If no scheme has it, the nearest is returned.

    Returns
    -------
    Scheme
        The `controller`, its `output_variance` and `adjustment_variance`, and the `penalty`.

    Examples
    --------
    >>> from jarima import analysis, control
    >>> noise = analysis.Process(ma=-0.6, d=1)
    >>> control.constrained(noise, penalty=[0, 1, 10]).adjustment_variance.round(3)
    array([0.16 , 0.072, 0.025])
    """
    asked = {
        "penalty": penalty,
        "output_variance": output_variance,
        "adjustment_variance": adjustment_variance,
    }
    if len(given := [(name, value) for name, value in asked.items() if value is not None]) != 1:
        raise InputError(f"Give exactly one of {', '.join(asked)}.")
    name, value = given[0][0], checked_non_negative(*given[0])
    noise, plant = checked_noise(noise), checked_dynamics(dynamics)
    batch = batches.batch_shape(noise._batch, plant._batch, value.shape)
    system, squared_gain = _plant_and_noise(noise, plant, batch), plant.gain**2
    if name != "penalty" or value.any():
        _require_steady_adjustments(noise)
    if name == "penalty":
        weight = batches.broadcast_lanes(value / squared_gain, batch)
    elif name == "output_variance":
        weight = _penalty_for(system, 0, value / noise.sigma2)
    else:
        weight = _penalty_for(system, 1, value * squared_gain / noise.sigma2)
    return _scheme(noise, plant, *_optimal(system, weight), weight * squared_gain, batch)


def best_pi(noise: Process, dynamics: Dynamics | None = None, *, penalty: Any = 0.0) -> Scheme:
    """The `constrained` scheme among proportional-integral controllers, which are often almost as good.

    Parameters
    ----------
    noise
        The disturbance.
    dynamics
        How an adjustment reaches the output. By default in full at the next reading, with a gain of 1.
    penalty
        The price of the adjustments' variance.

    Returns
    -------
    Scheme
        The `controller`, its `output_variance` and `adjustment_variance`, and the `penalty`.

    Examples
    --------
    >>> from jarima import analysis, control
    >>> noise = analysis.Process(ma=-0.6, d=1)
    >>> print(control.best_pi(noise).controller.gains().integral.round(2))
    -0.4
    """
    noise, plant, penalty = (
        checked_noise(noise),
        checked_dynamics(dynamics),
        checked_non_negative("penalty", penalty),
    )
    _require_steady_adjustments(noise)
    batch = batches.batch_shape(noise._batch, plant._batch, penalty.shape)
    weight = batches.broadcast_lanes(penalty / plant.gain**2, batch)
    lanes, system = len(weight), _plant_and_noise(noise, plant, batch)
    copies = PlantAndNoise._make([*(np.tile(poly, COMPASS.shape[1]) for poly in system[:-1]), plant.delay])

    def errors(point: np.ndarray) -> np.ndarray:
        """The weights of the errors, from the log of the integral gain and from the proportional gain."""
        return np.array([-np.exp(np.maximum(point[0], -12)) - point[1], point[1]])

    # A compass search needs no derivative, and steps round the unstable controllers.
    point = np.array([np.log(0.05 * system.inertia.sum(0) / plant.delay), np.zeros(lanes)])
    step_size = np.full(lanes, 0.5)
    for _ in range(1000):
        trials = point[:, None] + COMPASS[:, :, None] * step_size * (step_size > 1e-6)
        output, change = _variances(copies, errors(trials).reshape(2, -1), np.ones((1, 1))).reshape(
            2, -1, lanes
        )
        best = np.where(np.isinf(output), np.inf, output + weight * np.nan_to_num(change, posinf=0)).argmin(0)
        point, step_size = trials[:, best, np.arange(lanes)], step_size * np.where(best, 1.5, 0.5)
        if (step_size <= 1e-6).all():
            break
    return _scheme(noise, plant, errors(point), np.ones((1, lanes)), penalty, batch)


def variances(
    controller: Controller, noise: Process, dynamics: Dynamics | None = None
) -> tuple[Values, Values]:
    """The exact variances under any linear feedback.

    Parameters
    ----------
    controller
        The feedback. Its inputs are left out.
    noise
        The disturbance.
    dynamics
        How an adjustment reaches the output. By default in full at the next reading, with a gain of 1.

    Returns
    -------
    tuple
        The variances of the output and of the adjustments, which are infinite if the loop does not hold.

    Examples
    --------
    >>> import numpy as np
    >>> from jarima import analysis, control
    >>> noise = analysis.Process(ma=-0.6, d=1)
    >>> np.round(control.variances(control.Controller([-0.4]), noise), 2)
    array([1.  , 0.16])
    """
    noise, plant = checked_noise(noise), checked_dynamics(dynamics)
    errors, past, controller_batch = controller_polynomials(controller)
    batch = batches.batch_shape(noise._batch, plant._batch, controller_batch)
    errors, past = (batches.broadcast_lanes(poly, batch) for poly in (errors * plant.gain, past))
    return _scheme(noise, plant, errors, past, 0, batch)[1:3]


def controller_polynomials(controller: Any) -> tuple[np.ndarray, np.ndarray, tuple[int, ...]]:
    """The polynomials `errors, past` in past(B) x = errors(B) e, and the shape of the batch."""
    if not isinstance(controller, Controller):
        raise InputError(f"Expected a Controller, as in scheme.controller; got {type(controller).__name__}.")
    errors, past = (finite_numbers(name, getattr(controller, name), 2) for name in ("errors", "adjustments"))
    batch = batches.batch_shape(errors.shape[:-1], past.shape[:-1])
    return np.atleast_2d(errors).T, monic(-np.atleast_2d(past).T), batch


def _require_steady_adjustments(noise: Process) -> None:
    if noise.d > 1 or noise.D:
        raise InputError(
            "With two differences or a seasonal one, the adjustments have no finite variance to trade. "
            "Use minimum_variance."
        )


def _plant_and_noise(noise: Process, plant: Dynamics, batch: tuple[int, ...]) -> PlantAndNoise:
    parts = noise._ar, noise._differences, noise._ma, plant._denominator, plant._numerator
    ar, differences, ma, inertia, weights = (batches.broadcast_lanes(poly, batch) for poly in parts)
    return PlantAndNoise(ar, differences, ma, inertia, weights, plant.delay)


def _scheme(
    noise: Process,
    plant: Dynamics,
    errors: np.ndarray,
    past: np.ndarray,
    penalty: Any,
    batch: tuple[int, ...],
) -> Scheme:
    output, change = noise.sigma2 * _variances(_plant_and_noise(noise, plant, batch), errors, past)
    controller = Controller(
        models_first(trimmed(errors) / plant.gain, batch), models_first(0 - trimmed(past)[1:], batch)
    )
    by_lane = output, change / plant.gain**2, batches.broadcast_lanes(penalty, batch)
    return Scheme(controller, *(models_first(values, batch) for values in by_lane))


def _optimal(system: PlantAndNoise, penalty: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Wiener's solution, as `errors, past`. With F = 1 / B:

    Let moved = inertia (1 - B), and P(B) P(F) = weights(B) weights(F) + penalty moved(B) moved(F).
    M / operator is the part of weights(F) F^delay ma / (P(F) operator) that has no power of F. Then
    x = -moved M / (ma P - weights B^delay M) e.
    """
    _, _, ma, inertia, weights, delay = system
    operator, moved = times(system.differences, system.ar), times(DIFFERENCE, inertia)
    degree = max(len(weights), len(moved)) - 1
    factor, _ = moving_average(lagged_products(weights, degree) + penalty * lagged_products(moved, degree))
    factor *= weights.sum(0) / factor.sum(0)  # This is exact at B = 1, where the penalty has no part.

    # weights(F) F^delay ma = P(F) M + operator Z(F), from the power `ahead` of F to the power `behind` of B.
    ahead, behind = max(degree, len(weights) - 1 + delay), max(len(operator) - 2, len(ma) - 1 - delay, 0)

    def placed(poly: np.ndarray, lowest: int) -> np.ndarray:
        return resized(delayed(poly, ahead + lowest), ahead + behind + 1)

    columns = [placed(factor[::-1], j - degree) for j in range(behind + 1)]
    columns += [placed(operator, -j - 1) for j in range(ahead)]
    right = placed(times(weights[::-1], ma), 1 - len(weights) - delay)
    forecast = solved(np.stack(columns, 1), right)[: behind + 1]

    past = subtract(times(ma, factor), delayed(times(weights, forecast), delay))
    if len(system.differences) > 1:  # Then 1 - B divides `past`, and cancels.
        past, moved = over(past, DIFFERENCE)[:-1], inertia
    return -times(moved, forecast) / past[0], past / past[0]


def _penalty_for(system: PlantAndNoise, which: int, wanted: np.ndarray) -> np.ndarray:
    """Find the penalty by bisection: the output's variance rises with it, and the adjustments' falls."""
    low, high = (np.full(system.ma.shape[1], end) for end in LOG_PENALTY_RANGE)
    unit = system.weights.sum(0) ** 2
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        variance = _variances(system, *_optimal(system, unit * np.exp(middle)))
        more = ((variance[which] > wanted) if which else (variance[which] < wanted)) & np.isfinite(
            variance[0]
        )
        low, high = np.where(more, middle, low), np.where(more, high, middle)
    return np.where(low > LOG_PENALTY_RANGE[0], unit * np.exp(low), 0)


def _variances(system: PlantAndNoise, errors: np.ndarray, past: np.ndarray) -> np.ndarray:
    """The variances of the output and of the adjustments, as (2, lanes)."""
    # The setting X obeys denominator X = numerator e. Without integral action, the difference cancels.
    integral = abs(errors.sum(0)) > ROUNDING * abs(errors).sum(0)
    numerator = np.where(integral, errors, over(errors, DIFFERENCE))
    denominator = np.where(integral, times(DIFFERENCE, past), resized(past, len(past) + 1))
    loop = subtract(
        times(system.inertia, denominator), delayed(times(system.weights, numerator), system.delay)
    )
    stable, result, unit_roots = roots.outside(loop[1:]), [], len(system.differences) - 1
    for poly in (denominator, times(DIFFERENCE, numerator)):
        quotient = over(poly, system.differences, max(len(poly), unit_roots + 1))
        quotient, remainder = np.split(quotient, [len(quotient) - unit_roots])
        stationary = abs(remainder).sum(0) <= ROUNDING * abs(poly).sum(0)
        with np.errstate(all="ignore"):
            variance = autocovariances(
                times(system.ar, loop), times(system.ma, times(system.inertia, quotient)), 0
            )
        result.append(np.where(stable & stationary & (variance[0] >= 0), variance[0], np.inf))
    return np.array(result)
