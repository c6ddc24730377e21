"""What a process or its dynamics become when they are read less often."""

from typing import overload

import numpy as np

from jarima.analysis.dynamics.process import Process
from jarima.control.batches import checked_noise, models_first, trimmed
from jarima.control.dynamics import Dynamics
from jarima.errors import InputError
from jarima.families.arima import roots
from jarima.families.arima.correlations import lagged_products
from jarima.families.arima.operators import monic, moving_average, over, times
from jarima.validation.checks import whole_number


@overload
def sampled(model: Process, interval: int) -> Process: ...


@overload
def sampled(model: Dynamics, interval: int) -> Dynamics: ...


def sampled(model: Process | Dynamics, interval: int) -> Process | Dynamics:
    """A process as it is read at a longer interval, or the dynamics of a setting that is held that long.

    Parameters
    ----------
    model
        The process, without a seasonal difference, or the dynamics.
    interval
        The steps between readings.

    Returns
    -------
    Process or Dynamics
        Of the same type as `model`.

    Examples
    --------
    >>> from jarima import analysis, control
    >>> noise = analysis.Process(ma=-0.6, d=1)
    >>> control.sampled(noise, 4).ma.round(2)
    array([-0.37])
    """
    interval = whole_number("interval", interval, 1, 10_000)
    return _dynamics(model, interval) if isinstance(model, Dynamics) else _process(model, interval)


def _process(model: Process, interval: int) -> Process:
    if checked_noise(model).D:
        raise InputError("A seasonal difference cannot be sampled. Fit the model to the sampled series.")
    ar, ma = _with_powered_roots(model._ar, model._ma, interval)
    for _ in range(model.d):
        ma = times(ma, np.ones((interval, 1)))
    ma, variance = moving_average(lagged_products(ma, len(ma) - 1)[::interval])
    ar, ma, sigma2 = (models_first(part, model._batch) for part in (-ar[1:], ma[1:], variance * model.sigma2))
    return Process(ar=ar, ma=ma, sigma2=sigma2, d=model.d, mean=model.mean)


def _dynamics(model: Dynamics, interval: int) -> Dynamics:
    inertia, weights = _with_powered_roots(model._denominator, model._full_numerator, interval)
    delay = -(-model.delay // interval)
    weights = trimmed(times(weights, np.ones((interval, 1)))[::interval][delay:])
    inertia, weights = (models_first(part, model._batch) for part in (-inertia[1:], weights / weights.sum(0)))
    return Dynamics(gain=model.gain, inertia=inertia, weights=weights, delay=delay)


def _with_powered_roots(
    denominator: np.ndarray, numerator: np.ndarray, interval: int
) -> tuple[np.ndarray, np.ndarray]:
    """The same ratio with a denominator in B^interval: that one's coefficients, and the numerator in B."""
    powered = np.eye(len(denominator), 1) * np.ones(denominator.shape[1], complex)
    for rate in roots.inverse_roots(denominator[1:]).T if len(denominator) > 1 else ():
        powered[1:] -= rate**interval * powered[:-1]
    seasonal_denominator = monic(powered.real[1:], interval)
    return powered.real, times(
        numerator, over(seasonal_denominator, denominator, len(seasonal_denominator) - len(denominator) + 1)
    )
