"""Five large forecasts, on which a device's speed and the host's share of it are measured."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from benchmarks import m3, scoreboard

# The series of each at full size. The last three are 8, 32 and 16 copies of the scoreboard's tasks.
SERIES = {
    "airline": 1_000_000,
    "monthly": 100_000,
    "rossmann_daily": 8_920,
    "rossmann_weekly": 35_680,
    "m4_hourly": 6_624,
}
NAMES = tuple(SERIES)
FROM_M3 = {"airline": {"model": "arima(0,1,1)(0,1,1)[12]"}, "monthly": {"season": 12}}
MONTHS, MONTHS_AHEAD = 120, 18
NOISE = 0.01  # of each value, so that no two of the monthly series are the same


class Work(NamedTuple):
    """The call `jarima.forecast(data, horizon, **keywords)`."""

    data: np.ndarray | pl.DataFrame
    count: int  # of series
    horizon: int
    keywords: dict[str, Any]


def work(name: str, series: int | None = None, board: Path | None = None) -> Work:
    """With so many series, or at full size. Those not in `FROM_M3` need the scoreboard's folder."""
    count = SERIES[name] if series is None else series
    if name in FROM_M3:
        return Work(_monthly(count), count, MONTHS_AHEAD, dict(FROM_M3[name]))
    if board is None:
        raise ValueError(f"The work {name} needs the scoreboard's folder.")
    return _last_window(board, name, count)


def _monthly(count: int) -> np.ndarray:
    """M3's monthly series, drawn with replacement, and NaN before they begin."""
    training, rng = m3.load("monthly").training[:, -MONTHS:], np.random.default_rng(0)
    y = training[rng.integers(len(training), size=count)]
    y *= 1 + NOISE * rng.standard_normal(y.shape)
    return y


def _last_window(board: Path, name: str, count: int) -> Work:
    task = next(each for each in scoreboard.tasks(board) if each["name"] == name)
    *_, (past, future) = scoreboard.windows(scoreboard.load(board, task), task)
    keywords, regressors = dict(task["keywords"]), task["regressors"]
    if regressors:
        keywords |= {"exog": regressors, "future": _copies(pl.from_pandas(future).drop("y"), count)}
    return Work(_copies(pl.from_pandas(past), count), count, task["horizon"], keywords)


def _copies(rows: pl.DataFrame, count: int) -> pl.DataFrame:
    """Whole copies of the table under new ids, and then evenly spaced series up to `count`."""
    rows = rows.with_columns(pl.col("unique_id").cast(pl.String))
    ids = rows["unique_id"].unique(maintain_order=True)
    whole, rest = divmod(count, len(ids))
    copies = [rows] * whole
    if rest:
        chosen = ids.gather(np.arange(rest) * len(ids) // rest)
        copies.append(rows.filter(pl.col("unique_id").is_in(chosen.implode())))
    return pl.concat(copy.with_columns(pl.col("unique_id") + f"-{k}") for k, copy in enumerate(copies))
