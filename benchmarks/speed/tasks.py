"""`auto` and its peers on small samples of real tasks: warm CPU time on one core, and quantile loss."""

import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benchmarks import scoreboard
from benchmarks.printing import cell, table
from benchmarks.speed.fixed import Ratios
from benchmarks.speed.processes import HERE, Bench

SERIES, FEWEST_CASES = 32, 4  # a task with fewer series than that many cases gives more windows
# CPU seconds for a task: a peer begins no case after the first figure, and is stopped at the second.
BUDGET, PATIENCE = 6, 40
PEERS = ("FLAIR", "MSTL", "AutoARIMA", "Chronos-2")
TARGETS = {"Chronos-2": 10, "AutoARIMA": 50}  # on every daily and hourly task
# By the longest step in days: FLAIR's name for it, and the seasons.
STEPS = [
    (1 / 48, "30T", [48, 336]),
    (1 / 24, "H", [24, 168]),
    (1, "D", [7]),
    (4, "B", [5]),
    (7, "W", [52]),
    (31, "M", [12]),
]

Window = tuple[pd.DataFrame, pd.DataFrame]


class Outcome(NamedTuple):
    """One contender on one task."""

    task: str
    contender: str
    milliseconds: float  # a case; a lower bound where there are no `cases`
    cases: int
    loss: float  # over that of `auto` on the same cases


def sample(folder: Path, task: scoreboard.Task) -> list[Window]:
    """The last windows of evenly spaced series."""
    rows = scoreboard.load(folder, task)
    ids = rows["unique_id"].unique()
    ids = ids[:: max(len(ids) // SERIES, 1)][:SERIES]
    windows = list(scoreboard.windows(rows[rows["unique_id"].isin(ids)], task))
    return windows[-max(FEWEST_CASES // len(ids), 1) :]


def calendar(task: scoreboard.Task, past: pd.DataFrame) -> tuple[str, list[int]]:
    if season := task.get("keywords", {}).get("season"):  # Such a task's steps are numbered, not dated.
        return next((freq, seasons) for _, freq, seasons in STEPS if season in (seasons, seasons[0]))
    days = pd.to_datetime(past["ds"]).groupby(past["unique_id"]).diff().max() / pd.Timedelta(days=1)
    return next((freq, seasons) for longest, freq, seasons in STEPS if days <= longest)


def cases(windows: list[Window]) -> list[tuple[int, pd.DataFrame, pd.DataFrame]]:
    """(window, past, future) for each series in each window."""
    return [
        (number, past[past["unique_id"] == name], future)
        for number, (past, futures) in enumerate(windows)
        for name, future in futures.groupby("unique_id", sort=False)
    ]


def loss(windows: list[Window], task: scoreboard.Task, deciles: list[Any]) -> float:
    """On as many of the first cases as there are forecasts."""
    parts: dict[int, list[pd.DataFrame]] = {}
    for (number, past, future), values in zip(cases(windows), deciles, strict=False):
        forecast = future[scoreboard.KEYS].assign(
            **dict(zip(scoreboard.DECILE_COLUMNS, np.transpose(values), strict=True))
        )
        parts.setdefault(number, []).append(scoreboard.losses(past, future, forecast, task["mase_season"]))
    return scoreboard.total([pd.concat(part) for part in parts.values()], task) if parts else np.nan


def by_peer(
    bench: Bench,
    peer: str,
    task: scoreboard.Task,
    windows: list[Window],
    budget: float = BUDGET,
    patience: float = PATIENCE,
) -> dict[str, Any]:
    kept = (bench.kept or bench.folder) / f"{task['name']}-{peer}.json"
    if not kept.exists():
        (freq, seasons), names = calendar(task, windows[0][0]), task["regressors"]
        given = [
            (past["y"].tolist(), pd.concat([past, future])[names].astype(float).fillna(0).to_numpy().tolist())
            for _, past, future in cases(windows)
        ]
        job = {"peer": peer, "cases": given, "series": len(given) // len(windows), "horizon": task["horizon"]}
        job |= {"freq": freq, "seasons": seasons, "budget": budget, "patience": patience}
        python = bench.chronos_python if peer == "Chronos-2" else bench.peers_python
        if not (result := bench.job([python, HERE / "task_peer.py"], 1, job).result):
            raise RuntimeError(f"{peer} failed on {task['name']}")
        kept.write_text(json.dumps(result))
    return json.loads(kept.read_text())


def on_task(bench: Bench, task: scoreboard.Task, windows: list[Window]) -> list[Outcome]:
    pd.to_pickle((task, windows), path := bench.folder / "windows.pickle")
    ours = [
        bench.jarima("real_task", 1, python=python, path=str(path)).result for python in bench.own_pythons
    ]
    found = {f"`auto`, JAX {result['jax']}": result for result in ours}
    peers = PEERS if bench.chronos_python else PEERS[:-1]
    found |= {peer: by_peer(bench, peer, task, windows) for peer in peers}
    return [
        Outcome(
            task["name"],
            name,
            1000 * result["each"],
            count := len(result["deciles"]),
            loss(windows, task, result["deciles"]) / loss(windows, task, ours[0]["deciles"][:count]),
        )
        for name, result in found.items()
    ]


def time_and_loss(bench: Bench) -> Ratios:
    if bench.scoreboard is None:
        print("The real tasks are left out: they need --scoreboard.\n")
        return {}
    rows, is_fine = [], []
    for task in scoreboard.tasks(bench.scoreboard):
        if "published" in task:
            windows = sample(bench.scoreboard, task)
            rows.append(on_task(bench, task, windows))
            is_fine.append(calendar(task, windows[0][0])[0] in "HDB")
    names = [outcome.contender for outcome in rows[0]]
    times = np.array([[outcome.milliseconds for outcome in row] for row in rows])
    losses = np.array([[outcome.loss for outcome in row] for row in rows])
    table(
        ["CPU ms a series", *names],
        [[f"`{row[0].task}`", *(">" * (not o.cases) + cell(o.milliseconds) for o in row)] for row in rows]
        + [["geometric mean", *np.exp(np.log(times).mean(0))]],
    )
    table(
        ["Loss over `auto`'s (cases)", *names[1:]],
        [
            [f"`{row[0].task}`", *(f"{o.loss:.2f} ({o.cases})" if o.cases else "" for o in row[1:])]
            for row in rows
        ]
        + [["geometric mean", *np.exp(np.nanmean(np.log(losses[:, 1:]), 0))]],
    )
    if bench.plots:
        plot(rows, bench.plots / "time-and-loss.png")
    ratios = dict(zip(names, (times / times[:, :1]).T, strict=True))
    return {"real tasks against FLAIR, geometric mean": (np.exp(np.log(ratios["FLAIR"]).mean()), 1)} | {
        f"daily and hourly tasks against {peer}, the worst": (ratios[peer][is_fine].min(), target)
        for peer, target in TARGETS.items()
        if peer in ratios
    }


def plot(rows: list[list[Outcome]], path: Path) -> None:
    import matplotlib.pyplot as plt

    figure, (left, right) = plt.subplots(
        1, 2, figsize=(10, 1.6 + 0.36 * len(rows)), sharey=True, layout="constrained"
    )
    tasks = [row[0].task for row in rows]
    for outcomes in zip(*rows, strict=True):
        name = outcomes[0].contender
        marker = "osD^"[PEERS.index(name)] if name in PEERS else "|" if outcomes[0] is rows[0][0] else "x"
        style = (
            {"marker": marker, "s": 36, "alpha": 0.8}
            if name in PEERS
            else {"marker": marker, "s": 90, "color": "black"}
        )
        left.scatter(
            [o.milliseconds for o in outcomes], tasks, label=name.replace("`", ""), zorder=3, **style
        )
        right.scatter([o.loss for o in outcomes], tasks, zorder=3, **style)
    left.set(xscale="log", xlabel="warm CPU milliseconds a series, on one core")
    right.set(xscale="log", xlabel="quantile loss over auto's, on the same series")
    right.set_xticks([0.5, 0.7, 1, 1.5, 2, 3, 5], ["0.5", "0.7", "1", "1.5", "2", "3", "5"])
    right.minorticks_off()
    left.invert_yaxis()
    for axes in (left, right):
        axes.grid(axis="y", color="0.9")
        axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=len(rows[0]), frameon=False)
    figure.savefig(path, dpi=100)
