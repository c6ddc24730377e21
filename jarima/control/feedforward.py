"""Cancelling the effects of inputs that are measured, before they show in the output."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from jarima.analysis.dynamics.process import Process
from jarima.control import batches
from jarima.control.batches import DIFFERENCE, checked_noise, delayed, models_first, subtract, trimmed
from jarima.control.controllers import Controller
from jarima.control.dynamics import Dynamics, checked_dynamics
from jarima.control.feedback import controller_polynomials
from jarima.errors import InputError
from jarima.families.arima import roots
from jarima.families.arima.operators import over, resized, times


def feedforward(
    inputs: Sequence[tuple[Dynamics, Process | None]],
    dynamics: Dynamics | None = None,
    *,
    feedback: Controller | None = None,
) -> Controller:
    """The controller that cancels measured inputs with the least mean square error.

    Parameters
    ----------
    inputs
        A pair for each: its effect on the output, and its model. The model forecasts an input that acts
        sooner than an adjustment can, and may otherwise be None.
    dynamics
        How an adjustment reaches the output. By default in full at the next reading, with a gain of 1.
    feedback
        A controller to add. Design it for the disturbance that feedforward leaves.

    Returns
    -------
    Controller
        With weights for each input.

    Examples
    --------
    >>> from jarima import control
    >>> control.feedforward([(control.Dynamics(gain=2), None)]).inputs
    (array([-2.,  2.]),)
    """
    plant = checked_dynamics(dynamics)
    errors, past, feedback_batch = controller_polynomials(Controller([0.0]) if feedback is None else feedback)
    if not len(inputs) or not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in inputs):
        raise InputError(
            "inputs lists one or more pairs, as in [(Dynamics(delay=0), Process(ma=-0.5, d=1))]."
        )
    if feedback is not None and len(feedback.inputs):
        raise InputError("The feedback controller already measures inputs. List all of them in one call.")
    weights = plant._numerator / plant._numerator[0]
    if not roots.outside(weights[1:]).all():
        raise InputError("The dynamics have no stable inverse, so cancelling an input would never settle.")
    pairs = [
        (checked_dynamics(effect, 0), None if model is None else checked_noise(model, "An input's model"))
        for effect, model in inputs
    ]
    batch = batches.batch_shape(
        plant._batch, feedback_batch, *(part._batch for pair in pairs for part in pair if part)
    )
    numerators, denominators = zip(*(_effect_ahead(*pair, plant.delay) for pair in pairs), strict=True)

    # Each term is brought over the product of all the denominators.
    inverse = -times(DIFFERENCE, plant._denominator) / (plant.gain * plant._numerator[0])
    measured = [
        reduce(times, [inverse, numerator, past, *denominators[:j], *denominators[j + 1 :]])
        for j, numerator in enumerate(numerators)
    ]
    errors, past = (reduce(times, [weights, *denominators, poly]) for poly in (errors, past))
    return Controller(
        models_first(trimmed(errors), batch),
        models_first(0 - trimmed(past)[1:], batch),
        tuple(models_first(trimmed(poly), batch) for poly in measured),
    )


def _effect_ahead(effect: Dynamics, model: Process | None, steps: int) -> tuple[np.ndarray, np.ndarray]:
    """The ratio that turns the input so far into its effect so many steps on, or the forecast of that."""
    weights, lead = effect.gain * effect._numerator, steps - effect.delay
    if lead <= 0:
        return delayed(weights, -lead), effect._denominator
    if model is None:
        raise InputError(
            f"An input with a delay of {effect.delay} acts before an adjustment with one of {steps}, "
            "so it must be forecast. Give its model."
        )
    numerator, denominator = times(weights, model._ma), times(effect._denominator, model._operator)
    rest = subtract(numerator, times(over(numerator, denominator, lead), denominator))
    return resized(rest, max(len(rest), lead + 1))[lead:], times(effect._denominator, model._ma)
