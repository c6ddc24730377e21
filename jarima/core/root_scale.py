"""A scale that is straight near zero and like a square root far from it. It takes values of any sign."""

from typing import Any


def forward(xp: Any, values: Any, bend: Any) -> Any:
    """With `bend` zero it changes nothing. `xp` is NumPy or jax.numpy."""
    return 2 * values / (1 + xp.sqrt(1 + bend * abs(values)))


def backward(roots: Any, bend: Any) -> Any:
    return roots * (1 + bend * abs(roots) / 4)


def steepness(roots: Any, bend: Any) -> Any:
    """The derivative of `backward`."""
    return 1 + bend * abs(roots) / 2
