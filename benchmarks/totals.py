"""Totals that add up: their accuracy on real hierarchies, their agreement with a peer, and their cost.

    python -m benchmarks.totals accuracy FOLDER [m5_tiny] [rossmann_weekly] [--earlier 0]
    python -m benchmarks.totals peer          # needs hierarchicalforecast
    python -m benchmarks.totals scale [--items 30000] [--every 100]

The folder is that of `benchmarks.scoreboard`.
"""

import argparse
import time
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import polars as pl

import jarima
from benchmarks.printing import table
from jarima.data.tables.reading import read_panel
from jarima.fitting.record import record_of
from jarima.reconcile import forecasts
from jarima.reconcile.means import reconciled_means
from jarima.verbs.scores import SeasonalNaive

M5_LEVELS = [["state_id"], ["store_id"], ["cat_id"], ["dept_id"], ["store_id", "cat_id"], ["item_id"]]
# The levels, regressors, horizon and windows of each.
TASKS = {
    "m5_tiny": (M5_LEVELS, ["sell_price", "snap", "event"], 28, 3),
    "rossmann_weekly": ([["StoreType"]], ["Open", "Promo", "SchoolHoliday", "StateHoliday"], 13, 4),
}
METHODS = ("reconciled", "unreconciled", "bottom-up")


def accuracy(folder: Path, name: str, earlier: int) -> None:
    """Each series' RMSE over that of its one-step changes, as in the M5 competition, and the coverage."""
    levels, exog, horizon, windows = TASKS[name]
    rows, keywords = (
        pl.read_parquet(folder / f"{name}.parquet"),
        {"totals": levels, "exog": exog, "target": "y"},
    )
    whole, layout = read_panel(rows, **keywords)
    stamps, totals, squares, holds = rows["ds"].unique().sort(), layout.totals, [], []
    for back in range(earlier + windows, earlier, -1):
        record = record_of(jarima.fit(rows.filter(pl.col("ds") < stamps[-back * horizon]), **keywords))
        ahead = whole.offsets[1:, None] - back * horizon + np.arange(horizon)
        base = forecasts.base_forecasts(record.fitted, whole.exog[ahead], ())
        found = forecasts.reconciled(totals, base, forecasts.never_negative(record.layout.totals))
        means, y = (found[None], base[None], totals.summed(base[None][totals.parts])), whole.values[ahead]
        past = record.history.panel()
        scale = SeasonalNaive(type(past)(past.values, past.offsets, past.exog), 1).sd
        squares.append([((y - mean) / np.where(scale > 0, scale, np.nan)) ** 2 for mean in means])
        holds.append(
            np.where(np.isnan(y), np.nan, (found[forecasts.LOW] <= y) & (y <= found[forecasts.HIGH]))
        )
    errors, held = np.sqrt(np.nanmean(squares, 3)), np.nanmean(holds, (0, 2))
    lines = [
        [level, int(own.sum()), *np.nanmean(errors[..., own], (0, 2)), np.nanmean(held[own])]
        for level, own in zip(
            totals.levels, totals.level == np.arange(len(totals.levels))[:, None], strict=True
        )
    ]
    lines.append(["mean of the levels", len(layout), *np.mean([line[2:] for line in lines], 0)])
    print(
        table(
            [name, "series", *METHODS, "95% holds"],
            [[*line[:2], *(f"{x:.4f}" for x in line[2:])] for line in lines],
        )
    )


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


def peer() -> None:
    from hierarchicalforecast.methods import BottomUp, MinTrace

    totals = read_panel(shops(12, 5, 3), totals=["item", "store"])[1].totals
    summing, random, lines = np.vstack([totals.matrix.toarray(), np.eye(60)]), np.random.default_rng(1), []
    means = random.lognormal(0, 1.5, (len(summing), 6))
    variances = random.uniform(1, 4, (len(summing), 1))
    errors = np.sqrt(variances) * np.array([1.0, -1.0])  # It takes its weights from such residuals.
    for name, method, weights, is_floored in (
        ("minimum trace", MinTrace("wls_var"), variances, False),
        ("never negative", MinTrace("wls_var", nonnegative=True), variances, True),
        ("bottom-up", BottomUp(), np.where(summing.sum(1, keepdims=True) > 1, np.inf, variances), False),
    ):
        past = {"y_insample": errors, "y_hat_insample": 0 * errors}
        theirs = method.fit_predict(S=summing, y_hat=means, **past)["mean"]
        ours = reconciled_means(totals, means, weights + 0 * means, np.array(is_floored))
        lines.append([name, f"{abs(ours - theirs).max():.1e}", int((ours <= 0).sum())])
    print(table(["method", "largest difference", "at or below zero"], lines))


def scale(items: int, every: int) -> None:
    """Only every so many items are fitted, so the fit's time is scaled up. They stand for the others."""
    rows, levels = shops(items, 10, 48), ["item", "store"]
    sample = rows.filter(pl.col("item") < items // every)
    jarima.fit(sample.filter(pl.col("item") < 40), totals=levels).forecast(12)  # This compiles.
    started = time.process_time()
    record = record_of(jarima.fit(sample, totals=levels))
    fitting, few = (time.process_time() - started) * every, record.layout.totals
    started = time.process_time()
    base = forecasts.base_forecasts(record.fitted, np.zeros((len(few), 12, 0)), (0.1, 0.9))
    forecasting = (time.process_time() - started) * every

    started = time.process_time()
    totals = read_panel(rows, totals=levels)[1].totals
    reading = time.process_time() - started
    sizes = np.bincount(totals.level)
    source = np.concatenate([np.resize(np.flatnonzero(few.level == k), size) for k, size in enumerate(sizes)])
    factor = np.array([every, 1, every, 1])[totals.level, None]
    base = {probability: values[source] * factor for probability, values in base.items()}
    tracemalloc.start()
    started = time.process_time()
    means = forecasts.reconciled(totals, base, forecasts.never_negative(totals))[None]
    seconds, peak = time.process_time() - started, tracemalloc.get_traced_memory()[1]
    print(f"{len(totals.parts):,} series and {len(totals.sums):,} totals, 12 steps ahead. CPU seconds:")
    print(f"reading and summing {reading:.1f}, fitting {fitting:.0f}, forecasting {forecasting:.0f}")
    print(f"reconciling {seconds:.1f}, or {seconds / fitting:.1%} of the fitting, in {peak / 2**20:.0f} MiB")
    print(f"{(means[totals.parts] == 0).mean():.1%} of the parts' means are zero")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("what", choices=["accuracy", "peer", "scale"])
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("tasks", nargs="*", default=list(TASKS))
    parser.add_argument("--earlier", type=int, default=0, help="leave out so many of the last windows")
    parser.add_argument("--items", type=int, default=30_000, help="each is sold in ten stores")
    parser.add_argument("--every", type=int, default=100)
    options = parser.parse_args()
    warnings.filterwarnings("ignore", ".*series are not ok|Mean of empty slice")
    if options.what == "peer":
        peer()
    elif options.what == "scale":
        scale(options.items, options.every)
    else:
        for name in options.tasks:
            accuracy(options.folder, name, options.earlier)


if __name__ == "__main__":
    main()
