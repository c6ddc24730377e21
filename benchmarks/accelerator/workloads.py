"""The forecasts whose programs are measured."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import polars as pl

import jarima
from benchmarks import m3
from benchmarks.speed.long_series import REGRESSORS, daily

HORIZON, MONTHS, DAYS = 18, 120, 1000
MISSING = 0.05  # of the days
WANDER = 0.08  # of the logarithm in a day, in every other daily series, which `auto` then also gives ARIMA


class Workload(NamedTuple):
    series: int
    forecast: Callable[..., Any]  # takes the keywords of `jarima.forecast`


def airline(count: int = 14_000) -> Workload:
    return Workload(count, partial(jarima.forecast, _monthly(count), HORIZON, "arima(0,1,1)(0,1,1)[12]"))


def monthly(count: int = 1_000) -> Workload:
    return Workload(count, partial(jarima.forecast, _monthly(count), HORIZON, season=12))


def daily_with_gaps(count: int = 256) -> Workload:
    rng, shape = np.random.default_rng(0), (count, DAYS + HORIZON)
    wander = np.exp(rng.normal(0, WANDER, shape).cumsum(1) * (np.arange(count) % 2)[:, None])
    rows, day = daily(*shape).with_columns(pl.col("y") * wander.ravel()), np.indices(shape)[1].ravel()
    past = rows.filter((day < DAYS) & (rng.random(len(day)) > MISSING) | (day == DAYS - 1))
    future = rows.filter(day >= DAYS).drop("y")
    return Workload(count, partial(jarima.forecast, past, HORIZON, exog=REGRESSORS, future=future))


def _monthly(count: int) -> np.ndarray:
    """M3's monthly series, evenly spaced, or repeated with 1% of noise if there are too few."""
    series, rng = m3.load("monthly").training[:, -MONTHS:], np.random.default_rng(0)
    chosen = series[np.arange(count) * len(series) // count]
    return chosen * (1 + 0.01 * rng.standard_normal(chosen.shape) * (count > len(series)))


WORKLOADS = {"airline": airline, "monthly": monthly, "daily": daily_with_gaps}
