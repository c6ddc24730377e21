"""The real searches, compiled for an A100 and an H100 on a machine without a GPU: `pip install ".[gpu-check]"`."""

import argparse
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import numpy as np
import polars as pl

import jarima
from benchmarks import m3
from benchmarks.accelerator import compiling, costs, recording
from benchmarks.devices import operations
from benchmarks.printing import table
from benchmarks.speed.long_series import REGRESSORS, daily
from jarima.engine.bfgs import value_and_gradient

HORIZON = 18


def workloads() -> dict[str, tuple[int, Callable[[], Any]]]:
    """The number of series, and their forecast."""
    monthly, rows = m3.load("monthly").training[:, -120:], daily(128, 1000 + HORIZON)
    is_past = pl.col("ds") < rows["ds"][1000]
    past = rows.filter(is_past, pl.lit(pl.Series(np.random.default_rng(0).random(len(rows)) > 0.05)) | (pl.col("ds") == rows["ds"][999]))
    future = rows.filter(~is_past).drop("y")
    return {
        "airline": (1000, partial(jarima.forecast, monthly[-1000:], HORIZON, "arima(0,1,1)(0,1,1)[12]")),
        "monthly": (200, partial(jarima.forecast, monthly[-1000::5], HORIZON, season=12)),
        "daily": (128, partial(jarima.forecast, past, HORIZON, exog=REGRESSORS, future=future)),
    }


def compiled_rows(search: recording.Search, places: int, gpus: list[str]) -> list[list[Any]]:
    rows, steps = [], int(search.problems.size.max())
    for gpu, kernels in [(gpus[0], False), *((gpu, True) for gpu in gpus)]:
        compiled = compiling.compiled_search(search.loss, search.problems, places, gpu, kernels)
        waits, launches, moved = costs.evaluation_costs(code := compiled.as_text(), steps)
        used = compiled.memory_analysis()
        memory = used.temp_size_in_bytes + used.argument_size_in_bytes + used.output_size_in_bytes
        shape = f"{gpu}, {'loop kernels' if kernels else 'plain'}"
        rows.append(
            [
                shape,
                int(waits),
                int(launches),
                moved / places / 1000,
                costs.square_arrays(code, places),
                memory / 2**30,
            ]
        )
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=["airline", "monthly", "daily"])
    parser.add_argument("--gpus", nargs="+", choices=compiling.GPUS, default=list(compiling.GPUS))
    options, programs, totals = parser.parse_args(), [], []
    jax.config.update("jax_platforms", "cpu")
    warnings.simplefilter("ignore", jarima.SeriesWarning)
    for name, (count, work) in workloads().items():
        if options.only and name not in options.only:
            continue
        searches = recording.recorded(work)
        host, whole = recording.host_seconds(work)
        replay, heaviest = (
            recording.replayed(searches, compiling.PLACEMENT.memory),
            max(searches, key=lambda s: s.evaluations.sum()),
        )
        programs += [
            [name, replay.widest, *row] for row in compiled_rows(heaviest, replay.widest, options.gpus)
        ]
        with jax.enable_x64(True):
            traced = jax.make_jaxpr(value_and_gradient, static_argnums=0)(
                heaviest.loss, heaviest.problems.start, heaviest.problems.data
            )
        each = operations(traced.jaxpr, int(heaviest.problems.size.max())) / len(heaviest.evaluations)
        evaluations = sum(search.evaluations.sum() for search in searches) / count
        totals.append(
            [
                name,
                evaluations,
                each,
                f"{replay.busy:.0%}",
                1000 * replay.passes * evaluations,
                1000 * host / count,
                f"{host / whole:.0%}",
            ]
        )
    table(
        ["Work", "Places", "Program", "Host waits", "Launches", "kB moved a place", "Square arrays", "GiB"],
        programs,
    )
    table(
        [
            "Work",
            "Evaluations a series",
            "Operations each",
            "Places busy",
            "Passes for 1,000 series",
            "Host ms a series",
            "Host's share",
        ],
        totals,
    )


if __name__ == "__main__":
    main()
