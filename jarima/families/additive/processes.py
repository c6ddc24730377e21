"""A series as a sum of independent ARIMA processes, and their state-space form. Lanes are last."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from jarima.core.component_smoother import StateSpace
from jarima.families.lag_polynomials import padded_to, product

ONE = np.ones(1)
DOUBLINGS = 24  # These sum 2^24 terms of a stationary covariance.


class ComponentProcess(NamedTuple):
    """ar(B) differences(B) x = the sum of the sources. A polynomial may lack the axis of lanes."""

    sources: Sequence[tuple[np.ndarray, np.ndarray]]  # a polynomial, and the variance of its white noise
    differences: np.ndarray = ONE
    ar: np.ndarray = ONE


class Readout(NamedTuple):
    """A reported component, such as the level or the seasonally adjusted series."""

    cells: Sequence[tuple[int, int, Any]]  # the elements of the state to sum: (process, element, weight)
    trend: bool = False  # whether to add the mean, the drift and any Fourier terms
    regression: bool = False  # whether to add the regressors' effect


class Decomposition(NamedTuple):
    processes: list[ComponentProcess]
    readouts: dict[str, Readout]


def state_space(decomposition: Decomposition, scale: np.ndarray) -> StateSpace:
    """The state-space form of the processes, for the series divided by `scale`."""
    blocks = [_block(process, scale) for process in decomposition.processes]
    feedback, noise, start, unknowns = (_block_diagonal(parts) for parts in zip(*blocks, strict=True))
    firsts = np.cumsum([0, *(len(block[0]) for block in blocks)])
    heads, readouts = np.zeros_like(feedback), np.zeros((len(decomposition.readouts), *start.shape[1:]))
    heads[firsts[:-1], np.arange(len(blocks))] = 1
    for row, readout in zip(readouts, decomposition.readouts.values(), strict=True):
        for process, element, weight in readout.cells:
            row[firsts[process] + element] = weight
    return StateSpace._make((heads, feedback, noise, start, unknowns, readouts))


def _block(process: ComponentProcess, scale: np.ndarray) -> tuple[np.ndarray, ...]:
    """One process's feedback, noise, start and unknowns, as `StateSpace` holds them."""

    def by_lane(polynomial: np.ndarray) -> np.ndarray:
        return polynomial.reshape(len(polynomial), -1) * np.ones(len(scale))

    ar, differences = by_lane(process.ar), by_lane(process.differences)
    operator = product(ar, differences)
    size = max(len(operator) - 1, 1, *(len(polynomial) for polynomial, _ in process.sources))
    noise = np.zeros((size, size, len(scale)))
    for polynomial, variance in process.sources:
        loadings = padded_to(by_lane(polynomial), size)
        noise += loadings[:, None] * loadings * (variance / scale**2)

    # The state starts as that of the differences, plus an unknown for each value that they need.
    degree = ((differences != 0) * np.arange(len(differences))[:, None]).max(0)
    unknowns = np.zeros((size, len(differences) - 1, len(scale)))
    for j in range(len(differences) - 1):
        unknowns[j : j + len(ar), j] = ar * (j < degree)
    return -padded_to(operator[1:], size)[:, None], noise, _stationary_covariance(ar, noise), unknowns


def _stationary_covariance(ar: np.ndarray, noise: np.ndarray) -> np.ndarray:
    covariance = noise.T.copy()
    power = np.tile(np.eye(len(noise), k=1), (len(covariance), 1, 1))
    power[:, :, 0] = -padded_to(ar[1:], len(noise)).T
    for _ in range(DOUBLINGS):
        covariance += power @ covariance @ power.mT
        if not (power := power @ power).any():
            break
    return covariance.T


def _block_diagonal(parts: Sequence[np.ndarray]) -> np.ndarray:
    rows, columns = (np.cumsum([0, *(part.shape[axis] for part in parts)]) for axis in (0, 1))
    matrix = np.zeros((rows[-1], columns[-1], parts[0].shape[2]))
    for j, part in enumerate(parts):
        matrix[rows[j] : rows[j + 1], columns[j] : columns[j + 1]] = part
    return matrix
