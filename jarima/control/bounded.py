"""Dead-band adjustment of an IMA(0,1,1) disturbance (Box and Jenkins 1963; Box and Kramer 1992).

Between adjustments the forecast is a random walk from zero. In units of its steps, all that matters is the
band's half width.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev

from jarima.analysis.dynamics.process import Process
from jarima.analysis.shared.options import finite_numbers
from jarima.control import batches
from jarima.control.batches import checked_noise, checked_non_negative
from jarima.control.controllers import Bounded
from jarima.control.exit_times import expected_exit
from jarima.data.tables.kinds import Values
from jarima.errors import InputError

WIDE_BAND = 6  # In a wider band the overshoot no longer changes, and both expectations are polynomials.
LONGEST_INTERVAL = 2**20


class BoundedScheme(NamedTuple):
    controller: Bounded
    adjustment_interval: Values  # the mean steps between adjustments
    output_variance: Values  # the mean squared deviation, over all steps whether read or not

    def cost(self, off_target: Any, adjustment: Any, sampling: Any = 0.0) -> Values:
        """The mean cost of a step, at the prices of `least_cost`."""
        off_target, adjustment, sampling = map(np.asarray, (off_target, adjustment, sampling))
        fixed = adjustment / self.adjustment_interval + sampling / self.controller.interval
        return fixed + off_target * self.output_variance


def bounded(noise: Process, limit: Any, *, gain: Any = 1.0, interval: Any = 1) -> BoundedScheme:
    """Dead-band adjustment: the scheme that leaves the process alone until its forecast is far off target.

    An adjustment is taken to have its full effect at the next step.

    Parameters
    ----------
    noise
        The disturbance, with d = 1 and one MA term.
    limit
        The forecast's distance from target at which the process is adjusted.
    gain
        The change of the output for a unit of adjustment.
    interval
        The steps between readings.

    Returns
    -------
    BoundedScheme
        The `controller`, the mean steps between adjustments as `adjustment_interval`, and the
        `output_variance`.

    Examples
    --------
    >>> from jarima import analysis, control
    >>> noise = analysis.Process(ma=-0.6, d=1)
    >>> print(control.bounded(noise, 1.0).adjustment_interval.round(1))
    9.8
    """
    limit, (gain, interval) = checked_non_negative("limit", limit), _checked(noise, gain, interval)
    batch = batches.batch_shape(noise._batch, limit.shape, gain.shape, interval.shape)
    return _scheme(noise, limit / np.sqrt(interval * _step_variance(noise)), gain, interval, batch)


def least_cost(
    noise: Process,
    *,
    off_target: Any,
    adjustment: Any,
    sampling: Any = 0.0,
    gain: Any = 1.0,
    interval: Any = None,
) -> BoundedScheme:
    """The `bounded` scheme with the cheapest limit and sampling interval.

    Parameters
    ----------
    noise
        The disturbance, with d = 1 and one MA term.
    off_target
        A step at a deviation e costs this times e².
    adjustment, sampling
        The prices of an adjustment and of a reading.
    gain
        The change of the output for a unit of adjustment.
    interval
        The steps between readings. By default the cheapest.

    Returns
    -------
    BoundedScheme
        The `controller`, its `adjustment_interval` and `output_variance`, and `cost` for the mean cost of a
        step.

    Examples
    --------
    >>> from jarima import analysis, control
    >>> noise = analysis.Process(ma=-0.6, d=1)
    >>> print(control.least_cost(noise, off_target=1, adjustment=30, sampling=2).controller.interval)
    6
    """
    named = {"off_target": off_target, "adjustment": adjustment, "sampling": sampling}
    prices = off_target, adjustment, sampling = [checked_non_negative(*price) for price in named.items()]
    if not off_target.all():
        raise InputError("If being off target costs nothing, the cheapest scheme is to do nothing.")
    gain, given = _checked(noise, gain, 1 if interval is None else interval)
    batch = batches.batch_shape(noise._batch, gain.shape, given.shape, *(price.shape for price in prices))

    def cheapest(steps: np.ndarray) -> BoundedScheme:
        ratio = adjustment / (off_target * _step_variance(noise) * steps * steps)
        return _scheme(noise, _cheapest_width(ratio), gain, steps, batch)

    if interval is not None:
        return cheapest(given)
    low, high = np.ones(batch, int), np.full(batch, LONGEST_INTERVAL)
    while (low < high).any():  # The cost falls with the interval, and then rises.
        middle = (low + high) // 2
        falls = (cheapest(middle + 1).cost(*prices) < cheapest(middle).cost(*prices)) & (low < high)
        low, high = np.where(falls, middle + 1, low), np.where(falls, high, middle)
    return cheapest(low)


def _checked(noise: Process, gain: Any, interval: Any) -> tuple[np.ndarray, np.ndarray]:
    if checked_noise(noise).d != 1 or noise.D or len(noise._ar) > 1 or len(noise._ma) > 2:
        raise InputError("Bounded adjustment is for IMA(0,1,1) noise, such as Process(ma=-0.8, d=1).")
    gains, intervals = finite_numbers("gain", gain), finite_numbers("interval", interval)
    if not gains.all():
        raise InputError("The gain cannot be zero.")
    if ((intervals < 1) | (intervals > LONGEST_INTERVAL) | (intervals % 1 > 0)).any():
        raise InputError(f"interval must be a whole number from 1 to {LONGEST_INTERVAL:,}; got {interval!r}.")
    return gains.reshape(np.shape(gain)), intervals.reshape(np.shape(interval)).astype(int)


def _step_variance(noise: Process) -> Any:
    """The variance of the forecast's change from one step to the next."""
    return noise.sigma2 * (1 + noise.ma.sum(-1)) ** 2


def _scheme(noise: Process, width: Any, gain: Any, interval: Any, batch: tuple[int, ...]) -> BoundedScheme:
    step = _step_variance(noise)
    walk_sd = np.sqrt(interval * step)
    sampled_sd = (walk_sd + np.sqrt(walk_sd**2 - 4 * noise.ma.sum(-1) * noise.sigma2)) / 2
    readings, squares = _cycle_expectations(width)
    variance = sampled_sd**2 + walk_sd**2 * squares / readings - (interval - 1) * step / 2
    numbers = walk_sd / sampled_sd, width * walk_sd, gain, interval, interval * readings, variance
    *controller, between, variance = (np.broadcast_to(values, batch).copy()[()] for values in numbers)
    return BoundedScheme(Bounded(*controller), between, variance)


@cache
def _cycle_curves() -> list[tuple[Chebyshev, Chebyshev]]:
    """Approximations, up to `WIDE_BAND` and beyond it, of the two `_cycle_expectations`."""
    near = WIDE_BAND * (1 - np.cos(np.linspace(0, np.pi, 40))) / 2
    far = WIDE_BAND * np.linspace(1, 4, 12)
    inner, outer = (
        np.transpose([expected_exit(-width, width) for width in widths]) for widths in (near, far)
    )
    return [(Chebyshev.fit(near, inner[k], 32), Chebyshev.fit(far, outer[k], 2 + 2 * k)) for k in range(2)]


def _cycle_expectations(width: Any, derivative: int = 0) -> list[np.ndarray]:
    """The expected readings between adjustments, and the expected sum of their squared forecasts."""
    return [
        np.where(
            width < WIDE_BAND,
            near.deriv(derivative)(np.minimum(width, WIDE_BAND)),
            far.deriv(derivative)(width),
        )
        for near, far in _cycle_curves()
    ]


@cache
def _optimal_widths() -> tuple[np.ndarray, np.ndarray]:
    """Pairs of logs: the ratio for which a width minimises (ratio + squares) / readings, and that width."""
    widths = np.geomspace(1e-3, 1e6, 5000)
    (readings, squares), (more_readings, more_squares) = (
        _cycle_expectations(widths),
        _cycle_expectations(widths, 1),
    )
    return np.log(readings * more_squares / more_readings - squares), np.log(widths)


def _cheapest_width(ratio: np.ndarray) -> np.ndarray:
    """In the narrowest bands, one adjusts whenever the squared forecast is worth more than the price."""
    with np.errstate(divide="ignore"):
        return np.minimum(np.exp(np.interp(np.log(ratio), *_optimal_widths())), np.sqrt(ratio))
