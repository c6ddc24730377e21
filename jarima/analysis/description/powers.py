"""Choosing a power of the data, under which their spread does not depend on their level."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Unpack

import numpy as np
from scipy.special import boxcox, chdtr

from jarima.analysis.description.trends import in_groups
from jarima.analysis.shared.batch import Arrays, Batch, BatchResults, Reading, Reason, read
from jarima.analysis.shared.block import Block
from jarima.analysis.shared.options import finite_numbers
from jarima.catalogue.specs import as_model
from jarima.data.tables.kinds import Columns, Data, Table, of_data
from jarima.engine.bfgs import Bfgs
from jarima.errors import InputError
from jarima.families.arima import least_squares
from jarima.families.arima.model import Arima
from jarima.fitting.panel_fit import fit_panel
from jarima.fitting.record import FitLike
from jarima.validation.checks import whole_number

POWERS = tuple(np.arange(-4, 7) / 4)


@of_data
def range_mean(y: Data | FitLike, size: int | None = None, **reading: Unpack[Reading]) -> Table | Columns:
    """The mean and the range of each group of steps. A range that grows with the mean calls for a transform.

    Parameters
    ----------
    y
        A long table, a pandas Series, or an array (time,) or (series, time). A fit stands for its
        standardised residuals.
    size
        The steps in a group. By default a season, or 8.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    table or dict of arrays
        `unique_id, group, mean, range`, for the groups without a gap.

    Examples
    --------
    >>> from jarima import analysis
    >>> analysis.range_mean([1.0, 2.0, 10.0, 20.0], 2)["range"]
    array([ 1., 10.])
    """
    batch = read(y, reading)
    size = group_size(batch, size)
    found = batch.map(lambda block: _ranges(block, size), size, constant=True)
    return batch.result(found, {"group": np.arange(len(found.arrays["mean"]))}, "mean")


@of_data
def range_mean_power(
    y: Data | FitLike, size: int | None = None, **reading: Unpack[Reading]
) -> Table | Columns:
    """The power of the data that steadies their ranges: 1 less the ranges' slope on the means, in logs.

    Parameters
    ----------
    y
        A long table, a pandas Series, or an array (time,) or (series, time). A fit stands for its
        standardised residuals.
    size
        The steps in a group. By default a season, or 8.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    table or dict of arrays
        `unique_id, power, std_error`. A power near 0 speaks for logarithms.

    Examples
    --------
    >>> from jarima import analysis, datasets
    >>> airline = datasets.load("airline")
    >>> round(analysis.range_mean_power(airline)["power"][0], 2)
    -0.29
    """
    batch = read(y, reading)
    size = group_size(batch, size)
    return batch.result(batch.map(lambda block: stabilising_power(block, size), 3 * size), {})


@of_data
def box_cox(
    y: Data,
    model: str | Arima = "arima(0,1,1)",
    powers: Any = POWERS,
    *,
    exog: Any = None,
    **reading: Unpack[Reading],
) -> Table | Columns:
    """The likelihood of an ARIMA model for (y^power - 1) / power, at each of some powers.

    As in Box and Cox (1964), each transform is scaled by the geometric mean so that they can be compared.

    Parameters
    ----------
    y
        A long table, a pandas Series, or an array (time,) or (series, time).
    model
        One ARIMA model with given orders.
    powers
        Those to try. By default from -1 to 1.5, in steps of 0.25.
    exog
        Regressors, as for `jarima.fit`.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    table or dict of arrays
        `unique_id, power, loglik, sum_of_squares, confidence`. `confidence` is 0 at the likeliest power, and
        up to 0.95 for those in its 95% interval.

    Examples
    --------
    >>> from jarima import analysis, datasets
    >>> airline = datasets.load("airline")
    >>> analysis.box_cox(airline, powers=[0, 1])["confidence"].round(2).to_list()
    [0.0, 1.0]
    """
    batch, chosen, powers = read(y, reading, exog), as_model(model), finite_numbers("powers", powers)
    if not isinstance(chosen, Arima) or not len(powers):
        raise InputError(
            "Comparing powers needs some, and one model with given orders, such as arima(0,1,1)."
        )
    chosen.check(batch.panel.season)
    panel, series_of_row = batch.panel, np.repeat(np.arange(len(batch)), batch.panel.lengths)
    refused = np.bincount(series_of_row, panel.values <= 0, len(batch)) > 0
    with np.errstate(all="ignore"):
        logs = np.log(np.where(refused[series_of_row], np.nan, panel.values))
        seen = np.bincount(series_of_row, ~np.isnan(logs), len(batch))
        centre = np.exp(np.bincount(series_of_row, np.nan_to_num(logs), len(batch)) / seen)[series_of_row]
    loglik, squares = np.empty((2, len(powers), len(batch)))
    for k, power in enumerate(powers):
        fitted = fit_panel(
            chosen, replace(panel, values=centre * boxcox(np.exp(logs) / centre, power)), Bfgs()
        )
        usable = np.where(fitted.provisional, np.nan, 1)
        loglik[k] = usable * fitted.leading(lambda g: g.statistics.loglik)
        squares[k] = usable * fitted.leading(lambda g: g.statistics.sigma2 * g.statistics.observations)
    confidence = chdtr(1, 2 * (np.fmax.reduce(loglik) - loglik))
    reasons = np.select(
        [refused, seen == 0, np.isnan(loglik).all(0)], [Reason.NOT_POSITIVE, Reason.EMPTY, Reason.UNDEFINED]
    )
    arrays = {"loglik": loglik, "sum_of_squares": squares, "confidence": confidence}
    return batch.result(BatchResults(arrays, reasons), {"power": powers})


def group_size(batch: Batch, size: int | None) -> int:
    if size is None:
        return batch.panel.season if batch.panel.season > 1 else 8
    return whole_number("size", size, 2, 10**6)


def stabilising_power(block: Block, size: int) -> Arrays:
    found = _ranges(block, size)
    mean, spread = (np.log(np.where(found["range"] > 0, found[name], np.nan) / block.unit) for name in found)
    line = least_squares.solve(spread, [np.ones((1, 1)), mean])
    error = np.sqrt(abs(line.squares[-1]) / (line.rows - 2) * line.inverse[1, 1])
    refused = [block.extremes[0] <= 0, (line.rows < 3) | ~line.used[1]]
    return {
        "power": 1 - line.coefficients[1],
        "std_error": error,
        "reason": np.select(refused, [Reason.NOT_POSITIVE, Reason.UNDEFINED]),
    }


def _ranges(block: Block, size: int) -> Arrays:
    groups = in_groups(block.values, size)[: max(len(block.values) // size, 1)]
    return {"mean": groups.mean(1), "range": np.ptp(groups, 1)}
