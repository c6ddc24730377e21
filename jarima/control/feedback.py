"""Linear feedback that minimises the output's variance plus a penalty times the adjustments'."""

from itertools import product
from typing import Any, NamedTuple

import numpy as np

from jarima.analysis.dynamics.process import Process
from jarima.analysis.shared.options import finite_numbers
from jarima.control import batches
from jarima.control.batches import DIFFERENCE, at_least_zero, checked_noise, delayed, less, shown, trimmed
from jarima.control.controllers import Controller
from jarima.control.dynamics import Dynamics, checked_dynamics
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

PENALTIES = (-28.0, 18.0)  # the logarithms that are searched, for a gain of 1
HALVINGS = 40
COMPASS = np.array(list(product((0, -1, 1), repeat=2)), float).T
ROUNDING = 1e-8  # of a polynomial's coefficients: a smaller remainder means that a factor divides it


class Scheme(NamedTuple):
    """A variance is infinite if the loop is unstable, or that series is not stationary."""

    controller: Controller
    output_variance: Any
    adjustment_variance: Any
    penalty: Any


class System(NamedTuple):
    """ar differences N = ma a, and inertia Y = weights B^delay X, for a gain and a shock variance of 1."""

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
    """The scheme with the least output variance plus `penalty` times the adjustment variance.

    In place of the penalty, give the variance to allow in one of the two; if no scheme has it, the nearest
    is returned. Several values give a batch of schemes, which traces the trade-off.
    """
    asked = {
        "penalty": penalty,
        "output_variance": output_variance,
        "adjustment_variance": adjustment_variance,
    }
    if len(given := [(name, value) for name, value in asked.items() if value is not None]) != 1:
        raise InputError(f"Give exactly one of {', '.join(asked)}.")
    name, value = given[0][0], at_least_zero(*given[0])
    noise, plant = checked_noise(noise), checked_dynamics(dynamics)
    batch = batches.common(noise._batch, plant._batch, value.shape)
    system, squared_gain = _system(noise, plant, batch), plant.gain**2
    if name != "penalty" or value.any():
        _require_steady_adjustments(noise)
    if name == "penalty":
        weight = batches.widened(value / squared_gain, batch)
    elif name == "output_variance":
        weight = _penalty_for(system, 0, value / noise.sigma2)
    else:
        weight = _penalty_for(system, 1, value * squared_gain / noise.sigma2)
    return _scheme(noise, plant, *_optimal(system, weight), weight * squared_gain, batch)


def best_pi(noise: Process, dynamics: Dynamics | None = None, *, penalty: Any = 0.0) -> Scheme:
    """As `constrained`, among proportional-integral controllers, which are often almost as good."""
    noise, plant, penalty = (
        checked_noise(noise),
        checked_dynamics(dynamics),
        at_least_zero("penalty", penalty),
    )
    _require_steady_adjustments(noise)
    batch = batches.common(noise._batch, plant._batch, penalty.shape)
    weight = batches.widened(penalty / plant.gain**2, batch)
    lanes, system = len(weight), _system(noise, plant, batch)
    copies = System._make([*(np.tile(poly, COMPASS.shape[1]) for poly in system[:-1]), plant.delay])

    def errors(point: np.ndarray) -> np.ndarray:
        """From the logarithm of the integral gain, and the proportional gain."""
        return np.array([-np.exp(np.maximum(point[0], -12)) - point[1], point[1]])

    # A search by compass needs no derivative, and steps round the unstable controllers.
    point = np.array([np.log(0.05 * system.inertia.sum(0) / plant.delay), np.zeros(lanes)])
    reach = np.full(lanes, 0.5)
    for _ in range(1000):
        trials = point[:, None] + COMPASS[:, :, None] * reach * (reach > 1e-6)
        output, change = _variances(copies, errors(trials).reshape(2, -1), np.ones((1, 1))).reshape(
            2, -1, lanes
        )
        best = np.where(np.isinf(output), np.inf, output + weight * np.nan_to_num(change, posinf=0)).argmin(0)
        point, reach = trials[:, best, np.arange(lanes)], reach * np.where(best, 1.5, 0.5)
        if (reach <= 1e-6).all():
            break
    return _scheme(noise, plant, errors(point), np.ones((1, lanes)), penalty, batch)


def variances(controller: Controller, noise: Process, dynamics: Dynamics | None = None) -> tuple[Any, Any]:
    """Of the output and of the adjustments, exactly, under any feedback. Inputs are left out."""
    noise, plant = checked_noise(noise), checked_dynamics(dynamics)
    errors, past, own = polynomials(controller)
    batch = batches.common(noise._batch, plant._batch, own)
    errors, past = (batches.widened(poly, batch) for poly in (errors * plant.gain, past))
    return _scheme(noise, plant, errors, past, 0, batch)[1:3]


def polynomials(controller: Any) -> tuple[np.ndarray, np.ndarray, tuple[int, ...]]:
    """past(B) x = errors(B) e as `errors, past`, and the shape of the batch."""
    if not isinstance(controller, Controller):
        raise InputError(f"Expected a Controller, as in scheme.controller; got {type(controller).__name__}.")
    errors, past = (finite_numbers(name, getattr(controller, name), 2) for name in ("errors", "adjustments"))
    batch = batches.common(errors.shape[:-1], past.shape[:-1])
    return np.atleast_2d(errors).T, monic(-np.atleast_2d(past).T), batch


def _require_steady_adjustments(noise: Process) -> None:
    if noise.d > 1 or noise.D:
        raise InputError(
            "With two differences or a seasonal one, the adjustments have no finite variance to trade. "
            "Use minimum_variance."
        )


def _system(noise: Process, plant: Dynamics, batch: tuple[int, ...]) -> System:
    parts = noise._ar, noise._differences, noise._ma, plant._denominator, plant._numerator
    ar, differences, ma, inertia, weights = (batches.widened(poly, batch) for poly in parts)
    return System(ar, differences, ma, inertia, weights, plant.delay)


def _scheme(
    noise: Process,
    plant: Dynamics,
    errors: np.ndarray,
    past: np.ndarray,
    penalty: Any,
    batch: tuple[int, ...],
) -> Scheme:
    output, change = noise.sigma2 * _variances(_system(noise, plant, batch), errors, past)
    controller = Controller(shown(trimmed(errors) / plant.gain, batch), shown(0 - trimmed(past)[1:], batch))
    by_lane = output, change / plant.gain**2, batches.widened(penalty, batch)
    return Scheme(controller, *(shown(values, batch) for values in by_lane))


def _optimal(system: System, penalty: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Wiener's solution, as `errors, past`. With F = 1 / B:

    Let moved = inertia (1 - B), and P(B) P(F) = weights(B) weights(F) + penalty moved(B) moved(F).
    M / operator is the part of weights(F) F^delay ma / (P(F) operator) that has no power of F. Then
    x = -moved M / (ma P - weights B^delay M) e.
    """
    _, _, ma, inertia, weights, delay = system
    operator, moved = times(system.differences, system.ar), times(DIFFERENCE, inertia)
    degree = max(len(weights), len(moved)) - 1
    factor, _ = moving_average(lagged_products(weights, degree) + penalty * lagged_products(moved, degree))
    factor *= weights.sum(0) / factor.sum(0)  # exact at B = 1, where the penalty has no part

    # weights(F) F^delay ma = P(F) M + operator Z(F), from the power `ahead` of F to the power `behind` of B.
    ahead, behind = max(degree, len(weights) - 1 + delay), max(len(operator) - 2, len(ma) - 1 - delay, 0)

    def placed(poly: np.ndarray, lowest: int) -> np.ndarray:
        return resized(delayed(poly, ahead + lowest), ahead + behind + 1)

    columns = [placed(factor[::-1], j - degree) for j in range(behind + 1)]
    columns += [placed(operator, -j - 1) for j in range(ahead)]
    right = placed(times(weights[::-1], ma), 1 - len(weights) - delay)
    forecast = solved(np.stack(columns, 1), right)[: behind + 1]

    past = less(times(ma, factor), delayed(times(weights, forecast), delay))
    if len(system.differences) > 1:  # then 1 - B divides `past`, and cancels
        past, moved = over(past, DIFFERENCE)[:-1], inertia
    return -times(moved, forecast) / past[0], past / past[0]


def _penalty_for(system: System, which: int, wanted: np.ndarray) -> np.ndarray:
    """By bisection: the output's variance rises with the penalty, and the adjustments' falls."""
    low, high = (np.full(system.ma.shape[1], end) for end in PENALTIES)
    unit = system.weights.sum(0) ** 2
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        found = _variances(system, *_optimal(system, unit * np.exp(middle)))
        more = ((found[which] > wanted) if which else (found[which] < wanted)) & np.isfinite(found[0])
        low, high = np.where(more, middle, low), np.where(more, high, middle)
    return np.where(low > PENALTIES[0], unit * np.exp(low), 0)


def _variances(system: System, errors: np.ndarray, past: np.ndarray) -> np.ndarray:
    """(2, lanes) of the output and of the adjustments."""
    # below X = above e for the setting X. Without integral action, the difference cancels.
    integral = abs(errors.sum(0)) > ROUNDING * abs(errors).sum(0)
    above = np.where(integral, errors, over(errors, DIFFERENCE))
    below = np.where(integral, times(DIFFERENCE, past), resized(past, len(past) + 1))
    loop = less(times(system.inertia, below), delayed(times(system.weights, above), system.delay))
    stable, result, unit_roots = roots.outside(loop[1:]), [], len(system.differences) - 1
    for poly in (below, times(DIFFERENCE, above)):
        quotient = over(poly, system.differences, max(len(poly), unit_roots + 1))
        quotient, remainder = np.split(quotient, [len(quotient) - unit_roots])
        stationary = abs(remainder).sum(0) <= ROUNDING * abs(poly).sum(0)
        with np.errstate(all="ignore"):
            found = autocovariances(
                times(system.ar, loop), times(system.ma, times(system.inertia, quotient)), 0
            )
        result.append(np.where(stable & stationary & (found[0] >= 0), found[0], np.inf))
    return np.array(result)
