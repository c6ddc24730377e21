"""Fractional differences, and the log-periodogram estimate of their order."""

from numbers import Real
from typing import Any, Unpack

import numpy as np

from jarima.analysis.shared.batch import Arrays, Reading, read
from jarima.analysis.shared.block import Block
from jarima.errors import InputError

LEAST_FREQUENCIES = 3


def fractional_difference(y: Any, d: Any, *, centre: bool = False, **reading: Unpack[Reading]) -> Any:
    """(1 - B)^d y, with zeros before the first observation. `d` is one number, or one for each series.

    A negative `d` integrates, and undoes a positive one. `centre` takes the mean out first.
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


def log_periodogram(y: Any, *, bandwidth: float = 0.5, **reading: Unpack[Reading]) -> Any:
    """Geweke and Porter-Hudak's (1983) `d`, its `std_error`, and how many `frequencies` are behind it.

    Those are the lowest n to the power `bandwidth`. More lower the error, and let short memory bias d.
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
