"""Totals that add up: their accuracy on real hierarchies, their agreement with a peer, and their cost.

    python -m benchmarks.totals accuracy FOLDER [m5_tiny] [rossmann_weekly] [--windows N]
    python -m benchmarks.totals peer          # needs hierarchicalforecast
    python -m benchmarks.totals scale [--items 30000] [--model auto] [--every 50]
    python -m benchmarks.totals folder [--items 30000] [--model auto]

The folder is that of `benchmarks.scoreboard`.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
import tracemalloc
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

import jarima
from benchmarks.printing import table
from benchmarks.speed.processes import Bench
from jarima.backtesting.scores import NaiveBenchmark
from jarima.data.panel import Panel
from jarima.data.tables.reading import read_panel
from jarima.fitting.record import record_of
from jarima.predict.forecasts import quantiles
from jarima.predict.paths import Sampling
from jarima.reconcile import forecasts
from jarima.reconcile.means import reconciled_means
from jarima.reconcile.paths import draw

M5_LEVELS = [["state_id"], ["store_id"], ["cat_id"], ["dept_id"], ["store_id", "cat_id"], ["item_id"]]
# The levels, regressors, horizon and windows of each: a year of M5, and the scoreboard's windows of Rossmann.
TASKS = {
    "m5_tiny": (M5_LEVELS, ["sell_price", "snap", "event"], 28, 13),
    "rossmann_weekly": ([["StoreType"]], ["Open", "Promo", "SchoolHoliday", "StateHoliday"], 13, 8),
}
RECENT_WINDOWS = 4  # These are also scored alone.
METHODS = ("reconciled", "unreconciled", "bottom-up")


def accuracy(folder: Path, name: str, windows: int | None) -> None:
    """Each series' RMSE over that of its one-step changes, as in the M5 competition, and the coverage."""
    levels, exog, horizon, usual_windows = TASKS[name]
    rows = pl.read_parquet(folder / f"{name}.parquet")
    keywords = {"totals": levels, "exog": exog, "target": "y"}
    whole, layout = read_panel(rows, **keywords)
    stamps, totals, squares, holds = rows["ds"].unique().sort(), layout.totals, [], []
    for back in range(windows or usual_windows, 0, -1):
        record = record_of(jarima.fit(rows.filter(pl.col("ds") < stamps[-back * horizon]), **keywords))
        ahead = whole.offsets[1:, None] - back * horizon + np.arange(horizon)
        known, y, own = whole.exog[ahead], whole.values[ahead], record.layout.totals
        base = forecasts.base_forecasts(own, partial(quantiles, record.fitted, known), ())
        found = forecasts.reconciled(own, base, forecasts.never_negative(own))
        means = found[None], base[None], totals.summed(base[None][totals.parts])
        past = record.history.panel()
        scale = NaiveBenchmark(Panel(past.values, past.offsets, past.exog), 1).sd
        squares.append([((y - mean) / np.where(scale > 0, scale, np.nan)) ** 2 for mean in means])
        paths = draw(own, record.fitted, known, Sampling(400, 0))
        intervals = (found[forecasts.LOW], found[forecasts.HIGH]), np.quantile(paths, [0.025, 0.975], 1)
        holds.append([np.where(np.isnan(y), np.nan, (low <= y) & (y <= high)) for low, high in intervals])

    errors, held = np.sqrt(np.nanmean(squares, 3)), np.nanmean(holds, 3)
    for first in sorted({0, max(len(errors) - RECENT_WINDOWS, 0)}):
        scores = np.concatenate([errors, held], 1)[first:]
        by_level = [np.nanmean(scores[..., totals.level == k], (0, 2)) for k in range(len(totals.levels))]
        names, sizes = [*totals.levels, "mean of the levels"], [*np.bincount(totals.level), len(totals)]
        lines = [
            [level, int(size), *(f"{x:.4f}" for x in numbers)]
            for level, size, numbers in zip(names, sizes, [*by_level, np.mean(by_level, 0)], strict=True)
        ]
        headings = [f"{name}, {len(scores)} windows", "series", *METHODS, "95% holds", "95% of paths holds"]
        table(headings, lines)


def shops(items: int, stores: int, months: int) -> pl.DataFrame:
    """Sparse and smooth monthly sales, with a season for each item and a level that each store shares."""
    random, shape = np.random.default_rng(0), (items, stores, months)
    item, store, month = np.indices(shape).reshape(3, -1)
    season = 1 + 0.3 * np.sin(np.pi / 6 * (np.arange(months) + random.integers(12, size=(items, 1, 1))))
    level = np.exp(
        random.normal(0, 0.03, (stores, months)).cumsum(1) + random.normal(1.5, 1.5, (items, stores, 1))
    )
    stamps = (np.datetime64("2020-01") + month).astype("M8[D]")
    return pl.DataFrame(
        {"item": item, "store": store, "ds": stamps, "y": 1.0 * random.poisson(season * level).ravel()}
    )


def write_shops(items: int, place: Path) -> None:
    rows = shops(items, 10, 48)
    rows.write_parquet(place / "one.parquet")
    (place / "rows").mkdir()
    for k, month in enumerate(rows.partition_by("ds")):
        month.write_parquet(place / "rows" / f"{k}.parquet")


def peer() -> None:
    from hierarchicalforecast.methods import BottomUp, MinTrace

    totals = read_panel(shops(12, 5, 3), totals=["item", "store"])[1].totals
    summing, random, lines = np.vstack([totals.matrix.toarray(), np.eye(60)]), np.random.default_rng(1), []
    means = random.lognormal(0, 1.5, (len(summing), 6))
    variances = random.uniform(1, 4, (len(summing), 1))
    errors = np.sqrt(variances) * np.ones(2)  # It takes its weights from such residuals.
    for name, method, weights, is_floored in (
        ("minimum trace", MinTrace("wls_var"), variances, False),
        ("never negative", MinTrace("wls_var", nonnegative=True), variances, True),
        ("bottom-up", BottomUp(), np.where(summing.sum(1, keepdims=True) > 1, np.inf, variances), False),
    ):
        past = {"y_insample": errors, "y_hat_insample": 0 * errors}
        theirs = method.fit_predict(S=summing, y_hat=means, **past)["mean"]
        ours = reconciled_means(totals, means, weights + 0 * means, np.array(is_floored))
        lines.append([name, f"{abs(ours - theirs).max():.1e}", int((ours <= 0).sum())])
    table(["method", "largest difference", "at or below zero"], lines)


def scale(items: int, model: str, every: int) -> None:
    """Only one item in `every` is fitted. Those stand for the others, and their time is scaled up."""
    rows, levels = shops(items, 10, 48), ["item", "store"]
    sample = rows.filter(pl.col("item") < items // every)
    jarima.fit(sample.filter(pl.col("item") < 40), model, totals=levels).forecast(12)  # This compiles.
    started = time.process_time()
    record = record_of(jarima.fit(sample, model, totals=levels))
    fitting, few = (time.process_time() - started) * every, record.layout.totals
    forecast = partial(quantiles, record.fitted, np.zeros((len(few), 12, 0)))
    base = forecasts.base_forecasts(few, forecast, (0.1, 0.9))

    totals = few if every == 1 else read_panel(rows, totals=levels)[1].totals
    sizes = np.bincount(totals.level)
    source = np.concatenate([np.resize(np.flatnonzero(few.level == k), size) for k, size in enumerate(sizes)])
    factor = np.array([every, 1, every, 1])[totals.level, None]
    base = {probability: values[source] * factor for probability, values in base.items()}
    started, began = time.process_time(), time.perf_counter()
    means = forecasts.reconciled(totals, base, forecasts.never_negative(totals))[None]
    seconds, elapsed = time.process_time() - started, time.perf_counter() - began
    tracemalloc.start()  # Tracing slows the work, so it is done again for its memory.
    forecasts.reconciled(totals, base, forecasts.never_negative(totals))
    peak, whole_peak = tracemalloc.get_traced_memory()[1], resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(f"{len(totals.parts):,} series and {len(totals.sums):,} totals, 12 steps ahead, with {model}")
    print(f"fitting: {fitting:.0f} s of CPU" + f", scaled up from 1 item in {every}" * (every > 1))
    print(f"reconciling: {seconds:.1f} s of CPU ({seconds / fitting:.1%}), {elapsed:.1f} s elapsed")
    print(f"memory: {peak / 2**20:.0f} MiB to reconcile, {whole_peak / 2**10:.0f} MiB for the whole process")
    print(f"{(means[totals.parts] == 0).mean():.1%} of the parts' means are zero")


def folder(items: int, model: str) -> None:
    """The peak memory of the whole command, on a folder and on one file of the same rows."""
    with tempfile.TemporaryDirectory() as name:
        place, lines = Path(name), []
        bench = Bench(place, sys.executable, 3600)
        # A child's peak memory includes its parent's, so the rows are made in another process.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            pool.submit(write_shops, items, place).result()
        for source in ("rows", "one.parquet"):
            command = [sys.executable, "-m", "jarima", "forecast", place / source, "--id", "item,store"]
            flags = ["--totals", "item", "store", "--model", model, "--horizon", 12]
            done = bench.run([*command, *flags, "--output", place / f"{source}-out.parquet"], 2)
            if not done.result:
                raise RuntimeError(f"jarima failed on {source}")
            lines.append([source, done.gibibytes, done.seconds])
        found = (pl.read_parquet(place / f"{line[0]}-out.parquet")["forecast"].to_numpy() for line in lines)
        table(["input", "GiB", "seconds"], lines)
        print(f"largest difference: {abs(np.subtract(*found)).max():.1e}")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("what", choices=["accuracy", "peer", "scale", "folder"])
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("tasks", nargs="*", default=list(TASKS))
    parser.add_argument("--windows", type=int, help="score only so many of the last")
    parser.add_argument("--model", default="auto")
    parser.add_argument("--items", type=int, default=30_000, help="each is sold in ten stores")
    parser.add_argument("--every", type=int, default=50)
    options = parser.parse_args()
    warnings.filterwarnings("ignore", ".*series are not ok|Mean of empty slice")
    if options.what == "peer":
        peer()
    elif options.what == "scale":
        scale(options.items, options.model, options.every)
    elif options.what == "folder":
        folder(options.items, options.model)
    else:
        for name in options.tasks:
            accuracy(options.folder, name, options.windows)


if __name__ == "__main__":
    main()
