"""Time and peak memory of `jarima update` on a folder of saved models, as it grows tenfold.

python -m benchmarks.nightly
"""

import argparse
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from benchmarks.partitions import STEPS, write
from benchmarks.printing import table
from benchmarks.speed.processes import Bench, Finished

RESTATED = 0.01  # of the series, on the second night


def tonight(path: Path, series: int, step: int, restated: float) -> Path:
    """A new row for every series, and for a share of them another value at an old step."""
    rng, ids = np.random.default_rng(step), np.arange(series)
    again = ids[rng.random(series) < restated]
    stamps = np.concatenate([np.full(series, step), rng.integers(1, STEPS, len(again))])
    rows = {"unique_id": np.concatenate([ids, again]), "ds": stamps, "y": rng.normal(size=len(stamps))}
    pl.DataFrame(rows).write_parquet(path)
    return path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=100_000, help="in the smaller folder")
    parser.add_argument("--model", default="arima(0,1,1)")
    parser.add_argument("--all", action="store_true", help="also monitor, diagnose and report")
    options, rows = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as name:
        place = Path(name)
        bench = Bench(place, sys.executable, 3600)

        def run(*words: Any) -> Finished:
            ahead = ["--horizon", 12] * (words[0] in ("forecast", "update", "report"))
            output = place / ("out.html" if words[0] == "report" else "out")
            command = [sys.executable, "-m", "jarima", *words, *ahead, "--output", output]
            if not (done := bench.run(command, 2)).result:
                raise RuntimeError(f"jarima failed on {words}")
            return done

        for series in (2000, options.series, 10 * options.series):  # the first only fills the compile cache
            write(folder := place / str(series), series)
            models = place / f"models-{series}"
            runs = {"fit and save": run("forecast", folder, "--model", options.model, "--save", models)}
            for night, (label, share) in enumerate({"a new row": 0, "and revisions": RESTATED}.items()):
                new = tonight(place / "new.parquet", series, STEPS + night, share)
                runs[label] = run("update", models, new, "--revisions", "accept", "--save", models)
            if options.all:
                runs["monitor"] = run("monitor", models, tonight(new, series, STEPS + 2, 0), "--save", models)
                runs |= {command: run(command, models) for command in ("diagnose", "report")}
            rows += [[f"{series:,}", label, *done[:3]] for label, done in runs.items()]
    table(["Series", "Run", "Seconds", "CPU seconds", "GiB"], rows[len(runs) :])


if __name__ == "__main__":
    main()
