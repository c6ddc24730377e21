"""Series for tests. They share a few lengths and models, because every new shape takes seconds to compile."""

import numpy as np
import polars as pl

from tests import dense

AIRLINE = "arima(0,1,1)(0,1,1)[12]"
MODELS = ["auto", "best", AIRLINE]
BOUNDS = ["forecast-lo-95", "forecast-lo-80", "forecast", "forecast-hi-80", "forecast-hi-95"]


def seasonal(seed, steps=72):
    rng = np.random.default_rng(seed)
    pattern = 10 * np.sin(2 * np.pi * np.arange(steps) / 12 + seed)
    return 100 + pattern + dense.draw(rng, steps, ma=[-0.5], d=1) + rng.normal(size=steps)


def months(start, count):
    return (np.datetime64("2000-01") + start + np.arange(count)).astype("M8[D]")


def monthly(series, start=0, **columns):
    """A long Polars table from a dict of arrays; `columns` are the same for every series."""
    return pl.concat(
        pl.DataFrame(
            {"unique_id": name, "ds": months(start, len(y)), "y": np.asarray(y, float)}
        ).with_columns(
            pl.Series(column, np.asarray(values, float)[start : start + len(y)])
            for column, values in columns.items()
        )
        for name, y in series.items()
    )


def right_aligned(series):
    array = np.full((len(series), max(map(len, series))), np.nan)
    for row, y in zip(array, series, strict=True):
        row[len(row) - len(y) :] = y
    return array


def bounds(forecast):
    """The five default columns from lowest to highest, on a new first axis."""
    return np.array([forecast[name] for name in BOUNDS], float)


def daily(series, start=0, step=1, **columns):
    """A long Polars table from an array (series, steps), less its NaN. `columns` broadcast to the array."""
    owner, day = np.indices(series.shape)
    table = {"unique_id": owner, "ds": np.datetime64("2022-01-03") + step * (start + day), "y": 1.0 * series}
    table |= {name: 1.0 * np.broadcast_to(values, series.shape) for name, values in columns.items()}
    return pl.DataFrame({name: values[~np.isnan(series)] for name, values in table.items()})
