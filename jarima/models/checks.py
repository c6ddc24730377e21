"""Checks of the numbers and words in a caller's request."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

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


def one_of(name: str, value: Any, choices: Sequence[str]) -> str:
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}; got {value!r}.")
    return value
