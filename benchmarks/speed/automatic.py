"""Automatic models as whole processes, from start-up to the written forecasts."""

import os
import sys

import numpy as np
import polars as pl

from benchmarks import m3
from benchmarks.printing import table
from benchmarks.speed.fixed import Ratios
from benchmarks.speed.processes import Bench, Finished
from jarima import datasets

SAMPLES = {"statsforecast": 14, "R": 42, "rustima": 42, "pmdarima-rs": 84}  # every so many series
CORES = len(os.sched_getaffinity(0))
EQUAL_ACCURACY = 1.02  # of our MASE on the peer's sample


def our_process(bench: Bench, dataset: str, model: str, horizon: int, cache: str) -> Finished:
    source = bench.folder / "input.csv"
    datasets.load(dataset).write_csv(source)
    arguments = [source, "--horizon", horizon, "--model", model, "--output", bench.folder / "forecasts.csv"]
    done = bench.run([sys.executable, "-m", "jarima", "forecast", *arguments], CORES, cache)
    if not done.result:
        raise RuntimeError(f"jarima failed or ran out of time on {dataset}")
    return done


def on_m3(bench: Bench) -> Ratios:
    _, training, outcomes, season = m3.load("monthly")
    scale = np.nanmean(abs(training[:, season:] - training[:, :-season]), 1)

    def mase(points: np.ndarray, every: int) -> np.ndarray:
        return abs(points - outcomes[::every]).mean(1) / scale[::every]

    seconds, errors, rows = {}, {}, []
    for model in ("best", "auto"):
        seconds[model] = our_process(bench, "m3_monthly", model, 18, f"empty-{model}").seconds
        errors[model] = mase(
            pl.read_csv(bench.folder / "forecasts.csv")["forecast"].to_numpy().reshape(-1, 18), 1
        )
        again = our_process(bench, "m3_monthly", model, 18, f"empty-{model}").seconds
        rows.append(
            [f"jarima `{model}`", len(training), f"{seconds[model]:.1f} ({again:.1f} cached)", 0, "", "", ""]
        )
    equals = []
    for name, every in SAMPLES.items():
        sample = [y[~np.isnan(y)] for y in training[::every]]
        done = bench.peer(name, sample, CORES, season=season, size=18)
        if not done.result:
            rows.append([name, len(sample), f"no result in {bench.patience:.0f} s", "", "", "", ""])
            continue
        seconds[name] = done.seconds + done.result["seconds"] * (len(training) / len(sample) - 1)
        theirs = mase(np.array(done.result["values"], float), every)
        fitted = np.isfinite(theirs)
        means = [each[fitted].mean() for each in (theirs, errors["best"][::every], errors["auto"][::every])]
        rows.append([name, len(sample), seconds[name], int((~fitted).sum()), *means])
        equals += [seconds[name]] * bool(means[0] <= EQUAL_ACCURACY * means[1])
    table(
        [
            "",
            "Series run",
            "Seconds for 1,428",
            "Failed",
            "Its MASE",
            "`best`, same series",
            "`auto`, same series",
        ],
        rows,
    )
    ratios = {
        f"`{model}` against statsforecast": (seconds["statsforecast"] / seconds[model], 50)
        for model in errors
    }
    return ratios | (
        {"`best` against a peer as accurate": (min(equals) / seconds["best"], 10)} if equals else {}
    )


def one_series(bench: Bench) -> Ratios:
    y = datasets.load("airline")["y"].to_numpy()
    theirs = np.median(
        [bench.peer("statsforecast", [y], CORES, season=12, size=12).seconds for _ in range(3)]
    )
    empty, *filled = (our_process(bench, "airline", "auto", 12, "one-series").seconds for _ in range(4))
    table(
        ["statsforecast, s", "jarima, filled cache", "jarima, empty cache"],
        [[theirs, np.median(filled), empty]],
    )
    return {
        "one series, filled cache": (theirs / np.median(filled), 1),
        "one series, empty cache": (theirs / empty, 0.25),
    }
