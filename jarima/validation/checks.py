"""Checks of a caller's request: its numbers and words, and the optional libraries that it needs."""

import math
import os
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from numbers import Real
from typing import Any

import numpy as np

from jarima.errors import InputError


def whole_number(name: str, value: Any, lowest: int, highest: int) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, Real)
        or not lowest <= float(value) <= highest
        or value % 1
    ):
        raise InputError(f"{name} must be a whole number from {lowest:,} to {highest:,}; got {value!r}.")
    return int(float(value))


def percentages(level: Any) -> list[float]:
    return between("A level is a percentage from 1 to below 100, such as 95", level, 1, 100)


def between(rule: str, given: Any, lowest: float, above: float) -> list[float]:
    """None, a number or several."""
    values = [] if given is None else np.ravel(np.array(given, object)).tolist()
    for value in values:
        if isinstance(value, bool) or not isinstance(value, Real) or not lowest <= float(value) < above:
            raise InputError(f"{rule}; got {value!r}.")
    return [float(value) for value in values]


def one_of(name: str, value: Any, choices: Sequence[str]) -> str:
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}; got {value!r}.")
    return value


def switch(name: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false; got {value!r}.")
    return value


def time_limit(variable: str, default: float, may_be_infinite: bool = False) -> float:
    """The seconds that an environment variable gives, or else the default."""
    given = os.environ.get(variable) or default
    with suppress(ValueError):
        if (seconds := float(given)) > 0 and (may_be_infinite or math.isfinite(seconds)):
            return seconds
    raise InputError(f"{variable} must be a number of seconds above zero; got {given!r}.")


def optional(module: str, extra: str, purpose: str) -> Any:
    """The module, or an error that says what to install."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs {module.partition('.')[0]}, which cannot be imported ({error}). "
            f'Run `pip install ".[{extra}]"` in jarima\'s folder.'
        ) from error
