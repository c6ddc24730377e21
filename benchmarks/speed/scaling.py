"""jarima against itself: gaps, size, seasons, cores, updates, and the kernel against the core's peak."""

import numpy as np
import polars as pl

from benchmarks import m3
from benchmarks.printing import table
from benchmarks.speed.automatic import CORES
from benchmarks.speed.fixed import Ratios, airline_series
from benchmarks.speed.processes import Bench

AIRLINE = "arima(0,1,1)(0,1,1)[12]"
ROUNDS = 5  # of one core and all cores in turn, since a shared machine's speed drifts


def gaps(bench: Bench) -> Ratios:
    def seconds(data: np.ndarray, model: str, python: str) -> float:
        return bench.jarima("warm", 1, data, python, model=model, season=12, repeats=3).result["seconds"]

    rows, monthly = [], m3.load("monthly").training
    holed = np.where(np.random.default_rng(0).random(monthly.shape) < 0.1, np.nan, monthly)
    for model, every, target in (
        ("arima(1,1,1)", 1, 4),
        (AIRLINE, 1, 4),
        ("arima(2,1,2)(1,1,1)[12]", 4, 4),
        ("auto", 12, 2),
    ):
        times = [
            [seconds(y[::every], model, python) for y in (holed, monthly)] for python in bench.own_pythons
        ]
        rows.append([model, *times[0], *(with_gaps / without for with_gaps, without in times), target])
    ratios = ["Ratio", "With the newest JAX"][: len(bench.own_pythons)]
    table(["A tenth missing", "CPU seconds", "Without gaps", *ratios, "Target"], rows)
    return {}


def costs(bench: Bench) -> Ratios:
    def seconds(data: np.ndarray, model: str = AIRLINE, cores: int = 1, repeats: int = 3) -> float:
        return bench.jarima("warm", cores, data, model=model, season=12, repeats=repeats).result["seconds"]

    rows, monthly = [], m3.load("monthly").training
    base, many = airline_series(4000, 120, 12), airline_series(40_000, 120, 12)
    few = seconds(base)
    rows.append(["40,000 series against 4,000", seconds(many), few])
    rows.append(["1,200 points against 120", seconds(airline_series(4000, 1200, 12)), few])
    for name, data, model, repeats in (("airline", many, AIRLINE, 3), ("auto", monthly[::2], "auto", 1)):
        rounds = [[seconds(data, model, cores, repeats) for cores in (1, CORES)] for _ in range(ROUNDS)]
        rows.append([f"one core against {CORES}, {name}", *np.median(rounds, 0)])
    table(["Work", "Seconds", "Against", "Ratio"], [[*row, row[1] / row[2]] for row in rows])
    return {}


def long_auto(bench: Bench) -> Ratios:
    rows = []
    for steps, season in ((800, 365), (2000, 168)):
        data = airline_series(16, steps, season)
        long, short = (
            bench.jarima("warm", CORES, data, model="auto", season=s, repeats=1) for s in (season, 12)
        )
        seconds = long.result["seconds"], short.result["seconds"]
        rows.append(
            [f"16 series of {steps:,}, season {season}", *seconds, seconds[0] / seconds[1], long.gibibytes]
        )
    table(["`auto`", "Seconds", "At season 12", "Ratio", "GiB"], rows)
    return {}


def million(bench: Bench) -> Ratios:
    count, source = 1_000_000, bench.folder / "million.parquet"
    months = (np.datetime64("2020-01") + np.arange(60)).astype("M8[D]")
    ids = ("item-" + pl.int_range(count, eager=True).cast(pl.String).str.zfill(7)).gather(
        np.repeat(np.arange(count), 60)
    )
    pl.DataFrame(
        {"unique_id": ids, "ds": np.tile(months, count), "y": airline_series(count, 60, 12).ravel().round(2)}
    ).write_parquet(source)
    del ids
    arguments = [
        "forecast",
        str(source),
        "--horizon",
        "12",
        "--model",
        AIRLINE,
        "--output",
        str(source.with_stem("out")),
    ]
    done = bench.jarima("command", CORES, arguments=arguments)
    tables = done.result["tables"]
    table(
        ["1,000,000 series, s", "Models", "Tables and files", "Their share", "GiB"],
        [[done.seconds, done.result["models"], tables, tables / done.seconds, done.gibibytes]],
    )
    return {}


def updates(bench: Bench) -> Ratios:
    found = bench.jarima("update", CORES, airline_series(100_000, 121, 12), model=AIRLINE).result
    row = [found["update"], found["refit"], found["refit"] / found["update"], found["bytes"]]
    table(["Update 100,000 by a row, s", "Refit, s", "Ratio", "Saved bytes a series"], [row])
    return {}


def arithmetic(bench: Bench) -> Ratios:
    peak, ours = (
        bench.jarima("peak", 1).result["flops"],
        bench.jarima("kernel", 1, airline_series(4000, 126, 12)).result,
    )
    row = [ours["evaluations"], 1e6 * ours["each"], ours["flops"] / 1e9, peak / 1e9, ours["flops"] / peak]
    table(["Evaluations a fit", "Microseconds each", "GFLOP/s", "Matrix product's", "Share"], [row])
    found = bench.jarima("optimisers", 1, m3.load("monthly").training, model=AIRLINE).result
    table(
        ["Optimiser", "Seconds", "Mean log-likelihood"],
        [[name, s, f"{ll:.4f}"] for name, (s, ll) in found.items()],
    )
    return {}
