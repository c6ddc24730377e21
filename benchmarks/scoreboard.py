"""Quantile loss and coverage on a folder of real tasks, beside their published scores.

    python -m benchmarks.scoreboard FOLDER [TASK ...] [--model auto] [--every 1] [--earlier 3]

The folder holds `tasks.json` and a Parquet file of `unique_id, ds, y` and regressors for each task's `data`.
"""

import argparse
import json
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import jarima
from benchmarks.printing import table

Task = dict[str, Any]
# From the past and the future rows to a table of `unique_id, ds`, `DECILE_COLUMNS` and the 95% bounds.
Forecaster = Callable[[pd.DataFrame, pd.DataFrame, Task], pd.DataFrame]

DECILES = np.arange(1, 10) / 10
DECILE_COLUMNS = [f"forecast-q-{10 * k}" for k in range(1, 10)]
KEYS = ["unique_id", "ds"]
UNPUBLISHED: list[Task] = [
    {"name": "m5_tiny", "horizon": 28, "windows": 3, "mase_season": 1, "loss": "SQL",
     "regressors": ["sell_price", "snap", "event"]},
    {"name": "vic_elec", "horizon": 48, "windows": 20, "mase_season": 48, "loss": "WQL",
     "regressors": ["temperature", "holiday"]},
]  # fmt: skip


class Score(NamedTuple):
    loss: float
    holds_80: float
    holds_95: float
    outcomes: int
    cpu_ms: float  # for a series and a window, compiling included


def tasks(folder: Path) -> list[Task]:
    """Those that the folder lists, and then the ones without a published score whose data it has."""
    listed = json.loads((folder / "tasks.json").read_text())
    others = [task | {"data": task["name"]} for task in UNPUBLISHED]
    return listed + [task for task in others if (folder / f"{task['data']}.parquet").exists()]


def load(folder: Path, task: Task, every: int = 1) -> pd.DataFrame:
    columns = [*KEYS, "y", *task["regressors"], *task.get("past_regressors", ())]
    rows = pd.read_parquet(folder / f"{task['data']}.parquet", columns=columns)
    chosen = task.get("series") or rows["unique_id"].drop_duplicates().iloc[::every]
    return rows.loc[rows["unique_id"].isin(chosen)].reset_index(drop=True)


def windows(rows: pd.DataFrame, task: Task, earlier: int = 0) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
    """The past and the future of the task's windows, or of so many `earlier` ones before its first."""
    horizon, owner = task["horizon"], pd.factorize(rows["unique_id"])[0]
    step, length = rows.groupby(owner).cumcount().to_numpy(), np.bincount(owner)[owner]
    if cutoff := task.get("first_cutoff"):
        origin = np.bincount(owner, rows["ds"] <= cutoff)[owner]
    else:
        origin = length - task["windows"] * horizon
    for window in range(-earlier, 0) if earlier else range(task["windows"]):
        lead = step - origin - window * horizon
        fits = (lead < step) & (step - lead + horizon <= length)
        yield rows[fits & (lead < 0)], rows[fits & (lead >= 0) & (lead < horizon)]


def by_jarima(past: pd.DataFrame, future: pd.DataFrame, task: Task, **options: Any) -> pd.DataFrame:
    names, options = task["regressors"], task.get("keywords", {}) | options
    fit = jarima.fit(past, target="y", exog=names or None, past_exog=task.get("past_regressors"), **options)
    known = future[[*KEYS, *names]] if names else None
    return fit.forecast(task["horizon"], [95], known, quantiles=DECILES.tolist())


def losses(past: pd.DataFrame, future: pd.DataFrame, forecast: pd.DataFrame, season: int) -> pd.DataFrame:
    """A row an outcome: its `pinball` loss, that `scaled` as in MASE, its `size`, and what holds it."""
    forecast = forecast.astype({"ds": future["ds"].dtype})
    rows = future.dropna(subset="y")[[*KEYS, "y"]].merge(forecast, "left", KEYS)
    errors = rows[["y"]].to_numpy() - rows[DECILE_COLUMNS].to_numpy(float)
    if not np.isfinite(errors).all():
        raise ValueError("An outcome has no finite forecast.")
    pinball = 2 * np.maximum(DECILES * errors, (DECILES - 1) * errors).mean(1)
    changes = past.groupby("unique_id")["y"].diff(season).abs().groupby(past["unique_id"]).mean()
    bounds = rows.get("forecast-lo-95", np.nan), rows.get("forecast-hi-95", np.nan)
    return pd.DataFrame(
        {
            "pinball": pinball,
            "scaled": pinball / changes.where(changes > 0).reindex(rows["unique_id"]).to_numpy(),
            "size": rows["y"].abs(),
            "holds_80": (errors[:, 0] >= 0) & (errors[:, -1] <= 0),
            "holds_95": rows["y"].between(*bounds),
        }
    )


def total(parts: list[pd.DataFrame], task: Task) -> float:
    """The task's loss, from the `losses` of its windows."""
    if task["loss"] == "SQL":
        return float(np.mean([part["scaled"].mean() for part in parts]))
    return float(sum(part["pinball"].sum() for part in parts) / sum(part["size"].sum() for part in parts))


def scored(rows: pd.DataFrame, task: Task, forecaster: Forecaster, earlier: int = 0) -> Score:
    parts, seconds, fits = [], 0.0, 0
    for past, future in windows(rows, task, earlier):
        began = time.process_time()
        forecast = forecaster(past, future, task)
        seconds, fits = seconds + time.process_time() - began, fits + past["unique_id"].nunique()
        parts.append(losses(past, future, forecast, task["mase_season"]))
    every = pd.concat(parts)
    holds = every["holds_80"].mean(), every["holds_95"].mean()
    return Score(total(parts, task), *holds, len(every), 1000 * seconds / fits)


def with_noise(rows: pd.DataFrame, task: Task, count: int) -> tuple[pd.DataFrame, Task]:
    """With regressors that are of no use: normal noise and random switches in turn."""
    noise = np.random.default_rng(0).standard_normal((count, len(rows)))
    columns = {f"noise{j}": 1.0 * (column > 1) if j % 2 else column for j, column in enumerate(noise)}
    return rows.assign(**columns), task | {"regressors": [*task["regressors"], *columns]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", help="the tasks to run; by default all")
    parser.add_argument("--model", default="auto")
    parser.add_argument("--every", type=int, default=1, help="take every so many series")
    parser.add_argument("--earlier", type=int, default=0, help="so many windows before the scored ones")
    parser.add_argument("--useless", type=int, default=0, help="add so many regressors of noise")
    parser.add_argument("--holidays", help="a country's code")
    flags, lines, ratios = parser.parse_args(), [], []
    warnings.simplefilter("ignore", jarima.SeriesWarning)
    options = {"model": flags.model} | ({"holidays": flags.holidays} if flags.holidays else {})
    for task in tasks(flags.folder):
        if flags.names and task["name"] not in flags.names:
            continue
        rows, task = with_noise(load(flags.folder, task, flags.every), task, flags.useless)
        score = scored(rows, task, partial(by_jarima, **options), flags.earlier)
        # A sample of the series, or other windows, cannot be set beside the published score.
        published = task.get("published") if flags.every == 1 and not flags.earlier else None
        over = [score.loss / published[peer][2] for peer in ("pretrained", "arima")] if published else []
        ratios += [over] * bool(over)
        lines.append([f"`{task['name']}`", f"{score.loss:.5f}", *(over or ["", ""]), *score[1:]])
    if ratios:
        lines.append(["geometric mean", "", *np.exp(np.log(ratios).mean(0)), "", "", "", ""])
    headings = ["Loss", "Over pretrained", "Over AutoARIMA", "80% holds", "95% holds", "Outcomes", "CPU ms"]
    table(["Task", *headings], lines)


if __name__ == "__main__":
    main()
