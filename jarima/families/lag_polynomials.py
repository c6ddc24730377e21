"""Polynomials in the backshift operator, in NumPy, with the power on the first axis."""

import numpy as np


def product(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    result = np.zeros((len(first) + len(second) - 1, *np.broadcast_shapes(first.shape[1:], second.shape[1:])))
    for power, coefficient in enumerate(first):
        result[power : power + len(second)] += coefficient * second
    return result


def sums_and_differences(sums: int, differences: int) -> np.ndarray:
    """The polynomial (1 + B)^sums (1 - B)^differences."""
    result = np.ones(1)
    for sign in [1] * sums + [-1] * differences:
        result = np.convolve(result, [1, sign])
    return result


def padded_to(polynomial: np.ndarray, size: int) -> np.ndarray:
    """Cut the polynomial to `size` coefficients, or pad it with zeros."""
    return np.pad(polynomial[:size], [(0, max(size - len(polynomial), 0))] + [(0, 0)] * (polynomial.ndim - 1))


def ma_autocovariances(polynomial: np.ndarray, size: int) -> np.ndarray:
    """The first autocovariances of the polynomial applied to white noise of variance 1."""
    return padded_to(product(polynomial, polynomial[::-1])[len(polynomial) - 1 :], size)
