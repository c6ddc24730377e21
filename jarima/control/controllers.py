"""Rules that turn readings into adjustments. They are JAX pytrees, so optax can tune their numbers.

A leading axis makes a batch. What a controller remembers between steps has its lanes first.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jarima.data.tables.kinds import Values
from jarima.errors import InputError


class Gains(NamedTuple):
    """setting = proportional e[t] + integral (e[1] + ... + e[t]) + derivative (e[t] - e[t - 1])."""

    proportional: Values
    integral: Values
    derivative: Values


class Controller(NamedTuple):
    """A linear rule for the change x of the setting, from deviations e and measured inputs u.

        x[t] = errors[0] e[t] + errors[1] e[t - 1] + ... + adjustments[0] x[t - 1] + ...
               + inputs[j][0] u[j][t] + inputs[j][1] u[j][t - 1] + ... for each input j

    It is a JAX pytree, so optax can tune its numbers. A leading axis makes a batch.

    Parameters
    ----------
    errors
        The weights of the deviations from target.
    adjustments
        The weights of the earlier changes.
    inputs
        The weights of each input.

    Examples
    --------
    >>> from jarima import control
    >>> control.manual_chart(control.Controller([-0.5]), [2.0, 1.0]).adjustment
    array([-1. , -0.5])
    """

    errors: Any
    adjustments: Any = ()
    inputs: Any = ()

    @staticmethod
    def pid(proportional: Any = 0.0, integral: Any = 0.0, derivative: Any = 0.0) -> "Controller":
        """The controller with three gains, which are usually negative if the process's is positive.

        Parameters
        ----------
        proportional, integral, derivative
            The setting's weights on the deviation, on the sum of the deviations, and on their last change.
        """
        terms = proportional + integral + derivative, -proportional - 2 * derivative, derivative
        xp = jnp if isinstance(terms[0], Array) else np
        return Controller(xp.stack(xp.broadcast_arrays(*terms), -1))

    def gains(self) -> Gains:
        """The three gains of a controller that has the form of a PID one."""
        errors = np.atleast_1d(np.asarray(self.errors, float))
        if errors[..., 3:].any() or np.any(self.adjustments) or any(map(np.any, self.inputs)):
            raise InputError(
                "This is no PID controller: it uses past adjustments, inputs or over three errors. "
                "control.best_pi finds a simple one."
            )
        return Gains(-errors[..., 1:2].sum(-1) - 2 * (last := errors[..., 2:3].sum(-1)), errors.sum(-1), last)

    def _weights(self) -> list[Array]:
        """`errors`, `adjustments` and each of `inputs`, as arrays."""
        return [jnp.atleast_1d(jnp.asarray(w, float)) for w in (self.errors, self.adjustments, *self.inputs)]

    def _shapes(self) -> list[tuple[int, ...]]:
        return [w.shape[:-1] for w in self._weights()]

    def _start(self, zero: Array) -> Any:
        return [zero[..., None] + jnp.zeros(w.shape[-1], zero.dtype) for w in self._weights()]

    def _step(self, memory: Any, error: Array, inputs: list[Array]) -> tuple[Any, Array]:
        """A missing reading counts as one on target."""
        errors, *measured = map(push, memory[:1] + memory[2:], [jnp.nan_to_num(error), *inputs])
        windows = errors, memory[1], *measured
        change: Any = sum((w * window).sum(-1) for w, window in zip(self._weights(), windows, strict=True))
        return [errors, push(memory[1], change), *measured], change


class Bounded(NamedTuple):
    """A dead-band rule: the setting is changed only when the forecast of the deviation is beyond a limit.

    Parameters
    ----------
    weight
        That with which a reading enters the forecast.
    limit
        Beyond it, the setting is changed by -forecast / gain.
    gain
        The change of the output for a unit of adjustment.
    interval
        The steps between readings.

    Examples
    --------
    >>> from jarima import control
    >>> control.manual_chart(control.Bounded(weight=0.5, limit=1.0), [1.0, 2.0]).adjustment
    array([ 0.  , -1.25])
    """

    weight: Any
    limit: Any
    gain: Any = 1.0
    interval: Any = 1

    def _shapes(self) -> list[tuple[int, ...]]:
        return [jnp.asarray(value).shape for value in self]

    def _start(self, zero: Array) -> Any:
        """The first memory: the forecast before any adjustment, and the steps taken."""
        return zero, jnp.zeros((), int)

    def _step(self, memory: Any, error: Array, inputs: list[Array]) -> tuple[Any, Array]:
        (forecast, steps), (weight, limit, gain, interval) = memory, map(jnp.asarray, self)
        forecast = jnp.where(abs(forecast) > limit, 0, forecast)
        read = ((steps + 1) % interval == 0) & ~jnp.isnan(error)
        forecast += weight * jnp.where(read, error - forecast, 0)
        return (forecast, steps + 1), jnp.where(abs(forecast) > limit, -forecast / gain, 0)


def push(window: Array, newest: Any) -> Array:
    """The window with the newest value first, and without its oldest."""
    first = jnp.broadcast_to(newest, window.shape[:-1])[..., None]
    return jnp.concatenate([first, window], -1)[..., :-1]
