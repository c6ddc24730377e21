"""Linear filters: what they do to a series, and to each frequency."""

from __future__ import annotations

from typing import Any, Unpack

import numpy as np

from jarima.analysis.shared.batch import Arrays, Reading, read
from jarima.analysis.shared.block import Block
from jarima.analysis.shared.options import checked_frequencies, finite_numbers
from jarima.core.arima import difference_polynomial
from jarima.data.tables.kinds import Data, Table, of_data
from jarima.errors import InputError
from jarima.families.arima.correlations import lagged
from jarima.fitting.record import FitLike
from jarima.validation import limits
from jarima.validation.checks import whole_number


@of_data
def linear_filter(
    y: Data | FitLike, weights: Any, *, feedback: Any = (), first_lag: int = 0, **reading: Unpack[Reading]
) -> Table | np.ndarray:
    """A weighted sum of a series' values, and perhaps of the filter's own past.

        x[t] = weights[0] y[t - first_lag] + weights[1] y[t - first_lag - 1] + ...
               + feedback[0] x[t - 1] + ...

    Parameters
    ----------
    y
        A long table, a pandas Series, or an array (time,) or (series, time). A fit stands for its
        standardised residuals.
    weights
        Those of the values, from `first_lag` back. x is missing where a weighted value is.
    feedback
        The weights of x's own past, which starts from zeros. Gaps are then refused.
    first_lag
        The lag of the first weight; negative for later values.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    table or array
        `unique_id, ds, y` with x as its `y`; for arrays, x in the shape of the data.

    Examples
    --------
    >>> from jarima import analysis
    >>> analysis.linear_filter([1.0, 3.0, 7.0], [0.5, 0.5])
    array([nan,  2.,  5.])
    """
    from scipy.signal import lfilter  # slow to import

    batch, (weights, feedback, first_lag) = read(y, reading), _checked(weights, feedback, first_lag)

    def work(block: Block) -> Arrays:
        x = convolve(block.values, weights, first_lag)
        return {"y": lfilter([1], [1, *-feedback], np.nan_to_num(x), 0) + 0 * x if len(feedback) else x}

    return batch.dated(batch.map(work, len(weights), gaps=not len(feedback), constant=True))


@of_data
def difference(y: Data | FitLike, d: int = 1, D: int = 0, **reading: Unpack[Reading]) -> Table | np.ndarray:
    """(1 - B)^d (1 - B^season)^D y, on the same time axis, so that it can go on to any other analysis.

    Parameters
    ----------
    y
        A long table, a pandas Series, or an array (time,) or (series, time). A fit stands for its
        standardised residuals.
    d
        The number of ordinary differences.
    D
        The number of seasonal differences.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    table or array
        `unique_id, ds, y`; for arrays, one in the shape of the data. The first values are missing.

    Examples
    --------
    >>> from jarima import analysis
    >>> analysis.difference([1.0, 4.0, 9.0, 16.0], d=2)
    array([nan, nan,  2.,  2.])
    """
    batch = read(y, reading)
    d, D = (whole_number(name, order, 0, limits.MAX_DIFFERENCES) for name, order in (("d", d), ("D", D)))
    return linear_filter(batch, difference_polynomial(d, D, batch.season() if D else 1))


def frequency_response(
    weights: Any, *, feedback: Any = (), first_lag: int = 0, frequencies: Any = 101
) -> dict[str, np.ndarray]:
    """What a `linear_filter` does to a wave of each frequency.

    Parameters
    ----------
    weights, feedback, first_lag
        As for `linear_filter`.
    frequencies
        A list of them in cycles a step, or how many to spread from 0 to 1/2.

    Returns
    -------
    dict of arrays
        `frequency, gain, phase`. The phase is in radians, and negative for a delay.

    Examples
    --------
    >>> from jarima import analysis
    >>> analysis.frequency_response([1, -1], frequencies=[0, 0.25, 0.5])["gain"].round(2)
    array([0.  , 1.41, 2.  ])
    """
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
