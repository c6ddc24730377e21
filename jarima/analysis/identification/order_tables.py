"""Tsay and Tiao's tables, in which an ARMA(p, q) shows as a corner of small values at row p and column q.

They also serve series that need differences, whose p then includes d.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from typing import Any, Unpack

import numpy as np
from scipy.special import chdtrc, ndtr

from jarima.analysis.description.correlation import autoregression, bartlett_factor
from jarima.analysis.shared.batch import Arrays, Reading, read
from jarima.analysis.shared.block import Block
from jarima.data.tables.kinds import Columns, Data, Table, of_data
from jarima.families.arima import least_squares
from jarima.families.arima.correlations import lagged
from jarima.families.arima.operators import monic
from jarima.fitting.record import FitLike
from jarima.validation import limits
from jarima.validation.checks import whole_number

Cells = list[list[tuple[np.ndarray, np.ndarray]]]


@of_data
def extended_acf(
    y: Data | FitLike, max_p: int = 5, max_q: int = 5, **reading: Unpack[Reading]
) -> Table | Columns:
    """Tsay and Tiao's (1984) table, in which an ARMA(p, q) shows as a corner of large p-values.

    Each correlation is that at lag q + 1, after an AR(p) filter from q + 1 iterated regressions.

    Parameters
    ----------
    y
        A long table, a pandas Series, or an array (time,) or (series, time). A fit stands for its
        standardised residuals.
    max_p, max_q
        The last row and the last column.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    table or dict of arrays
        `unique_id, p, q, correlation, p_value`.

    Examples
    --------
    >>> from jarima import analysis, datasets
    >>> series_a = datasets.load("series_a")["y"].to_numpy()
    >>> analysis.extended_acf(series_a, 1, 1)["p_value"] > 0.05
    array([[False, False],
           [False,  True]])
    """
    return _table(y, max_p, max_q, reading, "correlation", _extended_acf_cells)


@of_data
def canonical_correlations(
    y: Data | FitLike, max_p: int = 5, max_q: int = 5, **reading: Unpack[Reading]
) -> Table | Columns:
    """Tsay and Tiao's (1985) table, in which an ARMA(p, q) shows as a corner of large p-values.

    Each correlation is the smallest between p + 1 consecutive values and those that lie q + 1 steps earlier.

    Parameters
    ----------
    y
        A long table, a pandas Series, or an array (time,) or (series, time). A fit stands for its
        standardised residuals.
    max_p, max_q
        The last row and the last column.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    table or dict of arrays
        `unique_id, p, q, squared_correlation, p_value`.

    Examples
    --------
    >>> from jarima import analysis, datasets
    >>> series_a = datasets.load("series_a")["y"].to_numpy()
    >>> analysis.canonical_correlations(series_a, 1, 1)["p_value"] > 0.05
    array([[False, False],
           [False,  True]])
    """
    return _table(y, max_p, max_q, reading, "squared_correlation", _canonical_cells)


def _table(
    y: Any, max_p: int, max_q: int, reading: Reading, name: str, cells: Callable[[Block, int, int], Cells]
) -> Any:
    batch = read(y, reading)
    max_p, max_q = (whole_number(n, v, 0, limits.MAX_ORDER) for n, v in (("max_p", max_p), ("max_q", max_q)))

    def work(block: Block) -> Arrays:
        table: np.ndarray = np.array(cells(block, max_p, max_q))
        return {name: table[:, :, 0], "p_value": table[:, :, 1]}

    found = batch.map(work, 3 * (max_p + max_q + 2), copies=16)
    return batch.result(found, {"p": np.arange(max_p + 1), "q": np.arange(max_q + 1)})


def _extended_acf_cells(block: Block, max_p: int, max_q: int) -> Cells:
    polys = [monic(-autoregression(block, order)) for order in range(max_p + max_q + 2)]
    cells: Cells = [[] for _ in range(max_p + 1)]
    for q in range(max_q + 1):
        earlier = polys
        # One more iteration of order k is that of order k + 1, less a multiple of its own shifted last.
        polys = [high[:-1] - lagged(low, 1, 0) * high[-1] / low[-1] for low, high in pairwise(polys)]
        for p in range(max_p + 1):
            r = _filtered(block, polys[p]).autocorrelations(q + 1)
            # Estimating the filter divides Bartlett's error by its last coefficient, which under the null
            # hypothesis both iterations estimate. Without this, ar1 = 0.8 is rejected 11% of the time.
            last = np.minimum(np.maximum(abs(polys[p][-1]), abs(earlier[p][-1])), 1)
            error = np.sqrt(bartlett_factor(r)[-1] / (block.count - p - q)) / last
            cells[p].append((r[-1], 2 * ndtr(-abs(r[-1]) / error)))
    return cells


def _canonical_cells(block: Block, max_p: int, max_q: int) -> Cells:
    past = [lagged(block.centred, lag) for lag in range(max_p + max_q + 2)]

    def cell(p: int, q: int) -> tuple[np.ndarray, np.ndarray]:
        products, rows = least_squares.products(past[: p + 1] + past[q + 1 : q + p + 2])
        matrix, now, then = products.T, slice(p + 1), slice(p + 1, None)
        whiten_now, whiten_then = _whitener(matrix[:, now, now]), _whitener(matrix[:, then, then])
        cross = whiten_now.mT @ matrix[:, now, then] @ whiten_then
        squared, vectors = np.linalg.eigh(np.nan_to_num(cross @ cross.mT))
        smallest = np.maximum(squared[:, 0], 0) + 0 * cross[:, 0, 0]
        r = _filtered(block, (whiten_now @ vectors)[:, :, 0].T).autocorrelations(q + 1)
        return smallest, chdtrc(1, -(rows + 1) * np.log1p(-smallest / bartlett_factor(r)[-1]))

    return [[cell(p, q) for q in range(max_q + 1)] for p in range(max_p + 1)]


def _whitener(matrices: np.ndarray) -> np.ndarray:
    variances, axes = np.linalg.eigh(np.nan_to_num(matrices))
    return axes / np.sqrt(np.where(variances > 1e-14 * variances[:, -1:], variances, np.nan))[:, None]


def _filtered(block: Block, poly: np.ndarray) -> Block:
    values = sum((weight * lagged(block.centred, lag) for lag, weight in enumerate(poly)), np.zeros(1))
    return block.with_values(values)
