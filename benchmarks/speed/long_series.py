"""`auto` on simulated daily and hourly series: long histories, backtests, a cold start and a large file."""

import numpy as np
import polars as pl

from benchmarks.printing import table
from benchmarks.speed.automatic import CORES
from benchmarks.speed.fixed import Ratios
from benchmarks.speed.processes import Bench

REGRESSORS = ["promotion", "price", "temperature"]
DAYS, HORIZON, SERIES_A_FILE = 1900, 28, 1000


def hourly(count: int, steps: int) -> pl.DataFrame:
    rng, time = np.random.default_rng(0), np.arange(steps)
    profile = 10 * np.sin(2 * np.pi * time / 24) + 5 * (time // 24 % 7 < 5)
    y = 200 + profile + rng.normal(0, 0.1, (count, steps)).cumsum(1) + rng.normal(0, 2, (count, steps))
    stamps = (np.datetime64("2015-01-01T00") + time).astype("M8[ms]")
    return pl.DataFrame(
        {"unique_id": np.repeat(np.arange(count), steps), "ds": np.tile(stamps, count), "y": y.ravel()}
    )


def daily(count: int, steps: int, first: int = 0) -> pl.DataFrame:
    """Sales with a weekly and a yearly season, a wandering level and the `REGRESSORS`."""
    rng, time, shape = np.random.default_rng(first), np.arange(steps), (count, steps)
    year = np.sin(2 * np.pi * time / 365.25)
    known = (
        1.0 * (rng.random(shape) < 0.1),
        rng.normal(10, 1, shape).round(2),
        (10 * year + rng.normal(0, 3, shape)).round(1),
    )
    level = rng.normal(0, 0.01, shape).cumsum(1) + rng.normal(0, 0.2, (count, 7))[:, time % 7] + 0.2 * year
    y = np.exp(
        6 + level + 0.3 * known[0] - 0.1 * known[1] + 0.005 * known[2] + rng.normal(0, 0.1, shape)
    ).round(2)
    columns = {
        "unique_id": np.repeat(first + np.arange(count), steps),
        "ds": np.tile(np.datetime64("2018-01-01") + time, count),
    }
    return pl.DataFrame(
        columns | {name: x.ravel() for name, x in zip(["y", *REGRESSORS], [y, *known], strict=True)}
    )


def histories(bench: Bench) -> Ratios:
    def seconds(rows: pl.DataFrame, verb: str, horizon: int, **options: int) -> float:
        rows.write_parquet(path := bench.folder / "rows.parquet")
        job = {"path": str(path), "verb": verb, "horizon": horizon, "options": options}
        return bench.jarima("on_table", 1, **job).result["warm"]

    short, days = hourly(14, 5000), daily(32, 1000).drop(REGRESSORS)
    once = seconds(short, "forecast", 24)
    rows = [
        [
            "14 hourly series of 50,000 points against 5,000",
            seconds(hourly(14, 50_000), "forecast", 24),
            once,
            1.5,
        ],
        [
            "20 backtest windows against one forecast, hourly",
            seconds(short, "backtest", 24, windows=20),
            once,
            6,
        ],
        [
            "the same, 32 daily series",
            seconds(days, "backtest", 7, windows=20),
            seconds(days, "forecast", 7),
            6,
        ],
    ]
    table(
        ["`auto`", "CPU seconds", "Against", "Ratio", "Target"], [[*r[:3], r[1] / r[2], r[3]] for r in rows]
    )
    return {}


def cold_start(bench: Bench) -> Ratios:
    rows = daily(42, 1000).drop(REGRESSORS)
    rows.filter(np.random.default_rng(0).random(len(rows)) > 0.05).write_parquet(
        path := bench.folder / "rows.parquet"
    )
    job, lines = {"path": str(path), "verb": "forecast", "horizon": HORIZON, "options": {}}, []
    for number, python in enumerate(bench.own_pythons):
        empty, filled = (
            bench.jarima("on_table", 1, python=python, cache=f"cold-{number}", **job).result for _ in range(2)
        )
        lines.append([f"JAX {empty['jax']}", empty["first"], filled["first"], filled["warm"]])
    headings = ["First call, empty cache", "First call, filled cache", "Second call"]
    table(["42 daily series with gaps, CPU seconds", *headings], [*lines, ["target", 10, 3, ""]])
    return {}


def large_file(bench: Bench) -> Ratios:
    source, future = bench.folder / "daily", bench.folder / "future.parquet"
    source.mkdir()
    ahead = []
    for first in range(0, bench.large, SERIES_A_FILE):
        rows = daily(min(SERIES_A_FILE, bench.large - first), DAYS + HORIZON, first)
        is_past = pl.col("ds") < rows["ds"][DAYS]
        rows.filter(is_past).write_parquet(source / f"{first}.parquet")
        ahead.append(rows.filter(~is_past).drop("y"))
    pl.concat(ahead).write_parquet(future)
    arguments = ["forecast", source, "--horizon", HORIZON, "--future", future, "--exog", *REGRESSORS]
    done = bench.run(
        [bench.own_pythons[0], "-m", "jarima", *arguments, "--output", bench.folder / "ahead.parquet"], CORES
    )
    if not done.result:
        raise RuntimeError("jarima failed or ran out of time on the large folder")
    headings = ["Daily series of 1,900 days with 3 regressors", "Seconds", "CPU seconds", "GiB"]
    table(headings, [[f"{bench.large:,}", done.seconds, done.cpu_seconds, done.gibibytes]])
    return {}
