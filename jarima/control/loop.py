"""Running a controller: in a simulated loop, or on readings that were taken."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jarima.analysis.shared.options import number_between
from jarima.control import batches
from jarima.control.controllers import Bounded, Controller, push
from jarima.control.dynamics import Dynamics, checked_dynamics
from jarima.errors import InputError


class Loop(NamedTuple):
    """The paths of a process under control. Each is (..., time)."""

    error: np.ndarray | Array  # the deviation from target
    adjustment: np.ndarray | Array  # made just after that reading
    setting: np.ndarray | Array  # the sum of the adjustments so far


class _ClosedLoopState(NamedTuple):
    memory: Any  # the controller's own
    setting: Array  # (lanes,)
    settings: Array  # (lanes, lags) the past settings with their dither, the latest first
    effects: Array  # (lanes, lags) their past effects on the output


class ManualChart(NamedTuple):
    """The operator plots `projected`, and reads the adjustment off a second axis about the target."""

    reading: np.ndarray
    projected: np.ndarray  # under PI control, along the last two readings; under bounded, the forecast
    adjustment: np.ndarray
    target: np.ndarray
    scale: np.ndarray  # the adjustment for each unit that `projected` is off target
    limit: np.ndarray  # the deviation within which nothing is done


def closed_loop(
    controller: Controller | Bounded,
    disturbance: Any,
    dynamics: Dynamics | None = None,
    *,
    inputs: Sequence[Any] = (),
    dither: Any = None,
) -> Loop:
    """Simulates a process under control, from rest.

    JAX can compile it, and differentiate it by the controller and the series. It then keeps the caller's
    precision; otherwise it gives NumPy arrays of float64.

    Parameters
    ----------
    controller
        The rule. A batch of rules or of dynamics lies along the disturbance's first axis.
    disturbance
        The deviation without control, (..., time).
    dynamics
        How an adjustment reaches the output. By default in full at the next reading, with a gain of 1.
    inputs
        What a feedforward controller measures. Their effects belong in the disturbance.
    dither
        A series that is added to the setting.

    Returns
    -------
    Loop
        The `error`, `adjustment` and `setting` at each step.

    Examples
    --------
    >>> from jarima import control
    >>> control.closed_loop(control.Controller([-0.5]), [1.0, 1.0, 1.0]).error
    array([1.  , 0.5 , 0.25])
    """
    plant = checked_dynamics(dynamics)
    measured, disturbance = _checked_inputs(controller, inputs), _numbers("The disturbance", disturbance)
    dither = None if dither is None else _numbers("dither", dither)
    setting_weights, effect_weights = (
        batches.models_first(p[1:], plant._batch) for p in (plant._full_numerator, -plant._denominator)
    )
    return _call(_run_closed_loop, controller, setting_weights, effect_weights, disturbance, dither, measured)


def manual_chart(
    controller: Controller | Bounded,
    readings: Any,
    target: Any = 0.0,
    *,
    inputs: Sequence[Any] = (),
    rounding: float | None = None,
) -> ManualChart:
    """What an operator should do after each reading.

    Parameters
    ----------
    controller
        The rule.
    readings
        Of the process as it was adjusted, (..., time).
    target
        The value to hold.
    inputs
        What a feedforward controller measures.
    rounding
        Adjustments are whole multiples of this.

    Returns
    -------
    ManualChart
        The `reading`, the `projected` value to plot and the `adjustment` at each step; and the chart's
        `target`, `scale` and `limit`.

    Examples
    --------
    >>> from jarima import control
    >>> control.manual_chart(control.Controller([-0.4]), [12.0, 13.0], target=10, rounding=1).adjustment
    array([-1., -1.])
    """
    measured = _checked_inputs(controller, inputs)
    readings, target = _numbers("readings", readings), _numbers("target", target, 0)
    batches.batch_shape(readings.T.shape[1:], target.shape)
    errors = readings - np.expand_dims(target, tuple(range(target.ndim, max(readings.ndim, target.ndim + 1))))
    memory, change = _call(_run_open_loop, controller, errors, measured)
    if isinstance(controller, Bounded):
        scale, limit, off = -1 / np.asarray(controller.gain, float), controller.limit, memory[0]
    else:
        scale, limit = np.atleast_1d(controller.errors).sum(-1), 0.0
        off = change / np.where(scale == 0, np.nan, scale)
    if rounding is not None:
        change = np.round(change / number_between("rounding", rounding, 0, 1e300)) * rounding
    return ManualChart(readings, (off + target).T, change.T, target, scale, np.asarray(limit))


@jax.jit
def _run_closed_loop(
    controller: Any, setting_weights: Array, effect_weights: Array, disturbance: Any, dither: Any, inputs: Any
) -> Loop:
    series = [disturbance, jnp.zeros(disturbance.shape[-1]) if dither is None else dither, *inputs]
    zero, series = _time_first(series, *controller._shapes(), setting_weights.shape[:-1])

    def step(carry: _ClosedLoopState, row: list[Array]) -> tuple[_ClosedLoopState, Loop]:
        (memory, setting, settings, effects), (noise, dither_now, *measured) = carry, row
        effect = (setting_weights * settings).sum(-1) + (effect_weights * effects).sum(-1)
        memory, change = controller._step(memory, noise + effect, measured)
        setting += change
        carry = _ClosedLoopState(memory, setting, push(settings, setting + dither_now), push(effects, effect))
        return carry, Loop(noise + effect, change, setting)

    windows = (
        zero[..., None] + jnp.zeros(weights.shape[-1], zero.dtype)
        for weights in (setting_weights, effect_weights)
    )
    start = _ClosedLoopState(controller._start(zero), zero, *windows)
    return jax.tree.map(jnp.transpose, lax.scan(step, start, series)[1])


@jax.jit
def _run_open_loop(controller: Any, errors: Any, inputs: Any) -> Any:
    """The memory and the adjustment at each step, with time first."""
    zero, series = _time_first([errors, *inputs], *controller._shapes())

    def step(memory: Any, row: list[Array]) -> Any:
        memory, change = controller._step(memory, row[0], row[1:])
        return memory, (memory, change)

    return lax.scan(step, controller._start(zero), series)[1]


def _time_first(series: list[Array], *shapes: tuple[int, ...]) -> tuple[Array, list[Array]]:
    """Zeros for the lanes, and the series transposed, which puts a batch's axis where it broadcasts."""
    if len(lengths := sorted({values.shape[-1] for values in series})) > 1:
        raise InputError(f"The series must have the same number of steps; got {lengths}.")
    lanes = batches.batch_shape(*shapes, *(values.T.shape[1:] for values in series))
    return jnp.zeros(lanes, float), [values.T.astype(float) for values in series]


def _call(program: Callable[..., Any], *given: Any) -> Any:
    if any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(given)):
        return program(*given)
    with jax.enable_x64(True):
        return jax.tree.map(np.array, program(*given))


def _numbers(name: str, values: Any, least_axes: int = 1) -> Any:
    try:
        array = values if isinstance(values, jax.core.Tracer) else np.asarray(values, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be numbers ({error}).") from error
    if array.ndim < least_axes:
        raise InputError(f"{name} must be an array with time on its last axis; got {values!r}.")
    return array


def _checked_inputs(controller: Any, inputs: Sequence[Any]) -> list[Any]:
    if not isinstance(controller, Controller | Bounded):
        raise InputError(
            f"Expected a Controller or a Bounded, as in scheme.controller; got {type(controller).__name__}."
        )
    if len(inputs) != (needed := len(getattr(controller, "inputs", ()))):
        raise InputError(f"The controller measures {needed} inputs, and inputs= lists {len(inputs)}.")
    return [_numbers("Each input", values) for values in inputs]
