"""Fractional differences, and the log-periodogram estimate of their order."""

from __future__ import annotations

from numbers import Real
from typing import Any, Unpack

import numpy as np

from jarima.analysis.shared.batch import Arrays, Reading, read
from jarima.analysis.shared.block import Block
from jarima.data.tables.kinds import Columns, Data, Table, of_data
from jarima.errors import InputError
from jarima.fitting.record import FitLike

LEAST_FREQUENCIES = 3


@of_data
def fractional_difference(
    y: Data | FitLike, d: Any, *, centre: bool = False, **reading: Unpack[Reading]
) -> Table | np.ndarray:
    """(1 - B)^d y for any real d, with zeros before the first observation.

    Parameters
    ----------
    y
        A long table, a pandas Series, or an array (time,) or (series, time). A fit stands for its
        standardised residuals.
    d
        One number from -3 to 3, or one for each series. A negative one integrates, and undoes a positive one.
    centre
        Whether to take the mean out first.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    table or array
        `unique_id, ds, y`; for arrays, one in the shape of the data.

    Examples
    --------
    >>> from jarima import analysis
    >>> analysis.fractional_difference([1.0, 1.0, 1.0], 0.5).round(3)
    array([1.   , 0.5  , 0.375])
    """
    batch, orders = read(y, reading), np.asarray(d)
    if (
        orders.dtype.kind not in "iuf"
        or orders.shape not in ((), (len(batch),))
        or not (abs(orders) <= 3).all()
    ):
        raise InputError(f"d must be a number from -3 to 3, or one for each of the {len(batch):,} series.")
    orders = orders + np.zeros(len(batch))

    def work(block: Block) -> Arrays:
        values = block.deviations * block.unit if centre else np.nan_to_num(block.values)
        lag, size = np.arange(1, len(values))[:, None], 2 * len(values)
        ratios = np.concatenate([np.ones_like(values[:1]), (lag - 1 - orders[block.series]) / lag])
        transforms = (np.fft.rfft(x, size, 0) for x in (values, ratios.cumprod(0)))
        return {"y": np.fft.irfft(np.multiply(*transforms), size, 0)[: len(values)]}

    return batch.dated(batch.map(work, 1, gaps=False, constant=True, same_length=True, copies=6))


@of_data
def log_periodogram(
    y: Data | FitLike, *, bandwidth: float = 0.5, **reading: Unpack[Reading]
) -> Table | Columns:
    """Geweke and Porter-Hudak's (1983) estimate of the order of long memory.

    Parameters
    ----------
    y
        A long table, a pandas Series, or an array (time,) or (series, time). A fit stands for its
        standardised residuals.
    bandwidth
        The lowest n to this power frequencies are used. More lower the error, and let short memory bias d.
    **reading
        How to read the data: `id`, `time`, `target`, `season`, `freq`, `repeats`, `absent` and `missing`, as
        for `jarima.fit`.

    Returns
    -------
    table or dict of arrays
        `unique_id, d, std_error, frequencies`, of which the last counts those used.

    Examples
    --------
    >>> from jarima import analysis, datasets
    >>> series_a = datasets.load("series_a")["y"].to_numpy()
    >>> print(analysis.log_periodogram(series_a)["d"].round(2))
    0.54
    """
    if not isinstance(bandwidth, Real) or not 0 < float(bandwidth) < 1:
        raise InputError(f"bandwidth is a power of the length, between 0 and 1; got {bandwidth!r}.")
    batch = read(y, reading)

    def work(block: Block) -> Arrays:
        size, ones = len(block.values), np.ones(len(block.series))
        count = min(max(int(size**bandwidth + 1e-9), LEAST_FREQUENCIES), (size - 1) // 2)
        power = abs(np.fft.rfft(block.deviations, axis=0)[1 : count + 1]) ** 2
        x = -2 * np.log(np.sin(np.pi * np.arange(1, count + 1) / size))
        x -= x.sum() / max(count, 1)
        d = x @ np.log(np.where(power > 0, power, np.nan)) / (x @ x)
        return {"d": d, "std_error": np.pi / np.sqrt(6 * x @ x) * ones, "frequencies": count * ones}

    return batch.result(batch.map(work, 2 * LEAST_FREQUENCIES + 1, gaps=False, same_length=True), {})
