"""Runs jarima on a job, in a process of its own: `python -m benchmarks.speed.ours JOB.json RESULT.json`."""

import json
import os
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import jax
import numpy as np
import polars as pl

import jarima
from benchmarks.timing import cpu_seconds
from jarima.fitting.record import record_of


def timed(work: Callable[[], Any], repeats: int) -> float:
    """The median of warm runs. On one core it is CPU time, which other work on the machine disturbs less."""
    clock = time.process_time if len(os.sched_getaffinity(0)) == 1 else time.perf_counter
    work()
    seconds = []
    for _ in range(repeats):
        started = clock()
        work()
        seconds.append(clock() - started)
    return float(np.median(seconds))


def warm(
    data: str, model: str, season: int, repeats: int = 5, quality: bool = False, **_: Any
) -> dict[str, Any]:
    """Fit, and forecast 18 steps with two intervals."""
    y = np.load(data)
    result: dict[str, Any] = {"seconds": timed(lambda: jarima.forecast(y, 18, model, season=season), repeats)}
    if quality:
        fit = jarima.fit(y, model, season=season)
        result["finite"] = int(np.isfinite(list(fit.forecast(18).values())).all((0, 2)).sum())
        result["values"] = np.concatenate(
            [group.terms.estimates[:-2].T for group in record_of(fit).fitted.groups]
        ).tolist()
    return result


def real_task(path: str, **_: Any) -> dict[str, Any]:
    """As `task_peer`: the seconds for each series and window, and their deciles."""
    import pandas as pd

    from benchmarks import scoreboard

    (task, windows), forecasts = pd.read_pickle(path), []

    def work() -> None:
        forecasts[:] = [scoreboard.by_jarima(past, future, task) for past, future in windows]

    seconds = timed(work, 3)
    deciles = [
        forecast.loc[forecast["unique_id"] == name, scoreboard.DECILE_COLUMNS].to_numpy().tolist()
        for forecast, (_, future) in zip(forecasts, windows, strict=True)
        for name in future["unique_id"].unique()
    ]
    return {"jax": jax.__version__, "each": seconds / len(deciles), "deciles": deciles}


def on_table(path: str, verb: str, horizon: int, options: dict[str, Any], **_: Any) -> dict[str, Any]:
    """The CPU seconds of the first call of a verb in this process, and of the second."""
    work = partial(getattr(jarima, verb), pl.read_parquet(path), horizon, **options)
    return {"jax": jax.__version__, "first": cpu_seconds(work)[0], "warm": cpu_seconds(work)[0]}


def optimisers(data: str, model: str, **_: Any) -> dict[str, Any]:
    import optax

    y, result = np.load(data), {}
    for name, optimizer in (("ours", None), ("optax.lbfgs", optax.lbfgs())):
        fit = partial(jarima.fit, y, model, optimizer=optimizer)
        result[name] = timed(fit, 1), fit().summary()["loglik"].mean()
    return result


def update(data: str, model: str, **_: Any) -> dict[str, Any]:
    y = np.load(data)
    series, step = np.indices(y.shape).reshape(2, -1)
    table = pl.DataFrame({"unique_id": series, "ds": step, "y": y.ravel()})
    old, new = table.filter(pl.col("ds") < y.shape[1] - 1), table.filter(pl.col("ds") == y.shape[1] - 1)
    fit, path = jarima.fit(old, model), Path(data).with_name("saved.jarima")
    jarima.fit(old.head(5000 * (y.shape[1] - 1)), model).save(path, history=False)
    return {
        "update": timed(lambda: fit.update(new), 5),
        "refit": timed(lambda: jarima.fit(table, model), 1),
        "bytes": path.stat().st_size / 5000,
    }


def command(arguments: list[str], **_: Any) -> dict[str, Any]:
    """The command line, with the time that it spends in models apart from that in tables and files."""
    from jarima.cli.main import main
    from jarima.predict import forecasts
    from jarima.problems import fitting

    spent = []

    def counted(function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*given: Any) -> Any:
            started = time.perf_counter()
            result = function(*given)
            spent.append(time.perf_counter() - started)
            return result

        return call

    fitting.fit_on, forecasts.quantiles = counted(fitting.fit_on), counted(forecasts.quantiles)
    started = time.perf_counter()
    if main(arguments):
        raise SystemExit(1)
    return {"models": sum(spent), "tables": time.perf_counter() - started - sum(spent)}


def peak(**_: Any) -> dict[str, Any]:
    """The best float64 rate of this core, from a matrix product."""
    matrix = np.ones((1500, 1500))
    return {"flops": 2 * len(matrix) ** 3 / timed(lambda: matrix @ matrix, 5)}


def kernel(data: str, **_: Any) -> dict[str, Any]:
    """The search alone for the airline model, and the arithmetic of its two loops."""
    from jarima.data.tables.reading import read_panel
    from jarima.engine.bfgs import Bfgs
    from jarima.engine.minimise import Problems, minimise
    from jarima.families.arima.family import ArimaFamily
    from jarima.families.arima.shape import Orders
    from jarima.protocol import estimation
    from jarima.protocol.series import padded

    (panel, _), orders = read_panel(np.load(data)), (0, 1, 1, 0, 1, 1)
    family, series = ArimaFamily(*orders, 12), padded(panel, np.arange(len(panel)), 0, panel.lengths, 160)
    prepared = family.prepare(series, np.repeat(Orders(*orders).stacked()[:, None], len(panel), 1))
    problems = Problems(
        family.starts(prepared)[0], prepared.movable, 1.0 * prepared.observations, prepared.loss_data
    )

    def search() -> Any:
        return minimise(estimation.kernel(family, "loss", 160), problems, Bfgs(), family.tolerance())

    evaluations, seconds = search().evaluations, timed(search, 5)
    # For each of the 14 lags, a step takes 3 multiply-adds forwards, and 9 and one product backwards.
    flops = (evaluations * prepared.observations).sum() * 14 * 25
    return {"flops": flops / seconds, "each": seconds / evaluations.sum(), "evaluations": evaluations.mean()}


if __name__ == "__main__":
    warnings.simplefilter("ignore", jarima.SeriesWarning)
    job = json.loads(Path(sys.argv[1]).read_text())
    tasks = warm, real_task, on_table, optimisers, update, command, peak, kernel
    task = {function.__name__: function for function in tasks}[job["task"]]
    Path(sys.argv[2]).write_text(json.dumps(task(**job)))
