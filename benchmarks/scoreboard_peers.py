"""`auto` beside FLAIR and statsforecast's models, on the real tasks that have no published score.

    python -m benchmarks.scoreboard_peers FOLDER --peers PYTHON [--every 1]

docs/performance.md has the set-up of the peers' environment.
"""

import argparse
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import jarima
from benchmarks import scoreboard
from benchmarks.printing import table
from benchmarks.speed import tasks
from benchmarks.speed.processes import Bench

PEERS, FOR_COUNTS = ("FLAIR", "MSTL"), ("Croston", "ADIDA")
PATIENCE = 3600  # seconds for one peer on one task


def losses(
    bench: Bench, task: scoreboard.Task, rows: pd.DataFrame, windows: list[tasks.Window]
) -> dict[str, float]:
    """The peers' quantiles are cut off at zero where `auto`'s are, which can only help them."""
    found = {"`auto`": scoreboard.scored(rows, task, scoreboard.by_jarima).loss}
    history = windows[0][0]["y"].dropna()
    floor = 0 if history.min() >= 0 else -np.inf
    for peer in PEERS + FOR_COUNTS * bool((history % 1 == 0).all()):
        deciles = tasks.by_peer(bench, peer, task, windows, PATIENCE, PATIENCE)["deciles"]
        if len(deciles) < len(tasks.cases(windows)):
            raise RuntimeError(f"{peer} did not finish {task['name']}: take fewer series with --every")
        found[peer] = tasks.loss(windows, task, list(np.maximum(deciles, floor)))
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--peers", required=True, metavar="PYTHON", help="the interpreter that has the peers")
    parser.add_argument("--every", type=int, default=1, help="take every so many series")
    flags, names, lines = parser.parse_args(), ["`auto`", *PEERS, *FOR_COUNTS], []
    warnings.simplefilter("ignore", jarima.SeriesWarning)
    with tempfile.TemporaryDirectory() as folder:
        for task in scoreboard.tasks(flags.folder):
            if "published" not in task:
                rows = scoreboard.load(flags.folder, task, flags.every)
                windows = list(scoreboard.windows(rows, task))
                found = losses(Bench(Path(folder), flags.peers, PATIENCE), task, rows, windows)
                cells = [f"{found[name]:.4f}" if name in found else "" for name in names]
                lines.append([f"`{task['name']}`", len(tasks.cases(windows)), *cells])
    table(["Task", "Series times windows", *names], lines)


if __name__ == "__main__":
    main()
