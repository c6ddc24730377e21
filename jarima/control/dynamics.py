"""How an input reaches the output."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from jarima.analysis.shared.options import finite_numbers
from jarima.control import batches
from jarima.errors import InputError
from jarima.families.arima import roots
from jarima.families.arima.operators import monic, over, times
from jarima.validation.checks import whole_number

LONGEST_DELAY = 200


@dataclass(frozen=True, eq=False, kw_only=True)
class Dynamics:
    """How an input reaches the output. As in `Process`, a leading axis makes a batch.

        (1 - inertia[0] B - ...) output = c (weights[0] + weights[1] B + ...) B^delay input

    Parameters
    ----------
    gain
        How far a unit step in the input moves the output in the end, which sets c.
    inertia
        The weights of the output's own past.
    weights
        Those of the input, in any units.
    delay
        1 more than the dead time, since an adjustment shows at the next reading at the earliest.

    Examples
    --------
    >>> from jarima import control
    >>> control.Dynamics(gain=2, inertia=0.5).response([1.0, 1.0, 1.0, 1.0])
    array([0.  , 1.  , 1.5 , 1.75])
    """

    gain: Any = 1.0
    inertia: Any = ()
    weights: Any = (1.0,)
    delay: int = 1

    def __post_init__(self) -> None:
        object.__setattr__(self, "gain", finite_numbers("gain", self.gain).reshape(np.shape(self.gain))[()])
        for name in ("inertia", "weights"):
            object.__setattr__(self, name, finite_numbers(name, getattr(self, name), 2))
        object.__setattr__(self, "delay", whole_number("delay", self.delay, 0, LONGEST_DELAY))
        if not (np.all(self.gain) and self.weights.sum(-1).all() and self.weights[..., 0].all()):
            raise InputError("The gain, the first weight and the sum of the weights cannot be zero.")
        if not roots.outside(self._denominator[1:]).all():
            raise InputError(f"With an inertia of {self.inertia.tolist()}, the output would never settle.")

    def response(self, inputs: Any) -> np.ndarray:
        """The output for some inputs, from rest.

        Parameters
        ----------
        inputs
            An array (..., time). A batch's models are its first axis.
        """
        values = finite_numbers("inputs", inputs, 3).T
        lanes = batches.batch_shape(values.shape[1:], self._batch)

        def flat(array: np.ndarray) -> np.ndarray:
            array = np.expand_dims(array, tuple(range(1, 2 + len(lanes) - array.ndim)))
            return (array + np.zeros(lanes)).reshape(len(array), -1)

        output = over(times(flat(self._full_numerator), flat(values)), flat(self._denominator), len(values))
        return output.reshape(len(values), *lanes).T

    @cached_property
    def _batch(self) -> tuple[int, ...]:
        return batches.batch_shape(np.shape(self.gain), self.inertia.shape[:-1], self.weights.shape[:-1])

    @cached_property
    def _denominator(self) -> np.ndarray:
        return batches.broadcast_lanes(monic(-np.atleast_2d(self.inertia).T), self._batch)

    @cached_property
    def _numerator(self) -> np.ndarray:
        """The numerator for a gain of 1, and without the delay."""
        weights = np.atleast_2d(self.weights).T
        return weights / weights.sum(0) * self._denominator.sum(0)

    @property
    def _full_numerator(self) -> np.ndarray:
        """The numerator with the gain and the delay."""
        return batches.delayed(self.gain * self._numerator, self.delay)


def checked_dynamics(dynamics: Any, least_delay: int = 1) -> Dynamics:
    """None stands for a gain of 1 that takes full effect at the next reading."""
    dynamics = Dynamics() if dynamics is None else dynamics
    if not isinstance(dynamics, Dynamics):
        raise InputError(f"Expected a control.Dynamics, such as Dynamics(gain=1.2); got {dynamics!r}.")
    if dynamics.delay < least_delay:
        raise InputError(
            "An adjustment cannot change the reading that it follows. Give a delay of 1 or more."
        )
    return dynamics
