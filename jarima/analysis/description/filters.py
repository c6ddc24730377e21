"""Linear filters: what they do to a series, and to each frequency."""

from typing import Any, Unpack

import numpy as np

from jarima import limits
from jarima.analysis.shared.batch import Arrays, Reading, read
from jarima.analysis.shared.block import Block
from jarima.analysis.shared.options import checked_frequencies, finite_numbers
from jarima.checks import whole_number
from jarima.core.arima import difference_polynomial
from jarima.errors import InputError
from jarima.families.arima.correlations import lagged


def linear_filter(
    y: Any, weights: Any, *, feedback: Any = (), first_lag: int = 0, **reading: Unpack[Reading]
) -> Any:
    """x[t] = weights[0] y[t - first_lag] + weights[1] y[t - first_lag - 1] + ... + feedback[0] x[t - 1] + ...

    x is missing where a weighted value is. With `feedback` it starts from zeros, and gaps are refused.
    A table comes back with x as its `y`.
    """
    from scipy.signal import lfilter  # slow to import

    batch, (weights, feedback, first_lag) = read(y, reading), _checked(weights, feedback, first_lag)

    def work(block: Block) -> Arrays:
        x = convolve(block.values, weights, first_lag)
        return {"y": lfilter([1], [1, *-feedback], np.nan_to_num(x), 0) + 0 * x if len(feedback) else x}

    return batch.dated(batch.map(work, len(weights), gaps=not len(feedback), constant=True))


def difference(y: Any, d: int = 1, D: int = 0, **reading: Unpack[Reading]) -> Any:
    """(1 - B)^d (1 - B^season)^D y, on the same time axis, so that it can go on to any other analysis."""
    batch = read(y, reading)
    d, D = (whole_number(name, order, 0, limits.MAX_DIFFERENCES) for name, order in (("d", d), ("D", D)))
    return linear_filter(batch, difference_polynomial(d, D, batch.season() if D else 1))


def frequency_response(
    weights: Any, *, feedback: Any = (), first_lag: int = 0, frequencies: Any = 101
) -> dict[str, np.ndarray]:
    """`frequency, gain, phase` of a `linear_filter`. The phase is in radians, and negative for a delay."""
    weights, feedback, first_lag = _checked(weights, feedback, first_lag)
    grid = checked_frequencies(frequencies)
    shift = np.exp(-2j * np.pi * grid)
    with np.errstate(all="ignore"):
        response = (
            shift**first_lag * np.polyval(weights[::-1], shift) / np.polyval([*-feedback[::-1], 1], shift)
        )
    return {"frequency": grid, "gain": abs(response), "phase": np.angle(response)}


def convolve(values: np.ndarray, weights: np.ndarray, first_lag: int) -> np.ndarray:
    total = np.zeros_like(values)
    for lag, weight in enumerate(weights, first_lag):
        if weight:
            total += weight * (lagged(values, lag) if lag >= 0 else lagged(values[::-1], -lag)[::-1])
    return total


def _checked(weights: Any, feedback: Any, first_lag: int) -> tuple[np.ndarray, np.ndarray, int]:
    if not len(weights := finite_numbers("weights", weights)):
        raise InputError("A filter needs at least one weight.")
    return (
        weights,
        finite_numbers("feedback", feedback),
        whole_number("first_lag", first_lag, -(10**6), 10**6),
    )
