"""Checks of the options that several analyses share."""

from numbers import Real
from typing import Any

import numpy as np

from jarima.errors import InputError
from jarima.validation.checks import whole_number


def number_between(name: str, value: Any, lowest: float, highest: float) -> float:
    """The value as a float, which must be above `lowest` and at most `highest`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not lowest < float(value) <= highest:
        raise InputError(f"{name} must be a number above {lowest:g} and up to {highest:g}; got {value!r}.")
    return float(value)


def tail_probability(level: Any) -> float:
    """The probability beyond each end of an interval."""
    return 0.5 - number_between("The level, in percent,", level, 1, 99.9999) / 200


def finite_numbers(name: str, values: Any, axes: int = 1) -> np.ndarray:
    """An array with at least one axis, and at most `axes`."""
    try:
        array = np.atleast_1d(np.array(values, float))
    except (TypeError, ValueError):
        array = np.array([np.nan])
    if array.ndim > axes or not np.isfinite(array).all():
        shape = "a list" if axes == 1 else f"a list, or an array of up to {axes} axes,"
        raise InputError(f"{name} must be {shape} of finite numbers; got {values!r}.")
    return array


def checked_frequencies(frequencies: Any) -> np.ndarray:
    """The frequencies as an array. A whole number asks for that many, from 0 to 1/2."""
    if isinstance(frequencies, int | np.integer):
        return np.linspace(0, 0.5, whole_number("The number of frequencies", frequencies, 2, 10**6))
    grid = finite_numbers("frequencies", frequencies)
    if not len(grid) or (abs(grid - 0.25) > 0.25).any():
        raise InputError(f"Frequencies are cycles a step, from 0 to 0.5; got {frequencies!r}.")
    return grid
